import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fleetrel
from tests.support import simulated_events


def events_of(*rows):
    return pl.DataFrame(rows, ["vehicle_id", "age", "event"], orient="row")


def test_exact_limits_are_garwoods():
    omega = fleetrel.omega(failures=7, usage=20_000, interval="poisson")["omega"]
    assert omega.value == pytest.approx(0.35)
    assert (omega.lower, omega.upper) == pytest.approx(stats.chi2.ppf([0.025, 0.975], [14, 16]) / 40)


def test_no_failure_gives_an_upper_limit_of_the_flow_and_a_lower_limit_of_mtbf():
    found = fleetrel.omega(failures=[0, 0], usage=[400, 600])
    assert (found["omega"].value, found["omega"].upper) == pytest.approx((0, -np.log(0.025)))
    assert found["mtbf"].value is None
    assert found["mtbf"].lower == pytest.approx(1000 / -np.log(0.025))


@given(st.lists(st.tuples(st.integers(0, 60), st.floats(1, 1e6)), min_size=1, max_size=25))
def test_robust_limits_are_never_narrower_than_exact_ones(vehicles):
    failures, usage = zip(*vehicles, strict=True)
    robust, exact = (fleetrel.omega(failures=failures, usage=usage, interval=i)["omega"] for i in ("robust", "poisson"))
    assert robust.lower <= exact.lower <= exact.value <= exact.upper <= robust.upper


def test_robust_limits_by_hand():
    # Equal usage, so the influences are (share of failures − 1/4) / (3/4): −4/15, 0, 0 and 4/15.
    omega = fleetrel.omega(failures=[10, 50, 50, 90], usage=[1000] * 4)["omega"]
    margin = stats.t.ppf(0.975, 3) * np.sqrt(2) * 4 / 15
    assert (omega.lower, omega.value, omega.upper) == pytest.approx(50 * np.exp([-margin, 0, margin]))


def test_a_used_vehicle_is_at_risk_only_from_its_entry():
    events = events_of(
        *(("new", 50, "failure"), ("new", 150, "failure"), ("new", 200, "end")),
        *(("used", 100, "start"), ("used", 250, "failure"), ("used", 300, "end")),
    )
    assert fleetrel.mcf(events).to_polars().select("x", "value", "n").rows() == [
        (50, 1, 1),
        (150, 1.5, 2),
        (250, 2.5, 1),
    ]
    bins = fleetrel.failure_flow(events, bin_width=100).to_polars()
    assert bins.select("x", "x_end", "value", "n").rows() == [(0, 100, 10, 1), (100, 200, 5, 2), (200, 300, 10, 1)]


def test_a_bin_in_which_nothing_ran_has_no_row():
    events = events_of((1, 100, "end"), (1, 300, "start"), (1, 350, "failure"), (1, 400, "end"))
    assert fleetrel.failure_flow(events, bin_width=100).to_polars()["x"].to_list() == [0, 300]


@st.composite
def small_fleets(draw):
    """With ties, several windows a vehicle, and failures on the ends of windows."""
    windows, failures = [], []
    for vehicle in range(draw(st.integers(1, 5))):
        edges = sorted(draw(st.sets(st.integers(0, 20), min_size=2, max_size=6)))
        for start, end in zip(edges[::2], edges[1::2], strict=False):
            windows.append((vehicle, start, end))
            failures += [(vehicle, age) for age in draw(st.lists(st.integers(start + 1, end), max_size=4))]
    return windows, failures


@given(small_fleets())
def test_the_quick_variance_equals_the_full_matrix(fleet):
    windows, failures = fleet
    rows = [(vehicle, age, "failure") for vehicle, age in failures]
    rows += [row for vehicle, start, end in windows for row in ((vehicle, start, "start"), (vehicle, end, "end"))]
    ages, vehicles = sorted({age for _, age in failures}), range(windows[-1][0] + 1)
    risk = np.array([[any(w == v and a < age <= b for w, a, b in windows) for age in ages] for v in vehicles])
    counts = np.array([[failures.count((v, age)) for age in ages] for v in vehicles])
    rise = counts.sum(axis=0) / risk.sum(axis=0)
    variance = np.sum(np.cumsum(risk / risk.sum(axis=0) * (counts - rise), axis=1) ** 2, axis=0)
    curve = fleetrel.mcf(events_of(*rows)).to_polars()
    assert curve["value"].to_numpy() == pytest.approx(np.cumsum(rise))
    assert curve["se"].to_numpy() ** 2 == pytest.approx(variance, abs=1e-9)


def test_pandas_in_and_out_with_counts_and_cost():
    events = pd.DataFrame(
        {
            "vehicle_id": ["007", "007", "7"],
            "age": [5, 9, 9],
            "event": ["Failure", "end", "end"],
            "count": [2, None, None],
        }
    )
    curve = fleetrel.mcf(events).to_pandas()
    assert list(curve.columns) == ["x", "value", "se", "lower", "upper", "n"]
    assert curve.loc[0, ["value", "n"]].tolist() == [1, 2]
    assert fleetrel.mcf(events.assign(cost=[300, None, None]), cost=True).to_pandas()["value"].tolist() == [150]


def test_row_order_changes_nothing():
    events = simulated_events(0)
    assert (
        fleetrel.mcf(events.sample(fraction=1, shuffle=True, seed=1))
        .to_polars()
        .equals(fleetrel.mcf(events).to_polars())
    )


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ({"vehicle_id": [1], "Age ": [1], "evnt": ["end"]}, 'no column "event". Did you mean "evnt"'),
        ({"vehicle_id": [1, 1], "age": [1, -2], "event": ["failure", "end"]}, "row 1 .* age is -2"),
        ({"vehicle_id": [1], "age": ["far"], "event": ["end"]}, "age is 'far'"),
        ({"vehicle_id": [1], "age": [3], "event": ["broke"]}, "start, failure or end"),
        ("events.csv", "is not a table"),
    ],
)
def test_a_bad_frame_is_named(events, message):
    with pytest.raises(fleetrel.InputError, match=message):
        fleetrel.mcf(events)


def test_a_vehicle_with_no_end_is_warned_of():
    with pytest.warns(UserWarning, match="no end row"):
        assert fleetrel.omega(events_of((1, 10, "failure"), (1, 40, "failure")))["usage"].value == 40


def test_mttr_without_vehicles_has_students_limits_on_the_log_scale():
    hours = np.array([2, 3, 5, 8, 12.0])
    found, margin = fleetrel.mttr([*hours, np.nan])["mttr"], stats.t.ppf(0.975, 4) * stats.sem(hours) / 6
    assert (found.value, found.lower, found.upper) == pytest.approx(6 * np.exp([0, -margin, margin]))


def test_mttr_refuses_durations_that_are_not_hours():
    with pytest.raises(fleetrel.InputError, match="hours"):
        fleetrel.mttr(pd.to_timedelta([1, 2], unit="h"))
