"""results.xlsx: the CSV tables, with numbers as numbers, dates as dates, and text that is never a formula."""

import io
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

import polars as pl
import xlsxwriter

from reports.results import Results, RunFacts

SHEET_ROWS = 1_048_575
FIRST_EXCEL_YEAR = 1900
WIDE = {"metric": 28, "method": 30, "note": 60, "detail": 80, "file": 28, "code": 24, "sha256": 66, "unit": 14}


def workbook_bytes(tables: Mapping[str, pl.DataFrame], results: Results, facts: RunFacts) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        # A fixed date keeps the bytes the same for the same data.
        book.set_properties({"title": facts.title, "created": datetime(2000, 1, 1)})
        formats = {
            "header": book.add_format({"bold": True, "bottom": 1}),
            "date": book.add_format({"num_format": "yyyy-mm-dd"}),
            "time": book.add_format({"num_format": "yyyy-mm-dd hh:mm"}),
        }
        for name, frame in {**tables, **_provenance(results)}.items():
            for part, start in enumerate(range(0, max(len(frame), 1), SHEET_ROWS), 1):
                sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
                _fill(sheet, frame.slice(start, SHEET_ROWS), formats)
    return content.getvalue()


def _provenance(results: Results) -> dict[str, pl.DataFrame]:
    if not results.logs:
        return {}
    first, last = results.period or (None, None)
    period = {"from": [first], "to": [last], "usage_unit": [results.unit], "confidence": [results.confidence]}
    return {"files": results.files.drop("load_id", "notes"), "period": pl.DataFrame(period)}


def _fill(sheet: Any, frame: pl.DataFrame, formats: Mapping[str, Any]) -> None:
    for place, column in enumerate(frame):
        sheet.write_string(0, place, column.name, formats["header"])
        sheet.set_column(place, place, WIDE.get(column.name, 17 if column.dtype.is_temporal() else 13))
        write = _writer(sheet, column.dtype, formats)
        for row, value in enumerate(column.to_list(), 1):
            if value is not None:
                write(row, place, value)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), frame.width - 1)


def _writer(sheet: Any, kind: pl.DataType, formats: Mapping[str, Any]) -> Any:
    def write_date(row: int, place: int, value: date) -> None:
        if value.year < FIRST_EXCEL_YEAR:
            sheet.write_string(row, place, value.isoformat())
        else:
            sheet.write_datetime(row, place, value, formats["date" if kind == pl.Date else "time"])

    def write_text(row: int, place: int, value: str) -> None:
        # XlsxWriter would pass text of this shape through as the XML of a rich string.
        if value.startswith("<r>") and value.endswith("</r>"):
            sheet.write_rich_string(row, place, value[0], value[1], value[2:])
        else:
            sheet.write_string(row, place, value)

    if kind.is_numeric():
        return sheet.write_number
    return sheet.write_boolean if kind == pl.Boolean else write_date if kind.is_temporal() else write_text
