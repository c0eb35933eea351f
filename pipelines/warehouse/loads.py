"""Appends files, their rows and their retractions to the warehouse."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import polars as pl

from pipelines.definitions.errors import InputError, suggest
from pipelines.definitions.now import utc_now
from pipelines.definitions.sources import Source
from pipelines.ingest.cells import Context
from pipelines.ingest.reader import Reading
from pipelines.warehouse.sql import Connection, append, execute, query, transaction

PARTS_A_FILE = 100_000


@dataclass(frozen=True)
class Mapping:
    """All that decides what a file's bytes mean. No source means standard columns."""

    sources: tuple[Source, ...]
    timezone: str
    usage_unit: str

    def context(self, loaded_at: datetime) -> Context:
        return Context(self.timezone, self.usage_unit, loaded_at)

    def to_json(self) -> str:
        sources = [source.model_dump(mode="json", exclude_defaults=True) for source in self.sources]
        return json.dumps(
            {"sources": sources, "timezone": self.timezone, "usage_unit": self.usage_unit}, sort_keys=True
        )

    @staticmethod
    def from_json(text: str) -> "Mapping":
        stored = json.loads(text)
        return Mapping(tuple(map(Source.model_validate, stored["sources"])), stored["timezone"], stored["usage_unit"])


@dataclass(frozen=True)
class StoredFile:
    """A name with one content. `file_id` is None until it is first stored, and then fixes its place in the order."""

    name: str
    sha256: str
    size: int
    loaded_at: datetime
    mapping: Mapping
    file_id: int | None = None
    retracted: bool = False


def stored_files(connection: Connection) -> list[StoredFile]:
    rows = execute(
        connection,
        """SELECT name, sha256, bytes, loaded_at, arg_max(mapping, step) FILTER (action = 'load'), file_id,
                  arg_max(action, step) FILTER (action <> 'load') IS NOT DISTINCT FROM 'retract'
           FROM files JOIN steps USING (file_id) GROUP BY name, sha256, bytes, loaded_at, file_id ORDER BY file_id""",
    )
    return [StoredFile(*row[:4], Mapping.from_json(row[4]), *row[5:]) for row in rows]  # type: ignore[call-arg]


def next_number(connection: Connection, table: str, column: str) -> int:
    return execute(connection, f"SELECT coalesce(max({column}), 0) + 1 FROM {table}")[0][0]


def _add_step(connection: Connection, file_id: int, action: str, mapping: str | None = None) -> int:
    step, run = next_number(connection, "steps", "step"), next_number(connection, "runs", "run")
    execute(connection, "INSERT INTO steps VALUES (?, ?, ?, ?, ?, ?)", step, file_id, action, run, utc_now(), mapping)
    return step


def store(connection: Connection, file: StoredFile, readings: Sequence[Reading]) -> None:
    """One transaction. A file that is read again keeps its place, so later corrections still win over it."""
    with transaction(connection):
        file_id = file.file_id or next_number(connection, "files", "file_id")
        if file.file_id is None:
            values = file_id, file.name, file.sha256, file.size, file.loaded_at
            execute(connection, "INSERT INTO files VALUES (?, ?, ?, ?, ?)", *values)
        step = _add_step(connection, file_id, "load", file.mapping.to_json())
        for part, reading in enumerate(readings):
            store_load(connection, next_number(connection, "loads", "load_id"), step, file_id, part, reading)


def store_load(connection: Connection, load_id: int, step: int, file_id: int, part: int, reading: Reading) -> None:
    source = reading.source
    snapshot_of = json.dumps([source.log, source.files, source.sheet]) if source.mode == "snapshot" else None
    execute(
        connection,
        f"INSERT INTO loads VALUES ({', '.join('?' * 15)})",
        *(load_id, step, file_id, file_id * PARTS_A_FILE + part, source.log, reading.sheet, snapshot_of, source.unit),
        *(source.covers or (None, None)),
        *(reading.read, reading.skipped, reading.replaced, len(reading.rows), " ".join(reading.notes)),
    )
    keys = _vehicle_keys(connection, reading.vehicle_ids)
    table = f"raw_{source.log}"
    columns = [row[0] for row in execute(connection, f"DESCRIBE {table}")]
    for rows in reading.rows.iter_slices(4_000_000):
        rows = rows.with_columns(load_id=pl.lit(load_id, pl.Int32), vehicle_key=keys.gather(rows["vehicle"]))
        append(connection, table, rows.select(name for name in columns if name in rows.columns))
    append(connection, "load_findings", reading.findings.with_columns(load_id=pl.lit(load_id, pl.Int32)))


def _vehicle_keys(connection: Connection, ids: pl.Series) -> pl.Series:
    """Rows hold a small number in place of the vehicle's id, which makes millions of them quick to store and group."""
    known = query(connection, "FROM vehicle_keys")
    new = ids.filter(~ids.is_in(known["vehicle_id"].implode())).sort().to_frame("vehicle_id")
    new = new.select(vehicle_key=pl.int_range(pl.len(), dtype=pl.Int32) + len(known), vehicle_id="vehicle_id")
    append(connection, "vehicle_keys", new)
    keyed = ids.to_frame("vehicle_id").join(pl.concat([known, new]), on="vehicle_id", how="left", maintain_order="left")
    return keyed["vehicle_key"]


def retract(connection: Connection, name: str, undo: bool = False) -> int:
    """Withdraw, or bring back, every load of a file name. Gives the number of files whose standing changed."""
    files = stored_files(connection)
    named = [file for file in files if file.name == name]
    if not named:
        raise InputError(
            f'No file named "{name}" has been loaded. {suggest(name, sorted({file.name for file in files}))}'
        )
    changing = [file.file_id for file in named if file.retracted == undo and file.file_id]
    with transaction(connection):
        for file_id in changing:
            _add_step(connection, file_id, "restore" if undo else "retract")
    return len(changing)
