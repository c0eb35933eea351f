"""results.xlsx: the CSV tables, with numbers as numbers, dates as dates, and text that is never a formula."""

import io
from collections.abc import Mapping
from datetime import date, datetime

import polars as pl
import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from estimators.results import Results, RunFacts

SHEET_ROWS = 1_048_575
# Excel counts a cell's length in UTF-16 units, so an emoji counts twice.
CELL_UNITS = 32_767
# Before this day Excel's calendar is wrong, so an earlier date stays text.
FIRST_DAY = date(1900, 3, 1)
# Cells are slow to write, so the two tables that can grow without bound are cut. Their CSV files are whole.
CURVE_POINTS = 50
FINDINGS_OF_A_KIND = 1000
WIDE = {"metric": 28, "method": 30, "note": 60, "detail": 80, "file": 28, "code": 24, "sha256": 66, "unit": 14}
WIDE |= {"doubt": 24, "fix": 80, "reason": 80, "action": 16}
USUAL_WIDTH = 13


def workbook_bytes(tables: Mapping[str, pl.DataFrame], results: Results, facts: RunFacts) -> bytes:
    """A sheet for each table. Where there are doubts, theirs comes first, and doubted estimates are shaded."""
    shown = {name: _shortened(name, table) for name, table in tables.items()}
    cuts = [(name, len(shown[name]), len(table)) for name, table in tables.items() if len(shown[name]) < len(table)]
    if results.doubts and "doubts" in shown:
        shown = {"doubts": shown["doubts"]} | shown
    shown |= _provenance(results)
    if cuts:
        rows = [(name, kept, whole, f"{name}.csv") for name, kept, whole in cuts]
        shown["shortened"] = pl.DataFrame(rows, ["sheet", "rows_here", "rows_in_all", "whole_in"], orient="row")

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        # A fixed date keeps the bytes the same for the same data.
        book.set_properties({"title": facts.title, "created": datetime(2000, 1, 1)})
        styles = {
            "header": book.add_format({"bold": True, "bottom": 1}),
            "day": book.add_format({"num_format": "yyyy-mm-dd"}),
            "doubted": book.add_format({"bg_color": "#FDEBC8"}),
        }
        for name, table in shown.items():
            for part, start in enumerate(range(0, max(len(table), 1), SHEET_ROWS), 1):
                sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
                _fill(sheet, table.slice(start, SHEET_ROWS), styles)
                if name == "estimates":
                    for row in table.slice(start, SHEET_ROWS)["doubt"].is_not_null().arg_true():
                        sheet.set_row(row + 1, cell_format=styles["doubted"])
    return content.getvalue()


def _shortened(name: str, table: pl.DataFrame) -> pl.DataFrame:
    place = pl.int_range(pl.len())
    if name == "curves":
        every = (pl.len() - 1) // CURVE_POINTS + 1
        return table.filter(((place % every == 0) | (place == pl.len() - 1)).over("curve", "group_by", "group"))
    if name == "findings":
        return table.filter(place.over("code") < FINDINGS_OF_A_KIND)
    return table


def _provenance(results: Results) -> dict[str, pl.DataFrame]:
    if not results.logs:
        return {}
    first, last = results.period or (None, None)
    period = {"from": [first], "to": [last], "usage_unit": [results.unit], "confidence": [results.confidence]}
    return {"files": results.files.drop("load_id", "notes"), "period": pl.DataFrame(period)}


def _fill(sheet: Worksheet, table: pl.DataFrame, styles: Mapping[str, Format]) -> None:
    for place, column in enumerate(table):
        _write_text(sheet, 0, place, column.name, styles["header"])
        sheet.set_column(place, place, WIDE.get(column.name, USUAL_WIDTH))
        cells = ((row, value) for row, value in enumerate(column.to_list(), 1) if value is not None)
        if column.dtype.is_numeric():
            for row, number in cells:
                sheet.write_number(row, place, number)
        elif column.dtype == pl.Boolean:
            for row, flag in cells:
                sheet.write_boolean(row, place, flag)
        else:
            for row, value in cells:
                if isinstance(value, date) and column.dtype == pl.Date and value >= FIRST_DAY:
                    sheet.write_datetime(row, place, value, styles["day"])
                else:
                    _write_text(sheet, row, place, str(value))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), table.width - 1)


def _write_text(sheet: Worksheet, row: int, column: int, text: str, style: Format | None = None) -> None:
    if len(text) > CELL_UNITS // 2:
        text = text.encode("utf-16-le")[: 2 * CELL_UNITS].decode("utf-16-le", errors="ignore")
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for XML. Written in pieces, it is escaped like any other text.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *([style] if style else []))
    else:
        sheet.write_string(row, column, text, style)
