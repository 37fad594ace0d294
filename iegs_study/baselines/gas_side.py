"""The gas side of (14): a plan for every contingency that keeps the limits at both corners.

Few contingencys bind. So a program holds a run only once the simulator finds that no plan at hand
makes it safe, and every other contingency borrows a plan.
"""

import casadi as ca
import numpy as np

from iegs_study.baselines.checks import TOLERANCE_MPA, CornerRun, Judge, corner_runs
from iegs_study.baselines.nlp import Part
from iegs_study.baselines.pipes import Pipes
from iegs_study.baselines.runs import Plan, Ranges, Run
from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import Network
from ngs_service.region.contingency import Contingency, contingencies

_NEW_RUNS_AT_A_TIME = 3  # the worst few tend to cure the rest


class GasSide:
    """With `breach`, a part of one variable, every limit may be passed by that many MPa."""

    def __init__(
        self,
        network: Network,
        ranges: Ranges,
        every: list[Contingency] | None = None,
        breach: Part | None = None,
    ) -> None:
        self._network, self._ranges, self._breach = network, ranges, breach
        every = contingencies(network) if every is None else every
        self._to_judge = corner_runs(every)
        self._contingency = np.array([each.contingency for each in self._to_judge])
        self._judge, self._pipes = Judge(network), Pipes(network)
        self._own_plans: dict[int, Plan] = {}
        self._runs: dict[int, Run] = {}
        """By their place among the runs to judge."""
        self.plans = np.tile(network.present_control, (len(every), network.steps, 1))
        """[contingency, step, control]"""

    @property
    def parts(self) -> list[Part]:
        return [*self._own_plans.values(), *self._runs.values()]

    def review(self) -> bool:
        """Simulate the last solution, and learn from it. True if it is safe, and not timid."""
        for contingency, plan in self._own_plans.items():
            self.plans[contingency] = np.clip(plan.values, plan.lower, plan.upper)
        allowed_mpa = self._breach.values.item() if self._breach else 0.0
        trace = self._judge.simulate(self._ranges.values, self._to_judge, self.plans)
        moves_mpa = [run.correct(trace, place, allowed_mpa) for place, run in self._runs.items()]
        breach_mpa = self._judge.breach_mpa(self._to_judge, trace)
        passable_mpa = allowed_mpa + TOLERANCE_MPA
        self._borrow_plans(breach_mpa, passable_mpa)
        broken = np.flatnonzero(breach_mpa > passable_mpa).tolist()
        missing = sorted(set(broken) - self._runs.keys(), key=lambda place: -breach_mpa[place])
        # What cures a contingency's worst run tends to cure its others.
        worst = {self._contingency[place]: place for place in reversed(missing)}.values()
        for place in [place for place in missing if place in worst][:_NEW_RUNS_AT_A_TIME]:
            self._runs[place] = self._new_run(self._to_judge[place])
        return not broken and max(moves_mpa, default=0) <= TOLERANCE_MPA

    def _borrow_plans(self, breach_mpa: Floats, passable_mpa: float) -> None:
        network, judge = self._network, self._judge
        standard = [network.held(network.present_control), network.held(network.max_control)]
        for plan in [*self.plans[list(self._own_plans)], *standard]:
            needy = np.setdiff1d(self._contingency[breach_mpa > passable_mpa], [*self._own_plans])
            if not len(needy):
                return
            places = np.flatnonzero(np.isin(self._contingency, needy))
            runs = [self._to_judge[place] for place in places]
            lent = np.broadcast_to(plan, self.plans.shape)
            found_mpa = judge.breach_mpa(runs, judge.simulate(self._ranges.values, runs, lent))
            for contingency in needy:
                own = self._contingency[places] == contingency
                if found_mpa[own].max() < breach_mpa[places[own]].max():
                    self.plans[contingency], breach_mpa[places[own]] = plan, found_mpa[own]

    def _new_run(self, run: CornerRun) -> Run:
        if run.contingency not in self._own_plans:
            self._own_plans[run.contingency] = Plan(self._network, self.plans[run.contingency])
        return Run(
            self._pipes,
            self._judge,
            self._ranges,
            self._own_plans[run.contingency],
            run.events,
            run.corner,
            self._breach.variables if self._breach else ca.MX(0),
        )
