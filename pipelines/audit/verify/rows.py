"""Reads the archived files again into a scratch warehouse, and compares that with the stored rows, cell by cell."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from pipelines.audit.verify.corrections import READING_CORRECTIONS
from pipelines.audit.verify.verdict import Difference
from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import FORMAT, LOGS
from pipelines.loading.replay import loaded_tables, replay
from pipelines.warehouse.mapping import Mapping
from pipelines.warehouse.sql import Connection, execute, query
from pipelines.warehouse.workspace import Workspace

# Rows are compared by a checksum for each block of lines, and fetched only where that differs.
BLOCK_LINES = 65_536
MOST_OF_A_TABLE = 1_000
WHOLE_ROW = ""
# With the format that added each. An earlier load has it empty.
NEW_COLUMNS_OF_FINDINGS = {"column_name": 2}
NEWER_READER = (
    "This release reads files better than the one that stored these. "
    "`fleetrel run --reread` applies that to new runs, and leaves this one as it is."
)


@dataclass(frozen=True)
class _Load:
    file: str
    format: int
    timezone: str


def compare_with_archive(workspace: Workspace, reread: Workspace, step: int) -> list[Difference]:
    """Fill the empty workspace `reread` up to `step`, reading each file by the rules under which it was stored."""
    with workspace.connect() as kept, reread.connect() as fresh:
        replay(workspace, kept, fresh, step)
        return list(_differences(kept, fresh, step, "the archived file"))


def read_otherwise_now(workspace: Workspace, proved: Workspace, step: int) -> list[Difference]:
    """The rows of an earlier format that today's reader would give otherwise. They have been proved already."""
    today = Workspace(workspace.scratch / "today", workspace.runtime)
    with proved.connect() as kept:
        oldest = min((load.format for load in _loads(kept, step).values()), default=FORMAT)
        if oldest == FORMAT:
            return []
        with today.connect() as fresh:
            try:
                replay(workspace, kept, fresh, step, FORMAT)
            except InputError as error:
                return [Difference("files", f"A file would now be read otherwise: {error}", NEWER_READER)]
            found = _differences(kept, fresh, step, "today's reading", oldest)
            return [Difference(difference.subject, difference.text, NEWER_READER) for difference in found]


def _loads(connection: Connection, step: int) -> dict[int, _Load]:
    rows = execute(
        connection,
        """SELECT load_id, name, mapping FROM loads JOIN steps USING (step) JOIN files ON files.file_id = loads.file_id
           WHERE step <= ?""",
        step,
    )
    mappings = {text: Mapping.from_json(text) for _, _, text in rows}
    return {load: _Load(name, mappings[text].format, mappings[text].timezone) for load, name, text in rows}


def _as_in_format(tables: dict[str, str], format: int) -> dict[str, str]:
    """The tables of the logs alone, less the columns that were added after that format."""
    narrowed = {}
    for name, log in LOGS.items():
        added = ", ".join(f"'{column.name}'" for column in log.declared if column.since > format) or "''"
        narrowed[f"raw_{name}"] = f"SELECT COLUMNS(lambda c: c NOT IN ({added})) FROM ({tables[f'raw_{name}']})"
    return narrowed


def _differences(
    kept: Connection, fresh: Connection, step: int, other_place: str, format: int | None = None
) -> Iterator[Difference]:
    """Of all tables; or, given a `format`, of the logs' columns that it had."""
    loads, kept_tables, fresh_tables = _loads(kept, step), loaded_tables(kept, step), loaded_tables(fresh, step)
    if format:
        kept_tables, fresh_tables = _as_in_format(kept_tables, format), _as_in_format(fresh_tables, format)
    for table, kept_sql in kept_tables.items():
        sides = (kept, kept_sql), (fresh, fresh_tables[table])
        checksums = f"SELECT load_id, coalesce(line, 0) // {BLOCK_LINES}, count(*), sum(hash(t)::HUGEINT)"
        stored, reread = (set(execute(side, f"{checksums} FROM ({sql}) t GROUP BY 1, 2")) for side, sql in sides)
        listed = {True: 0, False: 0}
        for load_id, block in sorted({row[:2] for row in stored ^ reread}):
            in_block = f"load_id = {load_id} AND coalesce(line, 0) // {BLOCK_LINES} = {block}"
            kept_rows, fresh_rows = (query(side, f"FROM ({sql}) WHERE {in_block} ORDER BY ALL") for side, sql in sides)
            load = loads.get(load_id, _Load(f"load {load_id}", FORMAT, "UTC"))
            cells = _differing_cells(kept_rows, fresh_rows, load)
            # Faults and deliberate differences are cut apart, so that many of the second cannot hide one of the first.
            for (is_fault,), part in cells.group_by(pl.col("reason").is_null(), maintain_order=True):
                shown = part.head(max(MOST_OF_A_TABLE - listed[bool(is_fault)], 0))
                listed[bool(is_fault)] += len(shown)
                yield from (_worded(table, load, other_place, **cell) for cell in shown.iter_rows(named=True))
            if listed[True] >= MOST_OF_A_TABLE:
                break


def _differing_cells(stored: pl.DataFrame, reread: pl.DataFrame, load: _Load) -> pl.DataFrame:
    """A row for each: `line, column, stored, reread`, and the `reason` if a correction explains it."""
    columns = [name for name in stored.columns if name not in ("load_id", "line")]
    # One line can give several rows, as when a sheet has its dates across.
    old, new = (side.with_columns(place=pl.int_range(pl.len()).over("line"), row=True) for side in (stored, reread))
    both = old.join(new, on=["line", "place"], how="full", coalesce=True, nulls_equal=True, suffix=" reread")
    on_both_sides = pl.col("row").is_not_null() & pl.col("row reread").is_not_null()
    no_reason = pl.lit(None, pl.String)

    def cells(rows: pl.DataFrame, name: str, column: str, reason: pl.Expr) -> pl.DataFrame:
        stored_text, reread_text = (pl.col(side).cast(pl.String) for side in (name, f"{name} reread"))
        return rows.select("line", column=pl.lit(column), stored=stored_text, reread=reread_text, reason=reason)

    parts = [cells(both.filter(~on_both_sides), "row", WHOLE_ROW, no_reason)]
    for name in columns:
        rows, reason = both.filter(on_both_sides, pl.col(name).ne_missing(pl.col(f"{name} reread"))), no_reason
        if load.format < NEW_COLUMNS_OF_FINDINGS.get(name, 0):
            rows = rows.filter(pl.col(name).is_not_null())
        for correction in READING_CORRECTIONS:
            if load.format <= correction.format and len(rows):
                explained = correction.explains(rows[name], rows[f"{name} reread"], load.timezone)
                why = pl.lit(f"Since {correction.release}: {correction.why}")
                reason = pl.when(explained).then(why).otherwise(reason)
        parts += [cells(rows, name, name, reason)] if len(rows) else []
    return pl.concat(parts).sort("line", maintain_order=True)


def _worded(
    table: str,
    load: _Load,
    other_place: str,
    line: int | None,
    column: str,
    stored: str | None,
    reread: str | None,
    reason: str | None,
) -> Difference:
    place, in_warehouse = f"{load.file}:{line}" if line else load.file, f"the warehouse's table {table}"
    if column == WHOLE_ROW:
        has, lacks = (in_warehouse, other_place) if stored else (other_place, in_warehouse)
        text = f"{place}: a row is in {has}, but not in {lacks}."
    else:
        text = f"{place}: {column} is {stored or 'empty'} in {in_warehouse}, but {reread or 'empty'} in {other_place}."
    return Difference(load.file, text.replace(":00.000000", ":00"), reason or "")
