"""The power side of (14): the power service's own linear program, as a part of a nonlinear one."""

from itertools import product

import casadi as ca
import numpy as np
from scipy import sparse

from eps_service import Dispatch, dispatch
from eps_service.arrays import or_infinite
from eps_service.dispatch.problem import DispatchProblem
from eps_service.dispatch.program import Solution
from eps_service.dispatch.variables import lowest_mw, with_response_mw
from iegs_study.baselines.nlp import Part, constant
from iegs_study.baselines.runs import Ranges
from iegs_study.system import System
from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import Network
from service_kit.errors import SolverError
from shared_schemas import Bounds

_ROUND_OFF_MW = 1e-3
_GAP = 1e-4


class PowerSide:
    """It starts from the dispatch that ignores gas, with the line and ramp rows that that needs.

    Its cost is counted in MW for one step at that dispatch's mean price, whatever the currency.
    """

    def __init__(self, system: System, network: Network) -> None:
        self._system, self._units = system, network.units
        # Caps on farms are no variables of the program, so those of that dispatch stay.
        farms = dispatch(system.power, None).wind_farms
        caps_mw = np.array([or_infinite(farm.cap_mw) for farm in farms]) if farms else None
        self._problem = problem = DispatchProblem(system.power, None, caps_mw)
        solution = problem.solve()
        if solution is None:
            raise SolverError("the power case has no dispatch, even with no gas bounds")
        base_mw = problem.schedule(solution).base_mw
        cost = abs(problem.program.matrices().cost @ solution.x)
        self._price = cost / np.abs(base_mw).sum() if cost and base_mw.any() else 1.0
        outputs, constants = self._outputs()
        start_mw = (outputs @ solution.x + constants).reshape(2, network.steps, -1)
        self.ranges = Ranges(network, start_mw)
        self.part = self._new_part(solution.x)

    def review(self) -> bool:
        """Add the rows that the last solution breaks. True if there are none."""
        if not self._problem.add_violated_rows(Solution(self.part.values)):
            return True
        self.part = self._new_part(self.part.values)
        return False

    def is_as_cheap(self, result: Dispatch) -> bool:
        """Whether a dispatch that keeps every row costs what the last solution does with fewer."""
        lp = self._problem.program.matrices()
        least = lp.cost @ self.part.values + lp.offset
        return result.status == "optimal" and result.cost - least <= _GAP * abs(least)

    def dispatch_within(self, ranges_mw: Floats) -> tuple[Dispatch, Bounds]:
        """The exact optimum within ranges that an interior-point method has only come near."""
        low_mw, high_mw = ranges_mw.min(axis=0), ranges_mw.max(axis=0)
        wider = np.stack([low_mw - _ROUND_OFF_MW, high_mw + _ROUND_OFF_MW])
        bounds = self._system.bounds(np.clip(wider, self._units.min_mw, self._units.max_mw))
        return dispatch(self._system.power, bounds), bounds

    def _outputs(self) -> tuple[sparse.csr_array, Floats]:
        """Each gas unit's least and most output in each step, as a matrix and constants."""
        model, wind = self._problem.model, self._problem.wind
        cells = product((lowest_mw, with_response_mw), model.steps, self._system.coupled)
        return self._problem.program.coefficients(end(model, wind, i, t) for end, t, i in cells)

    def _new_part(self, start: Floats) -> Part:
        lp = self._problem.program.matrices()
        part = Part(np.pad(start, (0, len(lp.cost) - len(start))), lp.low, lp.high)
        part.cost = ca.dot(lp.cost / self._price, part.variables)
        outputs, constants = self._outputs()
        lowest, highest = ca.vertsplit_n(constant(outputs) @ part.variables + constants, 2)
        part.require(lowest - self.ranges.low_mw, upper=np.inf)
        part.require(self.ranges.high_mw - highest, upper=np.inf)
        part.require(constant(lp.rows) @ part.variables, lp.row_low, lp.row_high)
        return part
