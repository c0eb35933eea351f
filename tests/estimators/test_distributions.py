import numpy as np
import pytest
from scipy import stats

import fleetrel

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
