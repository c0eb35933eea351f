"""Builds a second warehouse from the archived files alone, with which `verify` compares the first."""

import shutil
from dataclasses import replace

from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import LOGS
from pipelines.loading.arrivals import read_file, spill_to
from pipelines.warehouse.loads import stored_files
from pipelines.warehouse.repeats import rows_as_read
from pipelines.warehouse.sql import Connection, append, execute, one_of, query
from pipelines.warehouse.storing import Store
from pipelines.warehouse.workspace import Workspace

ROWS_A_COMMIT = 2_000_000


def replay(workspace: Workspace, kept: Connection, into: Connection, step: int, format: int | None = None) -> None:
    """Fill the empty warehouse `into` with the ledger of `kept` up to a step, and read again each file that stood then.

    Each is read under its stored mapping and at its time of loading, and keeps its load_ids. `format` has it read by
    the rules of another format. Which rows it may withdraw stays as it was. Raises InputError if it gives other parts.
    """
    append(into, "steps", query(kept, "FROM steps WHERE step <= ?", step))
    append(into, "files", query(kept, "FROM files SEMI JOIN (FROM steps WHERE step <= ?) USING (file_id)", step))
    files = {file.file_id: file for file in stored_files(into)}
    standing = f"""SELECT step, file_id, list(load_id ORDER BY precedence) FROM loads_at({int(step)})
                   GROUP BY step, file_id ORDER BY min(precedence)"""
    store, unwritten, spill = Store(into), 0, spill_to(workspace.scratch / "replayed", workspace.runtime)
    for load_step, file_id, load_ids in execute(kept, standing):
        file = files[file_id]
        mapping = replace(file.mapping, format=format or file.mapping.format)
        readings = read_file(replace(file, mapping=mapping), workspace.archived(file.sha256), spill)
        if len(readings) != len(load_ids):
            raise InputError(f"{file.name} gives {len(readings)} loads, and the warehouse has {len(load_ids)}.")
        for part, (load_id, reading) in enumerate(zip(load_ids, readings, strict=True)):
            store.add_load(load_id, load_step, file, part, reading)
            unwritten += reading.kept
        shutil.rmtree(spill.folder, ignore_errors=True)
        if unwritten >= ROWS_A_COMMIT:
            store.write()
            unwritten = 0
    store.write()


def loaded_tables(connection: Connection, step: int) -> dict[str, str]:
    """For each table, SQL for the rows that `replay` would fill it with, as they were read and without their prose.

    Each has `load_id`, `line` (0 for a whole load) and, where there is one, the vehicle's id in place of its key.
    """
    standing = execute(connection, f"SELECT load_id, log FROM loads_at({int(step)})")
    chosen = one_of("load_id", (load_id for load_id, _ in standing))
    tables = {}
    for name, log in LOGS.items():
        rows = rows_as_read(connection, log, [load_id for load_id, of in standing if of == name])
        tables[f"raw_{name}"] = f"SELECT * EXCLUDE (vehicle_key) FROM {rows} LEFT JOIN vehicle_keys USING (vehicle_key)"
    return tables | {
        "load_findings": f"SELECT * EXCLUDE (detail) FROM load_findings WHERE {chosen}",
        "loads": f"SELECT * EXCLUDE (notes), 0 AS line FROM loads WHERE {chosen}",
    }
