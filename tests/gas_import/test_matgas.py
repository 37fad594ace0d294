"""Every table and system of units of matgas, against closed forms."""

import math

import pytest

from service_kit.errors import InputError
from tests.gas_import.files import MATGAS, from_matgas, pressures, said

SQUARED_SPEED = 0.9 * 8.314 * 288.706 / (0.6 * 0.02896)

ONE_PIPE = """
mgc.units = '{units}';
mgc.temperature = 288.706;
{more}
mgc.junction = [1 {low} {high} {slack} 1 1; 2 {low} {high} 0 0 1];
mgc.pipe = [1 1 2 {diameter} {length} 0.01 {low} {high} 1];
mgc.receipt = [1 1 0 1e100 0 1 1];
mgc.delivery = [1 2 0 {flow} {flow} 0 1];
"""


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return from_matgas(tmp_path_factory.mktemp("clean"), MATGAS)


def test_each_connection_drops_the_pressure_that_it_should(clean):
    p = {int(name): mpa * 1e6 for name, mpa in pressures(clean).items()}
    assert not clean.breaches
    assert p[1] == p[2] == p[3] == 4e6
    flux = (40 + 6 - 2 - 10) / (math.pi * 0.3**2)
    assert p[3] ** 2 - p[4] ** 2 == pytest.approx(0.01 * 30e3 / 0.6 * SQUARED_SPEED * flux**2)
    density = (p[5] + p[6]) / 2 / SQUARED_SPEED
    velocity = 46 / (math.pi * 0.2**2) / density
    assert p[5] - p[6] == pytest.approx(40 * density * velocity**2 / 2, abs=0.2)
    assert p[6] - p[7] == pytest.approx(50_000)
    assert 1 < p[5] / p[4] <= 1.6 and p[5] < 5.8e6 and 1e6 < p[8] < 2e6


def test_points_and_what_is_left_out(clean):
    case = clean.case
    assert {s.id: s.flow_kg_s for s in case.supplies} == {"receipt_2": 10, "transfer_2": 2}
    assert {s.id: s.flow_kg_s for s in case.loads} == {"delivery_1": 40, "transfer_1": 6}
    assert [(w.id, w.max_flow_kg_s) for w in case.wells] == [("receipt_1", 200)]
    assert (case.nodes[0].x, case.nodes[0].y) == (7.5, 50.5)
    assert said(clean, "Out of service", "junction_9", "pipe_2", "valve_2", "delivery_2")
    assert said(clean, "Storage") and said(clean, "Ignored tables", "ne_pipe")


@pytest.mark.parametrize(
    "numbers",
    [
        ("usc", "", 500, 1000, 800, 24, 20, 100),
        (
            "si",
            "mgc.is_per_unit = 1; mgc.base_pressure = 3447378.6; mgc.base_length = 16093.44;"
            " mgc.base_flow = 240.4;",
            *(1, 2, 1.6, 0.6096, 2, 0.1),
        ),
        (
            "usc",
            "mgc.is_per_unit = 1; mgc.base_pressure = 500; mgc.base_length = 10;"
            " mgc.base_flow = 1000;",
            *(1, 2, 1.6, 0.6096, 2, 0.1),
        ),
        (
            "usc",
            "mgc.is_per_unit = 1; mgc.base_pressure = 3447378.6; mgc.base_length = 16093.44;"
            " mgc.base_flow = 240.4;",
            *(1, 2, 1.6, 0.6096, 2, 0.1),
        ),
    ],
)
def test_us_customary_and_per_unit(tmp_path, numbers):
    names = ("units", "more", "low", "high", "slack", "diameter", "length", "flow")
    result = from_matgas(tmp_path, ONE_PIPE.format(**dict(zip(names, numbers, strict=True))))
    case = result.case
    if numbers[0] == "usc" and numbers[1]:
        assert said(result, "bases were taken in", "psi" if "= 500" in numbers[1] else "Pa, m")
    node, pipe = case.nodes[1], case.pipes[0]
    assert (node.min_pressure_mpa, node.max_pressure_mpa) == pytest.approx((3.44738, 6.89476), 1e-5)
    assert case.wells[0].pressure_mpa == pytest.approx(5.51581, 1e-5)
    assert (pipe.length_m, pipe.diameter_m) == pytest.approx((32186.88, 0.6096))
    # A pound-mole fills 379.5 standard cubic feet.
    kg_s = 100e6 / 379.5 * 0.6 * 28.96 * 0.45359237 / 86400
    assert case.loads[0].flow_kg_s == pytest.approx(kg_s, rel=1e-3)


def test_headers_and_extension_tables_name_the_columns(tmp_path):
    text = """mgc.units = 'si';
    %column_names% id elevation p_max p_min
    mgc.junction = [1 80 6e6 3e6; 2 0 5e6 2e6];
    % id f_junction t_junction length diameter friction_factor
    mgc.pipe = [1 1 2 9000 0.5 0.01; 2 1 2 8000 0.5 0.01];
    %column_names% status
    mgc.pipe_data = [0; 1];
    mgc.receipt = [1 1 0 50 20 1 1];
    mgc.delivery = [1 2 0 20 20 0 1];
    """
    result = from_matgas(tmp_path, text)
    assert [(p.id, p.length_m, p.diameter_m) for p in result.case.pipes] == [("pipe_2", 8000, 0.5)]
    assert result.case.nodes[1].max_pressure_mpa == 5
    assert result.case.gas.to_data() == {"sound_speed_m_s": 350, "adiabatic_index": 1.3}
    assert [node.height_m for node in result.case.nodes] == [80, 0]


def turned_compressor(directionality: int) -> str:
    row = f"1 5 4 1 1.6 1e100 -500 500 3000000 6000000 3000000 6000000 1 10 {directionality}"
    return MATGAS.replace("1 4 5 1 1.6 1e100 0 500 3000000 6000000 3000000 5800000 1 10 2", row)


def test_directionality_says_what_a_compressor_does_with_gas_that_flows_back(tmp_path):
    both_ways = from_matgas(tmp_path, turned_compressor(0))
    station = both_ways.case.compressors[0]
    assert (station.from_node, station.to_node) == ("4", "5") and station.ratio > 1.1
    assert not both_ways.breaches

    bypassed = from_matgas(tmp_path, turned_compressor(2))
    assert "compressor_1" in [link.id for link in bypassed.case.links]
    assert said(bypassed, "Bypassed", "compressor_1")
    assert bypassed.breaches[0].startswith('"7" is at 3.')

    with pytest.raises(InputError, match="check their directions"):
        from_matgas(tmp_path, turned_compressor(1))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 3 4 0.6", "1 3 44 0.6", r'test.m: line 30: pipe: "44" is not a node'),
        ("0.6 30000", "0.6 -30000", r'line 30: pipe: "length" is -30000, but cannot be negative'),
        ("0.6 30000", "0.6 NaN", r'line 30: pipe: "length" is NaN, not a number'),
        ("0.6 10000", "0,6 10000", "line 31: pipe: has 10 values, but the table's first row has 9"),
        ("'si'", "'metric'", '"units" is "metric"'),
        ("mgc.units = 'si';", "", '"units" is missing'),
        ("is_per_unit = 0", "is_per_unit = 1", '"base_pressure" is missing'),
        ("1 1 2 1 1", "1 1 2 5 1", '"status" is 5, not 0 or 1'),
        ("\nend", "\nsystem('ls');", "line 64: .* is not a matgas value or table"),
        ("mgc.junction", "mgc.node", "neither GasLib XML nor matgas"),
        ("mgc.junction", "mpc.bus", "is a MATPOWER case"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(tmp_path, old, new, message):
    assert old in MATGAS
    with pytest.raises(InputError, match=message):
        from_matgas(tmp_path, MATGAS.replace(old, new))
