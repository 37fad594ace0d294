"""Running a study. Results are written after every stage, so an interrupted one loses little."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from iegs_study.baselines import Outcome, admm, centralized, traditional
from iegs_study.study.evaluation import evaluate
from iegs_study.study.findings import ADMM, CENTRALIZED, NOMINATED, REGIONS, TRADITIONAL, Findings
from iegs_study.study.lrted import at_corners, hopes, lrted, region_of
from iegs_study.study.output import Output
from iegs_study.study.settings import Settings
from iegs_study.study.timing import load_conditions
from iegs_study.study.wind import unseen_errors
from iegs_study.system import System, load_system
from ngs_service.physics.mesh import coarse_mesh
from ngs_service.physics.network import Network
from ngs_service.physics.regulators import with_regulators_known
from ngs_service.region.workers import Workers, open_workers
from ngs_service.tracking.start import start_state
from service_kit.documents import quoted
from service_kit.errors import IegsError, InputError
from service_kit.terminal import console, say

CASES = ("e22-n10", "e39-n20", "e118-n40", "e22-n10-companion", "e39-n20-companion")
"""The built-in cases that follow the paper's systems."""

Stage = tuple[str, Callable[[], None]]


def find_systems(names: Sequence[str]) -> list[System]:
    """Built-in cases (by default, the paper's), case folders, and those inside a folder."""
    systems: dict[str, System] = {}
    for name in names or CASES:
        is_collection = os.path.isdir(name) and not os.path.exists(Path(name, "gas.json"))
        inside = sorted(Path(name).glob("*/gas.json")) if is_collection else []
        for place in [str(file.parent) for file in inside] or [name]:
            system = load_system(place)
            if system.name in systems:
                raise InputError(f"{place}: is a second case named {quoted(system.name)}")
            try:
                gas = with_regulators_known(system.gas)  # for the baselines, as for a region
                start_state(coarse_mesh(Network(gas)))
            except InputError as error:
                raise InputError(f"{Path(place, 'gas.json')}: {error}") from None
            systems[system.name] = replace(system, gas=gas)
    return list(systems.values())


def run_study(systems: Sequence[System], settings: Settings, folder: Path) -> list[Findings]:
    study = [
        Findings(system.with_leak_position(settings.leak_position.value)) for system in systems
    ]
    output = Output(folder, study, settings)
    with open_workers(settings.workers, settings.cluster) as workers, _progress() as progress:
        stages = list(_stages(study, settings, workers))
        bar, last = progress.add_task("", total=len(stages)), None
        for description, stage in stages:
            output.write(is_complete=False)
            progress.update(bar, description=description)
            if progress.disable and description != last:
                say(last := description, stderr=True)
            stage()
            progress.advance(bar)
    output.write(is_complete=True)
    output.show()
    return study


def _progress() -> Progress:
    screen = console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), label)
    return Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal)


def _stages(study: Sequence[Findings], settings: Settings, workers: Workers) -> Iterator[Stage]:
    """The baselines that may use up their time limit come last."""

    def trial(found: Findings, method: str) -> Stage:
        return f"{found.system.name}: {method}", partial(
            try_method, found, method, settings, workers
        )

    for found in study:
        yield from (trial(found, method) for method in (TRADITIONAL, *REGIONS))
    for found in study:
        for system in load_conditions(found.system, settings.load_conditions):
            stage = f"{system.name}: timing", partial(found.timings.add_run, system, settings)
            yield from [stage] * settings.repeats
    for method in (CENTRALIZED, ADMM):
        yield from (trial(found, method) for found in study)


def try_method(found: Findings, method: str, settings: Settings, workers: Workers) -> None:
    """Dispatch by one method, and evaluate it. A method that fails does not end the study."""
    system, limit_s = found.system, settings.time_limit_s
    solve: dict[str, Callable[[], Outcome]] = {
        TRADITIONAL: partial(traditional, system),
        **{name: partial(_within_region, found, name, settings) for name in REGIONS},
        CENTRALIZED: partial(centralized, system, time_limit_s=limit_s),
        ADMM: partial(admm, system, time_limit_s=limit_s),
    }
    try:
        outcome = solve[method]()
    except IegsError as error:
        outcome = Outcome("failed", 0, note=str(error))
    found.outcomes[method] = outcome
    if outcome.dispatch:
        errors_mw = unseen_errors(system.power, settings.paths, settings.seed)
        found.evaluations[method] = evaluate(system, outcome, errors_mw, workers)


def _within_region(found: Findings, name: str, settings: Settings) -> Outcome:
    system = found.system
    if name == NOMINATED:
        system = system.with_nominations(hopes(system))
    found.regions[name] = region = region_of(system.gas, settings, *REGIONS[name])
    if region.status != "unsafe":
        found.corners[name] = at_corners(system.gas, region)
    return lrted(system, region)
