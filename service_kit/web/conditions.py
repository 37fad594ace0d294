"""Conditions: leaks, and equipment that is out. They hold until the operator ends them."""

import json
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any

import sqlalchemy as sa
from pydantic import BaseModel, Field

from service_kit.documents import Id
from service_kit.store import Store, Window
from service_kit.web.declarations import Declaration, declared, extended, withdrawn
from service_kit.web.values import few

Lists = dict[str, list[str]]
"""The ids in each condition, by its field."""

Declared = Annotated[list[Id], Field(fail_fast=True)] | None
"""One condition in a body."""

FOREVER = datetime.max.replace(tzinfo=UTC)

_FACT = "conditions"


@dataclass(frozen=True)
class Kind:
    """One kind of condition. The functions take a case."""

    adjective: str
    elements: Callable[[Any], Iterable[Any]]
    """Those that can be in this condition."""
    listed: Callable[[Any], Collection[str]]
    """The ids that the case itself puts in it."""
    outlives_case: bool = False
    """Whether it stays when an edit of the case no longer lists it."""


class _Ledger(BaseModel):
    history: dict[str, list[Declaration]] = {}
    in_case: Lists = {}

    def add(self, field: str, new: Declaration) -> None:
        self.history[field] = extended(self.history.get(field, []), new, datetime.now(UTC))


class Conditions:
    """Whoever changes them holds the service's `admission`."""

    def __init__(self, store: Store, kinds: Mapping[str, Kind]) -> None:
        self._store, self.kinds = store, kinds

    def at(self, instant: datetime, case: Any) -> Lists:
        """What holds then, of the elements that this case has, in its order."""
        found, history = {}, self._read().history
        for field, kind in self.kinds.items():
            ids = declared(history.get(field, []), instant)
            found[field] = [item.id for item in kind.elements(case) if item.id in ids]
        return found

    def listed(self, case: Any) -> Lists:
        return {field: list(kind.listed(case)) for field, kind in self.kinds.items()}

    def in_body(self, body: Mapping[str, Any]) -> Lists:
        return {field: body[field] for field in self.kinds if body.get(field) is not None}

    def declare(self, body: Mapping[str, Any], **when: Any) -> None:
        """Take what a body declares. `when` is as in a `Declaration`; by default, for always."""
        if lists := self.in_body(body):
            ledger = self._read()
            for field, ids in lists.items():
                ledger.add(field, Declaration(ids=ids, **when))
            self._write(ledger)

    def withdraw(self, start: datetime) -> None:
        ledger = self._read()
        ledger.history = {field: withdrawn(items, start) for field, items in ledger.history.items()}
        self._write(ledger)

    def follow_case(self, case: Any) -> None:
        """A case declares what it newly lists, and takes back what it no longer lists."""
        ledger, listed = self._read(), self.listed(case)
        for field, ids in listed.items():
            before = ledger.in_case.get(field, [])
            if not self.kinds[field].outlives_case:
                gone = {*before} - {*ids}
                ledger.history[field] = [
                    item
                    if item.is_whole
                    else item.model_copy(update={"ids": [*{*item.ids} - gone]})
                    for item in ledger.history.get(field, [])
                ]
            if new := sorted({*ids} - {*before}):
                ledger.add(field, Declaration(ids=new, is_whole=False))
        ledger.in_case = listed
        self._write(ledger)

    def recover(self, last: Window | None, assumed: Callable[[Window], Lists | None]) -> None:
        """A store of schema 0001 has its declarations only in its windows. `last` is solved."""
        if self._store.fact(_FACT) is not None:
            return
        ledger = _Ledger()
        if last:
            for field, ids in (assumed(last) or {}).items():
                ledger.add(field, Declaration(ids=ids, start=last.start))
        for _, start, request in sorted(
            self._store.columns("accepted_at", "start", "request", where=sa.true())
        ):
            for field, ids in self.in_body(json.loads(request or "{}")).items():
                ledger.add(field, Declaration(ids=ids, start=start))
        self._write(ledger)

    def notes(self, window: Window) -> list[str]:
        """Where the conditions that a window assumes are not simply what it was told."""
        notes, history = [], self._read().history
        own = self.in_body(json.loads(window.request or "{}"))
        for field, ids in json.loads(window.conditions or "{}").items():
            adjective, standing = self.kinds[field].adjective, history.get(field, [])
            if absent := sorted(declared(standing, window.start) - {*ids}):
                notes.append(f"Declared {adjective}, but no longer in the case: {few(absent)}")
            if differing := sorted(({*own.get(field, ids)} ^ {*ids}) - {*absent}):
                notes.append(
                    f"Another declaration overrules this window's {field}: {few(differing)}"
                )
        return notes

    def _read(self) -> _Ledger:
        return _Ledger.model_validate_json(self._store.fact(_FACT) or "{}")

    def _write(self, ledger: _Ledger) -> None:
        self._store.set_fact(_FACT, ledger.model_dump_json())
