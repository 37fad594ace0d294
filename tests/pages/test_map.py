"""Where the gas page puts the nodes."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from benchmarks.networks import meshed_case
from tests.pages.cases import gas_case, named, newest_start
from tests.pages.visit import signed_in

expect = pytest.importorskip("playwright.sync_api").expect

CENTRES = """nodes => nodes.map(node => {
    const {e, f} = node.lastChild.getCTM();
    return [node.firstChild.textContent.split(":")[0], [e, f]];
})"""


@pytest.fixture
def draw(pair, visit):
    def open_map(case):
        pair.gas.http.put("/v1/case", json=case).raise_for_status()
        assert pair.gas.trigger(newest_start()).json()["region"]
        tab = visit(signed_in(pair.gas))
        expect(tab("#pressures .chart")).to_be_visible()
        return tab, dict(tab(".map .node").evaluate_all(CENTRES))

    yield open_map
    pair.gas.http.put("/v1/case", json=gas_case())


def test_given_coordinates_keep_their_shape_with_y_up(draw):
    case = gas_case()
    for node, (x, y) in zip(case["nodes"], [(0, 0), (40, 0), (40, 30)], strict=True):
        node |= {"x": x, "y": y}
    _, centres = draw(case)
    first, second, third = (np.array(centres[named(f"N{number}")]) for number in (1, 2, 3))
    scale = (second - first)[0] / 40
    assert scale > 1
    assert [*(second - first), *(third - second)] == pytest.approx(
        [40 * scale, 0, 0, -30 * scale], abs=0.01
    )


@pytest.mark.slow
def test_400_nodes_are_laid_out_apart_and_named_as_the_keyboard_zooms_in(draw):
    case = meshed_case(400, 1).to_data()
    case["leaks"]["pipes"] = [pipe["id"] for pipe in case["pipes"][:2]]
    for node in case["nodes"]:
        node |= {"x": None, "y": None}
    tab, centres = draw(case)
    assert len(centres) == 400
    points = np.array(list(centres.values()))
    box = tab(".map").bounding_box()
    assert (points > 0).all() and (points < [box["width"], box["height"]]).all()
    lengths = [np.hypot(*np.subtract(centres[p["from"]], centres[p["to"]])) for p in case["pipes"]]
    nearest = KDTree(points).query(points, 2)[0][:, 1]
    assert np.median(lengths) < box["width"] / 20
    assert np.median(nearest) > np.median(lengths) / 3

    expect(tab(".map text.on-line")).to_have_count(0)
    for _ in range(4):
        tab(".map").press("+")
    expect(tab(".map text.on-line").first).to_be_visible()
