"""The figures of one kind of part: its fitted life, and what is kept of it for the advice."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from estimators.decisions.age_replacement import (
    AgeBands,
)
from estimators.decisions.life_fits import Weibull, WeibullFit, fit_lognormal, fit_weibull
from estimators.decisions.lives import LifeTable, Lives, kaplan_meier
from estimators.decisions.spares import PartsInUse
from estimators.decisions.wording import BEYOND_OBSERVED
from estimators.doubts import Doubt, Group
from estimators.estimate import Estimate, Floats, unavailable
from estimators.results import Detail, Results
from estimators.text import Text

B10_SHARE = 0.1
PLOTTED_POINTS = 120
# A gain in log-likelihood from which the lognormal is said to fit better.
CLEARLY_BETTER = 3.0
# B10 is doubted when the early failures differ from the fitted ones by this factor, and beyond this chance.
MISFIT_FACTOR, MISFIT_CHANCE = 1.5, 0.001
FIT_METRICS = ("life.weibull.shape", "life.weibull.scale", "life.b10", "life.mean")


@dataclass(frozen=True)
class PartLife(Detail):
    """A part's fitted life, the oldest age observed, and Kaplan and Meier's points: the share `failed` by `age`."""

    fit: WeibullFit
    oldest: float
    age: Floats
    failed: Floats


@dataclass(frozen=True)
class PartReplay(Detail):
    """The fit to the earlier two thirds of the period, or why there is none, and the lives of the later third."""

    earlier: WeibullFit | str
    later: AgeBands | None


@dataclass(frozen=True)
class PartsToday(Detail):
    """The parts on the vehicles in service at the period's end.

    `classes` holds them all. `of_known_age` lists those with their `vehicle_id`, `position`, `age` and `daily_usage`.
    """

    classes: PartsInUse
    of_known_age: pl.DataFrame | None = None


def add_life(results: Results, group: Group, lives: Lives) -> PartLife | None:
    """Add the counts and the fits. The result is what advice and the probability plot need, if there is a fit."""
    failures = int(lives.failed.sum())
    results.add("life.failures", group, Estimate(failures))
    results.add("life.suspensions", group, Estimate(len(lives.failed) - failures))
    fit = fit_weibull(lives, results.confidence)
    if isinstance(fit, str):
        add_unavailable(results, group, FIT_METRICS, fit)
        return None

    lognormal, oldest = fit_lognormal(lives, results.confidence), float(lives.exit.max())
    shape = fit.estimate(lambda life: life.shape)
    if not isinstance(lognormal, str) and lognormal.log_likelihood > fit.log_likelihood + CLEARLY_BETTER:
        shape = shape.noting(Text("The lognormal fits these lives better."))
    results.add("life.weibull.shape", group, shape)
    misfits = _b10_doubts(group, lives.table, fit)
    results.doubts += misfits
    for name, figure in (
        ("life.weibull.scale", lambda life: life.scale),
        ("life.b10", lambda life: life.age_when_failed(B10_SHARE)),
        ("life.mean", Weibull.mean),
    ):
        estimate = fit.estimate(figure).doubted(*(doubt.code for doubt in misfits if name in doubt.metrics))
        estimate = estimate.noting(BEYOND_OBSERVED) if (estimate.value or 0) > oldest else estimate
        results.add(name, group, estimate, shape=shape.value, scale=fit.best.scale[0])
    for name in ("mu", "sigma"):
        estimate = unavailable(lognormal) if isinstance(lognormal, str) else getattr(lognormal, name)
        results.add(f"life.lognormal.{name}", group, estimate)
    return PartLife(fit, oldest, *_plotting_points(lives, fit))


def add_unavailable(results: Results, group: Group, metrics: tuple[str, ...], reason: str) -> None:
    """Add these figures with no value, and the reason."""
    for name in metrics:
        results.add(name, group, unavailable(reason))


def _plotting_points(lives: Lives, fit: WeibullFit) -> tuple[Floats, Floats]:
    """Each point stands halfway up its step, so that the last one fits on probability paper too."""
    age, surviving = kaplan_meier(lives.table)
    # Where every life entered late, the fit supplies the share that reaches the youngest age observed.
    reaching = np.exp(-fit.best.hazard_to(lives.entry.min()))
    before = np.append(1, surviving[:-1])
    failed = 1 - reaching * (before + surviving) / 2
    age, failed = age[before > 0], failed[before > 0]
    # Points are thinned evenly along the paper's own scale.
    height = np.log(-np.log1p(-np.minimum(failed, 1 - 1e-9)))
    shown = np.unique(np.searchsorted(height, np.linspace(height[0], height[-1], PLOTTED_POINTS)))
    return (age, failed) if len(age) <= PLOTTED_POINTS else (age[shown], failed[shown])


def _b10_doubts(group: Group, table: LifeTable, fit: WeibullFit) -> list[Doubt]:
    """B10 lies in the tail, which a Weibull misses first: count the failures up to it against those it expects."""
    b10 = fit.best.age_when_failed(B10_SHARE)
    seen = float(table.failures[table.age <= b10].sum())
    expected = float(np.sum((table.leaving - table.entering) * fit.best.hazard_to(np.minimum(table.age, b10))))
    chance = 2 * min(special.pdtr(seen, expected), special.pdtrc(seen - 1, expected) if seen else 1)
    if not chance < MISFIT_CHANCE or 1 / MISFIT_FACTOR < seen / expected < MISFIT_FACTOR:
        return []
    detail = Text(
        "The Weibull misses the early failures of “{part}”: it expects {expected} before its B10 life, and there "
        "were {seen}.",
        part=group[1],
        expected=round(expected),
        seen=round(seen),
    )
    fix = Text("Read B10 from the points of the probability plot. If the name covers unlike parts, give each its own.")
    return [Doubt("life_misfit", detail, fix, metrics=("life.b10",), groups=(group,), mendable=False)]
