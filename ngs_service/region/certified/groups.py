"""Which scenarios share a run: twins always, and far-apart leaks while their run is clear.

Where a group's run nears a limit, the leak nearest that limit gets a run of its own. A group that
is still in doubt without those is halved.
"""

import numpy as np

from ngs_service.physics.arrays import Flags, Ints
from ngs_service.region.certified.findings import Findings
from ngs_service.region.certified.problem import Problem

_CLEAR_MPA = 0.005  # one hole's waves can lift another's dip, so a group keeps a second margin
_ALONE_MPA = 0.06  # a leak with less slack would likely put its group in doubt in the next round


class Groups:
    def __init__(self, problem: Problem, plan: Ints, last: Findings | None, alone: Ints) -> None:
        self._problem, self._plan = problem, plan
        self.group = problem.far_apart if last is None else last.group
        if last is not None:
            is_close = ~last.is_grouped & (last.least_slack < _ALONE_MPA)
            alone = np.union1d(alone, np.flatnonzero(is_close))
        scenarios = problem.scenarios
        self._same = (scenarios.corner * (plan.max() + 1) + plan) * len(plan) + scenarios.twin
        self._is_alone = self._with_twins(alone)
        self._has_failed = np.zeros(len(plan), bool)

    def runs(self, among: Ints) -> tuple[Ints, list[Ints]]:
        """By scenario its run or −1, and by run one scenario for each of its leaks."""
        is_alone = self._is_alone | (self.group < 0)
        shared = -1 - (self._plan * (self.group.max() + 1) + self.group)
        run_of = np.full(len(self.group), -1)
        run_of[among] = np.unique(np.where(is_alone, self._same, shared)[among], False, True)[1]
        leaders = among[np.unique(self._same[among], return_index=True)[1]]
        leaders = leaders[np.argsort(run_of[leaders], kind="stable")]
        return run_of, np.split(leaders, np.flatnonzero(np.diff(run_of[leaders])) + 1)

    @staticmethod
    def in_doubt(findings: Findings) -> Ints:
        return np.flatnonzero(findings.is_grouped & (findings.least_slack < _CLEAR_MPA))

    def single_out(self, findings: Findings, keys: Ints) -> Ints:
        """Take from its group the leak nearest to each of these limits. Returns those taken."""
        problem = self._problem
        scenario, _, limit = np.unravel_index(keys, problem.shape)
        junction = problem.network.junction[problem.limits.node[limit]]
        run, taken = findings.run_of[scenario], np.zeros(len(self.group), bool)
        for each in np.unique(run[findings.is_grouped[scenario]]):
            members = np.flatnonzero(findings.run_of == each)
            nearest = problem.distances.nearest(problem.scenarios.hole_at[members])
            taken[members[nearest[junction[run == each]]]] = True
        taken = self._with_twins(np.flatnonzero(taken)) & findings.is_grouped
        self._is_alone |= taken
        return np.flatnonzero(taken)

    def part(self, findings: Findings, in_doubt: Ints) -> None:
        """Single out what may be to blame, and halve the groups that are in doubt once more."""
        leaders = in_doubt[np.unique(findings.run_of[in_doubt], return_index=True)[1]]
        keys, entries = findings.entries(leaders)
        self.single_out(findings, keys[findings.results.slack[entries] < _CLEAR_MPA])
        twin, self.group = self._problem.scenarios.twin, self.group.copy()
        for run in findings.run_of[leaders[self._has_failed[leaders]]]:
            leaks = np.unique(twin[(findings.run_of == run) & ~self._is_alone])
            self.group[np.isin(twin, leaks[::2])] = self.group.max() + 1
        self._has_failed[in_doubt] = True

    def _with_twins(self, scenarios: Ints) -> Flags:
        return np.isin(self._same, self._same[scenarios])
