"""Wording that messages share."""

from collections.abc import Iterable


def listed(names: Iterable[str], most: int = 8, *, last: str = ", ") -> str:
    """``A, B and 3 more``. If all are shown, `last` comes before the last."""
    names = list(names)
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    return last.join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
