"""What an import assumed, approximated or ignored."""

from collections import defaultdict

from service_kit.words import listed

_NAMES_SHOWN = 6


class Notes:
    """One sentence for each kind of thing, with the elements that it concerns."""

    def __init__(self) -> None:
        self._names: dict[str, list[str]] = defaultdict(list)

    def add(self, sentence: str, *names: str) -> None:
        self._names[sentence] += names

    def sentences(self) -> list[str]:
        return [
            f"{start}: {listed(names, _NAMES_SHOWN)}." if names else f"{start}."
            for start, names in self._names.items()
        ]
