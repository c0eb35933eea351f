"""The models' evidence on the labor and duration of repairs."""

from dataclasses import replace

import numpy as np

from estimators.distributions import Fit, RepairFits, choose_fit, fit_all, value_scores
from estimators.estimate import Bools, Floats, sum_by
from estimators.families import FAMILIES
from estimators.models.evidence import NOT_RECORDED, UNKNOWN, Evidence, FittedHours
from estimators.models.labor import HoursLaw
from estimators.models.quantity import Quantity
from estimators.models.resampling import LABOR_SLOPE, drawn_from_limits, normal_draws, resampled_totals
from estimators.recorded_hours import RecordedHours
from estimators.text import Text
from pipelines.analysis.evidence.selection import Selection, ratio
from pipelines.analysis.fleet import Fleet, RepairClass
from pipelines.analysis.repairs import ASSUMED, class_group, hours_of, recorded_hours, rejection

FITTED_FROM = 10
TITLES = {
    ("labor", RepairClass.CURRENT): Text("Labor of current repairs"),
    ("labor", RepairClass.MEDIUM): Text("Labor of medium repairs"),
    ("duration", RepairClass.MEDIUM): Text("Duration of medium repairs"),
}


def with_hours(evidence: Evidence, selection: Selection) -> Evidence:
    """The evidence, with the fits of labor and duration, and the rise of labor with age."""
    return replace(
        evidence,
        current_labor=_fitted(selection, "labor", RepairClass.CURRENT),
        medium_labor=_fitted(selection, "labor", RepairClass.MEDIUM),
        medium_duration=_fitted(selection, "duration", RepairClass.MEDIUM),
        labor_slope=_labor_slope(selection),
    )


def _labor_slope(selection: Selection) -> Quantity:
    slope, fleet = selection.results.estimate("labor.age_slope"), selection.fleet
    if slope is None or not slope.is_sound or (slope.lower or 0) <= 0:
        return UNKNOWN
    return Quantity.of(drawn_from_limits(slope, normal_draws(fleet.size, LABOR_SLOPE), fleet.confidence) / 1000)


def _fitted(selection: Selection, measure: str, repair_class: RepairClass) -> FittedHours | None:
    """From the group's own values if it has ten, else from the fleet's."""
    fleet, failures, group = selection.fleet, selection.fleet.failures, class_group(repair_class)
    values, rows = hours_of(fleet, measure), failures.repair_class == repair_class
    own = not selection.is_whole and np.sum(rows & selection.rows & (values > 0)) >= FITTED_FROM
    rows = rows & selection.rows if own else rows
    kept = selection.results.detail(RepairFits, group)
    if np.sum(rows & (values > 0)) < FITTED_FROM or kept is None or measure not in kept.measures:
        return None
    hours, assumed, of_fleet = (
        recorded_hours(fleet, measure, rows),
        ASSUMED[measure, repair_class],
        kept.measures[measure],
    )
    fits = fit_all(hours, fleet.confidence) if own else of_fleet.fits
    chosen = choose_fit(fits, assumed)
    if chosen is None:
        return None
    doubt = selection.results.figures[f"{measure}.{of_fleet.chosen}.aic", group].estimate.doubt
    # A repair with no labor still is a repair to plan for, while one with no duration only lacks its times.
    zero_share = hours.stray_zeros / (hours.n + hours.stray_zeros) if measure == "labor" else 0.0

    def law(fit: Fit) -> HoursLaw:
        draws = _parameter_draws(fleet, fit, hours, rows, values)
        return HoursLaw(fit.family, tuple(Quantity.of(each, doubt) for each in draws), zero_share=zero_share)

    known, used = rows & (values >= 0), law(chosen)
    total, count = (sum_by(failures.vehicle[known], weights, fleet.size) for weights in (values[known], None))
    rejected = "" if doubt else rejection(fits, assumed)
    ages = failures.age[known & (failures.window >= 0)]
    return FittedHours(
        law=used,
        assumed=used if chosen.family == assumed else law(fits[assumed]) if fits[assumed].values else None,
        mean=ratio(total, count, NOT_RECORDED).doubted(doubt),
        mean_age=float(ages.mean()) if len(ages) else np.nan,
        warning=Text("{name}: {value}", name=TITLES[measure, repair_class], value=rejected) if rejected else "",
    )


def _parameter_draws(fleet: Fleet, fit: Fit, hours: RecordedHours, rows: Bools, values: Floats) -> tuple[Floats, ...]:
    """One Newton step from the fit stands in for fitting each resampled fleet anew."""
    family, rows = FAMILIES[fit.family], rows & (values >= hours.values[0])
    scores = value_scores(fit, hours)[np.searchsorted(hours.values, values[rows])]
    vehicle = fleet.failures.vehicle[rows]
    totals = np.array([resampled_totals(sum_by(vehicle, score - score.mean(), fleet.size)) for score in scores.T])
    moves = np.einsum("ij,jf->if", np.asarray(fit.covariance), totals - totals[:, :1])
    with np.errstate(over="ignore"):
        return family.from_free(family.to_free(fit.values)[:, None] + moves)
