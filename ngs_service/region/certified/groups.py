"""Which scenarios share a run: twins always, and far-apart leaks while their run is clear.

Where a group's run nears a limit, the leak nearest that limit gets a run of its own. A group that
is still in doubt without those, or whose holes drain the network together, is split.
"""

import numpy as np

from ngs_service.physics.arrays import Flags, Ints
from ngs_service.region.certified.findings import NEAR_MPA, Findings
from ngs_service.region.certified.problem import Problem
from ngs_service.region.contingency import HIGH

_CLEAR_MPA = 0.005  # one hole's waves can lift another's dip, so a group keeps a second margin
_ALONE_MPA = 0.06  # a leak with less slack would likely put its group in doubt in the next round
_FEW_GROUPS = 60  # putting off no more than these costs more in rounds than it saves in runs
_MOST_TO_BLAME = 0.25  # of a group's leaks; more than that, and it is their sum that is too much


class Groups:
    def __init__(self, problem: Problem, plan_of: Ints, last: Findings | None, alone: Ints) -> None:
        self._problem, self._plan_of = problem, plan_of
        self._plan = plan = plan_of[problem.scenarios.contingency]
        self.group = problem.far_apart if last is None else last.group
        if last is not None:
            usual = np.median(last.least_slack[problem.scenarios.corner == HIGH])
            is_close = ~last.is_grouped & (last.least_slack < min(_ALONE_MPA, usual - 1e-3))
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

    def sharing(self, among: Ints) -> Ints:
        """Those that are to share a run, if their runs are many and most of all, but not all."""
        is_sharing = ~self._is_alone[among] & (self.group[among] >= 0)
        groups = len(np.unique(self.group[among[is_sharing]]))
        others = len(np.unique(self._same[among[~is_sharing]]))
        return among[is_sharing & (0 < others < groups > _FEW_GROUPS)]

    @staticmethod
    def in_doubt(findings: Findings) -> Ints:
        return np.flatnonzero(findings.is_grouped & (findings.least_slack < _CLEAR_MPA))

    def single_out(self, findings: Findings) -> Ints:
        """Take from its group the leak nearest to each limit near binding. Returns those taken."""
        if not findings.is_grouped.any():
            return np.zeros(0, int)
        near = findings.nearly_binding(self._plan_of, NEAR_MPA, among=np.arange(len(self._plan)))
        taken = self._nearest(findings, near)
        self._is_alone |= taken
        return np.flatnonzero(taken)

    def part(self, findings: Findings, in_doubt: Ints) -> None:
        """Single out what may be to blame, and split the groups for which that will not do."""
        twin, self.group = self._problem.scenarios.twin, self.group.copy()
        for leader in in_doubt[np.unique(findings.run_of[in_doubt], return_index=True)[1]]:
            keys, entries = findings.entries(np.array([leader]))
            slack, members = (
                findings.results.slack[entries],
                findings.run_of == findings.run_of[leader],
            )
            blamed, parts = self._nearest(findings, keys[slack < _CLEAR_MPA]), 1
            if blamed.sum() > _MOST_TO_BLAME * members.sum():
                blamed, parts = self._nearest(findings, keys[[slack.argmin()]]), 3
            elif self._has_failed[leader]:
                parts = 2
            self._is_alone |= blamed
            leaks = np.unique(twin[members & ~blamed])
            for part in range(1, parts):
                self.group[np.isin(twin, leaks[part::parts])] = self.group.max() + 1
        self._has_failed[in_doubt] = True

    def _nearest(self, findings: Findings, keys: Ints) -> Flags:
        problem = self._problem
        scenario, _, limit = np.unravel_index(keys, problem.shape)
        junction = problem.network.junction[problem.limits.node[limit]]
        run, found = findings.run_of[scenario], np.zeros(len(self.group), bool)
        for each in np.unique(run[findings.is_grouped[scenario]]):
            members = np.flatnonzero(findings.run_of == each)
            nearest = problem.distances.nearest(problem.scenarios.hole_at[members])
            found[members[nearest[junction[run == each]]]] = True
        return self._with_twins(np.flatnonzero(found)) & findings.is_grouped

    def _with_twins(self, scenarios: Ints) -> Flags:
        return np.isin(self._same, self._same[scenarios])
