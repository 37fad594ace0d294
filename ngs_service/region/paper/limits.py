"""The security limits (12) with the state eliminated: the rows of (18b)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.network import Network
from ngs_service.region.paper.box_scheme import Response

_NEGLIGIBLE = 1e-9
"""HiGHS ignores smaller coefficients."""


@dataclass(frozen=True)
class Limits:
    """``by_burn · burn + by_recourse · recourse ≤ room``, with the recourse within its range.

    The burn is [step · unit]. The recourse is each control's change from its present value
    [step · control], then the shedding [step · load], which alone has a price.
    """

    by_burn: sparse.csr_array
    by_recourse: sparse.csr_array
    room: Floats
    least: Floats
    most: Floats
    price: Floats
    place: Ints
    """Per row, its flat index into [lower or upper limit, step, node or well]."""

    @classmethod
    def of(cls, network: Network, response: Response) -> Self:
        steps, units = network.steps, len(network.unit_node)
        controls = slice(units, units + len(network.present_control))
        burn, steer, shed = (
            _as_rows(response.by_input[:, :, inputs])
            for inputs in (slice(units), controls, slice(controls.stop, None))
        )
        recourse = sparse.hstack([steer, shed])
        lower, upper = output_limits(network)
        down = np.tile(network.min_control - network.present_control, steps)
        up = np.tile(network.max_control - network.present_control, steps)
        sheddable = np.maximum(network.load_kg_s, 0).ravel()
        return cls(
            by_burn=sparse.vstack([-burn, burn], format="csr"),
            by_recourse=sparse.vstack([-recourse, recourse], format="csr"),
            room=np.stack([response.base - lower, upper - response.base]).ravel(),
            least=np.concatenate([down, np.zeros_like(sheddable)]),
            most=np.concatenate([up, sheddable]),
            price=np.concatenate([np.zeros_like(up), np.ones_like(sheddable)]),
            place=np.arange(2 * response.base.size),
        )

    @classmethod
    def together(cls, parts: Sequence[Self]) -> Self:
        """Several contingencies under one burn, each with its own recourse."""
        vectors = ("room", "least", "most", "price", "place")
        return cls(
            sparse.vstack([part.by_burn for part in parts], format="csr"),
            sparse.block_diag([part.by_recourse for part in parts], format="csr"),
            *(np.concatenate([getattr(part, name) for part in parts]) for name in vectors),
        )

    def without_shedding(self) -> Self:
        free = self.price == 0
        return replace(
            self,
            by_recourse=self.by_recourse[:, free],
            least=self.least[free],
            most=self.most[free],
            price=self.price[free],
        )

    def rows(self, kept: Flags | Ints) -> Self:
        return replace(
            self,
            by_burn=self.by_burn[kept],
            by_recourse=self.by_recourse[kept],
            room=self.room[kept],
            place=self.place[kept],
        )

    def that_can_bind(self, low: Floats, high: Floats) -> Self:
        """Without the rows that no burn in the box and no recourse can break."""
        most = greatest(self.by_burn, low, high) + greatest(self.by_recourse, self.least, self.most)
        return self.rows(most > self.room + _NEGLIGIBLE)


def output_limits(network: Network) -> tuple[Floats, Floats]:
    """The lower and upper limits of the node pressures, then the well flows.

    A well that is out passes nothing, and gets limits that this keeps.
    """
    is_out = network.is_station_out[: len(network.well_node)]
    return (
        np.concatenate([network.min_pressure_mpa, np.where(is_out, -1, network.min_flow_kg_s)]),
        np.concatenate([network.max_pressure_mpa, np.where(is_out, 1, network.max_flow_kg_s)]),
    )


def greatest(matrix: sparse.csr_array, low: Floats, high: Floats) -> Floats:
    """Each row's greatest value over a box."""
    return matrix @ ((low + high) / 2) + abs(matrix) @ ((high - low) / 2)


def _as_rows(by_input: Floats) -> sparse.csr_array:
    """[step · output, step · input]"""
    kept = np.where(np.abs(by_input) > _NEGLIGIBLE, by_input, 0)
    return sparse.csr_array(kept.reshape(len(kept), -1))
