"""Cells that a workbook holds no value for, its calendar, and files that expand beyond reason."""

import io
import struct
import zipfile
from datetime import datetime

import polars as pl
import pytest
import xlsxwriter
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from pipelines.definitions.errors import InputError
from pipelines.ingest import limits
from tests.ingest.saving import found, read, rows, workbook

LOG = [["vehicle_id", "failed_at", "cost"], ["A", "2025-01-01", 5]]


def ods(**sheets):
    """Each sheet is the XML of its rows."""
    tables = "".join(f'<table:table table:name="{name}">{xml}</table:table>' for name, xml in sheets.items())
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w") as package:
        package.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        package.writestr("META-INF/manifest.xml", "<manifest/>")
        body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
        package.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    return content.getvalue()


def ods_cell(text, attributes=""):
    return f'<table:table-cell office:value-type="string" {attributes}><text:p>{text}</text:p></table:table-cell>'


def ods_row(*cells, repeats=1):
    written = "".join(cell if cell.startswith("<") else ods_cell(cell) for cell in cells)
    return f'<table:table-row table:number-rows-repeated="{repeats}">{written}</table:table-row>'


ODS_LOG = ods_row("vehicle_id", "failed_at", "cost") + ods_row("A", "2025-01-01", "5")
ODS_STRAY = ods_row("<table:table-cell/>", repeats=999_997) + ods_row(
    '<table:table-cell table:number-columns-repeated="499"/>', "x"
)


def test_error_cells_and_formulas_without_a_value(tmp_path):
    table = [
        *LOG,
        ["B", "2025-01-01", "#N/A"],
        ["#REF!", "2025-01-01", 1],
        ["C", "2025-01-01", "=2*2"],
        [None, None, "=1"],
    ]
    reading = read(tmp_path, workbook(Log=table))
    assert rows(reading, "cost") == [("A", 5), ("B", None), ("C", None)]
    assert found(reading) == [("bad_value", 3), ("bad_value", 4), ("bad_value", 5)]
    assert all(
        word in detail for word, detail in zip(["#N/A", "#REF!", "formula"], reading.findings["detail"], strict=True)
    )
    assert "no stored value" in reading.notes[0]


@pytest.mark.parametrize(("stored", "cost"), [(0, None), (4, 4)])
def test_a_zero_that_awaits_calculation_is_no_value(tmp_path, stored, cost):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, LOG[0])
        sheet.write_row(1, 0, LOG[1][:2])
        sheet.write_formula(1, 2, "=2*2", value=stored)
    assert rows(read(tmp_path, content.getvalue()), "cost") == [("A", cost)]


def test_merges_and_formulas_in_opendocument(tmp_path):
    merged = ods_row(
        ods_cell("B", 'table:number-rows-spanned="2"'), "2025-01-02", '<table:table-cell table:formula="of:=1"/>'
    )
    reading = read(tmp_path, ods(Log=ODS_LOG + merged + ods_row("<table:covered-table-cell/>", "2025-01-03", "7")))
    assert (rows(reading, "cost"), found(reading)) == ([("A", 5), ("B", None), ("B", 7)], [("bad_value", 3)])


def test_a_workbook_that_counts_from_1904(tmp_path):
    table = [["vehicle_id", "failed_at"], ["A", 43850], ["B", datetime(2024, 1, 21)]]
    content = workbook(change=lambda book: setattr(book, "epoch", CALENDAR_MAC_1904), Log=table)
    assert rows(read(tmp_path, content), "failed_at") == [("A", "2024-01-21"), ("B", "2024-01-21")]


def test_a_table_away_from_the_corner_keeps_its_lines(tmp_path):
    reading = read(
        tmp_path, workbook(["C4:C5"], Log=[[], [], *([None, None, *row] for row in [*LOG, [None, "2025-01-02"]])])
    )
    assert rows(reading, "line") == [("A", 4), ("A", 5)]


def test_a_stray_cell_is_named_before_the_sheet_is_read(tmp_path):
    xlsx = workbook(change=lambda book: book["Log"].cell(1_000_000, 40, "x"), Log=LOG)
    for content, cell in [(xlsx, "AN1000000"), (ods(Log=ODS_LOG + ODS_STRAY), "SF1000000")]:
        with pytest.raises(InputError, match=f"its cell {cell} lies far from the rest"):
            read(tmp_path, content)


def test_a_sheet_that_is_not_read_refuses_nothing(tmp_path):
    def hide(book):
        book["Old"].cell(1_000_000, 16_000, "x")
        book["Old"].sheet_state = "hidden"

    assert rows(read(tmp_path, workbook(change=hide, Log=LOG, Old=[]))) == [("A",)]
    assert rows(read(tmp_path, ods(Old=ODS_STRAY, Log=ODS_LOG), log="failures", sheet="Log")) == [("A",)]


@pytest.mark.parametrize(("count", "description"), [(500_000, "x"), (200, "x" * 40_000)], ids=["rows", "text"])
def test_parquet_that_expands_as_no_log_does(tmp_path, monkeypatch, count, description):
    monkeypatch.setattr(limits, "FREELY_PACKED_BYTES", 2**20)
    cells = {"vehicle_id": "A", "failed_at": "2025-01-01", "description": description}
    table = pl.select(pl.repeat(cell, count).alias(name) for name, cell in cells.items())
    table.write_parquet(content := io.BytesIO(), statistics=False)
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read(tmp_path, content.getvalue())


def test_a_package_whose_parts_are_named_in_other_letters(tmp_path):
    usual = zipfile.ZipFile(io.BytesIO(workbook(Log=LOG)))
    with zipfile.ZipFile(content := io.BytesIO(), "w") as package:
        for name in usual.namelist():
            package.writestr(name.replace("sheet1", "Sheet1").replace("shared", "Shared"), usual.read(name))
    assert rows(read(tmp_path, content.getvalue()), "cost") == [("A", 5)]


# The serial 44196 is 1 January 2025 in a workbook that counts from 1904. The error 7 is #DIV/0!.
def xls_of_1904():
    book = xlwt.Workbook()
    book.dates_1904 = 1
    book.add_sheet("Notes").write(0, 0, "Kept by the workshop")
    sheet = book.add_sheet("Log")
    for place, (title, cell) in enumerate(zip(LOG[0][:2], ["A", 44196], strict=True)):
        sheet.write(0, place, title)
        sheet.write(1, place, cell)
    sheet.write(0, 2, "cost")
    sheet.row(1).set_cell_error(2, 7)
    book.save(content := io.BytesIO())
    return content.getvalue()


def xlsb_of_1904():
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def row(number, *cells):
        written = (record(kind, struct.pack("<II", place, 0) + value) for place, (kind, value) in enumerate(cells))
        return record(0, struct.pack("<I13x", number)) + b"".join(written)

    book = record(153, struct.pack("<I8x", 1)) + record(156, bytes(8) + wide("r1") + wide("Log")) + record(144)
    cells = row(0, *((6, wide(title)) for title in LOG[0]))
    cells += row(1, (6, wide("A")), (5, struct.pack("<d", 44196)), (3, b"\x07"))
    sheet = record(129) + record(148, struct.pack("<4I", 0, 1, 0, 2)) + record(145) + cells + record(146)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as package:
        package.writestr("xl/workbook.bin", book + record(132))
        link = '<Relationship Id="r1" Target="worksheets/sheet1.bin"/>'
        package.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{link}</Relationships>")
        package.writestr("xl/worksheets/sheet1.bin", sheet)
    return content.getvalue()


@pytest.mark.parametrize("saved", [xls_of_1904, xlsb_of_1904])
def test_binary_workbooks_have_error_cells_and_a_calendar_too(tmp_path, saved):
    reading, as_released = (read(tmp_path, saved(), workspace_format=number) for number in (2, 1))
    assert (rows(reading, "failed_at"), found(reading)) == ([("A", "2025-01-01")], [("bad_value", 2)])
    assert "#DIV/0!" in reading.findings["detail"][0]
    assert (rows(as_released, "failed_at"), found(as_released)) == ([("A", "2020-12-31")], [])
