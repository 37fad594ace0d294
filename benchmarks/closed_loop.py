"""For docs/operation.md: ``python -m benchmarks.closed_loop [--days N] [--log FILE]``.

Seeded six-hour days with a leak, trips and bad meters. Each day's result is added to the log as
it ends, and a run goes on from the days that its log already holds.
"""

import argparse
import json
import re
import sys
import time
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.docs_table import PUBLIC, ROOT, markdown, publish
from iegs_study.replay.day import Day, plan_day, with_locating
from iegs_study.replay.loop import replay
from iegs_study.replay.script import Leak, Outage, Script, StuckMeter
from iegs_study.replay.summary import gas_series, outcome
from iegs_study.system import load_system

CASES = ("e22-n10", "e39-n20", "e118-n40")
WIND = PUBLIC / "rts-gmlc" / "REAL_TIME_wind.csv"
HOURS = 6

Result = dict[str, Any]


def bad_day(name: str, seed: int) -> Day:
    """The bounds are asked to cover the loss of the very units and compressors that will trip."""
    rng, system = np.random.default_rng(seed), with_locating(load_system(name), 10)
    gas = system.gas

    def one_of(items: list[Any]) -> str:
        return items[rng.integers(len(items))].id

    def moment() -> float:
        return float(rng.uniform(15, 60 * (HOURS - 1)))

    # The ends of a pipe are the worst places, so half of the holes are there.
    leak = Leak(one_of(gas.pipes), moment(), float(np.clip(rng.uniform(-0.5, 1.5), 0, 1)))
    outages = tuple(
        Outage(one_of(kind), minute := moment(), minute + rng.uniform(30, 120))
        for kind in (gas.gas_units, gas.compressors)
        if kind
    )
    stuck = (
        StuckMeter(one_of(gas.nodes), moment()),
        StuckMeter(one_of(gas.nodes), moment(), float(rng.choice([0, 4.3, 4.95, 45]))),
    )
    script = Script(leak, outages, stuck, gas.meter_tolerance_mpa, seed)
    covering = gas.model_copy(update={"outages": [outage.id for outage in outages]})
    start = datetime(2020, 1, 1) + timedelta(hours=int(rng.integers(24 * 360)))
    return plan_day(replace(system, gas=covering), HOURS, WIND, start, script)


def live(name: str, seed: int) -> Result:
    day, started = bad_day(name, seed), time.process_time()
    cycles = list(replay(day, workers=1))
    is_certified = np.concatenate([cycle.is_certified for cycle in cycles])
    assert day.script.leak
    lost = [steps.start * day.step_minutes for _, steps in day.outages]
    return outcome(day, cycles).model_dump() | {
        "case": name,
        "seed": seed,
        "windows": len(cycles),
        "events": day.script.events,
        "unit_trips_minute": lost[0],
        "leak_declared_minute": next(c.minute for c in cycles if c.is_leak_declared),
        "certified_steps": int(is_certified.sum()),
        "steps": day.steps,
        "least_room_mpa": gas_series(cycles, "above_minimum_mpa")[is_certified].min(),
        "cpu_s": time.process_time() - started,
    }


def safety_table(results: list[Result]) -> str:
    rows = []
    for name in CASES:
        if not (days := [each for each in results if each["case"] == name]):
            continue
        total = Counter[str]()
        for each in days:
            total.update({key: value for key, value in each.items() if isinstance(value, int)})
        rows.append(
            [
                name,
                f"{len(days)}, {total['windows']}",
                f"{total['certified_steps'] / total['steps']:.1%}",
                total["violated_steps_when_certified"],
                f"{min(each['least_room_mpa'] for each in days):.3f}",
                total["violated_steps"],
                total["windows_without_box"],
                total["unsafe_windows"],
                total["short_windows"],
                f"{sum(d['unmet_mwh'] for d in days) / sum(d['load_mwh'] for d in days):.2%}",
            ]
        )
    header = ["Case", "Days, windows", "Steps certified", "Of those, past a limit"]
    header += ["Least room in them, MPa", "All steps past a limit", "Windows lost", "Unsafe"]
    return markdown([*header, "Short", "Load unmet"], rows)


def causes_table(results: list[Result]) -> str:
    counts = Counter(
        (_kind(each, trouble), each["case"]) for each in results for trouble in each["troubles"]
    )
    kinds = sorted({kind for kind, _ in counts})
    rows = [[*kind, *(counts[kind, name] for name in CASES)] for kind in kinds]
    return markdown(["Status", "When", "What gives way", *CASES], rows)


def _kind(day: Result, trouble: Result) -> tuple[str, str, str]:
    minute, cause = trouble["minute"], trouble["cause"]
    is_leaking, since_trip = (
        minute >= day["leak_declared_minute"],
        minute - day["unit_trips_minute"],
    )
    if trouble["status"] == "unsafe":
        what = "Pressure" if "pressure" in cause else "A well's flow"
        what += " with no new event" if "no new event" in cause else " under one more event"
        return "`unsafe`", "A leak is declared" if is_leaking else "No leak is declared", what
    when = "Later in a leak" if is_leaking else "Otherwise"
    if minute == day["leak_declared_minute"]:
        when = "First window of a leak"
    if minute == 0:
        when = "First window of the day"
    if -15 < since_trip < 45:
        when = "Within 45 minutes of a unit's trip"
    return "`short`", when, re.split("[ _]", cause)[0].capitalize()


def _next_day(results: list[Result], days: int) -> tuple[str, int] | None:
    """Of the case that has had the least time, so that a run cut short has some of each."""
    spent_s = {name: [d["cpu_s"] for d in results if d["case"] == name] for name in CASES}
    due = [(sum(each), name, len(each)) for name, each in spent_s.items() if len(each) < days]
    return min(due)[1:] if due else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=20, help="for each case")
    parser.add_argument("--log", type=Path, default=ROOT / "build" / "closed_loop.jsonl")
    options = parser.parse_args()
    options.log.parent.mkdir(parents=True, exist_ok=True)
    options.log.touch()
    results = [json.loads(line) for line in options.log.read_text().splitlines()]
    while due := _next_day(results, options.days):
        results.append(found := live(*due))
        with options.log.open("a") as log:
            print(json.dumps(found), file=log)
        print(f"{found['case']}, day {found['seed']}: {found['cpu_s']:.0f} s", file=sys.stderr)
    publish("operation.md", "bad days", safety_table(results))
    publish("operation.md", "causes", causes_table(results))
    if any(d["violated_steps_when_certified"] or d["windows_without_box"] for d in results):
        sys.exit("A certified limit was broken, or a window was lost.")


if __name__ == "__main__":
    main()
