"""Sheets with months or days across the top: each cell becomes a row of its own, with its date."""

import calendar
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import LOGS, plain_name
from pipelines.definitions.sources import OUTSIDE_COLUMNS, Source
from pipelines.ingest.context import Context
from pipelines.ingest.grid import EMPTY_WORDS, Grid, Row, cell_names, fold, folded
from pipelines.ingest.header import titles_above
from pipelines.ingest.periods import Period, file_stem, month_number, period_columns, period_named, period_of_sheet

YEAR_TITLES = {"year", "yr", "рік", "год"}
MONTH_TITLES = {"month", "period", "місяць", "період", "месяц", "период"}
MONTHS = 12


@dataclass(frozen=True)
class _Block:
    """Rows under one header. A sheet may stack several, such as one for each year."""

    line: int
    periods: dict[int, Period]
    titles: Sequence[str]
    rows: pl.DataFrame


def melted(
    table: pl.DataFrame, grid: Grid, header: Row, source: Source, context: Context
) -> tuple[pl.DataFrame, list[str]]:
    """A row for each dated cell: the row's other cells, the date and the cell. Also gives those others' titles."""
    blocks = list(_blocks(table, grid, header, source))
    dated = {place for block in blocks for place in block.periods}
    kept = [place for place in range(len(header[1])) if place not in dated]
    date_name, cell_name = f"c{len(kept)}", f"c{len(kept) + 1}"
    parts, named = [], Period()
    for block in blocks:
        named = _period_of_block(block, named, len(blocks) > 1, grid, source, context)
        for stated, rows in _by_stated_period(block, header, source, named):
            others = rows.select("line", "overflow", "not_data", **{f"c{i}": f"c{p}" for i, p in enumerate(kept)})
            for place, (day, exists) in _dates(block, stated, source, grid, context).items():
                cells = rows[f"c{place}"]
                part = others.with_columns(
                    pl.lit(day).alias(date_name), cells.alias(cell_name), sheet_column=pl.lit(place + 1.0)
                )
                # The 30th of February is a fault only if it has a figure.
                parts.append(part if exists else part.filter(cells.str.contains("[1-9]")))
    rows = pl.concat(parts).filter(_holds_a_value(pl.col(cell_name), source)).sort("line", "sheet_column")
    return rows, [header[1][place] for place in kept]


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
    above = titles_above(grid, line)
    for start, end in pairwise([-1, *again, len(table)]):
        if start >= 0:
            line = table["line"][start]
            periods = period_columns([cell or "" for cell in table.select(cells).row(start)], source.date_order)
        rows = table[start + 1 : end]
        below: list[str] = []
        while end < len(table) and len(rows) and len(texts := _own_texts(rows, periods, titles)) == 1:
            rows, below = rows.head(-1), [*texts, *below]
        yield _Block(line, periods, above, rows)
        above = below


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
    rows = block.rows.with_columns(year=year_cell.forward_fill(), month=month_cell.forward_fill())
    # "Year" may be the year of manufacture. It dates the rows if a vehicle has several, or if all have the same.
    vehicle = places.get(plain_name(source.columns.get("vehicle_id", ["vehicle_id"])[0]))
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
    return Period(month=month) if (month := month_number(cell)) else period_columns([cell]).get(0, Period())


def _dates(block: _Block, stated: Period, source: Source, grid: Grid, context: Context) -> dict[int, tuple[str, bool]]:
    """Each column's date as text, and whether there is such a day."""
    periods = block.periods
    if not stated.month and all(not p.month and (p.day or 0) <= MONTHS for p in periods.values()):
        periods = {place: Period(month=period.day) for place, period in periods.items()}
    if not stated.month and any(not period.month for period in periods.values()):
        raise InputError(
            f"line {block.line}: the header has days, and nothing names their month. "
            'Name the sheet or the file after it, as in "March 2025".'
        )
    dates, year, previous = {}, stated.year, 0
    for place, period in periods.items():
        month = period.month or stated.month or 1
        if month < previous and not period.year and year:
            _check_new_year(block, source, [grid.sheet or "", *block.titles, file_stem(context.file_name)], periods)
            year += 1
        year, previous = period.year or year, month
        if year is None:
            raise InputError(
                f"line {block.line}: the header has months or days, and nothing names their year. Put it in the "
                "name of the sheet or the file, or set year = 2025, say, for this source in fleetrel.toml."
            )
        last_day = calendar.monthrange(year, month)[1]
        # A month's reading is taken at its end, and its usage or status runs from its start.
        day = period.day or (last_day if source.log == "odometer" else 1)
        dates[place] = f"{year}-{month:02}-{day:02}", day <= last_day
    return dates


def _check_new_year(block: _Block, source: Source, names: list[str], periods: dict[int, Period]) -> None:
    """With July to June on a sheet named 2025, that could be the first year or the second."""
    first_has_year = next(iter(periods.values())).year
    if not (source.year or first_has_year or any(re.search(r"20\d\d ?[-–/] ?(20)?\d\d\b", name) for name in names)):
        raise InputError(
            f"line {block.line}: the header runs into a new year. Name the sheet after both years, as in "
            '"2024-2025", or set year to the first of them for this source in fleetrel.toml.'
        )
