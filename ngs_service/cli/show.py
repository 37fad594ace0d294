"""The gas side's results for people: in the terminal, and as CSV tables."""

from collections.abc import Iterable
from itertools import groupby

from ngs_service.physics.mesh import EMPTY_MPA
from ngs_service.region.result import (
    LIMIT_WORDS,
    Limit,
    Region,
    RejectedReading,
    Shedding,
    Violation,
    event_words,
)
from ngs_service.simulation import Simulation
from service_kit.csv_files import Rows
from service_kit.terminal import say, show_table

_MOST_LINES = 10
_LIMIT_COLUMNS = "leak", "element", "limit", "step"


def region_summary(region: Region) -> str:
    return (
        f"Region: {region.status} ({region.method} method), mean width {region.mean_width:.3f},"
        f" {region.iterations} rounds, {region.seconds:.2f} s"
    )


def limit_sentences(region: Region) -> list[str]:
    """What is broken, what to shed, then what binds."""
    broken = [_violation(item) for item in region.violations]
    return [*broken, *map(_shedding, region.shedding), *_binding(region.binding)]


def show_region(region: Region) -> None:
    say(region_summary(region))
    for note in region.notes:
        say(note)
    if region.units:
        rows = [
            [f"{unit.id} {side}", *(f"{mw:.0f}" for mw in series)]
            for unit in region.units
            for side, series in (("max", unit.max_mw), ("min", unit.min_mw))
        ]
        show_table("Bounds in MW, by step", ["Unit", *map(str, range(1, len(rows[0])))], rows)
    _show_list("What is broken", [_violation(item) for item in region.violations])
    _show_list("What to shed", [_shedding(item) for item in region.shedding])
    _show_list(
        "Present outputs outside the bounds",
        [f"{item.unit}: by up to {max(item.mw):.1f} MW" for item in region.departures],
    )
    is_free = region.has_box and not region.violations and not region.binding
    _show_list("What binds", ["Only the units' own ranges"] * is_free or _binding(region.binding))
    _show_list("Readings not believed", [_reading(item) for item in region.rejected_readings])
    _show_list("What this covers", region.covers, len(region.covers))


def _show_list(title: str, lines: list[str], most: int = _MOST_LINES) -> None:
    if lines:
        more = [f"and {len(lines) - most} more"] if len(lines) > most else []
        say("\n  ".join([f"\n{title}", *lines[:most], *more]))


def _reading(item: RejectedReading) -> str:
    value = "" if item.value is None else f" reads {item.value:g} MPa"
    expected = "" if item.expected is None else f", where {item.expected:g} MPa is expected"
    return f"{item.node}{value}{expected}. {item.cause}"


def _steps(steps: Iterable[int]) -> str:
    """``steps 3, 10-12``"""
    ordered = sorted(set(steps))
    runs = [[s for _, s in run] for _, run in groupby(enumerate(ordered), lambda p: p[1] - p[0])]
    spans = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"step{'s' * (len(ordered) > 1)} {spans}"


def _binding(limits: list[Limit]) -> list[str]:
    steps: dict[str, list[int]] = {}
    for item in limits:
        what = f"With {item.event}: the {LIMIT_WORDS[item.limit][0]} {item.element}"
        steps.setdefault(what, []).append(item.step)
    return [f"{what}, in {_steps(when)}" for what, when in steps.items()]


def _shedding(item: Shedding) -> str:
    return (
        f"With {item.event}: shed up to {max(item.kg_s):.2f} kg/s of {item.load}, in"
        f" {_steps(step for step, kg_s in enumerate(item.kg_s, 1) if kg_s)}"
    )


def _violation(item: Violation) -> str:
    words, unit = LIMIT_WORDS[item.limit]
    when = "" if item.minutes is None else " from the start"
    if item.minutes:
        when = f" after {item.minutes:g} minute{'s' * (item.minutes != 1)}"
    return (
        f"With {item.event}: the {words} {item.element}{when}, at worst in step {item.step}"
        f" ({item.value:.3f} {unit} against {item.bound:.3f})"
    )


def simulation_summary(simulation: Simulation) -> str:
    node, lowest_mpa = min(simulation.lowest_pressure_mpa.items(), key=lambda item: item[1])
    leak, at = simulation.leak, simulation.at
    event = event_words(
        leak if at in (None, 0.5) else f"{leak} at {at:g} of its length", simulation.outage
    )
    return f"With {event}, the lowest pressure is {lowest_mpa:.3f} MPa ({node})"


def show_simulation(simulation: Simulation) -> None:
    say(simulation_summary(simulation))
    if min(simulation.lowest_pressure_mpa.values()) <= EMPTY_MPA:
        say("A pipe ran empty. The flows asked for cannot be met, and later values mean little.")
    every = max((len(simulation.minutes) - 1) // 6, 1)
    minutes = [f"{minute:g}" for minute in simulation.minutes[::every]]
    rows = [
        [name, *(f"{mpa:.3f}" for mpa in [*series[::every], simulation.lowest_pressure_mpa[name]])]
        for name, series in simulation.pressure_mpa.items()
    ]
    show_table("Pressure in MPa, by minute", ["Node", *minutes, "lowest"], rows)
    flows = {
        "Well": simulation.well_flow_kg_s,
        "Compressor": simulation.compressor_flow_kg_s,
        "Pipe": simulation.pipe_flow_kg_s,
    }
    for kind, by_id in flows.items():
        if rows := [[name, *(f"{q:z.1f}" for q in kg_s[::every])] for name, kg_s in by_id.items()]:
            show_table(f"{kind} flow in kg/s, by minute", [kind, *minutes], rows)
    tonnes = [f"{kg / 1000:.1f}" for kg in simulation.linepack_kg[::every]]
    show_table("Linepack in tonnes, by minute", ["", *minutes], [["Network", *tonnes]])


def region_tables(region: Region) -> dict[str, Rows]:
    return {
        "bounds": [
            ["unit", "step", "min_mw", "max_mw", "min_kg_s", "max_kg_s"],
            *(
                (u.id, step, *values)
                for u in region.units
                for step, values in enumerate(
                    zip(u.min_mw, u.max_mw, u.min_kg_s, u.max_kg_s, strict=True), 1
                )
            ),
        ],
        # Columns are only ever added at the end, for programs that count them.
        "plans": [
            ["leak", "kind", "control", "step", "setting", "outage"],
            *(
                (plan.leak, kind, name, step, setting, plan.outage)
                for plan in region.plans
                for kind, controls in (("well", plan.wells), ("compressor", plan.compressors))
                for name, series in controls.items()
                for step, setting in enumerate(series, 1)
            ),
        ],
        "binding": _table(region.binding, *_LIMIT_COLUMNS, "outage"),
        "violations": _table(
            region.violations, *_LIMIT_COLUMNS, "value", "bound", "outage", "minutes"
        ),
        "shedding": [
            ["leak", "load", "step", "kg_s", "outage"],
            *(
                (item.leak, item.load, step, kg_s, item.outage)
                for item in region.shedding
                for step, kg_s in enumerate(item.kg_s, 1)
            ),
        ],
    }


def _table(items: Iterable[Limit], *columns: str) -> Rows:
    return [columns, *([getattr(item, column) for column in columns] for item in items)]


def simulation_tables(simulation: Simulation) -> dict[str, Rows]:
    series = {
        "pressure_mpa": simulation.pressure_mpa,
        "well_flow_kg_s": simulation.well_flow_kg_s,
        "pipe_flow_kg_s": simulation.pipe_flow_kg_s,
        "compressor_flow_kg_s": simulation.compressor_flow_kg_s,
        "linepack_kg": {"linepack_kg": simulation.linepack_kg},
    }
    return {
        name: [["minute", *by_id], *zip(simulation.minutes, *by_id.values(), strict=True)]
        for name, by_id in series.items()
    }
