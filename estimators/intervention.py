"""The effect of a dated change to vehicles: the improved diagnostic system, a new oil, a move to another depot.

Each vehicle is compared with itself. The regression has a curve for age and an effect for each month of each year,
which the unchanged vehicles fix, so neither wear nor whatever else happened to the fleet passes for the effect.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from estimators.bad_luck import Switches, judge_luck
from estimators.estimate import MIN_FAILURES, MIN_VEHICLES, Estimate, Floats, divide, unavailable
from estimators.growth import NO_CONVERGENCE
from estimators.records import Records
from estimators.regression import Design, Fit, Shocks, Term, age_curve, contrasts, factor, fit_design
from estimators.regression.fit import cross_table
from estimators.seasons import Calendar
from estimators.text import Text

TOO_FEW_CHANGED = Text("Needs five vehicles that failed and were seen both before and after.")
WITH_CONTROLS = Text("within vehicle, adjusted for age and month")
WITHOUT_CONTROLS = Text("within vehicle, adjusted for age")
# Unchanged vehicles count as controls if they give this share of what before and after alone would tell.
LEAST_OVERLAP = 0.05
Level = tuple[str, int]


@dataclass(frozen=True)
class Effect:
    """The flow with a change over the flow without it, which is the level `against`.

    `log_error` is the standard error of the ratio's logarithm that matches its limits, and `influence` each vehicle's
    pull on that logarithm. The last `months_left_out` before the change were a run of bad luck, and are not used.
    Without `has_controls`, too few unchanged vehicles ran in the same months. With `may_be_luck`, the vehicles were
    picked for failing often, and their known past is too short to tell their nature from their luck.
    """

    ratio: Estimate
    log_error: float = 0.0
    influence: Floats = field(default_factory=lambda: np.zeros(0))
    against: int = 0
    months_left_out: int = 0
    has_controls: bool = True
    may_be_luck: bool = False


def judge_changes(records: Records, calendar: Calendar, shocks: Shocks, confidence: float) -> dict[Level, Effect]:
    """The effect on the failure flow of each value of each attribute that changes, by the attribute's name and code."""
    switches = {name: Switches(records, known) for name, known in records.changing.items()}
    if not switches:
        return {}
    failures, leads = records.count.sum(), [switches[name].lead_term(name) for name in switches]
    with_leads = _fit(records, [_months(records), *leads], failures) if any(t.levels > 1 for t in leads) else None
    luck = {name: judge_luck(switches[name], with_leads, name, shocks) for name in switches}
    used = _without_bad_luck(records, switches, {name: found.months for name, found in luck.items()})
    effects = _effects(
        used,
        _fit(used, [_months(used)], failures, with_leads if used is records else None),
        switches,
        calendar,
        shocks,
        confidence,
    )
    for (name, level), effect in effects.items():
        months, unsettled = luck[name].months, luck[name].unexplained > effect.log_error
        note = Text(
            "The last months before the change may have been a run of bad luck, and are left out: {count}.",
            count=months,
        )
        ratio = effect.ratio.noting(note) if months and effect.ratio.value is not None else effect.ratio
        effects[name, level] = replace(effect, ratio=ratio, months_left_out=months, may_be_luck=unsettled)
    return effects


def share_changes(
    hours: Records, flow: Mapping[Level, Effect], calendar: Calendar, shocks: Shocks, confidence: float
) -> dict[Level, tuple[Estimate, float]]:
    """How each change moved a share of time up, such as K_ti; and that share with the change.

    In `hours`, the counts are hours down and the exposure is hours up and down. The change is from the share that
    the same vehicles would have had in the same months without it. What `flow` left out is left out here too.
    """
    switches = {name: Switches(hours, known) for name, known in hours.changing.items()}
    used = _without_bad_luck(hours, switches, {name: effect.months_left_out for (name, _), effect in flow.items()})
    fit = _fit(used, [_months(used)], int(np.count_nonzero(used.count)))
    # Hours are no counts, so the limits rest on the vehicles alone.
    effects = _effects(used, fit, switches, calendar, replace(shocks, bursts=0.0), confidence)
    changes = {}
    for (name, level), effect in effects.items():
        ratio, with_it = effect.ratio, hours.attributes[name].code == level
        down = float(divide(hours.count[with_it].sum(), hours.exposure[with_it].sum()))
        value, lower, upper = (min(down / x, 1) - down if x else None for x in (ratio.value, ratio.upper, ratio.lower))
        changes[name, level] = replace(ratio, value=value, lower=lower, upper=upper), 1 - down
    return changes


def _months(records: Records) -> Term:
    return factor("month", records.clusters.month, records.clusters.months)


def _without_bad_luck(records: Records, switches: Mapping[str, Switches], months: Mapping[str, int]) -> Records:
    stretches = [switches[name].stretch(count) for name, count in months.items() if count and name in switches]
    return records.leaving_out(np.any(stretches, axis=0)) if stretches else records


def _fit(records: Records, calendar_terms: list[Term], events: float, near: Fit | None = None) -> Fit | None:
    if not records.count.any():
        return None
    clusters, age = records.clusters, age_curve((records.start + records.end) / 2, records.count, events)
    terms = (*records.change_terms(), age, *calendar_terms)
    return fit_design(Design(records.count, records.exposure, clusters.vehicle, clusters.vehicles, terms), near)


def _effects(
    records: Records,
    fit: Fit | None,
    switches: Mapping[str, Switches],
    calendar: Calendar,
    shocks: Shocks,
    confidence: float,
) -> dict[Level, Effect]:
    """From the fit with an effect for each month, or where controls are lacking, from one with only the season."""
    clusters, effects = records.clusters, dict[Level, Effect]()
    totals, fallback = records.by_vehicle(records.count), list[Fit | None]()
    due = records.exposure * divide(totals, records.by_vehicle(records.exposure))[clusters.vehicle]
    for name, known in records.changing.items():
        levels, against = len(known.labels), switches[name].usual_start
        seen = cross_table(clusters.vehicle, known.code, due, (clusters.vehicles, levels))
        compared = (seen > 0) & (np.count_nonzero(seen, axis=1) > 1)[:, None]
        by_month = cross_table(clusters.month, known.code, due * ~switches[name].split_month, (clusters.months, levels))
        for level in (level for level in range(levels) if level != against):
            chosen, vehicles = compared[:, level], int(compared[:, level].sum())
            if vehicles < MIN_VEHICLES or totals[chosen].sum() < MIN_FAILURES:
                effects[name, level] = Effect(unavailable(TOO_FEW_CHANGED, vehicles), against=against)
                continue
            overlap = _harmonic(by_month[:, level], by_month.sum(axis=1))
            has_controls = overlap > LEAST_OVERLAP * _harmonic(seen[chosen, level], totals[chosen])
            if not has_controls and not fallback:
                fallback.append(_fit(records, calendar.terms(clusters), int(np.count_nonzero(records.count))))
            effect = Effect(unavailable(NO_CONVERGENCE, vehicles), against=against, has_controls=has_controls)
            if (used := fit if has_controls else fallback[0]) is not None:
                weights, place = np.zeros((used.design.size, 1)), used.design.places[f"change {name}"].start
                weights[place + level], weights[place + against] = 1, -1
                if (
                    used.estimable(weights)[0]
                    and (found := contrasts(used, weights, clusters, shocks, confidence)[0]).is_usable
                ):
                    ratio = found.ratio(vehicles, WITH_CONTROLS if has_controls else WITHOUT_CONTROLS)
                    effect = replace(effect, ratio=ratio, log_error=found.error, influence=found.influence)
            effects[name, level] = effect
    return effects


def _harmonic(part: Floats, whole: Floats) -> float:
    """The information on a log ratio in strata that split `whole` expected failures into `part` and the rest."""
    return float(np.sum(part * divide(whole - part, whole)))
