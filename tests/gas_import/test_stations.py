"""Stations come out of an import as the machines that their files describe."""

import pytest

from ngs_service import simulate
from tests.gas_import.files import (
    MATGAS,
    NET,
    SCN,
    connection,
    from_gaslib,
    from_matgas,
    network,
    node,
    pipe,
    pressures,
    said,
    scenario,
)


def preset_valve(folder, inlet_bar, set_bar, **options):
    """A town behind a control valve that has a set point."""
    nodes = [node("in", "source", inlet_bar - 0.01, inlet_bar), node("a", low_bar=10)]
    nodes += [node("b", low_bar=10), node("town", "sink", 10)]
    valve = connection("controlValve", "reduce", "a", "b", pressureSet=f"{set_bar} bar")
    net = network(nodes, [pipe("p1", "in", "a"), valve, pipe("p2", "b", "town")])
    return from_gaslib(folder, net, scenario({"in": 20}, {"town": 20}), **options)


def test_a_control_valve_holds_its_set_point_through_a_leak(tmp_path):
    result = preset_valve(tmp_path, inlet_bar=60, set_bar=35)
    assert result.case.compressors[0].setting == (3.5, 3.5, 3.5)
    assert said(result, "set points", "reduce")
    mpa = simulate(result.case, leak="p1").pressure_mpa
    assert mpa["a"][-1] < mpa["a"][0] - 0.05
    assert mpa["b"] == pytest.approx([3.5] * len(mpa["b"]))


def test_below_its_set_point_it_is_wide_open_and_lets_nothing_back(tmp_path):
    result = preset_valve(tmp_path, inlet_bar=40, set_bar=50, hole_diameter_m=0.3)
    assert pressures(result)["b"] == pytest.approx(pressures(result)["a"])
    assert min(simulate(result.case, leak="p1").compressor_flow_kg_s["reduce"]) == 0


def test_a_control_valve_that_feeds_a_town_alone_holds_its_outlet(tmp_path):
    valve = from_gaslib(tmp_path, NET, SCN).case.compressors[2]
    assert (valve.min_outlet_pressure_mpa, valve.max_outlet_pressure_mpa) == (1, 2)
    assert valve.one_way and valve.max_ratio == 1


def test_a_compressor_keeps_its_limits_of_flow_and_power(tmp_path):
    station = from_matgas(tmp_path, MATGAS.replace("1e100", "5e6")).case.compressors[0]
    assert (station.one_way, station.max_flow_kg_s) == (True, 500)
    assert station.max_power_mw * station.efficiency == 5


def test_a_compressor_that_lacks_power_gives_the_ratio_that_it_can(tmp_path):
    weak = MATGAS.replace("1e100", "5e5")
    result = from_matgas(tmp_path, weak)
    joules_per_kg, exponent = 0.9 * 8.314 * 288.706 / (0.6 * 0.02896), 0.4 / 1.4
    ratio = (1 + 5e5 * exponent / (44 * joules_per_kg)) ** (1 / exponent)
    assert pressures(result)["5"] / pressures(result)["4"] == pytest.approx(ratio, rel=1e-4)
    assert result.breaches and said(result, "all of their power", "compressor_1")
    assert not from_matgas(tmp_path, weak, max_power_mw=5).breaches


def test_a_power_in_another_unit_is_pointed_out(tmp_path):
    assert said(from_matgas(tmp_path, MATGAS.replace("1e100", "3500")), "unit", "compressor_1")
