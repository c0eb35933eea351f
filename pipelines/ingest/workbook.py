"""Excel and OpenDocument sheets, with each cell written as the text that means exactly its value."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

import polars as pl
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from pipelines.definitions.errors import InputError, suggest
from pipelines.definitions.logs import plain_name
from pipelines.definitions.sources import fits_pattern
from pipelines.ingest import limits
from pipelines.ingest.binary_books import Xls, Xlsb
from pipelines.ingest.grid import EMPTY_FILE, HEAD_ROWS, Grid, Row, frame_of
from pipelines.ingest.packages import Merge, Ods, Survey, Xlsx, cell_name, check_unpacked_size, part_names
from pipelines.ingest.periods import period_named

DAMAGED = "it cannot be opened as a workbook: it is damaged, cut short or has a password. Save it again as .xlsx."
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OverflowError, ParseError, ExpatError, LookupError)
_MAIN_PARTS: dict[str, type[Xlsx | Xlsb | Ods]] = {"xl/workbook.xml": Xlsx, "xl/workbook.bin": Xlsb, "content.xml": Ods}
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
# The cells of a sheet that have text, by line.
Cells = dict[int, list[str]]


def sheet_grids(path: Path, wanted: str | None, values_only: bool = False) -> list[Grid]:
    """The sheets that `wanted` names, or all that are visible.

    With `values_only`, merged cells, error cells and uncalculated formulas are left empty, as in format 1.
    """
    try:
        grids = [grid for grid in _grids(path, wanted, values_only) if grid.head]
    except InputError:
        raise
    except (*_DAMAGE, ValueError, struct.error):
        raise InputError(DAMAGED) from None
    if not grids:
        raise InputError(EMPTY_FILE)
    return grids


def _grids(path: Path, wanted: str | None, values_only: bool) -> Iterator[Grid]:
    content = io.BytesIO(path.read_bytes())
    package = zipfile.ZipFile(io.BytesIO(content.getvalue())) if content.getvalue().startswith(b"PK") else None
    inside: Xls | Xlsb | Xlsx | Ods | None = None
    if package:
        parts = part_names(package)
        check_unpacked_size(package, unread={parts[name] for name in parts if name.startswith("xl/worksheets/")})
        inside = next((kind(package) for part, kind in _MAIN_PARTS.items() if part in parts), None)
    book = CalamineWorkbook.from_filelike(inside.without_large_sheets() if isinstance(inside, Ods) else content)
    if not package and not values_only:
        inside = Xls(content.getvalue(), book.sheet_names)
    visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    names = _chosen_sheets(book, visible, wanted)
    if package and isinstance(inside, Xlsx | Xlsb):
        check_unpacked_size(package, unread={part for name, part in inside.parts.items() if name not in names})
    counts_from_1904 = inside is not None and inside.counts_from_1904 and not values_only
    for name in names:
        survey = inside.survey(name) if inside else Survey()
        if survey.is_too_large:
            raise _too_large(name, survey)
        sheet = book.get_sheet_by_name(name)
        cells, copies = _cells_of(sheet), {}
        if not values_only:
            _put_marks(cells, survey)
            merges = sorted(survey.merges or sheet.merged_cell_ranges or [])
            _join_header_rows(cells, merges)
            copies = _fill_merged(cells, merges)
        rows = list(cells.items())
        yield Grid(
            rows[:HEAD_ROWS],
            partial(_chunks, rows),
            name,
            copies=copies,
            counts_from_1904=counts_from_1904,
            visible_sheets=visible,
        )


def _chosen_sheets(book: CalamineWorkbook, visible: list[str], wanted: str | None) -> list[str]:
    """A hidden sheet is read only if it is named in full."""
    if wanted is None:
        return visible
    named = [name for name in book.sheet_names if plain_name(name) == plain_name(wanted)]
    if names := named or [name for name in visible if fits_pattern(name, wanted)]:
        return names
    raise InputError(f'it has no sheet "{wanted}". {suggest(wanted, book.sheet_names)}')


def _too_large(name: str, survey: Survey) -> InputError:
    if survey.written * limits.SPAN_PER_CELL < survey.rows * survey.columns:
        far = survey.rightmost if survey.columns > limits.COLUMNS else survey.lowest
        return InputError(
            f'sheet "{name}": its cell {cell_name(far)} lies far from the rest, which takes the sheet over the limit '
            f"of its span ({survey.rows:,} rows by {survey.columns:,} columns). Delete that cell, or hide the sheet."
        )
    if survey.columns > limits.COLUMNS:
        return limits.too_many_columns()
    return InputError(f'sheet "{name}": it spans over the limit of {limits.WORKBOOK_CELLS:,} cells. Export it as CSV.')


def _cells_of(sheet: CalamineSheet) -> Cells:
    """The rows that hold anything. The library gives every row from the first, but no empty columns on the left."""
    if sheet.start is None or sheet.end is None:
        return {}
    if sheet.end[1] >= limits.COLUMNS:
        raise limits.too_many_columns()
    margin = [""] * sheet.start[1]
    return {
        line: margin + [_text(cell) for cell in row]
        for line, row in enumerate(sheet.iter_rows(), 1)
        if row.count("") < len(row)
    }


def number_text(value: float) -> str:
    """A stored number is not ambiguous, so 1.234 gets a fourth decimal that says so."""
    if value.is_integer():
        return str(int(value))
    text = repr(value)
    return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return number_text(cell)
    if isinstance(cell, datetime):
        rounds_up = cell.microsecond >= 500_000 and cell.year < datetime.max.year
        return (cell.replace(microsecond=0) + timedelta(seconds=rounds_up)).isoformat(" ")
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    if isinstance(cell, timedelta):
        seconds = round(abs(cell.total_seconds()))
        return f"{'-' * (cell < timedelta())}{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(cell)


def _get(cells: Cells, row: int, column: int) -> str:
    texts = cells.get(row + 1, [])
    return texts[column] if column < len(texts) else ""


def _put(cells: Cells, row: int, column: int, text: str) -> None:
    """A row with nothing else in it stays empty: a form's formulas and merges often run on below its last record."""
    if texts := cells.get(row + 1):
        texts += [""] * (column + 1 - len(texts))
        texts[column] = text


def _put_marks(cells: Cells, survey: Survey) -> None:
    for (row, column), mark in survey.marks.items():
        _put(cells, row, column, mark)


def _join_header_rows(cells: Cells, merges: Sequence[Merge]) -> None:
    """In a header of two rows, "Date" merged above "out" and "back" gives "Date out" and "Date back".

    Such a header is known by a cell that is merged over both of its rows, and is the first to be merged downward.
    """
    top, bottom = next(((first[0], last[0]) for first, last in merges if last[0] > first[0]), (0, 0))
    wide = [(first[1], last[1]) for first, last in merges if first[0] == last[0] == top]
    if bottom != top + 1 or top >= HEAD_ROWS:
        return
    for left, right in wide:
        for column in range(left, min(right + 1, limits.COLUMNS)):
            # Days of the month stay bare numbers, unless the cell above names their month.
            if (below := _get(cells, bottom, column)) and (
                not below.isdigit() or period_named(_get(cells, top, left)).month
            ):
                _put(cells, bottom, column, f"{_get(cells, top, left)} {below}".strip())


def _fill_merged(cells: Cells, merges: Sequence[Merge]) -> dict[int, list[int]]:
    """Give a cell that is merged over several rows to each of them. Returns the lines of the copies, by column."""
    copies: dict[int, list[int]] = {}
    last_line = max(cells, default=0)
    for (top, column), (bottom, _) in merges:
        if text := _get(cells, top, column):
            for row in range(top + 1, min(bottom + 1, last_line)):
                _put(cells, row, column, text)
                copies.setdefault(column, []).append(row + 1)
    return copies


def _chunks(rows: Sequence[Row], header_line: int, width: int) -> Iterator[pl.DataFrame]:
    yield frame_of([row for row in rows if row[0] > header_line], width, spill=False)
