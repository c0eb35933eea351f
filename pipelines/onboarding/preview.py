"""`check`: what each file would give under a configuration, as plain data. Nothing is stored."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import polars as pl

from estimators.text import Text
from pipelines.definitions.config import Config
from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import CHOICES, LOGS
from pipelines.definitions.now import utc_now
from pipelines.ingest import limits
from pipelines.ingest.context import Context
from pipelines.ingest.formats import open_grids
from pipelines.ingest.grid import fold
from pipelines.ingest.header import Binding, bind, find_header, nearest_header
from pipelines.ingest.reader import Reading, read_export
from pipelines.ingest.reshape import reshaped
from pipelines.ingest.zones import to_local
from pipelines.loading.inbox import find_exports
from pipelines.onboarding.columns import MOST_CATEGORIES
from pipelines.onboarding.totals import Totals, add_up, unmatched_words

SAMPLE_ROWS = 3


@dataclass(frozen=True)
class Value:
    """One value of a category: its rows in the file, whether they are kept, and what it is read as, if known."""

    text: str
    n_rows: int
    is_kept: bool
    meaning: str | None


@dataclass(frozen=True)
class Category:
    """A column of the file that filters rows, or that feeds the log's `column` of `choices`."""

    title: str
    column: str | None
    choices: tuple[str, ...]
    values: list[Value]


@dataclass(frozen=True)
class SourcePreview:
    """What one source takes from one file.

    `source` is its place in the configuration, from 0, or None for a file that is read by its standard names.
    `columns` gives the titles that feed each of the log's columns. `sample` has the first rows as they were understood,
    in local time. `findings` has a count and an example for each kind of fault.
    """

    source: int | None
    log: str
    sheets: list[str]
    header: list[str]
    columns: dict[str, list[str]]
    constants: dict[str, str]
    sample: list[dict[str, str]]
    n_read: int
    n_used: int
    n_skipped: int
    totals: Totals
    categories: list[Category]
    checks: list[str]
    findings: list[str]
    notes: list[str]
    unmatched_words: dict[str, int]
    # Whether usage is its first title less its second, where a list of titles is otherwise added up.
    is_difference: bool = False

    @property
    def unused(self) -> list[str]:
        """The titles that neither feed a column nor filter the rows."""
        used = {title for titles in self.columns.values() for title in titles} | {c.title for c in self.categories}
        return [title for title in self.header if title and title not in used]


@dataclass(frozen=True)
class FilePreview:
    """A file's sources, or the `problem` for which a run would refuse it."""

    path: Path
    sources: list[SourcePreview] = field(default_factory=list)
    problem: str | None = None


def exports_in(paths: Sequence[Path], config: Config) -> list[Path]:
    """The exports among these files and folders. Raises InputError if there is none."""
    if missing := [path for path in paths if not path.exists()]:
        raise InputError(f"{missing[0]}: there is no such file or folder. Check the path.")
    if not (files := find_exports(paths, config)[0]):
        raise InputError(f"{paths[0]}: holds no export. Give a CSV, Excel or Parquet file.")
    return files


def preview_files(paths: Sequence[Path], config: Config) -> list[FilePreview]:
    """Read the exports as a run would, each by itself."""
    return [preview_file(path, config) for path in exports_in(paths, config)]


def preview_file(path: Path, config: Config) -> FilePreview:
    """Read one export as a run would."""
    places = {id(source): place for place, source in enumerate(config.source) if source.matches(path.name)}
    sources = [config.source[place] for place in places.values()]
    context = Context(config.fleet.timezone, config.fleet.usage_unit or "km", utc_now(), path.name)
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise limits.too_large("its size", limits.FILE_BYTES)
        by_source: dict[tuple[int | None, str], list[Reading]] = {}
        for reading in read_export(path, sources, context):
            by_source.setdefault((places.get(id(reading.source)), reading.source.log), []).append(reading)
        return FilePreview(
            path, [_preview(path, place, readings, config, context) for (place, _), readings in by_source.items()]
        )
    except InputError as error:
        unmatched = (
            "No source's `files` matches its name; `fleetrel init --add` proposes one. Read as a standard file, "
        )
        return FilePreview(path, problem=unmatched * bool(config.source and not sources) + str(error))
    except OSError as error:
        return FilePreview(path, problem=f"it cannot be read: {error.strerror}. Check that it may be read.")


def _preview(path: Path, place: int | None, readings: list[Reading], config: Config, context: Context) -> SourcePreview:
    source, bindings = readings[0].source, _bindings(path, readings, context)
    rows = pl.concat([_local_rows(reading, context.timezone) for reading in readings], how="diagonal_relaxed")
    header = bindings[0].header
    columns = {name: [header[index] for index in indexes] for name, indexes in bindings[0].columns.items()}
    columns = {name: columns[name] for name in (*LOGS[source.log].columns, *columns) if name in columns}
    shown = rows.head(SAMPLE_ROWS).select(name for name in columns if name in rows.columns)
    return SourcePreview(
        source=place,
        log=source.log,
        sheets=[reading.sheet for reading in readings if reading.sheet],
        header=header,
        columns=columns,
        constants={name: value for name, value in source.constants.items() if value},
        sample=[{name: _as_text(cell) for name, cell in row.items()} for row in shown.rows(named=True)],
        n_read=sum(reading.read for reading in readings),
        n_used=len(rows),
        n_skipped=sum(reading.skipped for reading in readings),
        totals=add_up(rows, source.log, source.unit, context.usage_unit),
        categories=_categories(bindings),
        checks=list(source.check),
        findings=_findings(readings),
        notes=list(dict.fromkeys(str(note) for reading in readings for note in reading.notes)),
        unmatched_words=unmatched_words(rows, config) if source.log == "failures" else {},
        is_difference=source.minus is not None,
    )


def _bindings(path: Path, readings: list[Reading], context: Context) -> list[Binding]:
    """How the source lies on each sheet that it read."""
    source, sheets = readings[0].source, {reading.sheet for reading in readings}
    titles = [title for titles in source.columns.values() for title in titles]
    grids = [
        grid
        for grid in open_grids(path, source.sheet, source.encoding, [*titles, *source.where, *source.unless])
        if grid.sheet in sheets and not nearest_header(grid, source)[1]
    ]
    return [
        bind(*reshaped(grid, find_header(grid, source), source, context), source, context)
        for grid in grids[: len(readings)]
    ]


def _local_rows(reading: Reading, zone: str) -> pl.DataFrame:
    times = [to_local(column, zone).alias(column.name) for column in reading.rows.select(pl.col(pl.Datetime))]
    return reading.rows.with_columns(*times, vehicle_id=reading.vehicle_ids.gather(reading.rows["vehicle"]))


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime):
        return f"{cell:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    if isinstance(cell, float):
        return f"{cell:.2f}".rstrip("0").rstrip(".")
    return "" if cell is None else str(cell).lower() if isinstance(cell, bool) else str(cell)


def _findings(readings: list[Reading]) -> list[str]:
    found = pl.concat([reading.findings.select("line", "code", "action", "detail") for reading in readings])
    kinds = found.group_by("code", "action", maintain_order=True).agg(pl.len(), pl.first("line"), pl.first("detail"))
    return [
        Text("{counted} {detail}", counted=_counted(action, count, str(line)), detail=detail)
        for _, action, count, line, detail in kinds.rows()
    ]


def _counted(action: str, count: int, line: str) -> Text:
    if action in ("rejected", "ignored"):
        return Text("Rows set aside: {count}, the first at line {line}.", count=count, line=line)
    return Text("Rows used with a remark: {count}, the first at line {line}.", count=count, line=line)


def _categories(bindings: list[Binding]) -> list[Category]:
    """Each column that filters the rows or feeds a choice, with its values over all the sheets."""
    counts: dict[tuple[str, str | None], Counter[str]] = {}
    for binding in bindings:
        fed = {places[0]: name for name, places in binding.columns.items() if name in CHOICES and len(places) == 1}
        places = {place: fed.get(place) for place in (*binding.where, *binding.unless, *fed)}
        for chunk in binding.grid.chunks(binding.line, len(binding.header)) if places else ():
            for place, name in places.items():
                counted = counts.setdefault((binding.header[place], name), Counter())
                counted.update(dict(chunk[f"c{place}"].fill_null("").value_counts().rows()))
    return [
        Category(title, name, CHOICES.get(name or "", ()), _values(counted, title, name, bindings[0]))
        for (title, name), counted in counts.items()
        if len(counted) <= MOST_CATEGORIES
    ]


def _values(counted: Counter[str], title: str, name: str | None, binding: Binding) -> list[Value]:
    place = binding.header.index(title) if title in binding.header else -1
    kept, left_out = binding.where.get(place), binding.unless.get(place, [])
    renames = {fold(old): new for old, new in binding.source.values.get(name or "", {}).items()}
    values = []
    for text, n_rows in sorted(counted.items(), key=lambda item: (-item[1], item[0])):
        is_kept = (kept is None or fold(text) in map(fold, kept)) and fold(text) not in map(fold, left_out)
        meaning = renames.get(fold(text), fold(text))
        values.append(Value(text, n_rows, is_kept, meaning if meaning in CHOICES.get(name or "", ()) else None))
    return values
