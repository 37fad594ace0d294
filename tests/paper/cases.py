"""Gas cases small enough to enumerate every vertex of their boxes."""

from tests.gas.networks import node, one_pipe, pipe, unit, well


def fork(floor_mpa=4.0, flows=(-1000, 1000), steps=3):
    """Two units behind a shared pipe."""
    case = one_pipe(hole_m=0.05)
    case["window"] = {"steps": steps, "step_minutes": 5}
    case["leaks"]["pipes"] = ["P1", "P3"]
    case["nodes"] = [node("A"), *(node(name, floor_mpa) for name in "BCD")]
    case["pipes"] = [
        pipe("P1", "A", "B", 9_000, 0.5),
        pipe("P2", "B", "C", 6_000, 0.4),
        pipe("P3", "B", "D", 12_000, 0.4),
    ]
    limits = dict(zip(("min_flow_kg_s", "max_flow_kg_s"), flows, strict=True))
    case["wells"] = [well("W", "A", 5.0, down=0.02, up=0.02) | limits]
    case["loads"] = [{"id": "L", "node": "B", "flow_kg_s": 8}]
    case["gas_units"] = [unit("G1", "C", 500), unit("G2", "D", 400)]
    return case


SMALL = {
    "low pressure": fork(floor_mpa=4.7),
    "tight well flow": fork(flows=(50, 66)),
    "both": fork(floor_mpa=4.7, flows=(45, 75)),
}


def every_element():
    """A loop, two wells, a link, a supply, a short pipe, an idle branch, and compressors of each
    kind, two of which point at the node that sets their pressure."""
    case = one_pipe(hole_m=0.04)
    case["window"] = {"steps": 4, "step_minutes": 5}
    case["nodes"] = [node(name, 4.4) for name in "ABCDEFGHIJKL"]
    case["pipes"] = [
        pipe("P1", "A", "B", 15_000),
        pipe("P2", "C", "D", 20_000, 0.5),
        pipe("P3", "E", "F", 40),
        pipe("P4", "F", "G", 12_000, 0.4),
        pipe("P5", "B", "G", 30_000, 0.4),
        pipe("P6", "G", "H", 8_000),
        pipe("P7", "I", "G", 25_000, 0.3),
        pipe("P8", "K", "H", 9_000, 0.3),
        pipe("P9", "L", "H", 9_000, 0.3),
    ]
    boost = {"boost_mpa": 0.05, "min_boost_mpa": 0, "max_boost_mpa": 0.1}
    ratio = {"ratio": 1.01, "min_ratio": 1, "max_ratio": 1.03}
    case["links"] = [{"id": "V", "from": "D", "to": "E"}]
    case["compressors"] = [
        {"id": "K1", "from": "B", "to": "C"} | ratio,
        {"id": "K2", "from": "J", "to": "I"} | boost,
        {"id": "K3", "from": "K", "to": "D"} | boost,
        {"id": "K4", "from": "L", "to": "F"} | ratio,
    ]
    case["wells"] = [well("W1", "A", 5.0, 0.2, 0.02), well("W2", "J", 4.9, 0.2, 0.02)]
    case["supplies"] = [{"id": "S", "node": "D", "flow_kg_s": 3}]
    case["loads"] = [{"id": "L", "node": "G", "flow_kg_s": 30}]
    case["gas_units"] = [unit("G1", "F", 700), unit("G2", "G", 500, max_mw=2500)]
    return case
