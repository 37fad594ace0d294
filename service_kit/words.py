"""Wording that messages share."""

from collections.abc import Iterable


def listed(names: Iterable[str], most: int) -> str:
    """``A, B and 3 more``."""
    names = list(names)
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")
