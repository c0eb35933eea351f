"""How the flow changes with age in one group: the power law within vehicles, the verdict, and the textbook fits."""

import numpy as np
from scipy import stats

from estimators.ageing import Ageing
from estimators.doubts import Group
from estimators.estimate import MIN_VEHICLES, Bools, Estimate, critical, unavailable
from estimators.flow_details import FittedCurve, GrowthCurves, Verdict
from estimators.flow_model import FlowModel
from estimators.growth import Growth, Tallies, best_growth, fit_growth, growth_estimates, misfit, vehicle_influence
from estimators.histories import Histories
from estimators.results import FLEET, Results
from estimators.text import Text
from estimators.trend import IMPROVING, STEADY, TOO_LITTLE_DATA, UNCERTAIN, WEARING_OUT, Trend, dispersion, trend_tests
from pipelines.analysis import flow_doubts

FITTED_POINTS = 60
TESTS = ("laplace", "laplace_p", "mil189", "mil189_p", "robust_p")
TREND_FIGURES = (
    *("ageing.beta", "ageing.lambda", "trend.verdict", *(f"trend.{name}" for name in TESTS)),
    *("dispersion", "power_law.beta", "power_law.lambda", "log_linear.intercept", "log_linear.slope"),
)
SIGNS: dict[str, int] = {IMPROVING: -1, STEADY: 0, WEARING_OUT: 1}
# The two βs disagree if chance would set them this far apart this rarely. Less is needed where only the pooled one
# shows a trend, since the report would otherwise contradict itself.
DISAGREEMENT_LEVEL, CONTRADICTION_LEVEL, LEAST_DISAGREEMENT = 0.005, 0.1, 0.05


def add_trend(
    results: Results, group: Group, histories: Histories, flow: FlowModel, cells: Bools | None = None, groups: int = 1
) -> None:
    """For the whole fleet, or for the `cells` of one of so many `groups`. `histories` are of the same vehicles."""
    ageing, records = (flow.fleet_ageing, flow.aged) if cells is None else flow.ageing_in(cells)
    seasonal = isinstance(ageing, Ageing) and flow.season_could_explain(ageing, records)
    if seasonal:
        results.doubts.append(flow_doubts.season_or_trend(group, flow.calendar.months_seen))
    _add_ageing(results, group, ageing)
    tests = _add_tests(results, group, histories, flow.confidence)
    fits = _add_pooled_fits(results, group, histories, flow)
    if isinstance(ageing, str) or seasonal:
        return
    known_cause = flow.since_overhaul or flow.shocks.shown or records.changing or flow.calendar.effects > 1
    if known_cause and _tests_disagree(tests, ageing, groups):
        results.doubts.append(flow_doubts.tests_unadjusted(group))
    pooled = results.figures["power_law.beta", group].estimate
    if isinstance(fit := fits["power_law"], Growth) and _disagree(fit, pooled, ageing, histories, groups):
        results.doubts.append(flow_doubts.pooled_fit_disagrees(group, pooled, ageing))


def _add_ageing(results: Results, group: Group, ageing: Ageing | str) -> None:
    if isinstance(ageing, str):
        results.add("ageing.beta", group, unavailable(ageing))
        results.add("ageing.lambda", group, unavailable(ageing))
        results.add("trend.verdict", group, unavailable(TOO_LITTLE_DATA))
        results.keep(Verdict(TOO_LITTLE_DATA), group)
        return
    results.add("ageing.beta", group, ageing.beta, failures=ageing.beta.n)
    results.add("ageing.lambda", group, ageing.scale, failures=ageing.beta.n)
    lower, upper = (1 + ageing.shape.value + side * ageing.shape.margin for side in (-1, 1))
    results.add("trend.verdict", group, Estimate(SIGNS[ageing.verdict], note=ageing.verdict), lower=lower, upper=upper)
    results.keep(Verdict(ageing.verdict), group)


def _add_tests(results: Results, group: Group, histories: Histories, confidence: float) -> Trend:
    tests, spread = trend_tests(histories, confidence), dispersion(histories)
    operands = {"laplace_p": {"U": tests.laplace.value}, "mil189_p": {"Z": tests.mil189.value}}
    for name in TESTS:
        estimate = getattr(tests, name)
        results.add(f"trend.{name}", group, estimate, **operands.get(name, {}), n=estimate.n)
    results.add("dispersion", group, spread, n=spread.n)
    return tests


def _tests_disagree(tests: Trend, ageing: Ageing, groups: int) -> bool:
    """Two tests near their threshold often fall on different sides of it, which is no disagreement."""
    p = tests.laplace_p.value if tests.robust_p.value is None else tests.robust_p.value
    if p is None or tests.verdict == ageing.verdict:
        return False
    unadjusted = np.sign(tests.laplace.value or 0) * stats.norm.isf(max(p, 1e-15) / 2)
    return bool(abs(unadjusted - ageing.shape.value / ageing.shape.error) > (1 if groups == 1 else 2))


def _add_pooled_fits(results: Results, group: Group, histories: Histories, flow: FlowModel) -> dict[str, Growth | str]:
    # A window that opens with a failure, as on the days axis, has one at age 0, where a power law has no finite flow.
    later = histories if histories.age.all() else histories.of_failures(histories.age > 0)
    tallies = Tallies.of(later)
    fits: dict[str, Growth | str] = {
        form: fit_growth(form, tallies) for form in ("constant", "power_law", "log_linear")
    }
    best = best_growth(list(fits.values()), results.value("dispersion", group) or 1)
    if later is not histories:
        fits["log_linear"] = fit_growth("log_linear", Tallies.of(histories))
    for form, names, used in (
        ("power_law", ("beta", "lambda"), later),
        ("log_linear", ("slope", "intercept"), histories),
    ):
        fit, note = fits[form], "" if used is histories else Text("Failures at age 0 are left out.")
        for name, estimate in zip(names, growth_estimates(fit, used, flow.confidence), strict=True):
            results.add(f"{form}.{name}", group, estimate.noting(note), failures=len(used.age), windows=len(used.start))
        if isinstance(fit, Growth) and (gap := misfit(fit, used)):
            results.doubts.append(
                flow_doubts.fit_misses(
                    group, form, gap, flow.defects if group == FLEET and not flow.since_overhaul else None
                )
            )
    if best and isinstance(fits["power_law"], Growth):
        curves = tuple(_fitted_curve(fit, histories) for fit in fits.values() if isinstance(fit, Growth))
        results.keep(GrowthCurves(best.form, curves), group)
    return fits


def _disagree(fit: Growth, pooled: Estimate, within: Ageing, histories: Histories, groups: int) -> bool:
    """Hausman's test of the pooled β against that within vehicles, with the vehicle as the sampling unit."""
    shape = within.shape
    gap = abs(fit.slope - shape.value)
    if gap < LEAST_DISAGREEMENT:
        return False
    pulls = vehicle_influence(fit, histories)[1]
    variance = shape.error**2 - max(fit.covariance[1, 1], np.sum(pulls**2))
    if histories.observed >= MIN_VEHICLES:
        variance = max(variance, np.sum((pulls - shape.influence) ** 2))
    contradicts = pooled.excludes(1) and np.sign(fit.slope) != SIGNS[within.verdict]
    level = (CONTRADICTION_LEVEL if contradicts else DISAGREEMENT_LEVEL) / groups
    # A gap well inside the pooled fit's own limits does no harm, however sure it is.
    harmless = gap < np.sqrt(max(fit.covariance[1, 1], np.sum(pulls**2)))
    return bool(gap > critical(1 - level) * np.sqrt(max(variance, 0)) and not harmless)


def _fitted_curve(fit: Growth, histories: Histories) -> FittedCurve:
    """Ω is summed only over ages at which some vehicle was observed, as the estimate's is."""
    order = np.argsort(histories.start)
    start, reach = histories.start[order], np.maximum.accumulate(histories.end[order])
    opens = np.append(True, start[1:] > reach[:-1])
    low, high = start[opens], reach[np.roll(opens, -1)]
    age = np.linspace(low[0], high[-1], FITTED_POINTS + 1)[1:]
    spans = fit.moments(np.broadcast_to(low, (len(age), len(low))), np.clip(age[:, None], low, high))[0]
    return FittedCurve(fit.form, age, 1000 * fit.flow(age), spans.sum(axis=1))


def withhold_doubted_verdicts(results: Results) -> None:
    """Once the doubts are spread, no sentence may be made from a doubted verdict."""
    for (metric, group), figure in results.figures.items():
        if metric == "trend.verdict" and figure.estimate.doubt:
            results.keep(Verdict(UNCERTAIN), group)
