"""The models' evidence on usage and failures: the flow, its change with age, and the diagnostic system's effect."""

from dataclasses import replace

import numpy as np

from estimators.decisions.renewal import RenewalFit
from estimators.estimate import MIN_VEHICLES, TOO_FEW_VEHICLES, Estimate, Floats, critical, divide, sum_by
from estimators.frailty import frailty_variance
from estimators.histories import Histories
from estimators.models.evidence import Evidence, Odometers, PartialRenewal, PowerLaw
from estimators.models.quantity import Quantity, exp, missing
from estimators.models.resampling import (
    RENEWAL,
    SYSTEM_EFFECT,
    drawn_from_limits,
    normal_draws,
    resampled_totals,
)
from estimators.models.service_interval import ASSUMED_DAYS
from estimators.rates import poisson_limits
from estimators.text import Text
from estimators.trend import IMPROVING, WEARING_OUT
from pipelines.analysis.core import NOT_OBSERVED
from pipelines.analysis.evidence.selection import Selection, ratio
from pipelines.analysis.evidence.spans import spans_between_overhauls
from pipelines.analysis.fleet import Cause, RepairClass
from pipelines.analysis.flow_model import flow_model

MOST_STRETCHES = 2_000_000
# An overhaul is taken to renew in part if the upper limit of its ρ is under this. Nearer to 1, small errors in the
# ages at overhaul could explain it, and the fit on the age since the overhaul is the more precise.
CLEARLY_PARTIAL = 0.9
NO_FAILURES = Text("No failure was seen.")


def with_flow(evidence: Evidence, selection: Selection) -> Evidence:
    """The evidence, with all that the usage and the failures say."""
    fleet, sums, failures = selection.fleet, selection.sums, selection.fleet.failures
    doubt = selection.doubt("omega")
    omega = ratio(sums["failures"], sums["usage"], NOT_OBSERVED, fleet.no_flow).doubted(doubt)
    current = (failures.window >= 0) & (failures.repair_class == RepairClass.CURRENT)
    unplanned = selection.by_vehicle(current & (failures.cause != Cause.PLANNED))
    cost = selection.mean(failures.technical & (failures.repair_class != RepairClass.OVERHAUL), failures.cost)
    evidence = replace(
        _with_usage(evidence, selection),
        omega=omega,
        usage_per_current_repair=ratio(sums["usage"], unplanned, NO_FAILURES, fleet.no_flow).doubted(doubt),
        technical_repairs=ratio(selection.by_vehicle(current & failures.technical), unplanned, NO_FAILURES),
        failure_cost=cost.doubted(selection.doubt("cost")),
        system_effect=_system_effect(selection),
        fitted_share=ratio(selection.by_vehicle(failures.counted & failures.improved), sums["failures"], NO_FAILURES),
    )
    if not omega.known:
        return replace(evidence, frailty=omega, ageing=PowerLaw(omega, omega))
    histories, (ageing, trend) = selection.histories, _power_law(selection)
    return replace(
        evidence,
        omega_upper=float(poisson_limits(len(histories.age), fleet.confidence)[1] / histories.usage.sum()),
        frailty=_frailty(histories).doubted(selection.doubt("omega", "dispersion")),
        ageing=ageing,
        trend=trend,
        renewal=_partial_renewal(selection, omega),
        spans=spans_between_overhauls(selection),
        observed_counts=_observed_counts(selection, evidence.daily_usage),
    )


def _with_usage(evidence: Evidence, selection: Selection) -> Evidence:
    """The vehicles in service today, and how much they have run in the last year."""
    fleet, serving, doubt = selection.fleet, selection.serving, selection.doubt("usage")
    days = np.maximum(fleet.column("recent_days") - fleet.column("recent_observed_storage") / 24, 0) * selection.now
    usage = days if fleet.plan.unit == "days" else fleet.column("recent_usage") * selection.now
    daily_usage = ratio(usage, days, Text("There is no dated usage in the last 365 days."), fleet.no_usage)
    vehicles = Quantity.of(serving.sum(), selection.doubt("vehicles"))
    odometers = None
    if days[serving].any():
        odometers = Odometers(
            ids=tuple(fleet.timeline.ids.filter(serving)),
            age=fleet.column("age")[serving],
            daily_usage=divide(usage, days)[serving],
            last_medium=fleet.age_at_last(RepairClass.MEDIUM)[serving],
            last_overhaul=fleet.age_at_last(RepairClass.OVERHAUL)[serving],
            doubt=doubt,
        )
    return replace(
        evidence,
        vehicles=vehicles if fleet.plan.period else missing(Text("The logs have no dates.")),
        daily_usage=daily_usage.doubted(doubt),
        odometers=odometers,
    )


def _system_effect(selection: Selection) -> Quantity:
    """The whole fleet's adjusted effect, since a group alone seldom has the vehicles to measure it."""
    effect, fleet = selection.results.estimate("diagnostics.rate_ratio"), selection.fleet
    if effect is None or not effect.value:
        return missing(effect.note if effect else "")
    lower, upper = (np.log(limit) if limit else None for limit in (effect.lower, effect.upper))
    logs = Estimate(np.log(effect.value), lower, upper)
    draws = drawn_from_limits(logs, normal_draws(fleet.size, SYSTEM_EFFECT), fleet.confidence)
    return exp(Quantity.of(draws, effect.doubt))


def _power_law(selection: Selection) -> tuple[PowerLaw, str]:
    """The run's own fit of ageing within vehicles, and a warning if it contradicts a constant flow."""
    fleet = selection.fleet
    fit = flow_model(fleet).ageing(None if selection.is_whole else selection.ever)
    if isinstance(fit, str):
        return PowerLaw(missing(fit), missing(fit)), ""
    if fit.beta.value is None or fit.scale.value is None:
        return PowerLaw(missing(fit.scale.note), missing(fit.scale.note)), ""
    # Each vehicle's pull on the fit stands in for fitting each resampled fleet anew.
    beta_moves, scale_moves = (resampled_totals(pulls) - pulls.sum() for pulls in fit.influence)
    # The reported limits also allow for good and bad months, and the draws must spread as far.
    reported = ((fit.beta.upper or fit.beta.value) - fit.beta.value) / critical(fleet.confidence)
    widening = max(float(divide(reported, beta_moves.std())), 1)
    doubt = selection.doubt("ageing.beta")
    beta = Quantity.of(fit.beta.value + widening * beta_moves, doubt)
    scale = fit.scale.value * exp(Quantity.of(widening * scale_moves, doubt)).doubted(selection.doubt("omega"))
    if selection.moves:
        scale = scale * _level_in_group(selection, fit.beta.value, fit.scale.value)
    trend = ""
    if fit.verdict in (WEARING_OUT, IMPROVING) and not selection.doubt("ageing.beta", "trend.verdict"):
        trend = Text("The model assumes a constant failure flow, but the verdict is: {verdict}.", verdict=fit.verdict)
    return PowerLaw(beta, scale, fit.beta.doubted(doubt), fit.youngest, fit.oldest, fit.since_overhaul), trend


def _level_in_group(selection: Selection, beta: float, scale: float) -> float:
    """The failures while in the group over those that this law expects there. The law also saw other groups."""
    cells, usage = selection.fleet.cells, selection.fleet.cell_sums["usage"]
    seen = selection.cells & (usage > 0)
    start = np.maximum(cells.start_age[seen] - np.nan_to_num(cells.overhaul_age[seen]), 0)
    expected = scale * np.sum((start + usage[seen]) ** beta - start**beta)
    return float(divide(selection.sums["failures"].sum(), expected, 1))


def _partial_renewal(selection: Selection, omega: Quantity) -> PartialRenewal | None:
    """The whole fleet's fit in virtual age, where it clearly shows that an overhaul leaves some wear."""
    fit, fleet = selection.results.detail(RenewalFit), selection.fleet
    if fit is None or fit.rho_overhaul.value is None or fit.rho_overhaul.upper is None:
        return None
    if fit.rho_overhaul.upper >= CLEARLY_PARTIAL:
        return None
    if not (fit.beta.value and fit.scale.value and np.isfinite(fit.covariance).all()):
        return None
    # The symmetric root serves a covariance in which a parameter on its bound has no variance.
    variances, axes = np.linalg.eigh(fit.covariance)
    root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
    normal = np.array([normal_draws(fleet.size, stream) for stream in RENEWAL])
    log_beta, log_scale, rho = np.einsum("ij,jf->if", root, normal)
    doubt = selection.doubt("renewal.rho_overhaul")
    share = Quantity.of(np.clip(fit.rho_overhaul.value + rho, 0, 1), doubt)
    if fit.rho_repair.lower:
        # Repairs that renew as well make this fit's β and λ useless for a formula that takes repairs as minimal.
        return PartialRenewal(share)
    group_level = omega.draws[0] * fleet.sums["usage"].sum() / fleet.sums["failures"].sum()
    beta = fit.beta.value * exp(Quantity.of(log_beta, doubt))
    return PartialRenewal(share, beta, group_level * fit.scale.value * exp(Quantity.of(log_scale, doubt)))


def _frailty(histories: Histories) -> Quantity:
    """The variance of the vehicles' true rate ratios. Its draws follow the moment estimate, a ratio of sums."""
    counts, expected = histories.failures, histories.expected()
    if np.count_nonzero(expected) < MIN_VEHICLES:
        return missing(TOO_FEW_VEHICLES)
    moments = divide(resampled_totals((counts - expected) ** 2 - counts), resampled_totals(expected**2), np.nan)
    return Quantity.of(np.maximum(frailty_variance(counts, expected) + moments - moments[0], 0))


def _observed_counts(selection: Selection, daily_usage: Quantity) -> tuple[tuple[float, Floats], ...]:
    """For each span of usage that a service interval's chart will show."""
    entries = selection.fleet.config.service_interval
    lengths = {entry.usage for entry in entries} if entries else {(daily_usage.value or 0) * ASSUMED_DAYS}
    found = ((length, _count_shares(selection.histories, length)) for length in sorted(filter(None, lengths)))
    return tuple((length, shares) for length, shares in found if len(shares))


def _count_shares(histories: Histories, length: float) -> Floats:
    """Of the whole stretches of this length in the windows, the shares with 0, 1, 2 and so on failures."""
    stretches = np.floor((histories.end - histories.start) / length)
    if not 0 < stretches.sum() <= MOST_STRETCHES:
        return np.empty(0)
    place = np.maximum(np.ceil((histories.age - histories.start[histories.window]) / length) - 1, 0)
    stretch = (np.cumsum(stretches) - stretches)[histories.window] + place
    counts = sum_by(stretch[place < stretches[histories.window]].astype(np.int64), None, int(stretches.sum()))
    return np.bincount(counts.astype(np.int64)) / len(counts)
