"""How failures change with age, for the fleet and each group: curves, trend, growth fits and comparisons."""

from collections.abc import Callable
from functools import partial

import numpy as np

from estimators.comparison import compare_group, discoveries
from estimators.doubts import Group
from estimators.estimate import Bools, Estimate, Ints, unavailable
from estimators.flow import MOST_BINS, binned_flow, bins_needed, choose_bin_width
from estimators.flow_details import CostsKnown, FittedCurve, GrowthCurves, ObservedAges, Verdict, WorseGroups
from estimators.growth import Growth, Tallies, best_growth, fit_growth, growth_estimates
from estimators.histories import Histories
from estimators.mcf import mean_cumulative
from estimators.results import FLEET, Results
from estimators.text import Text
from estimators.trend import IMPROVING, STEADY, TOO_LITTLE_DATA, WEARING_OUT, dispersion, trend_tests
from pipelines.analysis.fleet import Fleet, Grouping

# A curve of up to 2,000 steps is given whole. Past that, a group's is thinned more than the fleet's.
MOST_STEPS, GROUP_STEPS = 2000, 250
MOST_GROUPS = 200
FITTED_POINTS = 60
TESTS = ("laplace", "laplace_p", "mil189", "mil189_p", "robust_p")
AGEING = (
    *(f"trend.{name}" for name in (*TESTS, "verdict")),
    *("dispersion", "power_law.beta", "power_law.lambda", "log_linear.intercept", "log_linear.slope"),
)
SIGNS: dict[str, int] = {IMPROVING: -1, STEADY: 0, WEARING_OUT: 1}
COMPARISONS = ("rate_ratio", "mcf_difference.p")
Job = Callable[[Results], None]


def bin_width(fleet: Fleet, results: Results) -> float:
    width = fleet.config.estimate.bin_width
    if width and bins_needed(fleet.histories, width) > MOST_BINS:
        results.cautions.append(Text("bin_width gives over 2,000 bins, so a wider one was chosen."))
        width = None
    width = width or choose_bin_width(fleet.histories)
    return width * max(np.ceil(bins_needed(fleet.histories, width) / MOST_BINS), 1)


def ageing_jobs(fleet: Fleet, width: float) -> list[Job]:
    """Independent pieces of work, each of which fills in its own results."""
    if fleet.no_flow:
        return [partial(_add_missing, grouping, fleet.no_flow) for grouping in (fleet.whole, *fleet.groupings)]
    jobs: list[Job] = [partial(_add_group, fleet, FLEET, fleet.histories, np.arange(len(fleet.placed)), width)]
    for grouping in fleet.groupings:
        if len(grouping.labels) > MOST_GROUPS:
            jobs.append(partial(_add_missing, grouping, Text("This attribute has over 200 groups. See vehicles.csv.")))
        else:
            jobs += [partial(_add_compared, fleet, grouping, place, width) for place in range(len(grouping.labels))]
    if fleet.subsystems and len(fleet.subsystems.labels) <= MOST_GROUPS:
        code = fleet.subsystems.code[fleet.placed]
        jobs += [
            partial(_add_subsystem, fleet, group, code, place, width)
            for place, group in enumerate(fleet.subsystems.groups)
        ]
    return jobs


def add_worse_groups(results: Results) -> None:
    """The groups shown to fail more than the rest, with the false discovery rate held over each attribute."""
    worse: list[Group] = []
    for name in results.group_by:
        tested = [group for group in results.groups(name) if results.value("mcf_difference.p", group) is not None]
        p = np.array([results.value("mcf_difference.p", group) for group in tested], float)
        found = (group for group, real in zip(tested, discoveries(p, 1 - results.confidence), strict=True) if real)
        worse += [group for group in found if (results.figures["rate_ratio", group].estimate.lower or 0) > 1]
    results.keep(WorseGroups(tuple(worse)))


def _add_missing(grouping: Grouping, reason: str, results: Results) -> None:
    for group in grouping.groups:
        for metric in AGEING + (COMPARISONS if group != FLEET else ()):
            results.add(metric, group, unavailable(reason))


def _rows(group: Group, histories: Histories) -> int:
    return MOST_STEPS if group == FLEET or len(histories.steps.ages) <= MOST_STEPS else GROUP_STEPS


def _add_curves(fleet: Fleet, group: Group, histories: Histories, width: float, results: Results) -> None:
    results.curves["omega", group] = binned_flow(histories, width, fleet.confidence, fleet.robust)
    results.curves["mcf", group] = mean_cumulative(histories, None, fleet.confidence, _rows(group, histories))
    results.keep(_observed_ages(histories), group)


def _observed_ages(histories: Histories) -> ObservedAges:
    """The count at risk changes only where a window opens or closes. A large fleet's changes are thinned."""
    start, end = np.sort(histories.start), np.sort(histories.end)
    ages = np.union1d(start, end)
    if len(ages) > GROUP_STEPS:
        ages = np.linspace(ages[0], ages[-1], GROUP_STEPS)
    at_risk = np.searchsorted(start, ages, "right") - np.searchsorted(end, ages, "right")
    return ObservedAges(float(ages[0]) if len(ages) else 0.0, float(end.max(initial=0)), ages, at_risk)


def _add_subsystem(fleet: Fleet, group: Group, code: Ints, place: int, width: float, results: Results) -> None:
    _add_curves(fleet, group, fleet.histories.of_failures(np.flatnonzero(code == place)), width, results)


def _add_compared(fleet: Fleet, grouping: Grouping, place: int, width: float, results: Results) -> None:
    group, members = grouping.groups[place], grouping.code == place
    _add_group(fleet, group, *fleet.histories.of_vehicles(members), width, results)
    add_comparison(results, group, fleet.histories, members, fleet.confidence)


def add_comparison(results: Results, group: Group, histories: Histories, members: Bools, confidence: float) -> None:
    comparison = compare_group(histories, members, confidence)
    results.add("rate_ratio", group, comparison.rate_ratio)
    results.add("mcf_difference.p", group, comparison.p)


def _add_group(fleet: Fleet, group: Group, histories: Histories, rows: Ints, width: float, results: Results) -> None:
    _add_curves(fleet, group, histories, width, results)
    cost = fleet.failure["cost"][fleet.placed[rows]]
    if np.isfinite(cost).any():
        results.curves["cost_mcf", group] = mean_cumulative(
            histories, np.nan_to_num(cost), fleet.confidence, _rows(group, histories)
        )
        results.keep(CostsKnown(float(np.isfinite(cost).mean())), group)
    add_trend(results, group, histories, fleet.confidence)


def add_trend(results: Results, group: Group, histories: Histories, confidence: float) -> None:
    """The tests, their verdict, and the growth fits."""
    trend, spread = trend_tests(histories, confidence), dispersion(histories)
    for name in TESTS:
        results.add(
            f"trend.{name}",
            group,
            getattr(trend, name),
            U=trend.laplace.value if name == "laplace_p" else None,
            Z=trend.mil189.value if name == "mil189_p" else None,
            n=getattr(trend, name).n,
        )
    sign = SIGNS.get(trend.verdict)
    p = trend.laplace_p.value if trend.robust_p.value is None else trend.robust_p.value
    results.add(
        "trend.verdict", group, Estimate(sign, note=trend.verdict), U=trend.laplace.value, p=p, α=1 - confidence
    )
    results.add("dispersion", group, spread, n=spread.n)
    results.keep(Verdict(trend.verdict), group)

    # A window that opens with a failure, as on the days axis, has one at age 0, where a power law has no finite flow.
    later = histories if histories.age.all() else histories.of_failures(histories.age > 0)
    tallies = Tallies.of(later)
    constant, power, log_linear = (fit_growth(form, tallies) for form in ("constant", "power_law", "log_linear"))
    best = best_growth([constant, power, log_linear], spread.value or 1)
    if later is not histories:
        log_linear = fit_growth("log_linear", Tallies.of(histories))
    for names, fit, used in (
        (("power_law.beta", "power_law.lambda"), power, later),
        (("log_linear.slope", "log_linear.intercept"), log_linear, histories),
    ):
        note = "" if used is histories else Text("Failures at age 0 are left out.")
        for name, estimate in zip(names, growth_estimates(fit, used, confidence), strict=True):
            results.add(name, group, estimate.noting(note), failures=len(used.age), windows=len(used.start))
    if best and trend.verdict != TOO_LITTLE_DATA:
        fits = [fit for fit in (constant, power, log_linear) if isinstance(fit, Growth)]
        results.keep(GrowthCurves(best.form, tuple(_fitted_curve(fit, histories) for fit in fits)), group)


def _fitted_curve(fit: Growth, histories: Histories) -> FittedCurve:
    """Ω is summed only over ages at which some vehicle was observed, as the estimate's is."""
    order = np.argsort(histories.start)
    start, reach = histories.start[order], np.maximum.accumulate(histories.end[order])
    opens = np.append(True, start[1:] > reach[:-1])
    low, high = start[opens], reach[np.roll(opens, -1)]
    age = np.linspace(low[0], high[-1], FITTED_POINTS + 1)[1:]
    cumulative = fit.moments(np.broadcast_to(low, (len(age), len(low))), np.clip(age[:, None], low, high))[0].sum(
        axis=1
    )
    return FittedCurve(fit.form, age, 1000 * fit.flow(age), cumulative)
