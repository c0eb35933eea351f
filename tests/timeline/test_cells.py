import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipelines.analysis.fleet import RepairClass
from pipelines.timeline.clock import DAY, EARLIEST, midnight
from pipelines.timeline.stretches import Stretches
from tests.support import Depot
from tests.timeline.support import codes, day, fleet_of, table, total

STRETCHES = st.lists(st.tuples(st.integers(0, 1), st.integers(0, 20), st.integers(0, 8)), max_size=6)


@given(STRETCHES, STRETCHES)
def test_stretches_agree_with_sets_of_seconds(these, holes):
    def as_stretches(rows):
        vehicle, start, length = np.array(rows, np.int64).reshape(-1, 3).T
        return Stretches.ordered(vehicle, start, start + length).merged()

    def as_seconds(rows):
        return {(vehicle, second) for vehicle, start, length in rows for second in range(start, start + length)}

    left = as_stretches(these).without(as_stretches(holes))
    expected = as_seconds(these) - as_seconds(holes)
    assert as_seconds(zip(left.vehicle, left.start, left.end - left.start, strict=True)) == expected
    assert left.seconds_in(Stretches(np.arange(2), np.zeros(2, int), np.full(2, 99))).sum() == len(expected)


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """A runs 100 km a day from 50,000. It is fitted on day 10, moves on day 20, and is overhauled on day 40."""
    depot = Depot(tmp_path_factory.mktemp("cells"))
    depot.write("vehicles.csv", "vehicle_id,depot,model,diagnostics_from\nA,East,X,2024-01-11\nB,North,X,")
    depot.write("moves.csv", "vehicle_id,since,depot,oil\nA,2020-01-01,North,old\nA,2024-01-21 15:00,South,")
    depot.write(
        "odometer.csv",
        table("vehicle_id,read_at,odometer", [(v, day(d), 50_000 + 100 * d) for v in "AB" for d in (0, 60)]),
    )
    depot.write(
        "failures.csv",
        """
        vehicle_id,failed_at,cause,repair_class,odometer,repair_hours
        A,2024-01-06,technical,current,,2
        A,2024-01-26,technical,medium,,6
        A,2024-02-10,planned,overhaul,,0
        B,2023-12-02,planned,overhaul,,0
        B,2024-02-20,technical,current,,1""",
    )
    depot.write("downtime.csv", "vehicle_id,started_at,hours,kind,service\nA,2024-01-20 18:00,10,maintenance,TO-1")
    return fleet_of(depot, "2024-01-01", "2024-02-29")


def test_cells_end_at_each_change(fleet):
    cells, own = fleet.cells, fleet.cells.vehicle == 0
    assert cells.start_age[own] == pytest.approx([50_000, 51_000, 52_000, 53_100, 54_000])
    assert cells.month[own].tolist() == [0, 0, 0, 1, 1]
    assert cells.fitted[own].tolist() == [False, True, True, True, True]
    assert cells.overhauls.tolist() == [0, 0, 0, 0, 1, 1, 1]
    # B's overhaul was 30 days before its first reading.
    assert cells.overhaul_age[4:].tolist() == [54_000, 47_000, 47_000]
    assert fleet.failures.cell.tolist() == [0, 2, 3, 6]
    assert fleet.age_at_last(RepairClass.MEDIUM) == pytest.approx([52_500, np.nan], nan_ok=True)
    assert fleet.services.select("name", "age").rows() == [("TO-1", 51_975)]


def test_usage_failures_and_hours_go_to_the_group_of_their_time(fleet):
    depots = fleet.attribute("depot")
    assert (depots.labels, depots.code.tolist()) == (["North", "South"], [1, 0])
    assert fleet.changing_attributes == ["depot"]
    assert fleet.timeline.attributes["oil"].to_list() == ["old", None]
    stays, sums = fleet.stays(depots)
    found = {name: stays.sums(sums[name]).tolist() for name in ("usage", "failures", "hours_maintenance", "observed")}
    assert found == {"usage": [8000, 4000], "failures": [2, 1], "hours_maintenance": [6, 4], "observed": [2, 1]}

    south, rows = fleet.histories_in(fleet.by_cell(depots).code == 1)
    assert (south.start.tolist(), south.end.tolist(), south.age.tolist()) == ([52_000], [56_000], [52_500])
    assert rows.tolist() == [1]
    assert fleet.split_histories(fleet.by_cell(depots).code)[2].tolist() == [0, 1, 0]


def test_an_events_log_has_a_cell_for_each_window(depot):
    events = [("E", 0, "start"), ("E", 5, "failure"), ("E", 10, "end"), ("E", 15, "failure")]
    events += [("E", 20, "start"), ("E", 22, "failure"), ("E", 50, "end")]
    depot.by_hand("odometer.csv", "failures.csv").write("events.csv", table("vehicle_id,age,event", events))
    fleet = fleet_of(depot)
    undated = ~fleet.cells.dated
    assert [fleet.cell_sums[name][undated].tolist() for name in ("usage", "failures")] == [[10, 30], [1, 1]]
    assert total(fleet, "usage", "failures", "unplaced") == [5040, 5, 1]
    assert fleet.monthly_sums["failures"].sum() == 3
    assert fleet.histories_in(undated)[0].age.tolist() == [5, 22]


def test_the_last_known_reading_owes_nothing_to_later_ones(depot):
    """A's reading of day 29 is a plausible typo. B has a new meter from day 28, which two readings do not yet show."""
    days = [20, 22, 24, 26, 28, 29, 33, 34, 35, 36]
    rows = [("A", day(d), 1000 + 100 * d + 900 * (d == 29)) for d in days]
    rows += [("B", day(d), 100 * d + 9000 * (d < 28)) for d in days]
    depot.write("odometer.csv", table("vehicle_id,read_at,odometer", rows))
    fleet = fleet_of(depot)
    assert codes(fleet) == {"odometer_outlier": 1, "meter_change": 1}
    assert fleet.last_known.time[:, 0].tolist() == [midnight(day(20), "UTC")] * 2
    assert ((fleet.last_known.time[:, 1] - midnight(day(0), "UTC")) / DAY).tolist() == [29, 26]
    assert fleet.last_known.age[:, 1].tolist() == [4800, 11_600]
    assert fleet_of(depot, "2024-01-01").last_known.time[:, 0].tolist() == [EARLIEST] * 2


def test_a_credit_lowers_the_cost_of_its_own_order(depot):
    depot.write(
        "failures.csv",
        """
        failure_id,vehicle_id,failed_at,subsystem,cost
        1,A,2024-01-02,brakes,500
        2,A,2024-01-05,doors,300
        3,A,2024-01-06,engine,900
        1,A,2024-01-09,,-50
        C1,A,2024-01-10,doors,-30
        C2,A,2024-01-11,,-100
        C3,B,2024-01-11,,-7""",
    )
    fleet = fleet_of(depot.by_hand("vehicles.csv"))
    assert fleet.failures.cost.tolist() == [450, 270, 800]
    assert (codes(fleet)["credit"], codes(fleet)["credit_without_order"]) == (3, 1)


def test_the_rows_of_a_visit_merge_and_its_parts_stay_apart(depot):
    depot.configure("[estimate]\nmerge_within_hours = 2").write(
        "failures.csv",
        """
        vehicle_id,failed_at,cause,repair_hours,labor_hours,cost,component,road_call
        A,2024-01-02 08:00,technical,3,1,100,,false
        A,2024-01-02 09:30,technical,4,,20,tyre,true
        A,2024-01-02 09:30,planned,1,5,50,,
        A,2024-01-02 11:00,technical,1,2,,belt,
        A,2024-01-02 13:01,technical,1,,,,""",
    )
    fleet = fleet_of(depot)
    failures, technical = fleet.failures, fleet.technical
    assert failures.duration[technical].tolist() == [5.5, 1]
    assert failures.labor_hours[technical] == pytest.approx([3, np.nan], nan_ok=True)
    assert (failures.cost[0], failures.road_call[0], len(failures)) == (120, True, 3)
    assert fleet.replacements["component"].to_list() == ["tyre", "belt"]
    assert codes(fleet)["same_visit"] == 2


@pytest.mark.parametrize("zone", ["America/Vancouver", "Africa/Casablanca"])
def test_months_and_service_days_go_by_the_table_that_rows_do(depot, zone):
    depot.configure(f'[fleet]\ntimezone = "{zone}"').write("vehicles.csv", "vehicle_id,in_service\nA,2026-11-10")
    depot.write("failures.csv", "vehicle_id,failed_at\nA,2026-11-10 00:10\nA,2026-11-30 23:30\nA,2026-12-01 00:30")
    fleet = fleet_of(depot, "2026-11-01", "2026-12-10")
    assert fleet.monthly_sums["failures"].tolist() == [[2, 1]]
    assert fleet.monthly_sums["days"].tolist() == [[21, 10]]
    assert str(fleet.timeline.attributes["in_service"][0]) == "2026-11-10"


BARE = {
    "usage.csv": ("vehicle_id,started_at,usage", "A,2024-01-05,100"),
    "status.csv": ("vehicle_id,changed_at,status", "A,2024-01-05 08:00,storage"),
    "assignments.csv": ("vehicle_id,since,depot", "B,2024-01-05,North"),
    "failures.csv": ("vehicle_id,failed_at,cost", "C,2024-01-05,-5"),
}


@pytest.mark.slow
@pytest.mark.parametrize("names", [*([name] for name in BARE), list(BARE)])
@pytest.mark.parametrize("n_lines", [1, 2])
def test_logs_of_one_row_or_none_give_no_wild_number(depot, names, n_lines):
    for name in names:
        depot.write(name, "\n".join(BARE[name][:n_lines]))
    assert total(fleet_of(depot, "2030-01-01", "2030-01-31"), "failures", "hours_repair") == [0, 0]
    estimates = depot.run().estimates.to_polars()
    assert estimates["value"].drop_nulls().is_finite().all()
    assert estimates.filter(estimates["value"].is_null())["note"].null_count() == 0
