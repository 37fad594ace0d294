"""A PyPSA network, read by PyPSA itself, and its values over one window."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from eps_service.arrays import Floats
from eps_service.case.elements import Window
from eps_service.importers.notes import Notes
from service_kit.documents import quoted
from service_kit.errors import InputError, missing_extra
from service_kit.files import read_text

_TABLES = "buses lines transformers links loads generators storage_units stores shunt_impedances"


class NetworkWindow:
    """Each step takes the snapshot that it falls in."""

    def __init__(self, path: Path, snapshot: str | None, window: Window, notes: Notes) -> None:
        self.source, self.window = str(path), window
        with _quiet():
            self.network = _load(path)
            self._is_solved = self.network.is_solved
        self._notes, self._values = notes, dict[tuple[str, str], dict[str, Floats]]()
        snapshots = self.network.snapshots
        self.first = _index_of(snapshot, snapshots, self.source)
        self.snapshot_minutes = (
            60.0 * self.network.snapshot_weightings["generators"].iloc[self.first]
        )
        self._rows = np.full(window.steps, self.first)
        if snapshots.dtype.kind == "M" and snapshots.is_monotonic_increasing:
            minutes = ((snapshots - snapshots[self.first]).total_seconds() / 60).to_numpy()
            starts = np.arange(window.steps) * window.step_minutes
            self._rows = np.searchsorted(minutes, starts + 1e-9, side="right") - 1
            if len(gaps := np.diff(minutes[max(self.first - 1, 0) : self.first + 2])):
                self.snapshot_minutes = float(gaps.min())
        if len(snapshots) > 1:
            notes.add(f"Began at the snapshot {snapshots[self.first]}; --snapshot picks another")

    def rows(self, table: str) -> list[Any]:
        """The active ones, each with its name as `Index`."""
        rows = list(getattr(self.network, table).itertuples())
        if inactive := [row.Index for row in rows if not getattr(row, "active", True)]:
            self._notes.add(f"Left out {table.replace('_', ' ')} that are not active", *inactive)
        return [row for row in rows if getattr(row, "active", True)]

    def by_step(self, table: str, row: Any, attribute: str) -> Floats:
        """NaN where it is unset, as a result is before the network is solved."""
        if (key := (table, attribute)) not in self._values:
            frame = getattr(self.network, f"{table}_t").get(attribute)
            columns = {} if frame is None else frame.iloc[self._rows]
            self._values[key] = {name: values.to_numpy(float) for name, values in columns.items()}
        if (values := self._values[key].get(row.Index)) is None:
            return np.full(len(self._rows), getattr(row, attribute, np.nan), dtype=float)
        return values

    def now(self, table: str, row: Any, attribute: str) -> float:
        """In the first step, for what a case cannot change from step to step."""
        values = self.by_step(table, row, attribute)
        if np.ptp(values) > 0 and attribute != "p":
            self._notes.add(f"Held {attribute} at its value in the first step", row.Index)
        return float(values[0])

    def size(self, row: Any, attribute: str) -> float:
        """A capacity that PyPSA may extend counts as solved, else as it is now."""
        size = getattr(row, attribute)
        if not getattr(row, f"{attribute}_extendable"):
            return float(size)
        solved = self._is_solved
        self._notes.add(
            f"Fixed extendable capacities at their {'optimum' if solved else 'present size'}",
            row.Index,
        )
        return float(getattr(row, f"{attribute}_opt") if solved else size)


def _load(path: Path) -> Any:
    if path.is_dir():
        _check_folder(path)
    try:
        import pypsa
    except ModuleNotFoundError:
        raise missing_extra(f"{path}: a PyPSA network needs PyPSA", "pypsa") from None
    try:
        # Left alone, it asks the internet for a newer version of itself.
        with pypsa.option_context("general.allow_network_requests", False):
            network = pypsa.Network(path.resolve())
        if network.has_periods or network.has_scenarios:
            raise InputError(f"{path}: has investment periods or scenarios; export just one")
        _check_tables(network, path)
        network.calculate_dependent_values()
    except InputError:
        raise
    except Exception as error:  # PyPSA passes on whatever pandas and xarray raise
        raise InputError(f"{path}: PyPSA cannot read it: {quoted(str(error))}") from None
    return network


@contextmanager
def _quiet() -> Iterator[None]:
    """PyPSA reports its progress and its own future changes, which are not the user's concern."""
    before = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)


def _check_folder(folder: Path) -> None:
    """PyPSA would read a file with another delimiter as one long name on each row."""
    if not (folder / "buses.csv").is_file():
        raise InputError(f"{folder}: has no buses.csv, so it is not a PyPSA network")
    for file in sorted(folder.glob("*.csv")):
        if file.stem in _TABLES.split():
            header = read_text(file).partition("\n")[0]
            if ";" in header or "\t" in header:
                raise InputError(f"{file}: PyPSA needs commas between cells, and decimal points")


def _check_tables(network: Any, path: Path) -> None:
    buses = set(network.buses.index)
    for table in _TABLES.split():
        frame = getattr(network, table)
        for column in {"bus", "bus0", "bus1"} & set(frame.columns):
            for name, bus in frame[column].items():
                if bus not in buses:
                    cause = f"{quoted(column)} is {quoted(bus)}, which is not a bus"
                    raise InputError(f"{path}: {table}: {quoted(name)}: {cause}")
        for attribute, values in getattr(network, f"{table}_t").items():
            if not all(kind.kind in "fiub" for kind in values.dtypes):
                raise InputError(f"{path}: {table}-{attribute}: has a cell that is not a number")


def _index_of(snapshot: str | None, snapshots: Any, source: str) -> int:
    """A time may leave out its seconds, or its time of day at midnight."""
    names = [str(name) for name in snapshots]
    if not names:
        raise InputError(f"{source}: has no snapshot")
    if snapshot is None:
        return 0
    spellings = (snapshot, *(snapshot.replace("T", " ") + end for end in ("", ":00", " 00:00:00")))
    if (name := next((name for name in spellings if name in names), None)) is None:
        span = f"{quoted(names[0])} to {quoted(names[-1])}"
        raise InputError(f"--snapshot: {quoted(snapshot)} is not one of {source}'s, {span}")
    return names.index(name)
