"""What any way of dispatching comes to."""

from dataclasses import dataclass
from typing import Literal

from eps_service import Dispatch
from ngs_service.physics.arrays import Floats
from shared_schemas import Bounds

TIME_LIMIT_S = 900.0
"""The time between two windows, and the paper's limit."""


@dataclass(frozen=True)
class Outcome:
    status: Literal["solved", "timed out", "failed"]
    seconds: float
    dispatch: Dispatch | None = None
    bounds: Bounds | None = None
    """Where the gas units stop in real time."""
    plans: Floats | None = None
    """[contingency, step, control]"""
    exchanges: int | None = None
    """Rounds of messages between the operators."""
    note: str = ""
