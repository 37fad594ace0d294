"""The contingencies that a box must withstand, and the runs that stand for each.

With ``leaks.locate_minutes``, an event that this window answers for has begun between that long
before its start and the start of the next window.
"""

import math
from collections.abc import Container
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from ngs_service.physics.events import Event, Events, Hole, StationLoss, SupplyLoss, UnitTrip
from ngs_service.physics.network import Network

HIGH, LOW = 0, 1
"""The corners of a box: every unit at its most, or at its least."""

_ENDS = 0.0, 1.0
_ALONG = tuple(n / 8 for n in range(9))  # between eighths, a hole's effect is under 1% greater
_MOST_LEAKS_TRIED_END_BY_END = 2  # each one doubles the runs; more leak at both ends at once


@dataclass(frozen=True)
class Contingency:
    """No event, or one. Declared leaks are part of every contingency."""

    leak: str | None
    outage: str | None
    events: Events
    """As the paper has it: holes at midpoints, and everything from the window's start."""
    worst_cases: tuple[list[Events], list[Events]]
    """Per corner, the runs that bound it wherever and whenever it strikes."""

    @property
    def names(self) -> dict[str, Any]:
        """Its id, as the fields of a document."""
        return {"leak": self.leak, "outage": self.outage}


def contingencies(network: Network, steep: Container[int] = ()) -> list[Contingency]:
    """No event, then a leak in each pipe that may have one, then each outage.

    A hole is tried at its pipe's ends, and all along the `steep` pipes.
    """
    declared, (high, low) = declared_holes(network), declared_worst_cases(network, steep)

    def contingency(
        leak: str | None, outage: str | None, events: Events, *cases: list[Events]
    ) -> Contingency:
        at_high = [known + own for own in cases[HIGH] for known in high]
        at_low = [known + own for own in cases[LOW] for known in low]
        return Contingency(leak, outage, declared + events, (at_high, at_low))

    found = [contingency(None, None, (), [()], [()])]
    for name in pipes_that_may_leak(network):
        hole = Hole(network.pipe_index[name])
        found.append(contingency(name, None, (hole,), *_leak_cases(network, hole, steep)))
    for name, loss in outages(network).items():
        # A loss raises some pressures and lowers others, so either time may be the worse.
        cases: list[Events] = [(replace(loss, starts_s=s),) for s in sorted({*onset_s(network)})]
        found.append(contingency(None, name, (loss,), cases, cases))
    return found


def pipes_that_may_leak(network: Network) -> list[str]:
    leaks = network.case.leaks
    listed = set(network.pipe_ids if leaks.pipes is None else leaks.pipes) - set(leaks.open)
    return [name for name in network.pipe_ids if name in listed]


def _places(hole: Hole, steep: Container[int]) -> list[Hole]:
    return [replace(hole, at=at) for at in (_ALONG if hole.pipe in steep else _ENDS)]


def _leak_cases(
    network: Network, hole: Hole, steep: Container[int]
) -> tuple[list[Events], list[Events]]:
    """A leak lowers every pressure, and the more the earlier it opens.

    At the low corner the worst place is wherever it has least effect, and no hole bounds that.
    """
    earliest_s, latest_s = onset_s(network)
    early = replace(hole, starts_s=earliest_s)
    if network.case.leaks.position == "midpoint":
        return [(early,)], [(replace(hole, starts_s=latest_s),)]
    return [(each,) for each in _places(early, steep)], [()]


def declared_holes(network: Network) -> Events:
    """Each where the case says that it is, and else at its pipe's midpoint."""
    leaks = network.case.leaks
    names = (name for name in dict.fromkeys(leaks.open) if name in network.pipe_index)
    return tuple(Hole(network.pipe_index[name], leaks.open_at.get(name, 0.5)) for name in names)


def declared_worst_cases(
    network: Network, steep: Container[int] = ()
) -> tuple[list[Events], list[Events]]:
    """Per corner, the runs that bound the declared leaks, wherever in their pipes they are."""
    leaks, placed, unplaced = network.case.leaks, [], []
    for hole in declared_holes(network):
        assert isinstance(hole, Hole)
        if leaks.position == "midpoint" or network.pipe_ids[hole.pipe] in leaks.open_at:
            placed.append(hole)
        else:
            unplaced.append(_places(hole, steep))
    if len(unplaced) > _MOST_LEAKS_TRIED_END_BY_END:
        return [(*placed, *(hole for each in unplaced for hole in (each[0], each[-1])))], [
            tuple(placed)
        ]
    return [(*placed, *holes) for holes in product(*unplaced)], [tuple(placed)]


def losses(network: Network) -> dict[str, Event]:
    """By id, the loss of each compressor, well, supply and unit that is working."""
    found: dict[str, Event] = {name: StationLoss(n) for n, name in enumerate(network.station_ids)}
    found |= {supply.id: SupplyLoss(n) for n, supply in enumerate(network.case.supplies)}
    found |= {name: UnitTrip(n) for n, name in enumerate(network.units.ids)}
    gone = {*network.service.out, *network.service.stopped_units}
    return {name: loss for name, loss in found.items() if name not in gone}


def outages(network: Network) -> dict[str, Event]:
    listed, possible = network.case.outages, losses(network)
    return possible if listed == "all" else {n: possible[n] for n in listed if n in possible}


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
