import os
import secrets
from collections.abc import Callable, Iterator
from typing import NamedTuple

import pytest
import sqlalchemy as sa

from benchmarks.proxy import Proxy
from tests.services.running import Running, gas_service, power_service


class Pair(NamedTuple):
    gas: Running
    power: Running
    wire: Proxy


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def new_database(
    request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory
) -> Iterator[Callable[[], str]]:
    """Gives the URL of an empty database, of each kind in turn."""
    if request.param == "sqlite":
        yield lambda: f"sqlite:///{tmp_path_factory.mktemp('store')}/store.sqlite"
        return
    if not (server := os.environ.get("IEGS_TEST_POSTGRES_URL")):
        pytest.skip("IEGS_TEST_POSTGRES_URL is not set")
    url = sa.make_url(server).set(drivername="postgresql+psycopg")
    engine, names = sa.create_engine(url, isolation_level="AUTOCOMMIT"), []

    def create() -> str:
        names.append(f"iegs_test_{secrets.token_hex(6)}")
        with engine.connect() as db:
            db.exec_driver_sql(f"CREATE DATABASE {names[-1]}")
        return url.set(drivername="postgresql", database=names[-1]).render_as_string(False)

    yield create
    with engine.connect() as db:
        for name in names:
            db.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    engine.dispose()


@pytest.fixture(scope="session")
def pair(
    new_database: Callable[[], str], tmp_path_factory: pytest.TempPathFactory
) -> Iterator[Pair]:
    """Both services and a tap on the wire between them. Tests must leave the cases as they were."""
    folder = tmp_path_factory.mktemp("pair")
    with (
        power_service(folder, database_url=new_database()) as power,
        Proxy(power.url) as wire,
        gas_service(folder, database_url=new_database(), eps_url=wire.url) as gas,
    ):
        yield Pair(gas, power, wire)
