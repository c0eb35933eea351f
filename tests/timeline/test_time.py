from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fleetrel
from pipelines.definitions.logs import STATES
from tests.support import findings, values

pytestmark = pytest.mark.filterwarnings("ignore:Rows were set aside")
ONE = {"vehicle_id": ["1"], "in_service": ["2020-01-01"]}


@settings(max_examples=12)
@given(st.lists(st.tuples(st.integers(0, 600), st.integers(1, 120), st.sampled_from(STATES)), max_size=8))
def test_every_hour_has_the_state_that_ranks_first(intervals):
    intervals = [*intervals, (740, 1, "waiting")]
    state = np.full(744, len(STATES))
    for start, hours, kind in intervals:
        state[start : start + hours] = np.minimum(state[start : start + hours], STATES.index(kind))
    rows = [
        {"vehicle_id": "1", "started_at": datetime(2024, 1, 1) + timedelta(hours=start), "hours": hours, "kind": kind}
        for start, hours, kind in intervals
    ]
    found = fleetrel.time_metrics(rows, vehicles=ONE, from_date="2024-01-01", to_date="2024-01-31")
    assert [found[f"hours_{name}"].value for name in (*STATES, "up")] == np.bincount(state, minlength=6).tolist()


def test_an_open_repair_runs_to_the_end_unless_the_vehicle_has_run_since(depot):
    depot.by_hand("vehicles.csv", "odometer.csv").write(
        "downtime.csv",
        """
        vehicle_id,started_at,ended_at,kind
        007,2024-01-02 00:00,2024-01-02 05:00,repair
        007,2024-01-10 00:00,,repair
        7,2024-01-30 00:00,,repair""",
    )
    result = depot.run()
    assert values(result, "hours_repair", "mttr", "repairs_open") == [5 + 5 + 48, 5, 1]
    assert findings(result) == [("still_open", "adjusted", 3), ("still_open", "kept", 4)]


def test_without_a_downtime_log_states_come_from_technical_failures(depot):
    result = depot.by_hand("vehicles.csv", "odometer.csv", "failures.csv").run()
    assert values(result, "hours_repair", "hours_waiting", "k_g", "k_ti") == [24, 2, pytest.approx(1462 / 1486), None]
    assert result.estimates["k_ti"].note == "There is no downtime log."


def test_no_data_is_not_full_availability(depot):
    depot.by_hand().write("later.csv", "vehicle_id,read_at,odometer\n007,2024-02-29,5900")
    result = depot.run()
    assert values(result, "usage", "k_ti", month="2024-02") == [2800, None]
    assert values(result, "hours_up") == [1228]


def test_overlaps_are_noted_and_merged_into_one_repair(depot):
    depot.write("d.csv", "vehicle_id,started_at,hours,kind\n1,2024-01-02 00:00,4,repair\n1,2024-01-02 03:00,3,repair")
    result = depot.run()
    assert values(result, "hours_repair", "mttr") == [6, 6]
    assert ("downtime_overlap", "adjusted", 3) in findings(result)


def test_the_days_axis_needs_no_odometer(depot):
    result = depot.by_hand("vehicles.csv", "failures.csv").run(from_date="2024-01-01", to_date="2024-01-31")
    assert values(result, "usage", "omega") == [62, pytest.approx(3000 / 62)]
    assert result.curves.to_polars().filter(curve="mcf", group="all")["x"][0] == 1461 + 5
