"""Public gas networks with gas units, each sized so that a limit binds.

    python -m benchmarks.public_networks PUBLIC OUT [NAME...]

writes each as ``OUT/NAME.json``. PUBLIC is the folder of public data that the tests read.
"""

import csv
import math
import sys
from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from eps_service.importers.convert import ImportOptions, import_grid
from iegs_study.importing.coupling import import_system
from ngs_service import GasCase
from ngs_service.importers.gaslib import nikuradse_friction
from ngs_service.importers.importing import import_case
from ngs_service.importers.options import Options
from ngs_service.physics.network import Network
from ngs_service.physics.steady import steady_state
from service_kit.files import write_json

COMBINED_CYCLE = "0,0.04"
"""In kg/s per MW, an efficiency of about 52%."""


def _imported(files: list[Path], **options: Any) -> GasCase:
    """With no deadline, so that the case does not depend on the machine."""
    imported = import_case(files, Options(deadline_s=math.inf, **options))
    assert not imported.breaches, imported.breaches
    return imported.case


def gaslib134(public: Path) -> GasCase:
    """The Greek network on a real day, with a plant of 1,200 MW at its three largest exits.

    At full output they would draw more than the file allows the well node_80. The default
    hole dooms the narrowest spurs, whatever they do.
    """
    files = ["GasLib-134-v2.net", "GasLib-134-2016-02-17.scn"]
    units = [f"G{n},node_ld{n},100,1200,300" for n in (25, 32, 45)]
    return _imported([public / "gaslib" / name for name in files], units=units, fuel=COMBINED_CYCLE)


def ng146(public: Path) -> GasCase:
    """The north-eastern United States, with the 34 gas units of EP36.

    As in its tutorial, the largest receipt is a well of up to 300 kg/s, and a hole is 3 cm. The
    floor is raised from 3.4 to 6.5 MPa, which holds back three of the largest units.
    """
    gas, power, link = (
        public / "gaspowermodels" / name for name in ("NG146.m", "EP36.m", "NG146-EP36.json")
    )
    options = Options(
        wells=["receipt_10039=300"], min_pressure_mpa=6.5, hole_diameter_m=0.03, deadline_s=math.inf
    )
    return import_system(gas, power, link, options, ImportOptions()).gas.case


def gaslib582(public: Path) -> GasCase:
    """A German network at 80% of its flows, with a plant of 1,600 MW at eight large exits.

    Three large entries are wells. At full output, nodes 39, 56 and 149 fall below their floors.
    """
    units = [f"G{n},{n},100,1600,300" for n in (31, 32, 39, 48, 56, 141, 149, 152)]
    return _imported(
        [public / "matgas/gaslib-582-G.m"],
        units=units,
        fuel=COMBINED_CYCLE,
        load_scale=0.8,
        wells=["6=500", "26=700", "30=400"],
    )


def gaslib40(public: Path) -> GasCase:
    """The tutorial's 37 units of RTS-GMLC, with the gas loads at 60% in place of 50%.

    No output is then low enough for a leak on the spur to sink_12, so load there must be shed.
    """
    options = ImportOptions(gas=["NG"], load_scale=0.9)
    grid, _ = import_grid(public / "rts-gmlc/RTS_GMLC.m", options)
    return _imported(
        [public / "gaslib/GasLib-40.net"],
        units=[f"{u.id},,{u.min_mw},{u.max_mw},{u.output_mw}" for u in grid.units if u.gas_fired],
        attach=["323_CC_*=sink_24", "1*=sink_16", "2*=sink_22", "3*=sink_28"],
        fuel="0,0.045",
        load_scale=0.6,
        min_pressure_mpa=2,
    )


def gaslib4197(public: Path, seed: int = 0) -> GasCase:
    """GasLib-4197's pipes and heights, with seeded loads and 50 plants of 800 MW.

    The source has no flows, limits or settings. So every valve is open, the stations are
    bypassed, and the 11 entries are wells at one head. 600 kg/s of load is drawn at the exits.
    Each floor is 0.6 MPa under its node's present pressure. At full output, about 650
    nodes fall below theirs. A hole is a tenth of its pipe's bore, and a well may take gas back.
    """
    with open(public / "morgen/GasLib4197.net", encoding="utf-8", newline="") as file:
        rows = [row for row in csv.reader(file) if not row[0].startswith("#")]
    return _with_limits(_loaded(rows, np.random.default_rng(seed)))


def _loaded(rows: list[list[str]], rng: np.random.Generator) -> dict[str, Any]:
    """A row is a kind and two nodes; then a pipe's length, diameter, rise and roughness."""
    height_m, site = _heights_m(rows), DisjointSet(node for row in rows for node in row[1:3])
    pipes, links, bore_m = [], [], defaultdict(float)
    for number, (kind, start, end, *sizes) in enumerate(rows, 1):
        ends = {"id": f"{kind}{number}", "from": start, "to": end}
        if kind == "P":
            length_m, diameter_m, _, roughness_m = map(float, sizes)
            friction = round(nikuradse_friction(diameter_m, roughness_m), 6)
            pipes.append(
                ends | {"length_m": length_m, "diameter_m": diameter_m, "friction": friction}
            )
        else:
            links.append(ends)
            site.merge(start, end)
    for pipe in pipes:
        for place in (site[pipe["from"]], site[pipe["to"]]):
            bore_m[place] = max(bore_m[place], pipe["diameter_m"])
    uses = Counter(node for row in rows for node in row[1:3])
    exits = [row[2] for row in rows if uses[row[2]] == 1]
    entries = {site[node]: node for node in map(str, range(4198, 4209))}.values()
    weights = rng.lognormal(0, 0.5, len(exits)) * [bore_m[site[node]] ** 2.5 for node in exits]
    plants = rng.choice([node for node in exits if bore_m[site[node]] >= 0.4], 50, replace=False)
    wide = {"min_pressure_mpa": 0.1, "max_pressure_mpa": 8.5}
    return {
        "format": "iegs-gas/1",
        "name": "GasLib-4197",
        "gas": {"relative_density": 0.6, "temperature_k": 283.15, "compressibility": "papay"}
        | {"adiabatic_index": 1.3},
        "leaks": {"hole_share_of_bore": 0.1, "discharge_coefficient": 0.9},
        "nodes": [{"id": node, "height_m": round(m, 2), **wide} for node, m in height_m.items()],
        "pipes": pipes,
        "links": links,
        "wells": [
            {"id": f"W{node}", "node": node, "min_flow_kg_s": -1e3, "max_flow_kg_s": 1e3, **wide}
            | {"pressure_mpa": round(7 * math.exp(-height_m[node] / 12_000), 4)}
            for node in entries
        ],
        "loads": [
            {"id": f"L{node}", "node": node, "flow_kg_s": round(kg_s, 4)}
            for node, kg_s in zip(exits, (600 * weights / weights.sum()).tolist(), strict=True)
        ],
        "gas_units": [
            {"id": f"G{node}", "node": node, "min_mw": 50, "max_mw": 800, "output_mw": 150}
            | {"fuel_kg_s": {"c0": 0, "c1": 0.04}}
            for node in plants.tolist()
        ],
    }


def _heights_m(rows: list[list[str]]) -> dict[str, float]:
    """From the pipes' rises, with the first node at 0."""
    rises = defaultdict(list)
    for kind, start, end, *sizes in rows:
        rise_m = float(sizes[2]) if kind == "P" else 0
        rises[start].append((end, rise_m))
        rises[end].append((start, -rise_m))
    height_m, reached = {rows[0][1]: 0.0}, [rows[0][1]]
    for node in reached:
        for other, rise_m in rises[node]:
            if other not in height_m:
                height_m[other] = height_m[node] + rise_m
                reached.append(other)
    return height_m


def _with_limits(data: dict[str, Any]) -> GasCase:
    steady = steady_state(Network(GasCase.model_validate(data)))
    for node, mpa in zip(data["nodes"], steady.pressure_mpa.tolist(), strict=True):
        node["min_pressure_mpa"] = round(mpa - 0.6, 2)
    for well in data["wells"]:
        well["min_pressure_mpa"] = round(well["pressure_mpa"] - 0.3, 2)
        well["max_pressure_mpa"] = round(well["pressure_mpa"] + 0.3, 2)
    return GasCase.model_validate(data)


CASES: dict[str, Callable[[Path], GasCase]] = {
    case.__name__: case for case in (gaslib40, gaslib134, ng146, gaslib582, gaslib4197)
}

if __name__ == "__main__":
    public, out, *names = sys.argv[1:]
    for name in names or CASES:
        write_json(Path(out, f"{name}.json"), CASES[name](Path(public)).to_data())
