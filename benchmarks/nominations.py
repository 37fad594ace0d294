"""For docs/nominations.md: ``python -m benchmarks.nominations [gaps|errors|overstating|days]``.

No figure here is a time, so the machine may be busy.
"""

import sys
from dataclasses import replace
from datetime import datetime

import numpy as np

import eps_service
import ngs_service
from benchmarks.docs_table import PUBLIC, markdown, publish
from eps_service import Dispatch
from eps_service.dispatch.costs import exact_cost_per_h
from eps_service.dispatch.nominations import Nomination
from iegs_study.baselines import centralized
from iegs_study.replay.day import plan_day, with_locating
from iegs_study.replay.loop import replay
from iegs_study.replay.summary import outcome
from iegs_study.study.evaluation import evaluate
from iegs_study.study.lrted import hopes, lrted
from iegs_study.study.run import CASES
from iegs_study.study.wind import unseen_errors
from iegs_study.system import WINDOW_START, System, load_system
from ngs_service.region.workers import open_workers

WIND = PUBLIC / "rts-gmlc" / "REAL_TIME_wind.csv"
PATHS, ERROR, DRAWS = 64, 0.1, 10


def gaps() -> None:
    rows = []
    for position in ("midpoint", "anywhere"):
        for name in CASES:
            system = load_system(name).with_leak_position(position)
            best = centralized(system, time_limit_s=np.inf).dispatch
            assert best
            told = system.with_nominations(hopes(system))
            region = ngs_service.assess(told.gas)
            found, errors_mw = lrted(told, region), unseen_errors(system.power, PATHS, 0)
            with open_workers() as workers:
                ratio = evaluate(told, found, errors_mw, workers).pressure_violation_ratio
            assert found.dispatch
            costs = [_above(each, best) for each in (_within_bounds(system), found.dispatch)]
            width = f"{region.mean_width:.2f}"
            rows.append([position, name, f"{best.cost:,.0f}", *costs, width, f"{100 * ratio:g}"])
            print(*rows[-1], file=sys.stderr)
    header = ["Holes", "Case", "Centralized, $", "Plain box", "With margins"]
    publish("nominations.md", "gaps", markdown([*header, "Its `mean_width`", "Its PVR, %"], rows))


def errors() -> None:
    rows, random = [], np.random.default_rng(0)

    def off(nomination: Nomination) -> Nomination:
        """One error for the whole hour, since errors that change by the step would average out."""
        output, margin = random.normal(1, ERROR, 2)
        return _scaled(nomination, output, margin)

    for name in CASES:
        system = load_system(name).with_leak_position("midpoint")
        true, plain = hopes(system), _within_bounds(system)
        draws = [
            _within_bounds(system.with_nominations({n: off(each) for n, each in true.items()}))
            for _ in range(DRAWS)
        ]
        above = np.array([each.cost for each in draws]) / plain.cost - 1
        exact = _within_bounds(system.with_nominations(true)).cost / plain.cost - 1
        short = sum(each.status == "short" for each in draws)
        rows.append([name, *(f"{x:+.2%}" for x in (exact, above.mean(), above.max())), short])
        print(*rows[-1], file=sys.stderr)
    header = ["Case", "True nominations", "With errors: mean", "Worst", f"`short`, of {DRAWS}"]
    publish("nominations.md", "errors", markdown(header, rows))


def overstating() -> None:
    """Each plant in turn claims a margin far above any other's."""
    rows = []
    for name in CASES:
        system = load_system(name).with_leak_position("midpoint")
        true = hopes(system)
        honest = _within_bounds(system.with_nominations(true))
        top = max(np.abs(each.nomination_margin_per_mwh).max() for each in true.values())
        lies = {}
        for unit, own in true.items():
            claim = replace(own, nomination_margin_per_mwh=[2 * top] * len(own.nomination_mw))
            lies[unit] = _within_bounds(system.with_nominations(true | {unit: claim}))
        gains = {u: _earned(system, lies[u], u) - _earned(system, honest, u) for u in lies}
        unit = max(gains, key=lambda each: gains[each][1])
        (mwh, profit), added = gains[unit], lies[unit].cost - honest.cost
        worst = max(lies.values(), key=lambda each: each.cost)
        rows.append(
            [name, unit, f"{mwh:+.0f}", f"{profit:+,.0f}", f"{added:+,.0f}", _above(worst, honest)]
        )
        print(*rows[-1], file=sys.stderr)
    header = ["Case", "The plant that gains most", "Its MWh", "Its profit, $", "The grid's cost, $"]
    publish("nominations.md", "overstating", markdown([*header, "The dearest lie"], rows))


def days() -> None:
    rows = []
    for name in CASES[:3]:
        day = plan_day(with_locating(load_system(name), 10), 24, WIND, datetime(2020, 1, 15))
        free = outcome(day, list(replay(day, bounded=False)))
        both = [outcome(day, list(replay(day, nominate=n, workers=1))) for n in (False, True)]
        columns = [
            [f"{each.cost / free.cost - 1:+.2%}" for each in both],
            [str(each.short_windows) for each in both],
            [f"{each.unmet_mwh:.1f}" for each in both],
            [str(each.violated_steps) for each in both],
            [str(each.unsafe_windows) for each in both],
        ]
        rows.append([name, *map(" / ".join, columns)])
        print(*rows[-1], sep=" | ", file=sys.stderr)
    header = ["Case", "Cost that the bounds add", "`short` dispatches", "Unmet MWh"]
    header += ["Steps past a limit", "`unsafe` windows"]
    publish("nominations.md", "days", markdown(header, rows))


def _within_bounds(system: System) -> Dispatch:
    return eps_service.dispatch(system.power, ngs_service.assess(system.gas).message(WINDOW_START))


def _scaled(nomination: Nomination, output: float, margin: float) -> Nomination:
    return replace(
        nomination,
        nomination_mw=[output * mw for mw in nomination.nomination_mw],
        nomination_margin_per_mwh=[margin * x for x in nomination.nomination_margin_per_mwh],
    )


def _earned(system: System, dispatch: Dispatch, name: str) -> np.ndarray:
    """A plant's MWh, and its profit on them at its bus's price."""
    unit = next(unit for unit in system.power.units if unit.id == name)
    mw = np.array(next(orders.base_mw for orders in dispatch.units if orders.id == name))
    profit_per_h = mw * dispatch.usable_prices[unit.bus] - exact_cost_per_h(unit, mw)
    return np.sum([mw, profit_per_h], axis=1) * dispatch.step_minutes / 60


def _above(dispatch: Dispatch, other: Dispatch) -> str:
    return f"{dispatch.cost / other.cost - 1:+.2%}" + ", `short`" * (dispatch.status == "short")


if __name__ == "__main__":
    parts = {"gaps": gaps, "errors": errors, "overstating": overstating, "days": days}
    for part in sys.argv[1:] or parts:
        parts[part]()
