"""results.xlsx: the CSV tables, with numbers as numbers, dates as dates, and text that is never a formula.

XlsxWriter makes the workbook, with its styles, headers and filters. The data rows are then put in a column at a time:
cell by cell, they took longer than all the estimates of a large fleet.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from datetime import date, datetime

import polars as pl
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from estimators.results import Results, RunFacts

SHEET_ROWS, CELL_CHARACTERS, ROWS_AT_ONCE = 1_048_575, 32_767, 100_000
# Before this day Excel's calendar is wrong, so an earlier date stays text.
FIRST_DAY, EXCEL_1970 = date(1900, 3, 1), 25_569
WIDE = {"metric": 28, "method": 30, "note": 60, "detail": 80, "file": 28, "code": 24, "sha256": 66, "unit": 14}
NOT_IN_XML = [chr(code) for code in (*range(9), *range(11, 32), 0xFFFE, 0xFFFF)]
ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {letter: f"_x{ord(letter):04X}_" for letter in NOT_IN_XML}


def workbook_bytes(tables: Mapping[str, pl.DataFrame], results: Results, facts: RunFacts) -> bytes:
    sheets = {
        name if part == 1 else f"{name} {part}": frame.slice(start, SHEET_ROWS)
        for name, frame in {**tables, **_provenance(results)}.items()
        for part, start in enumerate(range(0, max(len(frame), 1), SHEET_ROWS), 1)
    }
    parts = {f"xl/worksheets/sheet{number}.xml": frame for number, frame in enumerate(sheets.values(), 1)}
    content, (empty, date_style) = io.BytesIO(), _with_headers_only(sheets, facts.title)
    with zipfile.ZipFile(empty) as source, zipfile.ZipFile(content, "w") as book:
        for part in source.infolist():
            xml = source.read(part)
            if (frame := parts.get(part.filename)) is not None:
                size = f'<dimension ref="A1:{xl_col_to_name(frame.width - 1)}{len(frame) + 1}"/>'.encode()
                head, closing, rest = re.sub(rb"<dimension [^>]*>", size, xml).partition(b"</sheetData>")
                xml = b"".join([head, *_rows(frame, date_style), closing, rest])
            book.writestr(part, xml, zipfile.ZIP_DEFLATED, compresslevel=1)
    return content.getvalue()


def _provenance(results: Results) -> dict[str, pl.DataFrame]:
    if not results.logs:
        return {}
    first, last = results.period or (None, None)
    period = {"from": [first], "to": [last], "usage_unit": [results.unit], "confidence": [results.confidence]}
    return {"files": results.files.drop("load_id", "notes"), "period": pl.DataFrame(period)}


def _with_headers_only(sheets: Mapping[str, pl.DataFrame], title: str) -> tuple[io.BytesIO, int]:
    """The workbook, and the number of its style for dates."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        # A fixed date keeps the bytes the same for the same data.
        book.set_properties({"title": title, "created": datetime(2000, 1, 1)})
        header, day = book.add_format({"bold": True, "bottom": 1}), book.add_format({"num_format": "yyyy-mm-dd"})
        for name, frame in sheets.items():
            sheet = book.add_worksheet(name)
            for place, column in enumerate(frame):
                # XlsxWriter would take a text that starts so for the XML of a rich string.
                sheet.write_string(0, place, re.sub("^<r>", " <r>", column.name), header)
                sheet.set_column(place, place, WIDE.get(column.name, 13), day if column.dtype == pl.Date else None)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(frame), frame.width - 1)
    return content, day.xf_index or 0


def _rows(frame: pl.DataFrame, date_style: int) -> Iterator[bytes]:
    row = pl.nth(frame.width)
    cells = [
        pl.concat_str(pl.lit(f'<c r="{xl_col_to_name(place)}'), row, _cell(pl.nth(place), kind, date_style))
        for place, kind in enumerate(frame.dtypes)
    ]
    whole = pl.concat_str(pl.lit('<row r="'), row, pl.lit('">'), *cells, pl.lit("</row>"), ignore_nulls=True)
    numbered = frame.with_columns(pl.int_range(2, len(frame) + 2).cast(pl.String).alias(" row"))
    for rows in numbered.iter_slices(ROWS_AT_ONCE):
        yield rows.select(whole.str.join()).item().encode()


def _cell(value: pl.Expr, kind: pl.DataType, date_style: int) -> pl.Expr:
    """A cell's XML from the end of its address; null for an empty one."""
    if kind.is_numeric():
        return pl.format('"><v>{}</v></c>', value)
    if kind == pl.Boolean:
        return pl.format('" t="b"><v>{}</v></c>', value.cast(pl.Int8))
    text = value.cast(pl.String).str.head(CELL_CHARACTERS).str.replace_all(r"_(x[0-9A-Fa-f]{4})", "_x005F_${1}")
    text = pl.format('" t="inlineStr"><is><t xml:space="preserve">{}</t></is></c>', text.str.replace_many(ESCAPES))
    if kind != pl.Date:
        return text
    serial = pl.format(f'" s="{date_style}"><v>{{}}</v></c>', value.cast(pl.Int32) + EXCEL_1970)
    return pl.when(value >= FIRST_DAY).then(serial).otherwise(text)
