"""How often to service, how many failures to expect in between, and when to overhaul."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from estimators.estimate import Floats
from estimators.models.entries import ServiceInterval
from estimators.models.sheet import DEFAULT, Evidence, Missing, Sheet
from estimators.text import Text, rounded

NORMAL_FROM = 15
ASSUMED_DAYS = 30


def poisson(k: Any, a: float) -> Floats:
    return np.where(k >= 0, np.exp(special.xlogy(np.maximum(k, 0), a) - a - special.gammaln(np.maximum(k, 0) + 1)), 0)


def charlier(k: Any, a: float, variance: float) -> Floats:
    """Poisson probabilities, corrected for a variance unlike the mean. NaN where one is no probability."""
    excess = (variance - a) / 2
    if a > NORMAL_FROM:

        def at_most(count: Any) -> Floats:
            x = (count + 0.5 - a) / np.sqrt(a)
            return special.ndtr(x) - excess / a * x * np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)

        return _probability(at_most(k) - at_most(k - 1))
    return _probability(poisson(k, a) + excess * (poisson(k, a) - 2 * poisson(k - 1, a) + poisson(k - 2, a)))


def negative_binomial(k: Any, a: Any, variance: Any) -> Floats:
    size = np.where(variance > a, a**2 / (variance - a), np.nan)
    ways = np.where(k > 0, special.gammaln(k + size) - special.gammaln(size) - special.gammaln(k + 1), 0)
    return np.exp(ways + special.xlogy(size, a / variance) + special.xlogy(k, 1 - a / variance))


def _probability(value: Floats) -> Floats:
    return np.where((value >= 0) & (value <= 1), value, np.nan)


def overhaul_usage(
    overhaul_cost: Floats, failure_cost: Floats, power_law_beta: Floats, power_law_lambda: Floats
) -> Floats:
    """The age of renewal with the least cost per usage unit, under minimal repair."""
    log_age = np.log(overhaul_cost / (power_law_beta - 1) / failure_cost) - np.log(power_law_lambda)
    return np.where(power_law_beta > 1, np.exp(log_age / power_law_beta), np.inf)


def evaluate_service_interval(
    entry: ServiceInterval, evidence: Evidence, assumed: frozenset[str] = frozenset()
) -> Sheet:
    sheet = Sheet("service_interval", entry, evidence, assumed)
    _take_inputs(sheet, bool(assumed))
    sheet.add(
        "usage",
        lambda required_probability, omega: -1000 * np.log(required_probability) / omega + 0.0,
        Text("No failure was seen, so there is only a lower limit.")
        if sheet.is_estimated("omega")
        else Text("With ω = 0 any interval is free of failures."),
    )
    if sheet.is_estimated("omega") and sheet.number("omega") == 0 and entry.required_probability:
        least = -np.log(entry.required_probability) / evidence.facts["omega_upper"]
        sheet.results["usage"] = replace(sheet.results["usage"], lower=least)
    sheet.add("p0_poisson", lambda a: np.exp(-a))
    sheet.add(
        "p0_charlier",
        lambda a, count_variance: _probability(np.exp(-a) * (1 + (count_variance - a) / 2)),
        Text("The Charlier series gives no probability here. Use the negative binomial."),
    )
    sheet.add(
        "p0_negative_binomial",
        lambda a, count_variance: negative_binomial(0, a, count_variance),
        Text("The variance is not above the mean. Use the Poisson value."),
    )
    _add_overhaul(sheet)
    _draw(sheet)
    if (interval := sheet.number("usage")) is not None:
        sheet.advice = Text(
            "Service every {usage} {unit} to run between services without a failure with {chance}% probability.",
            usage=rounded(interval, 3),
            unit=evidence.unit,
            chance=rounded(100 * (entry.required_probability or 0), 8),
        )
    return sheet


def _take_inputs(sheet: Sheet, assume_span: bool) -> None:
    for name in ("required_probability", "overhaul_cost", "usage"):
        sheet.take(name)
    if assume_span and (daily := sheet.number("seen_daily_usage")):
        sheet.set_input("usage", daily * ASSUMED_DAYS, DEFAULT, Text("The usage of 30 days."))
    sheet.take("omega", lambda seen_omega: 1000 * seen_omega)
    # The result `usage` will take the place of the input of that name.
    sheet.values["span"] = sheet.values["usage"]
    sheet.values["a"] = sheet.compute(lambda omega, span: omega * span / 1000)
    sheet.take("count_variance", lambda a, seen_frailty: a + seen_frailty * a**2)
    sheet.take("failure_cost", lambda seen_failure_cost: seen_failure_cost)
    sheet.take("power_law_beta", lambda seen_beta: seen_beta)
    sheet.take("power_law_lambda", lambda seen_lambda: seen_lambda)
    sheet.check("constant_flow", "omega")


def _add_overhaul(sheet: Sheet) -> None:
    facts, beta = sheet.evidence.facts, sheet.number("power_law_beta")
    if beta is not None and beta <= 1:
        never = Missing(cause=Text("The flow does not rise with age (β ≤ 1), so renewal never pays."))
        sheet.values |= dict.fromkeys(("power_law_beta", "overhaul_cost", "failure_cost", "power_law_lambda"), never)
    elif sheet.is_estimated("power_law_beta") and not facts["beta_lower"] > 1:
        sheet.values["power_law_beta"] = Missing(
            cause=Text("Wear-out is not shown: the lower limit of β is not above 1.")
        )
    elif sheet.is_estimated("power_law_beta") != sheet.is_estimated("power_law_lambda") and beta is not None:
        sheet.values["power_law_beta"] = Missing(
            ("power_law_beta", "power_law_lambda"), Text("β and λ belong together.")
        )
    sheet.add("overhaul_usage", overhaul_usage)
    if (sheet.number("overhaul_usage") or 0) > facts.get("oldest", np.inf):
        sheet.note("overhaul_usage", Text("This lies beyond the observed ages."))


def _draw(sheet: Sheet) -> None:
    a, variance, facts = sheet.number("a"), sheet.number("count_variance"), sheet.evidence.facts
    if a is not None and 0 < a < 1e5:
        spread = np.sqrt(max(variance or a, a))
        k = np.unique(np.linspace(max(a - 4 * spread, 0), a + 4 * spread + 2, 60).astype(int))
        counts = sheet.series["counts"] = {"k": k, "poisson": poisson(k, a)}
        if variance is not None:
            with np.errstate(all="ignore"):
                counts["charlier"] = charlier(k, a, variance)
                counts["negative_binomial"] = negative_binomial(k, np.float64(a), np.float64(variance))
        if callable(facts.get("counts")) and len(observed := facts["counts"](sheet.number("span"))):
            counts["observed"] = np.bincount(observed, minlength=k[-1] + 1)[k] / len(observed)
    beta, scale, chance = (sheet.number(name) for name in ("seen_beta", "seen_lambda", "required_probability"))
    if facts.get("constant_flow") and sheet.is_estimated("omega") and beta and scale and chance:
        age = np.linspace(facts["youngest"], facts["oldest"], 41)[1:]
        further = -np.log(chance) / np.exp(np.log(scale) + beta * np.log(age))
        sheet.series["by_age"] = {"age": age, "interval": age * np.expm1(np.log1p(further) / beta)}
