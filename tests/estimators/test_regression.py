"""The regression core against statsmodels, lifelines and closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from lifelines import CoxTimeVaryingFitter
from scipy import integrate, optimize
from statsmodels.discrete.conditional_models import ConditionalPoisson

import fleetrel
from estimators.regression import Clusters, Design, PowerLaw, Shocks, contrasts, factor, fit, fit_design
from tests.support import simulated_events

VEHICLES, MONTHS = 120, 6


@pytest.fixture(scope="module")
def panel():
    """Unlike vehicles over six months. The worse half gets a change of 0.7 at a month of its own."""
    random = np.random.default_rng(0)
    vehicle, month = np.divmod(np.arange(VEHICLES * MONTHS), MONTHS)
    level = np.sort(random.gamma(3, 1 / 3, VEHICLES))
    changed = ((vehicle >= VEHICLES // 2) & (month > vehicle % 4)) * 1
    exposure = random.uniform(1, 3, len(month))
    count = random.poisson(exposure * level[vehicle] * 0.7**changed * 1.1**month) * 1.0
    terms = factor("changed", changed, 2), factor("month", month, MONTHS)
    clusters = Clusters(vehicle, 0 * vehicle, month, VEHICLES, 1, MONTHS + 1)
    return Design(count, exposure, vehicle, VEHICLES, terms), clusters


def difference(found, name, level, base=0):
    weights = np.zeros((found.design.size, 1))
    weights[found.design.places[name].start + np.array([level, base]), 0] = 1, -1
    return weights


def columns(design):
    return np.column_stack([design.terms[0].code, np.eye(MONTHS)[design.terms[1].code][:, 1:]])


@pytest.mark.filterwarnings("ignore:Dropped")
@pytest.mark.parametrize("most_entries", [0, 10**7], ids=["absorbed", "written out"])
def test_vehicle_effects_give_statsmodels_conditional_likelihood(panel, monkeypatch, most_entries):
    monkeypatch.setattr(fit, "MOST_MATRIX_ENTRIES", most_entries)
    design, _ = panel
    ours = fit_design(design)
    model = ConditionalPoisson(design.count, columns(design), groups=design.stratum, offset=np.log(design.exposure))
    theirs, weights = model.fit(method="newton"), difference(ours, "changed", 1)[:, 0]
    assert weights @ ours.effects == pytest.approx(theirs.params[0], abs=1e-6)
    assert np.sqrt(weights @ ours.covariance @ weights) == pytest.approx(theirs.bse[0], rel=1e-3)


def test_each_vehicles_influence_gives_statsmodels_clustered_variance(panel, monkeypatch):
    monkeypatch.setattr(fit, "MOST_MATRIX_ENTRIES", 0)
    design, clusters = panel
    failed = (np.bincount(design.stratum, design.count) > 0)[design.stratum]
    matrix = np.column_stack([columns(design), np.eye(VEHICLES)[design.stratum][:, np.unique(design.stratum[failed])]])
    model = sm.GLM(design.count[failed], matrix[failed], sm.families.Poisson(), exposure=design.exposure[failed])
    theirs = model.fit(cov_type="cluster", cov_kwds={"groups": design.stratum[failed], "use_correction": False})
    found = fit_design(design)
    ours = contrasts(found, difference(found, "changed", 1), clusters, Shocks(), 0.95)[0]
    assert np.sqrt(np.sum(ours.influence**2)) == pytest.approx(theirs.bse[0], rel=1e-3)
    assert 1.96 * theirs.bse[0] < ours.margin < 2.5 * theirs.bse[0]


def test_shocks_add_what_doubling_each_month_would_move(panel):
    design, clusters = panel
    design = replace(design, terms=design.terms[:1])
    found = fit_design(design)
    weights = difference(found, "changed", 1)
    expected, moves = found.likelihood.expected, []
    for month in range(MONTHS):
        nudged = fit_design(replace(design, count=expected * np.where(clusters.month == month, 1.001, 1)))
        moves.append(weights[:, 0] @ (nudged.effects - found.effects) / 0.001)
    calm, shaken = (contrasts(found, weights, clusters, Shocks(fleet=v), 0.95)[0].margin for v in (0, 0.04))
    assert (shaken**2 - calm**2) / 1.959964**2 == pytest.approx(0.04 * np.sum(np.square(moves)), rel=0.01)


def test_factors_that_always_go_together_are_not_estimable(panel):
    design, _ = panel
    twin = replace(design.terms[0], name="twin")
    found = fit_design(replace(design, terms=(*design.terms, twin)))
    assert not found.estimable(difference(found, "changed", 1))[0]
    assert found.estimable(difference(found, "changed", 1) + difference(found, "twin", 1))[0]
    assert found.estimable(difference(found, "month", 3))[0]


@pytest.mark.parametrize("beta", [-0.5, 1e-5, 0.4, 1, 2.5])
def test_a_cells_moments_are_the_integrals(beta):
    start, end = np.array([0.2, 0.9999]), np.array([0.7, 1.0])
    for cell, found in enumerate(np.array(PowerLaw(start, end, end).moments(beta)).T):
        mass, first, second = (
            integrate.quad(lambda x, k=k: x ** (beta - 1) * np.log(x) ** k, start[cell], end[cell])[0] for k in range(3)
        )
        assert found == pytest.approx([mass, first / mass, second / mass - (first / mass) ** 2], rel=1e-5)


def test_beta_of_vehicles_seen_from_new_is_crows_conditional_estimate():
    events = simulated_events(1, beta=1.6, frailty=0.5, late=False)
    ends = events.filter(event="end").select("vehicle_id", end="age")
    failures = events.filter(event="failure").join(ends, on="vehicle_id")
    closed_form = len(failures) / np.log(failures["end"] / failures["age"]).sum()
    assert fleetrel.ageing(events)["ageing.beta"].value == pytest.approx(closed_form, rel=1e-6)


def test_beta_with_late_entry_maximizes_the_conditional_likelihood_and_lambda_gives_the_total():
    events = simulated_events(2, beta=1.4, frailty=0.5, scale=1e5)
    windows = events.filter(pl.col("event") != "failure").pivot("event", index="vehicle_id", values="age")
    age, start, end = events.filter(event="failure").join(windows, on="vehicle_id")["age", "start", "end"].to_numpy().T
    best = optimize.minimize_scalar(
        lambda beta: -np.sum(np.log(beta * age ** (beta - 1) / (end**beta - start**beta))), (0.5, 2), tol=1e-10
    )
    found = fleetrel.ageing(events)
    beta, scale = found["ageing.beta"].value, found["ageing.lambda"].value
    assert beta == pytest.approx(best.x, rel=1e-6)
    assert scale * (windows["end"] ** beta - windows["start"] ** beta).sum() == pytest.approx(len(age))


@pytest.mark.filterwarnings("ignore:Starting with pandas")
def test_adjusted_ratios_agree_with_lifelines_andersen_gill_model():
    events = simulated_events(3, 90, beta=1.5).with_row_index()
    events = events.with_columns(depot=pl.col("vehicle_id") // 45, model=(pl.col("vehicle_id") + 15) // 30 % 2)
    kept = np.random.default_rng(0).random(len(events)) < (0.5 ** events["depot"] * 0.8 ** events["model"]).to_numpy()
    events = events.filter((pl.col("event") != "failure") | kept)
    spans = events.with_columns(start=pl.col("age").shift().over("vehicle_id"), failed=pl.col("event") == "failure")
    frame = pd.DataFrame(spans.drop_nulls().select("start", "age", "failed", "model", "depot").to_dict(as_series=False))
    theirs = CoxTimeVaryingFitter().fit(frame, event_col="failed", start_col="start", stop_col="age")
    for name, other in (("model", "depot"), ("depot", "model")):
        ours = fleetrel.compare_groups(events, name, holding=other).get("rate_ratio", **{name: "1"})
        assert ours.value == pytest.approx(theirs.hazard_ratios_[name], rel=0.02)
        assert np.log(ours.upper / ours.value) == pytest.approx(1.96 * theirs.standard_errors_[name], rel=0.15)
