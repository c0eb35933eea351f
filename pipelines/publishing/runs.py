"""The report stage: writes a run's files out of sight, moves them into place, and only then records the run."""

import json
import platform
import shutil
import tempfile
import time
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

import polars as pl

from estimators.results import ROW_COUNTS, Alert, Results, RunFacts
from estimators.text import Text
from pipelines.analysis.fleet import Fleet
from pipelines.definitions.config import Config
from pipelines.definitions.now import utc_now
from pipelines.loading.files import Loaded
from pipelines.publishing.alerts import find_alerts
from pipelines.publishing.changes import since
from pipelines.publishing.edition import Edition
from pipelines.warehouse.durable import flush, put_in_place, sha256_of, write_whole
from pipelines.warehouse.loads import next_number
from pipelines.warehouse.runs import RunRecord, all_runs, record_run
from pipelines.warehouse.sql import Connection, query
from pipelines.warehouse.workspace import Workspace
from reports.index import IndexEntry, render_index
from reports.outputs import write_outputs

LIBRARIES = ("fleetrel", "duckdb", "polars", "numpy", "scipy", "prefect")


@dataclass(frozen=True)
class Published:
    folder: Path
    facts: RunFacts


@cache
def versions() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES} | {"python": platform.python_version()}


def publish(
    workspace: Workspace, edition: Edition, fleet: Fleet, results: Results, loaded: Loaded, seconds: dict[str, float]
) -> Published:
    started, made_at, config, due = time.perf_counter(), utc_now(), edition.config, edition.periodic
    label, revision, fingerprint = (due.label, due.revision, due.fingerprint) if due else (None, None, None)
    with workspace.connect() as connection:
        number, last_step = next_number(connection, "runs", "run"), next_number(connection, "steps", "step") - 1
        alike = [
            run
            for run in all_runs(connection)
            if (run.label, run.asked_from, run.asked_to) == (label, edition.first, edition.last)
            and run.last_step == run.step <= edition.step
        ]
        alerts = find_alerts(fleet, results, edition.last is None and edition.step == last_step, edition.from_inbox)
        alerts += [
            Alert("refused_file", Text("A file was refused: {reason}", reason=reason)) for reason in loaded.refused
        ]
        changes = since(connection, alike[-1], edition.step, config, results) if alike else None
        facts = _facts(config, loaded, made_at)
        facts = replace(facts, number=number, label=label, revision=revision, alerts=alerts, since_last=changes)
        unfinished, folder = workspace.scratch / "run", workspace.run_folder(number)
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.mkdir()
        tables = write_outputs(unfinished, results, facts)
        _write_run_json(unfinished, results, facts, seconds | {"report": time.perf_counter() - started})
        hashes = {path.name: sha256_of(path) for path in sorted(unfinished.iterdir())}
        for path in unfinished.iterdir():
            flush(path)
        # A folder with this number is what a run left that was stopped before it could be recorded.
        if folder.exists():
            folder.replace(workspace.scratch / f"unrecorded-{time.time_ns()}")
        folder.parent.mkdir(exist_ok=True)
        put_in_place(unfinished, folder)
        first, last = results.period or (None, None)
        periods = edition.first, edition.last, first, last
        stored = *periods, json.dumps(config.stated()), json.dumps(hashes), fingerprint, versions()["fleetrel"]
        record = RunRecord(number, edition.step, last_step, made_at, label, revision, *stored)
        operands = pl.Series("operands", [json.dumps(figure.operands) for figure in results.figures.values()])
        record_run(connection, record, tables["estimates"].with_columns(operands))
        _write_index(workspace, connection, facts)
    return Published(folder, facts)


def publish_unrecorded(
    out: Path, config: Config, results: Results, loaded: Loaded, seconds: dict[str, float]
) -> Published:
    """A report with no run number, which the workspace does not keep."""
    facts = _facts(config, loaded, utc_now())
    with tempfile.TemporaryDirectory() as unfinished:
        write_outputs(Path(unfinished), results, facts)
        _write_run_json(Path(unfinished), results, facts, seconds)
        copy_outputs(Path(unfinished), out)
    return Published(out, facts)


def _facts(config: Config, loaded: Loaded, made_at: datetime) -> RunFacts:
    return RunFacts(
        config.fleet.name or "",
        config.report.language,
        made_at=f"{made_at} UTC",
        timezone=config.fleet.timezone,
        versions=versions(),
        configuration=config.stated(),
        refused=loaded.refused,
        notices=loaded.notices,
    )


def _write_run_json(folder: Path, results: Results, facts: RunFacts, seconds: dict[str, float]) -> None:
    files = results.files.select("sha256", "log", "sheet", "notes", name="file", rows=pl.struct(ROW_COUNTS))
    content = {
        "run": facts.number,
        "made_at": facts.made_at,
        "label": facts.label,
        "revision": facts.revision,
        "period": dict(zip(("from", "to"), results.period, strict=True)) if results.period else None,
        "usage_unit": results.unit,
        "configuration": facts.configuration,
        "versions": facts.versions,
        "stage_seconds": {name: round(value, 3) for name, value in seconds.items()},
        "files": files.to_dicts(),
        "refused": facts.refused,
        "notices": [*facts.notices, *results.cautions],
        "alerts": [asdict(alert) for alert in facts.alerts],
        "since_last_run": asdict(facts.since_last) if facts.since_last else None,
    }
    (folder / "run.json").write_text(
        json.dumps(content, indent=2, ensure_ascii=False, default=str) + "\n", encoding="utf-8"
    )


def _write_index(workspace: Workspace, connection: Connection, facts: RunFacts) -> None:
    figures = query(
        connection,
        """SELECT run, metric, value, lower, upper FROM estimates
           WHERE group_by = 'fleet' AND metric IN ('omega', 'k_ti')""",
    )
    known = {(run, metric): numbers for run, metric, *numbers in figures.rows()}
    entries = [
        IndexEntry(
            run.run,
            (workspace.run_folder(run.run) / "report.html").relative_to(workspace.root).as_posix(),
            run.made_at,
            (run.period_from, run.period_to),
            run.label,
            run.revision,
            [known.get((run.run, metric), [None] * 3) for metric in ("omega", "k_ti")],
        )
        for run in all_runs(connection)
    ]
    write_whole(workspace.root / "index.html", render_index(entries, facts).encode())


def copy_outputs(folder: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for path in sorted(folder.iterdir()):
        write_whole(out / path.name, path.read_bytes())
