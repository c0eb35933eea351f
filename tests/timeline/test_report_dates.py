"""Usage reports that are dated otherwise than by a first day, and trips that come in a file for each shift."""

from datetime import date

import pytest

from tests.timeline.support import codes, day, doubts, fleet_of, table, total

HEADER = "vehicle_id,started_at,usage"


@pytest.mark.parametrize("zone", ["UTC", "Europe/Kyiv", "America/Vancouver"])
def test_a_row_dated_by_a_months_last_day_stands_for_that_month(depot, zone):
    depot.configure(f'[fleet]\ntimezone = "{zone}"')
    depot.write("usage.csv", f"{HEADER}\nA,2024-01-31,310\nA,2024-02-29,290\nA,2024-03-31,100")
    depot.write("failures.csv", "vehicle_id,failed_at\nA,2024-01-10")
    fleet = fleet_of(depot)
    assert (fleet.plan.period.first, fleet.plan.period.last) == (date(2024, 1, 1), date(2024, 3, 31))
    assert fleet.monthly_sums["usage"].sum(axis=0).tolist() == pytest.approx([310, 290, 100])
    assert codes(fleet) == {}


def test_rows_that_open_quarters_last_for_them(depot):
    depot.write("usage.csv", f"{HEADER}\nA,2024-01-01,910\nA,2024-04-01,1820")
    usage = fleet_of(depot).monthly_sums["usage"].sum(axis=0).tolist()
    assert usage == pytest.approx([310, 290, 310, 600, 620, 600])


@pytest.mark.parametrize(
    ("first", "second", "daily"),
    [("06:00", "14:00", 120), ("06:00", "06:10", 50), ("00:00", "14:00", 50)],
    ids=["two shifts", "one trip in two files", "a day's total"],
)
def test_trips_of_two_files(depot, first, second, daily):
    depot.write("a.csv", table(HEADER, [("A", f"{day(n)} {first}", 50) for n in range(10)]))
    depot.write("b.csv", table(HEADER, [("A", f"{day(n)} {second}", 70) for n in range(10)]))
    assert total(fleet_of(depot), "usage") == pytest.approx([10 * daily])


def test_failures_after_the_usage_ends_make_no_gap_before_it(depot):
    depot.write("usage.csv", table(HEADER, [(bus, day(n), 100) for bus in "ABCDEF" for n in range(60)]))
    failures = [(bus, day(10 + 9 * place + 90 * n)) for place, bus in enumerate("ABCDEF") for n in range(4)]
    depot.write("failures.csv", table("vehicle_id,failed_at", failures))
    assert doubts(fleet_of(depot)) == []
