"""Queries as sources, on SQLite and on a real PostgreSQL."""

import logging
import sqlite3
import threading
from contextlib import closing

import pytest

from pipelines.loading import databases
from tests.support import free_port, wait_until
from tests.warehouse.postgres import PASSWORD, postgres  # noqa: F401

SELECT = "select number as failure_id, bus as vehicle_id, opened as failed_at, cost from orders"
NEW_ROWS = 'new_rows_by = "failure_id"\nnew_rows_from = 0'


def source(address, query=SELECT, more=""):
    return f'[[source]]\nlog = "failures"\nname = "orders"\ndatabase = "{address}"\nquery = "{query}"\n{more}\n'


def pull(shelf, *paths):
    return shelf.load(*paths, pull_from=shelf.root)


def add_orders(numbers):
    values = ", ".join(f"({number}, '007', '2024-01-{number:02} 08:00:00', 1.125)" for number in numbers)
    return f"insert into orders values {values}"


class Lite:
    address = "sqlite:///depot.db"

    def __init__(self, folder):
        self.path = folder / "depot.db"

    def execute(self, sql):
        with closing(sqlite3.connect(self.path)) as connection, connection:
            return connection.execute(sql).fetchall()


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(databases, "RETRY_WAITS", (0, 0))
    monkeypatch.setattr(databases, "ROWS_A_FETCH", 4)


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def database(request, shelf):
    server = Lite(shelf.root) if request.param == "sqlite" else request.getfixturevalue("postgres")
    server.execute("drop table if exists orders")
    server.execute("create table orders (number integer, bus text, opened timestamp, cost numeric)")
    server.execute(add_orders(range(1, 10)))
    return server


def test_a_result_loads_once_in_any_order_and_a_deleted_row_is_withdrawn(shelf, database):
    shelf.configure(source(database.address))
    assert pull(shelf).stored == ["orders"]
    assert shelf.look()[0].select("vehicle_id", "cost").rows() == [("007", 1.125)] * 9
    database.execute("delete from orders where number = 5")
    database.execute(add_orders([5]))
    assert pull(shelf).unchanged == ["orders"]
    database.execute("delete from orders where number = 5")
    pull(shelf)
    assert (shelf.column("failure_id"), shelf.codes()) == (list("12346789"), ["withdrawn"])
    assert len(shelf.column("failure_id", step=1)) == 9


def test_a_query_asks_only_for_rows_since_the_last_pull(shelf, database):
    shelf.configure(source(database.address, f"{SELECT} where number > :last and bus not like '% :x'", NEW_ROWS))
    pull(shelf)
    assert pull(shelf).unchanged == ["orders"]
    for number in (10, 11):
        database.execute(add_orders([number]))
        pull(shelf)
    assert shelf.sql("FROM loads ORDER BY load_id")["rows_read"].to_list() == [9, 1, 1]
    shelf.retract("orders")
    pull(shelf)
    assert len(shelf.column("failure_id")) == 11


def test_a_time_can_mark_the_new_rows(shelf, database):
    more = 'new_rows_by = "failed_at"\nnew_rows_from = 2024-01-04'
    pull(shelf.configure(source(database.address, f"{SELECT} where opened >= :last", more)))
    database.execute(add_orders([12]))
    pull(shelf)
    assert shelf.sql("FROM loads ORDER BY load_id")["rows_read"].to_list() == [6, 2]
    assert len(shelf.column("failure_id")) == 7


def test_an_empty_result_does_not_wipe_a_snapshot(shelf, database):
    pull(shelf.configure(source(database.address, more='mode = "snapshot"')))
    database.execute("delete from orders")
    assert "gave no rows" in pull(shelf).unreachable[0]
    assert len(shelf.column("failure_id")) == 9


def test_a_changed_mapping_is_applied_to_stored_results_without_the_database(shelf, database):
    pull(shelf.configure(source(database.address)))
    shelf.configure(source("env:NOT_SET", more='values.vehicle_id = { "007" = "7" }')).load()
    assert set(shelf.column("vehicle_id")) == {"7"}


def test_a_pattern_for_files_does_not_take_a_stored_result(shelf, database):
    pull(shelf.configure(source(database.address) + '[[source]]\nlog = "odometer"\nfiles = "o*"'))
    loaded = shelf.load()
    assert (loaded.stored, loaded.refused) == ([], [])


def test_a_query_cannot_write(shelf, database):
    query = "delete from orders returning number"
    if not isinstance(database, Lite):
        database.execute("create or replace function tidy() returns int as 'delete from orders; select 1' language sql")
        query = "select tidy()"
    (alert,) = pull(shelf.configure(source(database.address, query))).unreachable
    assert "readonly" in alert.replace("-", "")
    assert database.execute("select count(*) from orders") == [(9,)]


def test_an_endless_query_is_stopped(shelf, database):
    endless = "with recursive n(i) as (select 1 union all select 1 from n) select count(*) from n"
    (alert,) = pull(shelf.configure(source(database.address, endless, "timeout_seconds = 0.3"))).unreachable
    assert "more than 0.3 s" in alert


@pytest.mark.parametrize(
    ("address", "said"),
    [
        ("sqlite:///nowhere.db", "no SQLite file nowhere.db"),
        ("env:FLEETREL_UNSET", "env:FLEETREL_UNSET names a variable that is not set"),
        (f"clerk:{PASSWORD}", "not of the form"),
        (f"postgresql://clerk:x@y:{PASSWORD}@127.0.0.1:port/depot", "not of the form"),
        (f"unheard://clerk:{PASSWORD}@127.0.0.1/depot", "does not know the kind"),
        (f"oracle+cx_oracle://clerk:{PASSWORD}@127.0.0.1/depot", "driver is not installed"),
        (f"postgresql://clerk:{PASSWORD}@127.0.0.1:PORT/depot", "onnection"),
    ],
)
def test_a_failed_query_is_reported_without_its_password_and_the_files_still_load(shelf, caplog, address, said):
    caplog.set_level(logging.DEBUG, "pipelines")
    shelf.configure(source(address.replace("PORT", str(free_port()))))
    loaded = pull(shelf, shelf.write("v.csv", "vehicle_id,model", ["1,A"]))
    assert (loaded.stored, loaded.refused) == (["v.csv"], [])
    assert said in loaded.unreachable[0].values["cause"]
    assert PASSWORD not in f"{loaded}{caplog.text}"
    assert not (shelf.root / "nowhere.db").exists()


@pytest.mark.slow
def test_a_connection_that_is_lost_in_mid_query_is_tried_again(shelf, postgres, monkeypatch):  # noqa: F811
    monkeypatch.setattr(databases, "RETRY_WAITS", (1, 1, 2, 4))
    postgres.execute("create table pause as select 60 as seconds")
    query = "select '1' as vehicle_id, '2024-01-02' as failed_at from pause, pg_sleep(seconds)"

    def restart():
        wait_until(lambda: postgres.execute("select 1 from pg_stat_activity where wait_event = 'PgSleep'"), 30)
        postgres.execute("update pause set seconds = 0")
        postgres.stop()
        postgres.start()

    restarting = threading.Thread(target=restart)
    restarting.start()
    loaded = pull(shelf.configure(source(postgres.address, query)))
    restarting.join()
    assert (loaded.stored, loaded.unreachable) == (["orders"], [])


@pytest.mark.slow
def test_postgresqls_types_keep_their_meaning_and_no_file_holds_the_address(shelf, postgres):  # noqa: F811
    query = (
        "select 41.0::float as vehicle_id, timestamptz '2024-06-01 12:00+03' as failed_at, true as road_call, "
        "interval '90 minutes' as repair_hours, 1234.5::numeric(9, 3) as cost, "
        "'Гальма,' || chr(10) || 'x' as description"
    )
    assert not pull(shelf.configure(source(postgres.address, query))).unreachable
    row = shelf.look()[0].row(0, named=True)
    assert (row["vehicle_id"], str(row["failed_at"]), row["road_call"]) == ("41", "2024-06-01 09:00:00", True)
    assert (row["repair_hours"], row["cost"], row["description"].split()) == (1.5, 1234.5, ["Гальма,", "x"])
    tables = shelf.sql("SELECT schema_name || '.' || table_name AS name FROM duckdb_tables()")["name"]
    with shelf.workspace.connect() as connection:
        assert not [name for name in tables if PASSWORD in str(connection.execute(f"FROM {name}").fetchall())]
    assert not [path for path in shelf.root.rglob("*") if path.is_file() and PASSWORD.encode() in path.read_bytes()]

    wrong = pull(shelf.configure(source(postgres.address.replace(PASSWORD, "n0t-the-one"), query))).unreachable[0]
    assert ("authentication failed" in wrong, "n0t-the-one" in wrong) == (True, False)
