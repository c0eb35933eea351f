import numpy as np
import pytest
from scipy import stats

import fleetrel
from estimators.distributions import fit_family
from estimators.recorded_hours import RecordedHours
from estimators.repairs import slope_with_age

HOURS = np.random.default_rng(0).gamma(2.5, 4, 300)
PEERS = {
    "exponential": (stats.expon, lambda loc, scale: {"mean": scale}),
    "normal": (stats.norm, lambda loc, scale: {"mean": loc, "sd": scale}),
    "rayleigh": (stats.rayleigh, lambda loc, scale: {"scale": scale}),
    "lognormal": (stats.lognorm, lambda shape, loc, scale: {"mu": np.log(scale), "sigma": shape}),
    "gamma": (stats.gamma, lambda shape, loc, scale: {"shape": shape, "scale": scale}),
    "weibull": (stats.weibull_min, lambda shape, loc, scale: {"shape": shape, "scale": scale}),
}


@pytest.mark.parametrize("censored", [False, True])
@pytest.mark.parametrize("family", PEERS)
def test_fits_agree_with_scipy(family, censored):
    peer, named = PEERS[family]
    finished, unfinished = HOURS[HOURS < 18] if censored else HOURS, [18.0] * int(np.sum(HOURS >= 18)) * censored
    theirs = peer.fit(stats.CensoredData(finished, right=unfinished), **({} if family == "normal" else {"floc": 0}))
    ours = fleetrel.fit_distributions(finished, unfinished, measure="duration")
    for name, value in named(*theirs).items():
        estimate = ours[f"duration.{family}.{name}"]
        assert estimate.value == pytest.approx(value, rel=1e-4)
        assert estimate.lower < estimate.value < estimate.upper
    likelihood = peer.logpdf(finished, *theirs).sum() + peer.logsf(unfinished, *theirs).sum()
    assert ours[f"duration.{family}.aic"].value == pytest.approx(2 * len(named(*theirs)) - 2 * likelihood, rel=1e-7)


def test_rounding_to_the_half_hour_does_not_reject_the_true_family():
    random = np.random.default_rng(1)
    samples = (np.maximum(np.round(random.exponential(2, 2000) * 2) / 2, 0.5) for _ in range(40))
    p = np.array([fleetrel.fit_distributions(sample)["labor.exponential.p"].value for sample in samples])
    assert np.sum(p < 0.05) <= 5
    assert 0.3 < p.mean() < 0.7


def test_the_last_digit_of_the_data_moves_no_p_value():
    random = np.random.default_rng(38)
    hours = random.gamma(2, 3, random.choice([4, 6, 12, 60, 300, 900]))
    exact, nudged = (fleetrel.fit_distributions(hours * factor) for factor in (1, 1 + 3e-15))
    tests = [metric for metric in exact if metric.endswith(".p")]
    assert len(tests) == len(PEERS)
    assert [exact[metric].value for metric in tests] == [nudged[metric].value for metric in tests]


def test_a_wrong_family_is_rejected():
    assert fleetrel.fit_distributions(HOURS)["labor.exponential.p"].value < 0.01


@pytest.mark.parametrize(("hours", "reason"), [([1, 2, 0], "three positive"), ([4, 4, 4, 4], "equal")])
def test_too_little_gives_the_reason(hours, reason):
    shape = fleetrel.fit_distributions(hours)["labor.weibull.shape"]
    assert shape.value is None
    assert reason in shape.note


@pytest.mark.parametrize("family", ["exponential", "lognormal", "gamma", "weibull"])
def test_values_rounded_to_zero_are_fitted_as_scipy_fits_intervals(family):
    peer, named = PEERS[family]
    hours = np.round(np.random.default_rng(2).exponential(1, 200) * 2) / 2
    intervals = np.column_stack([np.maximum(hours - 0.25, 0), hours + 0.25])
    ours = fleetrel.fit_distributions(hours)
    for name, value in named(*peer.fit(stats.CensoredData(interval=intervals), floc=0)).items():
        assert ours[f"labor.{family}.{name}"].value == pytest.approx(value, abs=2e-4)
        assert ours[f"labor.{family}.{name}"].n == 200


def test_with_zeros_the_limits_cover_and_the_true_family_stands():
    random = np.random.default_rng(3)
    samples = (RecordedHours.of(np.round(random.exponential(1, 1000) * 2) / 2) for _ in range(60))
    fits = [fit_family("exponential", hours, 0.95) for hours in samples]
    assert sum(fit.parameters["mean"].excludes(1) for fit in fits) <= 7
    assert sum(fit.rejected for fit in fits) <= 7


def test_zeros_that_rounding_cannot_explain_are_left_out():
    hours = np.round(np.random.default_rng(4).exponential(25, 300))
    recorded = RecordedHours.of(np.append(hours[hours > 0], np.zeros(100)))
    assert (recorded.stray_zeros, recorded.as_intervals) == (100, False)
    assert RecordedHours.of(hours).as_intervals


@pytest.mark.parametrize("size", [60, 3000])
def test_the_normal_is_rejected_for_exponential_hours(size):
    hours = np.round(np.random.default_rng(5).exponential(85, size), 1)
    assert fit_family("normal", RecordedHours.of(hours), 0.95).p.value < 0.01


@pytest.mark.parametrize(("mistyped", "never_closed"), [([4000.0], []), ([], [4000.0])])
def test_a_fit_that_one_value_has_spoilt_is_rejected(mistyped, never_closed):
    hours = np.random.default_rng(6).exponential(8, 400)
    assert not fit_family("exponential", RecordedHours.of(hours), 0.95).rejected
    assert fit_family(
        "exponential", RecordedHours.of(np.append(hours, mistyped), np.array(never_closed)), 0.95
    ).rejected


def test_the_slope_with_age_is_within_each_class_by_hand():
    # Both classes rise by 2 an age unit, give or take these residuals. The dearer class is the younger.
    age, kind = np.array([0.0, 1, 2, 10, 11, 12]), np.array([1, 1, 1, 0, 0, 0])
    residuals = np.array([1, -2, 1, -1, 2, -1])
    slope = slope_with_age(2 * age + 100 * kind + residuals, age, kind, np.zeros(6, int), 0.95)
    margin = stats.t.ppf(0.975, 3) * np.sqrt(12 / 3 / 4)
    assert (slope.value, slope.lower, slope.upper) == pytest.approx((2, 2 - margin, 2 + margin))


def test_the_slopes_limits_cover_where_vehicles_differ():
    random, missed = np.random.default_rng(7), 0
    vehicle = np.repeat(np.arange(40), 20)
    for _ in range(100):
        age = random.uniform(0, 100, 40)[vehicle] + random.uniform(0, 20, 800)
        labor = 0.05 * age + random.normal(0, 2, 40)[vehicle] + random.normal(0, 1, 800)
        missed += slope_with_age(labor, age, np.zeros(800, int), vehicle, 0.95).excludes(0.05)
    assert 1 <= missed <= 11
