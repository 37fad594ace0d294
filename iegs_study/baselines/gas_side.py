"""The gas side of (14): a plan for every condition that keeps the limits at both corners.

Few conditions bind. So a program holds a run only once the simulator finds that no plan at hand
makes it safe, and every other condition borrows a plan.
"""

import casadi as ca
import numpy as np

from iegs_study.baselines.checks import TOLERANCE_MPA, Judge
from iegs_study.baselines.nlp import Part
from iegs_study.baselines.pipes import Pipes
from iegs_study.baselines.runs import Plan, Ranges, Run
from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import Network
from ngs_service.region.contingency import Contingency, contingencies

_NEW_RUNS_AT_A_TIME = 3


class GasSide:
    """With `breach`, a part of one variable, every limit may be passed by that many MPa."""

    def __init__(
        self,
        network: Network,
        ranges: Ranges,
        leaks: list[Contingency] | None = None,
        breach: Part | None = None,
    ) -> None:
        self._network, self._ranges, self._breach = network, ranges, breach
        self._leaks = contingencies(network) if leaks is None else leaks
        self._judge, self._pipes = Judge(network), Pipes(network)
        self._own_plans: dict[int, Plan] = {}
        self._runs: dict[tuple[int, int], Run] = {}
        self.plans = np.tile(network.present_control, (len(self._leaks), network.steps, 1))
        """[condition, step, control]"""

    @property
    def parts(self) -> list[Part]:
        return [*self._own_plans.values(), *self._runs.values()]

    def review(self) -> bool:
        """Simulate the last solution, and learn from it. True if it is safe, and not timid."""
        for condition, plan in self._own_plans.items():
            self.plans[condition] = np.clip(plan.values, plan.lower, plan.upper)
        allowed_mpa = self._breach.values.item() if self._breach else 0.0
        trace = self._judge.simulate(self._ranges.values, self._leaks, self.plans)
        moves_mpa = [
            run.correct(trace, 2 * condition + corner, allowed_mpa)
            for (condition, corner), run in self._runs.items()
        ]
        breach_mpa = self._judge.breach_mpa(trace)
        passable_mpa = allowed_mpa + TOLERANCE_MPA
        self._borrow_plans(breach_mpa, passable_mpa)
        broken = [(c, corner) for c, corner in np.argwhere(breach_mpa > passable_mpa).tolist()]
        missing = sorted(set(broken) - self._runs.keys(), key=lambda run: -breach_mpa[run])
        for condition, corner in missing[:_NEW_RUNS_AT_A_TIME]:
            self._add_run(condition, corner)
        return not broken and max(moves_mpa, default=0) <= TOLERANCE_MPA

    def _borrow_plans(self, breach_mpa: Floats, passable_mpa: float) -> None:
        network, judge = self._network, self._judge
        standard = [network.held(network.present_control), network.held(network.max_control)]
        for plan in [*self.plans[list(self._own_plans)], *standard]:
            worst_mpa = breach_mpa.max(axis=1)
            needy = np.setdiff1d(np.flatnonzero(worst_mpa > passable_mpa), list(self._own_plans))
            if not len(needy):
                return
            trial = np.tile(plan, (len(needy), 1, 1))
            found = judge.breach_mpa(
                judge.simulate(self._ranges.values, [self._leaks[n] for n in needy], trial)
            )
            better = found.max(axis=1) < worst_mpa[needy]
            self.plans[needy[better]], breach_mpa[needy[better]] = plan, found[better]

    def _add_run(self, condition: int, corner: int) -> None:
        if condition not in self._own_plans:
            self._own_plans[condition] = Plan(self._network, self.plans[condition])
        self._runs[condition, corner] = Run(
            self._pipes,
            self._judge,
            self._ranges,
            self._own_plans[condition],
            self._leaks[condition].events,
            corner,
            self._breach.variables if self._breach else ca.MX(0),
        )
