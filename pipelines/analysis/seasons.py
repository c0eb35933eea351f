"""The figures of the calendar: a factor for each month of the year, and a sudden lasting change."""

import numpy as np

from estimators.estimate import unavailable
from estimators.flow_details import CalendarDetail
from estimators.intervention import WITHOUT_CONTROLS
from estimators.results import FLEET, Results
from estimators.seasons import YEAR
from estimators.text import Text
from pipelines.analysis.fleet import Fleet
from pipelines.analysis.flow_model import flow_model

MONTH_OF_YEAR = "month_of_year"


def add_seasons(fleet: Fleet, results: Results) -> None:
    """`season.factor` and `step.rate_ratio`, for a fleet with dated failures and usage."""
    if fleet.no_flow or not fleet.plan.period:
        return
    flow = flow_model(fleet)
    calendar = flow.calendar
    for month, estimate in zip(range(1, YEAR + 1), flow.season_factors(), strict=True):
        results.add("season.factor", (MONTH_OF_YEAR, f"{month:02}"), estimate)
    ratio, since = unavailable(Text("No sudden lasting change is shown.")), ""
    if calendar.step is not None and (step := flow.step()):
        since = fleet.timeline.month_names[calendar.step]
        ratio = step.ratio(round(flow.aged.count.sum()), WITHOUT_CONTROLS).noting(Text("From {month} on.", month=since))
    results.add("step.rate_ratio", FLEET, ratio)
    swing = float(np.sqrt(flow.shocks.fleet + flow.shocks.depot)) if flow.shocks.shown else 0.0
    results.keep(CalendarDetail(calendar.is_seasonal and calendar.knows_season, since, swing))
