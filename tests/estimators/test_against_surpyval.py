import numpy as np
import polars as pl
import pytest
from scipy import optimize
from surpyval.recurrent import CoxLewis, CrowAMSAA, NonParametricCounting, laplace, mil_hdbk_189c

import fleetrel
from tests.support import SHARED_DATA, needs_shared, simulated_events


def as_surpyval(events):
    starts = events.filter(event="start").select("vehicle_id", start="age")
    rows = events.filter(pl.col("event") != "start").join(starts, on="vehicle_id", how="left", maintain_order="left")
    return {
        "x": rows["age"].to_numpy(),
        "i": rows["vehicle_id"].to_numpy(),
        "c": (rows["event"] == "end").cast(int).to_numpy(),
        "tl": rows["start"].fill_null(0).to_numpy(),
    }


def maximum(model, events):
    """Of surpyval's own likelihood. Its optimizer stops near 1e-5, so it is taken further."""
    fitted = model.fit(**as_surpyval(events))
    return optimize.minimize(fitted._neg_ll, fitted.params, method="Nelder-Mead", options={"xatol": 1e-10}).x


def assert_same_curve(events):
    ours, theirs = fleetrel.mcf(events).to_polars(), NonParametricCounting.fit(**as_surpyval(events))
    at = np.searchsorted(theirs.x, ours["x"].to_numpy())
    assert ours["value"].to_numpy() == pytest.approx(theirs.mcf_hat[at], rel=1e-6)
    assert ours["se"].to_numpy() == pytest.approx(np.sqrt(theirs.var[at]), rel=1e-6)


@pytest.mark.parametrize("late", [False, True])
def test_leading_function_and_its_variance(late):
    assert_same_curve(simulated_events(1, beta=1.4, frailty=0.4, late=late))


@needs_shared
def test_leading_function_of_the_valve_seats():
    assert_same_curve(pl.read_csv(SHARED_DATA / "valve_seats" / "events.csv"))


@pytest.mark.parametrize("late", [False, True])
def test_power_law(late):
    events = simulated_events(2, beta=1.5, late=late)
    ours, (scale, shape) = fleetrel.growth(events), maximum(CrowAMSAA, events)
    assert ours["power_law.beta"].value == pytest.approx(shape, rel=1e-6)
    assert ours["power_law.lambda"].value == pytest.approx(scale**-shape, rel=1e-6)


def test_log_linear():
    events = simulated_events(3, beta=1.5)
    ours, (intercept, slope) = fleetrel.growth(events), maximum(CoxLewis, events)
    assert ours["log_linear.intercept"].value == pytest.approx(intercept, rel=1e-6)
    assert ours["log_linear.slope"].value == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize(("name", "reference"), [("laplace", laplace), ("mil189", mil_hdbk_189c)])
def test_trend_tests(name, reference):
    events = simulated_events(4, beta=1.1, late=False)
    failures, ends = events.filter(event="failure"), dict(events.filter(event="end").select("vehicle_id", "age").rows())
    theirs = reference(failures["age"].to_numpy(), i=failures["vehicle_id"].to_numpy(), T=ends)
    ours = fleetrel.trend(events)
    assert ours[f"trend.{name}"].value == pytest.approx(theirs.statistic, rel=1e-6)
    assert ours[f"trend.{name}_p"].value == pytest.approx(theirs.p_value, rel=1e-6)
