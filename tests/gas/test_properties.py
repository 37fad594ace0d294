"""What must hold for any case. Hypothesis draws the same examples in every run."""

import json
from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ngs_service import assess, load_case, simulate
from service_kit.errors import InputError
from tests.gas.checks import outages
from tests.gas.networks import as_case, random_case, real_case
from tests.gas.plain import PlainNetwork

SEEDS = st.integers(0, 19)
LISTS = [
    "nodes",
    "pipes",
    "links",
    "compressors",
    "wells",
    "supplies",
    "loads",
    "gas_units",
    "power_to_gas",
]
EVERY_FIELD = json.loads(json.dumps(real_case(8) | {"out_of_service": ["P0"]}))
ODD_VALUES = st.sampled_from(
    [
        None,
        True,
        "",
        "N1",
        "all",
        "1",
        [],
        [[]],
        {},
        [1],
        ["W0"],
        0,
        -1,
        1,
        0.5,
        1e-300,
        1e300,
        10**400,
        np.nan,
    ]
)


def examples(count):
    return settings(max_examples=count, derandomize=True, deadline=None, database=None)


def places(value, path=()):
    items = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value[:3])
        if isinstance(value, list)
        else ()
    )
    return [path, *(place for key, item in items for place in places(item, (*path, key)))]


@examples(300)
@given(st.sampled_from(places(EVERY_FIELD)[1:]), ODD_VALUES, st.booleans())
def test_a_damaged_case_is_simulated_or_clearly_refused(tmp_path_factory, path, value, is_removed):
    data = item = deepcopy(EVERY_FIELD)
    for key in path[:-1]:
        item = item[key]
    item[path[-1]] = value
    if is_removed and not value:
        del item[path[-1]]
    (file := tmp_path_factory.getbasetemp() / "damaged.json").write_text(json.dumps(data))
    try:
        case = load_case(file)
    except InputError as error:
        assert str(error).startswith(f"{file}: ")
        return
    try:
        assert np.isfinite(list(simulate(case).pressure_mpa.values())).all()
    except InputError as error:
        assert "node" in str(error)


@examples(10)
@given(SEEDS, st.data())
def test_mass_is_conserved(seed, draws):
    data = real_case(seed)
    plain = PlainNetwork(data)
    outage = draws.draw(st.sampled_from([None, *outages(plain)]))
    found = simulate(as_case(data), outage=outage)
    taken_kg = plain.step_s * plain.draws(plain.present_burn(), outage).sum()
    supplied_kg = 60 * sum(sum(flows[1:]) for flows in found.well_flow_kg_s.values())
    stored_kg = found.linepack_kg[-1] - found.linepack_kg[0]
    assert stored_kg == pytest.approx(supplied_kg - taken_kg, abs=0.1)


def disguised(data, rng):
    """The same network with other ids, in another order, and with its pipes turned round."""
    names = {item["id"]: f"é {rng.random()}" for name in LISTS for item in data.get(name, [])}

    def renamed(value):
        if isinstance(value, dict):
            return {key: renamed(item) for key, item in value.items()}
        return list(map(renamed, value)) if isinstance(value, list) else names.get(value, value)

    other = renamed(data)
    for name in set(LISTS) & other.keys():
        other[name].sort(key=lambda item: item["id"])
    for item in other["pipes"]:
        item["from"], item["to"] = item["to"], item["from"]
    return other, names


@examples(10)
@given(SEEDS, st.sampled_from([0, 0.3, 0.5, 1]))
def test_order_ids_and_direction_do_not_change_a_simulation(seed, at):
    other, names = disguised(data := real_case(seed), np.random.default_rng(seed))
    found = simulate(as_case(data), leak="P1", at=at, outage="X")
    same = simulate(as_case(other), leak=names["P1"], at=1 - at, outage=names["X"])
    for name, mpa in found.pressure_mpa.items():
        assert same.pressure_mpa[names[name]] == pytest.approx(mpa, abs=1e-5)
    for name, kg_s in found.pipe_flow_kg_s.items():
        assert same.pipe_flow_kg_s[names[name]] == pytest.approx(np.negative(kg_s), abs=1e-3)


def roomy_case(seed):
    """Staying put is safe, so a box is there to be compared."""
    data = random_case(3 * seed)
    plain = PlainNetwork(data, 2000)
    low, high, _ = plain.staying_put(at=(0, 1))
    limits = {"min_pressure_mpa": low.min() - 0.03, "max_pressure_mpa": high.max() + 0.5}
    return data | {"nodes": [item | limits for item in data["nodes"]]}


@examples(3)
@given(SEEDS)
def test_order_ids_and_direction_do_not_change_a_region(seed):
    other, _ = disguised(data := roomy_case(seed), np.random.default_rng(seed))
    found, same = assess(as_case(data)), assess(as_case(other))
    assert found.status == same.status == "certified"
    assert same.mean_width == pytest.approx(found.mean_width, rel=0.02)


@examples(3)
@given(SEEDS, st.sampled_from([0.5, 0.9, 0.99]))
def test_a_larger_hole_never_widens_the_box(seed, share):
    larger = assess(as_case(data := roomy_case(seed)))
    data["leaks"]["hole_diameter_m"] *= share
    assert larger.mean_width <= 1.02 * assess(as_case(data)).mean_width
