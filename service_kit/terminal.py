"""Tables and sentences for the terminal. Users' text is never read as markup."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def console(*, stderr: bool = False) -> Console:
    result = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not result.is_terminal:
        result.width = 240  # a pipe has no edge to squeeze tables against
    return result


def say(sentence: str, *, stderr: bool = False) -> None:
    console(stderr=stderr).print(sentence, soft_wrap=True)


def show_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table whose first column is a label; columns that do not fit go in a next one."""
    screen = console()
    lines = [list(header), *map(list, rows)]
    widths = [max(map(len, column)) + 1 for column in zip(*lines, strict=True)]
    pages: list[list[int]] = [[0]]
    for column in range(1, len(header)):
        used = sum(widths[shown] for shown in pages[-1])
        if len(pages[-1]) > 1 and used + widths[column] > screen.width:
            pages.append([0])
        pages[-1].append(column)
    screen.print(f"\n{title}", style="bold", soft_wrap=True)
    for page in pages:
        table = Table(box=box.SIMPLE_HEAD, padding=0, show_edge=False)
        for column in page:
            table.add_column(header[column], justify="right" if column else "left", overflow="fold")
        for line in lines[1:]:
            table.add_row(*(line[column] for column in page))
        screen.print(table)


@contextmanager
def progress(doing: str, logger_name: str) -> Iterator[None]:
    """On a terminal's standard error, a spinner with that logger's latest message."""
    screen, logger = console(stderr=True), logging.getLogger(logger_name)

    class Update(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            status.update(Text(f"{doing}: {record.getMessage()}"))

    handler, level = Update(), logger.level
    with screen.status(Text(doing)) as status:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
        try:
            yield
        finally:
            logger.removeHandler(handler)
            logger.setLevel(level)
