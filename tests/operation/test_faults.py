import errno
import signal
from pathlib import Path

import duckdb
import pytest

from pipelines.warehouse.workspace import Workspace
from tests.operation.dying import run_and_die
from tests.operation.nights import with_inbox
from tests.support import ROOT, TABLES, Depot, values

resource = pytest.importorskip("resource")
KILLS = 10
OUTPUTS = {*TABLES, "doubts.csv", "actions.csv", "report.html", "results.xlsx", "results.zip", "run.json"}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    depot = Depot(tmp_path_factory.mktemp("undisturbed")).by_hand()
    writes = int(run_and_die(depot, 0).stdout.split("writes: ")[1])
    depot.run()
    return writes, depot.tables()


def assert_recovers(depot, tables):
    for folder in depot.workspace.glob("runs/*"):
        assert {path.name for path in folder.iterdir()} == OUTPUTS
    depot.run()
    assert depot.tables() == tables
    assert depot.command("verify").status == 0


@pytest.mark.parametrize("point", range(KILLS))
def test_sigkill_is_followed_by_the_same_estimates(depot, undisturbed, point):
    writes, tables = undisturbed
    assert run_and_die(depot.by_hand(), 1 + round(point * (writes - 1) / (KILLS - 1))).returncode == -signal.SIGKILL
    assert_recovers(depot, tables)


@pytest.mark.parametrize("most_bytes", [100, 20_000, 100_000])
def test_a_disk_that_fills_up_leaves_a_sound_workspace(depot, undisturbed, most_bytes):
    depot.by_hand("vehicles.csv").run()

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    said = depot.by_hand().process("run", depot.logs, "--direct", preexec_fn=limit)
    assert said.status == 1
    assert "Nothing is half done" in said.text
    assert "Traceback" not in said.text
    assert_recovers(depot, undisturbed[1])


def test_a_full_disk_during_the_report_records_no_run(depot, monkeypatch):
    def full(path, content):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full)
        said = Depot(depot.root).command("run", ROOT / "data" / "depot", "--direct")
    assert (said.status, "Free some space" in said.text) == (1, True)
    assert depot.run(ROOT / "data" / "depot").number == 1


def test_the_second_run_says_who_holds_the_workspace(depot):
    depot.by_hand().configure("[runtime]\nwait_seconds = 0.2")
    with Workspace(depot.workspace).held("serve"):
        said = depot.process("run", depot.logs, "--direct")
    assert said.status == 3
    assert "held by `fleetrel serve` (process" in said.text


def test_two_runs_at_once_take_turns(depot, undisturbed):
    depot.by_hand().configure("[runtime]\nwait_seconds = 120")
    with depot.start("run", depot.logs, "--direct") as one, depot.start("run", depot.logs, "--direct") as other:
        said = one.communicate()[0] + other.communicate()[0]
    assert (one.returncode, other.returncode) == (0, 0), said
    assert "4 loaded, 0 already known" in said
    assert "0 loaded, 4 already known" in said
    assert_recovers(depot, undisturbed[1])


def test_an_analyst_who_keeps_the_warehouse_open_is_named_as_the_cause(depot):
    assert values(depot.by_hand().configure("[runtime]\nwait_seconds = 0").run(), "failures") == [3]
    with duckdb.connect(depot.workspace / "fleet.duckdb", read_only=True):
        said = depot.process("run", depot.logs, "--direct")
    assert (said.status, "open in another program" in said.text) == (3, True)


def test_a_night_waits_for_a_reader_and_tells_if_it_waited_in_vain(depot, webhook):
    with_inbox(depot).by_hand().run()
    config = f"[runtime]\nwait_seconds = 0\n{webhook.config}[schedule]\nsettle_seconds = 0\nretry_seconds = "
    with duckdb.connect(depot.workspace / "fleet.duckdb", read_only=True) as reader:
        (depot.workspace / "fleetrel.toml").write_text(config + "[0.1, 0.1]", encoding="utf-8")
        said = depot.process("run", "--direct")
        assert (said.status, said.text.count("Trying again in 0.1 s")) == (3, 2)
        (message,) = webhook.taken()
        assert "is open in another program" in message["message"]

        (depot.workspace / "fleetrel.toml").write_text(config + "[1, 1, 1, 1, 1]", encoding="utf-8")
        with depot.start("run", "--direct") as run:
            assert any("Trying again" in line for line in run.stdout)
            reader.close()
            said = run.communicate()[0]
    assert run.returncode == 0, said
