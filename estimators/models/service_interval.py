"""How often to service, how many failures to expect in between, and when to overhaul."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from estimators.decisions.renewal import overhaul_wear_factor
from estimators.estimate import Floats
from estimators.models.entries import ServiceInterval
from estimators.models.evidence import UNKNOWN, Evidence
from estimators.models.quantity import Quantity, apply, exp, log, missing
from estimators.models.result import DEFAULT, CountLaws, IntervalByAge, ModelResult
from estimators.models.sheet import Sheet
from estimators.text import Text, rounded, sentences

# Above this mean count, Charlier's series is built on the normal distribution.
NORMAL_FROM = 15
ASSUMED_DAYS = 30
MOST_FAILURES_DRAWN, COUNT_POINTS, AGE_POINTS = 1e5, 60, 40


def charlier(failures: Any, mean: float, variance: float) -> Floats:
    """Poisson probabilities, corrected for a variance unlike the mean. NaN where one is no probability."""
    excess = (variance - mean) / 2
    if mean > NORMAL_FROM:

        def at_most(count: Any) -> Floats:
            x = (count + 0.5 - mean) / np.sqrt(mean)
            return stats.norm.cdf(x) - excess / mean * x * stats.norm.pdf(x)

        return _probability(at_most(failures) - at_most(failures - 1))
    this, one_fewer, two_fewer = (stats.poisson.pmf(failures - fewer, mean) for fewer in range(3))
    return _probability(this + excess * (this - 2 * one_fewer + two_fewer))


def negative_binomial(failures: Any, mean: Any, variance: Any) -> Floats:
    """The negative binomial probabilities with this mean and variance. NaN unless the variance is the larger."""
    with np.errstate(all="ignore"):
        size = np.where(variance > mean, np.divide(mean**2, variance - mean), np.nan)
        return stats.nbinom.pmf(failures, size, np.divide(mean, variance))


def _no_failure_if_spread(mean: Floats, variance: Floats) -> Floats:
    """A mean of zero, which scipy's negative binomial refuses, is a certainty."""
    return np.where((mean == 0) & (variance > 0), 1.0, negative_binomial(0, mean, variance))


def _probability(value: Floats) -> Floats:
    return np.where((value >= 0) & (value <= 1), value, np.nan)


def overhaul_usage(overhaul_cost: Floats, failure_cost: Floats, beta: Floats, scale: Floats) -> Floats:
    """The usage between overhauls with the least cost per usage unit, if a cycle of l brings scale·l^beta failures."""
    log_usage = np.log(overhaul_cost / (beta - 1) / failure_cost) - np.log(scale)
    return np.where(beta > 1, np.exp(log_usage / beta), np.inf)


def evaluate_service_interval(
    entry: ServiceInterval, evidence: Evidence, assumed: frozenset[str] = frozenset()
) -> ModelResult:
    """Work out one `[[service_interval]]` entry."""
    sheet = Sheet("service_interval", entry, evidence, assumed)
    probability, span = sheet.take("required_probability"), sheet.take("usage")
    if assumed and (daily := evidence.daily_usage.value):
        month = Quantity.of(daily * ASSUMED_DAYS, evidence.daily_usage.doubt)
        span = sheet.set_input("usage", month, DEFAULT, Text("The usage of 30 days."))
    omega = sheet.take("omega", 1000 * evidence.omega)
    sheet.check(evidence.trend, "omega")
    mean = sheet.name("a", omega * span / 1000)
    variance = sheet.take("count_variance", mean + evidence.frailty * mean**2)

    _add_interval(sheet, probability, omega)
    sheet.add("p0_poisson", exp(-mean))
    sheet.add(
        "p0_charlier",
        apply(_probability, exp(-mean) * (1 + (variance - mean) / 2)),
        Text("The Charlier series gives no probability here. Use the negative binomial."),
    )
    sheet.add(
        "p0_negative_binomial",
        apply(_no_failure_if_spread, mean, variance),
        Text("The variance is not above the mean. Use the Poisson value."),
    )
    _add_overhaul(sheet)
    _advise(sheet, entry)
    counts = _count_laws(evidence, span.value, mean.value, variance.value)
    return replace(sheet.finished(), counts=counts, by_age=_by_age(sheet, probability.value))


def _add_interval(sheet: Sheet, probability: Quantity, omega: Quantity) -> None:
    # Adding 0.0 turns the -0.0 of a probability of 1 into 0.0.
    interval = -1000 * log(probability) / omega + 0.0
    if not sheet.is_estimated("omega"):
        sheet.add("usage", interval, Text("With ω = 0 any interval is free of failures."))
        return
    sheet.add("usage", interval, Text("No failure was seen, so there is only a lower limit."))
    if omega.value == 0 and probability.value:
        least = -np.log(probability.value) / sheet.evidence.omega_upper
        sheet.results["usage"] = replace(sheet.results["usage"], lower=least, doubt=omega.doubt)


def _add_overhaul(sheet: Sheet) -> None:
    seen = sheet.evidence
    # Where an overhaul renews only in part, the age since it is not the vehicle's true age, and β on it is too low.
    law = seen.renewal if seen.renewal and seen.renewal.beta.known else seen.ageing
    overhaul_cost, failure_cost = sheet.take("overhaul_cost"), sheet.take("failure_cost", seen.failure_cost)
    beta, scale = sheet.take("power_law_beta", law.beta), sheet.take("power_law_lambda", law.scale)
    rho = sheet.take("overhaul_rho", seen.renewal.rho if seen.renewal else UNKNOWN, default=1)
    wear = sheet.name("wear_factor", apply(overhaul_wear_factor, beta, rho))
    cheapest = apply(overhaul_usage, overhaul_cost, failure_cost, beta, scale * wear)
    obstacle = _why_no_overhaul(sheet)
    usage = sheet.add("overhaul_usage", cheapest if obstacle is None else obstacle).value
    if usage is not None and usage > seen.ageing.oldest:
        sheet.note("overhaul_usage", Text("This lies beyond the observed ages."))
    if usage is not None and sheet.is_estimated("overhaul_rho"):
        sheet.note("overhaul_usage", Text("It allows for overhauls that take off only a part of the wear."))


def _why_no_overhaul(sheet: Sheet) -> Quantity | None:
    """The reason, as a missing quantity, why no age for overhaul can be given whatever the costs."""
    beta, shape = sheet["power_law_beta"].value, sheet.evidence.ageing.shape
    never = missing(Text("The flow does not rise with age (β ≤ 1), so renewal never pays."))
    wears_out = shape is not None and (shape.lower or 0) > 1
    if beta is None:
        return None
    if not sheet.is_estimated("power_law_beta"):
        if beta <= 1:
            return missing(Text("The entry's β is not above 1, though the fleet's is.")) if wears_out else never
    elif shape is not None and shape.is_sound and (shape.upper or np.inf) <= 1:
        return never
    elif not wears_out:
        return missing(Text("Wear-out is not shown: the lower limit of β is not above 1."))
    if sheet.is_estimated("power_law_beta") != sheet.is_estimated("power_law_lambda"):
        return missing(Text("β and λ belong together."), "power_law_beta", "power_law_lambda")
    if sheet.is_estimated("overhaul_rho") and not sheet.inputs["overhaul_rho"].estimate.lower:
        return missing(Text("The recorded overhauls are not shown to take off any wear."))
    return None


def _advise(sheet: Sheet, entry: ServiceInterval) -> None:
    interval, overhaul, unit = sheet["usage"], sheet["overhaul_usage"], sheet.evidence.unit
    said = []
    if interval.value is not None and not interval.doubt:
        said.append(
            Text(
                "Service every {usage} {unit} to run between services without a failure with {chance}% probability.",
                usage=rounded(interval.value, 3),
                unit=unit,
                chance=rounded(100 * (entry.required_probability or 0), 8),
            )
        )
    if overhaul.value is not None and not overhaul.doubt:
        said.append(
            Text("Overhaul every {usage} {unit} for the least cost.", usage=rounded(overhaul.value, 3), unit=unit)
        )
    sheet.advise(sentences(*said), *(() if said else (interval, overhaul)))


def _count_laws(seen: Evidence, span: float | None, mean: float | None, variance: float | None) -> CountLaws | None:
    if span is None or mean is None or not 0 < mean < MOST_FAILURES_DRAWN:
        return None
    reach = 4 * np.sqrt(max(variance or mean, mean))
    failures = np.unique(np.linspace(max(mean - reach, 0), mean + reach + 2, COUNT_POINTS).astype(int))
    chances = {"poisson": stats.poisson.pmf(failures, mean)}
    if variance is not None:
        chances["charlier"] = charlier(failures, mean, variance)
        chances["negative_binomial"] = negative_binomial(failures, mean, variance)
    for length, shares in seen.observed_counts:
        if length == span:
            chances["observed"] = np.append(shares, 0)[np.minimum(failures, len(shares))]
    return CountLaws(span, failures.astype(float), chances)


def _by_age(sheet: Sheet, probability: float | None) -> IntervalByAge | None:
    """Under a trend: the usage l from each age for which Ω(age + l) − Ω(age) = −ln P."""
    law = sheet.evidence.ageing
    beta, scale = law.beta.value, law.scale.value
    if not (sheet.evidence.trend and sheet.is_estimated("omega") and beta and scale and probability):
        return None
    age = np.linspace(law.youngest, law.oldest, AGE_POINTS + 1)[1:]
    rise = -np.log(probability) / np.exp(np.log(scale) + beta * np.log(age))
    return IntervalByAge(age, age * np.expm1(np.log1p(rise) / beta), law.since_overhaul)
