"""Finds the header below any titles, and which of a file's columns feed which of a log's."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import takewhile

import polars as pl

from pipelines.definitions.errors import InputError, suggest
from pipelines.definitions.logs import LOGS, plain_name
from pipelines.definitions.sources import OUTSIDE_COLUMNS, Source
from pipelines.ingest.context import Context
from pipelines.ingest.grid import Grid, Row
from pipelines.ingest.periods import period_columns
from pipelines.ingest.standard import means_the_same
from pipelines.ingest.units import currency_in_header, duration_unit_in_header, unit_of

# The two columns that a sheet with dates across its top is turned into.
DATE, CELL = "(date)", "(cell)"
# The cells that are looked at to tell what a column holds.
SAMPLE_CELLS = 200


@dataclass(frozen=True)
class Binding:
    """A source laid on a sheet whose header is at `line`.

    `columns` gives each of the log's columns its places in the header. `where` and `unless` are the source's, by place.
    """

    grid: Grid
    source: Source
    line: int
    header: list[str]
    columns: dict[str, list[int]]
    where: dict[int, list[str]]
    unless: dict[int, list[str]]

    def title(self, name: str) -> str:
        """What the file calls one of the log's columns."""
        sign = " - " if name == "usage" and self.source.minus is not None else " + "
        return sign.join(self.header[index] for index in self.columns.get(name, [])) or name

    def caption(self, name: str) -> str:
        """The column's title with the unit that stands below it, if one does."""
        place = self.columns.get(name, [len(self.header)])[0]
        below = [cells[place] for _, cells in self.grid.legend if place < len(cells) and not cells[place].isdigit()]
        return ", ".join([self.title(name), *filter(None, below)])

    def unmapped(self) -> list[int]:
        """The places of the columns that feed nothing."""
        mapped = {index for places in self.columns.values() for index in places}
        return [index for index in range(len(self.header)) if index not in mapped]


_plain = lru_cache(maxsize=10_000)(plain_name)


def mapped_titles(source: Source) -> dict[str, list[str]]:
    """The source's `columns`, with the two that `dates_across` makes, and with `minus` after the closing reading."""
    log = LOGS[source.log]
    if source.minus is not None:
        return source.columns | {"usage": [*source.columns["usage"], source.minus]}
    return source.columns | ({str(log.time): [DATE], str(log.cell): [CELL]} if source.dates_across else {})


def _needed(source: Source) -> list[str]:
    """The titles that the file's own header must have."""
    given = mapped_titles(source) | source.constants
    titles = [title for titles in mapped_titles(source).values() for title in titles]
    titles += [name for name in LOGS[source.log].required if name not in given]
    titles += [*source.where, *source.unless, *source.fill_down, *filter(None, [source.outline])]
    return [title for title in titles if title not in (*OUTSIDE_COLUMNS, DATE, CELL)]


def nearest_header(grid: Grid, source: Source) -> tuple[Row, list[str]]:
    """The first row with the most of the columns that the source needs, and those that it lacks."""
    needed, lacking = _needed(source), []
    for row in grid.head:
        names = set(map(_plain, row[1]))
        lacks = [title for title in needed if _plain(title) not in names]
        # With no other column to go by, a title that names a month must not pass for the header.
        if source.dates_across and (lacks or len(period_columns(row[1], source.date_order)) < (1 if needed else 2)):
            lacks.append(DATE)
        if not lacks:
            return row, []
        lacking.append((row, lacks))
    # Of rows that lack as much, one with a single cell is a title.
    return min(lacking, key=lambda each: (len(each[1]), sum(map(bool, each[0][1])) < 2), default=((1, []), needed))


def find_header(grid: Grid, source: Source) -> Row:
    """The header's line and titles. Raises InputError if no row has the columns that the source needs."""
    (line, cells), lacking = nearest_header(grid, source)
    header = [" ".join(cell.split()) for cell in cells]
    if lacking[:1] == [DATE]:
        raise InputError(
            f"line {line}: no cell of the header is a month or a day. Take dates_across out of this source in "
            "fleetrel.toml, or write the dates in the header."
        )
    if lacking:
        raise InputError(
            f'line {line}: the header has no column "{lacking[0]}", which the {source.log} log needs. '
            f"{suggest(lacking[0], filter(None, header))} Rename it, or name it in this source's columns in "
            "fleetrel.toml; `fleetrel init` proposes them."
        )
    return line, header


def place_of(title: str, header: Row) -> int:
    """Where a title stands in the header. Titles that differ only in case or spacing are told apart if they must be."""
    line, titles = header
    names = [_plain(each) for each in titles]
    if title in OUTSIDE_COLUMNS or names.count(_plain(title)) > 1:
        if titles.count(title) == 1:
            return titles.index(title)
        raise InputError(f'line {line}: two columns are named "{title}". Rename or delete one of them.')
    return names.index(_plain(title))


def bind(grid: Grid, header: Row, source: Source, context: Context) -> Binding:
    """The columns that the source names, and those that have a standard name."""
    log, (line, titles) = LOGS[source.log], header
    columns = {
        plain_name(name): [place_of(title, header) for title in named] for name, named in mapped_titles(source).items()
    }
    taken = {index for places in columns.values() for index in places}
    sample = _sampler(grid, header)
    names = [_plain(title) for title in titles]
    for index, name in enumerate(names):
        if not name or index in taken or name in map(plain_name, mapped_titles(source)) or name in source.constants:
            continue
        if name not in log.columns:
            belongs = log.has_attributes
        elif log[name].since == 1 or name in source.values:
            belongs = True
        else:
            # A name that a later release made standard may mean something else in this file.
            has_component = "component" in columns or "component" in names
            belongs = log[name].since <= context.format and names.count(name) == 1
            belongs = belongs and means_the_same(name, sample(index)) and (name != "position" or has_component)
        if belongs:
            columns[name] = [place_of(name, header)]
    where, unless = (
        {place_of(title, header): values for title, values in table.items()} for table in (source.where, source.unless)
    )
    return Binding(grid, source, line, titles, columns, where, unless)


def _is_unit(cell: str) -> bool:
    text = f"({cell.strip('()[] ')})"
    return bool(unit_of(text) or duration_unit_in_header(text) or currency_in_header(text)) and not re.search(
        r"\d", cell
    )


def legend_rows(grid: Grid, header_line: int) -> list[Row]:
    """The rows just below the header that give its units, or that number its columns as printed forms do."""

    def is_legend(row: Row) -> bool:
        filled = [cell.strip() for cell in row[1] if cell.strip()]
        is_numbering = len(filled) > 2 and filled == [str(number + 1) for number in range(len(filled))]
        has_digits = any(re.search(r"\d", cell) for cell in filled)
        return is_numbering or (not has_digits and any(map(_is_unit, filled)))

    return list(takewhile(is_legend, [row for row in grid.head if row[0] > header_line][:2]))


def _sampler(grid: Grid, header: Row) -> Callable[[int], list[str]]:
    """Gives the first cells of a column that are not empty. The file is read only if a column is asked for."""
    first_chunk = cache(lambda: next(grid.chunks(header[0], len(header[1])), pl.DataFrame()))

    def sample(place: int) -> list[str]:
        return first_chunk()[f"c{place}"].drop_nulls().head(SAMPLE_CELLS).to_list() if len(first_chunk()) else []

    return sample


def titles_above(grid: Grid, line: int) -> Sequence[str]:
    """The text of each row above the header."""
    return [" ".join(" ".join(cells).split()) for number, cells in grid.head if number < line]
