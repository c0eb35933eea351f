"""What the calendar does to a whole fleet: a season that returns each year, and a sudden lasting change."""

from dataclasses import dataclass, field

import numpy as np
from scipy import linalg, stats

from estimators.estimate import Estimate, Floats, Ints, critical, log_limits, unavailable
from estimators.regression import Clusters, Design, Term, factor, fit_design
from estimators.text import Text

YEAR = 12
SEASON_MONTHS, WAVE_MONTHS, STEP_MONTHS = 24, 12, 18
SEASON_LEVEL, WAVE_LEVEL, STEP_LEVEL = 0.02, 0.005, 0.002
# A change counts as a step if it lasts three months on each side, and moves the flow by about a seventh.
STEP_LASTS, LEAST_STEP = 3, 0.15
FAILURES_A_MONTH = 5
NEEDS_TWO_YEARS = Text("Needs two years of dated failures, and sixty of them.")


@dataclass(frozen=True)
class Calendar:
    """What a fleet's monthly totals show. `month_of_year` runs from 0, for each month of the period.

    `season` has a factor for each month of the year, with a mean of 1; they are all 1 unless a season is shown.
    `season_variance` is the variance of such a factor's logarithm. `step` is the first month of a lasting change.
    """

    month_of_year: Ints
    months_seen: int = 0
    season: Floats = field(default_factory=lambda: np.ones(YEAR))
    season_variance: float = 0.0
    step: int | None = None

    @property
    def is_seasonal(self) -> bool:
        """Whether a season is shown."""
        return self.season_variance > 0

    @property
    def knows_season(self) -> bool:
        """Whether each month of the year was seen twice, so that a season can be told from a trend."""
        return self.months_seen >= SEASON_MONTHS

    @property
    def factors(self) -> Floats:
        """The season's factor for each month of the period, and a last 1 for cells with no date."""
        return np.append(self.season[self.month_of_year], 1.0)

    @property
    def effects(self) -> int:
        """How many degrees of freedom a fit of age with these `terms` takes from the monthly totals."""
        return 1 + (YEAR - 1) * (self.is_seasonal and self.knows_season) + (self.step is not None)

    def season_term(self, clusters: Clusters) -> Term:
        """A free effect for each month of the year."""
        return factor("season", np.append(self.month_of_year, YEAR)[clusters.month], YEAR + 1)

    def terms(self, clusters: Clusters) -> list[Term]:
        """What a regression needs so that the calendar does not pass for something else."""
        terms = [self.season_term(clusters)] if self.is_seasonal and self.knows_season else []
        if self.step is not None:
            terms.append(
                factor(
                    "step", ((clusters.month >= self.step) & (clusters.month < clusters.months - 1)).astype(np.int64), 2
                )
            )
        return terms


def _trend(months: Ints) -> Floats:
    """A level and a slope; from three years on also a bend."""
    return np.vander((months - months.mean()) / YEAR, 3 if len(months) >= 3 * YEAR else 2)


def _wave(month_of_year: Ints) -> Floats:
    angle = 2 * np.pi * month_of_year / YEAR
    return np.column_stack([np.cos(angle), np.sin(angle)])


def read_calendar(observed: Floats, expected: Floats, month_of_year: Ints) -> Calendar:
    """Look for a step and a season in monthly totals of failures, set against those `expected` without either.

    Each is judged by an F test on the logarithms of the ratios, so that months which merely scatter show neither.
    From one year to two, the only season that can be seen is a smooth yearly wave.
    """
    months = np.flatnonzero(expected > 0)
    plain = Calendar(month_of_year, len(months))
    if len(months) < WAVE_MONTHS or observed.sum() < FAILURES_A_MONTH * YEAR:
        return plain
    # The halves keep an empty month's logarithm finite, and nearly unbiased.
    due = expected[months] * observed[months].sum() / expected.sum() + 0.5
    ratios = _LogRatios(np.log((observed[months] + 0.5) / due), np.sqrt(due))
    base, wave, each = _trend(months), _wave(month_of_year[months]), np.eye(YEAR)[month_of_year[months]]
    step = None
    if len(months) >= STEP_MONTHS and (place := ratios.step(base, each if len(months) >= 30 else wave)):
        step, base = int(months[place]), np.column_stack([base, np.arange(len(months)) >= place])

    wave_effects, wave_p, _, noise = ratios.added(base, wave)
    log_season, spent = _wave(np.arange(YEAR)) @ wave_effects, 2.0
    shown = wave_p < (SEASON_LEVEL if plain.knows_season else WAVE_LEVEL)
    if plain.knows_season and each.any(axis=0).all():
        effects, each_p, _, each_noise = ratios.added(base, each)
        shown |= each_p < SEASON_LEVEL
        # Twelve free factors are noisy. They are drawn toward the wave by as much as chance explains their gaps.
        own = max(1 - 1 / max(ratios.added(np.column_stack([base, wave]), each)[2], 1e-9), 0)
        log_season += own * (effects - effects.mean() - log_season)
        spent, noise = spent + own * (YEAR - 3), own * each_noise + (1 - own) * noise
    if not shown:
        return Calendar(month_of_year, len(months), step=step)
    season = np.exp(log_season)
    return Calendar(month_of_year, len(months), season / season.mean(), float(spent * noise / due.sum()), step)


@dataclass(frozen=True)
class _LogRatios:
    """Weighted least squares on the months' log ratios. `root_weight` is one over a ratio's Poisson error."""

    value: Floats
    root_weight: Floats

    def _beyond(self, base: Floats, columns: Floats) -> tuple[Floats, Floats, int]:
        """What `base` leaves of the ratios and of `columns`, and the degrees of freedom left."""
        known = linalg.orth(base * self.root_weight[:, None])
        both = np.column_stack([self.value, columns]) * self.root_weight[:, None]
        left = both - known @ (known.T @ both)
        return left[:, 0], left[:, 1:], len(self.value) - known.shape[1]

    def added(self, base: Floats, columns: Floats) -> tuple[Floats, float, float, float]:
        """The effects of `columns` beside `base`, their p-value and F, and the scatter left over that of chance."""
        residual, columns, freedom = self._beyond(base, columns)
        solved = np.linalg.lstsq(columns, residual, rcond=1e-8)
        effects, rank = solved[0], int(solved[2])
        left = float(np.sum((residual - columns @ effects) ** 2))
        noise = max(left / max(freedom - rank, 1), 1.0)
        ratio = (np.sum(residual**2) - left) / max(rank, 1) / noise
        return effects, float(stats.f.sf(ratio, max(rank, 1), max(freedom - rank, 1))), float(ratio), float(noise)

    def step(self, trend: Floats, season: Floats) -> int:
        """The place of the first month after the best step, or 0 if none is shown."""
        places = np.arange(STEP_LASTS, len(self.value) - STEP_LASTS + 1)
        later = np.arange(len(self.value))[:, None] >= places
        residual, columns, freedom = self._beyond(np.column_stack([trend, season]), later * 1.0)
        information = np.maximum(np.sum(columns**2, axis=0), 1e-9)
        sizes = residual @ columns / information
        gains = sizes**2 * information
        best = int(np.argmax(gains))
        noise = max((np.sum(residual**2) - gains[best]) / (freedom - 1), 1)
        # The best of many places is tried, which Bonferroni's rule allows for.
        p = stats.f.sf(gains[best] / noise, 1, freedom - 1) * len(places)
        return int(places[best]) if p < STEP_LEVEL and abs(sizes[best]) > LEAST_STEP else 0


def season_factors(observed: Floats, expected: Floats, calendar: Calendar, confidence: float) -> list[Estimate]:
    """Each month of the year's flow over the mean of all twelve, beside a trend and any step.

    The limits come from how far the same month differs between years, and are never narrower than Poisson ones.
    """
    months, n = np.flatnonzero(expected > 0), round(observed.sum())
    if not calendar.knows_season or n < FAILURES_A_MONTH * YEAR:
        return [unavailable(NEEDS_TWO_YEARS, n)] * YEAR
    course = _trend(months) if calendar.step is None else np.column_stack([_trend(months), months >= calendar.step])
    terms = factor("season", calendar.month_of_year[months], YEAR), Term("trend", np.arange(len(months)), course)
    fit = fit_design(Design(observed[months], expected[months], np.zeros(len(months), np.int64), 1, terms))
    if fit is None:
        return [unavailable(NEEDS_TWO_YEARS, n)] * YEAR
    place, due = fit.design.places["season"], fit.likelihood.expected
    counts = np.bincount(terms[0].code, observed[months], YEAR)
    seen = np.bincount(terms[0].code, minlength=YEAR) > 0
    level = np.exp(fit.effects[place]) * (counts > 0)
    weights = np.eye(YEAR) - (level / level.sum())[:, None]
    freedom = int(np.count_nonzero(due)) - fit.rank - 1
    scatter = np.sum((observed[months] - due)[due > 0] ** 2 / due[due > 0]) / max(freedom, 1)
    error = np.sqrt(np.einsum("ik,ij,jk->k", weights, fit.covariance[place, place], weights))
    margin = error * max(critical(confidence), critical(confidence, freedom) * np.sqrt(scatter))
    value, method = level / level[seen].mean(), Text("Poisson regression on the months' totals")
    return [
        Estimate(value[m], *log_limits(value[m], margin[m]), round(counts[m]), method)
        if counts[m]
        else unavailable(Text("Nothing failed in this month of the year."), 0)
        for m in range(YEAR)
    ]
