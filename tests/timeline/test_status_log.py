import pytest

from tests.timeline.support import codes, day, fleet_of, table, total

HEADER = "vehicle_id,changed_at,status"


def test_a_status_lasts_until_the_next_row_and_a_last_one_stays_open(depot):
    rows = ["02 08:00,waiting", "02 10:00,repair", "02 12:00,repair", "02 15:00,up", "30 00:00,repair"]
    depot.by_hand("vehicles.csv").write("status.csv", table(HEADER, [("7", f"2024-01-{row}") for row in rows]))
    fleet = fleet_of(depot, "2024-01-01", "2024-01-31")
    assert total(fleet, "hours_waiting", "hours_repair", "hours_up") == [2, 5 + 48, 2 * 744 - 55]
    assert total(fleet, "repairs", "duration", "open") == [1, 5, 1]
    assert codes(fleet) == {"still_open": 1}


@pytest.mark.parametrize(
    ("days", "statuses", "days_in_repair", "repairs"),
    [
        (range(10), "uurruuuuur", 3, 2),
        ([0, 1, 2, 3, 7, 8, 9], "uuururu", 2, 2),
        ([2, 3, 8, 20], "rrrr", 4, 3),
        ([number for number in range(19) if number % 7 < 5], "uuuurruuuuuuuuu", 4, 1),
        ([0, 7, 14, 21], "uruu", 7, 1),
    ],
    ids=["down on the last day", "absent", "only those down", "no sheet at weekends", "weekly"],
)
def test_a_sheet(depot, days, statuses, days_in_repair, repairs):
    rows = [("A", day(number), {"u": "up", "r": "repair"}[mark]) for number, mark in zip(days, statuses, strict=True)]
    depot.write("status.csv", table(HEADER, rows))
    fleet = fleet_of(depot, "2024-01-01", "2024-01-31")
    assert total(fleet, "hours_repair", "repairs", "open") == [24 * days_in_repair, repairs, 0]


def test_days_that_a_sheet_of_all_vehicles_lacks_are_not_up_time(depot):
    depot.by_hand("vehicles.csv").write(
        "status.csv", table(HEADER, [("7", day(number), "up") for number in range(9, 14)])
    )
    assert total(fleet_of(depot, "2024-01-01", "2024-01-31"), "hours_up") == [2 * 5 * 24]


def test_status_and_downtime_combine_by_the_order_of_states(depot):
    depot.write("status.csv", f"{HEADER}\nA,2024-01-02 00:00,waiting\nA,2024-01-02 10:00,repair\nA,2024-01-02 13:00,up")
    depot.write("downtime.csv", "vehicle_id,started_at,hours,kind\nA,2024-01-02 08:00,4,repair")
    fleet = fleet_of(depot)
    assert total(fleet, "hours_waiting", "hours_repair", "repairs", "duration") == [8, 5, 1, 5]
    assert codes(fleet) == {}


def test_vehicles_available_at_noon(depot):
    days = fleet_of(depot.by_hand()).available_by_day()
    assert days["observed"].to_list() == [2] * 31
    # Vehicle 7 is in storage from the 2nd to the 10th. Every other outage is over by noon.
    assert days["available"].to_list() == [2] + [1] * 9 + [2] * 21
