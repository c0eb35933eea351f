"""Reads one export into the rows of one or more logs, accounting for every row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import polars as pl

from pipelines.definitions.errors import InputError
from pipelines.definitions.findings.collector import Findings
from pipelines.definitions.logs import LOGS
from pipelines.definitions.sources import Source
from pipelines.ingest.cells import DTYPES, Context, Conventions, fold, folded, mapped_text, typed
from pipelines.ingest.duplicates import without_repeats
from pipelines.ingest.formats import open_grids
from pipelines.ingest.grid import Grid, cell_names, check_cell_lengths, frame_of, read_ahead
from pipelines.ingest.header import Binding, bind, nearest_header, recognize, unknown_file
from pipelines.ingest.sense import checked

TOTALS = r"^((grand|sub) ?)?(totals?|sum|итого|всего|разом|всього|усього|підсумок)\b"


@dataclass(frozen=True)
class Reading:
    """The rows that one source took from one sheet. Their column `vehicle` is a position in `vehicle_ids`."""

    source: Source
    sheet: str | None
    rows: pl.DataFrame
    vehicle_ids: pl.Series
    findings: pl.DataFrame
    read: int
    skipped: int
    replaced: int
    notes: list[str]
    conventions: dict[str, str]
    skipped_ids: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema={"line": pl.Int32, "id": pl.String}))


def read_export(path: Path, sources: Sequence[Source], context: Context) -> list[Reading]:
    """With no source, the file must have a log's standard columns. Raises InputError to refuse the whole file."""
    expected = tuple(text for source in sources for texts in (*source.columns.values(), source.where) for text in texts)
    grids = cache(lambda sheet, encoding: open_grids(path, sheet, encoding, expected))
    if not sources:
        return [_read(binding, context, recognized=True) for binding in _standard_bindings(grids(None, None))]
    return [
        _read(binding, context)
        for source in sources
        for binding in _bindings(grids(source.sheet, source.encoding), source)
    ]


def _chosen(grids: list[Grid], fits: Callable[[Grid], bool]) -> list[Grid]:
    """Every sheet that fits, or the first way of splitting a text file that does."""
    fitting = [grid for grid in grids if fits(grid)]
    if grids[0].sheet is None:
        return fitting[:1]
    if fitting and (others := [f'"{grid.sheet}"' for grid in grids if grid not in fitting]):
        fitting[0].notes.append(f"Sheets without this header were not read: {', '.join(others)}.")
    return fitting


def _bindings(grids: list[Grid], source: Source) -> list[Binding]:
    fitting = _chosen(grids, lambda grid: not nearest_header(grid, source)[1])
    nearest = fitting or [min(grids, key=lambda grid: len(nearest_header(grid, source)[1]))]
    return [bind(grid, source) for grid in nearest]


def _standard_bindings(grids: list[Grid]) -> list[Binding]:
    fitting = _chosen(grids, lambda grid: recognize(grid) is not None)
    if not fitting:
        raise unknown_file(grids[0])
    return [bind(grid, Source.model_validate({"log": recognize(grid), "files": "*"})) for grid in fitting]


@dataclass
class _Pass:
    """One pass over a sheet, under one date order and decimal mark."""

    binding: Binding
    context: Context
    conventions: Conventions
    findings: Findings = field(default_factory=Findings)
    parts: list[pl.DataFrame] = field(default_factory=list)
    ids: dict[str, None] = field(default_factory=dict)
    read: int = 0
    skipped: int = 0

    def take(self, chunk: pl.DataFrame) -> None:
        check_cell_lengths(chunk)
        log, cells = LOGS[self.binding.source.log], cell_names(len(self.binding.header))
        if chunk["c0"].null_count():
            chunk = chunk.filter(pl.any_horizontal(pl.col("overflow"), pl.col(cells).is_not_null()))
        self.read += len(chunk)
        for index, kept in self.binding.where.items():
            wanted = chunk.filter(folded(pl.col(f"c{index}")).fill_null("").is_in([fold(value) for value in kept]))
            self.skipped += len(chunk) - len(wanted)
            chunk = wanted
        text = mapped_text(chunk, self.binding)
        if log.name in ("failures", "downtime"):
            # Two orders that differ only in a column that is not mapped are still two orders.
            mapped = {f"c{index}" for places in self.binding.columns.values() for index in places}
            if others := [name for name in cells if name not in mapped]:
                text = text.with_columns(other_cells=chunk.select(others).hash_rows())
        text = self._data_rows(chunk, text)
        rows = checked(
            typed(text, self.binding, self.context, self.conventions, self.findings), log, self.context, self.findings
        )
        runs = (
            rows["vehicle_id"]
            .rle()
            .struct.unnest()
            .with_columns(pl.col("value").str.replace_all("\xa0", " ", literal=True))
        )
        self.ids |= dict.fromkeys(runs["value"].unique(maintain_order=True))
        codes = runs["value"].cast(pl.Enum(list(self.ids))).to_physical().cast(pl.Int32).to_numpy()
        self.parts.append(rows.drop("vehicle_id").with_columns(vehicle=pl.Series(codes.repeat(runs["len"].to_numpy()))))

    def _data_rows(self, chunk: pl.DataFrame, text: pl.DataFrame) -> pl.DataFrame:
        """Set aside totals, repeated headers, and rows with more cells than the header."""
        log, header = LOGS[self.binding.source.log], self.binding.header
        if log.name == "vehicles":
            suspect = pl.repeat(True, len(chunk), eager=True)
        else:
            # Comparing is much quicker than searching, and nearly every such cell starts with a digit.
            cell = text[log.time or "age"]
            numeric = (cell >= "0") & (cell < ":")
            numeric = numeric if numeric.all() else cell.str.contains(r"[0-9]")
            suspect = ~numeric.fill_null(False) | text["vehicle_id"].is_null()
        odd = chunk.filter(suspect)
        cells = [folded(pl.col(name)).replace("", None) for name in cell_names(len(header))]
        again = pl.all_horizontal(cell.fill_null("") == fold(title) for cell, title in zip(cells, header, strict=True))
        extra = odd.filter(again | pl.coalesce(cells).str.contains(TOTALS))["line"]
        if not len(extra) and not chunk["overflow"].any():
            return text
        not_data = text["line"].is_in(extra.implode())
        detail = "A totals row or a repeated header."
        self.findings.add(text.filter(not_data).with_columns(vehicle_id=None), "not_data", "ignored", detail)
        detail = (
            f"The row has more cells than the header's {len(header)}. Put quotes around text that holds the separator."
        )
        self.findings.add(text.filter(chunk["overflow"] & ~not_data), "bad_value", "rejected", detail)
        return text.filter(~not_data & ~chunk["overflow"])


def _settled_pass(binding: Binding, context: Context) -> tuple[_Pass, list[str]]:
    """Read under the conventions that the first chunk suggests, and again if the whole file says otherwise."""
    source, today, width = binding.source, context.now.date(), len(binding.header)

    def read_all(date_order: str, decimal: str, may_restart: bool) -> _Pass:
        done = _Pass(binding, context, Conventions(date_order, decimal))
        for chunk in read_ahead(binding.grid.chunks(binding.line, width)):
            done.take(chunk)
            if may_restart:
                votes, may_restart = done.conventions, False
                leaning = source.date_order or votes.days.leaning(today), source.decimal or votes.decimals.leaning()
                if leaning != (date_order, decimal):
                    return read_all(*leaning, may_restart=False)
        if not done.parts:
            done.take(frame_of([], width))
        return done

    done = read_all(source.date_order or "dmy", source.decimal or ".", may_restart=True)
    votes = done.conventions
    date_order, date_note = (source.date_order, "") if source.date_order else votes.days.decide(today)
    decimal, decimal_note = (source.decimal, "") if source.decimal else votes.decimals.decide(binding.grid.separator)
    if (date_order, decimal) != (votes.date_order, votes.decimal):
        done = read_all(date_order, decimal, may_restart=False)
    return done, [note for note in (*binding.grid.notes, date_note, decimal_note) if note]


def _read(binding: Binding, context: Context, recognized: bool = False) -> Reading:
    source, sheet = binding.source, binding.grid.sheet
    try:
        done, notes = _settled_pass(binding, context)
        _check_rejected_share(done)
        rows, ids = pl.concat(done.parts, how="diagonal", rechunk=False), pl.Series(list(done.ids), dtype=pl.String)
        done.parts.clear()
        rows, replaced = without_repeats(rows.drop("^unread_.*$"), source, ids, done.findings)
        if (
            recognized
            and source.log == "vehicles"
            and replaced >= len(rows) > 0
            and len(binding.columns.keys() & LOGS["vehicles"].columns) == 1
        ):
            raise unknown_file(binding.grid)
    except InputError as error:
        raise InputError(f'sheet "{sheet}": {error}') if sheet else error from None
    if LOGS[source.log].has_attributes:
        extra = {
            name.removeprefix("attribute "): name for name in sorted(rows.columns) if name.startswith("attribute ")
        }
        attributes = (
            pl.struct(pl.col(name).alias(short) for short, name in extra.items()).struct.json_encode()
            if extra
            else pl.lit("{}")
        )
        rows = rows.with_columns(attributes=attributes)
    rows = rows.with_columns(
        pl.lit(None, DTYPES[kind]).alias(name)
        for name, kind in LOGS[source.log].derived.items()
        if name not in rows.columns
    )
    if source.where and done.skipped == done.read > 0:
        notes.append("No row passes `where`. Check its values against the file.")
    return Reading(
        source,
        sheet,
        rows,
        ids,
        done.findings.frame(),
        done.read,
        done.skipped,
        replaced,
        notes,
        done.conventions.in_use(),
    )


def _check_rejected_share(done: _Pass) -> None:
    unreadable = done.findings.frame().filter(pl.col("action") == "rejected", pl.col("code") != "negative_duration")
    rows, most = done.read - done.skipped, done.binding.source.max_rejected_share
    if len(unreadable) > most * rows:
        first = unreadable.row(0, named=True)
        raise InputError(
            f"{len(unreadable):,} of {rows:,} rows cannot be read, more than max_rejected_share = {most:g}. "
            f"The first is line {first['line']}: {first['detail']}"
        )
