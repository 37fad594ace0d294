"""Reading MATLAB data files as text. Nothing in them is ever run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from service_kit.documents import quoted
from service_kit.errors import InputError
from service_kit.files import read_text
from service_kit.matlab_arithmetic import evaluate

_TOKEN = re.compile(
    r"""(?P<comment>[%\#].*)
      | (?P<continued>\.\.\..*\n?)
      | (?P<text>(?<![\w)\]}.'])'(?:[^'\n]|'')*+' | "(?:[^"\n]|"")*+")
      | (?P<open>[\[{(]) | (?P<close>[\]})]) | (?P<end>[;\n]) | (?P<comma>,)
      | (?P<code>(?:[^%\#'"\[\]{}();\n,.] | \.(?!\.\.))++ | ['"])""",
    re.VERBOSE,
)
_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)([eEdD][-+]?\d+)?|[Ii]nf|NaN|nan)", re.ASCII)
_TARGET = re.compile(r"\s*([A-Za-z][\w.]*)\s*=(?!=)(.*)", re.DOTALL)

_Token = tuple[str, str, int]  # kind, text, line


@dataclass(frozen=True)
class Table:
    """A matrix or a cell array. Its rows may differ in length."""

    rows: list[list[float | str]]
    lines: list[int]
    """Each row's line in the file."""


@dataclass(frozen=True)
class Statement:
    """One statement. `name` and `value` are set where it is ``name = literal``."""

    line: int
    text: str
    """The code without comments; of a table, only its start."""
    name: str | None = None
    """Such as ``data.pipe``."""
    value: float | str | Table | None = None
    comments: list[str] = field(default_factory=list)
    """The comment lines since the last statement, which often name a table's columns."""


def read_statements(path: str | Path) -> list[Statement]:
    """A file's statements, without its ``function`` line and that function's ``end``."""
    statements = list(_statements(read_text(path), str(path)))
    if statements and re.match(r"function\b", statements[0].text):
        del statements[0]
        blocks = sum(bool(re.match(r"(if|for|while)\b", s.text)) for s in statements)
        ends = sum(s.text in ("end", "endfunction") for s in statements)
        if ends > blocks and statements[-1].text in ("end", "endfunction"):
            del statements[-1]
    while statements and statements[-1].text == "return":
        del statements[-1]
    return statements


def _tokens(text: str) -> Iterator[_Token]:
    line = 1
    for found in _TOKEN.finditer(_without_block_comments(text)):
        kind, token = found.lastgroup or "", found[0]
        yield ("code", " ", line) if kind == "continued" else (kind, token, line)
        line += token.endswith("\n")


def _without_block_comments(text: str) -> str:
    lines, depth = text.split("\n"), 0
    for index, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            depth -= line.strip() == "%}"
            lines[index] = ""
    return "\n".join(lines) + "\n\n"


def _statements(text: str, source: str) -> Iterator[Statement]:
    tokens: list[_Token] = []
    comments: list[str] = []
    opened: list[_Token] = []
    for token in _tokens(text):
        kind, word, line = token
        if kind == "comment":
            if not tokens:
                comments.append(word.lstrip("%#").strip())
        elif kind in ("end", "comma") and not opened:
            if tokens:
                yield _statement(tokens, comments, source)
                tokens, comments = [], []
        elif tokens or word.strip():
            tokens.append(token)
            if kind == "open":
                opened.append(token)
            elif kind == "close" and (not opened or opened.pop()[1] + word not in "[] {} ()"):
                raise InputError(f'{source}: line {line}: "{word}" closes nothing')
    if opened:
        raise InputError(f'{source}: line {opened[0][2]}: "{opened[0][1]}" is never closed')


def _statement(tokens: list[_Token], comments: list[str], source: str) -> Statement:
    line, text = tokens[0][2], "".join(word for _, word, _ in tokens).strip()
    if target := _TARGET.fullmatch(text):
        name, right = target[1], target[2].strip()
        brackets = [i for i, (_, word, _) in enumerate(tokens) if word in ("[", "]", "{", "}")]
        if len(brackets) == 2 and right[0] + right[-1] in ("[]", "{}"):
            table = _table(tokens[brackets[0] + 1 : brackets[1]], source)
            return Statement(line, f"{name} = {right[0]}...{right[-1]}", name, table, comments)
        if any(kind == "text" and word == right for kind, word, _ in tokens):
            return Statement(line, text, name, _unquote(right), comments)
        if (number := _number(right)) is not None:
            return Statement(line, text, name, number, comments)
    return Statement(line, text, comments=comments)


def _table(tokens: list[_Token], source: str) -> Table:
    table = Table([], [])
    row: list[float | str] = []
    code = ""
    for kind, word, line in [*tokens, ("end", "", tokens[-1][2] if tokens else 0)]:
        if kind not in ("text", "end"):
            code += " " if kind == "comma" else word
            continue
        for cell in code.split():
            if (number := _number(cell)) is None:
                raise InputError(f"{source}: line {line}: {quoted(cell)} is not a number")
            row.append(number)
        code = ""
        if kind == "text":
            row.append(_unquote(word))
        elif row:
            table.rows.append(row)
            table.lines.append(line)
            row = []
    return table


def _unquote(word: str) -> str:
    return word[1:-1].replace(word[0] * 2, word[0])


def _number(word: str) -> float | None:
    """A number, or arithmetic on numbers alone, such as ``135/sqrt(3)``."""
    if _NUMBER.fullmatch(word):
        return float(word.lower().replace("d", "e"))
    try:
        value = evaluate(word, {})
    except ValueError:
        return None
    return value.item() if value.size == 1 else None
