"""Sheets with months or days across the top: each cell becomes a row of its own, with its date."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import KILOMETRES, LOGS, plain_name
from pipelines.definitions.sources import OUTSIDE_COLUMNS, Source
from pipelines.ingest.column_dates import Day, column_dates, undated_header
from pipelines.ingest.context import Context
from pipelines.ingest.grid import EMPTY_WORDS, Grid, Row, cell_names, fold, folded
from pipelines.ingest.header import titles_above
from pipelines.ingest.periods import Period, file_stem, month_number, period_columns, period_named, period_of_sheet
from pipelines.ingest.sum_rows import sums_of_other_rows
from pipelines.ingest.units import unit_in_header

YEAR_TITLES = {"year", "yr", "рік", "год"}
MONTH_TITLES = {"month", "period", "місяць", "період", "месяц", "период"}


@dataclass(frozen=True)
class _Block:
    """Rows under one header. A sheet may stack several, such as one for each year."""

    line: int
    periods: dict[int, Period]
    header: Sequence[str]
    titles: Sequence[str]
    rows: pl.DataFrame


def melted(
    table: pl.DataFrame, grid: Grid, header: Row, source: Source, context: Context
) -> tuple[pl.DataFrame, list[str]]:
    """A row for each dated cell: the row's other cells, the date and the cell. Also gives those others' titles."""
    blocks = list(_blocks(table, grid, header, source))
    dated = {place for block in blocks for place in block.periods}
    kept = [place for place in range(len(header[1])) if place not in dated]
    parts: list[pl.DataFrame] = []
    named = Period()
    for block in blocks:
        named = _period_of_block(block, named, len(blocks) > 1, grid, source, context)
        names = [grid.sheet or "", *block.titles, file_stem(context.file_name)]
        groups = list(_by_stated_period(block, header, source, named))
        dates = [column_dates(block.periods, stated, source, names, block.line) for stated, _ in groups]
        if not any(dates):
            raise undated_header(block.periods, groups[0][0], block.line)
        for (_, rows), own_dates in zip(groups, dates, strict=True):
            parts += _cells_by_column(rows, block, _one_column_a_date(own_dates, block), kept, source, context)
    cells = pl.concat(parts).filter(_holds_a_value(pl.col("cell"), source)).sort("line", "sheet_column")
    cells = cells.rename({"date": f"c{len(kept)}", "cell": f"c{len(kept) + 1}"})
    return cells, [header[1][place] for place in kept]


def _cells_by_column(
    rows: pl.DataFrame, block: _Block, dates: dict[int, Day], kept: list[int], source: Source, context: Context
) -> Iterator[pl.DataFrame]:
    """For each dated column, the rows with its `date` and `cell`. With no `dates`, the rows name no month or year."""
    is_sum = sums_of_other_rows(rows, block.periods, len(block.header), source.decimal or ".") & (
        source.log != "status"
    )
    others = rows.select(
        "line",
        "overflow",
        not_data=pl.col("not_data") | is_sum,
        **{f"c{new}": f"c{old}" for new, old in enumerate(kept)},
    )
    # A form is often filled with zeros for the months to come, and for the 30th of February.
    is_filled = {place: rows[f"c{place}"].str.contains(r"[1-9\p{L}]").fill_null(False) for place in block.periods}
    last_filled = max((day for place, day in dates.items() if is_filled[place].any()), default=Day(0, 0, 0))
    last = Day(*context.now.timetuple()[:3]) if source.log == "status" else last_filled
    for place in dates or block.periods:
        day = dates.get(place)
        part = others.with_columns(
            date=pl.lit(day and day.text, pl.String), cell=rows[f"c{place}"], sheet_column=pl.lit(place + 1.0)
        )
        if day and not day.exists:
            yield part.filter(pl.col("cell").str.contains("[1-9]"))
        else:
            yield part if day and day <= last else part.filter(is_filled[place])


def _holds_a_value(cell: pl.Expr, source: Source) -> pl.Expr:
    """An empty cell or a dash is no record, unless `values` says what it stands for."""
    name = str(LOGS[source.log].cell)
    blank = {"", *EMPTY_WORDS, *map(fold, source.missing.get(name, []))} - set(map(fold, source.values.get(name, {})))
    return ~folded(cell).fill_null("").is_in(sorted(blank))


def _blocks(table: pl.DataFrame, grid: Grid, header: Row, source: Source) -> Iterator[_Block]:
    """A header that comes again starts a block, and the rows with one cell just above it are its titles."""
    line, titles = header
    periods, cells = period_columns(titles, source.date_order), cell_names(len(titles))
    anchor = next((place for place, title in enumerate(titles) if title and place not in periods), 0)
    again = table.select(folded(pl.col(f"c{anchor}")).eq_missing(fold(titles[anchor]))).to_series().arg_true()
    above, own_header = titles_above(grid, line), titles
    periods = _completed_from_above(periods, next((row for number, row in grid.head if number == line - 1), []))
    for start, end in pairwise([-1, *again, len(table)]):
        if start >= 0:
            line, own_header = table["line"][start], [cell or "" for cell in table.select(cells).row(start)]
            # A header that is printed again on each page has no row of months or years above it.
            periods = periods if own_header[: len(titles)] == titles else period_columns(own_header, source.date_order)
        rows = table[start + 1 : end]
        below: list[str] = []
        while end < len(table) and len(rows) and len(texts := _own_texts(rows, periods, titles)) == 1:
            rows, below = rows.head(-1), [*texts, *below]
        yield _Block(line, periods, own_header, above, rows)
        above = below


def _completed_from_above(periods: dict[int, Period], above: list[str]) -> dict[int, Period]:
    """The row above the header may name several years, each over its first month, or months over their days."""
    named = {place: period for place, cell in enumerate(above) if any(period := period_named(cell))}
    if len(named) < 2:
        return periods
    completed = {}
    for place, own in periods.items():
        over = named.get(max((start for start in named if start <= place), default=-1), Period())
        completed[place] = Period(own.year or over.year, own.month or over.month, own.day)
    return completed


def _one_column_a_date(dates: dict[int, Day], block: _Block) -> dict[int, Day]:
    """Where each month has several columns, such as distance and fuel, those with a unit of usage are meant."""
    if len(set(dates.values())) < len(dates):
        dates = {
            place: day for place, day in dates.items() if unit_in_header(block.header[place]) in KILOMETRES
        } or dates
    if len(set(dates.values())) < len(dates):
        day = Counter(day.text for day in dates.values()).most_common(1)[0][0]
        raise InputError(
            f'line {block.line}: several columns stand for {day}. Keep one, or write "km" in the right one.'
        )
    return dates


def _own_texts(rows: pl.DataFrame, periods: dict[int, Period], titles: list[str]) -> list[str]:
    """The texts of the last row, less those of the columns that reshaping has added."""
    own = [f"c{place}" for place, title in enumerate(titles) if place in periods or title not in OUTSIDE_COLUMNS]
    return [cell for cell in rows.select(own).row(-1) if cell]


def _period_of_block(
    block: _Block, earlier: Period, stacked: bool, grid: Grid, source: Source, context: Context
) -> Period:
    """The year and month that stand outside the header. Stacked blocks go by their own titles first."""
    named = period_of_sheet(grid.sheet, block.titles, context.file_name, source.year)
    if not stacked:
        return named
    own = [period_named(title) for title in reversed(block.titles)]
    year = next((period.year for period in (*own, earlier, named) if period.year), None)
    return Period(year, next((period.month for period in (*own, earlier, named) if period.month), None))


def _by_stated_period(
    block: _Block, header: Row, source: Source, named: Period
) -> Iterator[tuple[Period, pl.DataFrame]]:
    """The block's rows by the year and month that hold for them, which a column may give row by row."""
    places = {plain_name(title): place for place, title in enumerate(header[1])}
    year_cell, month_cell = (
        next((pl.col(f"c{places[title]}") for title in sorted(titles) if title in places), pl.lit(None, pl.String))
        for titles in (YEAR_TITLES, MONTH_TITLES)
    )
    vehicle = places.get(plain_name(source.columns.get("vehicle_id", ["vehicle_id"])[0]))
    rows = block.rows.with_columns(year=year_cell, month=month_cell)
    if vehicle is not None and rows[f"c{vehicle}"].drop_nulls().is_duplicated().any():
        # Vehicles that come again may stand under headings such as "2025" or "March 2025".
        cells = [f"c{place}" for place, title in enumerate(header[1]) if title not in OUTSIDE_COLUMNS]
        alone = pl.when(pl.sum_horizontal(pl.col(cells).is_not_null()) == 1).then(pl.coalesce(cells))
        texts = rows.select(alone).to_series().drop_nulls().unique()
        headings = [text for text in texts if period_named(text).month or re.fullmatch(r"20\d\d(\D*|\D+20\d\d)", text)]
        heading = pl.when(alone.is_in(pl.Series(headings, dtype=pl.String).implode())).then(alone)
        rows = rows.with_columns(year=pl.coalesce("year", heading), month=pl.coalesce("month", heading))
    rows = rows.with_columns(pl.col("year", "month").forward_fill())
    # "Year" may be the year of manufacture. It dates the rows if a vehicle has several, or if all have the same.
    several = vehicle is None or (rows.select(pl.col("year").n_unique().over(f"c{vehicle}")).to_series() > 1).any()
    if not several and (named.year or rows["year"].n_unique() > 1):
        rows = rows.with_columns(year=None)
    if not len(rows):
        yield named, rows
    for (year, month), part in rows.group_by("year", "month", maintain_order=True):
        stated = _month_in_cell(month or "")
        yield Period(stated.year or period_named(year or "").year or named.year, stated.month or named.month), part


def _month_in_cell(cell: str) -> Period:
    if re.fullmatch(r"0?[1-9]|1[0-2]", cell):
        return Period(month=int(cell))
    return Period(month=month) if (month := month_number(cell)) else period_columns([cell]).get(0, period_named(cell))
