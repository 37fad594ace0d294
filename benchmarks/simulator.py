"""The simulator's speed: real gas, the first start, and one leak against SolMuseum."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.docs_table import markdown
from benchmarks.networks import meshed_case
from benchmarks.timing import best_of
from benchmarks.verdicts import HEADER, Row, at_most, judged
from ngs_service import GasCase, simulate
from ngs_service.physics import warm_up
from ngs_service.physics.compiled import LANES
from ngs_service.physics.events import Hole
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.network import Network
from ngs_service.physics.state import at_rest
from ngs_service.physics.transient import Runs, run
from tests.gas.networks import node, one_pipe, pipe, real_gas, well

BIN = Path(sys.executable).parent


def _leaks(data: dict) -> Callable[[], object]:
    network = Network(GasCase.model_validate(data))
    mesh, holes = Mesh(network, 5), [(Hole(n, 1),) for n in range(LANES)]
    held = network.held(network.units.present_kg_s), network.held(network.present_control)
    runs = Runs(at_rest(mesh), *held, holes)
    return lambda: run(mesh, runs)


def real_against_ideal() -> Row:
    """Both gases are as quick at no pressure, so they get the same cells."""
    data = meshed_case(400).to_data()
    hills = [item | {"height_m": 100 * (1 + np.sin(item["x"] / 30))} for item in data["nodes"]]
    real = data | {"gas": real_gas("papay"), "nodes": hills}
    real_s, ideal_s = best_of(15, _leaks(real), _leaks(data | {"gas": real_gas("ideal")}))
    work = f"{LANES} leaks on 400 nodes, with hills and Papay's gas"
    return at_most(work, real_s, "Level, ideal gas", ideal_s, 1.3)


def first_against_later() -> Row:
    firsts, laters = [], []
    for _ in range(2):
        with tempfile.TemporaryDirectory() as cache:
            variables = os.environ | {"NUMBA_CACHE_DIR": cache}

            def assess(variables: dict = variables) -> None:
                command = [BIN / "ngs", "assess", "e118-n40"]
                subprocess.run(command, check=True, capture_output=True, env=variables)

            firsts += best_of(1, assess)
            laters += best_of(2, assess)
    work = "The first `ngs assess e118-n40` after installing"
    return at_most(work, min(firsts), "A later one", min(laters), 4)


def against_solmuseum() -> Iterator[Row]:
    """On SolMuseum's own test pipe. Its hole takes sound to be quicker than its pipe does."""
    hole_sound_m_s = (8.314 * 293 / 0.0171) ** 0.5
    data = one_pipe() | {
        "gas": {"sound_speed_m_s": 340, "adiabatic_index": 1.3},
        "leaks": {"hole_diameter_m": 0.06, "discharge_coefficient": 340 / hole_sound_m_s},
        "nodes": [node(name, 1, 7) for name in "AB"],
        "pipes": [pipe("P", "A", "B", 51_000, 0.5901, 0.03)],
        "wells": [well("W", "A", 6.62)],
        "loads": [{"id": "L", "node": "B", "flow_kg_s": 14}],
        "gas_units": [],
    }
    case, script = GasCase.model_validate(data), Path(__file__).with_name("solmuseum_leak.py")
    apart = [BIN / "uv", "run", "--quiet", "--isolated", "--no-project", "--with=SolMuseum==0.3.2"]
    command = [*apart, "python", "-I", "-Wignore", script, json.dumps(data)]
    theirs = json.loads(subprocess.check_output(command))
    quickest, (theirs_s, _) = min(theirs.items(), key=lambda item: item[1][0])
    (ours_s,) = best_of(20, lambda: simulate(case, leak="P"))
    work, ratio = "An hour of one leak on a 51 km pipe", theirs_s / ours_s
    verdict = f"{ratio:.0f}× faster", "≥ 65× faster", ratio >= 65
    yield judged(work, ours_s, f"SolMuseum's quickest scheme, `{quickest}`", theirs_s, *verdict)
    finest_s, finest_mpa = theirs["cha"]
    gap_mpa = np.abs(np.subtract(simulate(case, leak="P").pressure_mpa["B"], finest_mpa))
    gaps = f"{np.median(gap_mpa):.4f} MPa apart (median), {gap_mpa.max():.4f} at worst"
    verdict = gaps, "≤ 0.001 MPa", gap_mpa.max() <= 0.001
    yield judged("Its outlet, each minute", ours_s, "Its finest, `cha`", finest_s, *verdict)


def rows() -> Iterator[Row]:
    warm_up()
    yield real_against_ideal()
    yield first_against_later()
    yield from against_solmuseum()


if __name__ == "__main__":
    print(markdown(HEADER, list(rows())))
