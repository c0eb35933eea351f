import json
import shutil

import duckdb
import numpy as np
import pytest

from tests.support import Depot, values

LATE = "vehicle_id,failed_at,subsystem\n7,2024-01-28,tires"


def test_known_at_replays_a_run_and_retract_undoes_a_file(depot):
    depot.by_hand().run()
    first = depot.tables()
    assert values(depot.run(depot.write("late.csv", LATE)), "failures") == [4]
    depot.command("run", "--direct", "--known-at", 1, "--out", depot.out)
    assert depot.tables() == first
    assert depot.command("retract", "late.csv").status == 0
    depot.run()
    assert depot.tables() == first
    assert "retract" in depot.command("history").text
    assert "= 1000 * 4 / 5000" in depot.command("explain", "omega", "--run", 2).text
    depot.command("retract", "late.csv", "--undo")
    assert values(depot.run(), "failures") == [4]
    assert [depot.command("verify", "--run", run).status for run in range(1, 6)] == [0] * 5


def test_what_moved_since_the_last_run_and_why(depot):
    depot.by_hand().run()
    depot.run(depot.write("late.csv", LATE), report=True)
    since = json.loads((depot.out / "run.json").read_text(encoding="utf-8"))["since_last_run"]
    assert [(moved["metric"], moved["files"]) for moved in since["moved"]] == [
        ("omega", ["late.csv"]),
        ("mtbf", ["late.csv"]),
    ]
    assert "Files behind that: late.csv" in (depot.out / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    depot = Depot(tmp_path_factory.mktemp("original"))
    depot.by_hand().run()
    return depot.workspace


@pytest.fixture
def copy(depot, original):
    shutil.copytree(original, depot.workspace)
    return depot


def test_a_copied_workspace_verifies(copy):
    assert copy.command("verify").status == 0


@pytest.mark.parametrize(
    ("sql", "named"),
    [
        ("UPDATE raw_failures SET cost = 1 WHERE line = 3", "failures.csv:3"),
        ("DELETE FROM raw_odometer WHERE line = 4", "odometer.csv:4"),
        ("INSERT INTO raw_downtime FROM raw_downtime WHERE line = 2", "downtime.csv:2"),
        ("UPDATE vehicle_keys SET vehicle_id = 'x' WHERE vehicle_id = '7'", "vehicles.csv:3"),
        ("UPDATE estimates SET value = 0.5 WHERE metric = 'omega'", "table estimates"),
        ("UPDATE loads SET covers_from = '2024-01-01', covers_to = '2024-01-09' WHERE log = 'failures'", "table loads"),
        ("""UPDATE runs SET config = '{"estimate": {"confidence": 0.8}}'""", "estimates.csv"),
    ],
)
def test_an_altered_warehouse_is_named(copy, sql, named):
    with duckdb.connect(copy.workspace / "fleet.duckdb") as connection:
        connection.execute(sql).fetchall()
    said = copy.command("verify")
    assert (said.status, named in said.text) == (1, True), said.text


@pytest.mark.parametrize("name", ["estimates.csv", "report.html", "results.xlsx", "results.zip", "run.json"])
def test_an_altered_output_is_named(copy, name):
    with (copy.workspace / "runs" / "00001" / name).open("ab") as file:
        file.write(b" ")
    said = copy.command("verify")
    assert (said.status, f"{name}: this output has been altered" in said.text) == (1, True)


@pytest.mark.parametrize("fate", ["has been altered", "is missing"])
def test_an_altered_archive_is_named(copy, fate):
    archived = next(path for path in (copy.workspace / "archive").iterdir() if b"labor_hours" in path.read_bytes())
    archived.unlink() if fate == "is missing" else archived.write_bytes(archived.read_bytes().replace(b"900", b"100"))
    said = copy.command("verify")
    assert said.status == 1
    assert "failures.csv: its archived copy" in said.text
    assert fate in said.text


def test_the_documented_views(copy):
    copy.run(copy.write("fix.csv", "vehicle_id,read_at,odometer\n7,2024-01-31,12500"))
    with duckdb.connect(copy.workspace / "fleet.duckdb", read_only=True) as connection:

        def rows(sql):
            return connection.execute(sql).fetchall()

        assert rows("SELECT odometer, file, line FROM odometer WHERE vehicle_id = '7' ORDER BY 1") == [
            (10_000, "odometer.csv", 5),
            (12_500, "fix.csv", 2),
        ]
        assert rows("SELECT value FROM latest_estimates WHERE metric = 'usage' AND group_by = 'fleet'") == [(5500,)]
        views = ("vehicles", "failures", "downtime", "events", "current_loads")
        assert [rows(f"SELECT count(*) FROM {view}")[0][0] for view in views] == [2, 4, 8, 0, 5]


@pytest.mark.slow
def test_a_run_holds_after_numpy_changes_its_default_stream(demo, depot, monkeypatch):
    shutil.copytree(demo.workspace, depot.workspace)
    monkeypatch.setattr(np.random, "default_rng", lambda seed: np.random.Generator(np.random.SFC64(seed)))
    said = depot.command("verify")
    assert said.status == 0, said.text
