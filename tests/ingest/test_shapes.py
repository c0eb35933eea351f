"""Sheets that are laid out for the eye give the rows that a plain table would."""

from datetime import datetime

import pytest

from pipelines.definitions.errors import InputError
from tests.ingest.saving import found, read, read_all, rows, workbook

ACROSS = {"log": "usage", "dates_across": True, "columns": {"vehicle_id": "Bus"}}
TWO_MONTHS = [("A", "2025-01-01", 10), ("A", "2025-02-01", 20), ("B", "2025-02-01", 5)]


@pytest.mark.parametrize(
    ("months", "sheet", "title", "name"),
    [
        (["Jan", "Feb"], "2025", "Mileage", "km.xlsx"),
        (["Січень", "Лютий"], "Лист1", "Пробіг за 2025 рік", "km.xlsx"),
        (["янв.", "февр."], "Лист1", "Напечатано 05.01.2026", "Пробег 2025 (2).xlsx"),
        (["Jan-25", "Feb-25"], "Sheet", "Mileage", "km.xlsx"),
        (["2025-01", "2025-02"], "Sheet", "Mileage", "km.xlsx"),
        (["01/01/2025", "02/01/2025"], "Sheet", "Mileage", "km.xlsx"),
        ([datetime(2025, 1, 1), datetime(2025, 2, 1)], "Sheet", "Mileage", "km.xlsx"),
        ([1, 2], "2025", "Mileage", "km.xlsx"),
    ],
)
def test_months_across(tmp_path, months, sheet, title, name):
    table = [[title], ["Bus", "Year", *months, "Total"], ["A", 2015, 10, 20, 30], ["B", 2019, "-", 5, 5]]
    table.append(["Total", None, 10, 25, 35])
    reading = read(tmp_path, workbook(**{sheet: table}), name=name, **ACROSS)
    assert rows(reading, "started_at", "usage") == TWO_MONTHS
    assert reading.rows.select("line", "sheet_column").rows() == [(3, 3), (3, 4), (4, 4)]
    assert found(reading) == [("not_data", 5)]


def test_months_without_a_year_are_refused_until_it_is_given(tmp_path):
    text = "Bus,Jan,Feb\nA,10,20\nB,,5"
    with pytest.raises(InputError, match="nothing names their year"):
        read(tmp_path, text, name="export_2026-01-05.csv", **ACROSS)
    assert rows(read(tmp_path, text, year=2025, **ACROSS), "started_at", "usage") == TWO_MONTHS
    with pytest.raises(InputError, match="its name says 2026"):
        read(tmp_path, text, name="km 2026.csv", year=2025, **ACROSS)


@pytest.mark.parametrize("text", ["Bus,Year,Dec\nA,2024,1\nA,2025,2", "2024\nBus,Dec\nA,1\n2025\nBus,Dec\nA,2"])
def test_years_in_a_column_or_in_stacked_blocks(tmp_path, text):
    assert rows(read(tmp_path, text, **ACROSS), "started_at", "usage") == [
        ("A", "2024-12-01", 1),
        ("A", "2025-12-01", 2),
    ]


def test_a_year_that_runs_from_december(tmp_path):
    text = "Bus,Dec,Jan\nA,1,2"
    assert rows(read(tmp_path, text, name="2024-25.csv", **ACROSS), "started_at") == [
        ("A", "2024-12-01"),
        ("A", "2025-01-01"),
    ]
    with pytest.raises(InputError, match="runs into a new year"):
        read(tmp_path, text, name="FY 2025.csv", **ACROSS)


def test_days_across_with_a_mark_only_on_days_out_of_service(tmp_path):
    content = workbook(**{"February 2025": [["Bus", 27, 28, 29, 30], ["A", None, "R", None, "x"]]})
    source = ACROSS | {"log": "status", "values": {"status": {"": "up", "R": "repair"}}}
    assert rows(read(tmp_path, content, **source), "changed_at", "status") == [
        ("A", "2025-02-27", "up"),
        ("A", "2025-02-28", "repair"),
    ]


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("vehicle_id,M,usage\nA,Feb-25,1", "M"),
        ("vehicle_id,M,usage\nA,202502,1", "M"),
        ("Пробіг, 2025\nvehicle_id,M,usage\nA,Лютий,1", "M"),
        ("vehicle_id,M,Y,usage\nA,February,2025,1", ["M", "Y"]),
        ("vehicle_id,M,Y,usage\nA,2,2025,1", ["Y", "M"]),
    ],
)
def test_a_month_alone_dates_usage(tmp_path, text, time):
    assert rows(read(tmp_path, text, log="usage", columns={"started_at": time}), "started_at") == [("A", "2025-02-01")]


HEADED = {
    "totals in the heading, and a record without its date": """
        Bus / Waybill,Date,Km
        A,,30
        Waybill 1 of 01.01.2025,01.01.2025,10
        Waybill 3 of 03.01.2025,,7
        Waybill 2 of 01.02.2025,01.02.2025,20
        B,,5
        Waybill 4 of 01.02.2025,01.02.2025,5
        Total,,35""",
    "the heading in the column of dates": """
        Date,Km
        North depot
        A
        2025-01-01,10
        2025-02-31,7
        2025-02-01,20
        Total for A,30
        B
        2025-02-01,5""",
    "the header again under each heading": """
        Report
        A
        Date,Km
        2025-01-01,10
        2025-02-01,20
        ,30
        B
        Date,Km
        2025-02-01,5""",
}


@pytest.mark.parametrize("layout", HEADED)
def test_the_vehicle_in_a_heading_row(tmp_path, layout):
    columns = {"vehicle_id": "(heading)", "started_at": "Date", "usage": "Km"}
    assert rows(read(tmp_path, HEADED[layout], log="usage", columns=columns), "started_at", "usage") == TWO_MONTHS


@pytest.mark.parametrize(
    ("where", "pattern"),
    [("(sheet)", "Bus {}"), ("(title)", "Vehicle: {}, *"), ("(file)", "log_{}"), ("(heading)", "Vehicle: {}, *")],
)
def test_the_vehicle_outside_the_rows(tmp_path, where, pattern):
    content = workbook(**{"Bus 007": [["Faults"], ["Vehicle:", "007, North"], ["failed_at"], ["2025-01-01"]]})
    source = {"log": "failures", "columns": {"vehicle_id": where}, "extract": {"vehicle_id": pattern}}
    assert rows(read(tmp_path, content, name="log_007 (1).xlsx", **source)) == [("007",)]


def test_a_merged_vehicle_is_repeated_and_a_merged_cost_is_not(tmp_path):
    table = [
        ["vehicle_id", "failed_at", "cost"],
        ["A", "2025-01-01", 90],
        [None, "2025-01-02"],
        [None, "2025-01-03", 5],
    ]
    content = workbook(["A2:A4", "C2:C3"], Log=table)
    assert rows(read(tmp_path, content), "cost") == [("A", 90), ("A", 0), ("A", 5)]


def test_a_header_of_two_rows(tmp_path):
    table = [["Bus", "Date"], [None, "out", "back"], ["A", "2025-01-01", "2025-01-02"]]
    columns = {"vehicle_id": "Bus", "failed_at": "Date out", "restored_at": "Date back"}
    reading = read(tmp_path, workbook(["A1:A2", "B1:C1"], Log=table), log="failures", columns=columns)
    assert rows(reading, "restored_at") == [("A", "2025-01-02")]


def test_blanks_are_filled_down_past_subtotals(tmp_path):
    text = "vehicle_id,started_at,usage\nA,2025-01-01,10\nTotal,,10\n,2025-02-01,20\nB,2025-02-01,5"
    assert rows(read(tmp_path, text, log="usage", fill_down="vehicle_id"), "started_at", "usage") == TWO_MONTHS


@pytest.mark.parametrize(
    "subtotal", ["A Total,,30", "A,Итого,30", "A,,30", ",,30 km", "A,Total for 01.2025,30", "Разом A,2025-02-01,30"]
)
def test_subtotal_rows(tmp_path, subtotal):
    reading = read(
        tmp_path, f"vehicle_id,started_at,usage\nA,2025-01-01,10\nA,2025-02-01,20\n{subtotal}\nB,2025-02-01,5"
    )
    assert (rows(reading, "started_at", "usage"), found(reading)) == (TWO_MONTHS, [("not_data", 4)])


def test_a_record_without_its_date_is_no_subtotal(tmp_path):
    text = "vehicle_id,failed_at,description,cost\nA,2025-01-01,Door,9\nA,,Total loss of power,9"
    assert found(read(tmp_path, text)) == [("missing_value", 3)]


def test_summary_rows_of_an_outline(tmp_path):
    text = (
        "No,vehicle_id,started_at,usage\n1,A,2025-01-01,30\n1.1,A,2025-01-01,10\n1.2,A,2025-02-01,20\n2,B,2025-02-01,5"
    )
    assert rows(read(tmp_path, text, log="usage", outline="No"), "started_at", "usage") == TWO_MONTHS


def test_a_pattern_takes_next_months_sheet(tmp_path):
    table = [["vehicle_id", "failed_at"], ["A", "2025-01-01"]]
    content = workbook(**{"Month 1": table, "Month 2": table, "Example": table})
    assert [each.sheet for each in read_all(tmp_path, content, log="failures", sheet="month *")] == [
        "Month 1",
        "Month 2",
    ]
