"""Windows through both services while they are killed and the wire between them misbehaves.

python -m benchmarks.chaos [--windows 200] [--seed 1]
"""

import argparse
import json
import random
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import httpx

from benchmarks.proxy import Proxy
from iegs_study.launch import ServiceProcess
from service_kit.times import instant_name
from service_kit.web.tokens import new_token

_BUSY = ("assessing", "delivering", "solving")
_FAULT_RATE = 0.5
_MEAN_PAUSE_S = 0.05
_PATIENCE_S = 600
_TOLERANCE_MW = 1e-4


def run_chaos(
    folder: Path,
    gas_settings: Mapping[str, object],
    power_settings: Mapping[str, object],
    *,
    windows: int,
    seed: int,
    kill_every: int = 5,
) -> dict[str, Any]:
    """Each service is killed once in `kill_every` windows. Returns figures and `problems`."""
    began, token, link_token = time.monotonic(), new_token(), new_token()
    with ExitStack() as stack:
        settings = {**power_settings, "operator_token": token, "gas_token": link_token}
        power = stack.enter_context(ServiceProcess("eps", folder, settings))
        proxy = stack.enter_context(Proxy(power.url, fault_rate=_FAULT_RATE, seed=seed))
        settings = {"operator_token": token, "eps_url": proxy.url, "eps_token": link_token}
        gas = stack.enter_context(ServiceProcess("ngs", folder, {**gas_settings, **settings}))
        headers = {"Authorization": f"Bearer {token}"}
        client = stack.enter_context(httpx.Client(headers=headers, timeout=60, trust_env=False))
        operator = _Operator(client, gas, power)
        first = datetime(2026, 1, 1, tzinfo=UTC)
        starts = [instant_name(first + index * timedelta(minutes=15)) for index in range(windows)]
        chance = random.Random(seed)
        for index in range(0, windows, kill_every):
            operator.run_with_kills(starts[index : index + kill_every], chance)
            print(f"{min(index + kill_every, windows)} of {windows} windows", file=sys.stderr)
        problems = _audit(operator, starts, proxy)
    return {
        "windows": windows,
        "kills": dict(operator.kills),
        "windows_in_hand_at_a_kill": dict(operator.cut_short),
        "posts": len(proxy.crossings),
        "faults": dict(proxy.faults),
        "seconds": round(time.monotonic() - began),
        "problems": problems,
    }


class _Operator:
    """Both control rooms. They repeat a request until it is answered, as any client should."""

    def __init__(self, client: httpx.Client, gas: ServiceProcess, power: ServiceProcess) -> None:
        self.client, self.gas, self.power = client, gas, power
        self.kills: Counter[str] = Counter()
        self.cut_short: Counter[str] = Counter()
        self.first_seen: dict[str, Any] = {}

    def ask(self, method: str, url: str, body: Any = None) -> httpx.Response:
        give_up_at = time.monotonic() + _PATIENCE_S
        while time.monotonic() < give_up_at:
            with suppress(httpx.TransportError):
                reply = self.client.request(method, url, json=body)
                if reply.status_code not in (429, 503):
                    return reply
            time.sleep(0.1)
        raise TimeoutError(f"{method} {url} was never answered")

    def finished(self, service: ServiceProcess, start: str) -> dict[str, Any]:
        while True:
            reply = self.ask("GET", f"{service.url}/v1/windows/{start}?wait=true")
            if (window := reply.json()).get("state") not in _BUSY:
                return window

    def run_with_kills(self, starts: list[str], chance: random.Random) -> None:
        """Trigger these windows, and kill each service at a random moment of the work on them."""
        for service in (self.gas, self.power):
            self.ask("GET", f"{service.url}/readyz")
        with ThreadPoolExecutor() as pool:
            killers = [
                pool.submit(self._kill, service, starts, random.Random(chance.random()))
                for service in (self.gas, self.power)
            ]
            for start in starts:
                body = {"window_start": start}
                self.ask("POST", f"{self.gas.url}/v1/windows", body).raise_for_status()
            for start in starts:
                self.finished(self.gas, start)
                self.first_seen[start] = self.finished(self.power, start)
            for killer in killers:
                killer.result()

    def _kill(self, service: ServiceProcess, starts: list[str], chance: random.Random) -> None:
        """Strike a moment after it first holds a random window, or has finished assessing it."""
        url = f"{service.url}/v1/windows/{chance.choice(starts)}"
        too_early = chance.choice([(None,), (None, "assessing")])
        give_up_at = time.monotonic() + _PATIENCE_S
        while self.ask("GET", url).json().get("state") in too_early:
            if time.monotonic() > give_up_at:
                return
            time.sleep(0.02)
        time.sleep(chance.expovariate(1 / _MEAN_PAUSE_S))
        listed = self.ask("GET", f"{service.url}/v1/windows").json()["windows"]
        service.kill()
        self.cut_short.update(w["state"] for w in listed if w["state"] in _BUSY)
        self.kills[service.side] += 1
        service.start()


def _audit(operator: _Operator, starts: list[str], proxy: Proxy) -> list[str]:
    """Every way in which a window lacks exactly one message, and one dispatch made from it."""
    sent = defaultdict(set)
    for crossing in proxy.crossings:
        sent[json.loads(crossing.body)["window_start"]].add(crossing.body)
    solved = Counter(
        (event["service"], event["window"])
        for event in operator.gas.events() + operator.power.events()
        if event["event"] == "window solved"
    )
    problems = []
    for service in (operator.gas, operator.power):
        listed = operator.ask("GET", f"{service.url}/v1/windows?limit=1000").json()["windows"]
        if [window["window_start"] for window in listed] != starts[::-1][:1000]:
            problems.append(f"{service.side} lists other windows than were triggered")
    for start in starts:
        gas, power = (
            operator.finished(operator.gas, start),
            operator.finished(operator.power, start),
        )
        if (gas.get("state"), power.get("state")) != ("delivered", "dispatched"):
            problems.append(f"{start}: ended {gas.get('state')} and {power.get('state')}")
            continue
        checks = {
            "one message crossed": [json.loads(body) for body in sent[start]] == [gas["message"]],
            "both sides hold it": power["bounds"] == gas["message"],
            "one result was kept": max(solved["ngs", start], solved["eps", start]) <= 1,
            "the dispatch never changed": power == operator.first_seen[start],
            "the dispatch keeps the bounds": _keeps(power["dispatch"], gas["message"]),
        }
        problems += [f"{start}: not true that {name}" for name, ok in checks.items() if not ok]
    return problems


def _keeps(dispatch: dict[str, Any], message: dict[str, Any]) -> bool:
    base_mw = {unit["id"]: unit["base_mw"] for unit in dispatch["units"]}
    return all(
        low - _TOLERANCE_MW <= mw <= high + _TOLERANCE_MW
        for unit in message["units"]
        for low, mw, high in zip(unit["min_mw"], base_mw[unit["id"]], unit["max_mw"], strict=True)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--case", default="e22-n10")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        case = {"case": options.case}
        report = run_chaos(Path(folder), case, case, windows=options.windows, seed=options.seed)
    print(json.dumps(report, indent=2))
    sys.exit(1 if report["problems"] else 0)


if __name__ == "__main__":
    main()
