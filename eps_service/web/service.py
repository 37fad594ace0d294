"""The life of a power window: waiting, solving, then dispatched or failed."""

from datetime import datetime

from eps_service.case.bounds import check_bounds
from eps_service.case.load import load_case
from eps_service.case.model import PowerCase
from eps_service.case.update import Forecast, apply_forecast, first_steps
from eps_service.web import solving
from eps_service.web.lateness import bounds_in_force, steps_of
from eps_service.web.settings import PowerSettings
from eps_service.web.watch import NO_RESULT, Watch
from service_kit.errors import InputError
from service_kit.jobs.loop import Loop
from service_kit.store import Window
from service_kit.times import instant_name
from service_kit.web.bodies import SOURCE, compact
from service_kit.web.problems import Refusal
from service_kit.web.service import Service
from service_kit.web.tokens import Tokens
from shared_schemas import Bounds


class PowerService(Service[PowerCase]):
    name = "eps"
    states = ("waiting", "solving", "dispatched", "failed")
    busy_states = ("solving",)
    final_states = ("dispatched", "failed")
    case_model = PowerCase

    def __init__(self, settings: PowerSettings) -> None:
        case = load_case(settings.case) if settings.case else None
        super().__init__(settings, case, solving.warm_up)
        self.gas_tokens = Tokens(settings, "gas_token")
        if set(self.gas_tokens.current()) & set(self.operator_tokens.current()):
            raise InputError("EPS_GAS_TOKEN: is also the operator's token. Each needs its own")
        watch = Watch(settings, self.store, self.metrics, self.case, self.solving.wake)
        self.loops.append(Loop("watch", watch.tick))

    def set_forecast(self, start: datetime, forecast: Forecast) -> Window:
        """Store a forecast. A stale dispatch is made again with it."""
        case_id = self.present_case_id()
        apply_forecast(self.case(case_id), forecast, SOURCE)  # refuse bad input now, not later
        fields = {"case_id": case_id, "request": compact(forecast.to_data())}
        stored = None
        while stored is None:
            window = self.store.window(start)
            if window is None:
                stored = self.store.add(start, state="waiting", **fields)
            elif window.message:
                raise Refusal(409, f"The dispatch of {instant_name(start)} has started")
            elif window.stale:
                stored = self.store.change(window, state="solving", **fields, **NO_RESULT)
            else:
                stored = self.store.change(window, **fields)
        self.solving.wake()
        return stored

    def receive(self, bounds: Bounds) -> bool:
        """Store a message and queue its dispatch. False when this very message is stored."""
        start, stored = bounds.window_start, None
        with self.admission:
            while stored is None:
                window = self.store.window(start)
                if window and window.message and bounds_in_force(window) == bounds:
                    return False
                case_id = self.present_case_id(status_if_none=503)
                check_bounds(self.case(case_id), bounds, SOURCE)
                if window and window.message:
                    name = instant_name(start)
                    raise Refusal(409, f"The window at {name} has a different message")
                self.check_room_in_queue()
                fields = NO_RESULT | {
                    "state": "solving",
                    "case_id": case_id,
                    "message": bounds.model_dump_json(),
                    "stale": False,
                    "details": None,
                }
                stored = self.store.put(start, window, **fields)
        self.solving.wake()
        return True

    def solve(self, window: Window) -> None:
        bounds = bounds_in_force(window)
        assert bounds is not None, "a window is queued only with bounds"
        forecast = Forecast.model_validate_json(window.request or "{}")
        case = apply_forecast(self.case(window.case_id), forecast)
        if window.stale:
            case = first_steps(case, steps_of(bounds))
        self.store.keep_resolved_case(window, resolved := compact(case.to_data()))
        result = self.solver.run(solving.dispatch_stored, resolved, bounds)
        text = result.model_dump_json()
        self.record(window, state="dispatched", status=result.status, result=text)
