"""A 25-node network with hills, and the steady state that the commercial simulator SAInt gives it.

The figures are encoord's, from Demo/GNET25.net and Demo/CMBSTEOPF.con in
github.com/NREL/SAInt_HELICS_interface (commit 624ed96). Flows are in normal m³/s.
"""

import math

from tests.gas.networks import node, one_pipe, pipe, real_gas, setting, well

# fmt: off
_HEIGHT_M = [
    50, 100, 100, 150, 125, 150, 110, 75, 50, 40, 70, 300, 75,
    120, 215, 45, 50, 60, 60, 170, 160, 150, 140, 110, 80,
]
_MPA = [
    5.101325, 4.719810, 6.101325, 4.678285, 5.432448, 6.101325, 5.731395, 4.128398, 5.639321,
    6.108012, 6.101325, 5.628233, 6.101325, 5.639378, 5.399259, 5.671045, 5.848330, 5.942133,
    5.834634, 5.650547, 5.393972, 5.617412, 5.601325, 6.053890, 4.880087,
]
_PIPES = [  # from, to, km, diameter in m, flow
    (0, 1, 100, 0.9, 139.409), (1, 3, 80, 0.9, 36.253), (2, 4, 50, 0.6, 103.156),
    (4, 6, 20, 0.3, -17.645), (6, 11, 10, 0.3, 5.556), (6, 10, 15, 0.3, -23.200),
    (4, 7, 60, 0.6, 120.801), (5, 9, 30, 0.6, 36.253), (9, 23, 30, 0.6, 22.364),
    (23, 24, 50, 0.3, 22.364), (24, 22, 40, 0.3, -19.303), (22, 8, 60, 0.6, 5.565),
    (8, 17, 60, 0.6, -63.880), (12, 13, 40, 0.3, 15.707), (13, 15, 25, 0.3, 1.366),
    (13, 14, 20, 0.3, 14.341), (14, 20, 50, 0.3, 3.230), (18, 19, 60, 0.6, 41.214),
    (19, 20, 30, 0.3, 13.437), (19, 21, 40, 0.6, 27.778), (9, 16, 30, 0.3, 13.889),
    (12, 17, 100, 0.9, 105.094), (17, 18, 50, 0.6, 41.214),
]
_LOADS = {
    8: 69.4444, 11: 5.5556, 14: 11.1111, 15: 1.3661, 16: 13.8889, 20: 16.6667, 21: 27.7778,
    24: 41.6667,
}
# fmt: on
_WELLS, _COMPRESSORS = (0, 10, 22), ((1, 2), (3, 5), (7, 12))
_KG_PER_NORMAL_M3 = 0.6 * 1.2929
_ROUGHNESS_M, _VISCOSITY_PA_S = 1.2e-5, 1e-5

MPA = {f"N{n}": mpa for n, mpa in enumerate(_MPA)}


def _hofer_friction(diameter_m, flow):
    """SAInt's law, at its flow: a case gives each pipe one friction factor."""
    reynolds = 4 * abs(flow) * _KG_PER_NORMAL_M3 / (math.pi * diameter_m * _VISCOSITY_PA_S)
    smooth = 4.518 / reynolds * math.log10(reynolds / 7)
    return (2 * math.log10(smooth + _ROUGHNESS_M / (3.71 * diameter_m))) ** -2


def case():
    critical = {"critical_pressure_mpa": 4.5, "critical_temperature_k": 193.7}
    return one_pipe() | {
        "gas": real_gas("papay", 0.6, 288.15) | critical,
        "nodes": [node(f"N{n}", 2, 7) | {"height_m": m} for n, m in enumerate(_HEIGHT_M)],
        "pipes": [
            pipe(f"P{n}", f"N{i}", f"N{j}", 1e3 * km, d, _hofer_friction(d, flow))
            for n, (i, j, km, d, flow) in enumerate(_PIPES)
        ],
        "compressors": [
            {"id": f"K{i}", "from": f"N{i}", "to": f"N{j}"}
            | setting("outlet_pressure_mpa", _MPA[j])
            for i, j in _COMPRESSORS
        ],
        "wells": [well(f"W{n}", f"N{n}", _MPA[n]) for n in _WELLS],
        "loads": [
            {"id": f"L{n}", "node": f"N{n}", "flow_kg_s": flow * _KG_PER_NORMAL_M3}
            for n, flow in _LOADS.items()
        ],
        "gas_units": [],
    }
