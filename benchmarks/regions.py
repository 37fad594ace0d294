"""The time, memory and width of regions, from a built-in case to a national network."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from subprocess import PIPE
from unittest.mock import patch

import numpy as np

from benchmarks.docs_table import PUBLIC, ROOT, markdown, publish
from benchmarks.networks import meshed_case
from benchmarks.public_networks import CASES
from benchmarks.timing import best_of
from benchmarks.verdicts import Row, at_most, judged, verdict
from benchmarks.yardstick import NumPyNetwork
from ngs_service import GasCase, Region, assess, load_case
from service_kit.files import write_json
from tests.gas.checks import rooms

NGS = Path(sys.executable).parent / "ngs"
MOST_GB, MOST_YARDSTICKS = 4, 400
HEADER = ["Network", "Nodes", "Units", "Status", "Leaks that bind", "Mean width", "Rounds"]
HEADER += ["Seconds", "Yardsticks", "Peak GB", "Target", ""]
# A child's peak includes its parent's memory at the fork, so a small process starts the command.
_PEAK = "import os, subprocess as s, sys; child = s.Popen(sys.argv[1:]);"
_PEAK += "print(os.wait4(child.pid, 0)[2].ru_maxrss, file=sys.stderr)"


def yardstick() -> Callable[[], object]:
    """One pass of a plain NumPy simulator over both corners of e118-n40, for each midpoint leak."""
    case = load_case("e118-n40")
    region, plain = assess(case), NumPyNetwork(case.to_data(), cell_m=1000)
    corners = np.transpose([(unit.max_kg_s, unit.min_kg_s) for unit in region.units], (1, 2, 0))
    leaks = [plan.leak for plan in region.plans for _ in corners]
    draw, start = np.tile(plain.draws(corners), (len(region.plans), 1, 1)), plain.steady()
    controls = np.tile(plain.present, (len(leaks), plain.steps, 1))
    return lambda: plain.run(draw, controls, leaks, start)


def confirm(case: GasCase, region: Region) -> None:
    """Stop unless the three leaks that bind most pass the tests' plain simulator."""
    leaks = list(dict.fromkeys(item.leak for item in region.binding))[:3]
    binding = region.model_copy(update={"plans": [p for p in region.plans if p.leak in leaks]})
    if min(room.min() for room in rooms(case.to_data(), binding, count=0, at=(0, 1))) < -1e-6:
        raise SystemExit(f"{case.name}: the plain simulator finds a breach")


def assess_alone(case: GasCase, deadline_s: float) -> tuple[Region, float]:
    """The region, and the peak memory in GB of a process that does nothing else."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as out:
        write_json(file := Path(folder, "gas.json"), case.to_data())
        command = [NGS, "assess", file, "--json", "--workers", "2", "--deadline", str(deadline_s)]
        done = subprocess.run([sys.executable, "-c", _PEAK, *command], stdout=out, stderr=PIPE)
        out.seek(0)
        peak_bytes = int(done.stderr.split()[-1]) * (1 if sys.platform == "darwin" else 1024)
        return Region.model_validate(json.load(out)), peak_bytes / 1e9


def size_row(name: str, case: GasCase, yardstick_s: float, target: float | None) -> Row:
    region, peak_gb = assess_alone(case, MOST_YARDSTICKS * yardstick_s)
    ratio, goal = region.seconds / yardstick_s, ["", ""]
    if name == "GasLib-40":
        goal = ["10 rounds", verdict(region.iterations <= 10 and bool(region.shedding))]
    elif target:
        is_met = ratio <= target and peak_gb < MOST_GB and not region.stopped_early
        goal = [f"{target:g}, {MOST_GB} GB", verdict(is_met)]
    doomed = len({(item.leak, item.outage) for item in region.violations})
    status = region.status + f" under {doomed}" * bool(doomed) + ", stopped" * region.stopped_early
    found = len({item.leak for item in region.binding}), f"{region.mean_width:.3f}"
    cost = region.iterations, f"{region.seconds:.1f}", f"{ratio:.1f}", f"{peak_gb:.2f}"
    row = [name, len(case.nodes), len(region.units), status, *found, *cost, *goal]
    print(*row, flush=True)
    return row


def sizes(yardstick_s: float) -> str:
    networks = [
        (f"Generated, {nodes:,}", partial(meshed_case, nodes), target)
        for nodes, target in ((400, 10), (1000, None), (4000, 200))
    ]
    public = dict.fromkeys(CASES) | {"gaslib582": 30, "gaslib4197": MOST_YARDSTICKS}
    for key, target in public.items() if PUBLIC.is_dir() else ():
        name = key.replace("gaslib", "GasLib-").replace("ng", "NG")
        networks.append((name, partial(CASES[key], PUBLIC), target))
    return markdown(HEADER, [size_row(name, make(), yardstick_s, n) for name, make, n in networks])


def next_window(case: GasCase) -> GasCase:
    """With loads 1% higher, and each output up to 5% off."""
    data, rng = case.to_data(), np.random.default_rng(0)
    for unit in data["gas_units"]:
        output_mw = unit["output_mw"] * rng.uniform(0.95, 1.05)
        unit["output_mw"] = float(np.clip(output_mw, unit["min_mw"], unit["max_mw"]))
    for load in data["loads"]:
        load["flow_kg_s"] = (1.01 * np.array(load["flow_kg_s"])).tolist()
    return GasCase.model_validate(data)


def rows(yardstick_s: float, small_s: float) -> Iterator[Row]:
    yield at_most("The region of e118-n40", small_s, "The yardstick", yardstick_s, 1)
    spur = assess(load_case(ROOT / "tests/data/short-spur.json"))
    found = f"width {spur.mean_width:.3f} in {spur.iterations} rounds"
    is_met = spur.mean_width >= 0.55 and spur.iterations <= 10
    yield [
        "A short spur, held back by surges",
        spur.seconds,
        "",
        "",
        found,
        "0.55 in 10",
        verdict(is_met),
    ]
    case = meshed_case(400)
    confirm(case, region := assess(case, workers=2))
    later = next_window(case)
    warm_s, cold_s = best_of(
        2, lambda: assess(later, workers=2, start_from=region), lambda: assess(later, workers=2)
    )
    yield at_most("400 nodes, from the last window's region", warm_s, "Afresh", cold_s, 0.5)
    with patch("ngs_service.region.certified.problem._LEAK_GROUPS", len(case.pipes)):
        alone = assess(case, workers=2)
    widths = f"width {region.mean_width:.4f} against {alone.mean_width:.4f}"
    is_as_wide = region.mean_width > 0.99 * alone.mean_width
    runs = "400 nodes, with leaks grouped", region.seconds, "A run for each leak", alone.seconds
    yield judged(*runs, widths, "within 1%", is_as_wide)
    for nodes, deadline_s in ((400, 1), (4000, 20)):
        case = meshed_case(nodes)
        started, region = time.monotonic(), assess(case, workers=2, deadline_s=deadline_s)
        work = f"{nodes:,} nodes, with a deadline (width {region.mean_width:.2f})"
        most = round(1 + max(1 / deadline_s, 0.1), 2)
        yield at_most(work, time.monotonic() - started, "The deadline", deadline_s, most)


def measure() -> list[Row]:
    """Publishes the table of sizes, and returns the other rows."""
    case = load_case("e118-n40")
    confirm(case, assess(case))
    small_s, yardstick_s = best_of(5, lambda: assess(case, workers=2), yardstick())
    found = list(rows(yardstick_s, small_s))
    print(*found, sep="\n", flush=True)
    publish("performance.md", "sizes", sizes(yardstick_s))
    return found
