"""Reading a power case, changing it for a window, and refusing bad ones."""

import json
import shutil

import pytest

from eps_service import PowerCase, dispatch, load_case
from eps_service.case.bounds import check_bounds
from eps_service.case.load import BUILTIN_FOLDER
from eps_service.case.save import save_case
from eps_service.case.update import Forecast, apply_forecast, first_steps
from service_kit.documents import parse
from service_kit.errors import InputError
from tests.power.grids import message, solve, two_buses, with_wind


def curve(*points):
    return {"energy_cost": 0, "cost_curve": [{"mw": x, "cost_per_h": y} for x, y in points]}


WINDY = with_wind(two_buses(), 0)


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (two_buses(line={"to": "BB"}), 'lines[0] (T): "to" is "BB", which is not a bus. Did you'),
        (two_buses(line={"to": "A"}), 'the same bus as "from"'),
        (two_buses(line={"reactance_pu": 0}), '"reactance_pu" is 0'),
        (two_buses(line={"limit_mw": -5}), '"limit_mw" is -5'),
        (two_buses(line={"limit": 5}), 'not a known field. Did you mean "limit_mw"?'),
        (two_buses(lines=[]), "buses[1] (B): is disconnected"),
        (two_buses(dear={"id": "G"}), 'units[1] (G): "id" is "G", a duplicate of units[0]'),
        (two_buses(dear={"min_mw": 150}), '"min_mw" is 150, which is above "max_mw"'),
        (two_buses(dear={"output_mw": 150}), '"output_mw" is 150, outside 0 to 100 MW'),
        (two_buses(dear={"quadratic_cost": -1}), '"quadratic_cost" is -1'),
        (two_buses(dear=curve((0, 0), (50, 900), (100, 1000))), "cost_curve[2]: is not convex"),
        (two_buses(dear=curve((50, 0), (50, 900))), "must be above the point before"),
        (two_buses(float("nan")), '"load_mw" is NaN, which is not a finite number'),
        (two_buses([1, 2]), '"load_mw" has 2 values, but the window has 1 steps'),
        (two_buses(outages=["X"]), 'outages[0]: is "X", which is not a line'),
        (two_buses(outages="every"), 'should be "all" or a list of line ids'),
        (two_buses(window={"steps": 289}), '"steps" is 289'),
        (two_buses(buses=[{"id": "A"}] * 30_001), "more entries than the limit of 30000"),
        (WINDY | {"wind_errors": None}, '"wind_errors" is missing'),
        (WINDY | {"wind_errors": {"radius_pu": 0, "paths": [{}]}}, 'lacks the wind farm "F"'),
        (with_wind(two_buses(), *[0] * 10_001), "more entries than the limit of 10000"),
    ],
)
def test_a_bad_case_is_refused_by_field_and_cause(case, cause):
    with pytest.raises(InputError, match=r"^power\.json: ") as error:
        parse(PowerCase, case, "power.json")
    assert cause in str(error.value)


def test_reactances_that_cancel_are_bad_input():
    case = two_buses()
    case["lines"].append(case["lines"][0] | {"id": "T2", "reactance_pu": -0.1})
    with pytest.raises(InputError, match="negative reactances cancel"):
        solve(case)


def test_a_case_that_is_not_a_file_never_names_one(tmp_path):
    (errors := tmp_path / "errors.csv").write_text("path,step,F\n1,1,3\n")
    case = WINDY | {"wind_errors": {"radius_pu": 0, "file": str(errors)}}
    with pytest.raises(InputError, match='"file" works in a case file only'):
        parse(PowerCase, case, "request")
    (tmp_path / "power.json").write_text(json.dumps(case))
    assert load_case(tmp_path).wind_errors.paths == [{"F": [3]}]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\n1,2,5.4,3.2", "", 'the path "1" lacks step 2'),
        ("\n1,2,", "\n1,1,", 'line 3: "step" is "1", which the path "1" already has'),
        ("\n1,2,", "\n1,13,", "the window's steps are 1 to 12"),
        ("\n1,2,5.4", "\n1,2,NaN", 'line 3: "F1" is "NaN", which is not a number'),
        (",F2", ",F22", 'the column "F22" is not a wind farm of the case. Did you mean "F2"?'),
    ],
)
def test_a_bad_file_of_wind_errors_is_refused(tmp_path, old, new, cause):
    shutil.copytree(BUILTIN_FOLDER / "e22-n10", tmp_path, dirs_exist_ok=True)
    (file := tmp_path / "wind-errors.csv").chmod(0o644)
    file.write_text(file.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=r"wind-errors\.csv") as error:
        load_case(tmp_path)
    assert cause in str(error.value)


def test_a_saved_case_reads_back_the_same(tmp_path):
    save_case(case := load_case("e22-n10"), tmp_path / "mine.json")
    assert load_case(tmp_path / "mine.json") == case


def test_a_forecast_changes_only_what_it_names():
    case = PowerCase.model_validate(WINDY)
    changed = apply_forecast(case, Forecast(load_mw={"B": [130]}, forecast_mw={"F": 10}))
    assert dispatch(changed, None).cost == 100 * 10 + 20 * 30
    assert changed.units == case.units and case.buses[1].load_mw == 100
    with pytest.raises(InputError, match='a key of "output_mw" is "GG", which is not a unit'):
        apply_forecast(case, Forecast(output_mw={"GG": 1}))
    with pytest.raises(InputError, match=r'wind_farms\[0\] \(F\): "forecast_mw" is 99, outside'):
        apply_forecast(case, Forecast(forecast_mw={"F": 99}))


def test_first_steps_cuts_every_series():
    case = load_case("e22-n10")
    cut = first_steps(case, 2)
    assert cut.buses[0].load_mw == [260, 260.71]
    assert cut.wind_errors.paths[0] == {"F1": [2.2, 5.4], "F2": [1.0, 3.2]}
    assert first_steps(case, 12) == case


@pytest.mark.parametrize(
    ("window", "bounds", "cause"),
    [
        ({}, {}, 'lacks the gas-fired unit "G"'),
        ({}, {"G": ([0], [9]), "C": ([0], [9])}, '"C", which is not a gas-fired unit'),
        ({}, {"G": ([0, 0], [9, 9])}, "has 2 values, but the window has 1 steps"),
        ({"step_minutes": 5}, {"G": ([0], [9])}, '"step_minutes" is 5'),
    ],
)
def test_bounds_must_cover_exactly_the_gas_units_and_steps(window, bounds, cause):
    case = two_buses()
    with pytest.raises(InputError, match=cause):
        check_bounds(
            PowerCase.model_validate(case), message({"window": case["window"] | window}, bounds)
        )
