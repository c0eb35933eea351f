"""Figures about the repairs themselves: fits by class, subsystems, repeats, and growth with age."""

import numpy as np

from estimators.distributions import Fit, FitPicture, MeasureFits, RepairFits, choose_fit, fit_families
from estimators.doubts import Group
from estimators.estimate import Bools, Estimate, Floats, sum_by, unavailable
from estimators.families import FAMILIES
from estimators.goodness import rounding_step
from estimators.histories import tally
from estimators.rates import means, rates, up_shares
from estimators.repairs import repeat_shares, slope_with_age
from estimators.results import FLEET, Results
from estimators.text import Text
from pipelines.analysis.core import NOT_OBSERVED
from pipelines.analysis.fleet import NO_FAILURE_LOG, UNKNOWN, Fleet, Grouping
from pipelines.definitions.logs import CHOICES
from pipelines.timeline.clock import DAY
from pipelines.timeline.subsystems import UNMATCHED

CLASSES = CHOICES["repair_class"]
MEASURES = {"labor": "labor_hours", "duration": "duration"}
ASSUMED = {("labor", "current"): "exponential", ("labor", "medium"): "normal", ("duration", "medium"): "rayleigh"}
NOT_RECORDED = Text("It is not recorded.")


def fit_class(fleet: Fleet, measure: str, rows: Bools) -> dict[str, Fit]:
    censored = fleet.failure["open_hours"][rows & fleet.failure["open"]] if measure == "duration" else None
    return fit_families(fleet.failure[MEASURES[measure]][rows], censored, fleet.confidence)


def rejection(fits: dict[str, Fit], assumed: str | None) -> str:
    """What to say where the data reject the family that the models assume."""
    chosen = choose_fit(fits, assumed)
    if not (assumed and chosen and fits[assumed].rejected):
        return ""
    names = {"assumed": FAMILIES[assumed].title, "best": FAMILIES[chosen.family].title, "p": fits[assumed].p.value}
    if chosen.family == assumed:
        return Text("The data reject the assumed distribution, {assumed} (p = {p}), but no other fits better.", **names)
    return Text("The data reject the assumed distribution, {assumed} (p = {p}). The best fit is used: {best}.", **names)


def add_fit_figures(
    results: Results, measure: str, group: Group, fits: dict[str, Fit], assumed: str | None = None
) -> None:
    for family, fit in fits.items():
        prefix, note = f"{measure}.{family}", rejection(fits, assumed) if family == assumed else ""
        for parameter, estimate in fit.parameters.items():
            results.add(f"{prefix}.{parameter}", group, estimate.noting(note), n=estimate.n)
        count = len(fit.parameters)
        likelihood = None if fit.aic.value is None else count - fit.aic.value / 2
        results.add(f"{prefix}.aic", group, fit.aic, parameters=count, log_likelihood=likelihood)
        results.add(f"{prefix}.p", group, fit.p, n=fit.p.n)


def add_fits(fleet: Fleet, results: Results) -> None:
    for code, name in enumerate(CLASSES):
        rows, group = fleet.failure["repair_class"] == code, ("repair_class", name)
        if code and not rows.any():
            continue
        logged = fleet.no_flow != NO_FAILURE_LOG
        results.add("repairs", group, Estimate(rows.sum()) if logged else unavailable(NO_FAILURE_LOG))
        measures = {}
        for measure, column in MEASURES.items():
            fits, assumed = fit_class(fleet, measure, rows), ASSUMED.get((measure, name))
            add_fit_figures(results, measure, group, fits, assumed)
            if chosen := choose_fit(fits, assumed):
                shown = [
                    fits[family] for family in dict.fromkeys([chosen.family, assumed]) if family and fits[family].values
                ]
                pictures = _pictures(fleet.failure[column][rows], shown)
                measures[measure] = MeasureFits(fits, chosen.family, rejection(fits, assumed), pictures)
        results.keep(RepairFits(measures), group)


def _pictures(values: Floats, fits: list[Fit]) -> FitPicture:
    """A histogram whose bars hold whole rounding steps, the fitted densities on its scale, and Q-Q points."""
    distinct, counts = tally(values[values > 0])
    values = np.repeat(distinct, counts)
    step = rounding_step(distinct, counts * 1.0)
    top = values[int(np.ceil(0.995 * (len(values) - 1)))]
    width = top / np.clip(np.sqrt(len(values)), 5, 30)
    width = step * np.ceil(width / step) if step else width
    edges = step / 2 + width * np.arange(np.ceil((top - step / 2) / width) + 1)
    x = np.linspace(0, edges[-1], 81)[1:]
    levels = (np.arange(min(len(values), 100)) + 0.5) / min(len(values), 100)
    return FitPicture(
        edges=edges,
        counts=np.diff(np.searchsorted(values, edges * (1 + 1e-12))),
        hours=x,
        densities={f.family: len(values) * width * np.exp(FAMILIES[f.family].log_density(x, *f.values)) for f in fits},
        observed=values[(levels * len(values)).astype(int)],
        quantiles={f.family: FAMILIES[f.family].quantile(levels, *f.values) for f in fits},
    )


def add_totals(fleet: Fleet, grouping: Grouping, results: Results) -> None:
    """`grouping` is of the failures."""
    for metric, column in (("outage_hours", "outage"), ("labor_hours", "labor_hours"), ("cost", "cost")):
        rows = fleet.technical & np.isfinite(fleet.failure[column])
        code, size = grouping.code[rows], len(grouping.labels)
        totals, counts = sum_by(code, fleet.failure[column][rows], size), sum_by(code, None, size)
        for group, total, count in zip(grouping.groups, totals, counts, strict=True):
            results.add(metric, group, Estimate(total, n=count) if count else unavailable(NOT_RECORDED), n=count)


def add_subsystems(fleet: Fleet, results: Results) -> None:
    """A subsystem has its own failures over the whole fleet's usage."""
    subsystems = fleet.subsystems
    if subsystems is None:
        return
    size, confidence = len(subsystems.labels), fleet.confidence
    cell, cells = fleet.failure["vehicle"].astype(np.int64) * size + subsystems.code, fleet.size * size
    group = np.tile(np.arange(size), fleet.size)
    failures = sum_by(cell[fleet.placed], None, cells)
    flow = rates(failures, np.repeat(fleet.sums["usage"], size), group, size, confidence, fleet.robust)
    timed = fleet.technical & np.isfinite(fleet.failure["duration"])
    duration = fleet.failure["duration"][timed]
    sums = [sum_by(cell[timed], values, cells) for values in (duration, duration**2, None)]
    mttr, usage = means(sums[0], sums[1], sums[2], group, size, confidence), fleet.sums["usage"].sum()
    hours, repairs = (sum_by(group, values, size) for values in (sums[0], sums[2]))
    fault = fleet.no_flow or ("" if len(fleet.histories.start) else NOT_OBSERVED)
    for place, key in enumerate(subsystems.groups):
        rate = flow[place].noting(fleet.flow_caution)
        results.add("usage", key, unavailable(fault) if fault else Estimate(usage))
        results.add("failures", key, unavailable(fault) if fault else Estimate(rate.n))
        for metric, estimate in (("omega", rate.scaled(1000)), ("mtbf", rate.inverted())):
            results.add(metric, key, unavailable(fault) if fault else estimate, failures=rate.n, usage=usage)
        results.add("mttr", key, mttr[place], duration=hours[place], repairs=repairs[place])
    add_totals(fleet, subsystems, results)
    _add_repeats(fleet, subsystems, results)
    described = fleet.failure["from_text"] & fleet.technical
    if count := described.sum():
        unmatched = (subsystems.code[described] == subsystems.find(UNMATCHED)).sum()
        results.add(
            "subsystem_unmatched_share",
            FLEET,
            Estimate(unmatched / count, n=count),
            unmatched=unmatched,
            described=count,
        )


def _add_repeats(fleet: Fleet, subsystems: Grouping, results: Results) -> None:
    size, vehicle, time = len(subsystems.labels), fleet.failure["vehicle"], fleet.failure["time"]
    named = np.array([label not in (UNKNOWN, UNMATCHED) for label in subsystems.labels])
    rows = np.flatnonzero(fleet.technical & fleet.failure["dated"] & named[subsystems.code])
    if not len(rows):
        return
    # Failures are already in order of vehicle and time, which a stable sort by subsystem keeps.
    rows = rows[np.argsort(subsystems.code[rows].astype(np.min_scalar_type(size)), kind="stable")]
    unit, days = vehicle[rows].astype(np.int64) * size + subsystems.code[rows], fleet.sums["days"]
    days = np.where(days > 0, days, np.ptp(fleet.plan.span) / DAY)
    repeats, chance = repeat_shares(unit, time[rows] / DAY, days[vehicle[rows]], fleet.config.estimate.repeat_days)
    tables = [sum_by(unit, values, fleet.size * size).reshape(-1, size) for values in (repeats, chance, None)]
    repeats, chance, counts = (np.column_stack([table.sum(axis=1), table]) for table in tables)
    column = np.tile(np.arange(size + 1), fleet.size)
    shares = up_shares(repeats.ravel(), (counts - repeats).ravel(), column, size + 1, fleet.confidence)
    for place, group in enumerate([FLEET, *subsystems.groups]):
        if count := counts[:, place].sum():
            share, expected = shares[place], chance[:, place].sum()
            if share.value in (0, 1):
                share = Estimate(share.value, n=share.n)
            results.add("repeat_share", group, share, repeats=repeats[:, place].sum(), failures=count)
            results.add("repeat_share_by_chance", group, Estimate(expected / count), expected=expected, failures=count)


def add_age_slopes(fleet: Fleet, results: Results) -> None:
    for measure, column in MEASURES.items():
        rows = (fleet.failure["window"] >= 0) & np.isfinite(fleet.failure[column])
        values = (fleet.failure[name][rows] for name in (column, "age", "repair_class", "vehicle"))
        slope = slope_with_age(*values, fleet.confidence) if rows.any() else unavailable(fleet.no_flow or NOT_RECORDED)  # type: ignore[call-arg]
        results.add(f"{measure}.age_slope", FLEET, slope.scaled(1000), n=slope.n)
