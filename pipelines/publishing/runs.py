"""The report stage: writes a run's files out of sight, moves them into place, and only then records the run."""

import json
import logging
import shutil
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from estimators.results import Alert, Results, RunFacts
from estimators.text import Text
from pipelines.analysis.cards import keep_flagged_cards
from pipelines.analysis.fleet import Fleet
from pipelines.definitions.now import utc_now
from pipelines.loading.files import Loaded
from pipelines.publishing.alerts import find_alerts
from pipelines.publishing.changes import since
from pipelines.publishing.edition import Edition
from pipelines.publishing.facts import run_facts, run_json, versions
from pipelines.publishing.out_folder import copy_outputs
from pipelines.publishing.stored import RECORD_FILE, RESULTS_FILE
from pipelines.warehouse.durable import flush, put_in_place, sha256_of
from pipelines.warehouse.loads import next_number
from pipelines.warehouse.results import store_results
from pipelines.warehouse.runs import RunRecord, all_runs, record_run
from pipelines.warehouse.workspace import Workspace
from reports.outputs import write_outputs

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Published:
    """Where a run's files are, and what its report says of the run."""

    folder: Path
    facts: RunFacts


def publish(
    workspace: Workspace,
    edition: Edition,
    fleet: Fleet,
    results: Results,
    loaded: Loaded,
    seconds: Mapping[str, float],
    alerts: Sequence[Alert] = (),
) -> Published:
    """Write and record one run. `seconds` are the times of the stages so far, and `alerts` those that they raised."""
    started, made_at, due = time.perf_counter(), utc_now(), edition.periodic
    with workspace.connect() as connection:
        number, last_step = next_number(connection, "runs", "run"), next_number(connection, "steps", "step") - 1
        previous = _last_comparable(all_runs(connection), edition)
        up_to_date = edition.last is None and edition.step == last_step
        facts = replace(
            run_facts(edition.config, loaded, made_at),
            number=number,
            label=due.label if due else None,
            revision=due.revision if due else None,
            alerts=[*find_alerts(fleet, results, up_to_date, edition.from_inbox), *_of_loading(loaded), *alerts],
            since_last=since(connection, previous, edition.step, edition.config, results) if previous else None,
        )

        keep_flagged_cards(connection, edition.step, fleet, results)

        unfinished, folder = workspace.scratch / "run", workspace.run_folder(number)
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.mkdir()
        tables = write_outputs(unfinished, results, facts)
        store_results(unfinished / RESULTS_FILE, results, facts)
        seconds = {**seconds, "report": time.perf_counter() - started}
        hashes = _add_run_json(unfinished, results, facts, seconds, edition)
        _move_into_place(workspace, unfinished, folder)

        period_from, period_to = results.period or (None, None)
        record = RunRecord(
            run=number,
            step=edition.step,
            last_step=last_step,
            made_at=made_at,
            label=facts.label,
            revision=facts.revision,
            asked_from=edition.first,
            asked_to=edition.last,
            period_from=period_from,
            period_to=period_to,
            config=json.dumps(edition.config.stated()),
            outputs=json.dumps(hashes),
            fingerprint=due.fingerprint if due else None,
            version=versions()["fleetrel"],
        )
        record_run(connection, record, tables["estimates"].with_columns(operands_column(results)))
    log.info("Run %d is recorded, and its files are in %s.", number, folder)
    return Published(folder, facts)


def publish_unrecorded(
    out: Path, edition: Edition, results: Results, loaded: Loaded, seconds: Mapping[str, float]
) -> Published:
    """A report with no run number, which the workspace does not keep."""
    facts = run_facts(edition.config, loaded, utc_now())
    with tempfile.TemporaryDirectory() as unfinished:
        write_outputs(Path(unfinished), results, facts)
        _add_run_json(Path(unfinished), results, facts, seconds, edition)
        copy_outputs(Path(unfinished), out)
    return Published(out, facts)


def operands_column(results: Results) -> pl.Series:
    """The numbers in each figure's formula, as the warehouse keeps them beside the estimates."""
    return pl.Series("operands", [json.dumps(figure.operands) for figure in results.figures.values()], pl.String)


def _of_loading(loaded: Loaded) -> list[Alert]:
    refusals = [Alert("refused_file", Text("A file was refused: {reason}", reason=why)) for why in loaded.refused]
    return [*refusals, *(Alert("query_failed", message) for message in loaded.unreachable)]


def _last_comparable(runs: Sequence[RunRecord], edition: Edition) -> RunRecord | None:
    """The latest run of the same kind and period that was no replay, and knew no more than this one."""
    kind = (edition.periodic.label if edition.periodic else None, edition.first, edition.last)
    alike = (run for run in reversed(runs) if (run.label, run.asked_from, run.asked_to) == kind)
    return next((run for run in alike if run.last_step == run.step <= edition.step), None)


def _add_run_json(
    folder: Path, results: Results, facts: RunFacts, seconds: Mapping[str, float], edition: Edition
) -> dict[str, str]:
    """Gives the SHA-256 of each file in the folder, run.json included."""
    hashes = {path.name: sha256_of(path) for path in sorted(folder.iterdir())}
    (folder / RECORD_FILE).write_bytes(run_json(results, facts, seconds, hashes, edition))
    return hashes | {RECORD_FILE: sha256_of(folder / RECORD_FILE)}


def _move_into_place(workspace: Workspace, unfinished: Path, folder: Path) -> None:
    for path in unfinished.iterdir():
        flush(path)
    # A folder with this number is what a run left that was stopped before it could be recorded.
    if folder.exists():
        folder.replace(workspace.scratch / f"unrecorded-{time.time_ns()}")
    folder.parent.mkdir(exist_ok=True)
    put_in_place(unfinished, folder)
