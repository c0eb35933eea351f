"""The fleet's virtual-age fit: what its repairs and overhauls achieve."""

import numpy as np
import polars as pl
from scipy import special

from estimators.decisions.renewal import RenewalFit, fit_renewal, spells_of
from estimators.estimate import Estimate, Floats, unavailable
from estimators.events import Windows
from estimators.results import FLEET, Results
from pipelines.analysis.decisions.scope import opens_on_new_vehicle
from pipelines.analysis.fleet import Fleet, RepairClass
from pipelines.timeline.clock import DAY, moment

# The dispersion shows unlike vehicles when chance gives one so large less often than this.
UNLIKE_BELOW = 0.05


def shows_unlike_vehicles(dispersion: Estimate | None) -> bool:
    """Whether Pearson's χ² behind the figure `dispersion` is too large for vehicles that are alike."""
    if dispersion is None or dispersion.value is None or not dispersion.n:
        return False
    return bool(special.chdtrc(dispersion.n - 1, dispersion.value * (dispersion.n - 1)) < UNLIKE_BELOW)


def add_renewal_fit(fleet: Fleet, results: Results) -> None:
    """Add the `renewal.*` figures."""
    if fleet.no_flow:
        add_renewal_figures(results, fleet.no_flow)
        return
    histories, overhauls = fleet.histories, fleet.major_repairs.filter(repair_class=int(RepairClass.OVERHAUL))
    overhauls = overhauls.filter(overhauls["time"] >= fleet.plan.span[0], overhauls["age"].is_not_nan())
    vehicle, age = overhauls["vehicle"].to_numpy(), overhauls["age"].to_numpy()
    window = Windows(histories.vehicle, histories.start, histories.end, np.empty(0, np.int64)).holding(vehicle, age)
    inside = window >= 0
    spells = spells_of(
        histories, opens_on_new_vehicle(fleet), window[inside], _after_same_day_failures(fleet, overhauls)[inside]
    )
    unlike = shows_unlike_vehicles(results.estimate("dispersion"))
    add_renewal_figures(results, fit_renewal(spells, unlike, fleet.confidence))


def _after_same_day_failures(fleet: Fleet, overhauls: pl.DataFrame) -> Floats:
    """The overhauls' ages, each moved on to any failure that is recorded within a day after it.

    Such a failure belongs to the same visit, whose rows may be in any order. Taken as the failure of a renewed
    vehicle, a single one would show that overhauls do not renew.
    """
    failures, age = fleet.failures, overhauls["age"].to_numpy()
    rows = np.flatnonzero(failures.counted & failures.dated)
    if not len(rows) or not len(overhauls):
        return age
    moments = moment(failures.vehicle[rows], failures.time[rows])
    order, at = (
        np.argsort(moments, kind="stable"),
        moment(overhauls["vehicle"].to_numpy(), overhauls["time"].to_numpy()),
    )
    last = order[np.maximum(np.searchsorted(moments[order], at + DAY) - 1, 0)]
    same_day = (at <= moments[last]) & (moments[last] < at + DAY)
    return np.where(same_day, np.maximum(failures.age[rows[last]], age), age)


def add_renewal_figures(results: Results, fit: RenewalFit | str) -> None:
    """Add a fit's figures, or the reason why there are none."""
    fields = {"lambda": "scale", "likelihood_gain": "gain"}
    for name in ("beta", "lambda", "rho_repair", "rho_overhaul", "likelihood_gain"):
        estimate = unavailable(fit) if isinstance(fit, str) else getattr(fit, fields.get(name, name))
        results.add(f"renewal.{name}", FLEET, estimate)
    if not isinstance(fit, str):
        results.keep(fit)
