"""The estimate stage: every figure and curve of a run."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from estimators.digits import percent
from estimators.results import FLEET, Results
from estimators.text import Text, listed
from pipelines.analysis.ageing import Job, add_worse_groups, ageing_jobs, bin_width
from pipelines.analysis.core import add_by_columns, add_core
from pipelines.analysis.diagnostics import add_diagnostics
from pipelines.analysis.doubts import data_doubts, spread_doubts
from pipelines.analysis.fleet import Fleet, Grouping
from pipelines.analysis.forecasting import add_forecast
from pipelines.analysis.periods import add_comparison
from pipelines.analysis.repairs import add_age_slopes, add_fits, add_subsystems, add_totals
from pipelines.analysis.vehicles import add_vehicles
from pipelines.definitions.findings import FINDING_KINDS
from pipelines.timeline.shards import threads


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
    if fleet.flow_caution:
        results.cautions.append(fleet.flow_caution)
    if caution := _doubtful_usage(fleet):
        results.cautions.append(caution)
    if "events" in plan.logs and plan.period:
        results.cautions.append(Text("An events log has no dates, so the period does not cut it."))
    for grouping in (fleet.whole, *fleet.groupings):
        add_core(results, fleet, grouping, fleet.sums)
    return results


def _doubtful_usage(fleet: Fleet) -> str:
    """Some chain can be found through any numbers, such as those typed for a fuel can's card."""
    usage = fleet.sums["usage"]
    doubtful = np.flatnonzero(fleet.column("mostly_dropped") & (usage > 0))
    if fleet.plan.unit == "days" or not len(doubtful):
        return ""
    return Text(
        "{share} of the usage is doubtful, since most readings of these vehicles were set aside: {names}.",
        share=percent(usage[doubtful].sum() / usage.sum()),
        names=listed(fleet.timeline.ids.gather(doubtful[np.argsort(-usage[doubtful], kind="stable")])),
    )


def estimate(fleet: Fleet, earlier: Fleet | None = None) -> Results:
    """The jobs run side by side, and their results are joined in a fixed order."""
    results = core_estimates(fleet)
    all_failures = Grouping(FLEET[0], [FLEET[1]], np.zeros(len(fleet.technical), np.int64))
    jobs: list[Job] = [
        partial(_add_months, fleet, earlier),
        partial(add_totals, fleet, all_failures),
        *(
            partial(add, fleet)
            for add in (add_subsystems, add_fits, add_age_slopes, add_diagnostics, add_forecast, add_vehicles)
        ),
        *ageing_jobs(fleet, bin_width(fleet, results)),
    ]

    def run(job: Job) -> Results:
        job(part := Results())
        return part

    with ThreadPoolExecutor(threads(fleet.config.runtime)) as pool:
        for part in pool.map(run, jobs):
            results.absorb(part)
            results.comparison = results.comparison or part.comparison
            results.vehicles = part.vehicles if part.vehicles.width else results.vehicles
    spread_doubts(fleet, results)
    add_worse_groups(results)
    return results


def _add_months(fleet: Fleet, earlier: Fleet | None, results: Results) -> None:
    if fleet.plan.period and fleet.size:
        add_by_columns(results, fleet, "month", fleet.timeline.month_names, fleet.monthly_sums)
        add_comparison(fleet, earlier, results)
