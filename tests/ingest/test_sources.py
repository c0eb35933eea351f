import json

import pytest

from tests.support import findings, values

ORDERS = """
    Bus;Date;Time;Closed;Type;Status;Miles;Note
    41;13.01.2024;08:00;13.01.2024 12:00;Road call;Closed;1000;Brake pads worn
    41;20.01.2024;08:00;20.01.2024 10:00;pm-a ;Closed;;Service
    42;21.01.2024;08:00;21.01.2024 09:00;Road call;Cancelled;;Mistake
    0;22.01.2024;08:00;22.01.2024 09:00;Road call;Closed;;Which bus?
    42;23.01.2024;08:00;23.01.2024 14:00;Road call;Closed;;Odd smell"""
SOURCES = """
    [[source]]
    log = "downtime"
    files = "ORDERS_*.csv"
    columns = { vehicle_id = "Bus", started_at = ["Date", "Time"], ended_at = "Closed", kind = "Type" }
    values.kind = { "PM-A" = "maintenance", "Road call" = "repair" }
    where = { Status = ["Closed"] }
    missing = { vehicle_id = ["0"] }

    [[source]]
    log = "failures"
    files = "orders_*.csv"
    columns = { vehicle_id = "Bus", failed_at = ["Date", "Time"], description = "Note" }
    constants = { repair_class = "medium" }
    where = { Status = ["Closed"], Type = ["Road call"] }
    missing = { vehicle_id = ["0"] }"""


def test_two_sources_read_one_file_and_account_for_every_row(depot):
    depot.configure(SOURCES).write("orders_jan.csv", ORDERS)
    result = depot.run()
    assert values(result, "hours_repair", "hours_maintenance", "failures") == [10, 2, 2]
    assert values(result, "repairs", repair_class="medium") == [2]
    assert [file["rows"] for file in json.loads((depot.out / "run.json").read_text(encoding="utf-8"))["files"]] == [
        {"read": 5, "used": 3, "skipped": 1, "replaced": 0, "set_aside": 1},
        {"read": 5, "used": 2, "skipped": 2, "replaced": 0, "set_aside": 1},
    ]


def test_subsystems_come_from_keywords_and_own_rules_come_first(depot):
    depot.configure(SOURCES).write("orders_jan.csv", ORDERS)
    result = depot.run()
    assert values(result, "failures", subsystem="brakes") == [1]
    assert values(result, "subsystem_unmatched_share") == [0.5]
    result = depot.configure(SOURCES + '\n    [subsystems.rules]\n    wear = ["worn", "smell*"]').run()
    assert values(result, "failures", subsystem="wear") == [2]


def test_a_source_in_miles_is_converted(depot):
    depot.by_hand("odometer.csv").configure('[[source]]\nlog = "odometer"\nfiles = "odometer.csv"\nunit = "mi"')
    assert values(depot.run(), "usage") == [pytest.approx(5000 * 1.609344)]


def test_covers_cuts_the_usage_to_when_failures_were_recorded(depot):
    depot.by_hand().configure('[[source]]\nlog = "failures"\nfiles = "failures.csv"\ncovers = [2024-01-01, 2024-01-15]')
    assert values(depot.run(), "usage", "failures") == [2500, 1]


def test_each_bad_row_has_its_finding_and_stops_nothing(depot):
    good = "\n".join(f"7,2024-01-{day:02},," for day in range(2, 10))
    depot.by_hand("vehicles.csv", "odometer.csv").write(
        "failures.csv",
        "vehicle_id,failed_at,restored_at,cost\n,2024-01-02,,\n7,never,,\n7,1900-01-01,,\n7,2999-01-01,,\n"
        "007,2024-01-10,2024-01-09,\n007,2024-01-11,2024-01-12,dear\n007,2024-01-11,2024-01-12,dear\n"
        f"99,2024-01-12,2024-01-13,\n7,2024-01-12,,,extra\n{good}",
    )
    found = {row for row in findings(depot.run()) if row[0] != "still_open"}
    assert found == {
        ("missing_value", "rejected", 2),
        ("bad_value", "rejected", 3),
        ("missing_value", "rejected", 4),
        ("future_date", "rejected", 5),
        ("negative_duration", "adjusted", 6),
        ("bad_value", "adjusted", 7),
        ("bad_value", "adjusted", 8),
        ("duplicate", "ignored", 8),
        ("unknown_vehicle", "kept", 9),
        ("no_readings", "kept", 9),
        ("bad_value", "rejected", 10),
    }


@pytest.mark.parametrize(("keep", "failures"), [("false", 1), ("true", 2)])
def test_keep_duplicates(depot, keep, failures):
    depot.write("f.csv", "vehicle_id,failed_at\n1,2024-01-05\n1,2024-01-05")
    depot.configure(f'[[source]]\nlog = "failures"\nfiles = "f.csv"\nkeep_duplicates = {keep}')
    assert values(depot.run(), "failures") == [failures]


def test_a_date_outlier_counts_only_in_a_period_that_asks_for_it(depot):
    rows = [f"{number},2022-01-{number % 28 + 1:02}" for number in range(120)]
    depot.write("f.csv", "\n".join(["vehicle_id,failed_at", *rows, "1,2024-06-01"]))
    left_out, asked = depot.run(), depot.run(to_date="2024-06-01")
    assert values(left_out, "failures") == [120]
    assert ("date_outlier", "ignored", 122) in findings(left_out)
    assert values(asked, "failures") == [121]
    assert ("date_outlier", "kept", 122) in findings(asked)


def test_a_log_that_stops_early_is_pointed_out(depot):
    depot.write("odometer.csv", "vehicle_id,read_at,odometer\n1,2024-01-01,0\n1,2024-12-31,30000")
    depot.write("failures.csv", "\n".join(["vehicle_id,failed_at", *(f"1,2024-01-{day:02}" for day in range(2, 20))]))
    result = depot.run()
    assert findings(result, "code", "file") == [("log_coverage", "failures.csv")]
    assert result.estimates["omega"].doubt == "log_coverage"
