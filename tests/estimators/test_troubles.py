"""Each trouble of real fleets, on simulated arrays with a known truth."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import fleetrel
from benchmarks.calibration import MONTH_DAYS, Kind, simulate
from estimators.adjusted_groups import adjusted_ratios
from estimators.entry_delay import entered_within, month_completeness, sharp_fall
from estimators.forecast import backtest, outlook
from estimators.seasons import read_calendar
from tests.support import simulated_events


def fleet_of(seed, *arguments, **kind):
    return simulate(np.random.default_rng(seed), Kind(*arguments, **kind))


def as_events(start, end, ages):
    rows = [(v, age, "failure") for v, own in enumerate(ages) for age in own]
    rows += [(v, age, event) for event, edge in (("start", start), ("end", end)) for v, age in enumerate(edge)]
    return pl.DataFrame(rows, {"vehicle_id": pl.Int64, "age": pl.Float64, "event": pl.String}, orient="row")


def test_older_model_years_that_were_always_worse_are_not_ageing():
    random = np.random.default_rng(0)
    start = random.uniform(0, 4, 150)
    events = as_events(start, start + 1, [random.uniform(a, a + 1, random.poisson(8 + 8 * a)) for a in start])
    pooled, within = fleetrel.growth(events)["power_law.beta"], fleetrel.ageing(events)
    assert pooled.lower > 1.3
    assert pooled.doubt == "pooled_fit_disagrees"
    assert within["ageing.beta"].is_sound
    assert not within["ageing.beta"].excludes(1)
    assert within["trend.verdict"].note == "steady"


def test_retiring_a_vehicle_at_its_sixth_failure_does_not_move_beta():
    random = np.random.default_rng(1)
    ages = (np.cumsum(random.exponential(size=(600, 6)), axis=1) / random.gamma(3, 1, (600, 1))) ** (1 / 1.4)
    beta = fleetrel.ageing(as_events(np.zeros(600), ages[:, -1] * 1.001, ages))["ageing.beta"]
    # Counting the closing failures would give 1.4 · 6/5.
    assert beta.value == pytest.approx(1.4, abs=0.06)


def test_defects_on_delivery_are_left_out_of_beta_and_doubt_the_pooled_fit():
    random = np.random.default_rng(2)
    ages = [random.uniform(0, 1, random.poisson(6)) ** (1 / 1.6) for _ in range(40)]
    spoiled = [np.append(own, [1e-5 * (v + 1)] * (v < 10)) for v, own in enumerate(ages)]
    sound, events = (as_events(np.zeros(40), np.ones(40), each) for each in (ages, spoiled))
    assert fleetrel.growth(sound)["power_law.beta"].is_sound
    assert fleetrel.growth(events)["power_law.beta"].value < 1.1
    assert fleetrel.growth(events)["power_law.beta"].doubt
    beta = fleetrel.ageing(events)["ageing.beta"]
    assert beta.value == pytest.approx(fleetrel.ageing(sound)["ageing.beta"].value, abs=0.05)
    assert "spike of early failures" in beta.note


def with_attributes(model, depot):
    events = simulated_events(4, 200, beta=1.2).with_columns(model=model, depot=depot)
    share = 0.8 ** events["model"].to_numpy() * 0.4 ** (1 - events["depot"].to_numpy())
    kept = np.random.default_rng(0).random(len(events)) < share
    return events.filter((pl.col("event") != "failure") | kept)


def test_a_good_model_at_a_harsh_depot_is_not_blamed():
    number = pl.col("vehicle_id")
    events = with_attributes(((number >= 100) ^ (number % 100 < 20)).cast(int), number // 100)
    found = fleetrel.compare_groups(events, holding="depot")
    assert found.get("rate_ratio_plain", model="1").lower > 1
    assert found.get("rate_ratio", model="1").is_sound
    assert found.get("rate_ratio", model="1").value == pytest.approx(0.8, abs=0.1)


def test_a_model_that_works_at_one_depot_alone_is_doubted():
    events = with_attributes(pl.col("vehicle_id") // 100, pl.col("vehicle_id") // 100)
    assert fleetrel.compare_groups(events, holding="depot").get("rate_ratio", model="1").doubt == "inseparable_model"


def test_shared_months_are_measured_and_widen_a_depots_limits():
    calm, shaken = (fleet_of(5, 160, 36, depots=4, shocks=variance).model() for variance in (0, 0.1))
    assert not calm.shocks.shown
    assert shaken.shocks.shown
    assert shaken.shocks.depot == pytest.approx(0.1, rel=0.3)
    ratio = adjusted_ratios(shaken.records, ["depot"], shaken.shocks, 0.95)["depot", 0]
    # One depot's 36 months against the mean of three others'.
    assert ratio.shared_variance == pytest.approx(shaken.shocks.depot / 36 * (1 + 1 / 3), rel=0.1)


def test_a_new_contractor_is_neither_the_systems_effect_nor_ageing():
    model = fleet_of(6, 200, 36, effect=1.0, contractor=0.6).model()
    assert model.diagnostics_effect.has_controls
    assert model.diagnostics_effect.ratio.value == pytest.approx(1, abs=0.12)
    assert model.calendar.step == 18
    assert np.exp(model.step().value) == pytest.approx(0.6, abs=0.07)
    assert not model.ageing().beta.excludes(1)


def test_a_year_of_bad_luck_before_the_fitting_is_left_out():
    effect = fleet_of(7, 400, 48, effect=1.0, bad_luck=True).model().diagnostics_effect
    assert (effect.months_left_out, effect.may_be_luck) == (12, False)
    assert not effect.ratio.excludes(1)


@pytest.mark.parametrize(("bad_luck", "doubted"), [(True, True), (False, False)])
def test_with_only_that_year_known_picked_vehicles_are_doubted(bad_luck, doubted):
    assert fleet_of(8, 200, 24, effect=1.0, bad_luck=bad_luck).model().diagnostics_effect.may_be_luck == doubted


def test_hard_winters_are_measured_and_forecast():
    fleet = fleet_of(9, 300, 36, season=0.4)
    factors = [factor.value for factor in fleet.model().season_factors()]
    assert factors == pytest.approx(1 + 0.4 * np.cos(2 * np.pi * np.arange(12) / 12), abs=0.11)
    january, july = (outlook(fleet.monthly(), np.ones(300, bool), MONTH_DAYS, np.eye(12)[m]) for m in (0, 6))
    assert january.mean.sum() / july.mean.sum() == pytest.approx(1.4 / 0.6, rel=0.1)
    tested = backtest(fleet.monthly(), np.ones(36, bool), 0.95)
    assert sum(not month.forecast.excludes(month.actual) for month in tested) >= 10


def test_months_that_merely_scatter_seldom_show_a_season_or_a_step():
    random, month_of_year = np.random.default_rng(10), np.arange(36) % 12
    found = [
        read_calendar(random.poisson(100 * random.gamma(10, 0.1, 36)), np.ones(36), month_of_year) for _ in range(600)
    ]
    assert np.mean([calendar.is_seasonal for calendar in found]) < 0.07
    assert np.mean([calendar.step is not None for calendar in found]) < 0.01


@pytest.mark.parametrize(("kind", "explained"), [({"season": 0.4}, True), ({"beta": 2.0}, False)])
def test_in_half_a_year_only_a_strong_trend_in_a_large_fleet_is_told_from_the_season(kind, explained):
    models = [fleet_of(seed, 100 if explained else 400, 6, **kind).model() for seed in range(8)]
    trending = [model for model in models if model.ageing().verdict != "steady"]
    share = np.mean([model.season_could_explain(model.ageing(), model.aged) for model in trending])
    assert share == 1 if explained else share < 0.5


def test_the_backtest_does_not_see_the_future():
    monthly = fleet_of(12, 40, 30, beta=1.3, season=0.4).monthly()
    later = np.arange(30)[:, None] >= 24
    tripled = replace(monthly, failures=monthly.failures * (1 + 2 * later), log_ages=monthly.log_ages * (1 + 2 * later))
    plain, changed = (backtest(each, np.ones(30, bool), 0.95) for each in (monthly, tripled))
    assert [a.forecast == b.forecast for a, b in zip(plain, changed, strict=True)] == [True] * 7 + [False] * 5


def test_a_vehicles_risk_is_its_chance_of_failing():
    fleet = fleet_of(13, 4000, frailty=0.5)
    risk = outlook(fleet.monthly(), np.ones(4000, bool), MONTH_DAYS, np.eye(12)[0]).risk
    for quarter in np.split(np.argsort(risk), 4):
        assert np.mean(fleet.coming[quarter] > 0) == pytest.approx(risk[quarter].mean(), abs=0.04)


def test_the_delay_of_entry_is_learned_from_a_short_log():
    random = np.random.default_rng(14)
    waited, delay = random.integers(60, size=40_000), random.geometric(1 / 15, 40_000) - 1
    seen, days = delay <= waited, np.array([0, 7, 14, 30])
    assert np.mean(delay[seen] <= 14) > 0.75
    truth = (1 - (14 / 15) ** (days + 1)) / (1 - (14 / 15) ** 60)
    assert entered_within(delay[seen], waited[seen])[days] == pytest.approx(truth, abs=0.02)


def test_a_months_completeness_by_hand():
    # Half are entered on the day, and the rest on the next. The export is made on the last day of the second month.
    assert month_completeness(np.array([0.5, 1]), np.array([0, 10, 20]), 19) == pytest.approx([1, 0.95])


def test_a_sharp_fall_is_found_and_a_usual_swing_is_not():
    daily, due = np.append(np.full(200, 10.0), np.full(14, 4.0)), np.ones(214)
    assert sharp_fall(daily, due, swing=0).days >= 14
    assert sharp_fall(daily, due, swing=0.2) is None
    assert sharp_fall(daily, daily, swing=0) is None
