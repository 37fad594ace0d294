"""``make bench``: the speed targets as ratios in one run, written to docs/performance.md."""

import logging
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import eps_service
import ngs_service
from benchmarks import dispatch, regions, simulator
from benchmarks.docs_table import PUBLIC, markdown, publish
from benchmarks.public_networks import gaslib582
from benchmarks.timing import best_of
from benchmarks.verdicts import HEADER, Row, at_most, faster, verdict
from iegs_study.baselines.consensus import admm
from iegs_study.baselines.joint import centralized
from iegs_study.system import WINDOW_START, load_system
from ngs_service.region.workers import available_cores

BIN = Path(sys.executable).parent


def window_against_baselines() -> Iterator[Row]:
    system = load_system("e39-n20").with_leak_position("midpoint")

    def window() -> None:
        eps_service.dispatch(system.power, ngs_service.assess(system.gas).message(WINDOW_START))

    for name, method in (("Centralized, by IPOPT", centralized), ("ADMM", admm)):
        ours_s, theirs_s = best_of(2, window, lambda method=method: method(system))
        yield faster("One window of e39-n20, midpoint holes", ours_s, name, theirs_s, 20)


def with_public_data() -> Iterator[Row]:
    started = time.monotonic()
    gaslib582(PUBLIC)
    import_s = time.monotonic() - started
    yield ["Importing GasLib-582", f"{import_s:.3g}", "", "", "", "< 60 s", verdict(import_s < 60)]
    for work, devices in (("Robust dispatch of case1354", False), ("With every device", True)):
        ours_s, theirs_s, remark = dispatch.against_pypsa(devices=devices)
        yield at_most(f"{work} ({remark})", ours_s, "PyPSA, no wind errors", theirs_s, 1)
    ours_s, theirs_s, _ = dispatch.thousand_paths()
    yield at_most("With 1,000 wind paths", ours_s, "100 paths", theirs_s, 3)


def command(*words: object) -> Callable[[], object]:
    return lambda: subprocess.run(list(map(str, words)), check=True, capture_output=True)


def starting_up() -> Iterator[Row]:
    for name in ("ngs", "eps"):
        works = command(BIN / name, "--help"), command(sys.executable, "-c", "import numpy")
        ours_s, numpy_s = best_of(9, *works)
        yield at_most(f"`{name} --help`", ours_s, "`import numpy`", numpy_s, 3)


def main() -> None:
    logging.disable(logging.INFO)  # PyPSA turns it on for every logger
    rows = [*simulator.rows(), *window_against_baselines(), *starting_up()]
    rows += with_public_data() if PUBLIC.is_dir() else []
    print(markdown(HEADER, rows), flush=True)
    rows = regions.measure() + rows
    machine = f"{available_cores()} cores, {platform.machine()}, Python {platform.python_version()}"
    publish("performance.md", "targets", f"{markdown(HEADER, rows)}\n\nMeasured on {machine}.")


if __name__ == "__main__":
    main()
