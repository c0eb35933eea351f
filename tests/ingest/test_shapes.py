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


def test_a_new_sheet_that_is_not_read_is_doubted(tmp_path):
    table, renamed = (
        [["vehicle_id", "failed_at", title], ["A", "2025-01-01", "Door"]] for title in ("Fault", "Defect")
    )
    source = {"log": "failures", "columns": {"description": "Fault"}}
    january = read(tmp_path, workbook(Jan=table, Feb=renamed, Fuel=renamed), **source)
    assert found(january) == [("sheet_not_read", None)]
    assert january.findings["detail"][0].startswith('The sheet "Feb" has no column "Fault"')
    chosen = read(tmp_path, workbook(Jan=table, Feb=table), sheet="Jan", **source)
    assert (found(chosen), chosen.notes) == ([], ['The sheet "Feb" has the same header, but `sheet` does not name it.'])


@pytest.mark.parametrize(
    "text",
    [
        "Bus,Jan,Feb\nA 1,10,20\nA 2,1,2\nNorth,11,22\nA 3,5,5\nA 4,7,7\nA 5,12,12\nCompany,35,46",
        "Bus,Jan,Feb\n1,2,3\nNorth,11,22\nA 1,10,20\nA 2,1,2\nA 3,5,5\nA 4,7,7\nA 5,12,12\nAverage,7,9",
    ],
)
def test_rows_that_sum_a_depot_are_no_vehicles(tmp_path, text):
    reading = read(tmp_path, text, year=2025, **ACROSS)
    assert (reading.vehicle_ids.to_list(), reading.rows["usage"].sum()) == (["A 1", "A 2", "A 3", "A 4", "A 5"], 81)


def test_months_above_their_days(tmp_path):
    text = ",January,,February\nBus,30,31,1\nA,1,2,3"
    assert [row[1] for row in rows(read(tmp_path, text, year=2025, **ACROSS), "started_at")] == [
        "2025-01-30",
        "2025-01-31",
        "2025-02-01",
    ]


def test_two_columns_for_each_month(tmp_path):
    text = "Bus,Jan km,Jan fuel,Feb km,Feb fuel\nA,10,3,20,6\nB,,,5,1"
    assert rows(read(tmp_path, text, year=2025, **ACROSS), "started_at", "usage") == TWO_MONTHS
    with pytest.raises(InputError, match="several columns stand for 2025-01-01"):
        read(tmp_path, text.replace("km", "run"), year=2025, **ACROSS)


@pytest.mark.parametrize(
    ("title", "usage"), [("Miles run in 2025", (2, "mi")), ("Пробег за 2025 год (тыс. км)", (2000, None))]
)
def test_the_unit_of_dates_across_is_in_the_title(tmp_path, title, usage):
    assert rows(read(tmp_path, f"{title}\nBus,Jan\nA,2", **ACROSS), "usage", "unit") == [("A", *usage)]


def test_remarks_are_no_lost_records_and_a_vehicle_is_no_total(tmp_path):
    text = """
        vehicle_id,failed_at,description
        January 2025,,
        SUM 101,2025-01-01,Door
        SUM 101,,
        ,,Door will not close
        Chief engineer: ______,,"""
    reading = read(tmp_path, text)
    assert rows(reading) == [("SUM 101",)]
    assert found(reading) == [("not_data", 2), ("missing_value", 4), ("missing_value", 5), ("not_data", 6)]


def test_equal_trips_with_their_own_numbers_both_count(tmp_path):
    reading = read(tmp_path, "No,vehicle_id,started_at,usage\n1,A,2025-01-01,20\n2,A,2025-01-01,20\n2,A,2025-01-01,20")
    assert (len(reading.rows), found(reading)) == (2, [("duplicate", 4)])


def test_one_date_with_a_time_out_and_a_time_back(tmp_path):
    text = "vehicle_id,Date,Out,Back\nA,пн 06.01.2025,22:00,02:00\nB,13.01.2025 (Пн),8:00,9:30\nC,13.01.2025,8:00,"
    reading = read(
        tmp_path, text, log="failures", columns={"failed_at": ["Date", "Out"], "restored_at": ["Date", "Back"]}
    )
    assert rows(reading, "restored_at", "is_open") == [
        ("A", "2025-01-07 02:00", False),
        ("B", "2025-01-13 09:30", False),
        ("C", None, True),
    ]


@pytest.mark.parametrize("text", ["Bus,Feb,Jan\nA,20,10\nB,5,", "Bus,Jan,Feb,Mar,Apr\nA,10,20,0,0\nB,,5,0,"])
def test_months_newest_first_or_with_zeros_for_those_to_come(tmp_path, text):
    assert sorted(rows(read(tmp_path, text, year=2025, **ACROSS), "started_at", "usage")) == TWO_MONTHS


def test_headings_that_name_the_month_of_the_days_below(tmp_path):
    text = "Bus,1,31\nJanuary 2025\nA,10,\n2011,,\nFebruary 2025\nA,20,0\nB,5,"
    assert rows(read(tmp_path, text, **ACROSS), "started_at", "usage") == TWO_MONTHS


def test_a_heading_that_is_a_number_like_those_of_the_waybills(tmp_path):
    text = "No,Out,Back,Km\n0134,,,17\n1,2025-01-01,2025-01-01,10\n2,,2025-01-02,7\n0135,,,5\n3,2025-01-01,2025-01-01,5"
    reading = read(tmp_path, text, log="usage", columns={"vehicle_id": "(heading)", "started_at": "Out", "usage": "Km"})
    assert rows(reading, "usage") == [("0134", 10), ("0135", 5)]
    assert found(reading) == [("not_data", 2), ("missing_value", 4), ("not_data", 5)]


def test_a_distance_from_two_readings_needs_both_and_in_order(tmp_path):
    text = "Bus,Day,Out,In\nA,2025-01-01,100,130.5\nA,2025-01-02,,170\nA,2025-01-03,170,160\nA,2025-01-04,170,170"
    columns = {"vehicle_id": "Bus", "started_at": "Day", "usage": "In"}
    reading = read(tmp_path, text, log="usage", columns=columns, minus="Out")
    assert rows(reading, "usage") == [("A", 30.5), ("A", 0)]
    assert found(reading) == [("bad_value", 3), ("bad_value", 4)]
