"""Values by field and id, as requests, forecasts and readings give them."""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

from pydantic import BaseModel

from service_kit.documents import quoted
from service_kit.errors import InputError
from service_kit.words import listed

Values = dict[str, dict[str, Any]]
Entry = tuple[str, str, Any]
"""A field, an id and its value."""

_MOST_NAMED = 8  # what one sentence can hold


def entries(values: Values) -> Iterator[Entry]:
    for field, by_id in values.items():
        for name, value in by_id.items():
            yield field, name, value


def gather(found: Iterable[Entry]) -> Values:
    """Of two entries for one field and id, the later one counts."""
    values: Values = {}
    for field, name, value in found:
        values.setdefault(field, {})[name] = value
    return values


def overlay(*layers: Values) -> Values:
    return gather(entry for layer in layers for entry in entries(layer))


def without(values: Values, others: Values) -> Values:
    """The values for which `others` has none."""
    return gather(entry for entry in entries(values) if entry[1] not in others.get(entry[0], ()))


def by_id(body: dict[str, Any]) -> Values:
    """The fields of a body that hold values by id."""
    return {field: value for field, value in body.items() if isinstance(value, dict)}


def in_case(case: BaseModel, field: str) -> dict[str, Any]:
    """The value of `field` in each of the case's elements that has such a field."""
    lists = [items for _, items in case if isinstance(items, list) and items]
    holders = [items for items in lists if field in getattr(type(items[0]), "model_fields", ())]
    return {item.id: getattr(item, field) for items in holders for item in items}


def unedited(values: Values, then: BaseModel, now: BaseModel) -> Values:
    """The values whose place in the case is as it was. An edit is newer than what was carried."""
    places = {field: (in_case(then, field), in_case(now, field)) for field in values}
    return gather(
        (field, name, value)
        for field, name, value in entries(values)
        if name in places[field][1] and places[field][0].get(name) == places[field][1][name]
    )


def usable(values: Values, check: Callable[[Values], object]) -> tuple[Values, list[str]]:
    """The values that `check` accepts, and a note on each of the others."""

    def sift(some: list[Entry]) -> tuple[list[Entry], list[str]]:
        try:
            if some:
                check(gather(some))
            return some, []
        except InputError as error:
            if len(some) == 1:
                cause = str(error).splitlines()[0].partition(": ")[2].removesuffix(".")
                cause = cause.rpartition("): ")[2]  # without the element's place in the case
                return [], [f"Set aside {listing(gather(some))}: {cause}"]
        left, right = sift(some[: len(some) // 2]), sift(some[len(some) // 2 :])
        return left[0] + right[0], left[1] + right[1]

    kept, notes = sift(list(entries(values)))
    return gather(kept), notes


def known(values: Values, ids: Callable[[str], Collection[str]]) -> tuple[Values, list[str]]:
    """The values for elements that the case has, and a note on the others."""
    there = {field: ids(field) for field in values}
    kept = gather(entry for entry in entries(values) if entry[1] in there[entry[0]])
    gone = without(values, kept)
    return kept, [f"Set aside {listing(gone)}, which the case does not have"] if gone else []


def few(names: Collection[str]) -> str:
    return listed(map(quoted, names), _MOST_NAMED)


def listing(values: Values) -> str:
    """``output_mw of "G1", "G2"; ratio of "K1"``."""
    return "; ".join(f"{field} of {few(names)}" for field, names in values.items())
