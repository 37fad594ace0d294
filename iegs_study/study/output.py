"""A study's files: a CSV per table, a PNG per figure, and the report that holds them all."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from iegs_study.report.page import write_page
from iegs_study.report.picture import Picture
from iegs_study.report.table import Table
from iegs_study.study.figures import figures
from iegs_study.study.findings import Findings
from iegs_study.study.settings import LeakPosition, Settings
from iegs_study.study.tables import tables
from ngs_service.physics.network import Network
from ngs_service.region.paper.scope import ignored_settings
from ngs_service.region.workers import available_cores
from service_kit.csv_files import write_tables
from service_kit.files import write_bytes
from service_kit.terminal import say, show_table


class Output:
    def __init__(self, folder: Path, study: Sequence[Findings], settings: Settings) -> None:
        self._folder, self._study = folder, study
        self._page = folder / "report.html"
        self._preface = list(_preface(study, settings))
        self._pictures: dict[str, dict[str, Picture]] = {}

    def write(self, *, is_complete: bool) -> None:
        write_tables(self._folder, {name: t.csv_rows for name, t in tables(self._study).items()})
        for found in self._study:
            if not self._pictures.get(found.system.name):
                self._pictures[found.system.name] = drawn = figures(found)
                for name, picture in drawn.items():
                    write_bytes(self._folder / f"{name}.png", picture.png)
        pictures = [picture for drawn in self._pictures.values() for picture in drawn.values()]
        title = "Case study" if is_complete else "Case study, not finished"
        write_page(self._page, title, self._preface, [*self._tables_shown(), *pictures])

    def show(self) -> None:
        for table in self._tables_shown():
            show_table(table.title, [column.title for column in table.columns], table.texts)
        say(f"\nThe report is {self._page}")

    def _tables_shown(self) -> list[Table]:
        return [table.without_blank_columns() for table in tables(self._study).values()]


def _preface(study: Sequence[Findings], settings: Settings) -> Iterator[str]:
    yield (
        "Ways to dispatch a power grid whose gas supply may leak, compared as in Zhao, Li, Zhang,"
        " Bai and Su, “Stochastic Real-Time Economic Dispatch for Integrated Electric and Gas"
        " Systems Considering Uncertainty Propagation and Pipeline Leakage”. The traditional"
        " dispatch ignores gas. The centralized one sees both networks. ADMM negotiates. LRTED"
        " keeps within bounds that the gas side sends once: from our certified region, or from"
        " the paper's linear one, whose friction is linearised at the average flow velocity or at"
        " that of the window's start. With margins, each plant has told the gas side its output,"
        " margin and ramp in the traditional dispatch."
    )
    workers = "a Dask cluster" if settings.cluster else settings.workers or available_cores()
    holes = {
        LeakPosition.midpoint: "at each pipe's midpoint, as in the paper",
        LeakPosition.anywhere: "anywhere in a pipe, and tested at its ends and its midpoint",
    }
    yield f"Holes are {holes[settings.leak_position]}, whatever a case says."
    yield (
        f"Test paths: {settings.paths}, with seed {settings.seed}."
        f" Load conditions: {settings.load_conditions}. Runs of each: {settings.repeats}."
        f" Time limit: {settings.time_limit_s:g} s. Workers: {workers}."
    )
    for found in study:
        if ignored := ignored_settings(Network(found.system.gas)):
            yield (
                f"{found.system.name} sets {', '.join(ignored)}, which the paper's method"
                " ignores. The baselines and the test take each event to begin at the window's"
                " start and to be answered at once, and the loads to be as forecast."
            )
