"""The sensitivities, against central differences of the simulator itself."""

from dataclasses import replace

import numpy as np
import pytest

from ngs_service.physics.events import Hole, StationLoss, UnitTrip
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.network import Network
from ngs_service.physics.regulators import with_regulators_known
from ngs_service.physics.sensitivities import Quantities, sensitivities
from ngs_service.physics.state import at_rest
from ngs_service.physics.transient import Runs, run
from tests.gas.networks import as_case, random_case, real_case, real_gas

ROUND_OFF = 3e-4  # of such small differences, through a station's firm grip
NUDGES = {"draw_kg_s": 1e-4, "burn_kg_s": 1e-4, "controls": 1e-6}


def worst_error(data, longest_step_s, events):
    """Of any pressure in the middle of a step or well's flow, as a share of the largest of each."""
    network = Network(with_regulators_known(as_case(data)))
    mesh, rng = Mesh(network, longest_step_s), np.random.default_rng(0)
    burn_kg_s = network.units.present_kg_s * rng.uniform(0.8, 1.3, (network.steps, 1))
    controls = network.held(network.present_control)
    runs = Runs(at_rest(mesh), burn_kg_s, controls, events, network.given_draw_kg_s)
    nodes, wells, step = len(network.node_ids), len(network.well_node), network.steps - 2
    number, place = np.indices((len(events), nodes + wells)).reshape(2, -1)
    is_flow = place >= nodes
    times = np.full(len(place), step), np.full(len(place), 0.4)
    found = sensitivities(mesh, runs, Quantities(number, is_flow, place - nodes * is_flow, *times))

    def values(field, nudge):
        trace = run(mesh, replace(runs, **{field: getattr(runs, field) + nudge}), frames=5)
        flows = trace.well_flow_kg_s[:, 5 * step : 5 * step + 5].mean(axis=1)
        return np.hstack([trace.end_mpa[:, 5 * step + 1], flows]).ravel()

    errors = []
    slopes = found.to_draw, found.to_burn, found.to_controls
    for (field, size), slope in zip(NUDGES.items(), slopes, strict=True):
        assert not slope[:, step + 1 :].any(), "nothing depends on what comes later"
        nudge = size * rng.uniform(-1, 1, slope.shape[1:])
        change = (values(field, nudge) - values(field, -nudge)) / 2
        error = np.abs((slope * nudge).sum(axis=(1, 2)) - change)
        errors += [error[kind].max() / np.abs(change[kind]).max() for kind in (is_flow, ~is_flow)]
    return max(errors)


MESHES = pytest.mark.parametrize("step_s", [4, 20, 60], ids=["explicit", "mixed", "implicit"])


@MESHES
@pytest.mark.parametrize("seed", [2, 4], ids=["boost", "ratio"])
def test_they_are_exact_for_level_pipes(seed, step_s):
    holes = [(Hole(pipe, at),) for pipe in range(3) for at in (0, 0.3, 1)]
    assert worst_error(random_case(seed), step_s, [(), *holes]) < ROUND_OFF


@MESHES
@pytest.mark.parametrize("seed", range(5), ids=["one way", "flow", "power", "outlet", "regulator"])
def test_they_follow_hills_real_gas_losses_and_each_kind_of_station(seed, step_s):
    """They leave out how Z changes within a time step or at a hole, and a power limit's bend."""
    data = real_case(seed)
    last_pipe, last_station = len(data["pipes"]) - 1, len(data["wells"] + data["compressors"]) - 1
    events = StationLoss(last_station), UnitTrip(0, starts_s=400), Hole(1, 0.3), Hole(last_pipe, 1)
    assert worst_error(data, step_s, [(), *zip(events)]) < 0.006
    # An implicit cell has a kink at no flow, which the idle branches have.
    if step_s == 4 and not any("max_power_mw" in item for item in data["compressors"]):
        assert worst_error(data | {"gas": real_gas("ideal")}, step_s, [*zip(events)]) < ROUND_OFF
