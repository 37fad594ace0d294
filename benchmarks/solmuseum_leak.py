"""An hour of one leak by SolMuseum's schemes. It prints each one's seconds and outlet pressures.

SolMuseum pins old libraries, so this runs in an environment of its own, and is given the gas case
as JSON. Cells and time steps are those of SolMuseum's own test of a leak.
"""

import json
import sys
import time
from contextlib import redirect_stdout

import numpy as np
import Solverz as sz
from SolMuseum.pde.gas.broken_pipe import leakage_pipe

SCHEMES = {"euler": (500, 5), "kt1": (500, None), "cdm": (500, 5), "cha": (100, 100 / 340)}
"""Metres in a cell, and seconds in a step unless Rodas chooses. The other two refine `kt1`."""


def solve(case: dict, scheme: str) -> tuple[float, list[float]]:
    """The seconds leave out deriving the model, which takes longer than solving it."""
    (pipe,), (well,), (load,) = case["pipes"], case["wells"], case["loads"]
    (cell_m, step_s), sound_m_s = SCHEMES[scheme], case["gas"]["sound_speed_m_s"]
    cells, bore_m, flow = int(pipe["length_m"] / cell_m), pipe["diameter_m"], load["flow_kg_s"]
    area_m2, inlet_pa = np.pi * bore_m**2 / 4, 1e6 * well["pressure_mpa"]
    fall = pipe["friction"] * (sound_m_s * flow / area_m2) ** 2 / bore_m * cell_m

    m = sz.Model()
    m.p = sz.Var("p", value=np.sqrt(inlet_pa**2 - fall * np.arange(cells + 1)))
    m.q = sz.Var("q", value=np.full(cells + 1, float(flow)))
    m.D, m.lam = sz.Param("D", bore_m), sz.Param("lam", pipe["friction"])
    m.va = sz.Param("va", sound_m_s)
    sizes = m.lam, m.va, m.D, area_m2, cell_m, step_s or 5, cells
    hole_m = case["leaks"]["hole_diameter_m"]
    vars(m).update(leakage_pipe(m.p, m.q, *sizes, "1", cells // 2, hole_m, scheme))
    m.inlet, m.outlet = sz.Eqn("inlet", m.p[0] - inlet_pa), sz.Eqn("outlet", m.q[cells] - flow)
    equations, start = m.create_instance()
    model = sz.made_numerical(equations, start, sparse=True)
    opening = {"v_series": [0, 1, 1], "time_series": [0, 0.1, 4000]}
    model.p["leak_rate_1"] = sz.TimeSeriesParam("leak_rate_1", **opening)

    minutes_s, started = np.linspace(0, 3600, 61), time.perf_counter()
    if step_s:
        found = sz.fdae_solver(model, [0, 3600], start, sz.Opt(step_size=step_s))
    else:
        found = sz.Rodas(model, minutes_s, start)
    seconds = time.perf_counter() - started
    return seconds, np.interp(minutes_s, found.T, found.Y["p"][:, -1] / 1e6).tolist()


if __name__ == "__main__":
    with redirect_stdout(None):
        results = {scheme: solve(json.loads(sys.argv[1]), scheme) for scheme in SCHEMES}
    print(json.dumps(results))
