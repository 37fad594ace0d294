"""From the last window's start to this one's: where the network can have got to.

Much of that time is known only by its two ends. A unit is now at another output, a compressor is
now out, a pipe now leaks. So the interval is run with each change as early and as late as it can
have come, and the state is bounded by those runs.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ngs_service.case.model import GasCase
from ngs_service.case.schema import MAX_PRESSURE_MPA, PipeState, Snapshot, StartState
from ngs_service.physics.arrays import Floats
from ngs_service.physics.events import Events, Hole, UnitTrip
from ngs_service.physics.fuel import Units
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.network import Network
from ngs_service.physics.state import State
from ngs_service.physics.transient import Runs, run
from ngs_service.region.contingency import declared_holes, declared_worst_cases, losses, onset_s
from ngs_service.region.plans import read_plan
from ngs_service.region.result import Region
from ngs_service.tracking.request import WindowRequest, check_outputs_since, steps_since
from ngs_service.tracking.start import aged, estimate, mesh_of
from ngs_service.tracking.states import Start, around, placed, snapshot, written

Setting = tuple[str, str]
"""A well's or compressor's id, and the field that holds its setting."""

SETTLED_MINUTES = 360.0
"""An older leak has done all that it will to the pressures, in all but the longest networks."""

_SAME_SETTING = 1e-6


class BurstError(Exception):
    """A mistyped flow has taken the simulated pressure beyond what any case may hold."""


@dataclass(frozen=True)
class LastWindow:
    case: GasCase
    region: Region
    minutes_ago: float
    """From its start to the new window's."""


def settings_of(case: GasCase) -> list[Setting]:
    """In the order of a network's controls."""
    wells = [(well.id, "pressure_mpa") for well in case.wells]
    return wells + [(item.id, item.setting_name) for item in case.compressors]


class Interval:
    """The last window must reach the new one's start. Its plan for no event has been followed."""

    def __init__(self, last: LastWindow) -> None:
        self._last, network = last, Network(last.case)
        self._steps = last.minutes_ago * 60 / network.step_s
        self._count = steps_since(last.case.window, last.minutes_ago)
        controls, shed_kg_s = network.held(network.present_control), 0 * network.load_kg_s
        if last.region.has_box:
            controls, shed_kg_s = read_plan(network, last.region)
        knots = np.vstack([network.present_control, controls])
        moments = np.minimum(np.arange(self._count + 1), self._steps)
        self.plan: dict[Setting, Floats] = {
            setting: np.interp(moments, range(len(knots)), series)
            for setting, series in zip(settings_of(network.case), knots.T, strict=True)
        }
        """Each setting at the interval's start, then at the end of each step or part of one."""
        self._shed_kg_s = dict(zip((x.id for x in network.case.loads), shed_kg_s.T, strict=True))

    def state_at_end(self, case: GasCase, request: WindowRequest) -> StartState:
        """`case` is the new window's, with its present values in place."""
        check_outputs_since(request, self._count)
        before, target = self._last.case, mesh_of(case)
        leaking = _with_all_leaks(before, case)
        meshes = [mesh_of(leaking)]
        if self._has_changed(target.network):
            state = _after_early_losses(meshes[0], case.out_of_service)
            changed = {"out_of_service": case.out_of_service, "state": state}
            meshes.append(mesh_of(leaking.model_copy(update=changed)))
        ends = [self._run(mesh, target.network, request, mesh is not meshes[0]) for mesh in meshes]
        reversed_pipes = _reversed_pipes(before, case)
        states = [
            placed(target, _turned(each, reversed_pipes)) for end in ends[::-1] for each in end
        ]
        return written(target, around(target, states[0], states[1:]))

    def _has_changed(self, now: Network) -> bool:
        """Whether anything has gone out or come back, or a setting is off its plan."""
        is_off_plan = any(
            abs(value - self.plan[setting][-1]) > _SAME_SETTING
            for setting, value in _present_settings(now).items()
            if setting in self.plan
        )
        return is_off_plan or now.service.out != {*self._last.case.out_of_service}

    def _run(
        self, mesh: Mesh, now: Network, request: WindowRequest, is_early: bool
    ) -> list[Snapshot]:
        """The likeliest end first, then those that bound it."""
        before, network = self._last.case, mesh.network
        new = {*now.case.leaks.open} - {*before.leaks.open}
        located_minutes = self._last.minutes_ago + (before.leaks.locate_minutes or 0)
        ages = [request.leak_age_minutes.get(name, located_minutes) for name in new]
        early_minutes = max(ages, default=0) - self._last.minutes_ago
        lasting = {*now.case.leaks.open} - new
        state, holes = with_leaks(mesh, new, early_minutes, lasting)
        most, likely, least = self._draws_kg_s(network, now, request)
        draws = np.stack([likely, least, *[most] * (len(holes) - 2)], axis=1)
        knots, no_burn = (
            self._controls(network, now, is_early),
            np.zeros((1, len(network.unit_node))),
        )
        for step, draw_kg_s in enumerate(draws):
            substeps = max(round(min(self._steps - step, 1) * mesh.substeps), 1)
            runs = Runs(
                state, no_burn, knots[None, step + 1], holes, draw_kg_s[:, None], knots[step]
            )
            state = run(mesh, runs, substeps=substeps).final
        if not state.pressure_mpa.max() <= MAX_PRESSURE_MPA:
            raise BurstError
        return [snapshot(mesh, state.of_runs(n)) for n in range(len(holes))]

    def _controls(self, network: Network, now: Network, is_early: bool) -> Floats:
        """[step + 1, control]: the plan, which meets each present setting at once, or at last."""
        present, columns = _present_settings(now), []
        for setting, value in zip(settings_of(network.case), network.present_control, strict=True):
            series = self.plan.get(setting, np.full(self._count + 1, value)).copy()
            series[1 if is_early else -1 :] += present.get(setting, series[-1]) - series[-1]
            columns.append(series)
        return np.transpose(columns)

    def _draws_kg_s(self, network: Network, now: Network, request: WindowRequest) -> Floats:
        """[most, likeliest or least; step; node]. The units' burn is part of it."""
        shed_kg_s = np.zeros(network.load_kg_s.shape)
        for place, load in enumerate(network.case.loads):
            shed_kg_s[:, place] = self._shed_kg_s.get(load.id, 0)
        forecast_kg_s = network.given_draw_kg_s[min(int(self._steps), network.steps - 1)]
        present = dict(zip(now.node_ids, now.given_draw_kg_s[0], strict=True))
        pairs = zip(network.node_ids, forecast_kg_s, strict=True)
        surprise_kg_s = np.array([present.get(name, kg_s) - kg_s for name, kg_s in pairs])
        likely, error = (
            x[: self._count] for x in (network.draw_kg_s(shed_kg_s), network.load_error_kg_s)
        )
        most = likely + np.maximum(surprise_kg_s, error)
        least = likely + np.minimum(surprise_kg_s, -error)
        draws = np.array([most, likely, least])
        for node, burn_kg_s in self._burns_kg_s(now, request):
            if node in network.node_index:
                draws[:, :, network.node_index[node]] += burn_kg_s
        return draws

    def _burns_kg_s(self, now: Network, request: WindowRequest) -> list[tuple[str, Floats]]:
        """Each unit's node, and its burn [most, likeliest or least; step].

        One whose history is not given has been between its last output and its present one.
        """
        was, present = (_present_burns(each) for each in (Network(self._last.case), now))
        units = Units(now.case)
        history_mw = np.full((self._count, len(units.ids)), np.nan)
        for sign, told in ((1, request.outputs_since_mw), (-1, request.inputs_since_mw)):
            for name, series in told.items():
                history_mw[:, units.ids.index(name)] = sign * np.array(series)
        known = dict(zip(present, units.burn_kg_s(history_mw).T, strict=True))
        found = []
        for unit in was | present:
            ends = was.get(unit, 0.0), present.get(unit, 0.0)
            guess = np.array([[max(ends)], [ends[1]], [min(ends)]])
            history = known.get(unit, np.full(self._count, np.nan))
            found.append((unit[1], np.where(np.isnan(history), guess, history)))
        return found


def with_leaks(
    mesh: Mesh, new: Collection[str], minutes: float, lasting: Collection[str]
) -> tuple[State, list[Events]]:
    """Starts and holes for some runs: the likeliest, the highest, then those that may be lowest.

    The state does not show the `new` leaks, which may have been open for `minutes` already. Only
    the `lasting` ones are sure to be open throughout.
    """
    network, start = mesh.network, estimate(mesh).carried
    worst, (least,) = declared_worst_cases(network)

    def pipe(hole: object) -> str:
        assert isinstance(hole, Hole)
        return network.pipe_ids[hole.pipe]

    def from_their_onset(holes: Events) -> Events:
        starts_s = -60 * float(np.clip(minutes, 0, SETTLED_MINUTES))
        return tuple(replace(h, starts_s=starts_s) if pipe(h) in new else h for h in holes)

    cases = [
        (start.likely, from_their_onset(declared_holes(network))),
        (start.higher, tuple(hole for hole in least if pipe(hole) in lasting)),
        *((start.lower, from_their_onset(holes)) for holes in worst),
    ]
    states = State.stack([aged(mesh, state, [holes]).of_runs(0) for state, holes in cases])
    return states, [holes for _, holes in cases]


def _with_all_leaks(before: GasCase, now: GasCase) -> GasCase:
    """One that has been ended may have leaked until just now."""
    names, places = [*before.leaks.open, *now.leaks.open], before.leaks.open_at | now.leaks.open_at
    leaks = before.leaks.model_copy(update={"open": names, "open_at": places})
    return before.model_copy(update={"leaks": leaks})


def _after_early_losses(mesh: Mesh, out: Collection[str]) -> StartState:
    """The last window's start, if what is out now had been lost by then, and not yet located."""
    network, start = mesh.network, estimate(mesh).carried
    lost = tuple(
        replace(loss, starts_s=onset_s(network)[0])
        for name, loss in losses(network).items()
        if name in out and not isinstance(loss, UnitTrip)
    )
    bounds = (start.lower, start.likely, start.higher)
    lower, likely, higher = (aged(mesh, state, [lost]).of_runs(0) for state in bounds)
    return written(mesh, Start(lower, likely, higher))


def _present_settings(network: Network) -> dict[Setting, float]:
    """Of the wells and compressors that work."""
    found = zip(settings_of(network.case), network.present_control.tolist(), strict=True)
    return {setting: value for setting, value in found if setting[0] not in network.service.out}


def _present_burns(network: Network) -> dict[tuple[str, str], float]:
    """By each unit's id and node."""
    places = [(unit.id, unit.node) for unit in network.case.units]
    return dict(zip(places, network.units.present_kg_s.tolist(), strict=True))


def _reversed_pipes(before: GasCase, now: GasCase) -> set[str]:
    was = {pipe.id: pipe for pipe in before.pipes}
    return {
        pipe.id
        for pipe in now.pipes
        if (old := was.get(pipe.id))
        and (pipe.from_node == old.to_node or pipe.to_node == old.from_node)
    }


def _turned(given: Snapshot, names: Collection[str]) -> Snapshot:
    """With these pipes described from their other end."""
    turned = {
        name: PipeState(
            pressure_mpa=pipe.pressure_mpa[::-1], flow_kg_s=[-q for q in pipe.flow_kg_s[::-1]]
        )
        for name, pipe in given.pipes.items()
        if name in names
    }
    return given.model_copy(update={"pipes": given.pipes | turned})
