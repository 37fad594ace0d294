"""A gas case as arrays."""

from collections.abc import Iterable, Sequence

import numpy as np

from ngs_service.case.model import GasCase
from ngs_service.case.schema import Flow
from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.fuel import Units
from ngs_service.physics.ties import find_ties, tie_terms
from service_kit.documents import per_step

PA_PER_MPA = 1e6
NO_LEAK = -1


class Network:
    """Arrays are in the case's order. The controls are the wells, then the compressors."""

    def __init__(self, case: GasCase) -> None:
        self.case = case
        self.steps = case.window.steps
        self.step_s = case.window.step_minutes * 60
        self.sound_speed_m_s = case.gas.sound_speed_m_s

        self.node_ids = [node.id for node in case.nodes]
        self.node_index = {name: i for i, name in enumerate(self.node_ids)}
        self.min_pressure_mpa = _column(case.nodes, "min_pressure_mpa")
        self.max_pressure_mpa = _column(case.nodes, "max_pressure_mpa")

        self.pipe_ids = [pipe.id for pipe in case.pipes]
        self.pipe_index = {name: i for i, name in enumerate(self.pipe_ids)}
        self.pipe_from = self._nodes(pipe.from_node for pipe in case.pipes)
        self.pipe_to = self._nodes(pipe.to_node for pipe in case.pipes)
        self.length_m = _column(case.pipes, "length_m")
        self.diameter_m = _column(case.pipes, "diameter_m")
        self.friction = _column(case.pipes, "friction")
        self.area_m2 = np.pi / 4 * self.diameter_m**2
        self.resistance = np.array([pipe.resistance(self.sound_speed_m_s) for pipe in case.pipes])
        self.hole_kg_s_per_mpa = _choked_flow_per_mpa(case)
        self.open_leaks = np.array(sorted({self.pipe_index[p] for p in case.leaks.open}), int)

        self.well_node = self._nodes(well.node for well in case.wells)
        self.min_flow_kg_s = _column(case.wells, "min_flow_kg_s")
        self.max_flow_kg_s = _column(case.wells, "max_flow_kg_s")
        self.ties, self.root = find_ties(case, self.node_index)
        settings = [(w.min_pressure_mpa, w.pressure_mpa, w.max_pressure_mpa) for w in case.wells]
        settings += [compressor.setting for compressor in case.compressors]
        self.min_control, self.present_control, self.max_control = np.array(settings, float).T

        self.units = Units(case.gas_units)
        self.unit_node = self._nodes(unit.node for unit in case.gas_units)
        self.load_node = self._nodes(load.node for load in case.loads)
        self.load_kg_s = self._series(case.loads)
        self.given_draw_kg_s = np.zeros((self.steps, len(case.nodes)))
        """Loads less supplies, per step and node."""
        supply_node = self._nodes(supply.node for supply in case.supplies)
        np.add.at(self.given_draw_kg_s.T, self.load_node, self.load_kg_s.T)
        np.subtract.at(self.given_draw_kg_s.T, supply_node, self._series(case.supplies).T)

    def _nodes(self, names: Iterable[str]) -> Ints:
        return np.array([self.node_index[name] for name in names], int)

    def _series(self, flows: Sequence[Flow]) -> Floats:
        values = [per_step(flow.flow_kg_s, self.steps) for flow in flows]
        return np.array(values, float).reshape(len(flows), self.steps).T

    @property
    def conditions(self) -> Ints:
        """`NO_LEAK`, then each pipe that may leak and is not known to."""
        listed = self.pipe_ids if self.case.leaks.pipes is None else self.case.leaks.pipes
        pipes = {self.pipe_index[name] for name in listed} - set(self.open_leaks.tolist())
        return np.array([NO_LEAK, *sorted(pipes)])

    def leak_name(self, pipe: int) -> str | None:
        return None if pipe == NO_LEAK else self.pipe_ids[pipe]

    def draw_kg_s(self, burn_kg_s: Floats, shed_kg_s: Floats | None = None) -> Floats:
        """Net withdrawals [..., step, node], given the units' burn and what the loads shed."""
        draw = np.tile(self.given_draw_kg_s, (*burn_kg_s.shape[:-2], 1, 1))
        np.add.at(draw.T, self.unit_node, burn_kg_s.T)
        if shed_kg_s is not None:
            np.subtract.at(draw.T, self.load_node[: shed_kg_s.shape[-1]], shed_kg_s.T)
        return draw

    @property
    def present_draw_kg_s(self) -> Floats:
        return self.draw_kg_s(self.held(self.units.present_kg_s))[0]

    def held(self, values: Floats) -> Floats:
        """The same values in every step."""
        return np.tile(values, (self.steps, 1))

    def tied_pressures(self, controls: Floats) -> tuple[Floats, Floats]:
        """Factors and offsets with which ``p = factor · p[root] + offset`` at every node."""
        factors, offsets = np.ones(len(self.root)), np.zeros(len(self.root))
        for node, parent, kind, control in zip(*self.ties, strict=True):
            factor, offset, _, _ = tie_terms(kind, controls[control])
            factors[node] = factor * factors[parent]
            offsets[node] = factor * offsets[parent] + offset
        return factors, offsets


def _column(items: Sequence[object], field: str) -> Floats:
    return np.array([getattr(item, field) for item in items], float)


def _choked_flow_per_mpa(case: GasCase) -> Floats:
    """Per pipe, a hole's flow for each MPa behind it: (7), without its stray molar mass."""
    default_m, kappa = case.leaks.hole_diameter_m, case.gas.adiabatic_index
    hole_m = np.array(
        [default_m if p.hole_diameter_m is None else p.hole_diameter_m for p in case.pipes], float
    )
    choking = np.sqrt(kappa * (2 / (kappa + 1)) ** ((kappa + 1) / (kappa - 1)))
    opening_m2 = case.leaks.discharge_coefficient * np.pi / 4 * hole_m**2
    return opening_m2 * choking / case.gas.sound_speed_m_s * PA_PER_MPA
