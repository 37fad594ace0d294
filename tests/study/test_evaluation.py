"""The test set, and the ratios measured on it."""

import numpy as np
import pytest

from eps_service import dispatch
from eps_service.wind.boxes import sample_errors
from iegs_study.baselines import Outcome, traditional
from iegs_study.study.evaluation import evaluate
from iegs_study.study.lrted import lrted
from iegs_study.study.timing import load_conditions
from iegs_study.study.wind import unseen_errors
from iegs_study.system import load_system
from ngs_service import assess
from ngs_service.physics.network import Network
from ngs_service.region.workers import open_workers
from tests.gas.plain import PlainNetwork, burn
from tests.study.systems import as_in_the_paper, small_system


@pytest.fixture(scope="module")
def workers():
    with open_workers(2) as pool:
        yield pool


def test_test_paths_are_seeded_and_keep_most_of_the_samples_spread():
    power = load_system("e22-n10").power
    samples, paths = sample_errors(power), unseen_errors(power, 500, seed=1)
    assert (paths == unseen_errors(power, 500, seed=1)).all()
    assert (paths != unseen_errors(power, 500, seed=2)).any()
    # A symmetric Dirichlet mix of n points keeps 1 / (nα + 1) of their variance.
    noise = np.array([0.005 * farm.capacity_mw for farm in power.wind_farms])[:, None]
    expected = samples.var(axis=0) / (100 * 0.02 + 1) + noise**2
    assert paths.var(axis=0).mean() == pytest.approx(expected.mean(), rel=0.15)


@pytest.mark.parametrize(
    "name", ["e22-n10", "e39-n20", pytest.param("e118-n40", marks=pytest.mark.slow)]
)
def test_the_certified_region_breaks_no_limit_and_the_traditional_dispatch_does(name, workers):
    system = as_in_the_paper(name)
    errors_mw = unseen_errors(system.power, 16, seed=0)
    within, without = lrted(system, assess(system.gas)), traditional(system)
    safe, unsafe = (evaluate(system, each, errors_mw, workers) for each in (within, without))
    assert safe.pressure_violation_ratio == safe.flow_violation_ratio == 0
    assert unsafe.pressure_violation_ratio > 0
    assert without.dispatch.cost < within.dispatch.cost


def test_the_ratios_equal_a_count_by_a_second_simulator(workers):
    system = small_system(floor_mpa=4.1)
    result, case = dispatch(system.power, None), system.gas.to_data()
    plans = np.full((3, 4, 1), 5.0)
    errors_mw = unseen_errors(system.power, 30, seed=0) * 3
    found = evaluate(system, Outcome("solved", 0, result, plans=plans), errors_mw, workers)

    plain = PlainNetwork(case)
    draws = np.tile(plain.draws(found.burn_kg_s), (3, 1, 1))
    leaks = np.repeat([None, "P1", "P3"], 30)
    room_mpa, _ = plain.room(*plain.run(draws, plans.repeat(30, axis=0), leaks))
    assert 0 < (room_mpa < -0.002).mean() <= found.pressure_violation_ratio
    assert found.pressure_violation_ratio <= (room_mpa < 0.002).mean() < 1

    is_short = np.zeros(30, bool)
    for unit in result.units:
        asked_mw = -errors_mw[:, 0] * unit.participation
        is_short |= (asked_mw > np.add(unit.reserve_up_mw, 1e-3)).any(axis=1)
        is_short |= (-asked_mw > np.add(unit.reserve_down_mw, 1e-3)).any(axis=1)
    assert 0 < found.reserve_shortage_ratio == is_short.mean() < 1

    by_id = {unit.id: unit for unit in result.units}
    for index, unit in enumerate(case["gas_units"]):
        plan = by_id[unit["id"]]
        output_mw = plan.base_mw - errors_mw[~is_short, 0] * plan.participation
        assert found.burn_kg_s[~is_short, :, index] == pytest.approx(burn(unit, output_mw))


def test_load_conditions_scale_both_sides():
    systems = list(load_conditions(small_system(), 3))
    assert [s.power.buses[0].load_mw for s in systems] == pytest.approx([1995, 2100, 2205])
    assert [Network(s.gas).load_kg_s[0, 0] for s in systems] == pytest.approx([7.6, 8, 8.4])
