"""Seeded properties of the readers: forms that mean the same, and damage that ends in an error."""

import contextlib
import functools
import math
import re
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eps_service.importers.convert import ImportOptions
from iegs_study.importing.coupling import import_system
from ngs_service.importers.matgas_tables import COLUMNS
from ngs_service.importers.options import Options
from service_kit.errors import IegsError
from tests.gas_import import files
from tests.gas_import.test_hostile_files import JUNK, NUMBERS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
NEWLINES = st.sampled_from(["\n", "\r\n", "\r"])


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


@contextlib.contextmanager
def folder():
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


def matgas_case(content: bytes):
    with folder() as place:
        (place / "test.m").write_bytes(content)
        return files.import_case([place / "test.m"]).case


clean_matgas = functools.cache(lambda: matgas_case(files.MATGAS.encode()))


@seeded(25)
@given(
    st.sampled_from([" ", "\t", "  \t ", ", ", ","]),
    st.sampled_from(["", ";", " ;", " % a remark; 1 2", "\t"]),
    NEWLINES,
    ENCODINGS,
)
def test_matgas_reads_alike_however_it_is_typed(gap, row_end, newline, encoding):
    def retyped(row):
        return re.sub(r" (?!b')", gap, row[0]) + row_end

    text = re.sub(r"(?m)^\d.*$", retyped, files.MATGAS).replace("\n", newline)
    assert matgas_case(text.encode(encoding)) == clean_matgas()


@seeded(20)
@given(st.permutations(range(9)))
def test_a_header_may_put_the_columns_in_any_order(order):
    names = COLUMNS["pipe"].split()
    table = re.search(r"mgc.pipe = \[\n(.*?)\n\]", files.MATGAS, re.DOTALL)
    lines = [names, *map(str.split, table[1].splitlines())]
    header, *rows = (" ".join(line[i] for i in order) for line in lines)
    text = files.MATGAS.replace(table[0], "\n".join([f"% {header}", "mgc.pipe = [", *rows, "]"]))
    assert matgas_case(text.encode()) == clean_matgas()


@seeded(20)
@given(st.floats(-900, 900), st.floats(2, 80), st.floats(0, 60))
def test_a_sloping_pipe_meets_its_closed_form(rise_m, km, kg_s):
    town = files.node("town", "sink").replace('height value="0"', f'height value="{rise_m}"')
    nodes, pipes = [files.node("in", "source"), town], [files.pipe("p", "in", "town", km)]
    with folder() as place:
        net, scn = files.network(nodes, pipes), files.scenario({"in": kg_s}, {"town": kg_s})
        result = files.from_gaslib(place, net, scn, sound_speed_m_s=350)
    start_pa, end_pa = (1e6 * mpa for mpa in files.pressures(result).values())
    climb = 2 * 9.80665 * rise_m / 350**2
    level_pa2 = result.case.pipes[0].friction * km * 1e3 / 0.6 * (350 * kg_s / math.pi / 0.09) ** 2
    stretch = math.expm1(climb) / climb if climb else 1
    expected_pa = math.sqrt((start_pa**2 - level_pa2 * stretch) * math.exp(-climb))
    assert end_pa == pytest.approx(expected_pa, abs=100)


@st.composite
def damaged(draw, text):
    words = re.findall(r"[\w.]+|\s+|.", text)
    for _ in range(draw(st.integers(0, 2))):
        new = draw(st.sampled_from(NUMBERS + JUNK + words) | st.text(max_size=3))
        words[draw(st.integers(0, len(words) - 1))] = new
    return "".join(words)


@seeded(60)
@given(st.data(), st.sampled_from(["gas.m", "link.json"]))
def test_a_damaged_system_gives_two_matching_cases_or_an_error(data, victim):
    texts = {"gas.m": files.COUPLED_GAS, "power.m": files.COUPLED_POWER, "link.json": files.LINKS}
    texts[victim] = data.draw(damaged(texts[victim]))
    with folder() as place, contextlib.suppress(IegsError):
        for name, text in texts.items():
            (place / name).write_text(text, encoding="utf-8")
        system = import_system(*(place / name for name in texts), Options(), ImportOptions())
        fired = {unit.id: unit.output_mw for unit in system.power.units if unit.gas_fired}
        assert fired == {unit.id: unit.output_mw for unit in system.gas.case.gas_units}
