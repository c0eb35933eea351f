"""The estimate stage: every figure and curve of a run."""

from functools import partial

import numpy as np

from estimators.results import FLEET, Results
from estimators.text import Text
from pipelines.analysis.ageing import Job, ageing_jobs, bin_width
from pipelines.analysis.core import add_by_columns, add_core
from pipelines.analysis.diagnostics import add_diagnostics
from pipelines.analysis.doubts import data_doubts, spread_doubts
from pipelines.analysis.fleet import Fleet, Grouping
from pipelines.analysis.flow_doubts import is_of_a_fit, joined
from pipelines.analysis.flow_model import flow_model
from pipelines.analysis.forecasting import add_forecast
from pipelines.analysis.groups import add_worse_groups
from pipelines.analysis.late_entry import add_lateness_doubts
from pipelines.analysis.periods import add_comparison, withhold_doubted_changes
from pipelines.analysis.repairs import add_age_slopes, add_fits, add_subsystems, add_totals
from pipelines.analysis.seasons import add_seasons
from pipelines.analysis.trends import withhold_doubted_verdicts
from pipelines.analysis.vehicles import add_vehicles
from pipelines.definitions.findings import FINDING_KINDS
from pipelines.workers import Workers, threads

MOST_COPIES = 4
FEWEST_FAILURES_FOR_THREADS = 20_000


def core_estimates(fleet: Fleet) -> Results:
    """For the fleet and its attribute groups."""
    plan, timeline = fleet.plan, fleet.timeline
    period = (plan.period.first, plan.period.last) if plan.period else None
    names = [grouping.name for grouping in fleet.groupings]
    results = Results(
        plan.unit, fleet.confidence, period, plan.logs, names, findings=timeline.findings, files=timeline.files
    )
    results.finding_titles = {code: kind.title for code, kind in FINDING_KINDS.items()}
    results.currency = fleet.config.fleet.currency or ""
    results.doubts += data_doubts(fleet)
    for name in fleet.config.fleet.group_by or ():
        if name not in names:
            results.cautions.append(Text("group_by names “{name}”, but no vehicle has that attribute.", name=name))
    if fleet.age_caution:
        results.cautions.append(fleet.age_caution)
    if "events" in plan.logs and plan.period:
        results.cautions.append(Text("An events log has no dates, so the period does not cut it."))
    for grouping in (fleet.whole, *fleet.groupings):
        add_core(results, fleet, grouping, fleet.sums)
    return results


def estimate(fleet: Fleet, earlier: Fleet | None = None, workers: Workers | None = None) -> Results:
    """The jobs run side by side, and their results are joined in a fixed order."""
    results = core_estimates(fleet)
    all_failures = Grouping(FLEET[0], [FLEET[1]], np.zeros(len(fleet.failures.vehicle), np.int64))
    jobs: list[Job] = [
        partial(_add_months, fleet, earlier),
        partial(add_totals, fleet, all_failures),
        *(
            partial(add, fleet)
            for add in (
                add_subsystems,
                add_fits,
                add_age_slopes,
                add_diagnostics,
                add_seasons,
                add_forecast,
                add_vehicles,
            )
        ),
        *ageing_jobs(fleet, bin_width(fleet, results)),
    ]
    for part in _done(fleet, jobs, workers or Workers(threads(fleet.config.runtime))):
        results.absorb(part)
        results.comparison = results.comparison or part.comparison
        results.vehicles = part.vehicles if part.vehicles.width else results.vehicles
    add_lateness_doubts(fleet, flow_model(fleet).lateness, results)
    settle_doubts(fleet, results)
    return results


def _done(fleet: Fleet, jobs: list[Job], workers: Workers) -> list[Results]:
    """Each job's results. The jobs are dealt out in shares, each of which is done in turn by one worker."""
    if workers.are_remote:
        # Each share takes a copy of the fleet with it.
        n_shares = min(workers.count, MOST_COPIES, len(jobs))
    elif fleet.pager.folder or len(fleet.failures) < FEWEST_FAILURES_FOR_THREADS:
        # Where memory is short, one job at a time has all of it. Small jobs would only wait for Python's lock.
        n_shares = 1
    else:
        n_shares = len(jobs)
    shares = list(workers.map(lambda first: partial(_do, fleet, jobs[first::n_shares]), range(n_shares)))
    return [shares[place % n_shares][place // n_shares] for place in range(len(jobs))]


def _do(fleet: Fleet, jobs: list[Job]) -> list[Results]:
    parts = [Results() for _ in jobs]
    for job, part in zip(jobs, parts, strict=True):
        fleet.pager.page_out()
        job(part)
    return parts


def settle_doubts(fleet: Fleet, results: Results) -> None:
    """Mark the doubted figures, and then draw only the conclusions that rest on none of them."""
    of_fits = [doubt for doubt in results.doubts if is_of_a_fit(doubt)]
    results.doubts = [doubt for doubt in results.doubts if not is_of_a_fit(doubt)]
    spread_doubts(fleet, results)
    if of_fits:
        results.doubts += joined(of_fits, results)
        spread_doubts(fleet, results)
    withhold_doubted_verdicts(results)
    withhold_doubted_changes(results)
    add_worse_groups(results)


def _add_months(fleet: Fleet, earlier: Fleet | None, results: Results) -> None:
    if fleet.plan.period and fleet.size:
        add_by_columns(results, fleet, "month", fleet.timeline.month_names, fleet.monthly_sums)
        add_comparison(fleet, earlier, results)
