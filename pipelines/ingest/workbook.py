"""Excel and OpenDocument sheets, with each cell written as the text that means exactly its value."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.definitions.errors import InputError, suggest
from pipelines.definitions.logs import plain_name
from pipelines.ingest import limits
from pipelines.ingest.grid import HEAD_ROWS, Grid, Row, frame_of

DAMAGED = "it cannot be opened as a workbook: it is damaged, cut short or has a password. Save it again as .xlsx."
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def number_text(value: float) -> str:
    """A stored number is not ambiguous, so 1.234 gets a fourth decimal that says so."""
    if value.is_integer():
        return str(int(value))
    text = repr(value)
    return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return number_text(cell)
    if isinstance(cell, datetime):
        return (
            cell.replace(microsecond=0) + timedelta(seconds=cell.microsecond >= 500_000 and cell.year < 9999)
        ).isoformat(" ")
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    if isinstance(cell, timedelta):
        seconds = round(abs(cell.total_seconds()))
        return f"{'-' * (cell < timedelta())}{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(cell)


def _check_size(path: Path) -> None:
    """The reader holds a sheet as a full rectangle, so one cell in a far corner could exhaust the memory."""
    with zipfile.ZipFile(path) as book:
        if sum(part.file_size for part in book.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
            raise limits.too_large("its unpacked size", limits.UNPACKED_WORKBOOK_BYTES)
        for name in book.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                cells = re.findall(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>', book.read(name))
                letters = max({column for column, _ in cells}, key=lambda column: (len(column), column), default=b"")
                width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
                if width > limits.COLUMNS:
                    raise limits.too_many_columns()
                if cells and width * int(cells[-1][1]) > limits.WORKBOOK_CELLS:
                    raise InputError(
                        f"a sheet spans over the limit of {limits.WORKBOOK_CELLS:,} cells. Export it as CSV."
                    )


def sheet_grids(path: Path, wanted: str | None) -> list[Grid]:
    """The named sheet, or all that are visible."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if zipfile.is_zipfile(path):
            _check_size(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            names = [name for name in book.sheet_names if plain_name(name) == plain_name(wanted)]
            if not names:
                raise InputError(f'it has no sheet "{wanted}". {suggest(wanted, book.sheet_names)}')
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OverflowError):
        raise InputError(DAMAGED) from None
    grids = []
    for name, cells in sheets.items():
        if cells and len(cells[0]) > limits.COLUMNS:
            raise limits.too_many_columns()
        rows = [(line, texts) for line, row in enumerate(cells, 1) if any(texts := [_text(cell) for cell in row])]
        if rows:
            grids.append(Grid(rows[:HEAD_ROWS], partial(_chunks, rows), name))
    if not grids:
        raise InputError("it is empty. Export it again; a log with no records still needs its header.")
    return grids


def _chunks(rows: Sequence[Row], header_line: int, width: int) -> Iterator[pl.DataFrame]:
    yield frame_of([row for row in rows if row[0] > header_line], width, spill=False)
