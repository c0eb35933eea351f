from datetime import date, timedelta
from itertools import combinations, pairwise

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fleetrel
from benchmarks.recovery import score_cleaning
from pipelines.timeline.odometer import Readings, clean
from tests.support import findings, values
from tests.timeline.support import timeline_of


def cleaned(shown, replaced=(), every=1):
    """One vehicle's readings: its usage, the places dropped, and those at which a meter changed or rolled over."""
    rows = pl.DataFrame(
        {
            "vehicle": [0] * len(shown),
            "read_at": pl.Series([date(2024, 1, 1) + timedelta(every * k) for k in range(len(shown))]).cast(
                pl.Datetime("us")
            ),
            "odometer": np.array(shown, float),
            "meter_replaced": [k in replaced for k in range(len(shown))],
        }
    )
    found = clean(Readings.of(rows, 1), per_day=2000, fleet=100)
    ages = (np.array(shown) + found.offset)[found.kept]
    return ages[-1] - ages[0], np.flatnonzero(~found.kept).tolist(), found.changes.tolist(), found.rollovers.tolist()


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        ([5000, 5100, 52000, 5300, 5400], (400, [2], [], [])),
        ([50000, 5100, 5200, 5300, 5400], (300, [0], [], [])),
        ([5000, 5100, 5200, 5300, 54000], (300, [4], [], [])),
        ([5000, 5100, 0, 0, 0, 0, 0, 5700, 5800], (800, [2, 3, 4, 5, 6], [], [])),
        ([5000, 5100, 5100, 5100, 5200], (200, [], [], [])),
        ([5000, 5100, 5200, 5300, 20, 120, 220], (600, [], [4], [])),
        ([5000, 5100, 5200, 5300, 80020, 80120, 80220], (600, [], [4], [])),
        ([99700, 99800, 99900, 99980, 50, 150, 250], (550, [], [], [4])),
        ([5000, 5100, 5200, 70300, 70400, 70500, 5600, 5700, 5800], (800, [3, 4, 5], [], [])),
    ],
    ids=["typo", "first", "last", "dead tracker", "parked", "new meter", "used meter", "rollover", "resumes"],
)
def test_series(shown, expected):
    assert cleaned(shown) == expected


def test_a_marked_meter_needs_no_series():
    assert cleaned([5000, 5100, 5200, 10], replaced=[3]) == (300, [], [3], [])


def test_over_a_long_gap_the_fleets_rate_is_the_limit():
    assert cleaned([0, 3000, 6000, 9000, 49000], every=30) == (9000, [4], [], [])


@given(st.lists(st.integers(0, 60), min_size=2, max_size=5).map(lambda hundreds: [1 + 100 * h for h in hundreds]))
def test_the_kept_readings_are_a_largest_plausible_chain(shown):
    def plausible(places):
        rises = ((shown[b] - shown[a], b - a) for a, b in pairwise(places))
        return all(0 <= rise <= (2000 if days <= 3 else 500) * days for rise, days in rises)

    _, dropped, changes, _ = cleaned(shown)
    kept = [k for k in range(len(shown)) if k not in dropped]
    if not changes and len(set(shown)) == len(shown):
        assert plausible(kept)
        assert not any(map(plausible, combinations(range(len(shown)), len(kept) + 1)))


@pytest.mark.parametrize("seed", [0, 1])
def test_a_dirty_simulation(depot, seed):
    truth = fleetrel.simulate(depot.logs, vehicles=40, years=2, seed=seed, dirty=True)
    result = depot.run()
    score = score_cleaning(result, truth)
    assert abs(score["usage_error"]) < 0.005
    assert score["good_dropped"] < 0.002
    assert score["bad_caught"] > 0.98
    planted = {(fault["fault"], fault["vehicle_id"]) for fault in truth["odometer_faults"]}
    assert {fault for fault, _ in planted} == {"typo", "zero", "back_dated", "meter_change", "meter_rollover"}
    assert {row for row in planted if row[0] == "meter_change"} <= set(findings(result, "code", "vehicle_id"))


def test_a_failure_stands_at_its_own_odometer_unless_that_conflicts(depot):
    depot.write("odometer.csv", "vehicle_id,read_at,odometer\n1,2023-01-01,0\n1,2023-10-28,30000")
    depot.write("failures.csv", "vehicle_id,failed_at,odometer\n1,2023-01-11,1500\n1,2023-04-11,25000\n1,2023-11-15,")
    result = depot.run()
    assert result.curves.to_polars().filter(curve="mcf")["x"].to_list() == [1500, 10_000]
    assert findings(result, "code", "line") == [("failure_odometer_conflict", 3), ("failure_unplaced", 4)]
    assert values(result, "failures", "failures_unplaced") == [2, 1]


def test_usage_from_mostly_junk_readings_is_called_doubtful(depot):
    junk = [1000, 90000, 7, 55555, 1400, 0, 777777, 12, 0]
    rows = [f"can,2024-01-{day:02},{value}" for day, value in enumerate(junk, 1)]
    depot.by_hand("odometer.csv").write("cans.csv", "\n".join(["vehicle_id,read_at,odometer", *rows]))
    (doubt,) = timeline_of(depot).doubts
    assert (doubt.code, doubt.vehicles) == ("unsure_usage", ("can",))
