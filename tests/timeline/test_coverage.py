"""Gaps and habits, on simulated fleets of 30 vehicles that each run 100 km a day and fail once in 2,000 km."""

import numpy as np
import pytest

from pipelines.timeline.gaps.silence import find_silences
from tests.timeline.support import codes, day, doubts, fleet_of, table, total

pytestmark = pytest.mark.slow
DAYS, OMEGA = 731, 1 / 2000
DEPOTS = ("North", "East", "South")


def failures(seed=0, vehicles=30, each=DAYS * 100 * OMEGA):
    """Pairs of a vehicle and a day number with its fraction. Vehicle v is at the depot DEPOTS[v % 3]."""
    random = np.random.default_rng(seed)
    return [(v, at) for v in range(vehicles) for at in np.sort(random.uniform(0, DAYS, random.poisson(each)))]


def stamp(at):
    return f"{day(at)} {int(at % 1 * 24):02}:{int(at * 24 % 1 * 60):02}"


def write(depot, rows, name="failures.csv"):
    depot.write("vehicles.csv", table("vehicle_id,depot", [(v, DEPOTS[v % 3]) for v in range(30)]))
    readings = [(v, day(d), 200_000 + 100 * d) for v in range(30) for d in (0, 365, DAYS)]
    depot.write("odometer.csv", table("vehicle_id,read_at,odometer", readings))
    depot.write(name, table("vehicle_id,failed_at", [(v, stamp(at)) for v, at in rows]))
    return depot


def source(files, **keys):
    return f'[[source]]\nlog = "failures"\nfiles = "{files}"\n' + "".join(f"{k} = {v}\n" for k, v in keys.items())


@pytest.mark.parametrize(
    ("lost", "scope", "first", "last"),
    [
        (lambda v, at: v % 3 == 2 and at < 366, "depot “South”", 0, 366),
        (lambda v, at: v % 3 == 2 and at < 366 and int(at * 1000) % 50, "depot “South”", 0, 366),
        (lambda v, at: v % 3 == 1 and at > 600, "depot “East”", 600, DAYS),
        (lambda v, at: v % 3 == 0, "depot “North”", 0, DAYS),
        (lambda v, at: 200 < at < 260, "", 200, 260),
    ],
    ids=["starts late", "with stragglers", "stops", "never exported", "two months of the whole log"],
)
def test_a_gap_is_found_where_it_is(depot, lost, scope, first, last):
    fleet = fleet_of(write(depot, [row for row in failures() if not lost(*row)]))
    (gap,) = fleet.timeline.gaps
    assert (gap.scope, gap.ongoing) == (scope, last == DAYS)
    assert abs((gap.first - day(first)).days) < 10
    assert abs((gap.last - day(last)).days) < 10
    assert gap.expected == pytest.approx((last - first) * (10 if scope else 30) * 100 * OMEGA, rel=0.4)
    assert doubts(fleet) == ["log_coverage"]


def test_a_month_after_an_export_stopped_is_judged_by_the_months_before(depot):
    write(depot, [(v, at) for v, at in failures() if v % 3 or at < 600])
    assert [gap.scope for gap in fleet_of(depot, "2025-11-01", "2025-11-30").timeline.gaps] == ["depot “North”"]
    assert fleet_of(depot, "2024-11-01", "2024-11-30").timeline.gaps == ()


@pytest.mark.parametrize("scoped", [True, False])
def test_covers_speaks_for_the_vehicles_that_it_applies_to(depot, scoped):
    write(depot, [(v, at) for v, at in failures() if v % 3 < 2], "rest.csv")
    write(depot, [(v, at) for v, at in failures() if v % 3 == 2 and at >= 366], "south.csv")
    depot.write("moves.csv", "vehicle_id,since,depot\n2,2020-01-01,North\n2,2024-04-10,South")
    scope = {"applies_to": '{ Depot = "south" }'} if scoped else {}
    depot.configure(source("south.csv", covers="[2025-01-01, 2025-12-31]", **scope))
    fleet = fleet_of(depot, "2024-01-01", "2025-12-31")
    # Without applies_to the other file's months count for all, and South's word does not settle its first year.
    assert doubts(fleet) == ([] if scoped else ["log_coverage"])
    assert total(fleet, "usage") == [100 * (20 * DAYS + 10 * 365 + 100 if scoped else 30 * DAYS)]


def test_covers_settles_a_quiet_stretch(depot):
    write(depot, [(v, at) for v, at in failures() if not 200 < at < 260])
    assert doubts(fleet_of(depot.configure(source("failures.csv", covers="[2024-01-01, 2025-12-31]")))) == []


def test_an_applies_to_that_fits_nobody_is_doubted(depot):
    write(depot, failures())
    depot.configure(source("failures.csv", covers="[2024-01-01, 2025-12-31]", applies_to='{ depot = "West" }'))
    assert doubts(fleet_of(depot)) == ["applies_to_nothing"]


@pytest.mark.parametrize("takes_over", [True, False])
def test_a_source_that_stops_is_a_gap_unless_another_takes_over(depot, takes_over):
    rows = failures()
    write(depot, [row for row in rows[::2] if row[1] < 400], "tyres.csv")
    write(depot, rows[1::2] + [row for row in rows[::2] if row[1] >= 400 and takes_over], "workshop.csv")
    assert [gap.scope for gap in fleet_of(depot).timeline.gaps] == ([] if takes_over else ["the source “tyres.csv”"])


@pytest.mark.parametrize(
    ("lost", "scope", "doubted"),
    [
        (lambda v, d: 100 <= d < 120, "", ("usage",)),
        (lambda v, d: v % 3 == 1 and 100 <= d < 160, "depot “East”", ("usage",)),
        (lambda v, d: v % 3 == 1 and d >= 600, "depot “East”", ("forecast.*",)),
    ],
    ids=["three weeks", "two months of a depot", "a depot stops"],
)
def test_waybills_that_are_missing_while_failures_go_on(depot, lost, scope, doubted):
    (write(depot, failures()).logs / "odometer.csv").unlink()
    trips = [(v, day(d), 140) for v in range(30) for d in range(DAYS) if d % 7 < 5 and not lost(v, d)]
    depot.write("trips.csv", table("vehicle_id,started_at,usage", trips))
    timeline = fleet_of(depot).timeline
    assert [gap.scope for gap in timeline.gaps] == [scope]
    assert [doubt.questions + doubt.metrics for doubt in timeline.doubts] == [doubted]


def test_a_depots_downtime_that_starts_late_doubts_the_hours_only(depot):
    rows = [(v, stamp(at), "repair", 5) for v, at in failures() if v % 3 or at > 366]
    write(depot, failures()).write("downtime.csv", table("vehicle_id,started_at,kind,hours", rows))
    (doubt,) = fleet_of(depot).timeline.doubts
    assert ("North" in doubt.detail, doubt.questions) == (True, ("states", "services"))


def test_sound_series_are_not_silent():
    """Steady, seasonal, with no work at weekends, entered once a month, and wearing out from new."""
    random, days = np.random.default_rng(1), np.arange(DAYS)
    shapes = [days * 0 + 1, np.exp(np.cos(days / 58)), days % 7 < 5, 30 * (days % 30 == 0), 3 * (days / DAYS) ** 2]
    exposures = np.array([days * 0 + 1.0, (days / DAYS) ** 2])
    series = [random.poisson(level * shape) for shape in shapes for level in (0.05, 0.5, 50) for _ in range(20)]
    assert sum(bool(find_silences(records, exposures)) for records in series) <= 3


def test_failures_that_made_their_window_are_left_out_of_the_flow(depot):
    rows = failures(vehicles=400, each=6)
    depot.write("failures.csv", table("vehicle_id,failed_at", [(v, stamp(at)) for v, at in rows]))
    depot.write(
        "odometer.csv", table("vehicle_id,read_at,odometer", [(v, stamp(at), round(100 * at)) for v, at in rows])
    )
    fleet = fleet_of(depot)
    usage, counted = total(fleet, "usage", "failures")
    assert counted / usage == pytest.approx(6 / (100 * DAYS), rel=0.06)
    assert (counted + codes(fleet)["failure_at_edge"]) / usage > 1.4 * 6 / (100 * DAYS)
    (doubt,) = fleet.timeline.doubts
    assert doubt.code == "read_at_repairs"
    assert "omega" in doubt.metrics
    assert not any(name.startswith("life.") for name in doubt.metrics)


def test_defects_on_delivery_are_failures_like_any_other(depot):
    rows = failures() + [(v, 0.5) for v in range(15)]
    assert total(fleet_of(write(depot, rows)), "failures") == [len(rows)]


def test_visits_of_several_rows_are_doubted_until_merged(depot):
    visits = failures(each=5)
    write(depot, visits + [(v, at + 0.01) for v, at in visits[::3]])
    assert doubts(fleet_of(depot)) == ["split_visits"]
    fleet = fleet_of(depot.configure("[estimate]\nmerge_within_hours = 0.5"))
    assert (doubts(fleet), total(fleet, "failures")) == ([], [len(visits)])


def test_failures_of_ids_that_no_other_log_knows_are_doubted(depot):
    fleet = fleet_of(write(depot, [(f"Bus {v}" if v < 3 else v, at) for v, at in failures()]))
    assert doubts(fleet) == ["unknown_ids"]
    assert "Bus 1" in fleet.timeline.doubts[0].detail
