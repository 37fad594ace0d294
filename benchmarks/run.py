"""``make bench``: every speed target as a ratio in one run, written to docs/performance.md."""

import json
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import eps_service
import ngs_service
from benchmarks import dispatch
from benchmarks.docs_table import PUBLIC, markdown, publish
from benchmarks.gaslib135 import gaslib135_case
from benchmarks.networks import meshed_case
from benchmarks.timing import best_of
from benchmarks.yardstick import NumPyNetwork
from iegs_study.baselines.consensus import admm
from iegs_study.baselines.joint import centralized
from iegs_study.system import WINDOW_START, load_system
from ngs_service import GasCase, Region
from ngs_service.physics import warm_up
from ngs_service.physics.network import Network
from ngs_service.region.certified.problem import Problem
from ngs_service.region.certified.subproblem import examine
from ngs_service.region.workers import available_cores, open_workers
from service_kit.files import write_json
from tests.gas.checks import rooms

BIN = Path(sys.executable).parent
REFERENCE_WIDTH = {"e39-n20": 0.410, "e118-n40": 0.829}
GROWTH_NODES = (100, 200)  # these have no target; they show how time and memory grow
Row = list[object]


def at_most(work: str, ours_s: float, baseline: str, baseline_s: float, target: float) -> Row:
    ratio = ours_s / baseline_s
    verdict = f"≤ {target:g}×", "met" if ratio <= target else "**missed**"
    return [work, f"{ours_s:.2f}", baseline, f"{baseline_s:.2f}", f"{ratio:.2f}×", *verdict]


def faster(work: str, ours_s: float, baseline: str, baseline_s: float, target: float) -> Row:
    ratio = baseline_s / ours_s
    verdict = f"≥ {target:g}× faster", "met" if ratio >= target else "**missed**"
    return [work, f"{ours_s:.2f}", baseline, f"{baseline_s:.2f}", f"{ratio:.1f}× faster", *verdict]


def confirm(case: GasCase, region: Region, least_width: float = 0, least_leaks: int = 0) -> int:
    """Stop unless it is certified, wide enough, and its binding leaks pass the plain simulator."""
    leaks = {item.leak for item in region.binding}
    binding = region.model_copy(update={"plans": [p for p in region.plans if p.leak in leaks]})
    is_safe = all(room.min() > -1e-6 for room in rooms(case.to_data(), binding, count=0))
    if region.status != "certified" or not is_safe or region.mean_width < 0.99 * least_width:
        raise SystemExit(f"{case.name}: {region.status}, safe {is_safe}, width {region.mean_width}")
    if len(leaks) < least_leaks:
        raise SystemExit(f"{case.name}: only {len(leaks)} leaks bind")
    return len(leaks)


def region_against_plain() -> tuple[float, float]:
    case = ngs_service.load_case("e118-n40")
    region, plain = ngs_service.assess(case), NumPyNetwork(case.to_data(), cell_m=1000)
    confirm(case, region, REFERENCE_WIDTH["e118-n40"])
    corners = np.transpose([(unit.max_kg_s, unit.min_kg_s) for unit in region.units], (1, 2, 0))
    leaks = [plan.leak for plan in region.plans for _ in corners]
    draw, start = np.tile(plain.draws(corners), (len(region.plans), 1, 1)), plain.steady()
    controls = np.tile(plain.present, (len(leaks), plain.steps, 1))
    ours_s, plain_s = best_of(
        5, lambda: ngs_service.assess(case), lambda: plain.run(draw, controls, leaks, start)
    )
    return ours_s, plain_s


def window_against_baselines() -> Iterator[Row]:
    system = load_system("e39-n20")
    confirm(system.gas, ngs_service.assess(system.gas), REFERENCE_WIDTH["e39-n20"])

    def window() -> None:
        eps_service.dispatch(system.power, ngs_service.assess(system.gas).message(WINDOW_START))

    for name, method in (("Centralized, by IPOPT", centralized), ("ADMM", admm)):
        ours_s, theirs_s = best_of(3, window, lambda method=method: method(system))
        yield faster("One window of e39-n20, both sides", ours_s, name, theirs_s, 20)


def assess_alone(case: GasCase, folder: Path) -> tuple[Region, float]:
    """The region, and the peak memory in GB of a process that does nothing else."""
    write_json(file := folder / "gas.json", case.to_data())
    with (folder / "region.json").open("w+") as out:
        child = subprocess.Popen([BIN / "ngs", "assess", file, "--json"], stdout=out)
        usage = os.wait4(child.pid, 0)[2]
        out.seek(0)
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Region.model_validate(json.load(out)), peak_bytes / 1e9


def two_workers(case: GasCase) -> Row:
    problem, found = Problem(Network(case)), {}

    def subproblems(count: int) -> None:
        with open_workers(count) as workers:
            found[count] = examine(problem, problem.staying_put(), workers).room

    two_s, one_s = best_of(3, lambda: subproblems(2), lambda: subproblems(1))
    if not np.array_equal(found[1], found[2]):
        raise SystemExit("two workers give another result than one")
    return faster("Its subproblems, one round, 2 workers", two_s, "1 worker", one_s, 1.6)


def command(*words: object, **variables: str) -> Callable[[], object]:
    options = {"check": True, "capture_output": True, "env": os.environ | variables}
    return lambda: subprocess.run(list(map(str, words)), **options)


def main(folder: Path) -> None:
    warm_up()
    small_s, plain_s = region_against_plain()
    rows = [at_most("The region of e118-n40", small_s, "One pass, plain NumPy", plain_s, 2)]
    rows += window_against_baselines()

    sizes, cases = [], [meshed_case(nodes) for nodes in (*GROWTH_NODES, 400)]
    cases += [gaslib135_case(PUBLIC / "gaslib")] if PUBLIC.is_dir() else []
    for case in cases:
        region, peak_gb = assess_alone(case, folder)
        leaks = confirm(case, region, least_leaks=0 if len(case.nodes) in GROWTH_NODES else 5)
        sizes.append([case.name, len(case.nodes), len(region.plans), len(case.gas_units), leaks])
        sizes[-1] += [
            f"{region.mean_width:.3f}",
            region.iterations,
            f"{region.seconds:.1f}",
            f"{peak_gb:.2f}",
        ]
        if len(case.nodes) == 400:
            rows.append(
                at_most("The region of 400 nodes", region.seconds, "e118-n40", small_s, 200)
            )
            rows.append(["Its peak memory", f"{peak_gb:.2f} GB", "", "", "", "< 2 GB"])
            rows[-1].append("met" if peak_gb < 2 else "**missed**")
            rows.append(two_workers(case))

    if PUBLIC.is_dir():
        ours_s, theirs_s, remark = dispatch.against_pypsa()
        rows.append(
            at_most(
                f"Robust dispatch of case1354 ({remark})",
                ours_s,
                "PyPSA, no wind errors",
                theirs_s,
                1,
            )
        )
        ours_s, theirs_s, _ = dispatch.thousand_paths()
        rows.append(at_most("The same with 1,000 paths", ours_s, "100 paths", theirs_s, 3))
    for name in ("ngs", "eps"):
        ours_s, numpy_s = best_of(
            9, command(BIN / name, "--help"), command(sys.executable, "-c", "import numpy")
        )
        rows.append(at_most(f"`{name} --help`", ours_s, "`import numpy`", numpy_s, 3))

    assess = (BIN / "ngs", "assess", "e118-n40")
    (first_s,) = best_of(1, command(*assess, NUMBA_CACHE_DIR=str(folder)))
    cached_s, demo_s = best_of(2, command(*assess), command(BIN / "iegs", "demo", "e118-n40"))
    starts = [
        ["`ngs assess e118-n40`, the first time after installing", f"{first_s:.1f}"],
        ["The same, from then on", f"{cached_s:.1f}"],
        ["`iegs demo e118-n40`: start both services, one window, stop", f"{demo_s:.1f}"],
    ]

    machine = f"{available_cores()} cores, {platform.machine()}, Python {platform.python_version()}"
    header = ["Work", "Seconds", "Baseline", "Seconds", "Ratio", "Target", ""]
    publish("performance.md", "targets", f"{markdown(header, rows)}\n\nMeasured on {machine}.")
    header = ["Network", "Nodes", "Conditions", "Gas units", "Leaks that bind", "Mean width"]
    publish("performance.md", "sizes", markdown([*header, "Rounds", "Seconds", "Peak GB"], sizes))
    publish(
        "performance.md",
        "starts",
        markdown(["From a new process to its result", "Seconds"], starts),
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
