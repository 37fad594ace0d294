"""Reading users' files however they were saved, and writing ours without losing theirs."""

import codecs
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from service_kit.errors import InputError

MAX_FILE_BYTES = 64 * 2**20
MAX_JSON_DEPTH = 32

_LAST_RESORT = "cp1252"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# ß before a closing quote is Windows-1252 far more often than it is UTF-8, so DF is left out.
_UTF_8_LETTER = re.compile(rb"[\xc2-\xde][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2}")
# Western words have few accents in a row, and ASCII letters beside them. 83 starts a katakana.
_FOREIGN_WORD = re.compile(
    rb"[\x80-\xff]{4,}|(?<![A-Za-z])[\x80-\xff]{3}(?![A-Za-z])|(?:\x83[\x40-\x96]){2,}"
)


def read_text(path: str | Path) -> str:
    """A file's text, with newlines as ``\\n``."""
    try:
        with open(path, "rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return decode_text(raw, str(path))


def decode_text(raw: bytes, source: str) -> str:
    """Decode by the byte-order mark, else as UTF-16, UTF-8, what XML declares, or Windows-1252."""
    for encoding in _likely_encodings(raw):
        if encoding == _LAST_RESORT:
            _refuse_unless_western(raw, source)
        try:
            text = raw.decode(encoding)
        except (UnicodeError, LookupError):
            continue
        if "\0" not in text:
            return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").removesuffix("\x1a")
    if raw.startswith(codecs.BOM_UTF8):
        _refuse_unless_western(raw, source)
    raise InputError(f"{source}: is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8")


def _refuse_unless_western(raw: bytes, source: str) -> None:
    """Nearly any bytes pass for Windows-1252, so look for signs that it would garble them."""

    def place(offset: int) -> str:
        return f"{source}: line {len(raw[: offset + 1].splitlines())}"

    if b"\0" in raw:
        return  # not text at all
    try:
        raw.decode()
    except UnicodeDecodeError as error:
        letters = len(_UTF_8_LETTER.findall(raw))
        strays = len(raw) - len(raw.decode(errors="ignore").encode())
        if letters >= strays:  # other code pages form some UTF-8 by chance
            cause = f"has the byte {raw[error.start]:#x}, which is not UTF-8 as the rest is"
            raise InputError(f"{place(error.start)}: {cause}. Retype that character") from None
        signs = (word for word in _FOREIGN_WORD.finditer(raw) if len(set(word[0])) > 2)
        if sign := next(signs, None) or _UTF_8_LETTER.search(raw):
            cause = "is in a code page other than Windows-1252, or the file mixes two"
            raise InputError(f"{place(sign.start())}: {cause}. Save it as UTF-8") from None


def _likely_encodings(raw: bytes) -> list[str]:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return [encoding]
    if b"\0" in raw[:2]:
        return ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    declared = re.match(rb"""\s*<\?xml[^>]{0,80}encoding=["']([\w-]{1,40})""", raw[:200])
    return ["utf-8", *([declared[1].decode()] if declared else []), _LAST_RESORT]


def read_json(path: str | Path) -> Any:
    return parse_json(read_text(path), str(path))


def parse_json(text: str, source: str) -> Any:
    """Parse JSON, refusing repeated keys (one would be lost) and deep nesting."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in pairs:
            if key in fields:
                raise InputError(f"{source}: {json.dumps(key)} is given twice in one object")
            fields[key] = value
        return fields

    if not text.strip():
        raise InputError(f"{source}: is empty")
    too_deep = InputError(f"{source}: is nested deeper than the limit of {MAX_JSON_DEPTH} levels")
    try:
        data = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{source}: {where}: is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise too_deep from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{source}: holds a number with too many digits") from None
    level = [data]
    for _ in range(MAX_JSON_DEPTH + 1):
        level = [child for item in level for child in _containers_in(item)]
    if level:
        raise too_deep
    return data


def _containers_in(item: Any) -> list[Any]:
    children = item.values() if isinstance(item, dict) else item if isinstance(item, list) else ()
    return [child for child in children if isinstance(child, dict | list)]


def write_text(path: str | Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: str | Path, content: bytes) -> None:
    """Write a whole file or none of it, so that a failure leaves the old one intact."""
    path = Path(path)
    try:
        if path.exists() and not path.is_file():  # a pipe or device cannot be replaced
            path.write_bytes(content)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def make_folder(path: Path) -> None:
    """For long work, so that it fails before it starts if its results have nowhere to go."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be made a folder: {error.strerror}") from None


def write_json(path: str | Path, data: Mapping[str, Any]) -> None:
    """Write JSON for people to edit: one line per field, or per element of a list of objects."""

    def line(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def field(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n" + ",\n".join(f"    {line(item)}" for item in value) + "\n  ]"
        return line(value)

    fields = ",\n".join(f"  {line(key)}: {field(value)}" for key, value in data.items())
    write_text(path, f"{{\n{fields}\n}}\n")
