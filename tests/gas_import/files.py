"""Small GasLib and matgas files, written for these tests."""

import json
from pathlib import Path

from ngs_service.importers.importing import Imported, import_case
from ngs_service.importers.options import Options

NORMAL_KG_M3 = 0.8
_NAMESPACES = 'xmlns="http://gaslib.zib.de/Gas" xmlns:framework="http://gaslib.zib.de/Framework"'


def values(**fields: str) -> str:
    """``length="5 km"`` as GasLib writes it."""
    parts = ((tag, *text.split()) for tag, text in fields.items())
    return "".join(
        f'\n  <{tag} value="{value}"' + "".join(f' unit="{u}"' for u in unit) + "/>"
        for tag, value, *unit in parts
    )


def node(name: str, kind: str = "innode", low_bar: float = 30, high_bar: float = 70) -> str:
    inside = values(height="0 m", pressureMin=f"{low_bar} bar", pressureMax=f"{high_bar} bar")
    if kind == "source":
        inside += values(
            flowMin="0 1000m_cube_per_hour",
            flowMax="9000 1000m_cube_per_hour",
            gasTemperature="15 Celsius",
            calorificValue="40 MJ_per_m_cube",
            normDensity=f"{NORMAL_KG_M3} kg_per_m_cube",
            molarMass="18 kg_per_kmol",
        )
    return f'<{kind} id="{name}" x="1" y="2">{inside}\n</{kind}>'


def connection(kind: str, name: str, start: str, end: str, **fields: str) -> str:
    return f'<{kind} id="{name}" from="{start}" to="{end}">{values(**fields)}\n</{kind}>'


def pipe(name: str, start: str, end: str, km: float = 20, mm: float = 600) -> str:
    sizes = {"length": f"{km} km", "diameter": f"{mm} mm", "roughness": "0.05 mm"}
    return connection("pipe", name, start, end, **sizes)


def station(name: str, start: str, end: str) -> str:
    limits = {"pressureInMin": "30 bar", "pressureOutMax": "70 bar"}
    return connection("compressorStation", name, start, end, **limits)


def network(nodes: list[str], connections: list[str]) -> str:
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f"<network {_NAMESPACES}>",
        "<framework:information><framework:title>Süd</framework:title></framework:information>",
        *("<framework:nodes>", *nodes, "</framework:nodes>"),
        *("<framework:connections>", *connections, "</framework:connections>"),
        "</network>\n",
    ]
    return "\n".join(lines)


def scenario(entries_kg_s: dict[str, float], exits_kg_s: dict[str, float]) -> str:
    nodes = [
        f'<node type="{side}" id="{name}">\n'
        f'  <flow bound="both" value="{kg_s / NORMAL_KG_M3}" unit="m_cube_per_s"/>\n</node>'
        for side, flows in (("entry", entries_kg_s), ("exit", exits_kg_s))
        for name, kg_s in flows.items()
    ]
    lines = [f"<boundaryValue {_NAMESPACES}>", '<scenario id="s">', *nodes, "</scenario>"]
    return "\n".join([*lines, "</boundaryValue>\n"])


def write_gaslib(folder: Path, net: str, scn: str) -> list[Path]:
    files = [folder / "test.net", folder / "test.scn"]
    for file, text in zip(files, (net, scn), strict=True):
        file.write_text(text, encoding="utf-8")
    return files


def from_gaslib(folder: Path, net: str, scn: str, **options) -> Imported:
    return import_case(write_gaslib(folder, net, scn), Options(**options))


def from_matgas(folder: Path, text: str, **options) -> Imported:
    (file := folder / "test.m").write_text(text, encoding="utf-8")
    return import_case([file], Options(**options))


def pressures(imported: Imported) -> dict[str, float]:
    names = [node.id for node in imported.case.nodes]
    return dict(zip(names, imported.steady.pressure_mpa.tolist(), strict=True))


def said(imported: Imported, *words: str) -> bool:
    """Whether one note holds all these words."""
    return any(all(word in note for word in words) for note in imported.notes)


# Every kind of connection, in a line but for the bypass. The town's limits force the control
# valve to work and its bypass to close; the long pipe forces the compressor to work.
NET = network(
    [
        node("in", "source", 30, 50),
        *map(node, "abcde"),
        node("f", low_bar=45),
        node("g", "innode", 10, 20),
        node("town", "sink", 10, 20),
    ],
    [
        connection("shortPipe", "short", "in", "a"),
        connection("valve", "gate", "a", "b"),
        pipe("long", "b", "c", km=60),
        station("boost", "c", "d"),
        connection("resistor", "filter", "d", "e", dragFactor="40", diameter="400 mm"),
        connection("resistor", "meter", "e", "f", pressureLoss="0.5 bar"),
        connection("controlValve", "reduce", "f", "g", pressureDifferentialMax="60 bar"),
        connection("valve", "bypass", "f", "g"),
        pipe("main", "g", "town", km=5),
    ],
)
SCN = scenario({"in": 50}, {"town": 50})

MATGAS = """function mgc = every_kind
% Für die Tests
mgc.gas_specific_gravity = 0.6;
mgc.specific_heat_capacity_ratio = 1.4;
mgc.temperature = 288.706;
mgc.compressibility_factor = 0.9;
mgc.units = 'si';
mgc.is_per_unit = 0;

% id p_min p_max p_nominal junction_type status pipeline_name edi_id lat lon
mgc.junction = [
1 3000000 6000000 4000000 1 1 'a b' 1 50.5 7.5
2 3000000 6000000 3000000 0 1 'a b' 2 50.5 7.6
3 3000000 6000000 3000000 0 1 'a b' 3 50.5 7.7
4 3000000 6000000 3000000 0 1 'a b' 4 50.5 7.8
5 3000000 6000000 3000000 0 1 'a b' 5 50.5 7.9
6 3000000 6000000 3000000 0 1 'a b' 6 50.5 8.0
7 4500000 6000000 3000000 0 1 'a b' 7 50.5 8.1
8 1000000 2000000 1000000 0 1 'a b' 8 50.5 8.2
9 1000000 2000000 1000000 0 0 'a b' 9 50.5 8.3
];
mgc.short_pipe = [
1 1 2 1 1
];
mgc.valve = [
1 2 3 1
2 7 8 0
];
mgc.pipe = [
1 3 4 0.6 30000 0.01 1000000 6000000 1
2 8 9 0.6 10000 0.01 1000000 6000000 1
];
mgc.compressor = [
1 4 5 1 1.6 1e100 0 500 3000000 6000000 3000000 5800000 1 10 2
];
mgc.resistor = [
1 5 6 40 0.4 1 1
];
mgc.loss_resistor = [
1 6 7 50000 1
];
mgc.regulator = [
1 7 8 0 1 0 500 1
];
mgc.receipt = [
1 1 0 200 0 1 1
2 4 0 10 10 0 1
];
mgc.delivery = [
1 8 0 40 40 0 1
2 8 0 99 99 0 0
];
mgc.transfer = [
1 7 -9 9 6 1 1
2 5 -9 9 -2 1 1
];
%column_names% id junction_id well_diameter status
mgc.storage = [
1 4 0.3 1
];
mgc.ne_pipe = [
7 1 4 0.6 30000 0.01 1000000 6000000 1 12.5
];
end
"""

# Two of three generators burn the 10 kg/s of delivery 2.
COUPLED_GAS = """mgc.units = 'si';
mgc.is_per_unit = 0;
mgc.energy_factor = 2.5e-8;
mgc.standard_density = 0.8;
mgc.junction = [1 3e6 7e6 6e6 1 1; 2 3e6 7e6 0 0 1];
mgc.pipe = [1 1 2 0.6 30000 0.01 0 7e6 1];
mgc.receipt = [1 1 0 200 15 1 1];
mgc.delivery = [1 2 0 5 5 0 1; 2 2 0 50 10 1 1];
"""
COUPLED_POWER = """mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 345 1 1.1 0.9; 2 1 400 0 0 0 1 1 0 345 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 500 0; 1 0 0 0 0 1 100 1 150 0; 2 0 0 0 0 1 100 1 200 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 50 0; 2 0 0 2 40 0; 2 0 0 2 30 0];
"""
_LINKS = {
    "a": {"gen": {"id": "2"}, "heat_rate_curve_coefficients": [1e3, 3e6, 5e6], "status": 1},
    "b": {"gen": {"id": 3}, "heat_rate_curve_coefficients": [0, 2e6, 0]},
}
_LINKS = {name: {"delivery": {"id": "2"}, **link} for name, link in _LINKS.items()}
LINKS = json.dumps({"it": {"dep": {"delivery_gen": _LINKS}}})
