"""The gas side's parts of a nonlinear program: the units' ranges, the plans, and the runs."""

import casadi as ca
import numpy as np

from iegs_study.baselines.checks import HIGH, MPA_PER_KG_S, Judge
from iegs_study.baselines.nlp import Part
from iegs_study.baselines.pipes import Pipes
from ngs_service.physics.arrays import Floats
from ngs_service.physics.events import Events
from ngs_service.physics.network import Network
from ngs_service.physics.transient import Trace

_MOVE_COST = 0.1
"""Only enough to choose the calmest among equally good plans."""
_EMPTY_MPA = 0.05  # keeps the density, which friction divides by, from zero
_BINDING_MPA = 1e-4  # ten times IPOPT's tolerance
_FULL_CORRECTIONS = 6  # most runs need fewer; later ones go halfway, which ends any swinging


class Ranges(Part):
    """[low or high, step, gas unit] in MW, within each unit's own range."""

    def __init__(self, network: Network, start_mw: Floats) -> None:
        super().__init__(start_mw, network.units.min_mw, network.units.max_mw)
        self._units = network.units
        self.low_mw, self.high_mw = ca.vertsplit_n(self.variables, 2)

    def burn_kg_s(self, corner: int) -> ca.MX:
        """[unit, step]: the fuel curve (13)."""
        units = self._units
        mw = ca.reshape(self.high_mw if corner == HIGH else self.low_mw, len(units.ids), -1)
        c0, c1, c2 = (ca.repmat(ca.DM(c), 1, mw.shape[1]) for c in (units.c0, units.c1, units.c2))
        return c0 + (c1 + c2 * mw) * mw


class Plan(Part):
    """One contingency's controls, [step, control]."""

    def __init__(self, network: Network, start: Floats) -> None:
        super().__init__(start, network.min_control, network.max_control)
        self.controls = ca.reshape(self.variables, -1, network.steps)
        moves = ca.diff(ca.horzcat(ca.DM(network.present_control), self.controls), 1, 1)
        self.cost = _MOVE_COST * ca.sumsqr(moves)


class Run(Part):
    """The network under one leak and plan, at one corner: [frame, point or cell].

    Limits are moved by the model's error against the simulator at the last solution. Once they
    stop moving, the simulator keeps the limits wherever the model does.
    """

    def __init__(
        self,
        pipes: Pipes,
        judge: Judge,
        ranges: Ranges,
        plan: Plan,
        events: Events,
        corner: int,
        breach_mpa: ca.MX,
    ) -> None:
        start, network, points = pipes.start, pipes.network, pipes.mesh.points
        super().__init__(np.tile(np.r_[start.pressure_mpa, start.flow_kg_s], (pipes.frames, 1)))
        self.lower[:, :points] = _EMPTY_MPA
        self._judge, self._corner = judge, corner
        self._side = -1 if corner == HIGH else 1
        """Whether this corner tests the pressures' floors or their ceilings."""
        self._step_ends = np.s_[pipes.per_step - 1 :: pipes.per_step, : network.junctions]
        self._nodes = np.unique(network.junction, return_index=True)[1]
        """One of each junction."""

        # A variable is a pressure less the breach allowed, so that its limit is a simple bound.
        table = ca.reshape(self.variables, -1, pipes.frames)
        pressure_mpa = table[:points, :] + self._side * breach_mpa
        equations = pipes.equations(
            events, pressure_mpa, table[points:, :], ranges.burn_kg_s(corner), plan.controls
        )
        self.require(equations.residuals)
        well_flow = -self._side * MPA_PER_KG_S * equations.well_flow_kg_s
        self._flow_rows = self.require(well_flow - breach_mpa, lower=-np.inf)
        self._errors: list[Floats | float] = [0.0, 0.0]
        self._corrections = 0
        self._move_limits(*self._errors)

    def correct(self, trace: Trace, run: int, breach_mpa: float) -> float:
        """Move the limits by the last solution's error. Returns the largest move that binds."""
        side, nodes = self._side, self._nodes
        ends = side * np.vstack(
            [self._judge.start.pressure_mpa[: len(nodes)], trace.end_mpa[run][:, nodes]]
        )
        extremes = (
            side * (trace.lowest_mpa if self._corner == HIGH else trace.highest_mpa)[run][:, nodes]
        )
        # Where a pressure turns within a step, both of the step's ends make room for it.
        # The window's start cannot, so the first step's end makes room for both.
        turn = np.pad(np.maximum(extremes - np.maximum(ends[:-1], ends[1:]), 0), ((0, 1), (0, 0)))
        turn[0] = np.where(turn[0] > _BINDING_MPA, extremes[0] - ends[1], turn[0])
        simulated_mpa = side * (ends[1:] + np.maximum(turn[:-1], turn[1:]) - breach_mpa)
        simulated_flow = -side * MPA_PER_KG_S * trace.well_flow_kg_s[run].ravel() - breach_mpa

        errors = (
            simulated_mpa - self.values[self._step_ends],
            simulated_flow - self.row_values[self._flow_rows],
        )
        self._corrections += 1
        share, before = 1 if self._corrections <= _FULL_CORRECTIONS else 0.5, self._slack_mpa()
        self._errors = [a + share * (b - a) for a, b in zip(self._errors, errors, strict=True)]
        self._move_limits(*self._errors)
        moves_mpa = np.abs(self._slack_mpa() - before) / share
        return float(moves_mpa[before < _BINDING_MPA].max(initial=0))

    def _move_limits(self, pressure_error: Floats | float, flow_error: Floats | float) -> None:
        judge = self._judge
        if self._corner == HIGH:
            self.lower[self._step_ends] = np.maximum(
                judge.min_mpa[self._nodes] - pressure_error, _EMPTY_MPA
            )
        else:
            self.upper[self._step_ends] = judge.max_mpa[self._nodes] - pressure_error
        limit_kg_s = judge.network.held(judge.max_kg_s if self._corner == HIGH else -judge.min_kg_s)
        self.row_upper[self._flow_rows] = MPA_PER_KG_S * limit_kg_s.ravel() - flow_error

    def _slack_mpa(self) -> Floats:
        to_limit = self.values - self.lower if self._corner == HIGH else self.upper - self.values
        flows = (self.row_upper - self.row_values)[self._flow_rows]
        return np.append(to_limit[self._step_ends], flows)
