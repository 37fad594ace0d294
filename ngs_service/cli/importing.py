"""``ngs import``: users' own gas networks."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import QueueHandler
from pathlib import Path
from queue import SimpleQueue
from threading import Event, Thread
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from service_kit.command import EXIT_NEEDS_ATTENTION, reports_errors
from service_kit.errors import InputError

if TYPE_CHECKING:
    from ngs_service.importers.importing import Imported

_BREACHES_SHOWN = 10  # the rest are nearly always their neighbours
_QUIET_S, _REPORT_EVERY_S = 3, 10  # a quicker import needs no sign of life
_SETTINGS = {"boost_mpa": "boost, MPa", "ratio": "ratio", "outlet_pressure_mpa": "outlet, MPa"}


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


# `iegs import` takes these too.
Wells = Annotated[
    list[str] | None,
    _option("--well", "NODE[=KG/S]", "A node that holds its pressure, up to a flow. Repeatable."),
]
MaxPower = Annotated[
    float | None, _option("--max-power", "MW", "What each compressor can put into the gas.")
]
LoadScale = Annotated[
    float, _option("--load-scale", "FACTOR", "Scales the gas file's loads and supplies.")
]
MinPressure = Annotated[
    float | None, _option("--min-pressure", "MPA", "A floor for every node, absolute.")
]
HoleDiameter = Annotated[
    float | None, _option("--hole-diameter", "METRES", "Of a leak. Default: 0.07.")
]
HoleShare = Annotated[
    float | None, _option("--hole-share", "SHARE", "A leak's diameter, over its pipe's.")
]
Deadline = Annotated[
    float, _option("--deadline", "SECONDS", "Then write the best operating point so far.")
]


@reports_errors
def import_network(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="A GasLib .net and .scn, or a matgas .m file."),
    ],
    out: Annotated[Path, _option("--out", "FILE", "The gas case to write.")],
    unit: Annotated[
        list[str] | None,
        _option("--unit", "ID,NODE,MIN,MAX[,NOW]", "A gas unit, with its MW. Repeatable."),
    ] = None,
    units: Annotated[
        Path | None, _option("--units", "CSV", "Gas units: id, node, min_mw, max_mw, output_mw.")
    ] = None,
    attach: Annotated[
        list[str] | None,
        _option("--attach", "PATTERN=NODE", "The node of the units that match. Repeatable."),
    ] = None,
    fuel: Annotated[
        str, _option("--fuel", "C0,C1[,C2]", "A unit at P MW burns C0 + C1 P + C2 P² kg/s.")
    ] = "1.5,0.0325,6e-6",
    well: Wells = None,
    min_pressure: MinPressure = None,
    max_ratio: Annotated[
        float | None, _option("--max-ratio", "RATIO", "A cap on every compressor's ratio.")
    ] = None,
    max_power: MaxPower = None,
    max_drag: Annotated[
        float | None, _option("--max-drag", "FACTOR", "A cap on every resistor's drag factor.")
    ] = None,
    load_scale: LoadScale = 1,
    hole_diameter: HoleDiameter = None,
    hole_share: HoleShare = None,
    discharge_coefficient: Annotated[
        float, _option("--discharge-coefficient", "SHARE", "Of a leak's hole.")
    ] = 0.9,
    sound_speed: Annotated[
        float | None, _option("--sound-speed", "M/S", "Default: from the file's gas, else 350.")
    ] = None,
    compressibility: Annotated[
        Literal["ideal", "papay", "cnga"] | None,
        _option("--compressibility", "LAW", "ideal, papay or cnga, at the file's temperature."),
    ] = None,
    adiabatic_index: Annotated[
        float | None, _option("--adiabatic-index", "INDEX", "Default: the file's, else 1.3.")
    ] = None,
    deadline: Deadline = 120,
    as_json: Annotated[bool, typer.Option("--json", help="Print the case alone.")] = False,
) -> None:
    """Turn a GasLib or matgas network into a gas case."""
    from ngs_service.importers.importing import import_case
    from ngs_service.importers.options import Options
    from service_kit.files import write_json
    from service_kit.terminal import say

    inputs = [*files, *([units] if units else [])]
    inputs += [file.parent / f"{file.stem}.scn" for file in files]
    if any(file.exists() and out.exists() and out.samefile(file) for file in inputs):
        raise InputError(f"--out: would overwrite the input {out}")
    options = Options(
        units=unit or (),
        units_file=units,
        attach=attach or (),
        fuel=fuel,
        wells=well or (),
        hole_diameter_m=hole_diameter,
        hole_share_of_bore=hole_share,
        discharge_coefficient=discharge_coefficient,
        sound_speed_m_s=sound_speed,
        compressibility=compressibility,
        adiabatic_index=adiabatic_index,
        min_pressure_mpa=min_pressure,
        max_ratio=max_ratio,
        max_power_mw=max_power,
        max_drag=max_drag,
        load_scale=load_scale,
        deadline_s=deadline,
    )
    with search_progress():
        imported = import_case(files, options)
    write_json(out, imported.case.to_data())
    say(summary(imported, out), stderr=as_json)
    if as_json:
        typer.echo(imported.case.model_dump_json(exclude_unset=True))
    else:
        show_operating_point(imported)
    exit_on_breaches(imported)


@contextmanager
def search_progress() -> Iterator[None]:
    """A spinner on a terminal. In a log, a line now and then, once the search proves slow."""
    from service_kit.terminal import console, progress, say

    latest: SimpleQueue[logging.LogRecord] = SimpleQueue()
    logger, done = logging.getLogger("ngs_service.importers"), Event()
    handler, started = QueueHandler(latest), time.monotonic()

    def report() -> None:
        wait_s, doing = _QUIET_S, "reading"
        while not done.wait(wait_s):
            while not latest.empty():
                doing = latest.get().getMessage()
            say(f"Importing, after {time.monotonic() - started:.0f} s: {doing}", stderr=True)
            wait_s = _REPORT_EVERY_S

    if not console(stderr=True).is_terminal:
        Thread(target=report, daemon=True).start()
    logger.addHandler(handler)
    try:
        with progress("Importing", logger.name):
            yield
    finally:
        done.set()
        logger.removeHandler(handler)


def exit_on_breaches(imported: "Imported") -> None:
    from service_kit.terminal import say

    if breaches := imported.breaches:
        lines = [
            f"No operating point was found within the limits. The best breaks {len(breaches)}:"
        ]
        lines += [f"- {breach}" for breach in breaches[:_BREACHES_SHOWN]]
        advice = (
            "Read the notes above. Then try --load-scale, --well or --max-power, or edit the case."
        )
        say("\n".join([*lines, advice]), stderr=True)
        raise typer.Exit(EXIT_NEEDS_ATTENTION)


def summary(imported: "Imported", out: Path) -> str:
    case = imported.case
    fields = ("nodes", "pipes", "links", "compressors", "wells", "supplies", "loads", "gas_units")
    read = (f"{kind} {count}" for kind, count in imported.counts.items() if count)
    written = (f"{name} {len(items)}" for name in fields if (items := getattr(case, name)))
    length_km = sum(pipe.length_m for pipe in case.pipes) / 1e3
    lines = [
        f"Read: {', '.join(read)}.",
        f"Wrote {out}: {', '.join(written)}; {length_km:.1f} km of pipe.",
        "\nAssumed, approximated or ignored:",
    ]
    return "\n".join(lines + [f"- {note}" for note in imported.notes])


def show_operating_point(imported: "Imported") -> None:
    from service_kit.terminal import say, show_table

    case, steady = imported.case, imported.steady
    wells = zip(case.wells, steady.well_flow_kg_s, strict=True)
    rows = [[well.id, f"{well.pressure_mpa:.3f}", f"{kg_s:z.1f}"] for well, kg_s in wells]
    show_table("Operating point", ["Well", "MPa", "kg/s"], rows)
    if case.compressors:
        rows = [
            [k.id, _SETTINGS[k.setting_name], *(f"{v:.3f}" for v in k.setting)]
            for k in case.compressors
        ]
        show_table("Settings", ["Compressor", "By", "Least", "Now", "Most"], rows)
    pressures = zip(case.nodes, steady.pressure_mpa, strict=True)
    free = [pair for pair in pressures if all(well.node != pair[0].id for well in case.wells)]
    if free:
        node, mpa = min(free, key=lambda pair: pair[1] - pair[0].min_pressure_mpa)
        say(
            f"\nNearest its floor: {node.id}, at {mpa:.3f} MPa against {node.min_pressure_mpa:.3f}."
        )
