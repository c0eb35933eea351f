"""Workspaces of every released format must open, whole. A new format adds its own archive, and changes none."""

import duckdb
import pytest

from pipelines.warehouse import schema
from pipelines.warehouse.connection import opens_in_old_clients
from pipelines.warehouse.sql import execute
from pipelines.warehouse.workspace import Workspace
from tests.support import values
from tests.warehouse.build_workspace import FOLDER, unpack

ARCHIVES = sorted(FOLDER.glob("format-*.tar.xz"))


def unpacked(depot, archive):
    unpack(archive, depot.workspace)
    return Workspace(depot.workspace)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_every_format_has_an_archive():
    assert len(ARCHIVES) == len(schema.MIGRATIONS)


@pytest.mark.slow
@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.name)
def test_a_released_workspace_opens_whole(depot, archive):
    """Its runs: the fleet worked out by hand; a mapped workbook, a correction and an events log; a retraction."""
    workspace = unpacked(depot, archive)
    runs = [int(folder.name) for folder in (depot.workspace / "runs").iterdir()]
    before = contents(depot.workspace)
    history = depot.command("history").text
    assert all(name in history for name in ("odometer.csv", "orders.xlsx", "retract"))
    assert depot.command("verify", "--run", 1).status == 0
    assert contents(depot.workspace) == before
    assert "= 1000 * 3 / 5000" in depot.command("explain", "omega", "--run", 1).text

    late = depot.write("late.csv", "vehicle_id,failed_at\n7,2024-01-29")
    assert values(depot.run(late), "failures", "usage") == [5, 5500]
    for run in runs:
        said = depot.command("verify", "--run", run)
        assert said.status == 0, said.text
    with workspace.connect() as connection:
        assert opens_in_old_clients(connection)


def test_the_views_keep_their_rows_and_columns_through_the_upgrade(depot):
    workspace, views = unpacked(depot, ARCHIVES[0]), ("vehicles", "odometer", "failures", "downtime", "events")
    with duckdb.connect(workspace.database, read_only=True) as connection:
        before = [connection.sql(f"FROM {view} ORDER BY load_id, line").pl() for view in views]
    with workspace.connect() as connection:
        for view, rows in zip(views, before, strict=True):
            assert connection.sql(f"FROM {view} ORDER BY load_id, line").pl()[:, : rows.width].equals(rows)


def test_a_newer_format_is_refused_unchanged(depot):
    database = unpacked(depot, ARCHIVES[0]).database
    with duckdb.connect(database) as connection:
        execute(connection, "INSERT INTO format VALUES (99)")
    before, said = database.read_bytes(), depot.command("run", "--direct")
    assert (said.status, "newer release" in said.text) == (2, True)
    assert database.read_bytes() == before


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.name)
def test_a_migration_runs_once_and_a_failed_one_changes_nothing(depot, monkeypatch, archive):
    workspace = unpacked(depot, archive)
    released, script = list(schema.MIGRATIONS), "CREATE TABLE added (x INTEGER)"
    monkeypatch.setattr(schema, "MIGRATIONS", [*released, f"{script}; SELECT error('stopped')"])
    with pytest.raises(duckdb.Error, match="stopped"), workspace.connect():
        pass
    monkeypatch.setattr(schema, "MIGRATIONS", [*released, script])
    for _ in range(2):
        with workspace.connect() as connection:
            found = execute(connection, "SELECT count(*), (SELECT count(*) FROM added) FROM format")
            assert found == [(len(released) + 1, 0)]
