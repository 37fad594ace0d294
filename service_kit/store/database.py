"""Connecting to the database, and bringing its tables up to date."""

import sqlite3
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from service_kit.documents import quoted
from service_kit.errors import IegsError, InputError, missing_extra

MIGRATIONS = Path(__file__).parent / "migrations"
_PATIENCE_S = 5
_OLDEST_SQLITE = (3, 35)  # the first with RETURNING, which every write of a window uses


class StoreUnavailable(IegsError):
    """The database is unreachable or its disk is full. Trying again later may work."""


def connect(url: str | Path, source: str) -> sa.Engine:
    """An engine whose commits survive a crash. No error shows the URL's password."""
    if isinstance(url, Path):
        return _sqlite(sa.URL.create("sqlite", database=str(url)), source)
    try:
        address = sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError):
        raise InputError(f"{source}: is not a URL such as postgresql://user@host/name") from None
    if "@" in (address.host or ""):
        raise InputError(f"{source}: has an @ in its password, which must be written %40")
    if address.get_backend_name() in ("postgres", "postgresql"):
        return _postgresql(address, source)
    if address.drivername == "sqlite" and address.database not in (None, "", ":memory:"):
        return _sqlite(address, source)
    raise InputError(f"{source}: names neither a PostgreSQL database nor an SQLite file")


def _postgresql(address: sa.URL, source: str) -> sa.Engine:
    timeouts = {"connect_timeout": str(_PATIENCE_S), "tcp_user_timeout": str(_PATIENCE_S * 1000)}
    address = address.set(drivername="postgresql+psycopg", query={**timeouts, **address.query})
    try:
        return sa.create_engine(
            address, pool_pre_ping=True, pool_timeout=2 * _PATIENCE_S, hide_parameters=True
        )
    except ImportError:
        raise missing_extra(f"{source}: PostgreSQL needs a driver", "postgres") from None


def _sqlite(address: sa.URL, source: str) -> sa.Engine:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise InputError(
            f"{source}: needs SQLite {'.'.join(map(str, _OLDEST_SQLITE))} or later, and this Python"
            f" has {sqlite3.sqlite_version}. Use a newer Python, or PostgreSQL"
        )
    engine = sa.create_engine(address, connect_args={"timeout": _PATIENCE_S}, hide_parameters=True)

    @sa.event.listens_for(engine, "connect")
    def make_durable(connection: Any, _: Any) -> None:
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
            connection.execute(f"PRAGMA {pragma}")

    return engine


def migrate(connection: sa.Connection, source: str) -> None:
    """Upgrade the tables in one transaction, or refuse those of a later release."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")  # the driver begins none for CREATE TABLE
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    for found in MigrationContext.configure(connection).get_current_heads():
        if found not in known:
            raise InputError(
                f"{source}: was written by a newer version (schema {quoted(found)}; this one knows"
                f" up to {quoted(max(known))}). Upgrade iegs-dispatch, or use another store"
            )
    command.upgrade(config, "head")
