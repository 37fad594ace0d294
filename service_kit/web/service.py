"""What a service is made of: a store, a case, and a queue of windows for its solver."""

import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any, ClassVar, Generic, TypeVar

from service_kit.documents import Document
from service_kit.errors import InputError, SolverError
from service_kit.jobs.loop import Loop
from service_kit.jobs.process import SolverProcess, Stopping
from service_kit.store import Store, StoreUnavailable, Window, windows
from service_kit.web.bodies import compact
from service_kit.web.metrics import Metrics
from service_kit.web.problems import Refusal
from service_kit.web.settings import Settings
from service_kit.web.tokens import Tokens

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
    case_model: type[Case]

    def __init__(self, settings: Settings, case: Case | None, warm_up: Callable[[], None]) -> None:
        self.settings = settings
        self.store = _open_store(self.name, settings)
        self.operator_tokens = Tokens(settings, "operator_token")
        self.metrics = Metrics(self.name)
        self.solver = SolverProcess("solver", warm_up, settings.solve_timeout_s)
        self.solving = Loop("solving", self._solve_next)
        self.loops = [self.solving, Loop("pruning", self._prune)]
        self.admission = threading.Lock()
        """Held while a window is admitted, so that the queue's limit is exact."""
        self.stopping = False
        self._last_read: tuple[int, Case] | None = None
        if case and not self.store.seed_case(compact(case.to_data())):
            log.info("start-up case unchanged, so the stored case stays")
        if self.store.present_case_id() is None:
            log.warning("no case yet: start with --case, or PUT /v1/case")

    @abstractmethod
    def solve(self, window: Window) -> None:
        """Solve a queued window and `record` the result, or raise why it failed."""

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

    def case(self, case_id: int) -> Case:
        last = self._last_read
        if last is None or last[0] != case_id:
            case = self.case_model.model_validate_json(self.store.case(case_id))
            last = self._last_read = case_id, case
        return last[1]

    def check_room_in_queue(self) -> None:
        if self.store.count_by_state().get(self.busy_states[0], 0) >= self.settings.max_queue:
            raise Refusal(429, "Too many windows are waiting to be solved. Try again")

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
                self.solve(window)
        except (InputError, SolverError) as error:
            self._fail(window, str(error))
        except (StoreUnavailable, Stopping):
            raise
        except Exception as error:  # a bug must not leave one window blocking the queue
            log.exception("solve raised", extra={"window": window.start})
            self._fail(window, f"The solve failed with {type(error).__name__}; see the log")
        return 0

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
