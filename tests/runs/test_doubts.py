"""A doubt reaches the figures that it can affect and no others, and a sound fleet has none."""

from datetime import datetime, timedelta

import openpyxl
import polars as pl
import pytest

import fleetrel

VEHICLES = [(f"V{number}", "North" if number < 18 else "South") for number in range(20)]


def fleet(depot, **cells):
    """Twenty vehicles that each fail on the 10th of every month of 2024. `cells` gives a column's value for a row."""
    register = pl.DataFrame(VEHICLES, ["vehicle_id", "depot"], orient="row")
    depot.write("vehicles.csv", register.write_csv())
    readings = [f"{name},{day}" for name, _ in VEHICLES for day in ("2024-01-01,0", "2024-12-31,50000")]
    depot.write("odometer.csv", "\n".join(["vehicle_id,read_at,odometer", *readings]))
    rows = []
    for month in range(1, 13):
        for number, (name, home) in enumerate(VEHICLES):
            failed = datetime(2024, month, 1 + number, 9)
            row = {"vehicle_id": name, "failed_at": failed, "restored_at": failed + timedelta(hours=5), "cost": 100}
            facts = {**row, "home": home, "month": month, "number": number}
            rows.append({name: str(value) for name, value in (row | {k: f(facts) for k, f in cells.items()}).items()})
    depot.write("failures.csv", pl.DataFrame(rows).write_csv())
    return depot


def doubts(result, *metrics, **group):
    return [result.estimates.get(metric, **group).doubt for metric in metrics]


def test_a_sound_fleet_has_none(depot):
    result = fleet(depot).run()
    assert len(result.doubts) == 0
    assert result.estimates.to_polars()["doubt"].null_count() == len(result.estimates)


def test_a_guess_doubts_what_rests_on_its_source_until_it_is_removed(depot):
    source = '[[source]]\nlog = "failures"\nfiles = "failures.csv"\n'
    result = fleet(depot).configure(source + 'check = ["failed_at is a guess"]').run()
    assert doubts(result, "omega", "mttr", "cost", "usage") == ["unconfirmed_guess"] * 3 + [""]
    assert "failed_at is a guess" in result.doubts.to_polars()["detail"][0]
    assert len(depot.configure(source).run().doubts) == 0


def test_over_a_tenth_of_rows_rejected(depot):
    result = fleet(depot, failed_at=lambda row: "soon" if row["number"] % 5 == 0 else row["failed_at"]).run()
    assert doubts(result, "omega", "usage") == ["rows_lost", ""]
    assert "failures.csv, 20%" in result.doubts.to_polars().filter(code="rows_lost")["detail"].item()
    assert "rows_lost" not in fleet(depot).run().doubts.to_polars()["code"]


def test_rows_lost_by_one_small_depot_doubt_that_depot_alone(depot):
    result = fleet(
        depot, failed_at=lambda row: "?!" if row["home"] == "South" and row["month"] % 3 == 0 else row["failed_at"]
    ).run()
    assert doubts(result, "omega") == doubts(result, "omega", depot="North") == [""]
    assert doubts(result, "omega", depot="South") == doubts(result, "rate_ratio", depot="North") == ["rows_lost"]


def test_emptied_cells_doubt_only_the_figures_of_their_column(depot):
    result = fleet(depot, cost=lambda row: "see invoice" if row["number"] % 4 == 0 else 100).run()
    assert doubts(result, "cost", "omega", "mttr") == ["cells_emptied", "", ""]


@pytest.mark.parametrize(
    ("code", "cells"),
    [
        ("dates_without_times", {name: lambda row, n=name: row[n].date() for name in ("failed_at", "restored_at")}),
        ("zero_durations", {"restored_at": lambda row: row["failed_at" if row["number"] % 4 else "restored_at"]}),
        ("repairs_too_long", {"restored_at": lambda row: row["failed_at"] + timedelta(days=45)}),
    ],
)
def test_durations_that_are_no_measurements(depot, code, cells):
    assert doubts(fleet(depot, **cells).run(), "mttr", "k_g", "omega") == [code, code, ""]


def test_two_currencies_do_not_doubt_the_flow(depot):
    result = fleet(depot, cost=lambda row: "100 EUR" if row["month"] < 7 else "4000 грн").run()
    assert doubts(result, "cost", "omega") == ["mixed_currencies", ""]


def test_a_log_of_fills_is_no_failure_log(depot):
    days = pl.date_range(datetime(2024, 1, 1), datetime(2024, 3, 1), eager=True)
    depot.write("failures.csv", "\n".join(["vehicle_id,failed_at", *(f"{bus},{day}" for bus in "AB" for day in days)]))
    assert "too_many_failures" in depot.run().estimates["omega"].doubt


def test_failures_before_the_readings_doubt_the_flow_but_not_the_repair_time(depot):
    readings = [f"{name},{day}" for name, _ in VEHICLES for day in ("2024-05-01,0", "2024-12-31,30000")]
    fleet(depot).write("odometer.csv", "\n".join(["vehicle_id,read_at,odometer", *readings]))
    result = depot.run()
    assert "failures_unplaced" in result.estimates["omega"].doubt
    assert doubts(result, "mttr") == [""]


def test_doubts_come_first_wherever_a_run_is_shown(depot):
    fleet(depot, restored_at=lambda row: row["failed_at"])
    said = depot.command("run", depot.logs, "--direct", "--strict", "--out", depot.out)
    assert said.status == 4
    assert said.text.index("durations are zero") < said.text.index("Mean time to repair")
    page = (depot.out / "report.html").read_text(encoding="utf-8")
    assert page.index("durations are zero") < page.index('class="tiles')
    assert openpyxl.load_workbook(depot.out / "results.xlsx").sheetnames[0] == "doubts"
    assert "Doubt (zero_durations)" in depot.command("explain", "mttr").text


def test_a_function_on_frames_carries_the_doubt():
    failures = {"vehicle_id": ["A"] * 3, "failed_at": ["2024-01-01", "2024-02-01", "2024-03-01"]}
    found = fleetrel.time_metrics(failures=failures | {"restored_at": failures["failed_at"]})
    assert found["mttr"].doubt == "dates_without_times"


def test_one_early_failure_among_few_is_no_misfit():
    ages = [2, *range(1000, 13_000, 1000)]
    events = {"vehicle_id": ["A"] * 14, "age": [*ages, 13_000], "event": ["failure"] * 13 + ["end"]}
    assert fleetrel.growth(events)["log_linear.slope"].doubt == ""


@pytest.mark.parametrize(
    ("name", "content", "doubted"),
    [
        ("march.csv", "vehicle_id,failed_at\nV1,soon\nV2,later", [True, False]),
        ("failures 3.xlsx", b"PK\x03\x04 cut short", [True, False]),
        ("book.csv", "Bus,Day\nV1,2024-03-05", [True, True]),
        ("telephones.csv", "Name,Extension\nGate,114", [False, False]),
    ],
)
def test_a_refused_file_doubts_what_it_would_have_fed(depot, name, content, doubted):
    depot.by_hand().write(name, content)
    assert doubts(depot.run(), "failures", "usage") == ["file_refused" * each for each in doubted]


def test_the_doubt_of_a_refused_file_verifies_and_leaves_with_the_file(depot):
    depot.by_hand().configure('[report]\nperiods = ["month"]')
    refused = depot.write("march.csv", "vehicle_id,failed_at\n7,soon")
    depot.run()
    assert depot.command("verify").status == 0
    refused.unlink()
    assert doubts(depot.run(), "failures") == [""]
    monthly = [depot.workspace / "runs" / folder / "doubts.csv" for folder in ("00002", "00004")]
    assert ["file_refused" in path.read_text(encoding="utf-8") for path in monthly] == [True, False]


def test_a_guess_about_the_end_of_a_repair_leaves_the_flow_alone(depot):
    source = '[[source]]\nlog = "failures"\nfiles = "failures.csv"\ncolumns.restored_at = "restored_at"\n'
    result = depot.by_hand().configure(source + """check = ['"restored_at" may be the paperwork']""").run()
    assert doubts(result, "mttr", "omega", "cost") == ["unconfirmed_guess", "", ""]
