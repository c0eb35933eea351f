"""One export beside its mapping: its first rows as they are written, and what each source makes of them.

Unlike `check`, it has something to show for a file that would be refused, so that its mapping can be mended.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import polars as pl

from pipelines.definitions.config import Config
from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import CHOICES, LOGS, plain_name
from pipelines.definitions.sources import Source
from pipelines.ingest.formats import open_grids
from pipelines.ingest.grid import Grid, Row, cell_names, fold
from pipelines.ingest.header import mapped_titles, nearest_header
from pipelines.loading.inbox import stamp
from pipelines.onboarding.columns import MOST_CATEGORIES
from pipelines.onboarding.preview import Category, FilePreview, SourcePreview, Value, preview_file
from pipelines.onboarding.sheets import find_header

ROWS_SHOWN = 8
PREVIEWS_REMEMBERED = 64


@dataclass(frozen=True)
class Table:
    """A sheet's header and first rows. `counts` has the rows of each value, for the columns that have few values."""

    header: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    counts: dict[str, Counter[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Part:
    """One source of the file. `place` is its place in the configuration, or None if it is read by standard names.

    `columns` has the titles that feed each of the log's columns. There is no `preview` while the file is refused.
    `others` are the columns with few values that decide nothing yet, but could.
    """

    place: int | None
    source: Source
    table: Table
    columns: dict[str, list[str]]
    preview: SourcePreview | None
    categories: list[Category]
    others: list[Category]

    @property
    def lacking(self) -> list[str]:
        """The required columns that nothing feeds, or whose titles the file does not have."""
        if self.preview:
            return []
        titles = {*map(plain_name, self.table.header)}
        fed = {
            name for name, own in self.columns.items() if all(t.startswith("(") or plain_name(t) in titles for t in own)
        }
        fed |= {name for name, value in self.source.constants.items() if value}
        return [name for name in LOGS[self.source.log].required if name not in fed]


@dataclass(frozen=True)
class Review:
    """A file's parts, and the `problem` for which a run would refuse it. `table` is its first, if it can be opened."""

    name: str
    problem: str | None
    parts: list[Part]
    table: Table | None
    sheets: list[str]


def preview_of(path: Path, config: Config) -> FilePreview:
    """`preview_file`, remembered for as long as the file and the configuration stay as they are."""
    return _preview(
        path, stamp(path), config.model_dump_json(exclude_unset=True, include={"fleet", "source", "subsystems"})
    )


@lru_cache(PREVIEWS_REMEMBERED)
def _preview(path: Path, version: object, config: str) -> FilePreview:
    return preview_file(path, Config.model_validate_json(config))


def review_file(path: Path, config: Config) -> Review:
    """All that is needed to judge how a file is read, and to change it."""
    preview = preview_of(path, config)
    found = {part.source: part for part in preview.sources}
    matching = [(place, source) for place, source in enumerate(config.source) if source.matches(path.name)]
    parts = [_part(path, place, source, found.get(place)) for place, source in matching]
    for part in preview.sources:
        if part.source is None:
            source = Source.model_validate({"log": part.log, "files": "*", "sheet": next(iter(part.sheets), None)})
            parts.append(_part(path, None, source, part))
    try:
        grids = open_grids(path)
    except (InputError, OSError) as error:
        return Review(path.name, preview.problem or str(error), parts, parts[0].table if parts else None, [])
    table = parts[0].table if parts else _table(path, None, None)
    return Review(path.name, preview.problem, parts, table, [grid.sheet for grid in grids if grid.sheet])


def _part(path: Path, place: int | None, source: Source, preview: SourcePreview | None) -> Part:
    table = _table(path, source, preview.sheets[0] if preview and preview.sheets else source.sheet)
    if preview:
        columns, categories = preview.columns, preview.categories
    else:
        standard = {
            plain_name(title): [title] for title in table.header if plain_name(title) in LOGS[source.log].columns
        }
        columns = {name: titles for name, titles in standard.items() if name not in source.constants} | mapped_titles(
            source
        )
        roles = {titles[0]: name for name, titles in columns.items() if name in CHOICES}
        titles = dict.fromkeys([*source.where, *source.unless, *roles])
        categories = [_category(table, title, roles.get(title), source) for title in titles if title in table.counts]
    taken = {category.title for category in categories}
    taken |= {title for name, own in columns.items() for title in own if LOGS[source.log].columns.get(name) != "text"}
    others = [_category(table, title, None, source) for title in table.counts if title not in taken]
    return Part(place, source, table, columns, preview, categories, [each for each in others if len(each.values) > 1])


def _category(table: Table, title: str, column: str | None, source: Source) -> Category:
    choices, kept = CHOICES.get(column or "", ()), source.where.get(title)
    renames = {fold(old): new for old, new in source.values.get(column or "", {}).items()}
    values = []
    for text, n_rows in table.counts[title].most_common():
        is_kept = (kept is None or fold(text) in map(fold, kept)) and fold(text) not in map(
            fold, source.unless.get(title, [])
        )
        meaning = renames.get(fold(text), fold(text))
        values.append(Value(text, n_rows, is_kept, meaning if meaning in choices else None))
    return Category(title, column, choices, values)


def _table(path: Path, source: Source | None, sheet: str | None) -> Table:
    """The sheet that fits the source best. It is empty if the file cannot be opened."""
    with suppress(InputError, OSError, IndexError):
        grids = open_grids(path, sheet, source.encoding if source else None)
        grid = min(grids, key=lambda grid: len(nearest_header(grid, source)[1])) if source else grids[0]
        line, cells = _header(grid, source)
        header = [" ".join(cell.split()) for cell in cells]
        rows = [(at, [*row, *[""] * len(header)][: len(header)]) for at, row in grid.head if at > line and any(row)]
        return Table(header, rows[:ROWS_SHOWN], _counts(grid, line, header))
    return Table()


def _header(grid: Grid, source: Source | None) -> Row:
    """The row with the titles that the source names. Failing that, one that looks like a header, or the first."""
    if source and not (nearest := nearest_header(grid, source))[1]:
        return nearest[0]
    try:
        return find_header(grid)
    except InputError:
        return grid.head[0]


def _counts(grid: Grid, line: int, header: list[str]) -> dict[str, Counter[str]]:
    counts = {name: Counter[str]() for name, title in zip(cell_names(len(header)), header, strict=True) if title}
    with suppress(InputError):
        for chunk in grid.chunks(line, len(header)):
            chunk = chunk.filter(pl.any_horizontal(pl.col(cell_names(len(header))).is_not_null()))
            for name in list(counts):
                if chunk[name].n_unique() > MOST_CATEGORIES:
                    del counts[name]
                else:
                    counts[name].update(dict(chunk[name].fill_null("").value_counts().sort(name).rows()))
            if not counts:
                break
    return {header[int(name[1:])]: own for name, own in counts.items() if len(own) <= MOST_CATEGORIES}
