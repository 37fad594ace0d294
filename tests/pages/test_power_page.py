"""The power operator's page, in a real browser."""

import re

import pytest

from tests.pages.cases import UNIT, message, named, newest_start, power_case
from tests.pages.visit import signed_in
from tests.services.cases import later, minutes_ago
from tests.services.running import power_service

expect = pytest.importorskip("playwright.sync_api").expect


def test_it_shows_the_dispatch_with_markup_as_text_and_downloads_it(pair, visit):
    pair.power.post_bounds(message(start := newest_start()))
    dispatch = pair.power.reaches(start, "dispatched")["dispatch"]
    tab = visit(signed_in(pair.power))
    expect(tab(".banner.ok")).to_contain_text(f"${dispatch['cost']:,.0f}")
    expect(tab("#generation .band")).to_have_count(3)
    expect(tab("#lines li")).to_have_text(f"{named('T1')}35%")
    saving = sum(bound["cost_per_mw"] for bound in dispatch["binding_bounds"])
    expect(tab("#bound-costs .label")).to_have_text(f"{UNIT} upper")
    assert float(tab("#bound-costs b").inner_text()[1:]) == pytest.approx(saving, abs=0.01)

    unit, wind = dispatch["units"][0], dispatch["wind"]
    readouts = {
        "#generation": f"{UNIT}{unit['base_mw'][1]:.0f} MW",
        "#gas-units": f"{unit['lowest_mw'][1]:.0f} to {unit['highest_mw'][1]:.0f} MW",
        "#wind": f"{wind['low_mw'][1]:.0f} to {wind['high_mw'][1]:.0f} MW",
        "#prices": "Median37.1",
    }
    for card, words in readouts.items():
        tab(f"{card} .chart").press("ArrowRight")
        expect(tab(f"{card} .readout")).to_contain_text("00:15–00:30")
        expect(tab(f"{card} .readout")).to_contain_text(words)
    expect(tab('img[src="x"]')).to_have_count(0)

    tab("#table").select_option("prices")
    with tab.page.expect_download() as saved:
        tab("#download").press("Enter")
    served = pair.power.http.get(f"/v1/windows/{start}/csv?table=prices")
    assert saved.value.path().read_bytes() == served.content
    assert saved.value.suggested_filename.endswith("-prices.csv")


def test_a_waiting_window_does_not_hide_the_last_result_and_then_turns_short(pair, visit):
    pair.power.post_bounds(message(earlier := newest_start()))
    pair.power.reaches(earlier, "dispatched")
    forecast = {"load_mw": {named("B2"): [1600, 1600, 3000, 3000]}}
    pair.power.http.put(f"/v1/windows/{(start := newest_start())}/forecast", json=forecast)
    tab = visit(signed_in(pair.power))
    expect(tab(".heading")).to_contain_text(earlier[:10])
    expect(tab.show(start)(".banner")).to_contain_text("Waiting for the gas operator's bounds")

    pair.power.post_bounds(message(start))
    expect(tab(".banner.bad")).to_contain_text("Short")
    expect(tab(".banner.bad")).to_contain_text("What to do:")
    expect(tab("#shortfalls tr", "Load is not met")).to_contain_text("00:30–01:00")


@pytest.mark.slow
def test_empty_then_failed_then_stale_then_fresh(visit, tmp_path):
    with power_service(tmp_path, case=power_case(), every="off", grace_s=0.1) as power:
        tab = visit(signed_in(power))
        expect(tab(".banner")).to_contain_text("No window yet")

        power.http.put(f"/v1/windows/{(start := minutes_ago(1))}/forecast", json={})
        expect(tab(".banner.bad", "Failed")).to_contain_text("Do not raise any gas unit")

        power.post_bounds(message(later(start, -15)))
        expect(tab(".banner.warn", "Follow this dispatch")).to_contain_text("Stale")
        expect(tab(".banner.warn", "Stale")).to_contain_text(re.compile(r"run out at [\d:]+ UTC"))
        expect(tab("#generation")).to_be_visible()
        expect(tab(".banner.ok")).to_have_count(0)
        expect(tab(".history .badge")).to_have_text(["Stale", "Optimal"])

        power.post_bounds(message(start))
        expect(tab(".banner")).to_have_text([re.compile("^Optimal")])

        for minutes in range(15, 15 * 40, 15):  # more forecasts than the history first asks for
            power.put(f"windows/{later(start, minutes)}/forecast")
        tab.page.reload()
        tab("#conditions").click()
        tab("dialog").get_by_label(UNIT, exact=True).check()
        tab("dialog button", "Declare").click()
        expect(tab(".banner.bad", "Outdated")).to_contain_text(f'"{UNIT}" out of service')
        tab("#redispatch").click()
        tab("dialog button", "Redispatch").click()
        expect(tab(".banner.ok")).to_contain_text("A redispatch within the bounds of")
        expect(tab(".notes")).to_contain_text("come from the dispatch of")
        expect(tab(".notice.warn")).to_have_text(f"Out of service: {UNIT}.")
        tab.close()
