"""What is believed of pressure readings."""

import numpy as np
import pytest

from ngs_service.physics.state import at_rest, node_mpa
from ngs_service.physics.transient import Runs, run
from ngs_service.tracking.estimator import Estimate
from ngs_service.tracking.start import mesh_of
from tests.gas.networks import as_case, builtin, node, one_pipe, pipe, unit, well
from tests.gas.plain import PlainNetwork

TOLERANCE_MPA = 0.03


def steady_mpa(data):
    ids = [item["id"] for item in data["nodes"]]
    return dict(zip(ids, (PlainNetwork(data).steady()[0] / 1e6).tolist(), strict=False))


def with_output(data, name, mw):
    units = [u | {"output_mw": mw} if u["id"] == name else u for u in data["gas_units"]]
    return data | {"gas_units": units}


class Judged:
    def __init__(self, data, readings):
        self.mesh = mesh_of(as_case(data | {"state": {"measured_pressure_mpa": readings}}))
        self.estimate = Estimate(self.mesh)
        start, carried = self.estimate.start, self.estimate.carried
        self.lower, self.likely, self.higher = map(self.by_node, vars(start).values())
        self.carried = [self.by_node(state) for state in vars(carried).values()]
        self.causes = {item.node: item.cause for item in self.estimate.rejected()}

    def by_node(self, state):
        return dict(zip(self.mesh.network.node_ids, node_mpa(self.mesh, state), strict=True))


N10 = builtin("e22-n10")
MODEL = steady_mpa(N10)


def near(mpa, within=1e-4):
    return pytest.approx(mpa, abs=within)


@pytest.mark.parametrize("value", [0, -1, 0.101, 0.45, 45.03, 653, 3.4e38, None])
@pytest.mark.parametrize("nodes", [["N7"], list(MODEL)])
def test_an_implausible_reading_is_set_aside_however_many_agree(value, nodes):
    found = Judged(N10, dict.fromkeys(nodes, value))
    assert list(found.causes) == nodes
    assert found.lower == near(MODEL) and found.higher == near(MODEL)


@pytest.mark.parametrize("value", [4.95, 4.3])
def test_a_lone_reading_that_disagrees_is_a_doubt_and_is_not_carried(value):
    found = Judged(N10, {"N7": value})
    assert "both values" in found.causes["N7"]
    assert [found.lower["N7"], found.higher["N7"]] == near(sorted([value, MODEL["N7"]]), 0.002)
    assert all(found.lower[n] <= MODEL[n] + 1e-4 <= found.higher[n] + 2e-4 for n in MODEL)
    assert found.carried == [near(MODEL)] * 3


def test_a_doubt_reaches_the_neighbours_and_fades_towards_the_well():
    found = Judged(N10, {"N7": MODEL["N7"] - 0.1})
    drops = [MODEL[name] - found.lower[name] for name in ("N1", "N4", "N5", "N6")]
    assert drops == sorted(drops)
    assert drops[0] == near(0) and drops[3] > 0.04


@pytest.mark.parametrize("value", [2.5, 5.6])
def test_sound_meters_outvote_a_wild_one(value):
    found = Judged(N10, MODEL | {"N7": value})
    assert list(found.causes) == ["N7"] and "set aside" in found.causes["N7"]
    assert found.lower == near(MODEL) and found.higher == near(MODEL)


def test_one_stuck_meter_cannot_outvote_a_true_one():
    found = Judged(N10, {"N6": MODEL["N6"], "N7": MODEL["N7"] - 0.6})
    assert found.lower["N7"] == near(MODEL["N7"] - 0.6, 0.01)


@pytest.mark.parametrize("true_mw", [1000, 100])
@pytest.mark.parametrize("nodes", [list(MODEL), ["N5", "N7"]])
def test_readings_that_agree_overrule_the_model(true_mw, nodes):
    truth = steady_mpa(with_output(N10, "G2", true_mw))
    assert abs(truth["N7"] - MODEL["N7"]) > 0.15
    found = Judged(N10, {name: truth[name] for name in nodes})
    assert not found.causes
    for name, mpa in found.carried[1].items():
        unmetered_mpa = abs(MODEL[name] - truth[name]) / 2 * (name not in nodes)
        assert mpa == near(truth[name], TOLERANCE_MPA / 2 + unmetered_mpa)
    for bound in (found.lower, found.higher):
        assert abs(bound["N7"] - truth["N7"]) < 0.7 * abs(MODEL["N7"] - truth["N7"])
    assert all(found.lower[n] - 1e-3 < truth[n] < found.higher[n] + 1e-3 for n in nodes)


def test_a_bad_reading_gains_nothing_from_a_small_true_one_beside_it():
    truth = steady_mpa(with_output(N10, "G2", 350))
    found = Judged(N10, truth | {"N7": truth["N7"] + 0.1})
    assert found.lower["N7"] <= truth["N7"]


def test_readings_within_tolerance_never_widen_the_box():
    high, low = (Judged(N10, {n: p + off for n, p in MODEL.items()}) for off in (0.029, -0.029))
    assert not high.causes and not low.causes
    assert high.lower == near(MODEL) and low.higher == near(MODEL)
    assert high.likely["N7"] > MODEL["N7"] + 0.015 and low.lower["N7"] < MODEL["N7"] - 0.015


def test_a_node_may_have_its_own_tolerance():
    nodes = [n | {"meter_tolerance_mpa": 0.2} if n["id"] == "N7" else n for n in N10["nodes"]]
    found = Judged(N10 | {"nodes": nodes}, {"N7": MODEL["N7"] - 0.1})
    assert not found.causes
    assert MODEL["N7"] - 0.03 < found.likely["N7"] < MODEL["N7"]


def test_a_wells_setting_overrules_its_meter():
    found = Judged(N10, {"N1": 4.7})
    assert "overrule" in found.causes["N1"]
    assert found.lower["N1"] == near(4.95, 0.002)


def test_a_reading_in_a_part_that_is_cut_off_is_listed():
    assert "cut off" in Judged(N10 | {"out_of_service": ["P6"]}, {"N7": 4.5}).causes["N7"]


def test_noise_makes_no_false_flow_in_a_wide_short_pipe():
    data = one_pipe(40_000)
    data["nodes"].append(node("C"))
    data["pipes"].append(pipe("wide", "B", "C", 4000, 1.2))
    data["gas_units"][0]["node"] = "C"
    truth = steady_mpa(data)
    found = Judged(data, {"B": truth["B"] + 0.025, "C": truth["C"] - 0.025})
    true_kg_s = at_rest(found.mesh).flow_kg_s
    # Taken at their word, these two readings would drive 390 kg/s through it.
    for state in vars(found.estimate.start).values():
        assert state.flow_kg_s == pytest.approx(true_kg_s, abs=2)


def test_the_corrected_state_of_real_gas_in_hills_stays_near_the_truth():
    data = one_pipe(30_000, output_mw=300)
    gas = {"relative_density": 0.6, "temperature_k": 283, "compressibility": "papay"}
    data["gas"] = gas | {"adiabatic_index": 1.3}
    data["nodes"] = [node("A"), node("B") | {"height_m": 900}, node("C") | {"height_m": 200}]
    data["pipes"] = [pipe("P", "A", "B", 30_000, 0.5), pipe("Q", "B", "C", 30_000, 0.5)]
    data["gas_units"][0]["node"] = "C"
    real = mesh_of(as_case(with_output(data, "G", 800)))
    truth = at_rest(real)
    found = Judged(data, dict(zip("ABC", node_mpa(real, truth).tolist(), strict=True)))
    likely = found.estimate.start.likely
    assert likely.flow_kg_s.mean() == pytest.approx(truth.flow_kg_s.mean(), rel=0.04)
    present = real.network.units.present_kg_s[None], real.network.present_control[None]
    after = run(real, Runs(likely, *present, [()])).final
    assert after.pressure_mpa[0] == near(truth.pressure_mpa, TOLERANCE_MPA)
    assert np.abs(at_rest(found.mesh).pressure_mpa - truth.pressure_mpa).max() > 0.3


def test_compressors_keep_their_boost_under_noisy_readings():
    data = builtin("e118-n40")
    truth, rng = steady_mpa(data), np.random.default_rng(1)
    found = Judged(data, {n: p - 0.1 + rng.uniform(-0.03, 0.03) for n, p in truth.items()})
    for item in data["compressors"]:
        boost_mpa = found.likely[item["to"]] - found.likely[item["from"]]
        assert boost_mpa == near(item["boost_mpa"], 1e-3)


def test_thousands_of_noisy_meters_are_averaged_and_the_broken_ones_found():
    rng, count = np.random.default_rng(0), 3000
    data = one_pipe()
    data["nodes"] = [node(f"N{n}", 1) for n in range(count)]
    data["pipes"] = [pipe(f"P{n}", f"N{(n - 1) // 2}", f"N{n}", 4000, 0.9) for n in range(1, count)]
    data |= {"wells": [well("W", "N0")], "gas_units": [unit("G", "N2999", 400)]}
    data["loads"] = [{"id": f"L{n}", "node": f"N{n}", "flow_kg_s": 0.05} for n in range(count)]
    mesh = mesh_of(as_case(data))
    true_mpa = node_mpa(mesh, at_rest(mesh))
    read_mpa, broken = true_mpa + rng.uniform(-0.03, 0.03, count), np.arange(50, count, 100)
    read_mpa[broken] -= 1
    found = Judged(data, {f"N{n}": mpa for n, mpa in enumerate(read_mpa.tolist())})
    assert list(found.causes) == [f"N{n}" for n in broken]
    assert list(found.lower.values()) == near(true_mpa, 0.005)
