"""Part lives against published fits, peer libraries and hand calculations."""

import numpy as np
import polars as pl
import pytest
from scipy import integrate, optimize, stats

import fleetrel
from estimators.decisions import lives as lives_module
from estimators.decisions.age_replacement import age_bands, cheapest_age, gain_of_replacing_now, replayed_saving
from estimators.decisions.life_fits import Weibull, fit_lognormal, fit_weibull
from estimators.decisions.lives import Lives, Replacements, kaplan_meier, part_history
from estimators.decisions.spares import lead_time_demand, parts_in_use
from estimators.estimate import critical
from tests.support import SHARED_DATA, needs_shared


def lives_of(exit, failed, entry=0.0, vehicle=None):
    exit = np.asarray(exit, float)
    vehicle = np.arange(len(exit)) if vehicle is None else vehicle
    return Lives(vehicle, 0 * exit, entry + 0 * exit, exit, np.asarray(failed, bool))


def truncated_lives(seed, size=150, shape=2.2):
    """Weibull lives of scale 1,000, half of which enter late, and many of which are suspended."""
    random = np.random.default_rng(seed)
    entry = random.uniform(0, 700, size) * (np.arange(size) % 2)
    life = 1000 * ((entry / 1000) ** shape + random.exponential(size=size)) ** (1 / shape)
    watched = entry + random.uniform(100, 1200, size)
    return lives_of(np.minimum(life, watched), life < watched, entry)


@needs_shared
def test_the_shock_absorbers_give_their_published_fits():
    table = pl.read_csv(SHARED_DATA / "shock_absorbers" / "lives.csv")
    fit = fleetrel.life(table["km"], table["failed"])
    assert np.log(fit["life.weibull.scale"].value) == pytest.approx(10.2298631, abs=1e-6)
    assert 1 / fit["life.weibull.shape"].value == pytest.approx(0.3164092, abs=1e-6)
    assert fit["life.lognormal.mu"].value == pytest.approx(10.1447710, abs=1e-6)
    assert fit["life.lognormal.sigma"].value == pytest.approx(0.5300683, abs=1e-6)


@needs_shared
def test_the_bearing_cage_gives_its_published_fit_and_no_advice_from_six_failures():
    table = pl.read_csv(SHARED_DATA / "bearing_cage" / "lives.csv")
    fit = fleetrel.life(table["hours"], table["failed"], count=table["count"], planned_cost=1, failure_cost=20)
    assert fit["life.weibull.shape"].value == pytest.approx(2.035319, rel=1e-6)
    assert fit["life.weibull.scale"].value == pytest.approx(11_792.178, rel=1e-6)
    assert (fit["life.failures"].value, fit["life.suspensions"].value) == (6, 1697)
    assert "beyond the observed ages" in fit["life.b10"].note
    assert fit["life.replace_at"].value is None
    assert "Wear is not shown" in fit["life.replace_at"].note


@pytest.mark.slow
def test_late_entry_agrees_with_lifelines_and_surpyval():
    import lifelines
    import surpyval

    lives = truncated_lives(1)
    weibull, lognormal, data = fit_weibull(lives), fit_lognormal(lives), (lives.exit, lives.failed)
    theirs = lifelines.WeibullFitter().fit(*data, entry=lives.entry)
    assert (weibull.best.shape[0], weibull.best.scale[0]) == pytest.approx((theirs.rho_, theirs.lambda_), rel=1e-4)
    assert weibull.log_likelihood == pytest.approx(theirs.log_likelihood_)
    theirs = lifelines.LogNormalFitter().fit(*data, entry=lives.entry)
    assert (lognormal.mu.value, lognormal.sigma.value) == pytest.approx((theirs.mu_, theirs.sigma_), rel=1e-4)
    margin = critical(0.95, weibull.failures) * theirs.summary.loc["mu_", "se(coef)"]
    assert lognormal.mu.upper - lognormal.mu.value == pytest.approx(margin, rel=1e-3)
    age, surviving = kaplan_meier(lives.table)
    assert surviving == pytest.approx(lifelines.KaplanMeierFitter().fit(*data, entry=lives.entry).predict(age).values)
    theirs = surpyval.Weibull.fit(lives.exit, 1 - lives.failed, tl=lives.entry)
    assert (weibull.best.scale[0], weibull.best.shape[0]) == pytest.approx(tuple(theirs.params), rel=1e-3)


def test_the_limits_of_b10_are_where_its_profile_likelihood_falls_by_the_critical_value():
    lives = truncated_lives(2, size=40)
    fit = fit_weibull(lives)

    def log_likelihood(shape, b10):
        life = stats.weibull_min(shape, scale=b10 / (-np.log(0.9)) ** (1 / shape))
        ends = np.where(lives.failed, life.logpdf(lives.exit), life.logsf(lives.exit))
        return np.sum(ends - life.logsf(lives.entry))

    found = fit.estimate(lambda life: life.age_when_failed(0.1))
    for limit in (found.lower, found.upper):
        best = -optimize.minimize_scalar(lambda shape, b10=limit: -log_likelihood(shape, b10), bounds=(0.5, 8)).fun
        assert 2 * (fit.log_likelihood - best) == pytest.approx(critical(0.95, fit.failures) ** 2, rel=0.01)


def test_lives_that_repeat_within_a_vehicle_do_not_narrow_the_limits():
    lives = truncated_lives(3)
    rows = np.repeat(np.arange(len(lives.exit)), 4)
    copied = lives_of(lives.exit[rows], lives.failed[rows], lives.entry[rows], vehicle=rows)
    once, fourfold = (fit_weibull(each).estimate(Weibull.mean) for each in (lives, copied))
    assert (fourfold.lower, fourfold.upper) == pytest.approx((once.lower, once.upper), rel=0.005)


def test_pooling_a_large_table_does_not_move_the_fit(monkeypatch):
    pooled = fit_weibull(truncated_lives(4, size=20_000)).best
    monkeypatch.setattr(lives_module, "EXACT_LIVES", 10**6)
    exact = fit_weibull(truncated_lives(4, size=20_000)).best
    assert (pooled.shape[0], pooled.scale[0]) == pytest.approx((exact.shape[0], exact.scale[0]), rel=1e-4)


def test_replacements_cut_windows_into_lives():
    """A new vehicle, a used one, and a used one whose first position holds its original part."""
    original = np.array([[True, True], [False, False], [True, False]])
    rows = [(0, 0, 30, True), (0, 0, 70, False), (0, 0, 70, True), (1, 1, 520, True), (2, 0, 230, True)]
    changes = Replacements(*map(np.array, zip(*rows, strict=True)))
    found = part_history(np.arange(3), np.array([0.0, 500, 200]), np.array([100.0, 600, 230]), original, changes)
    lives = found.lives
    assert sorted(zip(lives.vehicle, lives.entry, lives.exit, lives.failed, strict=True)) == [
        (0, 0, 30, False),
        (0, 0, 30, True),
        (0, 0, 40, True),
        (0, 0, 100, False),
        (1, 0, 80, False),
        (2, 200, 230, True),
    ]
    assert found.of_no_length.tolist() == [1]
    np.testing.assert_array_equal(found.last_age, [[30, 100], [np.nan, 80], [0, np.nan]])


@pytest.mark.parametrize("seed", range(3))
def test_the_two_sides_of_a_cut_share_the_usage_and_the_failures(seed):
    lives = truncated_lives(seed)
    cut = np.random.default_rng(seed).uniform(0, 1500, len(lives.exit))
    before, after = lives.before(cut), lives.after(cut)
    assert before.failed.sum() + after.failed.sum() == lives.failed.sum()
    bands = age_bands(after)
    assert bands.failures.sum() == after.failed.sum()
    assert np.sum(before.exit - before.entry) + bands.usage.sum() == pytest.approx(np.sum(lives.exit - lives.entry))


@pytest.mark.parametrize(("shape", "failure_cost"), [(1.3, 2000), (2, 300), (3.5, 900), (9, 120)])
def test_the_cheapest_age_is_the_least_of_the_integrated_cost(shape, failure_cost):
    def surviving(age):
        return np.exp(-((age / 50) ** shape))

    def rate(age):
        return (100 * surviving(age) + failure_cost * (1 - surviving(age))) / integrate.quad(surviving, 0, age)[0]

    life, least = Weibull(np.array([shape], float), np.array([50.0])), optimize.minimize_scalar(rate, bounds=(1, 60))
    assert cheapest_age(life, 100, failure_cost)[0] == pytest.approx(least.x, rel=1e-4)
    remaining = integrate.quad(surviving, 55, 500, points=[60, 80])[0] / surviving(55)
    gain = gain_of_replacing_now(life, np.array([55.0]), least.fun, 100, failure_cost)
    assert gain[0] == pytest.approx(failure_cost - 100 - least.fun * remaining, rel=1e-6)


def test_the_replay_needs_no_weibull():
    """Uniform lives on (0, 100), replaced at 40: R = 0.6, its integral is 32, and the mean life is 50."""
    ages = np.random.default_rng(5).uniform(0, 100, 20_000)
    found = replayed_saving(age_bands(lives_of(ages, ages > 0)), 40, 100, 1000)
    assert found.lower < 1 - (460 / 32) / (1000 / 50) < found.upper < found.lower + 0.05


def test_the_replay_gives_nothing_for_ages_that_it_did_not_see():
    ages = np.linspace(1, 30, 50)
    assert "every age" in replayed_saving(age_bands(lives_of(ages, ages > 0)), 40, 100, 1000).note


@pytest.mark.parametrize("days", [5, 120])
def test_the_demand_matches_simulated_renewals(days):
    """With a fit from many lives the stock is the quantile of the true demand. In 120 days most parts fail twice."""
    random, ages = np.random.default_rng(6), np.linspace(0, 1200, 300)
    fit = fit_weibull(truncated_lives(7, size=60_000))
    shape, scale = fit.best.shape[0], fit.best.scale[0]
    first = scale * ((ages / scale) ** shape + random.exponential(size=(2000, 300))) ** (1 / shape) - ages
    later = first + np.cumsum(scale * random.weibull(shape, (6, 2000, 300)), axis=0)
    counts = np.sum(first < 15 * days, axis=1) + np.sum(later < 15 * days, axis=(0, 2))
    demand = lead_time_demand(fit, parts_in_use(ages, np.full(300, 15.0)), days)
    assert demand.expected == pytest.approx(counts.mean(), rel=0.01)
    assert demand.stock(0.95) == pytest.approx(np.quantile(counts, 0.95), abs=1.5)
    assert demand.chance_of_at_most(demand.stock(0.95) - 1) < 0.95 <= demand.chance_of_at_most(demand.stock(0.95))


def test_parts_of_unknown_age_count_at_the_long_run_rate_but_are_stocked_for_what_they_outlived():
    fit = fit_weibull(truncated_lives(8))
    unseen, survivors = (
        lead_time_demand(fit, parts_in_use(np.full(100, np.nan), np.full(100, 10.0), outlived), 10)
        for outlived in (0.0, 900.0)
    )
    assert unseen.expected == survivors.expected == pytest.approx(100 * 100 / fit.best.mean()[0])
    assert unseen.given_survival == pytest.approx(unseen.expected, rel=1e-3)
    assert survivors.stock(0.95) > 1.5 * unseen.stock(0.95)


def test_few_failures_call_for_more_stock():
    parts = parts_in_use(np.full(2000, 500.0), np.full(2000, 10.0))
    loose, firm = (lead_time_demand(fit_weibull(truncated_lives(9, size)), parts, 10) for size in (30, 3000))
    assert loose.stock(0.95) / loose.expected > 1.2 > firm.stock(0.95) / firm.expected


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"ages": [5, 5, 5]}, "do not settle a shape"),
        ({"ages": [5, 6, 7], "failed": [1, 1, 0]}, "Needs three failures"),
        ({"ages": []}, "Needs three failures"),
        ({"ages": [90, 95, 100, 105], "planned_cost": 10}, "Set failure_cost to"),
        ({"ages": [90, 95, 100, 105]}, "Set planned_cost, failure_cost to"),
        ({"ages": [90, 95, 100, 105], "planned_cost": 10, "failure_cost": 10}, "never pays"),
    ],
)
def test_no_advice_comes_with_its_reason(keys, words):
    advice = fleetrel.life(**keys)["life.replace_at"]
    assert advice.value is None
    assert words in advice.note


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"ages": [1, -2]}, "ages must be"),
        ({"ages": [1, 2], "failed": [1, 2]}, "failed must be"),
        ({"ages": [1, 2], "failed": [1, 0, 1]}, "one for each row"),
        ({"ages": [1, 2], "entered": [0, 3]}, "row 1"),
        ({"ages": [1, 2], "planned_cost": -5}, "planned_cost"),
        ({"ages": [1, 2], "lead_days": 5}, "together"),
    ],
)
def test_a_bad_table_of_lives_is_a_clear_error(keys, words):
    with pytest.raises(fleetrel.InputError, match=words):
        fleetrel.life(**keys)


def test_b10_is_doubted_when_early_failures_bend_the_plot():
    random = np.random.default_rng(10)
    sound = fleetrel.life(1000 * random.weibull(4, 600))
    mixed = fleetrel.life(np.append(random.uniform(1, 30, 120), 1000 * random.weibull(4, 480)))
    assert (sound["life.b10"].doubt, mixed["life.b10"].doubt) == ("", "life_misfit")
