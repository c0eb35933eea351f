"""However one failure log is saved, it must give the same rows."""

import csv
import gzip
import io
from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import polars as pl
import pytest
import xlwt

from pipelines.definitions.errors import InputError
from pipelines.definitions.sources import Source
from pipelines.ingest import limits
from pipelines.ingest.context import Context
from pipelines.ingest.reader import read_export

HEADER = ["vehicle_id", "failed_at", "odometer", "repair_hours", "cause", "description"]
ROWS = [
    ["007", datetime(2024, 1, 2, 8, 30), 123456.5, 1.5, "technical", "Не працює двигун, заміна паливного насоса"],
    ["7", datetime(2024, 3, 25, 17, 5), 980.25, 26.25, "operational", "Пошкоджено двері; ремонт кузова"],
    ["12-03-15", datetime(2024, 11, 14, 0, 45), 1234567.0, 0.5, "planned", 'Огляд "після" зими'],
]


def read(tmp_path, content, zone="UTC", **source):
    (path := tmp_path / "export").write_bytes(content)
    sources = [Source(**{"log": "failures", "files": "*"} | source)] if source else []
    return read_export(path, sources, Context(zone, "km", datetime(2025, 1, 1)))[0]


def rows_of(reading):
    named = reading.rows.with_columns(vehicle_id=reading.vehicle_ids.gather(reading.rows["vehicle"]))
    return [list(row) for row in named.select(HEADER).rows()]


def as_text(date="%Y-%m-%d %H:%M", number=str, hours=None, word=str, delimiter=",", end="\n", above=(), below=()):
    stamp = date if callable(date) else lambda time: time.strftime(date)
    rows = [[v, stamp(t), number(o), (hours or number)(h), word(c), d] for v, t, o, h, c, d in ROWS]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end).writerows([*above, map(word, HEADER), *rows, *below])
    return text.getvalue()


def excel_serial(time):
    return str((time - datetime(1899, 12, 30)) / timedelta(days=1))


def european(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "semicolons": {"delimiter": ";"},
    "tabs": {"delimiter": "\t"},
    "windows line ends": {"end": "\r\n"},
    "old mac line ends": {"end": "\r"},
    "titles, blanks and totals": {
        "above": [["Workshop report"], [], ["Printed", "2025-01-01"]],
        "below": [[], ["Total", "", "", "28.25"]],
    },
    "letter case and spaces": {"word": lambda word: f" {word.upper()}  "},
    "decimal commas": {"number": european, "delimiter": ";"},
    "thousands commas": {"number": "{:,}".format},
    "thousands spaces": {"number": lambda value: f"{value:,}".replace(",", "\xa0").replace(".", ","), "delimiter": ";"},
    "clock durations": {"hours": lambda hours: f"{int(hours)}:{round(hours % 1 * 60):02}"},
    "day first": {"date": "%d/%m/%Y %H:%M"},
    "month first, am and pm": {"date": "%m/%d/%Y %I:%M:%S %p"},
    "dotted, two-digit year": {"date": "%d.%m.%y %H:%M"},
    "month names": {"date": "%d-%b-%Y %H:%M"},
    "month names first": {"date": "%B %d, %Y %I:%M %p"},
    "yyyymmdd": {"date": "%Y%m%d %H:%M"},
    "excel serials": {"date": excel_serial},
    "zulu": {"date": "%Y-%m-%dT%H:%M:%S.000Z"},
    "offset": {"date": lambda time: (time + timedelta(hours=2)).isoformat() + "+02:00"},
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_text(tmp_path, form):
    assert rows_of(read(tmp_path, as_text(**FORMS[form]).encode())) == ROWS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings(tmp_path, encoding, pack):
    assert rows_of(read(tmp_path, pack(as_text().encode(encoding)))) == ROWS


def test_a_western_code_page(tmp_path):
    reading = read(tmp_path, "vehicle_id,failed_at,description\n1,2024-01-01,Kühler undicht\n".encode("cp1252"))
    assert reading.rows["description"].item() == "Kühler undicht"


def test_a_stray_nul_or_a_no_break_space_makes_no_other_vehicle(tmp_path):
    reading = read(
        tmp_path, "vehicle_id,failed_at\nBus 1,2024-01-01\nBus\xa01,2024-01-02\nBus 1\0,2024-01-03\n".encode()
    )
    assert (reading.vehicle_ids.to_list(), len(reading.rows)) == (["Bus 1"], 3)


def write_xls(path):
    book = xlwt.Workbook()
    sheet, as_time = book.add_sheet("Orders"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for line, row in enumerate([HEADER, *ROWS]):
        for place, cell in enumerate(row):
            sheet.write(line, place, cell, as_time if isinstance(cell, datetime) else xlwt.Style.default_style)
    book.save(path)


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "xls", "parquet"])
def test_typed_formats(tmp_path, suffix):
    path, frame = tmp_path / f"orders.{suffix}", pd.DataFrame(ROWS, columns=HEADER)
    writers = {"xls": write_xls, "parquet": frame.to_parquet}
    writers.get(suffix, lambda path: frame.to_excel(path, index=False))(path)
    assert rows_of(read(tmp_path, path.read_bytes())) == ROWS


def test_a_workbook_with_a_cover_sheet_a_title_and_mixed_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Monthly report"])
    sheet = book.create_sheet("Orders")
    mixed = [[7, "25.03.2024 17:05", "980,25", timedelta(hours=26.25), *ROWS[1][4:]]]
    for row in (["Orders of the year"], [], HEADER, ROWS[0], *mixed, ROWS[2]):
        sheet.append(row)
    book.save(content := io.BytesIO())
    reading = read(tmp_path, content.getvalue())
    assert rows_of(reading) == ROWS
    assert reading.rows["line"].to_list() == [4, 5, 6]


def test_lines_are_the_files_own_after_a_quoted_line_break(tmp_path):
    reading = read(
        tmp_path, b'vehicle_id,failed_at,description\n1,2024-01-01,"two\nlines"\n\n2,2024-01-02,x\n3,soon,y\n'
    )
    assert reading.rows.select("line", "description").rows() == [(2, "two\nlines"), (5, "x")]
    assert reading.findings.select("code", "line").rows() == [("bad_value", 6)]


def test_the_date_order_comes_from_the_whole_column(tmp_path):
    rows = [f"{number},03/04/2024\n" for number in range(30_000)]
    reading = read(tmp_path, "".join(["vehicle_id,failed_at\n", *rows, "last,03/14/2024\n"]).encode())
    assert reading.rows["failed_at"][0] == datetime(2024, 3, 4)


@pytest.mark.parametrize(
    ("text", "key", "setting", "column", "value"),
    [
        ("vehicle_id,failed_at\n1,03/04/2024\n", "date_order", "mdy", "failed_at", datetime(2024, 3, 4)),
        ("vehicle_id;failed_at;odometer\n1;2024-01-01;1.234\n", "decimal", ",", "odometer", 1234),
    ],
)
def test_an_ambiguous_file_is_refused_until_its_key_is_set(tmp_path, text, key, setting, column, value):
    with pytest.raises(InputError, match=f"line 2.*Set {key}"):
        read(tmp_path, text.encode())
    assert read(tmp_path, text.encode(), **{key: setting}).rows[column].item() == value


def test_durations_are_elapsed_time_across_a_clock_change(tmp_path):
    text = b"vehicle_id,failed_at,restored_at\n1,2024-03-31 00:00,2024-03-31 06:00\n"
    rows = read(tmp_path, text, "Europe/Kyiv").rows
    assert rows.select(pl.col("restored_at") - pl.col("failed_at")).item() == timedelta(hours=5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"%PDF-1.7 ...", "not text"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (gzip.compress(as_text().encode())[:-20], "cut short"),
        (b"Bus,When\n1,2024-01-01\n", "fleetrel init"),
        (b"vehicle_id,read_at,odo\n1,2024-01-01,5\n", 'no column "odometer"'),
        (b"vehicle_id,failed_at\n1,x\n2,y\n3,2024-01-01\n", "max_rejected_share"),
        (b"vehicle_id,failed_at" + b",c" * limits.COLUMNS + b"\n", "more columns than the limit"),
        (b"vehicle_id,failed_at,description\n1,2024-01-01," + b"x" * (limits.CELL_CHARACTERS + 1), "line 2 has a cell"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_their_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_the_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_TEXT_BYTES", 100)
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 100)
    pd.DataFrame(ROWS, columns=HEADER).to_excel(workbook := io.BytesIO(), index=False)
    for content in (gzip.compress(as_text().encode()), workbook.getvalue()):
        with pytest.raises(InputError, match="unpacked size is over the limit"):
            read(tmp_path, content)


@pytest.mark.parametrize(
    ("page", "text"),
    [("gbk", "刹车片磨损"), ("cp950", "煞車片磨損"), ("cp932", "ブレーキ故障"), ("cp949", "브레이크 고장")],
)
def test_an_east_asian_code_page_is_named_and_not_read_as_cyrillic(tmp_path, page, text):
    content = f"vehicle_id,failed_at,description\n7,2025-01-01,{text}\n".encode(page)
    with pytest.raises(InputError, match=f'East Asian.*"{page}"'):
        read(tmp_path, content)
    assert read(tmp_path, content, encoding=page).rows["description"].to_list() == [text]


def test_cyrillic_capitals_that_would_also_be_chinese_are_cyrillic(tmp_path):
    content = "vehicle_id,failed_at,description\n7,2025-01-01,РЕМОНТ\n".encode("cp1251")
    assert read(tmp_path, content).rows["description"].to_list() == ["РЕМОНТ"]
