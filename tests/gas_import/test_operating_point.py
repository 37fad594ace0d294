"""Wells, valves and stations: what the search decides where the file is silent."""

import random

import pytest

from ngs_service import simulate
from ngs_service.importers import program
from service_kit.errors import InputError
from tests.gas_import.files import (
    MATGAS,
    NET,
    SCN,
    connection,
    from_gaslib,
    from_matgas,
    network,
    node,
    pipe,
    pressures,
    said,
    scenario,
    station,
)


def test_parallel_stations_merge_and_their_bypass_closes(tmp_path):
    nodes = [node("in", "source", 30, 45), node("a"), node("b"), node("out", "sink", 50)]
    lines = [pipe("p1", "in", "a"), pipe("p2", "b", "out"), connection("valve", "bypass", "a", "b")]
    net = network(nodes, [*lines, station("k1", "a", "b"), station("k2", "a", "b")])
    result = from_gaslib(tmp_path, net, scenario({"in": 40}, {"out": 40}))
    assert len(result.case.compressors) == 1 and not result.case.links and not result.breaches
    assert said(result, "Merged", "k") and said(result, "Closed", "bypass")


def test_tied_entries_make_one_well_and_distant_ones_keep_their_shares(tmp_path):
    nodes = [*(node(name, "source") for name in ("x", "y", "z")), node("out", "sink")]
    tie = connection("shortPipe", "tie", "x", "y")
    net = network(nodes, [tie, pipe("p1", "y", "out"), pipe("p2", "z", "out", km=70)])
    scn = scenario({"x": 30, "y": 10, "z": 20}, {"out": 60})
    result = from_gaslib(tmp_path, net, scn)
    assert [well.id for well in result.case.wells] == ["x", "z"]
    assert result.steady.well_flow_kg_s == pytest.approx([30, 20], abs=0.01)
    assert said(result, "Beside another well", "y")

    with_unit = from_gaslib(tmp_path, net, scn, units=["G,out,0,200,100"], fuel="0,0.05")
    assert with_unit.steady.well_flow_kg_s == pytest.approx([33, 22], abs=0.01)

    one_well = from_gaslib(tmp_path, net, scn, wells=["z"]).case
    assert [well.id for well in one_well.wells] == ["z"]
    assert {supply.id: supply.flow_kg_s for supply in one_well.supplies} == {"x": 30, "y": 10}


def test_well_limits_rise_only_if_they_cannot_feed_the_present_outputs(tmp_path):
    tight = MATGAS.replace("1 1 0 200 0 1 1", "1 1 0 36 0 1 1")
    fits = from_matgas(tmp_path, tight, units=["G,3,0,200,20"], fuel="0,0.05")
    assert fits.case.wells[0].max_flow_kg_s == 36
    raised = from_matgas(tmp_path, tight, units=["G,3,0,200,100"], fuel="0,0.05")
    assert raised.case.wells[0].max_flow_kg_s == 46 and said(raised, "raised", "0 to 46 kg/s")


def test_a_part_that_is_cut_off_is_named(tmp_path):
    net = NET.replace("</framework:nodes>", node("isle", "sink") + "</framework:nodes>")
    scn = scenario({"in": 53}, {"town": 50, "isle": 3})
    assert said(from_gaslib(tmp_path, net, scn), "cut off", "isle", "3 kg/s")
    with pytest.raises(InputError, match=r'"G" is at node "isle", which is cut off'):
        from_gaslib(tmp_path, net, scn, units=["G,isle,0,10"])


def test_no_flow_at_all(tmp_path):
    result = from_gaslib(tmp_path, NET, SCN, load_scale=0)
    assert not result.breaches and result.steady.well_flow_kg_s == pytest.approx([0])


def test_a_load_that_no_pressure_can_carry_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no operating point .* --load-scale"):
        from_gaslib(tmp_path, NET, SCN, load_scale=20)


def regional_network(seed: int, areas: int) -> tuple[str, str]:
    """A ring main with stations built of valves and resistors, and low-pressure towns on it."""
    rng = random.Random(seed)
    nodes, lines, loads = [], [], {}

    def join(kind: str, start: str, end: str, **fields: str) -> None:
        lines.append(connection(kind, f"{kind}-{start}-{end}", start, end, **fields))

    for area in range(areas):
        a, b, c, d, e, gate, street, town = (f"{letter}{area}" for letter in "abcdegst")
        nodes += [node(a, "source" if area % 4 == 0 else "innode"), *map(node, (b, c, d, e))]
        nodes += [node(gate, "innode", 5, 25), node(street, "innode", 5, 25)]
        nodes += [node(town, "sink", 10, 25)]
        lines.append(pipe(f"main{area}", a, b, km=rng.uniform(20, 60), mm=700))
        lines.append(pipe(f"link{area}", e, f"a{(area + 1) % areas}", km=rng.uniform(0.01, 20)))
        join("valve", b, e)
        join("resistor", b, c, dragFactor="8", diameter="700 mm")
        lines += [station(f"k{area}-{unit}", *((c, d), (d, c))[area % 3 == 2]) for unit in (1, 2)]
        join("valve", d, e)
        join("controlValve", e, gate, pressureDifferentialMax="60 bar", pressureLossIn="0.5 bar")
        join("valve", e, gate)
        join("shortPipe", gate, street)
        join("shortPipe", street, gate)
        lines.append(pipe(f"street{area}", street, town, km=rng.uniform(1, 8), mm=400))
        loads[town] = rng.choice([0, 10, 20, 30])
    sources = [f"a{area}" for area in range(0, areas, 4)]
    return network(nodes, lines), scenario(
        dict.fromkeys(sources, sum(loads.values()) / len(sources)), loads
    )


@pytest.mark.parametrize("seed", range(3))
def test_networks_with_stations_in_full_detail(tmp_path, seed):
    result = from_gaslib(tmp_path, *regional_network(seed, areas=5))
    simulation, start = simulate(result.case), pressures(result)
    assert not result.breaches
    for place in result.case.nodes:
        assert simulation.pressure_mpa[place.id][-1] == pytest.approx(start[place.id], abs=1e-4)
        assert place.min_pressure_mpa < start[place.id] < place.max_pressure_mpa


def with_receipts(*rows: str) -> str:
    """No junction is a slack, and the loads take 44 kg/s."""
    text = MATGAS.replace("4000000 1 1 'a b'", "4000000 0 1 'a b'")
    return text.replace("1 1 0 200 0 1 1\n2 4 0 10 10 0 1", "\n".join(rows))


def test_the_notes_say_which_entries_became_wells_and_which_were_held(tmp_path):
    result = from_matgas(tmp_path, with_receipts("1 1 0 200 44 1 1", "2 4 0 50 0 1 1"))
    assert [well.id for well in result.case.wells] == ["receipt_1"]
    assert said(result, "became wells", ": receipt_1.")
    assert said(result, "Held at one flow", "receipt_2 (0 kg/s)")


def test_a_fixed_receipt_that_becomes_the_well_keeps_its_limit(tmp_path):
    text = with_receipts("1 1 34 34 34 0 1", "2 4 10 10 10 0 1")
    result = from_matgas(tmp_path, text)
    assert (result.case.wells[0].min_flow_kg_s, result.case.wells[0].max_flow_kg_s) == (0, 34)
    assert said(result, "cannot stay fixed", "receipt_1 (0 to 34 kg/s, for 34 to 34)")
    for name in ("1", "receipt_1"):
        assert from_matgas(tmp_path, text, wells=[f"{name}=80"]).case.wells[0].max_flow_kg_s == 80


def test_a_resistor_that_lets_nothing_through_is_named(tmp_path):
    choked = MATGAS.replace("1 5 6 40 0.4", "1 5 6 4e9 0.4")
    with pytest.raises(InputError, match=r"(?s)no operating point.*--max-drag: resistor_1"):
        from_matgas(tmp_path, choked)
    assert from_matgas(tmp_path, choked, max_drag=40).case == from_matgas(tmp_path, MATGAS).case


@pytest.mark.parametrize("solves", [0, 1, 3, 6, 12])
def test_at_its_deadline_the_search_gives_its_best_point(tmp_path, monkeypatch, solves):
    """The clock passes the deadline after that many solves beyond the first."""
    limits_s, run_solver = [], program.run_solver

    def counted(highs, left_s):
        limits_s.append(left_s)
        return run_solver(highs, left_s if len(limits_s) <= 1 + solves else 0)

    monkeypatch.setattr(program, "run_solver", counted)
    result = from_gaslib(tmp_path, *regional_network(0, areas=5), deadline_s=1000)
    assert said(result, "cut short after 1000 s") and result.steady.pressure_mpa.min() > 0
    assert max(limits_s[1:]) < 1000
