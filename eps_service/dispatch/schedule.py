"""A solution of the model, as arrays."""

from dataclasses import dataclass

import numpy as np

from eps_service.arrays import Floats
from eps_service.wind.boxes import WindBoxes

TOLERANCE_MW = 1e-6
"""A limit that is passed by less is met. It is ten times what HiGHS allows itself."""


def needs_rows(excess_mw: float, *, has_rows: bool) -> bool:
    """A limit that is only just reached needs its first rows too, for the sake of the prices."""
    return excess_mw > (TOLERANCE_MW if has_rows else -TOLERANCE_MW)


@dataclass(frozen=True)
class Schedule:
    """Each array is [device, step]."""

    base_mw: Floats
    participation: Floats
    reserve_up_mw: Floats
    reserve_down_mw: Floats
    shortfalls_mw: dict[tuple[str, int, int], float]
    """By constraint, element and step."""

    def lowest_mw(self, wind: WindBoxes) -> Floats:
        return self.base_mw - self.participation * wind.down_mw

    def highest_mw(self, wind: WindBoxes) -> Floats:
        return self.base_mw + self.participation * wind.up_mw

    def short_mw(self, constraint: str, elements: int) -> Floats:
        """[element, step]: how far one kind of constraint has given way."""
        short_mw = np.zeros((elements, self.base_mw.shape[1]))
        for (name, element, t), mw in self.shortfalls_mw.items():
            if name == constraint:
                short_mw[element, t] = mw
        return short_mw
