"""What crosses between the two operators, and who gets in where."""

import json

import httpx
import pytest

from tests.services.cases import SECRET_COST, fresh_start, message
from tests.services.running import EPS_TOKEN, LINK_TOKEN, NGS_TOKEN, bearer

TOKENS = {"gas operator": NGS_TOKEN, "power operator": EPS_TOKEN, "gas": LINK_TOKEN}
PUBLIC_PATHS = ("/healthz", "/readyz")


def whole(reply):
    return (
        f"{reply.status_code} {[h for h in reply.headers.items() if h[0] != 'date']} {reply.text}"
    )


def test_one_request_crosses_and_holds_the_message_alone(pair):
    for window in pair.gas.listed():
        pair.gas.window(window["window_start"], wait=True)
    start, before = fresh_start(), len(pair.wire.crossings)
    window = pair.gas.trigger(start).json()
    pair.power.reaches(start, "dispatched")

    (crossing,) = pair.wire.crossings[before:]
    assert (crossing.method, crossing.path) == ("POST", "/v1/bounds")
    sent = json.loads(crossing.body)
    assert sent == window["message"]
    assert sent.keys() == {"format", "window_start", "step_minutes", "units"}
    assert [unit.keys() for unit in sent["units"]] == [{"id", "min_mw", "max_mw"}]
    assert "secret" not in repr(crossing) and NGS_TOKEN not in repr(crossing)
    assert json.loads(crossing.reply) == {"window_start": start}


@pytest.mark.parametrize("side", ["gas", "power"])
def test_every_route_admits_only_its_own_token(pair, side):
    service = getattr(pair, side)
    paths = service.http.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path in paths for method in paths[path]]
    assert len(routes) >= 10
    offers = {name: bearer(token) for name, token in TOKENS.items()} | {
        "nobody": {},
        "a guess": bearer("a-guess"),
        "a prefix": bearer(TOKENS[f"{side} operator"][:-1]),
        "another scheme": {"Authorization": f"Basic {TOKENS[f'{side} operator']}"},
    }
    with httpx.Client(base_url=service.url, trust_env=False, timeout=60) as client:
        for method, path in routes:
            url = path.replace("{start}", "1999-01-01T00:00:00Z")
            admitted = {
                name
                for name, headers in offers.items()
                if client.request(method, url, headers=headers, content="broken").status_code
                not in (401, 403)
            }
            owner = "gas" if path == "/v1/bounds" else f"{side} operator"
            assert admitted == (offers.keys() if path in PUBLIC_PATHS else {owner}), (method, path)


def test_nothing_that_the_gas_token_sends_draws_out_the_grid(pair):
    start, good = fresh_start(), message(fresh_start())
    unit = good["units"][0]
    pair.power.post_bounds(message(start))
    pair.power.reaches(start, "dispatched")
    bodies = [
        message(start),
        message(start, 701),
        message(fresh_start(), [700]),
        good | {"step_minutes": 5},
        good | {"units": []},
        good | {"units": [unit, unit]},
        good | {"buses": []},
        good | {"units": [unit | {"cost": 1}]},
        *(good | {"units": [unit | {"id": name}]} for name in ("C1", "ecret-C1", "ecret-B1", "")),
        [],
    ]
    replies = [pair.power.post_bounds(body) for body in bodies]
    assert [reply.status_code for reply in replies] == [200, 409] + [422] * (len(bodies) - 2)
    for path in pair.power.http.get("/openapi.json").json()["paths"]:
        url = path.replace("{start}", start)
        replies.append(pair.power.http.get(url, headers=bearer(LINK_TOKEN)))
    replies += [pair.power.http.get(path) for path in ("/openapi.json", "/docs")]
    for reply in replies:
        assert "secret" not in whole(reply) and str(SECRET_COST) not in whole(reply)


def test_a_real_id_of_the_grid_is_refused_as_any_other_is(pair):
    def reply_to(name):
        body = message(fresh_start())
        body["units"].append(body["units"][0] | {"id": name})
        return whole(pair.power.post_bounds(body)).replace(name, "ID")

    assert reply_to("secret-C1") == reply_to("secret-B1") == reply_to("secret-Z9")


def test_the_reply_is_the_same_whatever_becomes_of_the_dispatch(pair):
    replies, outcomes = set(), set()
    for load_mw, low_mw, high_mw in [(None, 100, 700), (9000, 100, 700), (None, 5000, 6000)]:
        start = fresh_start()
        if load_mw:
            forecast = {"load_mw": {"secret-B2": load_mw}}
            pair.power.http.put(f"/v1/windows/{start}/forecast", json=forecast)
        first = pair.power.post_bounds(message(start, high_mw, low_mw))
        window = pair.power.window(start, wait=True)
        again = pair.power.post_bounds(message(start, high_mw, low_mw))
        replies.add((whole(first) + whole(again)).replace(start, "START"))
        outcomes.add(window["dispatch"]["status"] if window["dispatch"] else window["state"])
    assert len(replies) == 1 and len(outcomes) > 1


def test_the_gas_services_public_pages_show_nothing_of_its_case(pair):
    pair.gas.solver_pid()
    for path in ("/openapi.json", "/docs", "/healthz", "/readyz"):
        assert "secret" not in whole(pair.gas.http.get(path).raise_for_status())


def test_no_token_reaches_a_log_or_an_error(pair):
    for service in (pair.gas, pair.power):
        for token in (*TOKENS.values(), "a-wrong-token"):
            reply = service.http.get(f"/v1/windows?access_token={token}", headers=bearer(token))
            assert token not in whole(reply)
            service.http.get(f"/{token}")
        log = service.log_path.read_text()
        assert service.logged("request", status=401)
        assert all(json.loads(line)["event"] for line in log.split("\n")[:-1])
        assert not any(token in log for token in (*TOKENS.values(), "a-wrong-token"))
