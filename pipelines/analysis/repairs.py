"""Figures about the repairs themselves: fits by class, subsystems, repeats, and growth with age."""

from collections.abc import Mapping

import numpy as np

from estimators.digits import percent
from estimators.distributions import Fit, MeasureFits, RepairFits, choose_fit, fit_all
from estimators.doubts import Doubt, Group
from estimators.estimate import Bools, Estimate, Floats, divide, sum_by, unavailable
from estimators.families import FAMILIES
from estimators.fit_pictures import picture_of
from estimators.rates import means, rates, up_shares
from estimators.recorded_hours import RecordedHours
from estimators.repairs import repeat_shares, slope_with_age
from estimators.results import FLEET, Results
from estimators.text import Text, sentences
from pipelines.analysis.core import NOT_OBSERVED
from pipelines.analysis.fleet import NO_FAILURE_LOG, UNKNOWN, Fleet, Grouping, RepairClass
from pipelines.timeline.clock import DAY
from pipelines.timeline.subsystems import UNMATCHED

MEASURES = ("labor", "duration")
# The families that the demand and workshop models assume.
ASSUMED = {
    ("labor", RepairClass.CURRENT): "exponential",
    ("labor", RepairClass.MEDIUM): "normal",
    ("duration", RepairClass.MEDIUM): "rayleigh",
}
NOT_RECORDED = Text("It is not recorded.")
# Zeros that rounding does not explain are a doubt from this share of a class's repairs, and this many.
STRAY_ZEROS_SHARE, FEWEST_STRAY_ZEROS = 0.1, 3


def class_group(repair_class: RepairClass) -> Group:
    """The group under which a class's figures stand."""
    return "repair_class", repair_class.name.lower()


def hours_of(fleet: Fleet, measure: str) -> Floats:
    """Each failure's "labor" or "duration", or NaN."""
    return fleet.failures.labor_hours if measure == "labor" else fleet.failures.duration


def recorded_hours(fleet: Fleet, measure: str, rows: Bools) -> RecordedHours:
    """The labor or duration of these failures. An open repair has a duration so far, but no labor so far."""
    unfinished = fleet.failures.open_hours[rows & fleet.failures.open] if measure == "duration" else None
    return RecordedHours.of(hours_of(fleet, measure)[rows], unfinished)


def rejection(fits: Mapping[str, Fit], assumed: str | None) -> str:
    """What to say where the data reject the family that the models assume."""
    chosen = choose_fit(fits, assumed)
    if not (assumed and chosen and fits[assumed].rejected):
        return ""
    names = {"assumed": FAMILIES[assumed].title, "best": FAMILIES[chosen.family].title, "p": fits[assumed].p.value}
    if chosen.family == assumed:
        return Text("The data reject the assumed distribution, {assumed} (p = {p}), but no other fits better.", **names)
    return Text("The data reject the assumed distribution, {assumed} (p = {p}). The best fit is used: {best}.", **names)


def add_fit_figures(
    results: Results, measure: str, group: Group, fits: Mapping[str, Fit], assumed: str | None = None
) -> None:
    """Add each family's parameters, AIC and p-value."""
    for family, fit in fits.items():
        prefix, note = f"{measure}.{family}", rejection(fits, assumed) if family == assumed else ""
        for parameter, estimate in fit.parameters.items():
            results.add(f"{prefix}.{parameter}", group, estimate.noting(note), n=estimate.n)
        count = len(fit.parameters)
        likelihood = None if fit.aic.value is None else count - fit.aic.value / 2
        results.add(f"{prefix}.aic", group, fit.aic, parameters=count, log_likelihood=likelihood)
        results.add(f"{prefix}.p", group, fit.p, n=fit.p.n)


def add_fits(fleet: Fleet, results: Results) -> None:
    """Fit the labor and the duration of each repair class that occurs. Current repairs are always listed."""
    for repair_class in RepairClass:
        rows, group = fleet.failures.repair_class == repair_class, class_group(repair_class)
        if repair_class != RepairClass.CURRENT and not rows.any():
            continue
        logged = fleet.no_flow != NO_FAILURE_LOG
        results.add("repairs", group, Estimate(rows.sum()) if logged else unavailable(NO_FAILURE_LOG))
        measures = {}
        for measure in MEASURES:
            hours, assumed = recorded_hours(fleet, measure, rows), ASSUMED.get((measure, repair_class))
            fits = fit_all(hours, fleet.confidence)
            add_fit_figures(results, measure, group, fits, assumed)
            if chosen := choose_fit(fits, assumed):
                shown = [fit for fit in (chosen, fits[assumed or chosen.family]) if fit.values]
                note = sentences(rejection(fits, assumed), _note_on_zeros(hours))
                picture = picture_of(hours, {fit.family: fit.values for fit in shown})
                measures[measure] = MeasureFits(fits, chosen.family, note, picture)
                results.doubts += _doubts_on_zeros(hours, measure, group)
        results.keep(RepairFits(measures), group)


def _note_on_zeros(hours: RecordedHours) -> str:
    if hours.as_intervals:
        return Text(
            "The values are rounded to {step} h, some of them to zero, and the fits allow for that.", step=hours.step
        )
    if hours.stray_zeros:
        return Text("Zeros that rounding does not explain are left out of the fits: {count}.", count=hours.stray_zeros)
    return ""


def _doubts_on_zeros(hours: RecordedHours, measure: str, group: Group) -> list[Doubt]:
    """A zero may mean that no work was done, or that nobody wrote it down. The records cannot tell which."""
    share = hours.stray_zeros / (hours.n + hours.stray_zeros)
    if measure != "labor" or share <= STRAY_ZEROS_SHARE or hours.stray_zeros < FEWEST_STRAY_ZEROS:
        return []
    detail = Text(
        "In the repair class “{name}”, {share} of the repairs have a labor of zero, more than rounding explains.",
        name=group[1],
        share=percent(share),
    )
    fix = Text("Fill in labor_hours for those repairs, or leave it empty where it was not recorded.")
    return [Doubt("zero_labor", detail, fix, metrics=("labor.*",), groups=(group,))]


def add_totals(fleet: Fleet, grouping: Grouping, results: Results) -> None:
    """The downtime, labor and cost of technical failures. `grouping` is of the failures."""
    failures, size = fleet.failures, len(grouping.labels)
    columns = {"outage_hours": failures.outage, "labor_hours": failures.labor_hours, "cost": failures.cost}
    for metric, values in columns.items():
        rows = failures.technical & np.isfinite(values)
        totals, counts = sum_by(grouping.code[rows], values[rows], size), sum_by(grouping.code[rows], None, size)
        for group, total, count in zip(grouping.groups, totals, counts, strict=True):
            results.add(metric, group, Estimate(total, n=count) if count else unavailable(NOT_RECORDED), n=count)


def add_subsystems(fleet: Fleet, results: Results) -> None:
    """A subsystem has its own failures over the whole fleet's usage."""
    subsystems, failures = fleet.subsystems, fleet.failures
    if subsystems is None:
        return
    # The limits need sums for each vehicle's subsystem, which is called a unit here.
    size = len(subsystems.labels)
    unit, units = failures.vehicle.astype(np.int64) * size + subsystems.code, fleet.size * size
    subsystem = np.tile(np.arange(size), fleet.size)
    counts, usage = sum_by(unit[fleet.placed], None, units), fleet.sums["usage"].sum()
    flow = rates(counts, np.repeat(fleet.sums["usage"], size), subsystem, size, fleet.confidence, fleet.robust)
    timed = failures.technical & np.isfinite(failures.duration)
    duration = failures.duration[timed]
    hours, squares, repairs = (sum_by(unit[timed], values, units) for values in (duration, duration**2, None))
    mttr = means(hours, squares, repairs, subsystem, size, fleet.confidence)
    hours, repairs = sum_by(subsystem, hours, size), sum_by(subsystem, repairs, size)
    fault = fleet.no_flow or ("" if len(fleet.histories.start) else NOT_OBSERVED)
    for place, (group, rate) in enumerate(zip(subsystems.groups, flow, strict=True)):
        results.add("usage", group, unavailable(fault) if fault else Estimate(usage))
        results.add("failures", group, unavailable(fault) if fault else Estimate(rate.n))
        for metric, estimate in (("omega", rate.scaled(1000)), ("mtbf", rate.inverted())):
            results.add(metric, group, unavailable(fault) if fault else estimate, failures=rate.n, usage=usage)
        results.add("mttr", group, mttr[place], duration=hours[place], repairs=repairs[place])
    add_totals(fleet, subsystems, results)
    _add_repeats(fleet, subsystems, results)
    described = failures.from_text & failures.technical
    if count := described.sum():
        unmatched = (subsystems.code[described] == subsystems.find(UNMATCHED)).sum()
        share = Estimate(unmatched / count, n=count)
        results.add("subsystem_unmatched_share", FLEET, share, unmatched=unmatched, described=count)


def _add_repeats(fleet: Fleet, subsystems: Grouping, results: Results) -> None:
    size, failures = len(subsystems.labels), fleet.failures
    named = np.array([label not in (UNKNOWN, UNMATCHED) for label in subsystems.labels])
    rows = np.flatnonzero(failures.technical & failures.dated & named[subsystems.code])
    if not len(rows):
        return
    # Failures are already in order of vehicle and time, which a stable sort by subsystem keeps.
    rows = rows[np.argsort(subsystems.code[rows].astype(np.min_scalar_type(size)), kind="stable")]
    vehicle = failures.vehicle[rows]
    unit = vehicle.astype(np.int64) * size + subsystems.code[rows]
    days = np.where(fleet.sums["days"] > 0, fleet.sums["days"], np.ptp(fleet.plan.span) / DAY)
    repeated, by_luck = repeat_shares(unit, failures.time[rows] / DAY, days[vehicle], fleet.config.estimate.repeat_days)

    def by_vehicle_and_group(values: Floats | None) -> Floats:
        """The first column is for all the subsystems together."""
        table = sum_by(unit, values, fleet.size * size).reshape(-1, size)
        return np.column_stack([table.sum(axis=1), table])

    repeats, chance, counts = (by_vehicle_and_group(values) for values in (repeated, by_luck, None))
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
    """The rise of a repair's labor and duration per 1,000 of age."""
    for measure in MEASURES:
        slope = _age_slope(fleet, measure)
        results.add(f"{measure}.age_slope", FLEET, slope.scaled(1000), n=slope.n)


def _age_slope(fleet: Fleet, measure: str) -> Estimate:
    failures, values = fleet.failures, hours_of(fleet, measure)
    rows = (failures.window >= 0) & np.isfinite(values)
    if not rows.any():
        return unavailable(fleet.no_flow or NOT_RECORDED)
    return slope_with_age(
        values[rows], failures.age[rows], failures.repair_class[rows], failures.vehicle[rows], fleet.confidence
    )


def labor_growth(fleet: Fleet) -> float:
    """The labor of a technical failure at today's ages over the recorded mean. It is 1 unless a rise is shown."""
    slope, failures = _age_slope(fleet, "labor"), fleet.failures
    rows = failures.counted & np.isfinite(failures.labor_hours)
    usage = fleet.column("recent_usage") * fleet.column("in_service")
    if slope.value is None or (slope.lower or 0) <= 0 or not rows.any() or not usage.any():
        return 1.0
    older_by = np.average(fleet.column("age")[usage > 0], weights=usage[usage > 0]) - failures.age[rows].mean()
    return max(1 + float(divide(slope.value * older_by, failures.labor_hours[rows].mean())), 0.5)
