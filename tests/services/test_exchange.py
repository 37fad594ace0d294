"""One window from the gas operator's request to the power operator's dispatch."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

import eps_service
import ngs_service
from shared_schemas import Bounds
from tests.services.cases import STEPS, fresh_start, gas_case, later, message, power_case
from tests.services.running import case_file, eventually, gas_service


def without_time(result):
    return {name: value for name, value in result.items() if name != "seconds"}


def test_one_post_ends_with_a_dispatch_within_the_bounds(pair):
    start = fresh_start()
    accepted = pair.gas.trigger(start, wait=False)
    assert (accepted.status_code, accepted.headers["Location"]) == (202, f"/v1/windows/{start}")

    gas, power = pair.gas.window(start, wait=True), pair.power.window(start, wait=True)
    assert (gas["state"], gas["region"]["status"]) == ("delivered", "certified")
    assert (power["state"], power["dispatch"]["status"]) == ("dispatched", "optimal")
    assert power["bounds"] == gas["message"]
    assert (power["stale"], power["alarm"]) == (False, None)
    # The gas unit is the cheap one, so only the pipes hold it back.
    highs = gas["message"]["units"][0]["max_mw"]
    assert highs[-1] < 1400
    assert power["dispatch"]["units"][0]["base_mw"][-1] == pytest.approx(highs[-1], abs=20)


def test_the_same_request_gives_the_same_window_and_another_conflicts(pair):
    start = fresh_start()
    first = pair.gas.trigger(start, output_mw={"G1": 420}, flow_kg_s={"secret-L2": 21})
    in_paris = start.replace("T00:00:00Z", "T01:00:00+01:00")
    again = pair.gas.trigger(in_paris, flow_kg_s={"secret-L2": 21.0}, output_mw={"G1": 420})
    other = pair.gas.trigger(start, output_mw={"G1": 421})
    assert (first.status_code, again.status_code, other.status_code) == (200, 200, 409)
    assert again.json() == first.json() == pair.gas.window(start)


def test_an_empty_request_is_for_the_next_quarter_hour(pair):
    before = datetime.now(UTC)
    start = datetime.fromisoformat(pair.gas.http.post("/v1/windows").json()["window_start"])
    assert before < start <= datetime.now(UTC) + timedelta(minutes=15)
    assert (start.minute % 15, start.second) == (0, 0)


def test_fifty_simultaneous_triggers_make_one_assessment(pair):
    start = fresh_start()
    with ThreadPoolExecutor(50) as pool:
        replies = list(pool.map(lambda _: pair.gas.trigger(start), range(50)))
    assert {reply.status_code for reply in replies} == {200}
    assert len({reply.text for reply in replies}) == 1
    assert len(eventually(lambda: pair.gas.logged("window solved", window=start))) == 1
    assert sum(start.encode() in crossing.body for crossing in pair.wire.crossings) == 1


def test_simultaneous_different_messages_leave_exactly_one(pair):
    start = fresh_start()
    messages = [message(start, 600 + index) for index in range(20)]
    with ThreadPoolExecutor(20) as pool:
        statuses = [reply.status_code for reply in pool.map(pair.power.post_bounds, messages)]
    assert sorted(statuses) == [202] + [409] * 19
    kept = messages[statuses.index(202)]
    assert pair.power.window(start, wait=True)["bounds"] == kept
    assert pair.power.post_bounds(kept).status_code == 200
    assert len(eventually(lambda: pair.power.logged("window solved", window=start))) == 1


def test_a_forecast_waits_for_bounds_and_is_fixed_once_they_come(pair):
    start = fresh_start()
    path = f"/v1/windows/{start}/forecast"
    for load_mw in (1000, 1200):
        waiting = pair.power.http.put(path, json={"load_mw": {"secret-B2": load_mw}}).json()
        assert (waiting["state"], waiting["dispatch"]) == ("waiting", None)
    pair.power.post_bounds(message(start))
    units = pair.power.window(start, wait=True)["dispatch"]["units"]
    assert sum(unit["base_mw"][0] for unit in units) == pytest.approx(1200 - 100)
    assert pair.power.http.put(path, json={}).status_code == 409


def test_a_window_runs_again_from_the_store_after_the_cases_changed(pair, tmp_path):
    first = fresh_start()
    start = later(first, 15)
    pair.gas.trigger(first)
    pair.power.http.put(f"/v1/windows/{start}/forecast", json={"load_mw": {"secret-B2": 1500}})
    gas = pair.gas.trigger(start, output_mw={"G1": 600}).json()
    power = pair.power.window(start, wait=True)
    try:
        pair.gas.http.put("/v1/case", json=gas_case(margin_mpa=0.2)).raise_for_status()
        pair.power.http.put("/v1/case", json=power_case(reserve={"up_mw": 90})).raise_for_status()
        assert pair.gas.http.get("/v1/case").json() == gas_case(margin_mpa=0.2)
        assert (pair.gas.window(start), pair.power.window(start)) == (gas, power)
        gas_input = pair.gas.http.get(f"/v1/windows/{start}/case").json()
        power_input = pair.power.http.get(f"/v1/windows/{start}/case").json()
    finally:
        pair.gas.http.put("/v1/case", json=gas_case())
        pair.power.http.put("/v1/case", json=power_case())

    assert gas_input["state"]["pipes"], "the state was carried from the first window"
    region = ngs_service.assess(ngs_service.load_case(case_file(tmp_path, gas_input)))
    assert without_time(region.model_dump(mode="json")) == without_time(gas["region"])
    case = eps_service.load_case(case_file(tmp_path, power_input))
    dispatch = eps_service.dispatch(case, Bounds.model_validate(power["bounds"]))
    assert without_time(dispatch.model_dump(mode="json")) == without_time(power["dispatch"])


def test_an_unsafe_box_is_sent_and_no_box_sends_nothing(pair):
    shed, hopeless = fresh_start(), fresh_start()
    window = pair.gas.trigger(shed, flow_kg_s={"secret-L2": [20, 120, 120, 120]}).json()
    assert (window["state"], window["region"]["status"]) == ("delivered", "unsafe")
    assert window["region"]["violations"] and pair.power.window(shed)["bounds"] == window["message"]

    window = pair.gas.trigger(hopeless, flow_kg_s={"secret-L2": 900}).json()  # no steady state
    assert (window["state"], window["region"]["status"]) == ("failed", "unsafe")
    assert window["message"] is None and "nothing was sent" in window["error"]
    assert not any(hopeless.encode() in crossing.body for crossing in pair.wire.crossings)


def test_windows_are_listed_newest_first_in_pages(pair):
    starts = [fresh_start() for _ in range(5)]
    for start in starts:
        pair.power.post_bounds(message(start))
    pair.power.reaches(starts[-1], "dispatched")
    seen, path = [], "/v1/windows?limit=2"
    while path:
        page = pair.power.http.get(path).json()
        assert 1 <= len(page["windows"]) <= 2
        seen, path = seen + page["windows"], page["next"]
    ours = [window for window in seen if window["window_start"] in starts]
    assert [window["window_start"] for window in ours] == starts[::-1]
    summary = {"state": "dispatched", "status": "optimal", "stale": False, "error": None}
    assert all(summary.items() <= window.items() for window in ours)


def test_a_window_is_simulated_under_a_leak_at_its_corners(pair):
    start = fresh_start()
    pair.gas.trigger(start)
    path = f"/v1/windows/{start}/simulation"

    def lowest_mpa(**params):
        return min(pair.gas.http.get(path, params=params).json()["pressure_mpa"]["secret-N3"])

    high = lowest_mpa(leak="secret-P2", outputs="high")
    assert 4.0 <= lowest_mpa(leak="secret-P2", at=1, outputs="high") < min(high, 4.02)
    assert pair.gas.http.get(path, params={"leak": "secret-P2", "at": 1.1}).status_code == 422
    assert high < lowest_mpa(leak="secret-P2") < lowest_mpa(leak="secret-P2", outputs="low")
    unknown = pair.gas.http.get(path, params={"leak": "secret-P3"})
    assert unknown.status_code == 422 and "secret-P3" in unknown.json()["detail"]


def test_the_dispatch_downloads_as_csv(pair):
    start = fresh_start()
    pair.power.post_bounds(message(start))
    dispatch = pair.power.window(start, wait=True)["dispatch"]
    reply = pair.power.http.get(f"/v1/windows/{start}/csv", params={"table": "units"})
    assert reply.headers["Content-Type"].startswith("text/csv")
    rows = list(csv.DictReader(io.StringIO(reply.text.lstrip("\ufeff"))))
    assert len(rows) == 2 * STEPS
    assert float(rows[0]["base_mw"]) == pytest.approx(dispatch["units"][0]["base_mw"][0])


@pytest.mark.parametrize(
    ("side", "method", "path", "body", "status", "words"),
    [
        ("gas", "POST", "/v1/windows", '{"output_mw": {"G2": 1}}', 422, 'Did you mean "G1"'),
        ("gas", "POST", "/v1/windows", '{"output_mw": {"G1": NaN}}', 422, "not a finite"),
        ("gas", "POST", "/v1/windows", '{"flow_kg_s": {"secret-L2": [1]}}', 422, "has 4 steps"),
        ("gas", "POST", "/v1/windows", '{"eps_url": "elsewhere"}', 422, "not a known field"),
        ("gas", "POST", "/v1/windows", '{"window_start": "2026-01-01T00:00"}', 422, "time zone"),
        ("gas", "POST", "/v1/windows", "{", 422, "line 1, column 2"),
        ("gas", "PUT", "/v1/case", "[]", 422, "should be an object"),
        ("gas", "GET", "/v1/windows/soon", None, 422, '"start" is "soon", not a time'),
        ("gas", "GET", "/v1/windows?limit=0", None, 422, '"limit" is "0"'),
        ("gas", "GET", "/v1/windows/1999-01-01T00:00:00Z", None, 404, "no window"),
        ("gas", "DELETE", "/v1/case", None, 405, "Not Allowed"),
        ("power", "PUT", "/v1/case", '{"wind_errors": {"file": "a.csv"}}', 422, 'give "paths"'),
        ("power", "PUT", "/v1/windows/2020-01-01T00:00Z/forecast", '{"load": 1}', 422, "load_mw"),
        ("power", "GET", "/v2", None, 404, "Not Found"),
    ],
)
def test_errors_are_problems_that_name_the_cause(pair, side, method, path, body, status, words):
    reply = getattr(pair, side).http.request(method, path, content=body)
    assert reply.headers["Content-Type"] == "application/problem+json"
    assert reply.status_code == reply.json()["status"] == status
    assert words in reply.json()["detail"]


def test_a_message_full_of_faults_is_refused_at_the_first(pair):
    units = [{"id": f"G{n}", "min_mw": ["x"] * 288, "max_mw": [1] * 288} for n in range(100)]
    reply = pair.power.post_bounds(message(fresh_start()) | {"units": units})
    (line,) = reply.json()["detail"].splitlines()
    assert reply.status_code == 422 and "units[0] (G0): min_mw[0]" in line


def test_ids_that_look_like_code_stay_text(pair):
    name = "<img src=x onerror=alert(1)>'); DROP TABLE windows; -- \u00e9\U0001f525"
    case, start = power_case(), fresh_start()
    case["units"][1]["id"] = name
    try:
        pair.power.http.put("/v1/case", json=case).raise_for_status()
        pair.power.post_bounds(message(start))
    finally:
        pair.power.http.put("/v1/case", json=power_case())
    assert pair.power.window(start, wait=True)["dispatch"]["units"][1]["id"] == name


def test_metrics_count_windows_solves_and_requests(pair):
    def counts():
        return (
            pair.gas.metric("ngs_windows", state="delivered"),
            pair.gas.metric("ngs_solves_total", status="certified"),
            pair.gas.metric("ngs_delivery_attempts_total", outcome="delivered"),
            pair.power.metric("eps_requests_total", route="/v1/bounds", status="202"),
        )

    for window in pair.gas.listed():
        pair.gas.window(window["window_start"], wait=True)
    before = counts()
    pair.gas.trigger(fresh_start())
    assert counts() == tuple(count + 1 for count in before)


@pytest.mark.slow
def test_the_papers_method_is_served_on_request(tmp_path):
    with gas_service(tmp_path, method="paper", deadline_s=600) as gas:
        window = gas.trigger(fresh_start()).json()
    assert (window["region"]["method"], window["region"]["status"]) == ("paper", "uncertified")
    assert window["message"]["units"][0]["max_mw"] == window["region"]["units"][0]["max_mw"]


@pytest.mark.slow
def test_a_warm_start_finds_as_wide_a_box_in_fewer_rounds(tmp_path):
    with gas_service(tmp_path, case="e22-n10", warm_start=True) as gas:
        first = fresh_start()
        for start in (first, later(first, 15), later(first, 30)):
            warm = gas.trigger(start).json()["region"]
        cold = ngs_service.assess(ngs_service.GasCase.model_validate(gas.case_of(start)))
    assert warm["status"] == "certified" and warm["iterations"] < cold.iterations
    assert warm["mean_width"] == pytest.approx(cold.mean_width, rel=0.01)


def test_bad_outputs_since_are_refused_and_leave_the_start_free(pair):
    pair.gas.trigger(first := fresh_start(), wait=False)
    start = later(first, 30)
    for series, cause in (([400] * 3, "has 3 values, but 2 steps"), (-100, "outside 0 to 1500 MW")):
        reply = pair.gas.trigger(start, outputs_since_mw={"G1": series})
        assert (reply.status_code, cause in reply.json()["detail"]) == (422, True)
    assert pair.gas.trigger(start, outputs_since_mw={"G1": [400] * 2}).json()["error"] is None
