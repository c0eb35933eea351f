"""Where will the repairs be done? A seeded simulation of repair levels with capacity and overflow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators.draws import repeatable_draws
from estimators.estimate import Estimate, Floats, unavailable
from estimators.models.demand import DemandSheet
from estimators.models.entries import Workshop
from estimators.models.evidence import Evidence
from estimators.models.labor import HoursLaw
from estimators.models.quantity import Quantity, missing
from estimators.models.result import ModelResult
from estimators.models.sheet import Sheet
from estimators.text import Text, rounded

ROUNDS = 2000
JOBS_AT_ONCE = 2_000_000
MOST_JOBS = 200_000
METRICS = ("repaired", "passed_on", "labor_hours")
# More capacity is advised from this mean number of repairs that no level takes.
NOTABLE_OVERFLOW = 0.05
METHOD = Text("mean and prediction interval of simulated rounds")


@dataclass(frozen=True)
class Stream:
    """The expected repairs of one class from one demand entry, and the labor of each."""

    repairs: Quantity
    labor: HoursLaw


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


def evaluate_workshops(
    levels: Sequence[Workshop], demands: Sequence[DemandSheet], confidence: float
) -> list[ModelResult]:
    """Work out the `[[workshop]]` entries, as levels that take the repairs of all the demand entries in turn."""
    sheets = [Sheet("workshop", level, Evidence()) for level in levels]
    if not sheets:
        return []
    for sheet in sheets:
        sheet.take("max_job_hours")
        sheet.take("capacity_hours")
    streams = [_stream(demand, kind) for demand in demands for kind in ("current", "medium")]
    workload = _workload(streams)
    if not workload.known:
        for sheet in sheets:
            sheet.results = dict.fromkeys(METRICS, unavailable(workload.reason))
        return [sheet.finished() for sheet in sheets]

    tail = (1 - confidence) / 2
    for sheet, outcome in zip(sheets, _simulate(streams, levels), strict=True):
        for metric, rounds in zip(METRICS, outcome, strict=True):
            mean, (lower, upper) = rounds.mean(), np.quantile(rounds, [tail, 1 - tail], method="inverted_cdf")
            estimate = Estimate(mean, min(lower, mean), max(upper, mean), ROUNDS, METHOD)
            sheet.results[metric] = estimate.doubted(workload.doubt)
            sheet.operands[metric] = {"total": float(rounds.sum()), "rounds": ROUNDS}
    left = sheets[-1].results["passed_on"].value or 0
    if left >= NOTABLE_OVERFLOW:
        advice = Text("Add capacity: on average {left} repairs find no level to take them.", left=rounded(left, 2))
    else:
        advice = Text("Keep these levels: together they take all the repairs.")
    sheets[-1].advise(advice, workload)
    return [sheet.finished() for sheet in sheets]


def _stream(demand: DemandSheet, kind: str) -> Stream:
    """The labor is stretched to the mean that the demand entry plans with, so that their totals agree."""
    law = demand.labor[kind]
    return Stream(demand[kind], replace(law, stretch=law.stretch * demand[f"{kind}_each"] / law.mean()))


def _workload(streams: Sequence[Stream]) -> Quantity:
    """The expected labor of all the streams. It carries their doubts, or the reason why they cannot be simulated."""
    if not streams:
        return missing("", "[[demand]]")
    if sum(stream.repairs.value or 0 for stream in streams) > MOST_JOBS:
        return missing(Text("More than 200,000 repairs are too many to simulate. Use fewer days."))
    return sum((stream.repairs * stream.labor.mean() for stream in streams), Quantity.of(0)).finite()


def _simulate(streams: Sequence[Stream], levels: Sequence[Workshop]) -> Floats:
    """Each round takes its expected counts and labor from one resampled fleet."""
    random = repeatable_draws()
    batch = int(np.clip(JOBS_AT_ONCE // (sum(stream.repairs.draws[0] for stream in streams) + 1), 1, ROUNDS))
    outcomes = []
    for first in range(0, ROUNDS, batch):
        rounds = np.arange(first, min(first + batch, ROUNDS))
        blocks = []
        for stream in streams:
            # A resampled fleet that gives no number or no labor is replaced by the real one.
            usable = np.isfinite((stream.repairs * stream.labor.stretch).draws)
            draw = np.where(usable[rounds % len(usable)], rounds, 0)
            counts = random.poisson(stream.repairs.draws[draw % len(stream.repairs.draws)])
            jobs = stream.labor.sample(random.random_sample((len(rounds), counts.max())), draw[:, None])
            blocks.append(np.where(np.arange(counts.max()) < counts[:, None], jobs, np.inf))
        outcomes.append(pass_through(np.hstack(blocks), levels))
    return np.concatenate(outcomes, axis=2)
