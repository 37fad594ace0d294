"""What is in service of a gas case, as arrays."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ngs_service.case.in_service import in_service
from ngs_service.case.model import GasCase
from ngs_service.case.schema import Flow
from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.fuel import Units
from ngs_service.physics.gas_law import gas_law
from ngs_service.physics.pipe_law import hole_opening
from ngs_service.physics.stations import stations_of
from service_kit.documents import per_step


class Network:
    """Arrays are in the case's order. The controls are the wells, then the compressors."""

    def __init__(self, case: GasCase) -> None:
        self.service = in_service(case)
        self.case = case = self.service.case
        self.steps = case.window.steps
        self.step_s = case.window.step_minutes * 60
        self.gas = gas_law(case)
        self._add_nodes(case)
        self._add_pipes(case)
        self._add_stations(case)
        self._add_flows(case)

    def _add_nodes(self, case: GasCase) -> None:
        self.node_ids = [node.id for node in case.nodes]
        self.node_index = {name: i for i, name in enumerate(self.node_ids)}
        self.min_pressure_mpa = _column(case.nodes, "min_pressure_mpa")
        self.max_pressure_mpa = _column(case.nodes, "max_pressure_mpa")
        self.height_m = _column(case.nodes, "height_m")
        ends = [
            self._nodes(getattr(k, end) for k in case.links) for end in ("from_node", "to_node")
        ]
        linked = sparse.coo_array((np.ones(len(case.links)), ends), (len(case.nodes),) * 2)
        self.junctions, junction = connected_components(linked, directed=False)
        self.junction: Ints = junction.astype(int)
        """Per node. Nodes that links join have one pressure, so they are one junction."""

    def _add_pipes(self, case: GasCase) -> None:
        self.pipe_ids = [pipe.id for pipe in case.pipes]
        self.pipe_index = {name: i for i, name in enumerate(self.pipe_ids)}
        self.pipe_from = self._nodes(pipe.from_node for pipe in case.pipes)
        self.pipe_to = self._nodes(pipe.to_node for pipe in case.pipes)
        self.length_m = _column(case.pipes, "length_m")
        self.diameter_m = _column(case.pipes, "diameter_m")
        self.friction = _column(case.pipes, "friction")
        self.hole_m = np.array([case.leaks.hole_m(pipe) for pipe in case.pipes], float)
        self.hole_opening = hole_opening(
            self.hole_m, case.leaks.discharge_coefficient, case.gas.adiabatic_index
        )

    def _add_stations(self, case: GasCase) -> None:
        self.well_node = self._nodes(well.node for well in case.wells)
        self.min_flow_kg_s = _column(case.wells, "min_flow_kg_s")
        self.max_flow_kg_s = _column(case.wells, "max_flow_kg_s")
        self.stations = stations_of(case, dict(zip(self.node_ids, self.junction, strict=True)))
        self.station_ids = [well.id for well in case.wells] + [item.id for item in case.compressors]
        self.is_station_out = np.array([name in self.service.out for name in self.station_ids])
        settings = [(w.min_pressure_mpa, w.pressure_mpa, w.max_pressure_mpa) for w in case.wells]
        settings += [compressor.setting for compressor in case.compressors]
        idle = [w.pressure_mpa for w in case.wells] + [k.bypassed_setting for k in case.compressors]
        self.idle_control = np.array(idle)
        """What a plan shows for a station that is lost."""
        table = np.where(self.is_station_out, idle, np.transpose(settings))
        self.min_control, self.present_control, self.max_control = table

    def _add_flows(self, case: GasCase) -> None:
        self.units = Units(case, self.service.stopped_units)
        self.unit_node = np.array([self.node_index.get(unit.node, 0) for unit in case.units], int)
        """Any node will do for a unit that is cut off, since it burns nothing."""
        self.load_node = self._nodes(load.node for load in case.loads)
        self.load_kg_s = self._series(case.loads)
        errors = [case.load_error_pu if x.error_pu is None else x.error_pu for x in case.loads]
        self.load_error_pu = np.array(errors, float)
        self.load_error_kg_s = self.at_nodes(self.load_node, np.abs(self.load_kg_s) * errors)
        """[step, node]: how far the withdrawals may be off, either way."""
        self.supply_node = self._nodes(supply.node for supply in case.supplies)
        self.supply_kg_s = self._series(case.supplies)
        self.given_draw_kg_s = self.at_nodes(self.load_node, self.load_kg_s)
        """Loads less supplies, per step and node."""
        self.given_draw_kg_s -= self.at_nodes(self.supply_node, self.supply_kg_s)

    def _nodes(self, names: Iterable[str]) -> Ints:
        return np.array([self.node_index[name] for name in names], int)

    def _series(self, flows: Sequence[Flow]) -> Floats:
        values = [per_step(flow.flow_kg_s, self.steps) for flow in flows]
        return np.array(values, float).reshape(len(flows), self.steps).T

    def at_nodes(self, nodes: Ints, flows_kg_s: Floats) -> Floats:
        """Flows [..., element] summed to [..., node]."""
        total = np.zeros((*flows_kg_s.shape[:-1], len(self.node_ids)))
        np.add.at(total.T, nodes, flows_kg_s.T)
        return total

    def draw_kg_s(self, shed_kg_s: Floats) -> Floats:
        """The given withdrawals [step, node], less the shedding [step, load]."""
        return self.given_draw_kg_s - self.at_nodes(self.load_node, shed_kg_s)

    def held(self, values: Floats) -> Floats:
        """The same values in every step."""
        return np.tile(values, (self.steps, 1))


def _column(items: Sequence[object], field: str) -> Floats:
    return np.array([getattr(item, field) for item in items], float)
