"""What a service is made of: a store, a case, and a queue of windows for its solver."""

import functools
import json
import logging
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, ClassVar, Generic, TypeVar

import sqlalchemy as sa

from service_kit.documents import Document
from service_kit.errors import InputError, SolverError
from service_kit.jobs.loop import Loop
from service_kit.jobs.process import SolverProcess, Stopping
from service_kit.store import Store, StoreUnavailable, Window, windows
from service_kit.times import instant_name
from service_kit.web.bodies import compact
from service_kit.web.conditions import Conditions, Kind, Lists
from service_kit.web.metrics import Metrics
from service_kit.web.problems import Refusal
from service_kit.web.readings import Readings
from service_kit.web.review import Review
from service_kit.web.settings import Settings
from service_kit.web.tokens import Tokens
from service_kit.web.values import (
    Values,
    entries,
    gather,
    in_case,
    known,
    listing,
    overlay,
    usable,
    without,
)

log = logging.getLogger(__name__)

Case = TypeVar("Case", bound=Document)

IDLE_S = 5.0


class Service(ABC, Generic[Case]):
    """The queue is the store itself, so a restart resumes whatever was accepted."""

    name: ClassVar[str]
    states: ClassVar[tuple[str, ...]]
    busy_states: ClassVar[tuple[str, ...]]
    """The states in which the service still owes a window work. The first is the solver's."""
    final_states: ClassVar[tuple[str, ...]]
    gives_orders: ClassVar[sa.ColumnElement[bool]]
    """Picks the windows that the control room acts on."""
    condition_kinds: ClassVar[Mapping[str, Kind]]
    outdated: ClassVar[str]
    """What it means that a window was solved without a condition, and what to do."""
    case_model: type[Case]

    def __init__(self, settings: Settings, case: Case | None, warm_up: Callable[[], None]) -> None:
        self.settings = settings
        self.store = _open_store(self.name, settings)
        self.operator_tokens = Tokens(settings, "operator_token")
        self.metrics = Metrics(self.name)
        self.solver = SolverProcess("solver", warm_up, settings.solve_timeout_s)
        self.conditions = Conditions(self.store, self.condition_kinds)
        self.readings = Readings(self.store, settings.fresh_s)
        self.review = Review(self)
        self.solving = Loop("solving", self._solve_next)
        self._reviewing = Loop("reviewing", self._review)
        self.loops = [self.solving, self._reviewing, Loop("pruning", self._prune)]
        self.admission = threading.RLock()
        """Held to admit a window or change the conditions, so that each sees the other whole."""
        self.stopping = False
        # The present case, and those of the last window and of the one being solved.
        self.case = functools.lru_cache(maxsize=3)(self._read_case)
        if case and not self.store.seed_case(compact(case.to_data())):
            log.info("start-up case unchanged, so the stored case stays")
        self.conditions.recover(self.store.latest(windows.c.result.is_not(None)), self.assumed)
        if self.store.present_case_id() is None:
            log.warning("no case yet: start with --case, or PUT /v1/case")
        else:
            self.conditions.follow_case(self.present_case())

    @abstractmethod
    def solve(self, window: Window) -> None:
        """Solve a queued window and `record` the result, or raise why it failed."""

    @abstractmethod
    def check(self, case: Case, body: Mapping[str, Any]) -> None:
        """Raise an `InputError` unless the case can take these values and conditions."""

    @abstractmethod
    def renew(self, window: Window, now: datetime) -> None:
        """Under the clock, replace a ruling or coming window whose conditions have changed."""

    def metered(self, case: Case, field: str) -> Collection[str]:
        """The ids that a field of values may name."""
        return in_case(case, field)

    def start(self) -> None:
        for loop in self.loops:
            loop.start()

    def stop(self) -> None:
        self.stopping = True
        self.solver.stop()
        for loop in self.loops:
            loop.stop()

    def close(self) -> None:
        for loop in self.loops:
            loop.join(timeout_s=3)
        self.store.close()

    def present_case_id(self, status_if_none: int = 409) -> int:
        if (case_id := self.store.present_case_id()) is None:
            raise Refusal(status_if_none, "This service has no case yet. Its operator PUTs one")
        return case_id

    def present_case(self) -> Case:
        return self.case(self.present_case_id())

    def _read_case(self, case_id: int) -> Case:
        return self.case_model.model_validate_json(self.store.case(case_id))

    def replace_case(self, case: Case) -> str:
        """Returns the text that was stored."""
        with self.admission:
            self.store.add_case(body := compact(case.to_data()))
            self.conditions.follow_case(case)
            self.review()
        return body

    def declare(self, conditions: Mapping[str, Any]) -> None:
        with self.admission:
            self.check(self.present_case(), conditions)
            self.conditions.declare(conditions)
            log.info("conditions declared", extra=conditions)
            self.review()

    def conditions_for(self, window: Window) -> Lists:
        return self.conditions.at(window.start, self.case(window.case_id))

    def assumed(self, window: Window) -> Lists | None:
        """The conditions that a window is solved under. None until it reaches the solver."""
        if window.conditions is not None:
            return json.loads(window.conditions)
        if window.result and (text := self.store.resolved_case(window.start)):  # of schema 0001
            return self.conditions.listed(self.case_model.model_validate_json(text))
        return None

    def missed(self, window: Window) -> Lists:
        """The conditions that hold for a window, and that it was solved without."""
        if window.result is None or (assumed := self.assumed(window)) is None:
            return {}
        return {
            field: new
            for field, ids in self.conditions_for(window).items()
            if (new := [name for name in ids if name not in assumed.get(field, ())])
        }

    def sift(self, case: Case, values: Values) -> tuple[Values, list[str]]:
        """The values that the case can take, and notes on the rest, which never cost a window."""
        values, unknown = known(values, lambda field: self.metered(case, field))
        values, faults = usable(values, lambda some: self.check(case, some))
        return values, unknown + faults

    def add_readings(self, given: Values, at: datetime | None) -> list[str]:
        """Keep the numbers for elements that the case has, and return notes on the rest."""
        case = self.present_case()
        forgotten = gather(entry for entry in entries(given) if entry[2] is None)
        garbled = gather(e for e in entries(without(given, forgotten)) if math.isnan(e[2]))
        values = without(given, overlay(forgotten, garbled))
        kept, notes = known(values, lambda field: self.metered(case, field))
        if values and not kept:
            self.check(case, values)  # refuses them, and names the first
        self.readings.add(overlay(kept, forgotten), at)
        return notes + [f"Set aside {listing(garbled)}: not a number"] * bool(garbled)

    def take_readings(self, window: Window, own: Values) -> tuple[Values, Values, list[str]]:
        """The readings that a window takes, those that it cannot take, and notes on why not."""
        fresh, stale, notes = self.readings.for_window(window.start, overruled=own)
        taken, faults = self.sift(self.case(window.case_id), fresh)
        return taken, overlay(stale, without(fresh, taken)), notes + faults

    def withdraw(self, start: datetime) -> None:
        with self.admission:
            while not self.store.remove(self._not_started(start)):
                pass
            self.conditions.withdraw(start)
            log.info("window withdrawn", extra={"window": start})
            self.review()

    def _not_started(self, start: datetime) -> Window:
        window = self.window(start)
        if start <= datetime.now(UTC):
            cause = "has started, so only a later one can supersede it"
            raise Refusal(409, f"The window at {instant_name(start)} {cause}")
        return window

    def window(self, start: datetime) -> Window:
        if window := self.store.window(start):
            return window
        raise Refusal(404, f"There is no window that starts at {instant_name(start)}")

    def check_room_in_queue(self) -> None:
        if self.store.count_by_state().get(self.busy_states[0], 0) >= self.settings.max_queue:
            raise Refusal(429, "Too many windows are waiting to be solved. Try again")

    def keep_inputs(self, window: Window, case: dict[str, Any], notes: list[str]) -> str:
        """Store the case that a window is solved from, and return its text."""
        notes = self.conditions.notes(window) + notes
        self.store.annotate(window, resolved_case=(text := compact(case)), notes=compact(notes))
        return text

    def record(self, window: Window, *, status: str, **fields: Any) -> None:
        """Store a result, unless the window was given new inputs while it was solved."""
        if self.store.change(window, status=status, **fields):
            self.metrics.solves.labels(status).inc()
            level = logging.ERROR if fields.get("error") else logging.INFO
            log.log(level, "window solved", extra={"window": window.start, "status": status})

    def _solve_next(self) -> float:
        window = self.store.earliest(windows.c.state == self.busy_states[0])
        if window is None:
            self.solver.keep_warm()
            return IDLE_S
        try:
            with self.metrics.solve_seconds.time():
                if (fixed := self._with_conditions(window)) is None:
                    return 0
                window = fixed
                self.solve(window)
        except (InputError, SolverError) as error:
            self._fail(window, str(error))
        except (StoreUnavailable, Stopping):
            raise
        except Exception as error:  # a bug must not leave one window blocking the queue
            log.exception("solve raised", extra={"window": window.start})
            self._fail(window, f"The solve failed with {type(error).__name__}; see the log")
        self._reviewing.wake()
        return 0

    def _with_conditions(self, window: Window) -> Window | None:
        """From here on, a declaration that changes the window's conditions starts it afresh."""
        if window.conditions is not None:
            return window
        with self.admission:
            conditions = compact(self.conditions_for(window))
            return self.store.annotate(window, conditions=conditions, resolved_case=None)

    def _review(self) -> float:
        self.review()
        return IDLE_S

    def _fail(self, window: Window, cause: str) -> None:
        if self.store.change(window, state="failed", error=cause):
            self.metrics.solves.labels("failed").inc()
            log.error("window failed", extra={"window": window.start, "cause": cause})

    def _prune(self) -> float:
        kept = timedelta(days=self.settings.keep_days)
        if count := self.store.prune(datetime.now(UTC) - kept, spare_states=self.busy_states):
            log.info("windows pruned", extra={"count": count})
        return min(3600, max(1, kept.total_seconds() / 10))


def _open_store(owner: str, settings: Settings) -> Store:
    file = settings.data / f"{owner}.sqlite"
    try:
        settings.data.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not settings.database_url:
            file.touch(mode=0o600)
    except OSError as error:
        raise InputError(f"{settings.data}: cannot be the data folder: {error.strerror}") from None
    if url := settings.database_url:
        return Store(url.get_secret_value(), owner=owner, source=settings.variable("database_url"))
    return Store(file, owner=owner, source=str(file))
