"""Files that each make sense alone, but do not fit together."""

import numpy as np
import pytest

from tests.timeline.support import day, doubts, fleet_of, table

BUSES = "ABCDEF"
FAILURES = "vehicle_id,failed_at"


@pytest.fixture
def running(depot):
    """Six buses that run 100 km a day through the first half of 2024."""
    readings = [(bus, day(n), 100 * n) for bus in BUSES for n in range(0, 183, 7)]
    depot.write("odometer.csv", table("vehicle_id,read_at,odometer", readings))
    return depot


def failures(seed, time=""):
    random = np.random.default_rng(seed)
    return [(bus, f"{day(n)}{time}") for bus in BUSES for n in range(180) if random.random() < 0.04]


@pytest.mark.parametrize(
    ("seed", "settings", "expected"),
    [(1, "", ["counted_twice"]), (2, "", []), (1, "[estimate]\nmerge_within_hours = 24", [])],
    ids=["the same failures", "other failures", "merged"],
)
def test_a_breakdown_book_beside_the_work_orders(running, seed, settings, expected):
    running.configure(settings).write("book.csv", table(FAILURES, failures(1)))
    running.write("orders.csv", table(FAILURES, failures(seed, " 09:00")))
    assert doubts(fleet_of(running)) == expected


@pytest.mark.parametrize(("moved", "expected"), [("Bus A", ["unknown_moves"]), ("A", [])])
def test_a_move_of_an_id_that_nothing_else_knows(running, moved, expected):
    running.write("moves.csv", f"vehicle_id,since,depot\n{moved},2024-03-01,South")
    assert doubts(fleet_of(running)) == expected


COVERS = '[[source]]\nlog = "status"\nfiles = "sheet*"\ncovers = [2024-01-01, 2024-06-30]'


@pytest.mark.parametrize(
    ("is_listed", "settings", "expected"),
    [
        (lambda bus, n: n % 7 < 5, "", []),
        (lambda bus, n: bus < "D", "", ["absent_from_sheet"]),
        (lambda bus, n: bus < "D", COVERS, []),
        (lambda bus, n: not 60 <= n < 91, "", ["absent_from_sheet"]),
    ],
    ids=["weekdays", "half the fleet", "declared", "no March"],
)
def test_vehicles_that_ran_and_are_on_no_sheet(running, is_listed, settings, expected):
    rows = [(bus, day(n), "up" if n % 20 else "repair") for bus in BUSES for n in range(182) if is_listed(bus, n)]
    running.configure(settings).write("sheet.csv", table("vehicle_id,changed_at,status", rows))
    assert doubts(fleet_of(running)) == expected


@pytest.mark.parametrize(("weekly", "expected"), [("435", ["unlike_distances"]), ("435 mi", []), ("680", [])])
def test_waybills_in_miles_that_carry_on_from_readings_in_kilometres(running, weekly, expected):
    rows = [(bus, day(n), weekly) for bus in BUSES for n in range(0, 364, 7)]
    running.write("usage.csv", table("vehicle_id,started_at,usage", rows))
    assert doubts(fleet_of(running)) == expected


def test_no_service_is_called_for_after_the_downtime_log_has_stopped(running):
    rows = [(bus, day(n), 3, "maintenance", "A") for bus in BUSES for n in (5, 30, 55)]
    running.write("downtime.csv", table("vehicle_id,started_at,hours,kind,service", rows))
    result = running.configure('[[service]]\nname = "A"\nevery = 2500').run()
    assert result.estimates.get("service.overdue", service="A").doubt
    assert not result.estimates.get("service.on_time", service="A").doubt
    assert result.actions.to_polars()["action"].to_list() == ["fix_data"]
