"""Limits, and seeded mutations of each gas format: a result or a message, never a traceback."""

import contextlib
import json
import random
import re
from collections import Counter
from collections.abc import Callable

import numpy as np
import pytest

from ngs_service import GasCase, load_case, simulate
from ngs_service.case.schema import MAX_NODES
from ngs_service.importers.importing import import_case
from ngs_service.importers.xml_files import MAX_XML_DEPTH, MAX_XML_ELEMENTS
from service_kit.errors import IegsError, InputError
from service_kit.files import MAX_FILE_BYTES
from tests.gas_import.files import MATGAS, NET, SCN, from_gaslib, from_matgas

pytestmark = pytest.mark.filterwarnings("error")

NUMBERS = ["0", "-1", "1", "2", "0.5", "1e-9", "1e-300", "1e9", "1e308", "1e999", "NaN", "INF"]
JUNK = [
    "",
    '"',
    "'",
    "<",
    "&",
    "[",
    "]",
    ";",
    "%",
    "\0",
    "é",
    "null",
    "true",
    "[]",
    "{}",
    "9" * 500,
]


@pytest.mark.parametrize("entity", ['"aaaa"', 'SYSTEM "{secret}"'])
def test_xml_entities_are_refused(tmp_path, entity):
    (secret := tmp_path / "secret.txt").write_text("private")
    doctype = f"<!DOCTYPE network [<!ENTITY e {entity.format(secret=secret)}>]><network"
    net = NET.replace("<network", doctype).replace("Süd", "&e;")
    with pytest.raises(InputError, match="declares an XML entity, which is refused"):
        from_gaslib(tmp_path, net, SCN)


def test_xml_depth_and_size_are_limited(tmp_path):
    with pytest.raises(InputError, match=f"deeper than the limit of {MAX_XML_DEPTH}"):
        from_gaslib(tmp_path, "<a>" * 100_000, SCN)
    with pytest.raises(InputError, match=f"elements than the limit of {MAX_XML_ELEMENTS}"):
        from_gaslib(tmp_path, "<a>" + "<b/>" * MAX_XML_ELEMENTS, SCN)


def test_file_size_and_nodes_are_limited(tmp_path):
    with open(huge := tmp_path / "huge.net", "wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 64 MiB"):
        import_case([huge])
    rows = "".join(f"{i} 1 2\n" for i in range(MAX_NODES + 1))
    with pytest.raises(InputError, match=f"more nodes than the limit of {MAX_NODES}"):
        from_matgas(tmp_path, f"mgc.units = 'si';\nmgc.junction = [\n{rows}];")


def mutated(text: str, rng: random.Random) -> str:
    """Mostly other numbers, which get past the parser; also broken lines, words and ends."""
    for _ in range(rng.choice([1, 1, 2, 3])):
        number, word, line = r"(?<![\w.])\d[\d.]*", r"\w+", r".*\n"
        pattern = rng.choice([number] * 6 + [word, word, line, line, r"\W"])
        if not (places := list(re.finditer(pattern, text))):
            break
        place = rng.choice(places)
        others = [rng.choice(places)[0], "", place[0] * 2, rng.choice(JUNK)]
        new = rng.choice([*NUMBERS, *others] if pattern == number else others)
        text = text[: place.start()] + new + (text[place.end() :] if rng.random() > 0.02 else "")
    return text


def survives(make_case: Callable[[random.Random], GasCase], seeds: range) -> None:
    outcomes: Counter[bool] = Counter()
    for seed in seeds:
        simulation = None
        with contextlib.suppress(IegsError):
            case = make_case(random.Random(seed))
            simulation = simulate(case, leak=case.pipes[0].id)
        outcomes[simulation is not None] += 1
        if simulation:
            assert np.isfinite(list(simulation.pressure_mpa.values())).all(), seed
    assert min(outcomes[True], outcomes[False]) >= len(seeds) / 10


def test_mutated_gaslib(tmp_path, seeds=range(150)):
    def make_case(rng: random.Random) -> GasCase:
        files = (mutated(NET, rng), SCN) if rng.random() < 0.8 else (NET, mutated(SCN, rng))
        return from_gaslib(tmp_path, *files).case

    survives(make_case, seeds)


def test_mutated_matgas(tmp_path, seeds=range(150)):
    survives(lambda rng: from_matgas(tmp_path, mutated(MATGAS, rng)).case, seeds)


def test_a_pipe_too_short_to_simulate_is_refused(tmp_path):
    data = load_case("e22-n10").to_data()
    data["pipes"][3]["length_m"] = 1e-300
    (file := tmp_path / "gas.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match=r'\(P4\): "length_m" is 1e-300'):
        load_case(file)


def test_mutated_gas_case(tmp_path, seeds=range(300)):
    case = from_matgas(tmp_path, MATGAS, units=["G,5,10,100,50"]).case
    text = json.dumps(case.to_data(), indent=1)

    def make_case(rng: random.Random) -> GasCase:
        (file := tmp_path / "gas.json").write_text(mutated(text, rng), encoding="utf-8")
        return load_case(file)

    survives(make_case, seeds)
