"""Whatever a reader of the power side is given, it ends in a result or in a clear error."""

import re
import tempfile
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eps_service.case.elements import Window
from eps_service.importers.convert import ImportOptions, import_grid
from eps_service.wind.history import read_history
from eps_service.wind.paths_file import read_paths
from eps_service.wind.sampling import sample_paths
from eps_service.wind.timestamps import Clock
from service_kit import InputError
from service_kit.csv_files import csv_text, read_table
from service_kit.files import decode_text
from tests.places import DATA
from tests.power.raw_files import raw
from tests.power.samples import MATPOWER
from tests.power.test_mutations import ODD_WORDS
from tests.power.test_published_wind import FORMS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
HISTORIES = [*(file.read_text() for file in sorted((DATA / "wind").iterdir())), *FORMS.values()]
WORDS = [
    *ODD_WORDS,
    "kWh",
    "Total",
    "24:00",
    "9999",
    "CET",
    "Hour",
    "time",
    "forecast",
    "Q",
    "٣",
    "²",
]
COSTS = "id,energy_cost,mw,cost_per_h,ramp_mw_per_min\nG1_1,10,,,2\nG2_GT,,0,5,\nG2_GT,,90,800,\n"
ONE_STEP = Window(steps=1)


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


@st.composite
def damaged(draw, texts):
    """A text with a few words replaced, here or everywhere, and a few lines lost or repeated."""
    words = re.findall(r"[\w.]+|\s+|.", draw(st.sampled_from(texts)))
    for _ in range(draw(st.integers(0, 3))):
        place = draw(st.integers(0, len(words) - 1))
        old, new = words[place], draw(st.sampled_from(WORDS) | st.text(max_size=4))
        words[place] = new
        if draw(st.integers(0, 4)) == 4:
            words = [new if word == old else word for word in words]
    lines = "".join(words).split("\n")
    if draw(st.integers(0, 2)) == 2:
        start, end = (draw(st.integers(0, len(lines))) for _ in range(2))
        lines = lines[:start] + lines[end:]
    return "\n".join(lines)


@contextmanager
def folder_with(**texts):
    """An error must name a file or an option."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in texts.items():
            Path(folder, name.replace("_", ".")).write_text(text)
        try:
            yield Path(folder)
        except InputError as error:
            assert str(error).startswith((folder, "--")), error


@seeded(300)
@given(damaged(HISTORIES), st.sampled_from([None, "Europe/Berlin"]))
def test_a_damaged_history(text, zone):
    with folder_with(history_csv=text) as folder:
        history = read_history([folder / "history.csv"], clock=Clock(zone=zone))
        paths, _ = sample_paths(history, ONE_STEP, 3, 0)
        assert all(abs(mw) < 1e18 for path in paths for (mw,) in path.values())


@seeded(60)
@pytest.mark.parametrize(
    ("name", "texts"), [("grid_m", [MATPOWER]), ("grid_raw", [raw(), raw(35)])]
)
@given(data=st.data())
def test_a_damaged_grid(name, texts, data):
    with folder_with(**{name: data.draw(damaged(texts))}) as folder:
        case, _ = import_grid(folder / name.replace("_", "."), ImportOptions(window=ONE_STEP))
        assert case.units


@seeded(60)
@given(damaged([COSTS]))
def test_damaged_costs(text):
    with folder_with(grid_raw=raw(), costs_csv=text) as folder:
        options = ImportOptions(window=ONE_STEP, costs_file=folder / "costs.csv")
        assert len(import_grid(folder / "grid.raw", options)[0].units) == 2


@pytest.fixture(scope="module")
def pypsa_files(tmp_path_factory):
    import pypsa

    network, folder = pypsa.Network(), tmp_path_factory.mktemp("network")
    network.set_snapshots([datetime(2030, 1, 1, hour) for hour in (0, 1)])
    network.add("Bus", ["a", "b"], v_nom=220)
    network.add("Line", "l", bus0="a", bus1="b", x=9, s_nom=90)
    network.add("Load", "d", bus="b", p_set=[40, 50])
    network.add("Generator", "g", bus="a", p_nom=99, marginal_cost=7, sign=2, ramp_limit_up=0.5)
    network.add("StorageUnit", "s", bus="b", p_nom=5, max_hours=2, efficiency_store=0.9)
    network.export_to_csv_folder(folder)
    return {file.name: file.read_text() for file in sorted(folder.glob("*.csv"))}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@seeded(40)
@given(data=st.data())
def test_a_damaged_pypsa_folder(pypsa_files, data):
    name = data.draw(st.sampled_from(list(pypsa_files)))
    files = pypsa_files | {name: data.draw(damaged([pypsa_files[name]]))}
    with folder_with() as folder:
        for name, text in files.items():
            (folder / name).write_text(text)
        assert import_grid(folder, ImportOptions(window=ONE_STEP))[0].units


@seeded(100)
@given(damaged(["path,step,F\n1,1,2.5\n1,2,-3\n2,1,0\n2,2,1e1\n"]))
def test_damaged_paths(text):
    with folder_with(paths_csv=text) as folder:
        assert {len(path["F"]) for path in read_paths(folder / "paths.csv", ["F"], 2)} == {2}


@seeded(200)
@given(st.binary(max_size=40))
def test_any_bytes(content):
    with folder_with() as folder:
        assert "\0" not in decode_text(content, str(folder))


@seeded(100)
@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=5))
def test_numbers_that_are_written_read_back(values):
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "table.csv")).write_text(
            csv_text([("step", "mw"), *enumerate(values)])
        )
        assert read_table(file, "step").numbers("mw") == values


@seeded(60)
@given(
    st.lists(st.tuples(*[st.integers(0, 90)] * 2), min_size=4, max_size=10),
    st.sampled_from([5, 15, 60]),
    st.sampled_from([("MW", 1, 0), ("kW", 1000, 0), ("kWh", 1000, 1)]),
    st.sampled_from(",;\t"),
    st.booleans(),
    st.randoms(use_true_random=False),
)
def test_layout_unit_and_order_do_not_change_a_history(mw, minutes, unit, delimiter, long, rng):
    name, scale, is_energy = unit
    rows = []
    for index, pair in enumerate(mw):
        time = datetime(2023, 5, 1) + timedelta(minutes=minutes * index)
        a, b = (f"{value * scale * (minutes / 60) ** is_energy:.6f}" for value in pair)
        rows += [(time, "A", a), (time, "B", b)] if long else [(time, a, b)]
    rng.shuffle(rows)
    header = ("when", "who", name) if long else ("when", f"A {name}", f"B ({name})")
    with tempfile.TemporaryDirectory() as folder:
        text = "\n".join(delimiter.join(map(str, row)) for row in (header, *rows))
        (file := Path(folder, "history.csv")).write_text(text)
        outputs = read_history([file]).outputs
    for farm, expected in zip("AB", zip(*mw, strict=True), strict=True):
        assert outputs[farm].mw == pytest.approx(expected, abs=1e-6)
