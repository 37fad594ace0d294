"""The gas side's results for people: in the terminal, and as CSV tables."""

from collections.abc import Iterable
from itertools import groupby

from ngs_service.physics.mesh import EMPTY_MPA
from ngs_service.region.result import Limit, Region, Shedding, Violation
from ngs_service.simulation import Simulation
from service_kit.csv_files import Rows
from service_kit.terminal import say, show_table

_LIMITS = {
    "min_pressure_mpa": ("minimum pressure at", "MPa"),
    "max_pressure_mpa": ("maximum pressure at", "MPa"),
    "min_flow_kg_s": ("minimum flow of", "kg/s"),
    "max_flow_kg_s": ("maximum flow of", "kg/s"),
}
_MOST_LINES = 10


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
    if region.has_box:
        _show_list("What binds", _binding(region.binding) or ["Only the units' own ranges"])


def _show_list(title: str, lines: list[str]) -> None:
    if lines:
        more = [f"and {len(lines) - _MOST_LINES} more"] if len(lines) > _MOST_LINES else []
        say("\n  ".join([f"\n{title}", *lines[:_MOST_LINES], *more]))


def _condition(leak: str | None) -> str:
    return "no leak" if leak is None else f"a leak in {leak}"


def _steps(steps: Iterable[int]) -> str:
    """``steps 3, 10-12``"""
    ordered = sorted(set(steps))
    runs = [[s for _, s in run] for _, run in groupby(enumerate(ordered), lambda p: p[1] - p[0])]
    spans = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"step{'s' * (len(ordered) > 1)} {spans}"


def _binding(limits: list[Limit]) -> list[str]:
    steps: dict[str, list[int]] = {}
    for item in limits:
        what = f"With {_condition(item.leak)}: the {_LIMITS[item.limit][0]} {item.element}"
        steps.setdefault(what, []).append(item.step)
    return [f"{what}, in {_steps(when)}" for what, when in steps.items()]


def _shedding(item: Shedding) -> str:
    return (
        f"With {_condition(item.leak)}: shed up to {max(item.kg_s):.2f} kg/s of {item.load}, in"
        f" {_steps(step for step, kg_s in enumerate(item.kg_s, 1) if kg_s)}"
    )


def _violation(item: Violation) -> str:
    words, unit = _LIMITS[item.limit]
    return (
        f"With {_condition(item.leak)}: the {words} {item.element}, in step {item.step}"
        f" ({item.value:.3f} {unit} against {item.bound:.3f})"
    )


def simulation_summary(simulation: Simulation) -> str:
    node, lowest_mpa = min(simulation.lowest_pressure_mpa.items(), key=lambda item: item[1])
    condition = _condition(simulation.leak)
    return f"With {condition}, the lowest pressure is {lowest_mpa:.3f} MPa ({node})"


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
    rows = [
        [name, *(f"{kg_s:.1f}" for kg_s in series[::every])]
        for name, series in simulation.well_flow_kg_s.items()
    ]
    show_table("Well flow in kg/s, by minute", ["Well", *minutes], rows)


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
        "plans": [
            ["leak", "kind", "control", "step", "setting"],
            *(
                (plan.leak, kind, name, step, setting)
                for plan in region.plans
                for kind, controls in (("well", plan.wells), ("compressor", plan.compressors))
                for name, series in controls.items()
                for step, setting in enumerate(series, 1)
            ),
        ],
        "binding": [
            list(Limit.model_fields),
            *(list(item.model_dump().values()) for item in region.binding),
        ],
        "violations": [
            list(Violation.model_fields),
            *(list(item.model_dump().values()) for item in region.violations),
        ],
        "shedding": [
            ["leak", "load", "step", "kg_s"],
            *([s.leak, s.load, *pair] for s in region.shedding for pair in enumerate(s.kg_s, 1)),
        ],
    }


def simulation_tables(simulation: Simulation) -> dict[str, Rows]:
    series = {"pressure_mpa": simulation.pressure_mpa, "well_flow_kg_s": simulation.well_flow_kg_s}
    return {
        name: [["minute", *by_id], *zip(simulation.minutes, *by_id.values(), strict=True)]
        for name, by_id in series.items()
    }
