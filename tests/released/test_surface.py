"""The released flags, region file and Python names."""

import importlib
import inspect
import tomllib

import pytest
import typer.main

import ngs_service
from service_kit import IegsError, InputError, SolverError
from tests.places import ROOT
from tests.released.release import lost, released

CALLS = {
    "ngs_service.load_case": lambda case: None,
    "ngs_service.assess": (
        lambda case, *, method="certified", workers=None, deadline_s=None, cluster=None: None
    ),
    "ngs_service.simulate": lambda case, *, leak=None, outputs_mw=None, region=None: None,
    "ngs_service.Region.message": lambda self, window_start: None,
    "eps_service.load_case": lambda case: None,
    "eps_service.dispatch": lambda case, bounds: None,
    "shared_schemas.load_bounds": lambda path: None,
}

MODELS = {
    "ngs_service.GasCase": "to_data format name window gas leaks margin_mpa nodes pipes links"
    " compressors wells supplies loads gas_units state",
    "ngs_service.Region": "to_data has_box message format status method mean_width iterations"
    " seconds step_minutes units plans binding shedding violations departures lowest_pressure_mpa"
    " stopped_early notes",
    "ngs_service.Simulation": "to_data format leak minutes pressure_mpa well_flow_kg_s linepack_kg"
    " lowest_pressure_mpa highest_pressure_mpa",
    "eps_service.PowerCase": "to_data format name window base_mva reserve outages wind_errors buses"
    " lines units wind_farms",
    "eps_service.Dispatch": "format status cost seconds step_minutes bounds_used units prices"
    " shortfalls binding_bounds lines wind wind_farms skipped_outages",
    "shared_schemas.Bounds": "to_data format window_start step_minutes units",
    "shared_schemas.UnitBounds": "to_data id min_mw max_mw",
}


def public(name):
    package, *names = name.split(".")
    found = importlib.import_module(package)
    assert names[0] in found.__all__
    for part in names:
        found = getattr(found, part)
    return found


@pytest.mark.parametrize(("command", "flags"), released("flags.json").items())
def test_a_command_keeps_its_flags(command, flags):
    program, name = command.split()
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    module, _, app = scripts[program].partition(":")
    group = typer.main.get_command(getattr(importlib.import_module(module), app))
    options = group.commands[name].params
    known = {flag for option in options for flag in (*option.opts, *option.secondary_opts)}
    # The list was read from --help, where `eps import` also mentions a flag of `ngs import`.
    mentioned = {"--units"} if command == "eps import" else set()
    assert set(flags) - known - mentioned == {"--help"}


def test_a_released_region_file_reads_whole_and_its_plans_still_run():
    data = released("region.json")
    region = ngs_service.Region.model_validate(data)
    assert lost(data, region.model_dump(mode="json")) == []
    case, high_mw = ngs_service.load_case("e22-n10"), {u.id: u.max_mw for u in region.units}
    leak = next(plan.leak for plan in region.plans if plan.leak)
    run = ngs_service.simulate(case, leak=leak, outputs_mw=high_mw, region=region)
    assert all(run.lowest_pressure_mpa[node.id] >= node.min_pressure_mpa for node in case.nodes)


@pytest.mark.parametrize("name", CALLS)
def test_a_function_takes_what_it_took(name):
    def shape(parameter):
        return parameter.name, parameter.kind, parameter.default

    was = inspect.signature(CALLS[name]).parameters
    now = inspect.signature(public(name))
    assert [shape(p) for p in now.parameters.values() if p.name in was] == [
        *map(shape, was.values())
    ]
    positional = [p.name for p in was.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert list(now.bind(*positional).arguments) == positional


@pytest.mark.parametrize("name", MODELS)
def test_a_model_keeps_its_fields_and_methods(name):
    model = public(name)
    assert set(MODELS[name].split()) - {*model.model_fields, *dir(model)} == set()
    assert model.model_config["frozen"]


def test_the_errors_keep_their_parents():
    assert issubclass(InputError, IegsError) and issubclass(InputError, ValueError)
    assert issubclass(SolverError, IegsError)
