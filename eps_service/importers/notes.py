"""What an import assumed, approximated or ignored."""

from collections import defaultdict

_NAMES_SHOWN = 6


class Notes:
    """One sentence for each kind of thing, with the elements that it concerns."""

    def __init__(self) -> None:
        self._names: dict[str, list[str]] = defaultdict(list)

    def add(self, sentence: str, *names: str) -> None:
        self._names[sentence] += names

    def sentences(self) -> list[str]:
        return [f"{start}{_listed(names)}." for start, names in self._names.items()]


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return f": {', '.join(names[:_NAMES_SHOWN])}{more}" if names else ""
