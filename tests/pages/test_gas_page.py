"""The gas operator's page, in a real browser."""

import json
import os
import re
import signal

import pytest

from benchmarks.networks import meshed_case
from tests.pages.cases import MARKUP, UNIT, gas_case, named, newest_start
from tests.pages.visit import signed_in
from tests.services.cases import minutes_ago
from tests.services.running import gas_service

expect = pytest.importorskip("playwright.sync_api").expect


def simulated(gas, start, **query):
    return gas.http.get(f"/v1/windows/{start}/simulation", params=query).json()


def test_it_shows_the_region_and_the_message_with_markup_as_text(pair, visit):
    window = pair.gas.trigger(start := newest_start()).json()
    tab = visit(signed_in(pair.gas))
    binding = window["region"]["binding"][0]
    expect(tab(".banner.ok")).to_contain_text(
        f"If {binding['leak']} leaks, the minimum pressure at {binding['element']} binds"
    )
    worst = simulated(pair.gas, start, leak=binding["leak"], at=1, outputs="high")
    lowest = worst["lowest_pressure_mpa"]
    expect(tab("#pressures")).to_contain_text(f"{named('N3')} reaches {lowest[named('N3')]:.3f}")
    expect(tab("#covers li")).to_have_text(window["region"]["covers"])
    expect(tab(".banner.ok")).to_contain_text("Covered: a hole of 50 mm")
    highs_mw = window["message"]["units"][0]["max_mw"]
    expect(tab(".banner.ok dd").first).to_have_text(f"{(sum(highs_mw) / 4 - 100) / 1400:.0%}")
    expect(tab(".map .node")).to_have_count(3)
    expect(tab(".map .node", named("N3")).locator(".diamond")).to_be_visible()
    expect(tab(".map .node", named("N1")).locator(".speck")).to_be_visible()
    expect(tab("#bands figcaption")).to_have_text(f"{UNIT}now 400 MW")
    expect(tab("#message")).to_contain_text("Delivered at")
    assert json.loads(tab("#message pre").inner_text()) == window["message"]
    expect(tab(".heading")).to_contain_text(f"{MARKUP} gas")
    expect(tab('img[src="x"]')).to_have_count(0)


def test_a_leak_is_picked_by_pointer_or_by_keyboard(pair, visit):
    region = pair.gas.trigger(start := newest_start()).json()["region"]
    tab = visit(signed_in(pair.gas))
    expect(tab("#pressures .chart")).to_be_visible()
    box = tab(".map .edge", named("P1")).locator(".halo").bounding_box()
    tab.page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(tab("#plan h2")).to_have_text(f"If {named('P1')} leaks: the plan")
    tab("#plan summary").click()
    (plan,) = (plan for plan in region["plans"] if plan["leak"] == named("P1"))
    set_points = [f"{mpa:.3f}" for mpa in (4.95, *plan["wells"][named("W1")])]
    expect(tab("#plan td")).to_have_text(set_points)

    press = tab.page.keyboard.press
    tab("#leak").press("ArrowUp")
    press("Tab")
    press("ArrowDown")
    lowest = simulated(pair.gas, start, outputs="present")["lowest_pressure_mpa"][named("N3")]
    expect(tab("#pressures h2")).to_contain_text("With no leak")
    expect(tab("#outputs")).to_have_value("present outputs")
    expect(tab(".map .node", named("N3"))).to_contain_text(f"{lowest:.3f} MPa")

    tab("#bands .chart").press("End")
    (unit,) = region["units"]
    expect(tab("#bands .readout")).to_contain_text("00:45–01:00")
    expect(tab("#bands .readout")).to_contain_text(f"100 to {unit['max_mw'][-1]:,.0f} MW")


def test_the_tab_key_reaches_every_control_and_keeps_its_place_as_windows_arrive(pair, visit):
    pair.gas.trigger(newest_start())
    tab = visit(signed_in(pair.gas))
    expect(tab("#pressures .chart")).to_be_visible()
    tab.page.keyboard.press("Tab")
    tab.page.keyboard.press("Enter")  # skips the history
    controls = tab("main :is(button, input, select, summary, [tabindex]):visible").all()
    assert len(controls) > 10
    for control in controls:
        tab.page.keyboard.press("Tab")
        expect(control).to_be_focused()

    tab("#leak").press("Home")
    pair.gas.trigger(start := newest_start())
    expect(tab(".heading")).to_contain_text(start[:10])
    expect(tab("#leak")).to_be_focused()
    expect(tab("#leak")).to_have_value("none")


def test_the_button_runs_a_window_which_reaches_both_pages(pair, visit):
    pair.gas.trigger(newest_start())
    gas, power = visit(signed_in(pair.gas)), visit(signed_in(pair.power))
    expect(power(".banner.ok")).to_be_visible()
    gas("#run").press("Enter")
    gas("#start").fill((start := newest_start())[:16])
    gas("summary", "Present outputs").click()
    gas("#output_mw").get_by_label(UNIT).fill("350")
    for field, text in (("nomination_mw", "500"), ("nomination_margin_per_mwh", "-2.5")):
        gas(f"#{field} summary").click()
        gas(f"#{field}").get_by_label(UNIT).fill(text)
    gas("#start").press("Enter")

    expect(gas("#bands figcaption")).to_contain_text("now 350")
    gas("#bands .chart").press("End")
    expect(gas("#bands .readout")).to_contain_text(re.compile(r"500 MW.*−2\.50 \$/MWh"))
    expect(power(".heading")).to_contain_text(start[:10])

    gas.allow("status of 409")
    gas("#run").click()
    gas("#start").fill(start[:16])
    gas("#start").press("Enter")
    expect(gas("dialog .complaint")).to_contain_text("was triggered with other values")


def test_a_leak_is_declared_and_ended_and_its_bounds_are_not_called_certified_between(pair, visit):
    pair.gas.trigger(newest_start())
    tab = visit(signed_in(pair.gas))
    expect(tab(".banner.ok")).to_be_visible()
    for is_leaking in (True, False):
        tab("#conditions").click()
        tab("#open_leaks").get_by_label(named("P1")).set_checked(is_leaking)
        tab("dialog button", "Declare").click()
        expect(tab(".notice", f"Known to leak: {named('P1')}")).to_have_count(int(is_leaking))
        expect(tab(".banner.bad", "Outdated")).to_have_count(int(is_leaking))
        expect(tab(".banner.ok")).to_have_count(int(not is_leaking))
        standing = tab(".history [aria-current] .badge")
        expect(standing).to_have_text("Outdated" if is_leaking else "Certified")
        leaks = pair.gas.http.get("/v1/conditions").json()["open_leaks"]
        assert leaks == [named("P1")] * is_leaking


def test_a_window_dated_next_year_takes_over_neither_page_and_is_withdrawn(pair, visit):
    pair.gas.trigger(ruling := newest_start())
    pair.gas.trigger(misdated := minutes_ago(-365 * 24 * 60))
    pair.power.reaches(misdated, "dispatched")
    for service in pair:
        tab = visit(signed_in(service))
        expect(tab(".heading")).to_contain_text(ruling[:10])
        expect(tab("#withdraw")).to_have_count(0)
        tab.allow("status of 404")
        tab.show(misdated)("#withdraw").click()
        tab("dialog button", "Withdraw").click()
        expect(tab(".heading")).to_contain_text(ruling[:10])
        assert service.listed()[0]["window_start"] == ruling


def test_unsafe_stands_out_with_a_box_and_without(pair, visit):
    shed, boxless = newest_start(), newest_start()
    window = pair.gas.trigger(shed, flow_kg_s={named("L2"): [20, 90, 90, 90]}).json()
    assert not pair.gas.trigger(boxless, flow_kg_s={named("L2"): 900}).json()["message"]
    tab = visit(signed_in(pair.gas))
    tab.allow("status of 422")
    alarm = tab(".banner.bad")
    expect(alarm).to_contain_text("no safe bounds were found, and nothing was sent")
    expect(alarm).to_contain_text("What to do: Call the power operator")
    expect(tab("#pressures")).to_contain_text(f'the pressure at node "{MARKUP}')
    expect(tab(".map .node .grey")).to_have_count(3)
    expect(tab("#message")).to_contain_text("Nothing sent")

    tab.show(shed)
    soonest = window["region"]["violations"][0]
    expect(alarm).to_contain_text("Unsafe: these bounds keep all but")
    expect(alarm).to_contain_text(
        f"{soonest['element']} breaks its minimum pressure after {int(soonest['minutes'])} min"
    )
    expect(tab("#bands h2")).to_have_text("Bounds on output, MW")
    expect(tab("#plan .shed")).to_contain_text(f"kg/s of {named('L2')}")
    expect(tab(".notice.bad")).to_contain_text(
        f"The present window, 00:00 on {boxless[:10]}: unsafe"
    )
    assert tab.page.title().startswith("Unsafe")
    tab("#follow").click()
    expect(alarm).to_contain_text("nothing was sent")


def test_any_hole_or_outage_is_shown_with_its_flows_and_its_time_to_act(pair, visit):
    case, pipe, plant = gas_case(), named("P2"), named("X1")
    case["power_to_gas"] = [
        {"id": plant, "node": named("N2"), "max_mw": 90, "input_mw": 30, "kg_s_per_mw": 0.01}
    ]
    case |= {"outages": [plant], "leaks": case["leaks"] | {"position": "midpoint"}}
    with pair.gas.with_case(case):
        reading = {"measured_pressure_mpa": {named("N3"): 48}}
        region = pair.gas.trigger(start := newest_start(), **reading).json()["region"]
    tab = visit(signed_in(pair.gas))
    expect(tab(".notes .warn").first).to_contain_text(f"48.000 MPa at {named('N3')}")
    expect(tab("#bands figcaption", plant)).to_contain_text("power to gas, takes 30 MW")
    (plan,) = (plan for plan in region["plans"] if plan["leak"] == pipe)
    tab("#urgency button", f"If {pipe} leaks: {int(plan['minutes_to_act'])} min").click()

    tab("#at").press("End")
    run = simulated(pair.gas, start, leak=pipe, at=1, outputs="high")
    lowest_mpa = run["lowest_pressure_mpa"][named("N3")]
    assert lowest_mpa < 4
    expect(tab("#pressures")).to_contain_text(f"reaches {lowest_mpa:.3f}")
    expect(tab(".place")).to_contain_text("The bounds allow for the midpoint only")
    tab("#flows .chart").press("End")
    expect(tab("#flows .readout")).to_contain_text(f"{run['pipe_flow_kg_s'][pipe][-1]:.1f} kg/s")

    tab("#leak").select_option(f"{plant} is lost")
    run = simulated(pair.gas, start, outage=plant, outputs="high")
    expect(tab("#pressures")).to_contain_text(f"{run['lowest_pressure_mpa'][named('N3')]:.3f}")
    tab("#flow").select_option("Linepack")
    tab("#flows .chart").press("End")
    expect(tab("#flows .readout")).to_contain_text(f"{run['linepack_kg'][-1] / 1000:,.1f} t")


@pytest.mark.slow
def test_hundreds_of_violations_take_a_line_for_each_event_and_can_be_searched(pair, visit):
    case = meshed_case(60, 1).to_data()
    case["leaks"]["hole_diameter_m"] = 0.4
    with pair.gas.with_case(case):
        violations = pair.gas.trigger(newest_start()).json()["region"]["violations"]
    assert len(violations) > 300
    tab = visit(signed_in(pair.gas))
    events = len({item["leak"] for item in violations})
    expect(tab("#limits li", "breaks its")).to_have_count(min(events, 20))
    node = max((item["element"] for item in violations), key=len)  # so, part of no other id
    tab("#limits input").fill(node)
    leaks = {item["leak"] for item in violations if item["element"] == node}
    expect(tab("#limits li", f"{node} breaks its")).to_have_count(min(len(leaks), 20))
    tab("#limits li button").first.click()
    expect(tab("#plan")).to_contain_text("Limits break even with this plan")


@pytest.mark.slow
def test_empty_then_uncertified_and_unsent_then_failed_then_cut_off(visit, tmp_path):
    with gas_service(tmp_path, case=gas_case(), method="paper") as gas:
        tab = visit(signed_in(gas))
        expect(tab(".banner")).to_contain_text("No window yet")

        gas.trigger("2020-01-01T00:00:00Z")
        expect(tab(".banner.warn", "Uncertified")).to_contain_text("What to do: Do not rely")
        expect(tab(".banner.bad", "Not sent")).to_contain_text("NGS_EPS_URL is not set")
        expect(tab(".notice.warn")).to_contain_text("Stale: this window is over")
        expect(tab("#pressures .chart")).to_be_visible()
        expect(tab("#urgency")).to_contain_text("does not say")

        os.kill(solver := gas.solver_pid(), signal.SIGSTOP)
        gas.trigger(start := "2020-01-02T00:00:00Z", wait=False)
        expect(tab("nav")).to_contain_text("Assessing")
        os.kill(solver, signal.SIGKILL)
        expect(tab(".banner.bad", "Failed")).to_contain_text(gas.reaches(start, "failed")["error"])
        tab.allow("ERR_CONNECTION", "ERR_EMPTY_RESPONSE", "status of 503")
    expect(tab(".notice.bad")).to_contain_text("The service does not answer")
    expect(tab("#link")).to_have_text("Not live")
