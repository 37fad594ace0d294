"""How a study is run."""

from dataclasses import dataclass
from enum import StrEnum


class LeakPosition(StrEnum):
    midpoint = "midpoint"
    anywhere = "anywhere"


@dataclass(frozen=True)
class Settings:
    paths: int = 500
    load_conditions: int = 10
    repeats: int = 10
    seed: int = 0
    leak_position: LeakPosition = LeakPosition.midpoint
    time_limit_s: float = 900
    workers: int | None = None
    cluster: str | None = None


QUICK = Settings(paths=20, load_conditions=2, repeats=1)
