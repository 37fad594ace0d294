"""Reading and writing cases and windows. Each method is one transaction."""

import dataclasses
import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from service_kit.errors import InputError
from service_kit.store.database import StoreUnavailable, connect, migrate
from service_kit.store.schema import Window, cases, facts, windows

Condition = sa.ColumnElement[bool]

_WINDOW_COLUMNS = [windows.c[field.name] for field in dataclasses.fields(Window)]
_PRESENT_CASE_ID = sa.select(sa.func.max(cases.c.id))


class Store:
    """The store of the service named `owner`. `source` is how errors refer to it."""

    def __init__(self, url: str | Path, *, owner: str, source: str) -> None:
        self._engine = connect(url, source)
        self.writes = 0
        """Changes whenever this process writes a window, so that waiting needs no queries."""
        try:
            with self._transaction() as db:
                migrate(db, source)
                if (found := _fact(db, "owner")) is None:
                    _set_fact(db, "owner", owner)
                elif found != owner:
                    raise InputError(f"{source}: belongs to {found}. Each service needs its own")
        except StoreUnavailable as error:
            raise InputError(f"{source}: cannot be opened: {error}") from None

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        try:
            with self._engine.begin() as connection:
                yield connection
        except sa.exc.IntegrityError:
            raise
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            raise StoreUnavailable(str(getattr(error, "orig", error)).split("\n")[0]) from None

    def fact(self, name: str) -> str | None:
        with self._transaction() as db:
            return _fact(db, name)

    def set_fact(self, name: str, value: str) -> None:
        with self._transaction() as db:
            _set_fact(db, name, value)

    def present_case_id(self) -> int | None:
        with self._transaction() as db:
            return db.scalar(_PRESENT_CASE_ID)

    def case(self, case_id: int) -> str:
        with self._transaction() as db:
            return db.execute(sa.select(cases.c.body).where(cases.c.id == case_id)).scalar_one()

    def add_case(self, body: str) -> None:
        with self._transaction() as db:
            db.execute(cases.insert().values(body=body))

    def seed_case(self, body: str) -> bool:
        """Add a start-up case unless it is the last one's: a restart must not undo an edit."""
        digest = hashlib.sha256(body.encode()).hexdigest()
        with self._transaction() as db:
            if _fact(db, "seed") == digest:
                return False
            db.execute(cases.insert().values(body=body))
            _set_fact(db, "seed", digest)
            return True

    def window(self, start: datetime) -> Window | None:
        return self.latest(windows.c.start == start)

    def latest(self, *where: Condition) -> Window | None:
        return next(iter(self._select(where, windows.c.start.desc(), limit=1)), None)

    def earliest(self, *where: Condition) -> Window | None:
        return next(iter(self._select(where, windows.c.start, limit=1)), None)

    def all(self, *where: Condition) -> list[Window]:
        """Oldest first."""
        return self._select(where, windows.c.start)

    def from_ruling(self, now: datetime, *where: Condition) -> list[Window]:
        """Of the matching windows, the last that has begun and then those to come."""
        ruling = self.latest(windows.c.start <= now, *where)
        return [*filter(None, [ruling]), *self.all(windows.c.start > now, *where)]

    def _select(
        self, where: Sequence[Condition], order: Any, limit: int | None = None
    ) -> list[Window]:
        query = sa.select(*_WINDOW_COLUMNS).where(*where).order_by(order).limit(limit)
        with self._transaction() as db:
            return [Window(*row) for row in db.execute(query)]

    def columns(self, *names: str, where: Condition, limit: int | None = None) -> Sequence[Any]:
        """The named columns of the matching windows, newest first."""
        query = sa.select(*(windows.c[name] for name in names)).where(where)
        with self._transaction() as db:
            return db.execute(query.order_by(windows.c.start.desc()).limit(limit)).all()

    def annotate(self, window: Window, **fields: Any) -> Window | None:
        """As `change`, but the revision stays, so that work on the window goes on undisturbed."""
        return self._write(windows.update().where(_unchanged(window)).values(**fields))

    def resolved_case(self, start: datetime) -> str | None:
        with self._transaction() as db:
            return db.scalar(sa.select(windows.c.resolved_case).where(windows.c.start == start))

    def count_by_state(self) -> dict[str, int]:
        query = sa.select(windows.c.state, sa.func.count()).group_by(windows.c.state)
        with self._transaction() as db:
            return dict(db.execute(query).all())

    def add(self, start: datetime, **fields: Any) -> Window | None:
        """Create a window. None when another writer was first."""
        now = datetime.now(UTC)
        row = {"revision": 1, "accepted_at": now, "updated_at": now, "stale": False} | fields
        try:
            return self._write(windows.insert().values(start=start, **row))
        except sa.exc.IntegrityError:
            return None

    def change(self, window: Window, **fields: Any) -> Window | None:
        """Change a window. None, and no change, when it has changed since it was read."""
        row = {"revision": window.revision + 1, "updated_at": datetime.now(UTC)} | fields
        return self._write(windows.update().where(_unchanged(window)).values(**row))

    def put(self, start: datetime, read: Window | None, **fields: Any) -> Window | None:
        """`change` the window that was read, or `add` one where there was none."""
        return self.change(read, **fields) if read else self.add(start, **fields)

    def remove(self, window: Window) -> bool:
        """False, and no change, when it has changed since it was read."""
        return self._write(windows.delete().where(_unchanged(window))) is not None

    def _write(self, statement: sa.Insert | sa.Update | sa.Delete) -> Window | None:
        with self._transaction() as db:
            rows = db.execute(statement.returning(*_WINDOW_COLUMNS)).all()
        self.writes += 1
        return Window(*rows[0]) if rows else None

    def prune(self, before: datetime, *, spare_states: Sequence[str]) -> int:
        """Delete windows that started and last changed before then, and cases that none uses."""
        old = (windows.c.start < before) & (windows.c.updated_at < before)
        unused = cases.c.id.not_in(sa.select(windows.c.case_id))
        # The case before the present one may be about to get a window that read it just in time.
        superseded = cases.c.id < _PRESENT_CASE_ID.scalar_subquery().correlate(None) - 1
        with self._transaction() as db:
            gone = db.execute(windows.delete().where(old, windows.c.state.not_in(spare_states)))
            db.execute(cases.delete().where(unused, superseded))
            return gone.rowcount


def _unchanged(window: Window) -> Condition:
    # A window that is withdrawn and added again counts its revisions from 1 again.
    same = (windows.c.start == window.start) & (windows.c.accepted_at == window.accepted_at)
    return same & (windows.c.revision == window.revision)


def _fact(db: sa.Connection, name: str) -> str | None:
    return db.scalar(sa.select(facts.c.value).where(facts.c.name == name))


def _set_fact(db: sa.Connection, name: str, value: str) -> None:
    if not db.execute(facts.update().where(facts.c.name == name).values(value=value)).rowcount:
        db.execute(facts.insert().values(name=name, value=value))
