"""The linear model of every contingency, which the master and all subproblems read."""

import numpy as np

from ngs_service.physics.network import Network
from ngs_service.region.contingency import contingencies
from ngs_service.region.paper.box_scheme import BoxScheme
from ngs_service.region.paper.limits import Limits
from ngs_service.region.result import Limit, LimitName
from service_kit.errors import InputError

_MAX_COEFFICIENTS = 4e8
"""About 2 GB, were the master to hold every contingency."""


class LinearModel:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.contingencies = [each for each in contingencies(network) if each.outage is None]
        self._shape = (2, network.steps, len(network.node_ids) + len(network.well_node))
        inputs = len(network.unit_node) + len(network.present_control) + len(network.load_node)
        size = len(self.contingencies) * np.prod(self._shape, dtype=float) * network.steps * inputs
        if size > _MAX_COEFFICIENTS:
            raise InputError(
                f"the paper's method needs {size:.1e} coefficients for this case, beyond the limit"
                f' of {_MAX_COEFFICIENTS:.0e}. List fewer "leaks.pipes", or use the default method'
            )
        scheme = BoxScheme(network)
        self._responses = [scheme.response(each.events) for each in self.contingencies]

    def limits(self, contingency: int) -> Limits:
        return Limits.of(self.network, self._responses[contingency])

    def is_pressure_floor(self, limits: Limits) -> np.ndarray:
        is_upper, _, output = np.unravel_index(limits.place, self._shape)
        return (is_upper == 0) & (output < len(self.network.node_ids))

    def locate(self, place: int) -> tuple[int, int, int]:
        """Whether a row is an upper limit, its step, and its node or well."""
        is_upper, step, output = np.unravel_index(place, self._shape)
        return int(is_upper), int(step), int(output)

    def name(self, contingency: int, place: int) -> Limit:
        network, (is_upper, step, output) = self.network, self.locate(place)
        elements = [*network.node_ids, *(well.id for well in network.case.wells)]
        names: tuple[LimitName, LimitName] = (
            ("min_pressure_mpa", "max_pressure_mpa")
            if output < len(network.node_ids)
            else ("min_flow_kg_s", "max_flow_kg_s")
        )
        return Limit(
            **self.contingencies[contingency].names,
            element=elements[output],
            limit=names[is_upper],
            step=step + 1,
        )
