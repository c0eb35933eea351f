import numpy as np
import polars as pl
import pytest

import fleetrel
from estimators.frailty import shrink
from tests.support import simulated_events


@pytest.mark.parametrize(("beta", "sign", "words"), [(0.6, -1, "improving"), (1, 0, "steady"), (1.8, 1, "wearing out")])
def test_the_verdict(beta, sign, words):
    verdicts = [fleetrel.trend(simulated_events(seed, 100, beta, frailty=0.3))["trend.verdict"] for seed in range(10)]
    assert [(verdict.value, verdict.note) for verdict in verdicts].count((sign, words)) >= 8


def test_four_failures_give_reasons_and_no_numbers():
    events = {"vehicle_id": [1] * 5, "age": [1, 2, 3, 4, 5], "event": ["failure"] * 4 + ["end"]}
    table = pl.concat([fleetrel.trend(events).to_polars(), fleetrel.growth(events).to_polars()])
    assert table["value"].count() == 0
    assert set(table["note"]) == {"Needs at least five failures.", "too little data"}


@pytest.mark.parametrize("scale", [1e-3, 2, 3e7])
def test_fits_do_not_depend_on_the_size_of_ages(scale):
    unit, scaled = (fleetrel.growth(simulated_events(6, beta=1.7, scale=s)) for s in (1, scale))
    assert scaled["power_law.beta"].value == pytest.approx(unit["power_law.beta"].value, rel=1e-9)
    assert scaled["power_law.beta"].upper == pytest.approx(unit["power_law.beta"].upper, rel=1e-7)
    assert scaled["log_linear.slope"].value * scale == pytest.approx(unit["log_linear.slope"].value, rel=1e-9)
    assert not unit["power_law.beta"].excludes(1.7)


def test_a_fit_with_no_maximum_says_so():
    events = {"vehicle_id": [1] * 7, "age": [100] * 7, "event": ["failure"] * 6 + ["end"]}
    beta = fleetrel.growth(events)["power_law.beta"]
    assert beta.value is None
    assert "does not converge" in beta.note


def test_a_failure_at_age_zero_is_left_out_of_the_power_law():
    ages = np.array([1, 2, 4, 5, 7, 9])
    beta = fleetrel.growth({"vehicle_id": [1] * 8, "age": [0, *ages, 10], "event": ["failure"] * 7 + ["end"]})[
        "power_law.beta"
    ]
    assert beta.value == pytest.approx(6 / np.log(10 / ages).sum())
    assert "age 0" in beta.note


def test_dispersion_tells_unlike_vehicles_from_alike_ones():
    alike, unlike = (fleetrel.trend(simulated_events(7, 400, 1.5, frailty))["dispersion"].value for frailty in (0, 0.5))
    assert alike == pytest.approx(1, abs=0.2)
    assert unlike > 4


def test_an_older_group_is_not_taken_for_a_worse_one():
    events = simulated_events(8, 400, beta=2).with_columns(model=pl.col("vehicle_id") % 2)
    young, old = (fleetrel.omega(events.filter(model=model))["omega"].value for model in (0, 1))
    found = fleetrel.compare_groups(events)
    assert old / young > 1.8
    assert not found.get("rate_ratio", model="1").excludes(1)
    assert found.get("mcf_difference.p", model="1").value > 0.05


def test_a_group_with_half_the_failures_is_found():
    events = simulated_events(9, 300, beta=1.3).with_columns(model=pl.col("vehicle_id") // 150).with_row_index()
    events = events.filter((pl.col("event") != "failure") | (pl.col("model") == 0) | (pl.col("index") % 2 == 0))
    found = fleetrel.compare_groups(events)
    assert found.get("rate_ratio", model="1").value == pytest.approx(0.5, abs=0.05)
    assert found.get("mcf_difference.p", model="1").value < 1e-6


def test_false_flags_are_held_to_five_percent():
    random = np.random.default_rng(0)
    truth, expected = random.gamma(3, 1 / 3, 20_000), random.uniform(2, 40, 20_000)
    found = shrink(random.poisson(truth * expected) * 1.0, expected)
    assert found.flagged.sum() > 1000
    assert np.mean(truth[found.flagged] < 1.5) < 0.06
    assert np.mean((found.lower <= truth) & (truth <= found.upper)) == pytest.approx(0.95, abs=0.01)


def test_no_vehicle_of_an_even_fleet_is_flagged():
    table = fleetrel.vehicle_ratios(simulated_events(10, 200, beta=1.5)).to_polars()
    assert not table["flagged"].any()
    assert table["expected"].sum() == pytest.approx(table["failures"].sum())
