import json
import shutil
import tarfile

import duckdb
import pytest

from tests.operation.nights import QUICK, night, with_inbox
from tests.operation.test_verify import RELEASED
from tests.support import Depot, without_report

pytestmark = pytest.mark.slow
KEPT = {"run.json", "results.zip", "pruned.txt"}


def files_of(depot, run):
    return {path.name: path.read_bytes() for path in (depot.workspace / "runs" / f"{run:05}").iterdir()}


def pruned_runs(depot):
    return sorted(int(path.parent.name) for path in depot.workspace.glob("runs/*/pruned.txt"))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Run 1 is of the inbox, with a real report; 2 is periodic; 3 is on a named file; 4 is of the inbox."""
    depot = with_inbox(Depot(tmp_path_factory.mktemp("nights"))).by_hand()
    (depot.workspace / "fleetrel.toml").write_text(QUICK + '[report]\nperiods = ["year"]', encoding="utf-8")
    assert depot.command("run", "--direct").status == 0
    depot.run(depot.logs / "failures.csv")
    night(depot)
    return depot.workspace


@pytest.fixture
def nights(depot, original):
    shutil.copytree(original, depot.workspace)
    return depot


def test_a_pruned_run_verifies_and_gives_its_files_back(nights):
    before = files_of(nights, 1)
    said = nights.command("prune", "--keep", 1)
    assert (said.status, pruned_runs(nights), set(files_of(nights, 1))) == (0, [1], KEPT)
    assert 'href="runs/00001/pruned.txt"' in (nights.workspace / "index.html").read_text(encoding="utf-8")
    assert nights.command("verify", "--run", 1).status == 0
    assert nights.command("report", "--run", 1, "--out", nights.out).status == 0
    del before["results.zip"]
    assert {path.name: path.read_bytes() for path in nights.out.iterdir()} == before
    with without_report():
        said = nights.command("report", "--run", 1, "--out", nights.workspace / "runs" / "00004")
    assert (said.status, "must not change" in said.text) == (2, True)
    nights.command("prune", "--keep", 1, "--all")
    assert pruned_runs(nights) == [1, 3]


def test_an_edit_of_a_pruned_run_does_not_hold(nights):
    nights.command("prune", "--keep", 1)
    with duckdb.connect(nights.workspace / "fleet.duckdb") as connection:
        connection.execute("UPDATE estimates SET upper = 99 WHERE metric = 'mttr' AND run = 1").fetchall()
    said = nights.command("verify", "--run", 1)
    assert (said.status, "upper 99.0 in the warehouse's table estimates" in said.text) == (1, True)


@pytest.mark.parametrize("name", ["results.zip", "estimates.csv"])
def test_an_altered_run_is_not_pruned(nights, name):
    (nights.workspace / "runs" / "00001" / name).write_bytes(b"altered")
    said = nights.command("prune", "--keep", 1)
    assert (said.status, f"its {name} has been altered" in said.text, pruned_runs(nights)) == (1, True, [])


def test_the_nightly_key(nights):
    assert night(nights, schedule=QUICK + "keep_runs = 2\n").status == 0
    assert pruned_runs(nights) == [1]
    assert json.loads(files_of(nights, 5)["run.json"])["from_inbox"]


def test_a_run_with_no_stored_results_is_packed(depot):
    with tarfile.open(RELEASED) as packed:
        packed.extractall(depot.workspace, filter="data")
    before = files_of(depot, 1)
    assert depot.command("prune", "--keep", 1).status == 0
    assert set(files_of(depot, 1)) == {"run.json", "outputs.zip", "pruned.txt"}
    assert depot.command("verify", "--run", 1).status == 0
    depot.command("report", "--run", 1, "--out", depot.out)
    assert {path.name: path.read_bytes() for path in depot.out.iterdir()} == before
    (depot.workspace / "runs" / "00001" / "outputs.zip").unlink()
    said = depot.command("report", "--run", 1, "--out", depot.out)
    assert (said.status, "is missing. Restore it from a backup" in said.text) == (1, True)
