"""Rebuilds a run from the archived files and its stored configuration, and names whatever differs."""

import csv
import io
import math
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

import polars as pl

from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import LOGS
from pipelines.ingest.reader import read_export
from pipelines.publishing.edition import Edition, analyse
from pipelines.publishing.runs import versions
from pipelines.warehouse.durable import sha256_of
from pipelines.warehouse.loads import Mapping, store_load
from pipelines.warehouse.runs import RunRecord, estimates_of, find_run
from pipelines.warehouse.sql import Connection, append, execute, query
from pipelines.warehouse.workspace import Workspace
from reports.tables import as_csv, output_tables

SHOWN = 10
# Another processor or library build may round the last digits differently.
TOLERANCE = 1e-7


def verify(workspace: Workspace, number: int | None) -> tuple[int, list[str]]:
    """The run's number, and the differences; none if the run holds."""
    with workspace.connect() as connection:
        run = find_run(connection, number)
        ledger = {
            "steps": query(connection, "FROM steps WHERE step <= ?", run.step),
            "files": query(connection, "FROM files SEMI JOIN (FROM steps WHERE step <= ?) USING (file_id)", run.step),
        }
        loads = query(connection, f"FROM loads_at({run.step}) ORDER BY load_id")
        recorded = estimates_of(connection, run.run).drop("operands")
    altered = list(_altered_archive(workspace, ledger["files"]))
    differences = [*altered, *_altered_outputs(workspace, run)]
    if altered:
        return run.run, differences

    scratch = Workspace(workspace.scratch / "verify", workspace.runtime)
    try:
        with scratch.connect() as connection:
            _reload(connection, workspace, ledger, loads)
            path = str(workspace.database).replace("'", "''")
            execute(connection, f"ATTACH '{path}' AS kept (READ_ONLY)")
            differences += _altered_rows(connection, loads)
        tables = output_tables(
            analyse(scratch, Edition(run.configuration(), run.step, run.asked_from, run.asked_to))[1]
        )
    except InputError as error:
        return run.run, [*differences, f"The run cannot be rebuilt: {error}"]
    for name, table in tables.items():
        if (path_kept := workspace.run_folder(run.run) / f"{name}.csv").exists():
            differences += _differing_lines(
                f"{name}.csv", path_kept.read_text(encoding="utf-8", errors="replace"), as_csv(table)
            )
    differences += _differing_lines("The warehouse's table estimates", as_csv(recorded), as_csv(tables["estimates"]))
    if differences and run.version != versions()["fleetrel"]:
        differences.append(
            f"The run was made by fleetrel {run.version}, and this is {versions()['fleetrel']}, "
            "which may have corrected a result."
        )
    return run.run, differences


def _fate(path: Path) -> str:
    return "has been altered" if path.is_file() else "is missing"


def _altered_archive(workspace: Workspace, files: pl.DataFrame) -> Iterator[str]:
    for name, sha256 in files.select("name", "sha256").rows():
        path = workspace.archived(sha256)
        if not path.is_file() or sha256_of(path) != sha256:
            yield f"{name}: its archived copy, archive/{sha256}, {_fate(path)}."


def _altered_outputs(workspace: Workspace, run: RunRecord) -> Iterator[str]:
    for name, sha256 in run.output_hashes().items():
        path = workspace.run_folder(run.run) / name
        if not path.is_file() or sha256_of(path) != sha256:
            yield f"{path.relative_to(workspace.root)}: this output {_fate(path)}."


def _reload(connection: Connection, workspace: Workspace, ledger: dict[str, pl.DataFrame], loads: pl.DataFrame) -> None:
    """Each file is read as it was then: under the same mapping, and at the same time of loading."""
    for table, rows in ledger.items():
        append(connection, table, rows)
    for (step, file_id), parts in loads.group_by("step", "file_id", maintain_order=True):
        mapping = Mapping.from_json(ledger["steps"].filter(step=step)["mapping"].item())
        file = ledger["files"].filter(file_id=file_id).row(0, named=True)
        readings = read_export(workspace.archived(file["sha256"]), mapping.sources, mapping.context(file["loaded_at"]))
        if len(readings) != len(parts):
            raise InputError(f"{file['name']} gives {len(readings)} loads, and the warehouse has {len(parts)}.")
        for part, (load_id, reading) in enumerate(zip(parts["load_id"], readings, strict=True)):
            store_load(connection, load_id, step, file_id, part, reading)


def _altered_rows(connection: Connection, loads: pl.DataFrame) -> Iterator[str]:
    names, ids = dict(loads.select("load_id", "file").rows()), ", ".join(map(str, loads["load_id"]))
    named = "LEFT JOIN {0}vehicle_keys USING (vehicle_key)"
    rows = {f"raw_{log}": f"SELECT * EXCLUDE (vehicle_key) FROM {{0}}raw_{log} {named}" for log in LOGS}
    # The wording of a finding or a note may be improved by a later release.
    rows |= {
        "load_findings": "SELECT * EXCLUDE (detail) FROM {0}load_findings",
        "loads": "SELECT * EXCLUDE (notes), 0 AS line FROM {0}loads",
    }
    for table, select in rows.items():
        kept, rebuilt = (f"({select.format(prefix)} WHERE load_id IN ({ids}))" for prefix in ("kept.", ""))
        kept_sum, rebuilt_sum = (
            execute(connection, f"SELECT count(*), sum(hash(t)::HUGEINT) FROM {side} t") for side in (kept, rebuilt)
        )
        if kept_sum == rebuilt_sum:
            continue
        either = f"({kept} EXCEPT ALL {rebuilt}) UNION ALL ({rebuilt} EXCEPT ALL {kept})"
        found = execute(connection, f"SELECT DISTINCT load_id, line FROM ({either}) ORDER BY ALL LIMIT {SHOWN + 1}")
        for load_id, line in found[:SHOWN]:
            place = f"{names[load_id]}:{line}" if line else names[load_id]
            yield f"{place}: its row in the warehouse's table {table} differs from the archived file."
        if len(found) > SHOWN:
            yield f"More rows of {table} differ."


def _same(kept: str, rebuilt: str) -> bool:
    try:
        return kept == rebuilt or math.isclose(float(kept), float(rebuilt), rel_tol=TOLERANCE, abs_tol=1e-12)
    except ValueError:
        return False


def _differing_lines(name: str, kept: str, rebuilt: str) -> Iterator[str]:
    if kept == rebuilt:
        return
    shown = 0
    tables = (csv.reader(io.StringIO(text.replace("\0", ""), newline=None)) for text in (kept, rebuilt))
    for line, (old, new) in enumerate(zip_longest(*tables, fillvalue=[]), 1):
        if len(old) != len(new) or not all(map(_same, old, new)):
            if (shown := shown + 1) > SHOWN:
                yield f"More rows of {name} differ."
                return
            has, gives = (",".join(row) or "nothing" for row in (old, new))
            yield f"{name}, row {line}: has {has}, but the rebuilt run gives {gives}."
