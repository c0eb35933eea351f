"""Where will the repairs be done? A seeded simulation of repair levels with capacity and overflow."""

from collections.abc import Sequence

import numpy as np

from estimators.draws import repeatable_draws
from estimators.estimate import Estimate, Floats, unavailable
from estimators.models.entries import Workshop
from estimators.models.labor import Labor
from estimators.models.sheet import Evidence, Missing, Sheet
from estimators.text import Text, rounded

ROUNDS = 2000
JOBS_AT_ONCE = 2_000_000
MOST_JOBS = 200_000
METRICS = ("repaired", "passed_on", "labor_hours")


def pass_through(jobs: Floats, levels: Sequence[Workshop]) -> Floats:
    """Repaired, passed on and labor, by level and round. `jobs` has a row of labor per round, padded with infinity.

    Each level takes the shortest jobs first, so it takes the next stretch of the sorted row.
    """
    jobs = np.sort(jobs, axis=1)
    real, rounds = np.isfinite(jobs), np.arange(len(jobs))
    work = np.cumsum(np.hstack([np.zeros((len(jobs), 1)), np.where(real, jobs, 0)]), axis=1)
    done = np.zeros(len(jobs), np.int64)
    outcome = []
    for level in levels:
        able = real if level.max_job_hours is None else jobs <= level.max_job_hours
        if level.capacity_hours is not None:
            able = able & (work[:, 1:] - work[rounds, done][:, None] <= level.capacity_hours)
        until = np.maximum(able.sum(axis=1), done)
        outcome.append([until - done, real.sum(axis=1) - until, work[rounds, until] - work[rounds, done]])
        done = until
    return np.array(outcome, float)


def _simulate(streams: Sequence[tuple[Floats, Labor]], levels: Sequence[Workshop]) -> Floats:
    """Each round takes its expected counts and labor from one resampled fleet."""
    random = repeatable_draws()
    batch = int(np.clip(JOBS_AT_ONCE // (sum(mean[0] for mean, _ in streams) + 1), 1, ROUNDS))
    outcomes = []
    for first in range(0, ROUNDS, batch):
        rounds = np.arange(first, min(first + batch, ROUNDS))
        blocks = []
        for mean, labor in streams:
            drawn = mean[rounds % len(mean)]
            counts = random.poisson(np.where(np.isfinite(drawn), drawn, mean[0]))
            jobs = labor.sample(random.random_sample((len(rounds), counts.max())), rounds[:, None])
            blocks.append(np.where(np.arange(counts.max()) < counts[:, None], jobs, np.inf))
        outcomes.append(pass_through(np.hstack(blocks), levels))
    return np.concatenate(outcomes, axis=2)


def _streams(demands: Sequence[Sheet]) -> list[tuple[Floats, Labor]] | Missing:
    streams = [
        sheet.compute(stream)
        for sheet in demands
        for stream in (
            lambda current, current_labor: (current, current_labor),
            lambda medium, medium_labor: (medium, medium_labor),
        )
    ]
    if not streams:
        return Missing(("[[demand]]",))
    if missing := [stream for stream in streams if isinstance(stream, Missing)]:
        return missing[0]
    if sum(mean[0] for mean, _ in streams) > MOST_JOBS:
        return Missing(cause=Text("More than 200,000 repairs are too many to simulate. Use fewer days."))
    return streams


def evaluate_workshops(levels: Sequence[Workshop], demands: Sequence[Sheet], confidence: float) -> list[Sheet]:
    sheets = [Sheet("workshop", level, Evidence()) for level in levels]
    if not sheets:
        return sheets
    streams = _streams(demands)
    for sheet in sheets:
        sheet.take("max_job_hours")
        sheet.take("capacity_hours")
    if isinstance(streams, Missing):
        for sheet in sheets:
            sheet.results = dict.fromkeys(METRICS, unavailable(streams.reason))
        return sheets
    tail, method = (1 - confidence) / 2, Text("mean and prediction interval of simulated rounds")
    for sheet, outcome in zip(sheets, _simulate(streams, levels), strict=True):
        for metric, rounds in zip(METRICS, outcome, strict=True):
            lower, upper = np.quantile(rounds, [tail, 1 - tail], method="inverted_cdf")
            sheet.results[metric] = Estimate(
                rounds.mean(), min(lower, rounds.mean()), max(upper, rounds.mean()), ROUNDS, method
            )
            sheet.operands[metric] = {"total": float(rounds.sum()), "rounds": ROUNDS}
    left = sheets[-1].results["passed_on"]
    if (left.value or 0) >= 0.05:
        sheets[-1].advice = Text(
            "Add capacity: on average {left} repairs find no level to take them.", left=rounded(left.value or 0, 2)
        )
    else:
        sheets[-1].advice = Text("Keep these levels: together they take all the repairs.")
    return sheets
