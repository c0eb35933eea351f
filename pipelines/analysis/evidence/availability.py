"""The models' evidence on time: hours between failures, outages, hours by state, and vehicles available by day."""

from dataclasses import replace

import numpy as np

from estimators.distributions import fit_family
from estimators.estimate import Floats
from estimators.models.evidence import Accidents, Evidence, PastDays, TimeShares
from estimators.models.quantity import Quantity
from estimators.recorded_hours import RecordedHours
from estimators.text import Text
from pipelines.analysis.core import NO_HOURS
from pipelines.analysis.evidence.selection import Selection, ratio
from pipelines.analysis.fleet import NO_DOWNTIME_LOG, NO_FAILURE_LOG, Cause, Sums

TESTED_FROM = 10
PAST_DAYS = 365


def with_availability(evidence: Evidence, selection: Selection) -> Evidence:
    """The evidence, with all that the hours say."""
    fleet, sums, failures = selection.fleet, selection.sums, selection.fleet.failures
    in_engine_hours = fleet.plan.unit == "h"
    if in_engine_hours:
        hours, counts, seen, fault = sums["usage"], sums["failures"], failures.window >= 0, fleet.no_flow
    else:
        hours, counts, seen, fault = sums["covered_up"], sums["timed"], failures.timed, fleet.no_states
    if "failures" not in fleet.plan.logs and not in_engine_hours:
        fault = NO_FAILURE_LOG
    doubt, accident = selection.doubt("omega" if in_engine_hours else "mtbf_hours"), failures.cause == Cause.OPERATIONAL
    accident_fault = fault or ("" if "failures" in fleet.plan.logs else NO_FAILURE_LOG)
    (outage, durations), outage_doubt = _outages(selection), selection.doubt("mttr", "outage_hours")
    timed_accident = accident & selection.rows & np.isfinite(failures.outage)
    technical_downtime = ratio(
        selection.by_vehicle(failures.technical & np.isfinite(failures.outage), failures.outage),
        selection.by_vehicle(np.isfinite(failures.outage), failures.outage),
        NO_HOURS,
    )
    availability = ratio(sums["hours_up"], _hours_in_use(sums), NO_HOURS, fleet.no_states)
    return replace(
        evidence,
        in_engine_hours=in_engine_hours,
        mtbf_hours=ratio(hours, counts, Text("No failure was seen."), fault).doubted(doubt),
        outage=outage.doubted(outage_doubt),
        repair_times="" if outage_doubt else _exponential_check(durations, fleet.confidence),
        accident_rate=ratio(selection.by_vehicle(accident & seen), hours, NO_HOURS, accident_fault).doubted(doubt),
        accidents=Accidents(
            fleet.size, failures.vehicle[timed_accident], failures.outage[timed_accident], outage_doubt
        ),
        availability=availability.doubted(selection.doubt("availability")),
        time=time_shares(selection, sums),
        technical_downtime=Quantity.of(technical_downtime.draws[0] if technical_downtime.known else 1),
        past_days=_past_days(selection),
    )


def _hours_in_use(sums: Sums) -> Floats:
    service = sums["hours_maintenance"] + sums["hours_diagnostic"]
    return sums["hours_up"] + sums["hours_repair"] + service + sums["hours_waiting"]


def time_shares(selection: Selection, sums: Sums) -> TimeShares:
    """From hours summed by vehicle. Only a log of downtime or status shows the services."""
    fault = "" if selection.fleet.plan.has_downtime else NO_DOWNTIME_LOG
    hours = (sums["hours_up"], sums["hours_repair"], sums["hours_maintenance"] + sums["hours_diagnostic"])
    return TimeShares(
        *(ratio(part, _hours_in_use(sums), NO_HOURS, fault).doubted(selection.doubt("k_ti")) for part in hours)
    )


def _outages(selection: Selection) -> tuple[Quantity, Floats]:
    """The mean time from failure to restoration, and each such time. The downtime log's repairs may stand in."""
    fleet, failures = selection.fleet, selection.fleet.failures
    mean = selection.mean(failures.technical, failures.outage)
    if mean.known:
        return mean, failures.outage[failures.technical & selection.rows]
    sums, repairs = selection.sums, fleet.repairs
    mean = ratio(sums["duration"], sums["repairs"], Text("No finished repair has a duration."), fleet.no_states)
    return mean, repairs.duration[selection.cells[repairs.cell]]


def _exponential_check(durations: Floats, confidence: float) -> str:
    hours = RecordedHours.of(durations)
    if hours.n < TESTED_FROM or not (fit := fit_family("exponential", hours, confidence)).rejected:
        return ""
    return Text("The model assumes exponential repair times, but the data reject that (p = {p}).", p=fit.p.value)


def _past_days(selection: Selection) -> PastDays | None:
    """Of the vehicles that are in the group today, since it is they that will do the task."""
    if selection.fleet.no_states:
        return None
    days = selection.fleet.available_by_day(None if selection.is_whole else selection.now)
    days = days.filter(days["observed"] > 0).tail(PAST_DAYS)
    if not len(days):
        return None
    return PastDays(days["observed"].to_numpy(), days["available"].to_numpy(), selection.doubt("availability"))
