"""Files that each stand for a kind of misreading, with their right results."""

import pytest

from ngs_service import GasCase, assess, simulate
from ngs_service.importers.importing import import_case
from ngs_service.importers.options import Options
from service_kit.errors import InputError
from tests.gas_import.files import MATGAS, from_matgas, pressures, said
from tests.places import DATA

FOLDER = DATA / "gas-import"


def test_no_plant_is_fed_backwards_through_a_one_way_compressor():
    case = import_case([FOLDER / "back_cert.m"], Options(units=["G,2,0,1000,100"])).case
    full = simulate(case, leak="pipe_1", outputs_mw={"G": 1000})
    assert min(full.compressor_flow_kg_s["compressor_1"]) == 0
    assert full.pressure_mpa["2"][10] < 4

    data = case.to_data()
    data["leaks"]["position"] = "midpoint"
    region = assess(GasCase.model_validate(data), workers=1)
    assert region.status == "certified"
    assert 70 < sum(region.units[0].max_mw) / 12 < 150
    assert assess(case, workers=1).status == "unsafe"  # a hole beside the plant, even if it stops


def test_a_regulator_that_must_lower_the_pressure_is_not_bypassed():
    result = import_case([FOLDER / "reg.m"])
    assert result.case.compressors[0].setting == (0.5, 0.7, 0.7)
    assert result.breaches == ['"4" is at 3.82 MPa, outside 4.5 to 8']


def test_a_compressor_with_no_directionality_works_both_ways():
    result = import_case([FOLDER / "dir_none.m"])
    assert pressures(result)["4"] == pytest.approx(5.418, abs=1e-3) and not result.breaches
    assert said(result, "Turned round", "compressor_1")


def test_a_header_names_its_own_columns():
    assert [link.id for link in import_case([FOLDER / "sp.m"]).case.links] == ["short_pipe_1"]


def test_a_climb_costs_pressure():
    result = import_case([FOLDER / "hill.net"])
    assert [node.height_m for node in result.case.nodes] == [0, 800]
    assert pressures(result)["t"] == pytest.approx(5.45, abs=0.005) and result.breaches


def test_a_stray_assignment_is_a_note_unless_its_value_is_needed(tmp_path):
    text = MATGAS.replace("mgc.is_per_unit = 0;", "mgc.is_per_unit = 0;\nmgg.base_flow = 100")
    assert said(from_matgas(tmp_path, text), "Ignored", "mgg.base_flow (line 9)")
    per_unit = "is_per_unit = 1; mgc.base_pressure = 1; mgc.base_length = 1"
    with pytest.raises(InputError, match=r'line 9: "mgg.base_flow" is not in "mgc". Is it missp'):
        from_matgas(tmp_path, text.replace("is_per_unit = 0", per_unit))
