"""What an import assumed, approximated or ignored."""

from collections.abc import Iterable, Iterator

from service_kit import words
from service_kit.documents import quoted


class Notes:
    """One sentence for each kind of thing, which ends with the elements that it concerns."""

    def __init__(self) -> None:
        self._names: dict[str, list[str]] = {}
        self._warnings: set[str] = set()

    def add(self, sentence: str, *names: str) -> None:
        """`sentence` has no full stop."""
        self._names.setdefault(sentence, []).extend(names)

    def add_if_any(self, sentence: str, names: Iterable[str]) -> None:
        for name in names:
            self.add(sentence, name)

    def warn(self, sentence: str, *names: str) -> None:
        """A note that may be why an import fails, and so is shown with the error too."""
        self._warnings.add(sentence)
        self.add(sentence, *names)

    def warnings(self) -> list[str]:
        return [self._text(sentence) for sentence in self._names if sentence in self._warnings]

    def __iter__(self) -> Iterator[str]:
        return map(self._text, self._names)

    def _text(self, sentence: str) -> str:
        names = self._names[sentence]
        return f"{sentence}: {listed(names)}." if names else f"{sentence}."


def listed(names: Iterable[str], most: int = 8) -> str:
    """``a, b and 3 more``, safe to print."""
    return words.listed((quoted(name)[1:].removesuffix('"') for name in names), most)
