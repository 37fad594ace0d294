"""Seeded damage to each format ends in a result or a message, never in a traceback."""

import json
import random
import re

import pytest

from tests.power.grids import message, random_case
from tests.power.samples import MATPOWER, eps, history
from tests.power.test_wind import TIMES

ROUNDS = 150
ODD_WORDS = [
    *("0", "-1", "1", "2", "0.5", "1e-300", "1e-8", "9e6", "-9e6", "1e11", "1e308", "9" * 400),
    *("NaN", "Inf", "-Inf", "null", "true", "[]", "{}", '""', '"B0"', "'a'", "é", "\\ud800", "\0"),
    *("", " ", "\n", ",", ";", ":", '"', "'", "[", "]", "(", ")", "%", "...", "=", "/0", "end"),
]
PERIODS = history(f"2020,1,{1 + n // 24},{1 + n % 24}" for n in range(30))


def mutate(text, rng):
    words = re.findall(r'"\w*"|[\w.]+|\s+|.', text)
    numbers = [index for index, word in enumerate(words) if word[0].isdigit()]
    for _ in range(rng.randint(1, 3)):
        if rng.random() < 0.7:
            words[rng.choice(numbers)] = rng.choice(ODD_WORDS[: rng.choice([11, 15, None])])
        else:
            words[rng.randrange(len(words))] = rng.choice([*ODD_WORDS, *rng.sample(words, 20)])
    return "".join(words[: rng.randrange(len(words)) if rng.random() < 0.05 else None])


def samples():
    case, bounds = random_case(4)
    case["wind_errors"] = {"radius_pu": 0.05, "file": "errors.csv"}
    farms = [farm["id"] for farm in case["wind_farms"]]
    rows = [
        f"{p},{t + 1}" + ",1.5" * len(farms) for p in (1, 2) for t in range(case["window"]["steps"])
    ]
    return {
        "power.json": json.dumps(case),
        "bounds.json": message(case, bounds).model_dump_json(),
        "errors.csv": "\n".join([",".join(["path", "step", *farms]), *rows]),
        "small.m": MATPOWER,
        "times.csv": history(TIMES),
        "periods.csv": PERIODS.replace("time", "Year,Month,Day,Period"),
    }


DISPATCH = "dispatch power.json --bounds bounds.json --json"
COMMANDS = {
    "power.json": DISPATCH,
    "bounds.json": DISPATCH,
    "errors.csv": DISPATCH,
    "small.m": "import small.m --out out.json --wind Wind --steps 1",
    "times.csv": "wind times.csv --out out.csv --steps 2 --time-zone Europe/Berlin",
    "periods.csv": "wind periods.csv --out out.csv --steps 2",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", COMMANDS)
def test_mutations_never_end_in_a_traceback(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    files, rng, statuses = samples(), random.Random(name), set()
    for file, text in files.items():
        (tmp_path / file).write_text(text)
    for _ in range(ROUNDS):
        (tmp_path / name).write_text(mutate(files[name], rng))
        run = eps(*COMMANDS[name].split())
        assert run.exit_code in (0, 3) or run.stderr.strip()
        statuses.add(run.exit_code)
    assert 2 in statuses and statuses & {0, 3}
