"""Seeded gas networks of any size, loaded so that leaks bind."""

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial import Delaunay

from ngs_service import GasCase
from ngs_service.physics.network import Network
from ngs_service.physics.steady import steady_state

_SPACING_KM = 14
_NODES_PER_WELL, _NODES_PER_LOOP, _NODES_PER_UNIT, _NODES_PER_COMPRESSOR = 40, 40, 13.3, 80
_DIAMETERS_M = np.array([0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2, 1.4])
_DESIGN_KG_S_PER_M25 = 130  # a pipe is sized for this flow times its diameter to the power 2.5
_ROOM_AT_START_MPA = 0.6


def meshed_case(nodes: int = 400, seed: int = 0) -> GasCase:
    """Towns on a jittered grid, joined by a shortest tree and some loops.

    At 400 nodes it has 10 wells, 5 compressors, 30 gas units and about 400 pipes. Pipes are sized
    to their flow, and each node's minimum is set a fixed distance below its steady pressure.
    """
    rng, side = np.random.default_rng(seed), int(np.ceil(np.sqrt(nodes)))
    place_km = _SPACING_KM * (
        np.column_stack(np.divmod(np.arange(nodes), side)) + rng.uniform(-0.25, 0.25, (nodes, 2))
    )
    tree, loops = _edges(place_km, rng)
    wells = _spread(place_km, max(nodes // _NODES_PER_WELL, 1))
    others = rng.permutation(np.setdiff1d(np.arange(nodes), wells))
    units = others[: max(round(nodes / _NODES_PER_UNIT), 1)]
    outlets = wells[: nodes // _NODES_PER_COMPRESSOR]
    # A compressor stands between some wells and the network, in place of one of the towns' pipes.
    boosted = [next(e for e in tree if well in e and len({*e} & {*wells}) == 1) for well in outlets]
    edges = [edge for edge in (*tree, *loops) if edge not in boosted]
    bore_m = 1.0 if nodes <= 1000 else 1.4  # before sizing; a larger tree has longer trunks

    data = {
        "format": "iegs-gas/1",
        "name": f"meshed-{nodes}-{seed}",
        "window": {"steps": 12, "step_minutes": 5},
        "gas": {"sound_speed_m_s": 350, "adiabatic_index": 1.3},
        "leaks": {"hole_diameter_m": 0.06, "discharge_coefficient": 0.9},
        "nodes": [
            {"id": f"N{i}", "min_pressure_mpa": 1, "max_pressure_mpa": 6.5, "x": x, "y": y}
            for i, (x, y) in enumerate(place_km.round(1).tolist())
        ],
        "pipes": [
            {"id": f"P{k}", "from": f"N{i}", "to": f"N{j}", "diameter_m": bore_m, "friction": 0.012}
            | {"length_m": round(1e3 * float(np.hypot(*(place_km[i] - place_km[j]))))}
            for k, (i, j) in enumerate(edges)
        ],
        "compressors": [
            {"id": f"K{k}", "from": f"N{well}", "to": f"N{sum(edge) - well}", "boost_mpa": 0.05}
            | {"min_boost_mpa": 0, "max_boost_mpa": 0.3}
            for k, (well, edge) in enumerate(zip(outlets, boosted, strict=True))
        ],
        "wells": [
            {"id": f"W{i}", "node": f"N{i}", "min_flow_kg_s": 0, "max_flow_kg_s": 600}
            | {"min_pressure_mpa": 5.0, "pressure_mpa": 5.5, "max_pressure_mpa": 5.6}
            for i in wells
        ],
        "loads": [
            {"id": f"L{i}", "node": f"N{i}", "flow_kg_s": round(rng.uniform(2, 8), 1)}
            for i in others[: nodes // 2]
        ],
        "gas_units": [
            {"id": f"G{i}", "node": f"N{i}", "min_mw": 100, "max_mw": 1000}
            | {"output_mw": round(rng.uniform(300, 500))}
            | {"fuel_kg_s": {"c0": 1.5, "c1": 0.0325, "c2": 6e-6}}
            for i in units
        ],
    }
    return _sized(data)


def _edges(place_km: np.ndarray, rng: np.random.Generator) -> tuple[list[tuple], list[tuple]]:
    triangles, nodes = Delaunay(place_km).simplices, len(place_km)
    pairs = np.unique(np.sort([triangles.ravel(), np.roll(triangles, 1, 1).ravel()], 0), axis=1)
    km = np.hypot(*(place_km[pairs[0]] - place_km[pairs[1]]).T)
    shortest = csgraph.minimum_spanning_tree(csr_array((km, tuple(pairs)), (nodes, nodes)))
    tree = sorted(zip(*(ends.tolist() for ends in shortest.nonzero()), strict=True))
    spare = sorted({*map(tuple, pairs.T[km < 1.5 * _SPACING_KM].tolist())} - {*tree})
    chosen = rng.choice(len(spare), max(nodes // _NODES_PER_LOOP, 1), replace=False)
    return tree, [spare[k] for k in chosen]


def _spread(place_km: np.ndarray, count: int) -> np.ndarray:
    """Nodes that are each as far as may be from those before."""
    chosen = [len(place_km) // 2]
    while len(chosen) < count:
        distance_km = np.linalg.norm(place_km[:, None] - place_km[chosen], axis=-1).min(axis=1)
        chosen.append(int(distance_km.argmax()))
    return np.array(chosen)


def _sized(data: dict) -> GasCase:
    for _ in range(2):
        flow_kg_s = steady_state(Network(GasCase.model_validate(data))).pipe_flow_kg_s
        size = np.searchsorted(_DESIGN_KG_S_PER_M25 * _DIAMETERS_M[:-1] ** 2.5, np.abs(flow_kg_s))
        for pipe, diameter_m in zip(data["pipes"], _DIAMETERS_M[size].tolist(), strict=True):
            pipe["diameter_m"] = diameter_m
    steady = steady_state(Network(GasCase.model_validate(data)))
    for node, mpa in zip(data["nodes"], steady.pressure_mpa.tolist(), strict=True):
        node["min_pressure_mpa"] = round(mpa - _ROOM_AT_START_MPA, 2)
    for well, kg_s in zip(data["wells"], steady.well_flow_kg_s.tolist(), strict=True):
        well["min_flow_kg_s"] = min(round(kg_s - 150), 0)
    return GasCase.model_validate(data)
