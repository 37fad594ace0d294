"""The gas control room of a replay."""

from dataclasses import dataclass

import numpy as np

import ngs_service
from eps_service.dispatch.nominations import Nomination
from iegs_study.replay.day import Day, moved_on
from iegs_study.replay.meters import PressureMeters
from iegs_study.replay.pipes import Pipes
from iegs_study.replay.power_operator import PowerStep
from iegs_study.replay.script import gas_equipment
from iegs_study.system import WINDOW_START
from ngs_service import Region
from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import Network
from ngs_service.region.plans import read_plan
from ngs_service.tracking.interval import settings_of
from ngs_service.tracking.request import WindowRequest
from ngs_service.tracking.succession import LastWindow, window_case
from service_kit.documents import parse
from shared_schemas import Bounds, UnitBounds

_Event = tuple[str | None, str | None]
"""A leaking pipe or some lost equipment, as a plan names it."""


@dataclass(frozen=True)
class _Ruling:
    """The newest region that has a box."""

    network: Network
    region: Region
    first_step: int


class GasOperator:
    """Hears at once of a unit's trip, and of any other event once it has been located."""

    def __init__(self, day: Day, pipes: Pipes, workers: int | None) -> None:
        self._day, self._case, self._pipes, self._workers = day, day.system.gas, pipes, workers
        self._meters = PressureMeters(day.script)
        self._last: LastWindow | None = None
        self._ruling: _Ruling | None = None

    def assess(self, first: int, since: list[PowerStep], asked: dict[str, Nomination]) -> Region:
        """`since` is what the units have done since the last window."""
        values = self._conditions(first) | self._settings() | self._outputs(since)
        values["flow_kg_s"] = {
            item.id: self._day.load_series(item.flow_kg_s, first)
            for item in (*self._case.loads, *self._case.supplies)
        }
        if self._day.script.has_meters or self.has_located_leak(first):
            minute, true_mpa = first * self._day.step_minutes, self._pipes.pressure_mpa
            values["measured_pressure_mpa"] = self._meters.read(minute, true_mpa)
        for name, nomination in asked.items():
            for field, value in vars(nomination).items():
                if value is not None:
                    values.setdefault(field, {})[name] = value
        request = parse(WindowRequest, values, "the replay's request")
        case = window_case(self._case, request, self._last, continuous=True)
        guess = self._last.region if self._last else None
        region = ngs_service.assess(case, workers=self._workers, start_from=guess)
        self._last = LastWindow(case, region, case.window.cycle_minutes)
        if region.has_box:
            self._ruling = _Ruling(Network(case), region, first)
        return region

    def bounds(self, step: int) -> Bounds | None:
        """From this step on. With no new box the last one runs on, its last step held."""
        if not (ruling := self._ruling) or not (message := ruling.region.message(WINDOW_START)):
            return None
        passed = step - ruling.first_step
        units = [
            UnitBounds(
                id=u.id, min_mw=moved_on(u.min_mw, passed), max_mw=moved_on(u.max_mw, passed)
            )
            for u in message.units
        ]
        return message.model_copy(update={"units": units})

    def orders(self, step: int) -> tuple[Floats, Floats]:
        """The controls at the end of a step, and the shedding in it, by the ruling plan."""
        network = self._pipes.network
        if not (ruling := self._ruling):
            return self._pipes.controls, np.zeros(len(network.case.loads))
        planned = {(plan.leak, plan.outage) for plan in ruling.region.plans}
        known = (event for event in self._located(step) if event in planned)
        controls, shed_kg_s = read_plan(ruling.network, ruling.region, *next(known, (None, None)))
        place = min(step - ruling.first_step, network.steps - 1)
        planned_controls = dict(zip(ruling.network.station_ids, controls[place], strict=True))
        shed = dict(zip((x.id for x in ruling.network.case.loads), shed_kg_s[place], strict=True))
        # The plan leaves out any part that the loss of its well has cut off.
        present = zip(network.station_ids, self._pipes.controls, strict=True)
        return (
            np.array([planned_controls.get(name, value) for name, value in present]),
            np.array([shed.get(load.id, 0.0) for load in network.case.loads]),
        )

    def is_certified(self, step: int) -> bool:
        """Whether the newest window is certified, and covers all that has struck by this step."""
        if not (last := self._last) or last.region.status != "certified":
            return False
        declared = {(name, None) for name in last.case.leaks.open}
        struck = self._struck(step).keys() - declared
        new = struck - {(None, name) for name in last.case.out_of_service}
        is_whole = Network(last.case).node_ids == self._pipes.network.node_ids
        planned = {(plan.leak, plan.outage) for plan in last.region.plans}
        return is_whole and len(new) <= 1 and new <= planned

    def has_located_leak(self, step: int) -> bool:
        return any(pipe for pipe, _ in self._located(step))

    def _struck(self, step: int) -> dict[_Event, float]:
        """What befalls the gas network in a step, and the minute at which that is known."""
        day, delay = self._day, self._case.leaks.locate_minutes or 0
        ours, units = gas_equipment(day.system), {unit.id for unit in self._case.units}
        found: dict[_Event, float] = {
            (None, name): steps.start * day.step_minutes + delay * (name not in units)
            for name, steps in day.outages
            if step in steps and name in ours
        }
        if (leak := day.script.leak) and leak.minute < (step + 1) * day.step_minutes:
            found[leak.pipe, None] = leak.minute + delay
        return found

    def _located(self, step: int) -> list[_Event]:
        now = step * self._day.step_minutes
        return [event for event, minute in self._struck(step).items() if minute <= now]

    def _conditions(self, first: int) -> dict:
        located = self._located(first)
        leaks, out = ({event[n] for event in located} - {None} for n in range(2))
        return {
            "open_leaks": sorted({*self._case.leaks.open, *leaks}, key=str),
            "out_of_service": sorted({*self._case.out_of_service, *out}, key=str),
        }

    def _settings(self) -> dict:
        """A station that has been out has no setting to report."""
        found: dict[str, dict[str, float]] = {}
        was_out = (self._last.case if self._last else self._case).out_of_service
        present = zip(settings_of(self._pipes.network.case), self._pipes.controls, strict=True)
        for (name, field), value in present:
            if name not in was_out:
                found.setdefault(field, {})[name] = float(value)
        return found

    def _outputs(self, since: list[PowerStep]) -> dict:
        """At the start, they are the power case's."""
        case, power = self._case, self._day.system.power
        start_mw = {unit.id: unit.output_mw for unit in power.units}
        start_mw |= {plant.id: plant.input_mw for plant in power.power_to_gas}
        found: dict[str, dict] = {}
        for now, past, units in (
            ("output_mw", "outputs_since_mw", case.gas_units),
            ("input_mw", "inputs_since_mw", case.power_to_gas),
        ):
            series = {u.id: [abs(step.output_mw[u.id]) for step in since] for u in units}
            found[now] = {name: mw[-1] if mw else start_mw[name] for name, mw in series.items()}
            found[past] = series if since else {}
        return found
