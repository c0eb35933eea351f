"""Appends files and their rows to the warehouse. Small files are gathered, and written many at a time."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from pipelines.definitions.logs import LOGS, Log
from pipelines.definitions.now import utc_now
from pipelines.definitions.sources import without_copy_number
from pipelines.ingest.parts import Part, rows_in
from pipelines.ingest.reader import Reading
from pipelines.warehouse.declared import stored_columns
from pipelines.warehouse.loads import StoredFile, next_number
from pipelines.warehouse.mapping import stored_form
from pipelines.warehouse.repeats import LEAST_SHARE_REPEATED, split_off_repeats
from pipelines.warehouse.sql import Connection, append, execute
from pipelines.warehouse.standing import Extent

PARTS_A_FILE = 100_000
ROWS_A_WRITE, BYTES_A_WRITE = 4_000_000, 64 * 2**20
# Below this, storing a file's rows again costs less than finding those that it repeats.
FEWEST_ROWS_TO_CHAIN = 200
BASES_TRIED = 3
FINDING_COLUMNS = ("line", "code", "action", "vehicle_id", "detail", "column_name")


@dataclass(frozen=True)
class _ChainEnd:
    """A load that no other has as its base yet."""

    load_id: int
    position: float
    rows: int
    extent: Extent


def _series(log: str, name: str, sheet: str | None) -> tuple[str, str, str | None]:
    """Exports whose names differ only in their digits may well repeat each other."""
    return log, re.sub(r"\d+", "", without_copy_number(name)).casefold(), sheet


class Store:
    """Takes files one by one. Nothing is sure to be in the tables before `write`, and the caller commits."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._run = next_number(connection, "runs", "run")
        self._next_step = next_number(connection, "steps", "step")
        self._next_load = next_number(connection, "loads", "load_id")
        self._file_ids = {file_id for (file_id,) in execute(connection, "SELECT file_id FROM files")}
        self._keys: dict[str, int] = dict(execute(connection, "SELECT vehicle_id, vehicle_key FROM vehicle_keys"))
        self._chain_ends = self._read_chain_ends()
        self._records: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._frames: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self._skipped: dict[str, list[pl.DataFrame]] = defaultdict(list)

    def add(self, file: StoredFile, readings: Sequence[Reading]) -> None:
        """Add a step that loads a file. One that is read again keeps its position, so later corrections still win."""
        if file.file_id not in self._file_ids:
            self._file_ids.add(file.file_id)
            self.record(
                "files",
                file_id=file.file_id,
                name=file.name,
                sha256=file.sha256,
                bytes=file.size,
                loaded_at=file.loaded_at,
                position=float(file.position),
            )
        step, mapping = self._next_step, file.mapping.to_json()
        self.record(
            "steps", step=step, file_id=file.file_id, action="load", run=self._run, made_at=utc_now(), mapping=mapping
        )
        for part, reading in enumerate(readings):
            self.add_load(self._next_load + part, step, file, part, reading)
        self._next_step += 1
        self._next_load += len(readings)

    def add_load(self, load_id: int, step: int, file: StoredFile, part: int, reading: Reading) -> None:
        """Add the rows that one source took from one sheet, with their findings."""
        source, log = reading.source, LOGS[reading.source.log]
        covers_from, covers_to = source.covers or (None, None)
        origin = [source.log, source.files or source.name, source.sheet]
        self.record(
            "loads",
            load_id=load_id,
            step=step,
            file_id=file.file_id,
            precedence=file.file_id * PARTS_A_FILE + part,
            log=log.name,
            sheet=reading.sheet,
            snapshot_of=json.dumps(origin) if source.mode == "snapshot" else None,
            unit=source.unit,
            covers_from=covers_from,
            covers_to=covers_to,
            rows_read=reading.read,
            rows_skipped=reading.skipped,
            rows_replaced=reading.replaced,
            rows_stored=reading.kept,
            notes=" ".join(reading.notes),
        )
        keys, numbered = self._vehicle_keys(reading.vehicle_ids), pl.lit(load_id, pl.Int32).alias("load_id")

        def keyed(part: Part) -> pl.DataFrame:
            rows = rows_in(part)
            columns = [name for name in ("line", *stored_columns(log)) if name in rows.columns]
            return rows.select(*columns, numbered, vehicle_key=keys.gather(rows["vehicle"]))

        parts = None
        if file.mapping.format > 1:
            end = _ChainEnd(load_id, file.position, reading.kept, _extent(log, reading.parts, keys))
            parts = self._add_details(end, file, reading, keyed)
        for rows in parts or map(keyed, reading.parts):
            (waiting := self._frames[f"raw_{log.name}"]).append(rows)
            if len(reading.parts) > 1 and sum(frame.estimated_size() for frame in waiting) >= BYTES_A_WRITE:
                self.write()
        if len(found := reading.findings):
            columns = [name for name in FINDING_COLUMNS if name in found.columns]
            self._frames["load_findings"].append(found.select(columns).with_columns(numbered))
        if len(reading.skipped_ids):
            self._skipped[log.name].append(reading.skipped_ids.with_columns(numbered))

    def record(self, table: str, /, **values: Any) -> None:
        """Add one row to a table of the ledger."""
        self._records[table].append(values)

    def write(self) -> None:
        """Put all that was added into the tables."""
        for table, records in self._records.items():
            append(self.connection, table, pl.DataFrame(records, infer_schema_length=None))
        for table, frames in self._frames.items():
            whole = pl.concat(frames, how="diagonal_relaxed", rechunk=len(frames) > 1)
            # A column that is left out is stored as null, without being written out in memory first.
            empty = [column.name for column in whole if column.null_count() == len(whole)]
            for rows in whole.drop(empty).iter_slices(ROWS_A_WRITE):
                append(self.connection, table, rows)
        for log, frames in self._skipped.items():
            # Most skipped rows, such as planned work, were never stored, and so have nothing to withdraw.
            self.connection.register("skipped", pl.concat(frames))
            known = f"FROM skipped SEMI JOIN raw_{log} ON skipped.id = {LOGS[log].id_column}"
            execute(self.connection, f"INSERT INTO skipped_ids BY NAME {known}")
        for gathered in (self._records, self._frames, self._skipped):
            gathered.clear()

    def _vehicle_keys(self, ids: pl.Series) -> pl.Series:
        """Rows hold a small number in place of the vehicle's id, which makes millions of them quick to group."""
        names = ids.to_list()
        if new := sorted(set(names).difference(self._keys)):
            numbers = range(len(self._keys), len(self._keys) + len(new))
            self._keys.update(zip(new, numbers, strict=True))
            self._frames["vehicle_keys"].append(pl.DataFrame({"vehicle_key": numbers, "vehicle_id": new}))
        return pl.Series([self._keys[name] for name in names], dtype=pl.Int32)

    def _add_details(
        self, end: _ChainEnd, file: StoredFile, reading: Reading, keyed: Callable[[Part], pl.DataFrame]
    ) -> list[pl.DataFrame] | None:
        """Record the load's source and extent. If it is chained onto an export that it repeats, gives its new rows."""
        log, load_id = LOGS[reading.source.log], end.load_id
        base_load, parts, repeats = None, None, None
        if end.rows >= FEWEST_ROWS_TO_CHAIN:
            ends = self._chain_ends[_series(log.name, file.name, reading.sheet)]
            for base in _likely_bases(ends, end):
                self.write()
                rows, sizes = map(keyed, reading.parts), (end.rows, base.rows)
                if split := split_off_repeats(self.connection, log, rows, base.load_id, sizes):
                    base_load, (parts, repeats) = base.load_id, split
                    ends.remove(base)
                    break
            ends.append(end)
        source = json.dumps(stored_form(reading.source), sort_keys=True)
        self.record(
            "load_details", load_id=load_id, source=source, **end.extent._asdict(), base_load=base_load, repeats=repeats
        )
        return parts

    def _read_chain_ends(self) -> dict[tuple[str, str, str | None], list[_ChainEnd]]:
        ends = defaultdict(list)
        sql = """SELECT log, name, sheet, load_id, coalesce(position, file_id), rows_stored,
                        first_at, last_at, first_key, last_key
                 FROM load_details JOIN loads USING (load_id) JOIN files USING (file_id)
                 WHERE rows_stored >= ? AND load_id NOT IN (SELECT coalesce(base_load, 0) FROM load_details)"""
        for log, name, sheet, load_id, position, rows, *extent in execute(self.connection, sql, FEWEST_ROWS_TO_CHAIN):
            ends[_series(log, name, sheet)].append(_ChainEnd(load_id, position, rows, Extent(*extent)))
        return ends


def _extent(log: Log, parts: Sequence[Part], keys: pl.Series) -> Extent:
    times: list[Any] = []
    used: list[Any] = []
    for part in parts:
        if len(rows := rows_in(part, "vehicle", *filter(None, [log.time]))):
            own_keys = keys.gather(rows["vehicle"])
            used += own_keys.min(), own_keys.max()
            times += (rows[log.time].min(), rows[log.time].max()) if log.time else ()
    return Extent(*(pick(values, default=None) for values in (times, used) for pick in (min, max)))


def _likely_bases(ends: list[_ChainEnd], new: _ChainEnd) -> list[_ChainEnd]:
    """The latest few loads before this one that have its dates, its vehicles and about its size."""
    fitting = [
        end
        for end in ends
        if end.extent.overlaps(new.extent)
        and end.position < new.position
        and min(end.rows, new.rows) >= LEAST_SHARE_REPEATED * max(end.rows, new.rows)
    ]
    return sorted(fitting, key=lambda end: (end.position, end.load_id), reverse=True)[:BASES_TRIED]
