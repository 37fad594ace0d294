"""Bad readings, trips, edits and late leaks, judged by the plain simulator from the day's start."""

import copy
from types import SimpleNamespace

import numpy as np
import pytest

from ngs_service import assess, simulate
from ngs_service.physics.network import Network
from ngs_service.physics.state import node_mpa
from ngs_service.region.plans import empty_region
from ngs_service.tracking.request import WindowRequest
from ngs_service.tracking.start import mesh_of, start_states
from ngs_service.tracking.succession import LastWindow, window_case
from service_kit.documents import per_step
from tests.gas.networks import as_case, builtin, node, pipe, unit
from tests.gas.plain import PlainNetwork, burn


def steady_loads(name, **leaks):
    data = builtin(name)
    data["leaks"] |= leaks
    for load in data["loads"]:
        load["flow_kg_s"] = per_step(load["flow_kg_s"], 1)[0]
    return data


def window(data, last=None, **request):
    case = window_case(as_case(data), WindowRequest(**request), last, continuous=True)
    return LastWindow(case, assess(case, workers=1), 15)


def bounds_at_start(case):
    """The lower, the likeliest and the higher pressures, by node."""
    mesh = mesh_of(case)
    states = vars(start_states(mesh)).values()
    return [dict(zip(mesh.network.node_ids, node_mpa(mesh, s), strict=True)) for s in states]


def most_mw(last, name):
    return next(box.max_mw[0] for box in last.region.units if box.id == name)


class Truth(PlainNetwork):
    def live(self, earlier, last, hole=None, opens_minute=0, stopped=(), tripped=(), plan=None):
        """The lowest pressures [step, node]: 15 minutes at the present outputs for each earlier
        window, then an hour at the last one's upper bounds, each under its plan."""
        units, outputs, controls = self.case["gas_units"], [], []
        for each, steps in [*((each, 3) for each in earlier), (last, 12)]:
            boxes = {box.id: box.max_mw[0] for box in each.region.units if steps == 12}
            outputs += [[boxes.get(u["id"], u["output_mw"]) for u in units]] * steps
            plans = {item.leak: item for item in each.region.plans}
            own = plans[plan if steps == 12 else None]
            controls += np.transpose([*own.wells.values(), *own.compressors.values()])[
                :steps
            ].tolist()
        burns = np.transpose(
            [burn(u, mw) for u, mw in zip(units, np.transpose(outputs), strict=True)]
        )
        burns[-12:, [u["id"] in stopped for u in units]] = 0
        controls, start = np.array(controls), self.steady()
        for name, from_step in tripped:
            place = [item["id"] for item in self.compressors].index(name)
            controls[from_step:, len(self.wells) + place] = 0
        self.steps = len(burns)
        low, _, _ = self.run(
            self.draws(burns[None]), controls[None], [hole], start, opens_minute * 60
        )
        return low[0]


N10 = steady_loads("e22-n10", pipes=["P6"])


@pytest.fixture(scope="module")
def first():
    return window(N10)


@pytest.fixture(scope="module")
def second(first):
    return window(N10, first)


@pytest.mark.parametrize("reading", [4.95, 45.03, 0])
def test_a_bad_reading_costs_no_window_and_widens_no_box(first, second, reading):
    misled = window(N10, first, measured_pressure_mpa={"N7": reading})
    assert misled.region.status == "certified"
    assert most_mw(misled, "G2") == pytest.approx(most_mw(second, "G2"), rel=0.01)
    (rejected,) = misled.region.rejected_readings
    assert (rejected.node, rejected.value) == ("N7", reading)
    assert rejected.expected == pytest.approx(4.503, abs=0.002)
    assert Truth(N10).live([first], misled, ("P6", 1), 15, plan="P6").min() >= 4
    after, usual = (
        window_case(as_case(N10), WindowRequest(), last, continuous=True)
        for last in (misled, second)
    )
    assert bounds_at_start(after) == [pytest.approx(b, abs=1e-3) for b in bounds_at_start(usual)]


def test_a_low_reading_narrows_the_box(first, second):
    doubted = window(N10, first, measured_pressure_mpa={"N7": 4.3})
    assert doubted.region.mean_width < 0.9 * second.region.mean_width


@pytest.mark.parametrize("trips_in_step", [0, 2])
def test_the_box_after_a_compressor_trips_is_safe_without_it(trips_in_step):
    data = steady_loads("e39-n20-companion", pipes=[])
    name = "K4"
    before = window(data)
    after = window(data, before, out_of_service=[name])
    assert after.region.status == "certified"
    floors = [item["min_pressure_mpa"] for item in data["nodes"]]
    room = Truth(data).live([before], after, tripped=[(name, trips_in_step)]) - floors
    assert room.min() >= 0
    assert Truth(data).live([before], window(data, before), tripped=[(name, 0)]).min() < min(floors)


def test_a_trip_that_may_already_have_broken_a_limit_is_not_certified():
    data = steady_loads("e39-n20-companion", pipes=[])
    before = window(data)
    after = window(data, before, out_of_service=["K3"])
    (broken,) = after.region.violations
    assert (after.region.status, broken.element, broken.minutes) == ("unsafe", "N15", 0)
    true_mpa = Truth(data).live([before], after, tripped=[("K3", 0)]).min()
    assert broken.value == pytest.approx(true_mpa, abs=0.005)


@pytest.fixture(scope="module")
def leaking(first):
    """P6 leaks from the first window's start, and is declared in the second."""
    return window(N10, first, open_leaks=["P6"])


@pytest.mark.parametrize("end", [0, 1])
def test_removing_a_unit_during_a_leak_keeps_the_drained_state(first, leaking, end):
    edited = N10 | {"gas_units": N10["gas_units"][1:]}
    third = window(edited, leaking)
    assert third.region.status == "certified"
    low_mpa = Truth(N10).live([first, leaking], third, ("P6", end), stopped=["G1"])
    assert low_mpa.min() >= 4
    assert end == 0 or low_mpa.min() < 4.02


def split_p6(data):
    data["nodes"].append(node("M"))
    halves = [
        pipe(f"P6{x}", *ends, 10_000, 0.7, 0.02)
        for x, ends in (("a", ("N6", "M")), ("b", ("M", "N7")))
    ]
    data["pipes"][5:6] = halves
    data["leaks"]["pipes"] = []


def reverse_p5(data):
    data["pipes"][4] |= {"from": "N6", "to": "N5"}


def add_a_branch(data):
    data["nodes"].append(node("M"))
    data["pipes"].append(pipe("new", "N7", "M", 5000))
    data["gas_units"].append(unit("G5", "M", 0))


def add_a_compressor(data):
    data["nodes"].append(node("M"))
    data["wells"][0]["node"] = "M"
    setting = {"boost_mpa": 0, "min_boost_mpa": 0, "max_boost_mpa": 0.1}
    data["compressors"] = [{"id": "K", "from": "M", "to": "N1"} | setting]


def reorder(data):
    for name in ("nodes", "pipes", "gas_units", "loads"):
        data[name].reverse()


EDITS = [
    split_p6,
    reverse_p5,
    add_a_branch,
    add_a_compressor,
    reorder,
    lambda data: data["window"].update(steps=4, step_minutes=15),
    lambda data: data["pipes"][1].update(friction=0.012),
]


@pytest.mark.parametrize("edit", EDITS)
def test_the_state_survives_an_edit(first, edit):
    edited, request = copy.deepcopy(N10), WindowRequest(outputs_since_mw={"G2": 1000})
    edit(edited)
    same, changed = (
        window_case(as_case(data), request, first, continuous=True) for data in (N10, edited)
    )
    runs = simulate(same), simulate(changed)
    expected, found = (each.pressure_mpa for each in runs)
    assert runs[1].pipe_flow_kg_s["P4"][0] == pytest.approx(
        runs[0].pipe_flow_kg_s["P4"][0], abs=0.01
    )
    assert expected["N7"][0] < 4.41
    for name, series in expected.items():
        assert found[name][0] == pytest.approx(series[0], abs=1e-5)
    if edit is add_a_branch:
        assert found["M"][0] == pytest.approx(expected["N7"][0], abs=0.001)


def test_a_stored_case_may_lose_or_gain_a_pipe_beside_its_state(second):
    data = second.case.to_data()
    split_p6(data)
    assert (
        simulate(as_case(data)).pressure_mpa["N7"][0] == simulate(second.case).pressure_mpa["N7"][0]
    )


def test_an_isolated_pipe_may_have_been_shut_at_any_time_since_the_last_window(first):
    isolated = window(N10, first, out_of_service=["P6"])
    lower, _, higher = bounds_at_start(isolated.case)
    plain = PlainNetwork(N10)
    assert "N7" not in lower
    assert lower["N6"] == pytest.approx(plain.steady()[0][5] / 1e6, abs=1e-3)
    assert higher["N6"] > lower["N6"] + 0.1
    back = window(N10, isolated, out_of_service=[])
    assert back.region.status == "certified" and most_mw(back, "G2") >= 580


def test_a_leak_of_unknown_place_is_bounded_by_the_ends_of_its_pipe(first, leaking):
    lower, likely, higher = (bound["N7"] for bound in bounds_at_start(leaking.case))
    at_start, at_end = (Truth(N10).live([first], first, ("P6", end))[2, 6] for end in (0, 1))
    assert lower == pytest.approx(at_end, abs=0.002)
    assert at_end < likely < at_start < higher
    told = WindowRequest(open_leaks=["P6"], leak_at={"P6": 0})
    placed = window_case(as_case(N10), told, first, continuous=True)
    assert bounds_at_start(placed)[0]["N7"] == pytest.approx(at_start, abs=0.002)
    later = LastWindow(placed, assess(placed), 15)
    assert window_case(as_case(N10), WindowRequest(), later, continuous=True).leaks.open_at == {
        "P6": 0
    }


@pytest.mark.parametrize("has_last", [True, False])
def test_a_leak_that_is_declared_late_has_drained_the_pipes_for_its_age(first, second, has_last):
    request = WindowRequest(open_leaks=["P6"], leak_age_minutes={"P6": 45})
    case = window_case(as_case(N10), request, second if has_last else None, continuous=True)
    true_mpa = Truth(N10).live([first] * 3, first, ("P6", 1))[8, 6]
    assert bounds_at_start(case)[0]["N7"] == pytest.approx(true_mpa, abs=0.003)


def test_a_leak_goes_on_draining_while_no_window_is_assessed(leaking):
    gap = LastWindow(leaking.case, leaking.region, 600)
    lower, _, _ = bounds_at_start(window_case(as_case(N10), WindowRequest(), gap, continuous=True))
    plain = Truth(N10)
    draw, controls = (
        np.repeat(x, 4, axis=1)
        for x in (plain.draws(plain.present_burn()), np.full((1, 12, 1), 4.95))
    )
    assert lower["N7"] == pytest.approx(
        plain.run(draw, controls, [("P6", 1)])[0][0, -1, 6], abs=0.003
    )


@pytest.mark.parametrize(
    "told", [{"output_mw": {"G2": 100}}, {"flow_kg_s": {"L6": 0}}, {"pressure_mpa": {"W1": 5}}]
)
def test_a_change_for_the_better_may_have_come_only_just_now(first, told):
    case = window_case(as_case(N10), WindowRequest(**told), first, continuous=True)
    lower, _, higher = bounds_at_start(case)
    assert lower["N7"] == pytest.approx(4.503, abs=0.002)
    assert higher["N7"] > lower["N7"] + 0.005


def test_a_change_for_the_worse_may_have_come_at_once(first):
    case = window_case(as_case(N10), WindowRequest(output_mw={"G2": 1000}), first, continuous=True)
    lived = simulate(first.case, outputs_mw={"G2": 1000}).pressure_mpa["N7"]
    lower, _, higher = bounds_at_start(case)
    assert (lower["N7"], higher["N7"]) == pytest.approx((lived[15], lived[0]), abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_a_wrong_meter_at_a_leak_does_not_lift_the_lower_state(first, seed):
    """Some nodes have noisy meters. The one that should fall most reads as before, or higher."""
    rng, plain, ids = (
        np.random.default_rng(seed),
        PlainNetwork(N10),
        [n["id"] for n in N10["nodes"]],
    )
    hole = f"P{rng.integers(4, 10)}", rng.choice([0, 0, 0.4])
    inputs = plain.draws(plain.present_burn())[:, :3], np.full((1, 3, 1), 4.95), [hole]
    true_mpa, rest_mpa = plain.run(*inputs)[0][0, -1], plain.steady()[0][:10] / 1e6
    read_mpa, wrong = true_mpa + rng.uniform(-0.03, 0.03, 10), np.argmax(rest_mpa - true_mpa)
    read_mpa[wrong] = rest_mpa[wrong] + rng.choice([0, 0.2])
    metered = {wrong, *rng.choice(10, 7)}
    read = {ids[n]: float(read_mpa[n]) for n in metered}
    request = WindowRequest(open_leaks=[hole[0]], measured_pressure_mpa=read)
    lower, _, _ = bounds_at_start(window_case(as_case(N10), request, first, continuous=True))
    assert (np.array([lower[name] for name in ids]) < true_mpa + 0.002).all()


def at_rest_for(data, minutes, hole=None, load_share=1, boost_mpa=None):
    """The plain simulator's lowest pressures in the last step, with the outputs held."""
    plain, steps = PlainNetwork(data), minutes // 5
    loads = [x | {"flow_kg_s": x["flow_kg_s"] * load_share} for x in data["loads"]]
    draw = PlainNetwork(data | {"loads": loads}).draws(plain.present_burn())[:, :steps]
    boosts = {k["id"]: k["boost_mpa"] for k in data["compressors"]} | (boost_mpa or {})
    controls = np.tile(
        [*(w["pressure_mpa"] for w in data["wells"]), *boosts.values()], (1, steps, 1)
    )
    low_mpa = plain.run(draw, controls, [hole], plain.steady())[0][0, -1]
    return dict(zip((item["id"] for item in data["nodes"]), low_mpa, strict=True))


def lower_after(data, *requests):
    """Windows 15 minutes apart, none of which has a plan that moves a control."""
    case = as_case(data)
    no_box = empty_region(
        Network(case), SimpleNamespace(rounds=0, stopped_early=False), "certified", []
    )
    for request in requests:
        last = LastWindow(case, no_box, 15)
        case = window_case(as_case(data), WindowRequest(**request), last, continuous=True)
    return bounds_at_start(case)[0]


@pytest.mark.parametrize("windows", [1, 3])
def test_a_declared_leak_may_have_opened_unlocated_before_the_last_window(windows):
    data = steady_loads("e22-n10", locate_minutes=10)
    lower = lower_after(data, *[{"open_leaks": ["P6"]}] * windows)
    true_mpa = at_rest_for(data, 10 + 15 * windows, ("P6", 1))
    assert -0.001 < true_mpa["N7"] - lower["N7"] < 0.005 * windows


def test_the_loads_may_have_been_high_by_their_error_all_along():
    data = N10 | {"load_error_pu": 0.1}
    true_mpa = at_rest_for(data, 30, load_share=1.1)
    assert lower_after(data, {}, {}) == pytest.approx(true_mpa, abs=0.002)
    assert true_mpa["N7"] < 4.49


def test_a_compressor_may_have_tripped_unlocated_before_the_last_window():
    data = steady_loads("e39-n20-companion", locate_minutes=10)
    lower = lower_after(data, {"out_of_service": ["K4"]})
    # The plain run takes its first step to lose the boost, so a trip lies between two such runs.
    later, earlier = (at_rest_for(data, n, boost_mpa={"K4": 0})["N18"] for n in (25, 30))
    assert earlier < lower["N18"] < later
