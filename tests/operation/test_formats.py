"""Workspaces of every released format must open, whole. A new format adds its own archive, and changes none."""

import tarfile
from pathlib import Path

import duckdb
import pytest

from pipelines.warehouse import schema
from tests.support import values

ARCHIVES = sorted((Path(__file__).parent / "workspaces").glob("format-*.tar.xz"))


def unpacked(depot, archive):
    with tarfile.open(archive) as packed:
        packed.extractall(depot.workspace, filter="data")
    return depot


def test_every_format_has_an_archive():
    assert len(ARCHIVES) == len(schema.MIGRATIONS)


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.name)
def test_a_released_workspace_opens_whole(depot, archive):
    """Its runs: the fleet worked out by hand; a mapped workbook, a correction and an events log; a retraction."""
    unpacked(depot, archive)
    assert all(name in depot.command("history").text for name in ("odometer.csv", "orders.xlsx", "retract"))
    assert "= 1000 * 3 / 5000" in depot.command("explain", "omega", "--run", 1).text
    assert [depot.command("verify", "--run", run).status for run in (1, 2, 3)] == [0, 0, 0]
    late = depot.write("late.csv", "vehicle_id,failed_at\n7,2024-01-29")
    assert values(depot.run(late), "failures", "usage") == [5, 5500]


def test_a_newer_format_is_refused_unchanged(depot):
    database = unpacked(depot, ARCHIVES[0]).workspace / "fleet.duckdb"
    with duckdb.connect(database) as connection:
        connection.execute("INSERT INTO format VALUES (99)").fetchall()
    before, said = database.read_bytes(), depot.command("run", "--direct")
    assert (said.status, "newer release" in said.text) == (2, True)
    assert database.read_bytes() == before


def test_a_migration_runs_once_and_a_failed_one_changes_nothing(depot, monkeypatch):
    unpacked(depot, ARCHIVES[-1])
    released, added = list(schema.MIGRATIONS), "CREATE TABLE added (x INTEGER)"
    monkeypatch.setattr(schema, "MIGRATIONS", [*released, f"{added}; SELECT error('stopped')"])
    with pytest.raises(duckdb.Error, match="stopped"):
        depot.command("history")
    monkeypatch.setattr(schema, "MIGRATIONS", [*released, added])
    assert [depot.command("history").status for _ in range(2)] == [0, 0]
    with duckdb.connect(depot.workspace / "fleet.duckdb") as connection:
        assert connection.execute("SELECT max(version), (SELECT count(*) FROM added) FROM format").fetchall() == [
            (len(released) + 1, 0)
        ]
