"""Tests of whether the failure flow changes with age, and of whether vehicles differ."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from estimators.estimate import (
    MIN_FAILURES,
    MIN_VEHICLES,
    TOO_FEW_FAILURES,
    TOO_FEW_VEHICLES,
    Estimate,
    sum_by,
    unavailable,
)
from estimators.histories import Histories
from estimators.text import Text

IMPROVING, STEADY, WEARING_OUT = Text("improving"), Text("steady"), Text("wearing out")
TOO_LITTLE_DATA, UNCERTAIN = Text("too little data"), Text("uncertain")


@dataclass(frozen=True)
class Trend:
    """Three textbook tests of a constant flow, and what they say: improving, steady, wearing out or too little data.

    They allow for nothing but each vehicle's own window. A run's verdict comes from `estimators.ageing`.
    """

    laplace: Estimate
    laplace_p: Estimate
    mil189: Estimate
    mil189_p: Estimate
    robust_p: Estimate
    verdict: str


def trend_tests(histories: Histories, confidence: float = 0.95) -> Trend:
    """Whether failures fall early or late in their own windows. "Steady" means that no trend was shown."""
    histories = histories.of_failures(histories.age > histories.start[histories.window])
    count = len(histories.age)
    if count < MIN_FAILURES:
        missing = unavailable(TOO_FEW_FAILURES, count)
        return Trend(missing, missing, missing, missing, missing, TOO_LITTLE_DATA)
    start, length = histories.start[histories.window], (histories.end - histories.start)[histories.window]
    lateness = histories.age - start - length / 2
    laplace = lateness.sum() / np.sqrt(np.sum(length**2) / 12)
    laplace_p = Estimate(2 * stats.norm.sf(abs(laplace)), n=count, method=Text("Laplace test"))
    mil189 = 2 * np.log(length / (histories.age - start)).sum()
    mil189_p = 2 * min(stats.chi2.cdf(mil189, 2 * count), stats.chi2.sf(mil189, 2 * count))

    scores = sum_by(histories.failed_vehicle, lateness, histories.vehicles)[histories.usage > 0]
    if len(scores) < MIN_VEHICLES:
        robust_p = unavailable(TOO_FEW_VEHICLES, len(scores))
    else:
        error = np.sqrt(len(scores) * scores.var(ddof=1))
        if error <= 1e-9 * length.max():
            robust_p = unavailable(Text("The vehicles' records are all alike, which gives no variance."), len(scores))
        else:
            p = 2 * stats.t.sf(abs(scores.sum()) / error, len(scores) - 1)
            robust_p = Estimate(p, n=len(scores), method=Text("Laplace scores, with the variance between vehicles"))
    deciding = robust_p.value if robust_p.value is not None else laplace_p.value
    shown = deciding is not None and deciding < 1 - confidence
    return Trend(
        Estimate(laplace, n=count, method=laplace_p.method),
        laplace_p,
        Estimate(mil189, n=count, method=Text("MIL-HDBK-189 test")),
        Estimate(mil189_p, n=count, method=Text("MIL-HDBK-189 test")),
        robust_p,
        STEADY if not shown else WEARING_OUT if laplace > 0 else IMPROVING,
    )


def dispersion(histories: Histories) -> Estimate:
    """Pearson's χ²/df of the vehicles' counts: near 1 if vehicles are alike, and larger if they differ."""
    if len(histories.age) < MIN_FAILURES:
        return unavailable(TOO_FEW_FAILURES, len(histories.age))
    expected = histories.expected()
    seen = expected > 1e-12
    vehicles = int(seen.sum())
    if vehicles < 2:
        return unavailable(Text("Needs at least two vehicles."), vehicles)
    pearson = np.sum((histories.failures[seen] - expected[seen]) ** 2 / expected[seen])
    return Estimate(pearson / (vehicles - 1), n=vehicles, method=Text("counts against those expected from Ω(l)"))
