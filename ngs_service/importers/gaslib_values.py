"""GasLib's physical values, such as ``<length unit="km" value="55"/>``, in our units."""

import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element

from service_kit.documents import MAX_MAGNITUDE, quoted
from service_kit.errors import InputError

Scales = Mapping[str, tuple[float, float]]
"""Per unit, the factor and the offset that convert it to ours."""

PLAIN: Scales = {"": (1, 0)}
METRES: Scales = {"mm": (1e-3, 0), "cm": (1e-2, 0), "m": (1, 0), "meter": (1, 0), "km": (1e3, 0)}
MPA: Scales = {"bar": (0.1, 0), "barg": (0.1, 0.101325), "Pa": (1e-6, 0)}
MPA_DIFFERENCE: Scales = {unit: (factor, 0) for unit, (factor, _) in MPA.items()}
KELVIN: Scales = {"K": (1, 0), "Celsius": (1, 273.15), "Fahrenheit": (5 / 9, 459.67 * 5 / 9)}
KG_PER_M3: Scales = {"kg_per_m_cube": (1, 0)}
KG_PER_MOL: Scales = {"kg_per_kmol": (1e-3, 0)}
MJ_PER_M3: Scales = {"MJ_per_m_cube": (1, 0)}
MEGAWATTS: Scales = {"W": (1e-6, 0), "kW": (1e-3, 0), "MW": (1, 0)}
NORMAL_M3_PER_S: Scales = {
    "m_cube_per_s": (1, 0),
    "m_cube_per_hour": (1 / 3600, 0),
    "1000m_cube_per_hour": (1 / 3.6, 0),
}

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?|[-+]?INF", re.ASCII)


class Item:
    """A node or a connection. It remembers what was read, so that the rest can be reported."""

    def __init__(self, element: Element, source: str) -> None:
        self.element, self.kind = element, element.tag
        self.place = f"{source}: {element.tag[:80]}"
        self.id = self.attribute("id")
        self.place += f" {quoted(self.id)}"
        self._read: set[str] = set()

    def attribute(self, name: str) -> str:
        if not (text := self.element.get(name)):
            raise InputError(f'{self.place}: "{name}" is missing')
        return text

    def coordinate(self, name: str) -> float | None:
        text = self.element.get(name)
        return self._number(text, name) if text else None

    def has(self, tag: str) -> bool:
        return self.element.find(tag) is not None

    def value(
        self, tag: str, scales: Scales, default: float | None = None, *, signed: bool = False
    ) -> float:
        """The value of the one child with that tag. With no `default` it is required."""
        values = [value for _, value in self._values(tag, scales)]
        if len(values) > 1:
            raise InputError(f'{self.place}: "{tag}" is given twice')
        if not values:
            if default is None:
                raise InputError(f'{self.place}: "{tag}" is missing')
            return default
        if values[0] < 0 and not signed:
            raise InputError(f'{self.place}: "{tag}" cannot be negative')
        return values[0]

    def positive(self, tag: str, scales: Scales) -> float:
        if (value := self.value(tag, scales)) < 1e-9:
            raise InputError(f'{self.place}: "{tag}" must be above zero')
        return value

    def bounds(self, tag: str, scales: Scales) -> dict[str, float]:
        """A scenario's "lower" and "upper" values, where it gives them."""
        found: dict[str, float] = {}
        for child, value in self._values(tag, scales):
            if (bound := child.get("bound")) not in ("lower", "upper", "both"):
                cause = f'"bound" is {quoted(bound)}, not "lower", "upper" or "both"'
                raise InputError(f"{self.place}: {tag}: {cause}")
            for side in ("lower", "upper") if bound == "both" else (str(bound),):
                if found.setdefault(side, value) != value:
                    raise InputError(f'{self.place}: "{tag}" has two {side} bounds')
        if len(found) == 2 and found["lower"] > found["upper"]:
            raise InputError(f'{self.place}: the lower bound of "{tag}" is above the upper')
        return found

    def unread(self) -> set[str]:
        """The tags of the children that were not read, and are not simply zero."""
        children = (child for child in self.element if child.tag not in self._read)
        return {c.tag for c in children if not re.fullmatch(r"[-+]?[0.]+", c.get("value", ""))}

    def _values(self, tag: str, scales: Scales) -> list[tuple[Element, float]]:
        self._read.add(tag)
        values = []
        for child in self.element.findall(tag):
            if (unit := child.get("unit", "")) not in scales:
                known = ", ".join(scales) or "none"
                cause = f'"{tag}" has the unit {quoted(unit)}; known units: {known}'
                raise InputError(f"{self.place}: {cause}")
            factor, offset = scales[unit]
            values.append((child, self._number(child.get("value", ""), tag) * factor + offset))
        return values

    def _number(self, text: str, name: str) -> float:
        """Beyond our largest magnitude a number only ever means "no limit"."""
        if len(text) > 100 or not _NUMBER.fullmatch(text):
            hint = "; XML numbers have a decimal point and no separators" if "," in text else ""
            raise InputError(f'{self.place}: "{name}" is {quoted(text)}, not a number{hint}')
        return max(-MAX_MAGNITUDE, min(float(text), MAX_MAGNITUDE))
