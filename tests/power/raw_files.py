"""One small grid as a PSS/E RAW file of each version.

A meshed 230 kV grid (buses 1 to 3), with a phase shifter and a three-winding transformer that
both lead to bus 4, so that every reactance, ratio and angle changes some flow.
"""

import math

BASE_MVA = 100
KV = {1: 230, 2: 230, 3: 230, 4: 115, 5: 20, 6: 115}
LINES = [(1, 2, 0.1), (1, 3, 0.2), (2, 3, 0.15), (4, 5, 0.9)]
SHIFTER = {"x": 0.08, "ratios": (1.05, 0.98), "angle": 3}  # from bus 2 to bus 4
STAR = {"x": (0.06, -0.004, 0.12), "ratios": (1.02, 0.97, 1.01), "angles": (0, 2, -1)}  # 3, 4, 5


def raw(version=33, *, cw=1, cz=1, star_status=1, switch="", dc="", vsc="", load_end=""):
    """`cw` and `cz` are PSS/E's codes for the units of ratios and of impedances."""
    new = version > 33

    def ratings(*mw):
        return ", ".join(map(str, [*mw, *[0] * 9 * new]))

    def impedance(x):
        if cz == 1:
            return f"0, {x}, 100"
        r = 0.001 if cz == 3 else 0
        return f"{r * 250e6}, {math.hypot(r, x * 2.5) if r else x * 2.5}, 250"

    def ratio(bus, pu):
        nominal_kv = KV[bus] * 1.1 if cw == 3 else 0
        return f"{[pu, pu * KV[bus], pu / 1.1][cw - 1]}, {nominal_kv}"

    def winding(bus, pu, angle, mw):
        control = "0, 0" + ", 0" * (version == 35)
        limits = ratings(mw, mw + 10, mw + 20)
        return f"{ratio(bus, pu)}, {angle}, {limits}, {control}, 1.1, 0.9, 1.1, 0.9, 33, 0, 0, 0, 0"

    def transformer(buses, status):
        return f"{buses}, '1 ', {cw}, {cz}, 1, 0, 0, 2, 'X', {status}, 1, 1, 0, 1, 0, 1, 0, 1, ' '"

    def generator(bus, name, status, most, least, wind=0):
        head = f"{bus}, '{name}', 10, 0, 99, -99, 1, 0" + ", 0" * (version == 35)
        tail = f"{status}, 100, {most}, {least}" + ", 0" * (version == 35)
        return f"{head}, 100, 0, 1, 0, 0, 1, {tail}, 1, 1, 0, 1, 0, 1, 0, 1, {wind}, 1"

    x1, x2, x3 = STAR["x"]
    name = "'A LINE', " * new
    sections = {
        "BUS": [
            f"{bus}, 'BUS {bus}', {kv}, {3 if bus == 1 else 4 if bus == 6 else 1}, 1, 1, 1, 1, 0"
            for bus, kv in KV.items()
        ],
        "LOAD": [
            f"4, '1 ', 1, 1, 1, 100, 5, 15, 0, 5, 0, 1, 1, 0{load_end}",
            "4, '2 ', 0, 1, 1, 999, 5, 0, 0, 0, 0, 1, 1, 0",
            "5, '1 ', 1, 1, 1, 30, 5, 0, 0, 0, 0, 1, 1, 0",
        ],
        "FIXED SHUNT": ["3, '1 ', 1, 2, 10"],
        "GENERATOR": [
            generator(1, "1 ", 1, 200, 20),
            generator(2, "GT", 1, 100, 0),
            generator(2, "2 ", 0, 50, 0),
            generator(3, "W ", 0, 40, 0, wind=1),
        ],
        "BRANCH": [
            f"{i}, {j}, '1 ', 0, {x}, 0, {name}{ratings(150, 160, 170)}, 0, 0, 0, 0, 1, 1, 0, 1, 1"
            for i, j, x in LINES
        ],
        **({"SYSTEM SWITCHING DEVICE": [switch]} if new else {}),
        "TRANSFORMER": [
            transformer("2, 4, 0", 1),
            impedance(SHIFTER["x"]),
            winding(2, SHIFTER["ratios"][0], SHIFTER["angle"], 200),
            ratio(4, SHIFTER["ratios"][1]),
            transformer("3, 4, 5", star_status),
            ", ".join([*map(impedance, (x1 + x2, x2 + x3, x3 + x1)), "1, 0"]),
            *map(winding, (3, 4, 5), STAR["ratios"], STAR["angles"], (300, 250, 100)),
        ],
        "AREA": [],
        "TWO-TERMINAL DC": [dc],
        "VSC DC LINE": [vsc],
        **{name: [] for name in ("IMPEDANCE CORRECTION", "MULTI-TERMINAL DC")},
        **{name: [] for name in ("MULTI-SECTION LINE", "ZONE", "INTER-AREA TRANSFER", "OWNER")},
        **{name: [] for name in ("FACTS DEVICE", "SWITCHED SHUNT", "GNE", "INDUCTION MACHINE")},
    }
    lines = [f"0, {BASE_MVA}, {version}, 0, 1, 50 / a comment", "A SMALL GRID", "FOR TESTS"]
    if new:
        lines = ["@!IC,SBASE,REV,XFRRAT,NXFRAT,BASFRQ", *lines, "GENERAL, THRSHZ=0.0001"]
        lines.append("0 / END OF SYSTEM-WIDE DATA, BEGIN BUS DATA")
    for (name, records), following in zip(sections.items(), [*list(sections)[1:], ""], strict=True):
        begin = f", BEGIN {following} DATA" if following else ""
        lines += [*filter(None, records), f"0 / END OF {name} DATA{begin}"]
    return "\n".join([*lines, "Q", ""])
