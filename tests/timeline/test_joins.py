"""Files that look sound alone, but do not fit the other logs or do not mean what their columns say."""

import numpy as np
import pytest

from tests.timeline.support import codes, day, doubts, fleet_of, table, total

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


@pytest.mark.parametrize(
    ("days_down", "expected"), [(0, ["zero_durations"]), (None, ["statuses_never_end"]), (3, [])], ids=str
)
def test_changes_of_status_that_give_no_length(running, days_down, expected):
    rows = [(bus, day(20 + 25 * place), "repair") for place, bus in enumerate(BUSES)]
    if days_down is not None:
        rows += [(bus, day(20 + 25 * place + days_down), "up") for place, bus in enumerate(BUSES)]
    running.write("status.csv", table("vehicle_id,changed_at,status", rows))
    assert doubts(fleet_of(running)) == expected


@pytest.mark.parametrize(
    ("usage", "expected"),
    [
        (lambda bus, month: 1000 * month, ["not_a_distance"]),
        (lambda bus, month: 3000 + 10 * month, []),
        (lambda bus, month: 3000 * (bus > "B"), ["unsure_usage"]),
    ],
    ids=["year to date", "growing", "zeros for unknown"],
)
def test_monthly_figures_that_are_no_distances(depot, usage, expected):
    rows = [(bus, f"2024-{month:02}-01", usage(bus, month)) for bus in BUSES for month in range(1, 7)]
    depot.write("usage.csv", table("vehicle_id,started_at,usage", rows))
    depot.write("failures.csv", table(FAILURES, failures(1)))
    assert doubts(fleet_of(depot)) == expected


@pytest.mark.parametrize(
    ("words", "expected"), [("повернення", ["refunds_as_failures"]), ("", [])], ids=["worded", "bare"]
)
def test_refunds_that_the_rule_for_credits_does_not_catch(running, words, expected):
    rows = [(*row, 100, "pump") for row in failures(1)] + [(*row, -40, words) for row in failures(1, " 18:00")[::4]]
    running.write("failures.csv", table(f"{FAILURES},cost,description", rows))
    assert doubts(fleet_of(running)) == expected


def test_parts_that_summing_an_orders_lines_loses(running):
    rows = [(*row, order, part) for order, row in enumerate(failures(1)) for part in ("pad", "disc")]
    running.write("orders.csv", table(f"{FAILURES},failure_id,component", rows))
    running.configure('[[source]]\nlog = "failures"\nfiles = "orders*"\nlines = "sum"')
    (doubt,) = fleet_of(running).timeline.doubts
    assert (doubt.code, doubt.questions, doubt.metrics) == ("parts_merged", (), ("life.*", "spares.*"))


def test_hours_with_a_bare_date_count_once_beside_the_same_downtime_with_times(depot):
    timed = [
        ("7", "2024-01-05 14:00", "2024-01-05 18:00", "repair"),
        ("7", "2024-01-09 20:00", "2024-01-10 06:00", "repair"),
    ]
    by_day = [("7", "2024-01-05", 4, "repair"), ("7", "2024-01-09", 4, "repair"), ("7", "2024-01-10", 6, "repair")]
    depot.by_hand("vehicles.csv").write("orders.csv", table("vehicle_id,started_at,ended_at,kind", timed))
    depot.write("book.csv", table("vehicle_id,started_at,hours,kind", [*by_day, ("7", "2024-01-05", 2, "maintenance")]))
    fleet = fleet_of(depot, "2024-01-01", "2024-01-31")
    assert total(fleet, "hours_repair", "hours_maintenance", "repairs") == [14, 2, 2]
    assert codes(fleet)["downtime_same_day"] == 2
