"""`init` tells the columns' roles by what they hold. Each expected total is worked out from the rows in support.py."""

from datetime import date, timedelta

import pytest

from pipelines.definitions.errors import InputError
from tests.onboarding.support import BUSES, DAYS, JOBS, READINGS, REPAIRS, Proposed, table

pytestmark = pytest.mark.slow

HOUR = timedelta(hours=1)
BOOK = table("Bus|Date out|Date back|Fault", ([job.bus, job.start, job.end, job.text] for job in REPAIRS))
ACROSS = [["Bus", "Jan", "Feb"], *([bus, 900, 600] for bus in BUSES)]

DISTANCES = {
    "waybills": table(
        "No|Bus|Date|Odo out|Odo in|Km", ([n, b, d, m, m + km, km] for n, (b, d, m, km) in enumerate(DAYS))
    ),
    "two readings": table("Bus|Date|Opening|Closing", ([bus, day, m, m + km] for bus, day, m, km in DAYS)),
    "metres": table("asset|start|end|distanceMeters", ([b, d + HOUR, d + 9 * HOUR, 1000 * km] for b, d, _, km in DAYS)),
    "month and year": table(
        "Year|Month|Unit|Km", ([2025, m, bus, km] for bus in BUSES for m, km in ((1, 900), (2, 600)))
    ),
    "months across": ACROSS,
    "no title over the buses": [["", *ACROSS[0][1:]], *ACROSS[1:]],
    "fuel in the next row": table(
        "Bus|Measure|Jan|Feb", (row for b in BUSES for row in ([b, "Km", 900, 600], [b, "Fuel", 300, 200]))
    ),
    "headings": table(
        "Waybill|Date|Km",
        (
            row
            for bus in BUSES
            for row in [[f"Vehicle: {bus}", "", 1500], *([f"No. {m}", d, km] for b, d, m, km in DAYS if b == bus)]
        ),
    ),
}


@pytest.mark.parametrize("shape", DISTANCES)
def test_distances_are_usage_whatever_their_shape(tmp_path, shape):
    found = Proposed(tmp_path, {"mileage 2025.csv": DISTANCES[shape], "book.csv": BOOK})
    assert (found.total("usage", "usage"), found.checks) == (4500, [])
    assert {part.sample[0]["vehicle_id"] for part in found.parts} <= set(BUSES)


def test_monthly_distances_that_mostly_rise_are_no_odometer(tmp_path):
    rows = [[bus, date(2025, month, 1), 5000 + 100 * (month % 6)] for bus in BUSES for month in range(1, 7)]
    assert Proposed(tmp_path, {"a.csv": table("Bus|Month|Mileage", rows)}).total("usage", "usage") == 3 * 31_500


def test_the_same_title_over_rising_numbers_is_an_odometer(tmp_path):
    found = Proposed(tmp_path, {"a.csv": table("Bus|Date|Mileage", READINGS[1:])})
    assert (found.source("odometer")["columns"]["odometer"], found.checks) == ("Mileage", [])


def test_an_hour_meter_makes_a_fleet_of_hours(tmp_path):
    found = Proposed(tmp_path, {"a.csv": table("Machine|Date|Hour Meter", ([b, d, m // 25] for b, d, m, _ in DAYS))})
    assert (found.keys["fleet"]["usage_unit"], found.total("odometer", "usage"), found.checks) == ("h", 156, [])


def test_a_rising_distance_in_metres_is_an_odometer(tmp_path):
    rows = ([bus, day, 1000 * meter] for bus, day, meter, _ in DAYS)
    found = Proposed(tmp_path, {"a.csv": table("Bus|Date|total_distance_m", rows)})
    assert (found.total("odometer", "usage"), found.checks) == (3900, [])


def test_a_sheet_of_fuel_is_not_added_to_the_sheet_of_distance(tmp_path):
    found = Proposed(tmp_path, {"Fleet 2025.xlsx": {"Km": ACROSS, "Fuel": ACROSS}})
    assert (found.source("usage")["sheet"], found.total("usage", "usage")) == ("Km", 4500)


def test_the_vehicle_is_the_column_that_joins_the_other_files(tmp_path):
    rows = ([f"R{job.number % 2}", job.bus, job.start, job.text] for job in REPAIRS)
    found = Proposed(tmp_path, {"a.csv": table("Route|bb|Date|Fault", rows), "odometer.csv": READINGS})
    assert (found.source("failures")["columns"]["vehicle_id"], found.checks) == ("bb", [])


@pytest.mark.parametrize(
    ("rows", "missing"),
    [
        (
            table("Route|Date|Fault|Pupils on bus", ([7, j.start, j.text, j.number % 5] for j in JOBS)),
            "names the vehicle",
        ),
        (table("Bus|Time|SPN", (["B-101", JOBS[0].start + n * HOUR / 12, 110] for n in range(30))), "fault codes"),
        (table("Bus|Date|Litres", ([bus, day, km / 3] for bus, day, _, km in DAYS)), "no odometer, distance or status"),
    ],
)
def test_with_no_evidence_nothing_is_proposed(tmp_path, rows, missing):
    with pytest.raises(InputError, match=missing):
        Proposed(tmp_path, {"a.csv": rows})
    assert not (tmp_path / "fleetrel.toml").exists()


def test_fines_are_not_added_to_a_real_failure_log(tmp_path):
    fines = table("Bus|Date|Description|Amount", ([job.bus, job.end, "Parked in a bus lane", 60] for job in JOBS))
    found = Proposed(tmp_path, {"a.csv": BOOK, "b.csv": fines})
    assert (found.total("failures", "failures"), found.proposal.refused[0][:6]) == (12, "b.csv:")


def orders(header, cells, jobs=JOBS):
    rows = ([500 + job.number, job.bus, job.text, *cells(job)] for job in jobs)
    return {"export.csv": table(f"Order|Bus|Description|{header}", rows)}


@pytest.mark.parametrize(
    ("repair", "service"),
    [("CM", "PM"), ("Non-Scheduled", "Scheduled"), ("Unplanned maintenance", "Planned repair"), ("Текущий", "TO-1")],
)
def test_the_trades_words_for_the_kinds_of_work(tmp_path, repair, service):
    found = Proposed(tmp_path, orders("Date|Type", lambda job: [job.start, repair if job.is_repair else service]))
    source = found.source("failures")
    assert (source["where"], source["unless"], found.checks) == ({"Type": [repair]}, {"Type": [service]}, [])


def test_a_depots_own_codes_are_told_by_their_descriptions_and_checked(tmp_path):
    found = Proposed(tmp_path, orders("Date|Typ", lambda job: [job.start, "M2" if job.is_repair else "M1"]))
    assert found.total("failures", "failures") == 12
    assert '"M1" (4) were taken as planned' in found.checks[0]


def test_standard_names_among_other_titles_keep_their_meaning(tmp_path):
    rows = (
        [job.bus, job.start, f"F{job.number}", "technical" if job.is_repair else "operational", size]
        for job, size in zip(JOBS, ["current", "medium"] * 8, strict=True)
    )
    found = Proposed(tmp_path, {"a.csv": table("Bus|Opened|failure_id|cause|repair_class", rows)})
    source = found.source("failures")
    assert [source["columns"][name] for name in ("failure_id", "cause")] == ["failure_id", "cause"]
    assert (found.total("failures", "failures"), "values" in source, found.checks) == (12, False, [])


def test_a_category_that_is_not_understood_is_a_check(tmp_path):
    found = Proposed(
        tmp_path, orders("Date|Zustand", lambda j: [j.start, ("Erledigt", "Storno")[j.number % 2]], REPAIRS)
    )
    assert '"Zustand" was not understood' in found.checks[0]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Opened|Due|Closed|Completed", lambda j: [j.start, j.start + HOUR, j.end + 30 * HOUR, j.end]),
        ("Opened|Actual end|Finished", lambda j: [j.start, j.end if j.number == 1 else "", j.end]),
        ("Opened|Closed|Downtime (min)", lambda j: [j.start, j.end + (20 + j.number) * HOUR, 150]),
        ("Opened|aa|bb|Hours down", lambda j: [j.start, j.start + HOUR, j.end, 2.5]),
        ("Opened|durationMs", lambda j: [j.start, 9_000_000]),
        ("Date in|Date out", lambda j: [j.start, j.end]),
    ],
)
def test_the_end_is_the_actual_one(tmp_path, header, cells):
    found = Proposed(tmp_path, orders(header, cells, REPAIRS))
    assert (found.hours("failures"), found.checks) == (30, [])


def test_hours_that_disagree_with_the_closing_of_the_order_are_a_check(tmp_path):
    found = Proposed(tmp_path, orders("Opened|Closed|Hours", lambda j: [j.start, j.end + 29 * HOUR, 2.5], REPAIRS))
    assert '"Hours" disagrees with it' in found.checks[0]


def test_downtime_starts_with_the_work_and_a_failure_waits_until_then(tmp_path):
    def cells(job):
        return [job.start - 3 * HOUR, job.start, job.end, "CM" if job.is_repair else "PM"]

    found = Proposed(tmp_path, orders("Reported|Actual start|Actual finish|Type", cells))
    assert [found.hours("downtime", kind) for kind in ("repair", "maintenance", "waiting")] == [30, 4, 36]


def test_lines_add_up_and_a_reading_is_no_cost(tmp_path):
    rows = (
        [f"W{job.number}", job.bus, job.start, 50_000 + 100 * job.number, text, cost]
        for job in REPAIRS
        for text, cost in ((job.text, 100), ("Shop supplies", 15))
    )
    found = Proposed(tmp_path, {"a.csv": table("reference|vehicle|date|meter_value|task|subtotal", rows)})
    assert (found.total("failures", "failures"), found.total("failures", "cost")) == (12, 12 * 115)
    assert found.source("odometer")["columns"]["odometer"] == "meter_value"


def test_parts_road_calls_services_and_the_currency(tmp_path):
    def cells(job):
        kind, entered = "Repair" if job.is_repair else "ТО-2", job.start + (5 + job.number) * HOUR
        return [job.start, job.end, kind, "pads", "FL", "YN"[job.number % 2], entered, 70, 30]

    header = "Opened|Completed|Type|Part replaced|Position|Road call?|Entered|Parts cost, EUR|Labor cost, EUR"
    found = Proposed(tmp_path, orders(header, cells))
    columns = found.source("failures")["columns"]
    mapped = [columns[name] for name in ("component", "position", "road_call", "entered_at")]
    assert mapped == ["Part replaced", "Position", "Road call?", "Entered"]
    # A planned change stays in the log, since it ends the part's life.
    assert (found.total("failures", "failures"), found.total("failures", "cost")) == (12, 1600)
    assert (found.source("downtime")["columns"]["service"], found.keys["fleet"]["currency"]) == ("Type", "EUR")


def test_a_sheet_of_services_beside_one_of_repairs(tmp_path):
    services = [BOOK[0], *([job.bus, job.start, job.end, "Level A"] for job in JOBS if not job.is_repair)]
    found = Proposed(tmp_path, {"Workshop.xlsx": {"Repairs": BOOK, "Services": services}})
    assert found.total("failures", "failures") == 12
    assert (found.hours("downtime"), found.hours("downtime", "maintenance")) == (30, 4)


@pytest.mark.parametrize("header", ["Asset|Date|From|To", "Asset|Date|Previous status|New status"])
def test_of_two_states_the_new_one_holds(tmp_path, header):
    rows = (row for j in REPAIRS for row in ([j.bus, j.start, "Active", "Down"], [j.bus, j.end, "Down", "Active"]))
    found = Proposed(tmp_path, {"history.csv": table(header, rows)})
    assert (found.hours("status"), found.checks) == (30, [])


def test_a_daily_sheet_with_hours_in_repair(tmp_path):
    rows = ([day, bus, km, 4 * (day.day == 15)] for bus, day, _, km in DAYS)
    found = Proposed(tmp_path, {"daily.csv": table("Date|Bus|Km|Repair hours", rows)})
    assert (found.hours("downtime"), found.total("usage", "usage")) == (12, 4500)


def test_moves_between_depots(tmp_path):
    moves = table("Bus|Transfer date|From depot|To depot", [["B-101", "2025-02-01", "North", "South"]])
    columns = Proposed(tmp_path, {"a.csv": moves, "odometer.csv": READINGS}).source("assignments")["columns"]
    assert columns == {"vehicle_id": "Bus", "since": "Transfer date", "depot": "To depot"}


def test_other_spellings_ask_for_loose_ids(tmp_path):
    book = [BOOK[0], *([row[0].lower().replace("-", " "), *row[1:]] for row in BOOK[1:])]
    assert Proposed(tmp_path, {"a.csv": book, "odometer.csv": READINGS}).keys["fleet"]["ids"] == "loose"


def test_a_register_with_both_numbers_gives_aliases(tmp_path):
    plates = dict(zip(BUSES, ("AA7301KX", "AA9954KX", "BI2210AE"), strict=True))
    register = table("Fleet No|Reg No|Make", ([bus, plate, "MAN"] for bus, plate in plates.items()))
    fuel = table("Registration|Date|Odometer", ([plates[bus], day, meter] for bus, day, meter, _ in DAYS))
    found = Proposed(tmp_path, {"register.csv": register, "fuel.csv": fuel, "book.csv": BOOK})
    assert (found.keys["fleet"]["aliases"], found.checks) == ({plate: bus for bus, plate in plates.items()}, [])


def test_the_closing_of_the_order_as_the_only_end_is_a_check(tmp_path):
    found = Proposed(tmp_path, orders("Opened|Closed", lambda job: [job.start, job.end], REPAIRS))
    assert found.checks[0].startswith('"Closed" was taken as the end of the work, but')


@pytest.mark.parametrize(("copies", "usage"), [(1, 4500 + 30 * 80), (2, 4500 + 30 * 40)])
def test_a_route_driven_twice_counts_twice_and_an_export_pasted_twice_does_not(tmp_path, copies, usage):
    trips = [[bus, day, each] for bus, day, _, km in DAYS for each in (40, km, 40)]
    assert Proposed(tmp_path, {"a.csv": table("Bus|Date|Km", trips * copies)}).total("usage", "usage") == usage
