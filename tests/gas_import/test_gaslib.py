"""Every unit and connection of GasLib, against closed forms."""

import math

import pytest

from ngs_service import simulate
from ngs_service.importers.importing import import_case
from service_kit.errors import InputError
from tests.gas_import.files import NET, SCN, from_gaslib, pressures, said, write_gaslib

SQUARED_SPEED = 8.3144 * 288.15 / 0.018


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return from_gaslib(tmp_path_factory.mktemp("clean"), NET, SCN)


def changed(text: str, old: str, new: str) -> str:
    assert old in text
    return text.replace(old, new)


def test_each_connection_drops_the_pressure_that_it_should(clean):
    p = {name: mpa * 1e6 for name, mpa in pressures(clean).items()}
    assert not clean.breaches
    assert p["in"] == p["a"] == p["b"]

    friction = (2 * math.log10(3.71 * 600 / 0.05)) ** -2  # Colebrook at high Reynolds numbers
    flux = 50 / (math.pi * 0.3**2)
    squares = friction * 60e3 / 0.6 * SQUARED_SPEED * flux**2
    assert p["b"] ** 2 - p["c"] ** 2 == pytest.approx(squares, rel=1e-3)

    density = (p["d"] + p["e"]) / 2 / SQUARED_SPEED
    velocity = 50 / (math.pi * 0.2**2) / density
    assert p["d"] - p["e"] == pytest.approx(40 * density * velocity**2 / 2, rel=1e-5)
    assert p["e"] - p["f"] == pytest.approx(0.5e5)
    assert p["d"] > p["c"] and p["f"] > 45e5 and p["g"] < 20e5


def test_the_case_holds_each_connection_and_says_how(clean):
    case = clean.case
    assert case.name == "Süd"
    assert [link.id for link in case.links] == ["short", "gate"]
    assert [k.id for k in case.compressors] == ["boost", "meter", "reduce"]
    assert case.compressors[1].setting == (-0.05, -0.05, -0.05)
    assert case.leaks.pipes == ["long", "main"]
    assert (case.nodes[0].x, case.nodes[0].y) == (1, 2)
    assert said(clean, "Closed", "bypass") and said(clean, "Resistors", "filter")
    assert simulate(case).pressure_mpa["town"][-1] == pytest.approx(pressures(clean)["town"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"60" unit="km"', '"60000" unit="m"'),
        ('"60" unit="km"', '"6e4" unit="meter"'),
        ('"600" unit="mm"', '"60" unit="cm"'),
        ('"30" unit="bar"', '"28.98675" unit="barg"'),
        ('"70" unit="bar"', '"7e6" unit="Pa"'),
        ('"0.5" unit="bar"', '"0.5" unit="barg"'),
        ('"15" unit="Celsius"', '"288.15" unit="K"'),
        ('"15" unit="Celsius"', '"59" unit="Fahrenheit"'),
        ('"62.5" unit="m_cube_per_s"', '"225" unit="1000m_cube_per_hour"'),
        ('"62.5" unit="m_cube_per_s"', '"225000" unit="m_cube_per_hour"'),
        (
            'flow bound="both" value="62.5" unit="m_cube_per_s"',
            'power bound="both" value="2500" unit="MW"',
        ),
        (
            '"both" value="62.5"',
            '"lower" value="60" unit="m_cube_per_s"/><flow bound="upper" value="65"',
        ),
    ],
)
def test_other_units_give_the_same_network(tmp_path, clean, old, new):
    assert old in NET + SCN
    other = from_gaslib(tmp_path, NET.replace(old, new), SCN.replace(old, new))
    for field in ("gas", "nodes", "pipes", "loads"):
        assert getattr(other.case, field) == getattr(clean.case, field)
    assert pressures(other) == pytest.approx(pressures(clean))


def test_compressibility_is_that_of_natural_gas(tmp_path):
    critical = (
        '<pseudocriticalPressure value="46" unit="bar"/>'
        '<pseudocriticalTemperature value="190.6" unit="K"/></source>'
    )
    result = from_gaslib(tmp_path, changed(NET, "</source>", critical), SCN)
    gas, p = result.case.gas, pressures(result)
    assert (gas.critical_pressure_mpa, gas.critical_temperature_k) == (4.6, 190.6)
    assert (gas.relative_density, gas.temperature_k) == pytest.approx((18 / 28.965, 288.15))
    reduced_p, reduced_t = p["d"] / 4.6, 288.15 / 190.6
    papay = 1 - 3.52 * reduced_p * math.exp(-2.26 * reduced_t)
    papay += 0.274 * reduced_p**2 * math.exp(-1.878 * reduced_t)
    density = (p["d"] + p["e"]) / 2 * 1e6 / (papay * SQUARED_SPEED)
    loss_pa = 40 * (50 / (math.pi * 0.2**2)) ** 2 / density / 2
    assert papay < 0.9 and (p["d"] - p["e"]) * 1e6 == pytest.approx(loss_pa, rel=2e-3)


def test_limits_of_scenario_pipes_and_stations_narrow_the_nodes(tmp_path):
    bounds = (
        '<node type="exit" id="town"><pressure bound="lower" value="11" unit="barg"/>'
        '<contractPressureMax value="18" unit="bar"/>'
    )
    scn = changed(SCN, '<node type="exit" id="town">', bounds)
    net = changed(NET, 'from="b" to="c">', 'from="b" to="c"><pressureMax value="48" unit="bar"/>')
    net = changed(net, 'to="d">', 'to="d"><pressureLossIn value="1" unit="bar"/>')
    nodes = from_gaslib(tmp_path, net, scn).case.nodes
    limits = {node.id: (node.min_pressure_mpa, node.max_pressure_mpa) for node in nodes}
    assert (limits["town"], limits["b"], limits["c"]) == ((1.201325, 1.8), (3, 4.8), (3.1, 4.8))


def test_a_fixed_loss_follows_the_flow(tmp_path):
    result = from_gaslib(tmp_path, changed(NET, 'from="e" to="f"', 'from="f" to="e"'), SCN)
    assert pressures(result)["e"] - pressures(result)["f"] == pytest.approx(0.05)
    assert said(result, "Turned round", "meter")


@pytest.mark.parametrize("km", ["0", "1e-300"])
def test_a_pipe_with_no_length_is_a_link(tmp_path, km):
    result = from_gaslib(tmp_path, changed(NET, '"60" unit="km"', f'"{km}" unit="km"'), SCN)
    assert "long" in [link.id for link in result.case.links] and said(result, "long", "no length")


def test_what_is_not_used_is_named(tmp_path, clean):
    net = changed(NET, "</pipe>", '<heatTransferCoefficient value="2"/></pipe>')
    soil = '<pipe id="long"><soilTemperature value="280" unit="K"/></pipe></scenario><scenario/>'
    files = write_gaslib(tmp_path, net, changed(SCN, "</scenario>", soil))
    (maps := tmp_path / "test.cs").write_text("<compressorStations/>")
    result = import_case([maps, *reversed(files)])
    assert said(result, "Ignored", "heatTransferCoefficient (2)", "soilTemperature (1)")
    assert said(result, "Ignored", "test.cs") and said(result, "first of 2 scenarios")
    assert not said(clean, "heatTransfer")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_as_windows_saves_them(tmp_path, clean, encoding):
    files = write_gaslib(tmp_path, NET, SCN)
    for file, text in zip(files, (NET, SCN), strict=True):
        file.write_bytes(("\n" + text).replace("\n", "\r\n").encode(encoding))
    assert import_case(files).case == clean.case


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('to="town"', 'to="towm"', r'test.net: pipe "main": "towm" is not a node.*"town"'),
        ('"60" unit="km"', '"60" unit="mi"', r'pipe "long": "length" has the unit "mi"'),
        ('"60" unit="km"', '"-60" unit="km"', r'pipe "long": "length" cannot be negative'),
        ('"60" unit="km"', '"60,5" unit="km"', r'"length" is "60,5".*decimal point'),
        ('"60" unit="km"', '"NaN" unit="km"', r'"length" is "NaN", not a number'),
        ('"0.05" unit="mm"', '"1" unit="m"', '"roughness" is not less than "diameter"'),
        ("<dragFactor", "<drag", r'resistor "filter": "dragFactor" is missing'),
        ("shortPipe", "shortpipe", r'Did you mean "shortPipe"'),
        ('id="main"', 'id="long"', "another connection has the same id"),
        ('innode id="b"', 'innode id="a"', "another node has the same id"),
        ('from="g" to="town"', 'from="town" to="town"', "starts and ends at the same node"),
        ('"45" unit="bar"', '"75" unit="bar"', r'node "f" must be at least 7.5 MPa and at most 7'),
        ('exit" id="town"', 'exit" id="city"', r'test.scn: node "city": "city" is not a node'),
        ('type="exit"', 'type="out"', '"type" is "out"'),
        ("</network>", "", r"test.net: line \d+, column \d+: is not valid XML"),
        ("source", "innode", "has no source"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(tmp_path, old, new, message):
    assert old in NET + SCN
    with pytest.raises(InputError, match=message):
        from_gaslib(tmp_path, NET.replace(old, new), SCN.replace(old, new))


def test_a_declared_code_page_is_followed(tmp_path):
    files = write_gaslib(tmp_path, NET, SCN)
    files[0].write_bytes(NET.replace("UTF-8", "windows-1251").replace("Süd", "Юг").encode("cp1251"))
    assert import_case(files).case.name == "Юг"


def test_a_network_needs_its_scenario(tmp_path, clean):
    net, scn = write_gaslib(tmp_path, NET, SCN)
    assert import_case([net]).case == clean.case
    with pytest.raises(InputError, match=r"network file \(.net\) is missing"):
        import_case([scn])
    scn.unlink()
    with pytest.raises(InputError, match="give its scenario file"):
        import_case([net])
