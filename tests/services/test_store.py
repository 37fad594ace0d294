"""The store on both kinds of database, and a service whose store fails."""

import socket
import sqlite3
import sys
import threading
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.runtime.migration import MigrationContext

from service_kit.errors import InputError
from service_kit.store import Store
from service_kit.store.database import MIGRATIONS, connect
from service_kit.store.schema import metadata
from tests.released.release import released_bytes
from tests.services.cases import fresh_start, message, power_case
from tests.services.running import case_file, eventually, power_service

NOW = datetime.now(UTC)


def opened(url, owner="eps"):
    return closing(Store(url, owner=owner, source="STORE"))


def test_the_migrations_build_the_declared_tables_and_a_newer_store_is_refused(new_database):
    with opened(url := new_database()), (engine := connect(url, "STORE")).begin() as db:
        assert compare_metadata(MigrationContext.configure(db), metadata) == []
        db.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    engine.dispose()
    with pytest.raises(InputError, match=r'STORE: was written by a newer version \(schema "9999"'):
        opened(url)


@pytest.mark.parametrize("side", ["ngs", "eps"])
def test_a_store_of_the_first_schema_is_upgraded_with_every_value(new_database, tmp_path, side):
    (file := tmp_path / "released.sqlite").write_bytes(released_bytes(f"{side}.sqlite.gz"))
    source, target = connect(file, "STORE"), connect(url := new_database(), "STORE")
    (first := sa.MetaData()).reflect(source, only=["facts", "cases", "windows"])

    def rows(engine):
        with engine.connect() as db:
            return {
                table: db.execute(table.select().order_by(*table.primary_key)).mappings().all()
                for table in first.sorted_tables
            }

    with target.begin() as db:
        config = Config(attributes={"connection": db})
        config.set_main_option("script_location", str(MIGRATIONS))
        command.upgrade(config, "0001")
        for table, values in rows(source).items():
            db.execute(table.insert(), values)
    with opened(url, side) as store:
        assert [window.conditions for window in store.all()] == [None] * 4
    assert rows(target) == rows(source)
    for engine in (source, target):
        engine.dispose()


def test_an_sqlite_that_is_too_old_is_refused_at_start_up(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(InputError, match=r"STORE: needs SQLite 3\.35 or later"):
        opened(tmp_path / "store.sqlite")


def test_a_result_for_a_withdrawn_window_does_not_land_on_its_successor(new_database):
    with opened(new_database()) as store:
        store.add_case("{}")
        fields = {"state": "solving", "case_id": store.present_case_id()}
        assert store.remove(withdrawn := store.add(NOW, **fields)) and store.add(NOW, **fields)
        assert store.change(withdrawn, result="old") is None


def test_the_two_services_cannot_share_a_store(new_database):
    with opened(url := new_database(), "ngs"), pytest.raises(InputError, match="belongs to ngs"):
        opened(url, "eps")


def test_of_two_writers_only_the_first_gets_through(new_database):
    with opened(url := new_database()) as one, opened(url) as other:
        one.add_case("{}")
        window = one.add(NOW, state="solving", case_id=one.present_case_id())
        assert other.add(NOW, state="waiting", case_id=window.case_id) is None
        assert other.change(window, result="first")
        assert one.change(window, result="second") is None
        assert (one.window(NOW).start, one.window(NOW).result) == (NOW, "first")


def test_pruning_spares_what_is_recent_unfinished_or_still_to_come(new_database):
    old, ahead = NOW - timedelta(days=40), NOW + timedelta(days=1)
    rows = [
        (old, "done", old),
        (old + timedelta(hours=1), "solving", old),
        (old + timedelta(hours=2), "done", NOW),
        (ahead, "done", old),
    ]
    with opened(new_database()) as store:
        for index, (start, state, updated_at) in enumerate(rows):
            store.add_case(str(index))
            store.add(start, state=state, case_id=store.present_case_id(), updated_at=updated_at)
        gone = store.window(old)
        assert store.prune(NOW - timedelta(days=30), spare_states=["solving"]) == 1
        assert store.window(old) is None
        assert [store.case(store.window(row[0]).case_id) for row in rows[1:]] == ["1", "2", "3"]
        with pytest.raises(sa.exc.NoResultFound):
            store.case(gone.case_id)


@pytest.mark.slow
def test_an_edit_outlives_a_restart_but_not_a_new_case_and_old_windows_go(tmp_path):
    with power_service(tmp_path) as power:
        power.http.put("/v1/case", json=power_case(name="edited"))
        power.post_bounds(message(start := fresh_start()))
        power.reaches(start, "dispatched")
        power.restart(keep_days=1e-5)
        assert power.http.get("/v1/case").json()["name"] == "edited"
        eventually(lambda: power.listed() == [])
        case_file(tmp_path, power_case(name="rewritten"))
        power.restart()
        assert power.http.get("/v1/case").json()["name"] == "rewritten"


def check_outage(power, begin, end):
    """During the outage nothing is acknowledged. What was before it is dispatched after it."""
    kept, refused = fresh_start(), fresh_start()
    assert power.post_bounds(message(kept)).status_code == 202
    begin()
    reply = power.post_bounds(message(refused))
    assert (reply.status_code, reply.headers["Content-Type"]) == (503, "application/problem+json")
    assert power.http.get("/healthz").status_code == 200
    end()
    assert power.reaches(kept, "dispatched")["bounds"] == message(kept)
    assert power.post_bounds(message(refused)).status_code == 202
    power.restart()
    assert power.reaches(refused, "dispatched")["bounds"] == message(refused)


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
@pytest.mark.slow
def test_a_disk_that_takes_no_more_gives_503_and_loses_nothing(tmp_path):
    import resource

    def limit_files(size):
        return lambda: resource.prlimit(power.process.pid, resource.RLIMIT_FSIZE, (size, -1))

    with power_service(tmp_path) as power:
        check_outage(power, limit_files(0), limit_files(resource.RLIM_INFINITY))


class Cable:
    """A TCP relay that can be pulled out."""

    def __init__(self, host, port):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.target, self.ends, self.plugged = (host, port), [], True
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with suppress(OSError):
            while near := self.listener.accept()[0]:
                if not self.plugged:
                    near.close()
                    continue
                self.ends += [near, far := socket.create_connection(self.target)]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self.carry, args=ends, daemon=True).start()

    def carry(self, source, sink):
        with suppress(OSError), source:
            while data := source.recv(65536):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)

    def pull(self):
        self.plugged = False
        for end in self.ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


@pytest.mark.parametrize("new_database", ["postgresql"], indirect=True)
@pytest.mark.slow
def test_an_unreachable_database_gives_503_and_loses_nothing(new_database, tmp_path):
    url = sa.make_url(new_database())
    cable = Cable(url.host, url.port or 5432)
    relayed = url.set(host="127.0.0.1", port=cable.listener.getsockname()[1])

    def plug_in():
        assert power.http.get("/readyz").status_code == 503
        assert power.metric("eps_store_up") == 0
        cable.plugged = True

    with (
        cable.listener,
        power_service(tmp_path, database_url=relayed.render_as_string(False)) as power,
    ):
        check_outage(power, cable.pull, plug_in)
        assert not url.password or url.password not in power.log_path.read_text()
