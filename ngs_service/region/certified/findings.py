"""What the runs of a candidate found. Only the limits near binding are kept."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.events import Events
from ngs_service.region.certified.demands import Waivers
from ngs_service.region.certified.problem import Problem
from ngs_service.region.limits import ROUND_OFF

NEAR_MPA = 0.02
"""The master is told of limits with less slack than this: four margins."""


@dataclass(frozen=True)
class RunResults:
    least_slack: Floats
    """[run, family]"""
    lowest_mpa: Floats
    is_emptied: Flags
    """Whether a node whose floor is not waived ran empty, at the high corner."""
    least_compressor_flow_kg_s: Floats
    counts: Ints
    """Per run, how many of the entries below are its own. They come run by run."""
    place: Ints
    """Flat in [step, limit], and rising within a run."""
    room: Floats
    slack: Floats
    moment: Floats

    @staticmethod
    def join(parts: list["RunResults"]) -> "RunResults":
        columns = ([getattr(part, each.name) for part in parts] for each in fields(RunResults))
        return RunResults(*map(np.concatenate, columns))

    def entries_of(self, runs: Ints) -> tuple[Ints, Ints]:
        """The entries of some runs, and for each the place of its run among those."""
        counts, firsts = self.counts[runs], (np.cumsum(self.counts) - self.counts)[runs]
        owner = np.repeat(np.arange(len(runs)), counts)
        return np.arange(len(owner)) + (firsts - (np.cumsum(counts) - counts))[owner], owner


@dataclass(frozen=True)
class Findings:
    problem: Problem
    results: RunResults
    run_of: Ints
    """By scenario, the run that stands for it, or −1 if there is none."""
    events: list[Events]
    """By run."""
    is_grouped: Flags
    """By scenario, whether its run has other leaks too, and so only bounds it."""
    group: Ints
    """By scenario, the group in which to try it next, or −1."""
    is_cut_short: bool = False
    """Whether some scenarios were given no run, once others had failed."""

    @property
    def least_slack(self) -> Floats:
        """By scenario."""
        return np.append(self.results.least_slack.min(axis=1), np.inf)[self.run_of]

    @property
    def least_pressure_slack(self) -> Floats:
        is_pressure = [not family.is_flow for family in self.problem.limits.families]
        return np.append(self.results.least_slack[:, is_pressure].min(axis=1), np.inf)[self.run_of]

    @property
    def is_emptied(self) -> Flags:
        """By scenario."""
        return np.append(self.results.is_emptied, False)[self.run_of]

    @property
    def failing(self) -> Ints:
        return np.flatnonzero(self.least_slack < -ROUND_OFF)

    @property
    def runs(self) -> Ints:
        return np.unique(self.run_of[self.run_of >= 0])

    def entries(self, scenarios: Ints) -> tuple[Ints, Ints]:
        """The keys that are noted for some scenarios, and their places in `results`."""
        scenarios = scenarios[self.run_of[scenarios] >= 0]
        entries, owner = self.results.entries_of(self.run_of[scenarios])
        _, steps, limits = self.problem.shape
        return scenarios[owner] * steps * limits + self.results.place[entries], entries

    def at(self, keys: Ints, values: Floats, otherwise: float) -> Floats:
        """One of the `results`' arrays at some keys, where those are noted."""
        noted, entries = self.entries(np.unique(self.problem.scenario_of(keys)))
        place = np.searchsorted(noted, keys)
        is_noted = np.append(noted, -1)[place] == keys
        return np.where(is_noted, np.append(values[entries], otherwise)[place], otherwise)

    def slack(self, keys: Ints) -> Floats:
        """A limit that is not noted is given 1 MPa, which is as good as unlimited."""
        return self.at(keys, self.results.slack, 1.0)

    def nearly_binding(
        self, plan_of: Ints, near: float, overshoot: float = 0, *, among: Ints | None = None
    ) -> Ints:
        """The keys of the limits with less slack than `near`, or of those that stand for them.

        Of the contingencies that share a plan, the worst at each limit stands for the rest. By
        default they are sought `among` the scenarios that have runs of their own.
        """
        problem, scenarios, picked = self.problem, self.problem.scenarios, [np.zeros(0, int)]
        size, plan = int(np.prod(problem.shape[1:])), plan_of[scenarios.contingency]
        among = np.flatnonzero(~self.is_grouped) if among is None else among
        close = among[self.least_slack[among] < near + overshoot]
        close = close[np.unique([plan[close], self.run_of[close]], axis=1, return_index=True)[1]]
        for each in np.unique(plan[close]):
            keys, entries = self.entries(close[plan[close] == each])
            # Empty nodes all have the same slack, and the run that is the worst in sum wins.
            own = self.results.slack[entries]
            order = np.lexsort((np.bincount(keys // size, np.minimum(own, 0))[keys // size], own))
            keys, entries = keys[order], entries[order]
            places = scenarios.corner[keys // size] * size + keys % size
            places, worst = np.unique(places, return_index=True)
            slack = np.full((2, *problem.shape[1:]), np.inf)
            slack.flat[places] = self.results.slack[entries[worst]]
            stand_ins = problem.limits.stand_ins(slack, near, overshoot)
            picked.append(keys[worst][stand_ins.flat[places]])
        return np.concatenate(picked)

    def broken(self, grace_steps: int = 0) -> Waivers:
        """The waivers that would excuse every limit that is broken, and for some steps more."""
        problem, twin = self.problem, self.problem.scenarios.twin
        keys, entries = self.entries(self.failing)
        keys = keys[self.results.slack[entries] < -ROUND_OFF]
        scenario, step, limit = np.unravel_index(
            keys[np.argsort(keys % np.prod(problem.shape[1:]), kind="stable")], problem.shape
        )
        steps = np.minimum(step + 1 + grace_steps, problem.network.steps)
        by_twin: dict[int, dict[int, int]] = {}
        for each, subject, count in np.column_stack(
            [twin[scenario], problem.limits.subject[limit], steps]
        ).tolist():
            by_twin.setdefault(each, {})[subject] = count
        return Waivers(by_twin)

    def overlaid(self, newer: "Findings", scenarios: Ints) -> "Findings":
        """With the newer findings for some scenarios."""
        is_newer = np.isin(np.arange(len(self.run_of)), scenarios)
        return Findings(
            self.problem,
            RunResults.join([self.results, newer.results]),
            np.where(is_newer, len(self.events) + newer.run_of, self.run_of),
            self.events + newer.events,
            np.where(is_newer, newer.is_grouped, self.is_grouped),
            newer.group,
            self.is_cut_short or newer.is_cut_short,
        )

    def without(self, scenarios: Ints) -> "Findings":
        run_of = self.run_of.copy()
        run_of[scenarios] = -1
        return replace(self, run_of=run_of, is_cut_short=True)
