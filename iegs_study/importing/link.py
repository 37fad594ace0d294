"""GasPowerModels' link file: which delivery fuels which generator, and at what heat rate."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field

from service_kit.documents import Id, Number, parse, quoted
from service_kit.errors import InputError
from service_kit.files import read_json

_SECTION = ("it", "dep", "delivery_gen")


@dataclass(frozen=True)
class Link:
    place: str
    delivery: str
    generator: str
    """The number of its row in the power file."""
    heat_rate: tuple[float, ...]
    """At P MW it takes ``h0 + h1 P + h2 P²`` J/s. The file lists them the other way round."""
    in_service: bool


def _as_text(value: Any) -> Any:
    return f"{value:.15g}" if type(value) in (int, float) and abs(value) < 1e15 else value


class _Element(BaseModel):
    id: Annotated[Id, BeforeValidator(_as_text)]


class _Entry(BaseModel):
    delivery: _Element
    gen: _Element
    heat_rate_curve_coefficients: list[Number] = Field(min_length=3, max_length=3)
    status: Literal[0, 1] = 1


def read_links(path: Path) -> list[Link]:
    entries = read_json(path)
    for key in _SECTION:
        entries = entries.get(key) if isinstance(entries, dict) else None
    if not entries or not isinstance(entries, dict):
        raise InputError(f'{path}: has no links under "{".".join(_SECTION)}"')
    links = []
    for name, data in entries.items():
        entry = parse(_Entry, data, place := f"{path}: link {quoted(name)}")
        heat_rate = tuple(reversed(entry.heat_rate_curve_coefficients))
        links.append(Link(place, entry.delivery.id, entry.gen.id, heat_rate, bool(entry.status)))
    return links
