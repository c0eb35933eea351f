"""`verify` on a run of an earlier release: what it lets pass, what it lists, and that neither can cover an edit."""

import hashlib
import json
import shutil
import tarfile
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import duckdb
import polars as pl
import pytest

from estimators.doubts import Basis
from estimators.estimate import Estimate
from estimators.metrics import METRICS, find_metric
from estimators.results import FLEET
from pipelines.audit import verify as verifying
from pipelines.audit.verify import corrections, figures
from pipelines.audit.verify.tables import mismatches
from pipelines.definitions.config import Config
from pipelines.loading import files
from pipelines.publishing.edition import analyse, timelines
from pipelines.warehouse.mapping import Mapping
from pipelines.warehouse.workspace import Workspace
from tests.support import Depot, values

RELEASED = Path(__file__).parent / "workspaces" / "format-1.tar.xz"
OLD_MTTR = (4 + 8 + 12) / 3
MTTR = "metric = 'mttr' AND group_by = 'fleet' AND run = 1"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """The workspace of release 0.1.0, migrated, and what this release computes for its first run."""
    depot = Depot(tmp_path_factory.mktemp("released"))
    with tarfile.open(RELEASED) as packed:
        packed.extractall(depot.workspace, filter="data")
    workspace = Workspace(depot.workspace)
    with workspace.held("test"):
        with workspace.connect() as connection:
            run = verifying.find_run(connection, 1)
        return depot.workspace, analyse(workspace, verifying.Edition(run.configuration(), run.step))[1]


@pytest.fixture
def old(depot, original):
    shutil.copytree(original[0], depot.workspace)
    return depot


@pytest.fixture
def later(original, monkeypatch):
    """A release to come: change its results and declarations. Leaving out the rows, tested apart, keeps this quick."""
    results = replace(original[1], figures=dict(original[1].figures))
    monkeypatch.setattr(verifying, "_recomputed", lambda *_: results)
    for name in ("compare_with_archive", "read_otherwise_now"):
        monkeypatch.setattr(verifying.rows, name, lambda *_: [])

    def change(metric, value=None, **declared):
        if value is not None:
            figure = results.figures[metric, FLEET]
            results.figures[metric, FLEET] = replace(figure, estimate=replace(figure.estimate, value=value))
        monkeypatch.setitem(METRICS, metric, replace(METRICS[metric], **{"corrected": {}, "follows": ()} | declared))
        find_metric.cache_clear()

    change.results = results
    yield change
    monkeypatch.undo()
    find_metric.cache_clear()


def verified(depot):
    return depot.command("verify", "--run", 1, "--all")


def edit_warehouse(depot, sql, *parameters):
    with duckdb.connect(depot.workspace / "fleet.duckdb") as connection:
        return connection.execute(sql, parameters).fetchall()


def test_added_and_reordered_figures_and_new_words_are_free(old, later):
    results = later.results
    reworded = {
        key: replace(figure, estimate=replace(figure.estimate, method="new words", note="More new words."))
        for key, figure in reversed(results.figures.items())
    }
    results.figures = {}
    results.add("omega", ("colour", "red"), Estimate(1.0))
    results.figures |= reworded
    results.vehicles = results.vehicles.reverse().with_columns(added=1)
    said = verified(old)
    assert (said.status, "figures that the run did not have" in said.text) == (0, True), said.text


def test_a_corrected_figure_and_what_follows_it_are_listed_with_both_values(old, later):
    later("mttr", 9.5, corrected={"9.0.0": "It now counts the waiting."})
    later("k_g", 0.5, follows=("mttr",))
    said = verified(old)
    listed = said.text.partition("Since 9.0.0: It now counts the waiting.")[2]
    assert said.status == 0, said.text
    assert f"mttr for fleet=all has value {OLD_MTTR} in estimates.csv, but value 9.5 in the rebuilt" in listed
    assert "k_g for fleet=all has value 0.9" in listed


@pytest.mark.parametrize("declared", [{}, {"corrected": {"0.1.0": "Before the run."}}, {"follows": ("failures",)}])
def test_any_other_change_does_not_hold(old, later, declared):
    later("failures", corrected={"9.0.0": "Declared, but it gives the same here."})
    later("mttr", 9.5, **declared)
    said = verified(old)
    assert (said.status, "mttr for fleet=all" in said.text.partition("deliberately")[0]) == (1, True)


@pytest.mark.parametrize(("code", "status"), [("a_sign", 0), ("another", 1)])
def test_a_correction_of_the_timeline_needs_its_sign_in_the_run(old, later, monkeypatch, code, status):
    correction = corrections.Correction("9.0.0", "Why.", corrections.finds("a_sign"), (Basis.DURATIONS,))
    monkeypatch.setattr(figures, "CORRECTIONS", (correction,))
    later.results.findings = pl.concat([later.results.findings, pl.DataFrame({"code": [code]})], how="diagonal")
    later("mttr", 9.5)
    assert verified(old).status == status
    later("usage", 1.0)
    assert verified(old).status == 1


@pytest.mark.parametrize(
    "edited", ["warehouse", "csv", "warehouse csv", "warehouse csv hash", "warehouse csv unlisted"]
)
def test_an_edit_of_a_corrected_figure_does_not_hold(old, later, edited):
    later("mttr", 9.5, corrected={"9.0.0": "It now counts the waiting."})
    path = old.workspace / "runs" / "00001" / "estimates.csv"
    hashes = json.loads(edit_warehouse(old, "SELECT outputs FROM runs WHERE run = 1")[0][0])
    if "warehouse" in edited:
        edit_warehouse(old, f"UPDATE estimates SET value = 9.5 WHERE {MTTR}")
    if "csv" in edited:
        path.write_bytes(path.read_bytes().replace(f"mttr,fleet,all,{OLD_MTTR},".encode(), b"mttr,fleet,all,9.5,"))
        assert b"mttr,fleet,all,9.5," in path.read_bytes()
    if "hash" in edited:
        hashes[path.name] = hashlib.sha256(path.read_bytes()).hexdigest()
    if "unlisted" in edited:
        del hashes[path.name]
    edit_warehouse(old, "UPDATE runs SET outputs = ? WHERE run = 1", json.dumps(hashes))
    assert verified(old).status == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sql", "named"),
    [
        (f"DELETE FROM estimates WHERE {MTTR}", f"mttr for fleet=all, with the value {OLD_MTTR}"),
        (f"INSERT INTO estimates FROM estimates WHERE {MTTR}", "but not in estimates.csv"),
        (f"UPDATE estimates SET note = 'Trust it.' WHERE {MTTR}", "note Trust it."),
        ("UPDATE estimates SET operands = '{\"failures\": 1}' WHERE metric = 'omega'", "failures 1 in its formula"),
        ("UPDATE files SET name = 'other.csv' WHERE name = 'failures.csv'", "is a file of the run in run.json"),
        ("UPDATE runs SET version = '0.0.1'", "differ in the release"),
        ("UPDATE runs SET period_to = '2024-01-30'", "differ in the period"),
    ],
)
def test_an_edit_of_the_old_record_does_not_hold(old, later, sql, named):
    edit_warehouse(old, sql)
    said = verified(old)
    assert (said.status, named in said.text) == (1, True), said.text


def test_an_edited_old_row_is_named_with_both_values(old):
    edit_warehouse(old, "UPDATE raw_failures SET cost = 1 WHERE cost = 250.5")
    said = verified(old)
    assert said.status == 1
    assert "failures.csv:3: cost is 1.0 in the warehouse's table raw_failures, but 250.5 in the archived" in said.text


@pytest.mark.slow
def test_an_edit_of_the_kept_state_does_not_reach_the_rebuilt_run(old):
    edit_warehouse(old, "CREATE OR REPLACE VIEW derived.rows_failures AS FROM raw_failures LIMIT 0")
    ((step,),) = edit_warehouse(old, "SELECT step FROM derived.stamp")
    workspace, edition = Workspace(old.workspace), verifying.Edition(Config(), step)
    assert len(timelines(workspace, edition).fleet.failures) == 0
    assert len(analyse(workspace, edition)[0].failures) > 0


def test_a_workspace_that_cannot_be_written_is_read_and_left_as_it_was(depot):
    with tarfile.open(RELEASED) as packed:
        packed.extractall(depot.workspace, filter="data")

    def state():
        return {path: path.stat().st_mtime_ns for path in (depot.workspace, *depot.workspace.rglob("*"))}

    before = state()
    calls = [("history",), ("verify",), ("report", "--out", depot.out)]
    assert [depot.command(*call).status for call in calls] == [0, 0, 0]
    assert state() == before


@pytest.mark.slow
def test_a_cell_that_is_now_read_otherwise_is_listed_until_the_file_is_read_again(depot, monkeypatch):
    depot.by_hand("odometer.csv").write("failures.csv", "vehicle_id,failed_at,repair_hours\n7,2024-01-16,90 min")
    with monkeypatch.context() as patch:
        patch.setattr(files, "Mapping", lambda *mapping, **named: replace(Mapping(*mapping, **named), format=1))
        assert values(depot.run(), "mttr") == [None]
    said = depot.command("verify")
    listed = "failures.csv:2: repair_hours is empty in the warehouse's table raw_failures, but 1.5 in today's reading"
    assert (said.status, listed in said.text) == (0, True), said.text
    assert values(depot.run(reread=True), "mttr") == [1.5]
    said = depot.command("verify")
    assert (said.status, "deliberately" in said.text, verified(depot).status) == (0, False, 0)


def test_only_the_old_table_of_time_zones_excuses_a_stored_time():
    (correction,) = corrections.READING_CORRECTIONS
    reread = pl.Series([datetime(2024, 1, 6, 8)] * 3)
    stored = pl.Series([datetime(2024, 1, 6, 8), datetime(2024, 1, 6, 9), None])
    assert correction.explains(stored, reread, "America/Vancouver").to_list() == [True, False, False]
    assert correction.explains(pl.Series([1.0]), pl.Series([2.0]), "UTC").to_list() == [False]


@pytest.mark.parametrize(
    ("value", "upper", "holds"),
    [
        ("0.00047220437", "0.019", True),
        ("0.00047222", "0.019", False),
        ("0.0005", "1e9", False),
        ("0.0005", None, False),
    ],
)
def test_a_value_near_zero_may_differ_between_machines_by_a_trace_of_its_limits(value, upper, holds):
    def table(value):
        row = {"metric": "m", "group_by": "fleet", "group": "all", "value": value, "lower": "0", "upper": upper}
        return pl.DataFrame([row], dict.fromkeys(row, pl.String))

    assert (not mismatches("estimates", table(value), table("0.00047220431"))) == holds


def test_rows_are_matched_by_key_whatever_their_columns_are_called():
    first = pl.DataFrame({"vehicle_id": ["007", "7", "8"], "^a.*$": ["1.0", "x", None], "*": ["1", "2", "3"]})
    second = pl.DataFrame({"vehicle_id": ["7", "007"], "^a.*$": ["y", "1.00000001"], "*": ["2", "1"]})
    found = mismatches("vehicles", first, second)
    assert [(mismatch.key, mismatch.cells) for mismatch in found] == [("7", {"^a.*$": ("x", "y")}), ("8", {})]
