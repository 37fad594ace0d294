"""The contingencies that a box must withstand, and the runs that stand for each.

With ``leaks.locate_minutes``, an event that this window answers for has begun between that long
before its start and the start of the next window.
"""

import math
from dataclasses import dataclass

from ngs_service.physics.events import Events, Hole
from ngs_service.physics.network import Network

HIGH, LOW = 0, 1
"""The corners of a box: every unit at its most, or at its least."""


@dataclass(frozen=True)
class Contingency:
    """No event, or one. Declared leaks are part of every contingency."""

    leak: str | None
    events: Events
    """As the paper has it: holes at midpoints, open from the window's start."""
    worst_cases: tuple[list[Events], list[Events]]
    """Per corner, the events that are worst for it, wherever and whenever this one strikes."""

    @property
    def names(self) -> dict[str, str | None]:
        """Its id, as the fields of a document."""
        return {"leak": self.leak}


def contingencies(network: Network) -> list[Contingency]:
    """No event, then each pipe that may leak and is not known to."""
    leaks = network.case.leaks
    listed = set(network.pipe_ids if leaks.pipes is None else leaks.pipes) - set(leaks.open)
    declared = declared_holes(network)
    found = [Contingency(None, declared, ([declared], [declared]))]
    earliest_s, latest_s = onset_s(network)
    for pipe, name in enumerate(network.pipe_ids):
        if name in listed:
            # An earlier leak lowers every pressure more.
            early, late = (Hole(pipe, starts_s=s) for s in (earliest_s, latest_s))
            worst_cases = [(*declared, early)], [(*declared, late)]
            found.append(Contingency(name, (*declared, Hole(pipe)), worst_cases))
    return found


def declared_holes(network: Network) -> Events:
    return tuple(Hole(network.pipe_index[name]) for name in dict.fromkeys(network.case.leaks.open))


def onset_s(network: Network) -> tuple[float, float]:
    """The earliest and the latest that a contingency can begin."""
    case = network.case
    if case.leaks.locate_minutes is None:
        return 0.0, 0.0
    return -case.leaks.locate_minutes * 60, case.window.cycle_minutes * 60


def blind_steps(network: Network) -> int:
    """The steps in which every plan is the one for no event, since none is yet acted on."""
    earliest_s, latest_s = onset_s(network)
    blind_s = latest_s - earliest_s + network.case.leaks.response_minutes * 60
    return min(math.ceil(blind_s / network.step_s - 1e-9), network.steps)
