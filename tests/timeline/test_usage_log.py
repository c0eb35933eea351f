from datetime import date

import numpy as np
import pytest

from tests.timeline.support import codes, day, doubts, fleet_of, table, total

HEADER = "vehicle_id,started_at,usage"
WITH_ENDS = "vehicle_id,started_at,ended_at,usage"


def by_month(fleet):
    return fleet.monthly_sums["usage"].sum(axis=0).tolist()


@pytest.mark.parametrize(
    ("header", "rows", "last_day", "months"),
    [
        (HEADER, ["2024-01-30,10", "2024-01-31,20", "2024-02-02,40"], date(2024, 2, 2), [30, 40]),
        (HEADER, ["2024-01-22,70", "2024-01-29,140"], date(2024, 2, 4), [130, 80]),
        (HEADER, ["2024-01-01,310", "2024-02-01,290"], date(2024, 2, 29), [310, 290]),
        (HEADER, ["2024-01-31 08:00,10", "2024-01-31 15:00,20", "2024-02-01 09:00,5"], date(2024, 2, 1), [30, 5]),
        (WITH_ENDS, ["2024-01-01,2024-01-31,310", "2024-02-01,2024-02-29,290"], date(2024, 2, 29), [310, 290]),
        (WITH_ENDS, ["2024-01-01,2024-02-01,310", "2024-02-01,2024-03-01,290"], date(2024, 2, 29), [310, 290]),
        (WITH_ENDS, ["2024-01-31 22:00,2024-02-01 06:00,400"], date(2024, 2, 1), [100, 300]),
        (WITH_ENDS, ["2024-01-30,2024-01-30,7", "2024-01-30,2024-01-31,9"], date(2024, 1, 31), [16]),
    ],
    ids=["days", "weeks", "months", "trips", "ends included", "ends excluded", "overnight", "two waybills a day"],
)
def test_how_long_a_row_lasts(depot, header, rows, last_day, months):
    depot.write("usage.csv", table(header, [("A", row) for row in rows]))
    fleet = fleet_of(depot)
    assert fleet.plan.period.last == last_day
    assert by_month(fleet) == pytest.approx(months)
    assert codes(fleet) == {}


def test_a_file_for_each_month_shows_its_step(depot):
    depot.write("january.csv", f"{HEADER}\nA,2024-01-01,310")
    depot.write("february.csv", f"{HEADER}\nA,2024-02-01,290")
    assert total(fleet_of(depot, "2024-01-22", "2024-02-10"), "usage") == pytest.approx([200])


def test_waybills_stand_for_their_time_and_a_monthly_report_for_the_rest(depot):
    weekdays = [number for number in range(45) if number % 7 < 5]
    depot.write("waybills.csv", table(HEADER, [("A", f"{day(number)} 07:00", 100) for number in weekdays]))
    depot.write("report.csv", table(HEADER, [("A", f"2024-0{month}-01", 2500) for month in (1, 2, 3)]))
    fleet = fleet_of(depot)
    # January has 23 weekdays, all with waybills. In February they stop after ten, and the report has the rest.
    assert by_month(fleet) == pytest.approx([2300, 2500, 2500])
    assert codes(fleet) == {"usage_overlap": 2}


def test_readings_set_the_age_and_the_usage_between_them(depot):
    depot.write("usage.csv", table(HEADER, [(name, day(number), 100) for name in "AB" for number in range(30)]))
    depot.write("odometer.csv", "vehicle_id,read_at,odometer\nA,2024-01-11,50000\nA,2024-01-21,51200")
    depot.write("failures.csv", "vehicle_id,failed_at\nA,2024-01-06\nA,2024-01-26\nB,2024-01-06")
    fleet = fleet_of(depot)
    assert fleet.sums["usage"].tolist() == [1000 + 1200 + 1000, 3000]
    assert fleet.failures.age.tolist() == [49_500, 51_700, 500]
    assert fleet.column("age_is_relative").tolist() == [False, True]
    assert "no odometer reading: 1." in fleet.age_caution


def test_time_with_no_usage_on_record_is_not_observed(depot):
    """A's readings stop long before its rows start, and B's February was never exported. Both failed meanwhile."""
    months = [("A", "2024-04-01", 3000), ("A", "2024-05-01", 3100)]
    months += [("B", f"2024-0{month}-01", 1000) for month in (1, 3, 4, 5)]
    depot.write("usage.csv", table(HEADER, months))
    depot.write("odometer.csv", "vehicle_id,read_at,odometer\nA,2024-01-01,0\nA,2024-01-31,3000")
    depot.write("failures.csv", "vehicle_id,failed_at\nA,2024-03-01\nA,2024-04-02\nB,2024-02-15\nB,2024-03-15")
    fleet = fleet_of(depot)
    assert total(fleet, "usage", "failures", "unplaced") == pytest.approx([9100 + 4000, 2, 2])
    assert fleet.column("age")[0] == pytest.approx(3000 + 61 * 100 + 6100)


def test_rows_in_other_units_are_converted_or_set_aside(depot):
    rows = [("A", 0, 0, "km"), ("A", 10, 900, "km"), ("A", 5, 70, "h"), ("B", 0, 0, "mi"), ("B", 10, 1000, "mi")]
    rows += [("C", 0, 10, "h"), ("C", 10, 90, "h")]
    depot.write("odometer.csv", table("vehicle_id,read_at,odometer,unit", [(v, day(d), *rest) for v, d, *rest in rows]))
    depot.write("failures.csv", "vehicle_id,failed_at\nA,2024-01-03\nC,2024-01-03\nD,2024-01-03\nB,2024-01-20")
    fleet = fleet_of(depot)
    assert total(fleet, "usage", "observed", "failures") == pytest.approx([900 + 1609.344, 2, 1])
    assert codes(fleet) == {"other_unit": 3, "failure_in_other_unit": 1, "no_readings": 1, "failure_unplaced": 1}
    assert 'usage_unit = "h"' in fleet.timeline.findings.filter(code="other_unit")["detail"][0]
    assert fleet.timeline.files.filter(log="odometer").select("used", "set_aside").row(0) == (4, 3)
    assert doubts(fleet) == []


DISTANCES = np.random.default_rng(0).integers(60, 240, (4, 60))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "values", "expected"),
    [
        ("vehicle_id,read_at,odometer", DISTANCES, ["not_an_odometer"]),
        ("vehicle_id,read_at,odometer", 0 * DISTANCES + 100, ["not_an_odometer"]),
        ("vehicle_id,read_at,odometer", 1000 * DISTANCES.cumsum(axis=1), ["not_an_odometer"]),
        (HEADER, 50_000 + DISTANCES.cumsum(axis=1), ["not_a_distance", "rows_lost"]),
        (
            "vehicle_id,read_at,odometer",
            np.where(np.arange(60) % 7, 900 + 5 * np.arange(60), 50_000 + DISTANCES.cumsum(axis=1)),
            ["mixed_units"],
        ),
        ("vehicle_id,read_at,odometer", DISTANCES.cumsum(axis=1) // [[1], [1], [20], [20]], ["mixed_units"]),
        ("vehicle_id,read_at,odometer", np.where(np.arange(60) % 3, 0, DISTANCES.cumsum(axis=1)), []),
    ],
    ids=["distances", "one distance", "metres", "readings", "two meters", "hour meters", "dead trackers"],
)
def test_values_that_are_not_what_their_log_says(depot, header, values, expected):
    depot.write("log.csv", table(header, [(v, day(d), value) for (v, d), value in np.ndenumerate(values)]))
    depot.write(
        "failures.csv",
        table(
            "vehicle_id,failed_at",
            [(d % 4, day(d)) for d in range(5, 55, 3)],
        ),
    )
    assert doubts(fleet_of(depot)) == expected


@pytest.mark.parametrize(
    ("clock", "key", "usage", "doubted"),
    [("", "", 400, True), ("", "true", 800, False), ("", "false", 400, False), (" 08:00", "", 400, False)],
)
def test_equal_trips_without_times_are_doubted_until_the_source_says_what_they_are(depot, clock, key, usage, doubted):
    depot.write(
        "trips.csv", table("vehicle_id,started_at,usage", [("A", f"{day(n // 2)}{clock}", 40) for n in range(20)])
    )
    depot.configure('[[source]]\nlog = "usage"\nfiles = "*"\n' + f"keep_duplicates = {key}" * bool(key))
    fleet = fleet_of(depot)
    assert (total(fleet, "usage"), doubts(fleet)) == ([usage], ["equal_trips"] * doubted)
