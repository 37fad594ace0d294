"""The linear model of every contingency, which the master and all subproblems read."""

from copy import copy
from typing import Any, Self

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import Network
from ngs_service.region.contingency import contingencies
from ngs_service.region.paper.box_scheme import BoxScheme
from ngs_service.region.paper.limits import Limits
from ngs_service.region.paper.velocity import start_velocity_m_s
from ngs_service.region.result import Limit, LimitName
from service_kit.errors import InputError

_MAX_COEFFICIENTS = 4e8
"""About 2 GB of rows."""


class LinearModel:
    """It begins with the flow velocity of the window's start."""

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
        self.scheme = BoxScheme(network)
        at_start = start_velocity_m_s(self.scheme.mesh, self.scheme.start)
        self.velocity_m_s = np.tile(at_start, (len(self.contingencies), network.steps, 1))
        """[contingency, step, cell]"""
        self._limits: dict[int, Limits] = {}

    def with_velocity(self, contingencies: list[int], velocity_m_s: Floats) -> Self:
        model = copy(self)
        model.velocity_m_s = self.velocity_m_s.copy()
        model.velocity_m_s[contingencies] = velocity_m_s
        model._limits = {n: kept for n, kept in self._limits.items() if n not in contingencies}
        return model

    def __getstate__(self) -> dict[str, Any]:
        """A cluster's workers find the rows sooner than they could be sent."""
        return self.__dict__ | {"_limits": {}}

    def limits(self, contingency: int) -> Limits:
        if contingency not in self._limits:
            events = self.contingencies[contingency].events
            response = self.scheme.response(events, self.velocity_m_s[contingency])
            self._limits[contingency] = Limits.of(self.network, response)
        return self._limits[contingency]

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
