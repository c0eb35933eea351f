"""Units, currencies, durations and Unix times, and standard names that mean something else."""

from datetime import timedelta

import pytest

from pipelines.definitions.errors import InputError
from pipelines.ingest.units import distinct_currencies
from tests.ingest.saving import found, read, rows, workbook

HOURS = {
    "90 min": 1.5,
    "1h 30m": 1.5,
    "1h30": 1.5,
    "1.5 Hrs": 1.5,
    "2 days": 48,
    "1 day, 2:30:00": 26.5,
    "1.02:30:00": 26.5,
    "PT1H30M": 1.5,
    "1 год 30 хв": 1.5,
    "2 доби": 48,
    "1 ч. 30 мин.": 1.5,
    "2 суток 3 часа": 51,
    "5400 сек": 1.5,
    "1:30": 1.5,
    "2 months": None,
    "2 days 5": None,
    "5 km": None,
}


def test_durations_in_words(tmp_path):
    text = "vehicle_id;started_at;kind;hours\n" + "".join(f"{cell};2025-01-01;repair;{cell}\n" for cell in HOURS)
    assert dict(rows(read(tmp_path, text), "hours")) == HOURS


def test_a_duration_past_a_day_in_a_cell_formatted_as_a_time(tmp_path):
    def as_time(book):
        book["Log"]["C2"].number_format = "h:mm"

    content = workbook(
        change=as_time, Log=[["vehicle_id", "failed_at", "repair_hours"], ["A", "2025-01-01", timedelta(hours=26.5)]]
    )
    assert rows(read(tmp_path, content), "repair_hours") == [("A", 26.5)]


@pytest.mark.parametrize(
    ("title", "key"), [("Downtime (min)", {}), ("Простій, хв", {}), ("Down", {"duration_unit": "min"})]
)
def test_minutes_are_not_taken_for_labor_too(tmp_path, title, key):
    text = f"vehicle_id;failed_at;{title};labor_hours\nA;2025-01-01;90;2\nB;2025-01-01;2 h;2\nC;2025-01-01;0:30;2"
    reading = read(tmp_path, text, log="failures", columns={"repair_hours": title}, **key)
    assert rows(reading, "repair_hours", "labor_hours") == [("A", 1.5, 2), ("B", 2, 2), ("C", 0.5, 2)]


def test_a_unit_in_the_cell_overrides_the_column_which_overrides_the_header(tmp_path):
    text = """
        vehicle_id;read_at;Reading (miles);unit
        A;2025-01-01;1 200 км;mi
        B;2025-01-01;5;Engine Hours
        C;2025-01-01;7;
        D;2025-01-01;9;litres"""
    reading = read(tmp_path, text, log="odometer", columns={"odometer": "Reading (miles)"})
    expected = [("A", 1200, "km", False), ("B", 5, "h", True), ("C", 7, "mi", False)]
    assert (rows(reading, "odometer", "unit", "is_other_meter"), found(reading)) == (expected, [("bad_value", 5)])


def test_a_failures_reading_is_put_in_the_files_unit(tmp_path):
    reading = read(tmp_path, "vehicle_id,failed_at,odometer\nA,2025-01-01,1000 mi\nB,2025-01-01,5 h")
    assert rows(reading, "odometer") == [("A", 1609.344), ("B", None)]
    assert reading.findings["column_name"].to_list() == ["odometer"]


def test_currencies_are_kept_with_the_cost(tmp_path):
    cells = {
        "€100": (100, "EUR"),
        "1 200,50 грн.": (1200.5, "UAH"),
        "($40)": (-40, "$"),
        "40-": (-40, None),
        "-£5": (-5, "GBP"),
    }
    text = "vehicle_id;failed_at;cost\n" + "".join(f"{cell};2025-01-01;{cell}\n" for cell in cells)
    assert {row[0]: row[1:] for row in rows(read(tmp_path, text), "cost", "currency")} == cells
    assert (distinct_currencies(["$", "cad", None]), distinct_currencies(["$", "€"])) == (["CAD"], ["$", "EUR"])


def test_several_columns_of_cost_add_up(tmp_path):
    text = (
        "vehicle_id,failed_at,Parts,Labor\nA,2025-01-01,100,500\nB,2025-01-01,-,$7\nC,2025-01-01,,\nD,2025-01-01,1,2x"
    )
    reading = read(tmp_path, text, log="failures", columns={"cost": ["Parts", "Labor"]})
    assert (rows(reading, "cost"), found(reading)) == (
        [("A", 600), ("B", 7), ("C", None), ("D", None)],
        [("bad_value", 5)],
    )


def test_unix_times_are_in_utc_whatever_the_fleets_zone(tmp_path):
    text = "vehicle_id,failed_at\nA,1704067200\nB,1704067260500\nC,1.70407E+12\nD,2024-01-01 02:00"
    reading = read(tmp_path, text, zone="Europe/Kyiv")
    assert rows(reading, "failed_at") == [("A", "2024-01-01"), ("B", "2024-01-01 00:01"), ("D", "2024-01-01")]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("vehicle_id,read_at,odometer,unit\nA,2025-01-01,5,Tractor 7", "unit"),
        ("vehicle_id,failed_at,position\nA,2025-01-01,Mechanic", "position"),
        ('vehicle_id,failed_at,component,position\nA,2025-01-01,tyre,"50.4501, 30.5234"', "position"),
        ("vehicle_id,failed_at,road_call\nA,2025-01-01,RC-1234", "road_call"),
        ("vehicle_id,failed_at,entered_at\nA,2025-01-01,Gate 2", "entered_at"),
    ],
)
def test_a_standard_name_captures_no_column_that_means_something_else(tmp_path, text, column):
    reading = read(tmp_path, text)
    assert (rows(reading, column), found(reading)) == ([("A", None)], [])


@pytest.mark.parametrize(
    ("text", "log"),
    [
        ("vehicle_id,since,depot\nA,2025-01-01,North", "assignments"),
        ("vehicle_id,since,depot\nA,2019,North", "vehicles"),
        ("vehicle_id,since,in_service\nA,2025-01-01,2020-01-01", "vehicles"),
        ("vehicle_id,changed_at,status\nA,2025-01-01,up", "status"),
        ("vehicle_id,model,changed_at,status\nA,M,2025-01-01,Leased", "vehicles"),
        ("vehicle_id,model,usage\nA,M,urban", "vehicles"),
        ("vehicle_id,started_at,usage,kind\nA,2025-01-01,5,charter", "usage"),
        ("vehicle_id,started_at,usage,kind\nA,2025-01-01,5,repair", "downtime"),
    ],
)
def test_the_log_of_a_standard_header(tmp_path, text, log):
    assert read(tmp_path, text).source.log == log


def test_a_file_of_format_1_gains_nothing(tmp_path):
    text = """
        vehicle_id,failed_at,component,cost,repair_hours
        A,2025-01-01,tyre,-€5,90 min
        A,2025-01-02,,,
        A,1704067200,,,"""
    reading = read(tmp_path, text, workspace_format=1)
    assert rows(reading, "component", "cost", "currency", "is_credit")[0] == ("A", None, -5, None, None)
    assert found(reading) == [("bad_value", 2), ("bad_value", 4)]
    assert read(tmp_path, "vehicle_id,since,depot\nA,2025-01-01,North", workspace_format=1).source.log == "vehicles"
    with pytest.raises(InputError, match='no column "kind"'):
        read(tmp_path, "vehicle_id,started_at,usage\nA,2025-01-01,5", workspace_format=1)


@pytest.mark.parametrize("title", ["^a.*$", "*", "^($", "line", "vehicle"])
def test_a_header_is_never_a_pattern(tmp_path, title):
    name = title if title.isalpha() else f"({title})"
    assert rows(read(tmp_path, f"vehicle_id,{title}\nA,x"), "attributes") == [("A", f'{{"{name}":"x"}}')]
    for column, cell, value in [
        ("restored_at", "13.01.2025", "2025-01-13"),
        ("cost", "1 000", 1000),
        ("repair_hours", "1 h", 1),
    ]:
        text = f"vehicle_id,failed_at,{title}\nA,2025-01-01,{cell}"
        assert rows(read(tmp_path, text, log="failures", columns={column: title}), column) == [("A", value)]


@pytest.mark.parametrize(
    ("column", "title", "below", "value"),
    [
        ("repair_hours", "Hour(s)", "", 3),
        ("repair_hours", "Duration(s)", "", pytest.approx(3 / 3600)),
        ("repair_hours", "Down", "(min)", 0.05),
        ("labor_hours", "Labor days", "", None),
        ("odometer", "Пробіг, тис. км", "", 3000),
        ("odometer", "Reading", "miles", 3 * 1.609344),
        ("odometer", "Odometer/Hours", "", 3),
        ("cost", "Cost ('000)", "", 3000),
        ("cost", "Cost per 1000", "", 3),
    ],
)
def test_what_a_header_says_of_its_figures(tmp_path, column, title, below, value):
    text = f"vehicle_id;failed_at;{title}\n;;{below}\nA;2025-01-01;3"
    assert rows(read(tmp_path, text, log="failures", columns={column: title}), column) == [("A", value)]


def test_a_letter_stored_as_two_characters_makes_no_other_vehicle(tmp_path):
    assert read(tmp_path, "vehicle_id,failed_at\nЙ1,2025-01-01\nИ\u03061,2025-01-02").vehicle_ids.to_list() == ["Й1"]


def test_a_status_log_without_its_status_is_no_register(tmp_path):
    with pytest.raises(InputError, match='no column "status"'):
        read(tmp_path, "vehicle_id,changed_at\nA,2025-01-01")


def test_milliseconds_in_a_header_a_cell_or_the_source(tmp_path):
    def hours(title, cell, **keys):
        content = f"vehicle_id,failed_at,{title}\n7,2025-01-01,{cell}"
        return read(tmp_path, content, log="failures", columns={"repair_hours": title}, **keys).rows["repair_hours"][0]

    stated = hours("Down", 5_400_000, duration_unit="ms")
    assert [hours("duration_ms", 5_400_000), hours("Down", "5400000 ms"), stated] == pytest.approx([1.5] * 3)
