"""Reads one export into the rows of one or more logs, accounting for every row.

A sheet goes through these steps: text cells (`formats`), reshaped (`reshape`), bound to a log (`header`), then chunk by
chunk selected, mapped and typed (`passes`), and at last cleared of repeats (`orders`, `duplicates`).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import polars as pl

from estimators.text import Text, listed
from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import LOGS
from pipelines.definitions.sources import Source, converts
from pipelines.ingest import orders
from pipelines.ingest.cells import DTYPES, without_marks
from pipelines.ingest.context import Context
from pipelines.ingest.duplicates import split_off_related, without_repeats
from pipelines.ingest.findings import SheetFindings
from pipelines.ingest.formats import open_grids
from pipelines.ingest.grid import Grid
from pipelines.ingest.header import Binding, bind, find_header, nearest_header
from pipelines.ingest.mapping import attribute_names
from pipelines.ingest.parts import Part, rows_in
from pipelines.ingest.passes import SKIPPED_IDS, Pass, settled_pass
from pipelines.ingest.reshape import reshaped
from pipelines.ingest.standard import recognize, unknown_file
from pipelines.ingest.units import USAGE_UNITS
from pipelines.ingest.unread import unread_sheets


@dataclass(frozen=True)
class Reading:
    """What one source took from one sheet.

    `parts` hold the `kept` rows, with `line`, every column of the log, and `vehicle`, which is a position in
    `vehicle_ids`. There is one part, unless the sheet is large and the context has a `spill`. Of those
    that were `read`, some were `skipped` by `where` or `unless`, and some `replaced` by or added to one of their id.
    `skipped_ids` has the `line` and `id` of the skipped rows whose id no kept row of the file has. `conventions` are
    the source's keys, such as `date_order`, that made a difference.
    """

    source: Source
    sheet: str | None
    parts: Sequence[Part]
    kept: int
    vehicle_ids: pl.Series
    findings: pl.DataFrame
    read: int
    skipped: int
    replaced: int
    notes: list[str]
    conventions: dict[str, str]
    skipped_ids: pl.DataFrame

    @property
    def rows(self) -> pl.DataFrame:
        """All the parts, in memory."""
        return pl.concat(map(rows_in, self.parts))


def read_export(path: Path, sources: Sequence[Source], context: Context) -> list[Reading]:
    """With no source, the file must have a log's standard columns. Raises InputError to refuse the whole file."""
    context = replace(context, file_name=context.file_name or path.name)
    expected = tuple(
        title
        for source in sources
        for titles in (*source.columns.values(), source.where, source.unless)
        for title in titles
    )
    grids = cache(lambda sheet, encoding: open_grids(path, sheet, encoding, expected, context.is_format_1))
    if not sources:
        return _read_standard(grids(None, None), context)
    by_source = [_read_source(grids(source.sheet, source.encoding), source, context) for source in sources]
    taken = {reading.sheet for readings in by_source for reading in readings}
    if None not in taken and not context.is_format_1:
        reported: set[str] = set()
        for source, readings in zip(sources, by_source, strict=True):
            own = {reading.sheet for reading in readings}
            read = [grid for grid in grids(source.sheet, source.encoding) if grid.sheet in own]
            for detail, is_grave in unread_sheets(source, read, taken, lambda name: grids(name, None)[0]):
                if detail not in reported:
                    readings[0] = _with_remark(readings[0], detail, is_grave)
                reported.add(detail)
    return [reading for readings in by_source for reading in readings]


def _with_remark(reading: Reading, detail: str, is_grave: bool) -> Reading:
    """The reading with a finding on a sheet that was not read, or with only a note."""
    if not is_grave:
        return replace(reading, notes=[*reading.notes, detail])
    findings = SheetFindings()
    findings.add_once(None, "sheet_not_read", "ignored", detail)
    return replace(reading, findings=pl.concat([findings.frame(), reading.findings]))


def read_grid(grid: Grid, source: Source, context: Context) -> Reading:
    """One sheet that is already open, read by one source. Raises InputError if it cannot be."""
    try:
        return _read(_binding(grid, source, context), grid, context)
    except InputError as error:
        raise InputError(f'sheet "{grid.sheet}": {error}') if grid.sheet else error from None


def reshaped_cells(grid: Grid, source: Source, context: Context) -> tuple[list[str], Iterator[pl.DataFrame]]:
    """A sheet's header and chunks of text after the source's reshaping keys, without headings and summary rows."""
    shaped, (line, titles) = reshaped(grid, find_header(grid, source), source, context)
    chunks = shaped.chunks(line, len(titles))
    return titles, (chunk.filter(~pl.col("not_data")) if "not_data" in chunk.columns else chunk for chunk in chunks)


def _binding(grid: Grid, source: Source, context: Context) -> Binding:
    return bind(*reshaped(grid, find_header(grid, source), source, context), source, context)


def _chosen(grids: list[Grid], fits: Callable[[Grid], bool]) -> tuple[list[Grid], list[str]]:
    """Every sheet that fits, or the first way of splitting a text file that does. Also gives a note on other sheets."""
    if grids[0].sheet is None:
        return next(([grid] for grid in grids if fits(grid)), []), []
    fitting = [grid for grid in grids if fits(grid)]
    others = [f'"{grid.sheet}"' for grid in grids if all(grid is not each for each in fitting)]
    return fitting, [
        Text("Sheets without this header were not read: {sheets}.", sheets=listed(others, 20))
    ] if others else []


def _read_standard(grids: list[Grid], context: Context) -> list[Reading]:
    fitting, notes = _chosen(grids, lambda grid: recognize(grid, context.format) is not None)
    if not fitting:
        raise unknown_file(grids[0])
    readings = []
    for grid in fitting:
        source = Source.model_validate({"log": recognize(grid, context.format), "files": "*"})
        readings.append(reading := read_grid(grid, source, context))
        # Any table with a vehicle_id passes for a register, but one that mostly repeats its vehicles is something else.
        repeats = source.log == "vehicles" and reading.replaced >= reading.kept > 0
        if repeats and len(_binding(grid, source, context).columns.keys() & LOGS["vehicles"].columns) == 1:
            raise unknown_file(grid)
    # One empty sheet says that nothing happened. Several are a form, of which only some sheets are in use.
    filled = [reading for reading in readings if reading.read]
    if filled and len(readings) - len(filled) > 1 and not context.is_format_1:
        readings = filled
    readings[0].notes.extend(notes)
    return readings


def _read_source(grids: list[Grid], source: Source, context: Context) -> list[Reading]:
    fitting, notes = _chosen(grids, lambda grid: not nearest_header(grid, source)[1])
    # With no sheet that fits, the nearest one gives the message that names the missing column.
    fitting = fitting or [min(grids, key=lambda grid: len(nearest_header(grid, source)[1]))]
    readings = [read_grid(grid, source, context) for grid in fitting]
    readings[0].notes.extend(notes)
    if (id_column := LOGS[source.log].id_column) and any(len(reading.skipped_ids) for reading in readings):
        kept_ids = pl.concat(rows_in(part, id_column) for reading in readings for part in reading.parts)
        is_kept = pl.col("id").is_in(kept_ids.to_series().implode())
        return [replace(reading, skipped_ids=reading.skipped_ids.filter(~is_kept)) for reading in readings]
    return readings


def _read(binding: Binding, sheet: Grid, context: Context) -> Reading:
    source = binding.source
    done, notes = settled_pass(binding, sheet, context)
    _check_rejected_share(done)
    rows, others = _related_and_others(done)
    n_alone = done.rows.n_rows - len(rows)
    rows, replaced = _one_row_a_record(rows, others, done, notes)
    if source.log == "failures" and not context.is_format_1:
        others = [orders.with_credits(part) for part in others]
    if (source.where or source.unless) and done.skipped == done.read > 0:
        notes.append(Text("No row passes `where` and `unless`. Check their values against the file."))
    return Reading(
        source,
        sheet.sheet,
        [_with_every_column(part, binding, context) for part in (*others, rows)],
        n_alone + len(rows),
        done.ids,
        done.findings.frame(),
        done.read,
        done.skipped,
        replaced,
        notes,
        done.conventions.in_use(),
        pl.concat([SKIPPED_IDS.to_frame(), *done.skipped_ids]),
    )


def _related_and_others(done: Pass) -> tuple[pl.DataFrame, Sequence[Part]]:
    """The rows that may belong together, which in a small sheet are all; and the parts that hold the rest."""
    gathered, source, spill = done.rows.finished(), done.binding.source, done.context.spill
    if isinstance(gathered, pl.DataFrame):
        return gathered, []
    if source.log == "vehicles" or spill is None:
        return pl.concat(gathered).collect(), []
    others, related = split_off_related(gathered, done.rows.n_rows, source, spill)
    return related, others


def _one_row_a_record(
    rows: pl.DataFrame, others: Sequence[Part], done: Pass, notes: list[str]
) -> tuple[pl.DataFrame, int]:
    """The rows after an order's lines are summed and repeats dropped, and the number that went into another row."""
    source, log, lines = done.binding.source, LOGS[done.binding.source.log], len(rows)
    if source.lines == "sum":
        rows = orders.summed(rows, log, done.findings)
    if added := lines - len(rows):
        notes.append(Text("Lines that were added to the first line of their order: {count}.", count=added))
    if not done.context.is_format_1:
        rows = rows_in(orders.with_credits(rows)) if log.name == "failures" else rows
        if log.id_column and source.lines is None:
            orders.report_lost_lines(rows, others, log, done.findings)
    rows, replaced = without_repeats(rows, source, done.ids, done.findings)
    return rows, replaced + added


def _with_every_column(rows: Part, binding: Binding, context: Context) -> Part:
    """Add the derived columns, and null for each that the file lacks."""
    log = LOGS[binding.source.log]
    if log.has_attributes:
        rows = rows_in(rows)
        cells = [rows[f"attribute {place}"] for place, _ in enumerate(attribute_names(binding))]
        cells = [without_marks(each).alias(name) for each, name in zip(cells, attribute_names(binding), strict=True)]
        attributes = pl.DataFrame(cells).to_struct("attributes").struct.json_encode() if cells else pl.lit("{}")
        rows = rows.with_columns(attributes=attributes)
    if "unit" in rows.collect_schema():
        other_units = [unit for unit in USAGE_UNITS if not converts(unit, context.usage_unit)]
        rows = rows.with_columns(is_other_meter=pl.col("unit").is_in(other_units))
    present = rows.collect_schema()
    absent = {name: kind for name, kind in (log.columns | log.derived).items() if name not in present}
    return rows.with_columns(
        pl.lit(None, DTYPES[kind]).alias(name) for name, kind in absent.items() if name != "vehicle_id"
    )


def _check_rejected_share(done: Pass) -> None:
    if not len(findings := done.findings.frame()):
        return
    unreadable = findings.filter(pl.col("action") == "rejected", pl.col("code") != "negative_duration")
    rows, most = done.read - done.skipped, done.binding.source.max_rejected_share
    if len(unreadable) > most * rows:
        first = unreadable.row(0, named=True)
        raise InputError(
            f"{len(unreadable):,} of {rows:,} rows cannot be read, more than max_rejected_share = {most:g}. "
            f"The first is line {first['line']}: {first['detail']}"
        )
