"""For docs/operation.md: ``python -m benchmarks.closed_loop [days] [leaks] [privacy]``."""

import sys
from datetime import datetime

import numpy as np

import eps_service
import ngs_service
from benchmarks.docs_table import PUBLIC, markdown, publish
from eps_service import Dispatch
from iegs_study.baselines.joint import centralized
from iegs_study.replay.day import Leak, plan_day, with_locating
from iegs_study.replay.loop import replay
from iegs_study.replay.summary import outcome
from iegs_study.system import WINDOW_START, System, load_system
from ngs_service.tracking.request import WindowRequest, apply_request

CASES = ("e22-n10", "e39-n20", "e118-n40")
WIND = PUBLIC / "rts-gmlc" / "REAL_TIME_wind.csv"


def days() -> None:
    rows = []
    for name in CASES:
        for start in (datetime(2020, 1, 15), datetime(2020, 7, 15)):
            day = plan_day(with_locating(load_system(name), 10), 24, WIND, start)
            ours, free = (outcome(day, list(replay(day, bounded=b))) for b in (True, False))
            rows.append(
                [
                    name,
                    f"{start:%d %b}",
                    f"{ours.violated_steps} / {free.violated_steps}",
                    ours.unsafe_windows,
                    f"{ours.lowest_pressure_mpa:.2f} / {free.lowest_pressure_mpa:.2f}",
                    f"{ours.cost / free.cost - 1:+.2%}",
                    f"{ours.unmet_mwh:.1f} / {free.unmet_mwh:.1f}",
                    f"{(ours.unmet_mwh - free.unmet_mwh) / ours.load_mwh:.3%}",
                    f"{ours.short_windows} / {free.short_windows}",
                    f"{ours.first_mean_width:.2f}, {ours.least_mean_width:.2f}",
                ]
            )
            print(*rows[-1], file=sys.stderr)
    header = ["Case", "Day", "Steps past a limit", "Unsafe windows", "Lowest MPa", "Added cost"]
    header += ["Unmet MWh", "Added unmet, of load", "Short dispatches", "Mean width: first, least"]
    publish("operation.md", "days", markdown(header, rows))


def leaks() -> None:
    """Each pipe in turn; every third leak opens in the last half minute before a window."""
    rng, rows = np.random.default_rng(0), []
    for name in CASES:
        system, found, declared = with_locating(load_system(name), 10), [], []
        for index, pipe in enumerate(system.gas.pipes):
            minute = rng.uniform(29.5, 30) if index % 3 == 0 else rng.uniform(15, 45)
            day = plan_day(system, 1.5, WIND, datetime(2020, 7, 15), Leak(pipe.id, minute))
            cycles = list(replay(day))
            found.append(outcome(day, cycles))
            declared += [c.region for c in cycles if c.is_leak_declared and c.region]
            print(name, day.leak, found[-1], file=sys.stderr)
        rows.append(
            [
                name,
                len(found),
                sum(run.violated_steps_before_declared for run in found),
                sum(run.violated_steps - run.violated_steps_before_declared for run in found),
                f"{min(run.lowest_pressure_mpa for run in found):.3f}",
                sum(region.status == "certified" for region in declared),
                sum(bool(region.shedding) for region in declared),
                sum(not region.has_box for region in declared),
            ]
        )
    header = ["Case", "Leaks", "Steps past a limit, undeclared", "Declared", "Lowest MPa"]
    header += ["Declared windows: certified", "With shedding", "With no box"]
    publish("operation.md", "leaks", markdown(header, rows))


def privacy() -> None:
    """What the box costs, as each thing that holds it back is taken away."""
    columns = []
    for system in map(load_system, CASES):
        best, held = (centralized(system, hold_present=hold).dispatch for hold in (False, True))
        assert best and held
        unaware = eps_service.dispatch(system.power, None)
        found = {
            "No nominations": _dispatch(system, None, hold=True),
            "Nominating the dispatch with no bounds": _dispatch(system, unaware, hold=True),
            "Centralized, holding present outputs": held,
            "The same nominations, no hold": _dispatch(system, unaware, hold=False),
            "Nominating the centralized dispatch, no hold": _dispatch(system, best, hold=False),
            "Centralized": best,
        }
        columns.append(
            [
                f"{d.cost:,.0f} ({d.cost / best.cost - 1:+.2%}){', short' * (d.status == 'short')}"
                for d in found.values()
            ]
        )
    publish(
        "operation.md", "privacy", markdown(["", *CASES], list(zip(found, *columns, strict=True)))
    )


def _dispatch(system: System, hoped: Dispatch | None, *, hold: bool) -> Dispatch:
    top_mw = system.ranges_mw(hoped)[1].T.tolist() if hoped else []
    asked = {unit.id: mw for unit, mw in zip(system.gas.gas_units, top_mw, strict=False)}
    case = apply_request(system.gas, WindowRequest(nomination_mw=asked))
    case = case.model_copy(update={"window": case.window.model_copy(update={"hold_outputs": hold})})
    return eps_service.dispatch(system.power, ngs_service.assess(case).message(WINDOW_START))


if __name__ == "__main__":
    parts = {"days": days, "leaks": leaks, "privacy": privacy}
    for part in sys.argv[1:] or parts:
        parts[part]()
