"""A RAW file's records by section, as the format orders them.

PowerIO knows a section only by the comment that ends it, which the format leaves optional, and
it reads a file that breaks off as a smaller grid. So the sections are found and labelled here.
"""

import re
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from service_kit.documents import quoted
from service_kit.errors import InputError
from service_kit.files import read_text

VERSIONS = (32, 33, 34, 35)
# In order, each with the words that programs use for it in the comment that ends it.
_SECTIONS = {
    "SYSTEM-WIDE": "SYSTEM.WIDE",
    "BUS": "BUS DATA",
    "LOAD": "LOAD",
    "FIXED SHUNT": "FIXED",
    "GENERATOR": "GENERATOR",
    "BRANCH": "BRANCH|NON.?TRANSFORMER",
    "SYSTEM SWITCHING DEVICE": "SYSTEM SWITCHING",
    "TRANSFORMER": "TRANSFORMER (BRANCH )?DATA",
    "AREA": "AREA",
    "TWO-TERMINAL DC": "TWO.TERMINAL",
    "VSC DC LINE": "VSC|VOLTAGE SOURCE",
    "IMPEDANCE CORRECTION": "(TRANSFORMER )?IMPEDANCE",
    "MULTI-TERMINAL DC": "MULTI.TERMINAL",
    "MULTI-SECTION LINE": "MULTI.SECTION",
    "ZONE": "ZONE",
    "INTER-AREA TRANSFER": "INTER.AREA",
    "OWNER": "OWNER",
    "FACTS DEVICE": "FACTS",
    "SWITCHED SHUNT": "SWITCHED SHUNT",
    "GNE": "GNE",
    "INDUCTION MACHINE": "INDUCTION",
}
_SINCE_34 = ("SYSTEM-WIDE", "SYSTEM SWITCHING DEVICE")
_END = re.compile(r"\s*0[\s,]*(/.*)?")
_FIELD = re.compile(r"""\s*('[^']*'|"[^"]*"|[^\s,/]*)\s*(,|/.*|)""")


@dataclass(frozen=True)
class Record:
    place: str
    text: str

    @property
    def fields(self) -> list[str]:
        """Commas or spaces part them, and a slash starts a comment."""
        return [found[1].strip("'\" ") for found in _FIELD.finditer(self.text) if found[0]]

    def number(self, index: int, name: str) -> float:
        text = "".join(self.fields[index : index + 1])
        if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", text, re.ASCII):
            cause = f"is {quoted(text)}, which is not a number" if text else "is missing"
            raise InputError(f"{self.place}: {name} {cause}")
        return float(text)


class RawFile:
    def __init__(self, path: Path) -> None:
        records = [
            Record(f"{path}: line {number}", text)
            for number, text in enumerate(read_text(path).split("\n"), 1)
            if not text.lstrip().startswith("@!")
        ]
        while records and not records[0].text.strip():
            del records[0]
        if not records:
            raise InputError(f"{path}: is empty")
        self._header = records[0]
        self._names = _section_names(self._header)
        self.sections: dict[str, list[Record]] = {name: [] for name in _SECTIONS}
        self.rest: list[Record] = []
        """The substations' own switchgear, which follows the sections from version 34."""
        if not self._split([record for record in records[3:] if record.text.strip()]):
            raise InputError(f"{path}: breaks off before the end of its transformer data")

    def labelled_text(self) -> str:
        lines = [self._header.text, "", ""]
        for name, following in zip_longest(self._names, self._names[1:]):
            texts = [record.text for record in self.sections[name]]
            if name == "BRANCH":  # a minus sign on the second bus only marks the metered end
                texts = [re.sub(r"^(\s*\d+[\s,]+)-", r"\1", text) for text in texts]
            begin = f", BEGIN {following} DATA" if following else ""
            lines += [*texts, f"0 / END OF {name} DATA{begin}"]
        return "\n".join([*lines, "Q", ""])

    def _split(self, records: list[Record]) -> bool:
        """Whether the file is whole: it ends with "Q", or at least after its transformers."""
        left, pending = list(self._names), list[Record]()
        if left[0] == "SYSTEM-WIDE" and records and re.match(r"\s*[1-9]", records[0].text):
            del left[0]
        for record in records:
            if record.text.split("/")[0].strip().upper() == "Q":
                if left:
                    self.sections[left[0]] = pending
                return True
            if not left:
                self.rest += [] if _END.fullmatch(record.text) else [record]
            elif _END.fullmatch(record.text):
                said = (n for n in left if re.search(f"END OF ({_SECTIONS[n]})", record.text, re.I))
                name = next(said, left[0])
                self.sections[name], pending = pending, []
                del left[: left.index(name) + 1]
            else:
                pending.append(record)
        return "TRANSFORMER" not in left and not pending


def _section_names(header: Record) -> list[str]:
    if header.number(0, "IC, the first field of a RAW file,") != 0:
        raise InputError(f"{header.place}: IC is not 0, so this holds changes to another case")
    if (version := header.number(2, "REV, the format's version,")) not in VERSIONS:
        cause = f"REV is {version:g}, but only versions {VERSIONS[0]} to {VERSIONS[-1]} are read"
        raise InputError(f"{header.place}: {cause}")
    return [name for name in _SECTIONS if version >= 34 or name not in _SINCE_34]
