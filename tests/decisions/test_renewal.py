"""The virtual-age model against a plain loop over its definition, real trucks, and simulations with known truth."""

from itertools import product

import numpy as np
import polars as pl
import pytest
from scipy import optimize

import fleetrel
from benchmarks.decisions import Workshop, simulate_repairs
from estimators.decisions import renewal
from estimators.decisions.renewal import fit_renewal, overhaul_wear_factor
from tests.decisions.depots import day, odometer, run
from tests.support import SHARED_DATA, needs_shared, simulated_events


def simulated(seed, *truth, **keys):
    return simulate_repairs(Workshop("", *truth, **keys), np.random.default_rng(seed))


def plain_log_likelihood(spells, beta, scale, rho_repair, rho_overhaul):
    total = age = 0.0
    for length, failed, overhauled, opens in zip(
        spells.length, spells.failed, spells.overhauled, spells.opens, strict=True
    ):
        start = 0.0 if opens else age
        age = start + length
        total += failed * np.log(scale * beta * age ** (beta - 1)) - scale * (age**beta - start**beta)
        age *= 1 - (rho_overhaul if overhauled else rho_repair)
    return total


@needs_shared
def test_the_dump_trucks_are_far_from_minimally_repaired():
    events = pl.read_csv(SHARED_DATA / "dump_trucks" / "events.csv")
    fit = fleetrel.renewal(events)
    assert fleetrel.growth(events)["power_law.beta"].value == pytest.approx(1.14, abs=0.005)
    assert fit["renewal.beta"].value == pytest.approx(1.8064, abs=0.001)
    assert fit["renewal.rho_repair"].value == pytest.approx(0.4016, abs=0.001)
    assert fit["renewal.rho_repair"].lower > 0


def test_the_fit_maximizes_the_likelihood_as_it_is_defined():
    spells = simulated(1, 2.2, 0.3, 0.8, vehicles=8)
    fit = fit_renewal(spells)
    bounds = [(1, 5), (0.05, 5), (0, 1), (0, 1)]
    best = optimize.minimize(lambda p: -plain_log_likelihood(spells, *p), [2, 1, 0.5, 0.5], bounds=bounds, tol=1e-12)
    assert [e.value for e in (fit.beta, fit.scale, fit.rho_repair, fit.rho_overhaul)] == pytest.approx(best.x, rel=2e-3)
    minimal = optimize.minimize(lambda p: -plain_log_likelihood(spells, *p, 0, 0), [1, 1], bounds=[(0.5, 5), (0.05, 5)])
    assert fit.gain.value == pytest.approx(minimal.fun - best.fun, abs=1e-3)
    at_limit = optimize.minimize(
        lambda p: -plain_log_likelihood(spells, p[0], p[1], fit.rho_repair.lower, p[2]), [2, 1, 0.5], bounds=bounds[:3]
    )
    assert np.sqrt(2 * (at_limit.fun - best.fun)) == pytest.approx(1.97, abs=0.03)


def test_the_gradient_is_that_of_the_likelihood():
    likelihood = renewal._Likelihood(simulated(2, 2, 0.1, 0.7, vehicles=10, spread=0.3, used=0.5))
    at = np.array([0.5, 0.4, 0.7, 0.1, 0.2])
    assert likelihood(at)[1] == pytest.approx(optimize.approx_fprime(at, lambda p: likelihood(p)[0], 1e-6), rel=1e-3)


def test_unlike_vehicles_get_their_own_levels():
    fit = fit_renewal(simulated(3, 2, 0.4, vehicles=120, spread=0.5))
    assert "Vehicles differ" in fit.beta.note
    assert (fit.beta.value, fit.rho_repair.value) == pytest.approx((2, 0.4), rel=0.1)


def test_used_vehicles_count_from_their_overhaul():
    fit = fit_renewal(simulated(4, 1.8, 0, 0.7, vehicles=100, used=0.8))
    assert fit.rho_repair.upper < 0.03
    assert 0.5 < fit.rho_overhaul.lower < 0.7 < fit.rho_overhaul.upper < 0.9
    assert 1.96 * np.sqrt(fit.covariance[2, 2]) == pytest.approx(
        (fit.rho_overhaul.upper - fit.rho_overhaul.lower) / 2, rel=0.25
    )


def test_without_ageing_there_is_no_share_to_report():
    fit = fleetrel.renewal(simulated_events(1, late=False))
    assert not fit["renewal.beta"].excludes(1)
    assert fit["renewal.rho_repair"].value is None


def test_vehicles_of_unknown_past_give_no_fit_until_an_overhaul_is_named():
    events = simulated_events(1, beta=2).filter(pl.col("vehicle_id") % 2 == 1)
    assert "from new or from an overhaul" in fleetrel.renewal(events)["renewal.beta"].note
    overhauls = events.filter(event="start").with_columns(pl.col("age") + 0.05)
    assert fleetrel.renewal(events, overhauls=overhauls)["renewal.beta"].value is not None
    with pytest.raises(fleetrel.InputError, match=r"row 0 .* lies in no window"):
        fleetrel.renewal(events, overhauls=pl.DataFrame({"vehicle_id": [2], "age": [0.5]}))


def test_failures_at_one_age_are_one_repair():
    events = simulated_events(2, beta=2, late=False)
    doubled = pl.concat([events, events.filter(event="failure")])
    assert fleetrel.renewal(doubled)["renewal.beta"].value == pytest.approx(
        fleetrel.renewal(events)["renewal.beta"].value, rel=0.05
    )
    assert fleetrel.renewal(doubled)["renewal.beta"].n == len(events.filter(event="failure"))


def test_a_large_fleet_is_sampled_and_says_so(monkeypatch):
    monkeypatch.setattr(renewal, "MOST_SPELLS", 500)
    assert "even sample of 20 vehicles" in fit_renewal(simulated(5, 2, 0.4, vehicles=60)).beta.note


def test_the_wear_factor_is_that_of_a_long_run_of_overhauls():
    age = 0.0
    for _ in range(200):
        age = (age + 1) * (1 - 0.6)
    assert overhaul_wear_factor(1.7, 0.6) == pytest.approx((age + 1) ** 1.7 - age**1.7)
    assert overhaul_wear_factor(1.7, np.array([1, 0])).tolist() == [1, np.inf]


@pytest.mark.slow
def test_a_failure_entered_just_after_an_overhaul_belongs_to_that_visit(depot):
    """The overhauls of day 500 renew fully. Five vehicles have a failure an hour later, which led to theirs."""
    random, names = np.random.default_rng(6), [f"V{number}" for number in range(20)]
    rows = [(name, day(500), "planned", "overhaul") for name in names]
    rows += [(name, day(500.04), "technical", "current") for name in names[:5]]
    for name, start in product(names, (0, 500)):
        days = start + 500 * random.uniform(size=random.poisson(20)) ** (1 / 3)
        rows += [(name, day(when), "technical", "current") for when in days]
    failures = pl.DataFrame(rows, ["vehicle_id", "failed_at", "cause", "repair_class"], orient="row")
    found = run(depot, failures=failures, odometer=odometer(dict.fromkeys(names, 0))).estimates
    assert found["renewal.rho_overhaul"].upper == 1
    assert not found["renewal.beta"].excludes(3)
