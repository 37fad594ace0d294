"""Which declarations of one condition hold at a time, whatever order they came in."""

from datetime import UTC, datetime, timedelta

from pydantic import BaseModel

ALWAYS = datetime.min.replace(tzinfo=UTC)

# How far back a late window still finds the conditions of its own time. No window is longer.
_MEMORY = timedelta(days=1)


class Declaration(BaseModel, frozen=True):
    """These elements are in the condition, from `start` on."""

    ids: list[str]
    start: datetime = ALWAYS
    at_once: bool = False
    """Whether its elements count for earlier windows too."""
    is_whole: bool = True
    """Whether it ends the condition of the elements that it leaves out."""


def holding(history: list[Declaration], instant: datetime) -> list[Declaration]:
    """`history` is in order of arrival.

    To end a declaration, another must both arrive later and be for no earlier a window. Where
    the two orders disagree, the condition stays.
    """
    held: list[Declaration] = []
    for new in history:
        has_begun = new.start <= instant
        if has_begun and new.is_whole:
            held = [old for old in held if old.start > new.start]
        if has_begun or new.at_once:
            held.append(new)
    return held


def declared(history: list[Declaration], instant: datetime) -> set[str]:
    return {name for item in holding(history, instant) for name in item.ids}


def extended(history: list[Declaration], new: Declaration, now: datetime) -> list[Declaration]:
    """The history with a new declaration, and without those that were ended long before it."""
    history = [*history, new]
    if new.start == ALWAYS:
        return [new] if new.is_whole else history
    horizon = min(new.start, now) - _MEMORY
    held = holding(history, horizon)
    return [item for item in history if item.start > horizon or item in held]


def withdrawn(history: list[Declaration], start: datetime) -> list[Declaration]:
    """The history without a window. What that window declared at once has happened, and stays."""
    return [
        Declaration(ids=item.ids, is_whole=False) if item.start == start else item
        for item in history
        if item.start != start or item.at_once
    ]
