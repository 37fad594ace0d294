"""A grid as any format's reader hands it over, before the user's options are applied."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

from eps_service.importers.costs import Cost
from eps_service.importers.network import Network
from service_kit.documents import quoted, suggestion
from service_kit.errors import InputError


@dataclass(frozen=True)
class Generator:
    """It becomes a unit, a wind farm or a store."""

    id: str
    bus: str
    place: str
    """Its file and line, for a message."""
    min_mw: float
    max_mw: float
    output_mw: float
    in_service: bool = True
    kinds: Sequence[str] = ()
    """Its type and fuel, where the file has them."""
    cost: Cost | None = None
    ramps_mw_per_min: tuple[float | None, float | None] = (None, None)
    """Up and down."""
    available_mw: Sequence[float] | None = None
    """By step, where the file says how much of `max_mw` it can give."""
    is_wind: bool = False
    """Whether the format itself marks it as a wind farm."""


@dataclass(frozen=True)
class SourceGrid:
    base_mva: float
    network: Network
    generators: list[Generator]
    stores: list[dict[str, Any]] = field(default_factory=list)
    """As in a case."""


def select(generators: Sequence[Generator], patterns: Sequence[str], option: str) -> set[str]:
    """The ids of those whose id, type or fuel matches a pattern, such as ``*_CC_*`` or ``NG``."""
    chosen = set()
    for pattern in patterns:
        matched = {
            generator.id
            for generator in generators
            for label in (generator.id, *generator.kinds)
            if label == pattern or fnmatchcase(label.casefold(), pattern.casefold())
        }
        if not matched:
            near = suggestion(pattern, (label for g in generators for label in (g.id, *g.kinds)))
            cause = f"{quoted(pattern)} matches no usable generator's name, type or fuel"
            raise InputError(f"{option}: {cause}.{near}")
        chosen |= matched
    return chosen
