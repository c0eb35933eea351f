"""Numbered services: how many were done, how many on time, and which vehicles are due."""

import numpy as np
import polars as pl

from estimators.actions import Action, day_due
from estimators.decisions.entries import Service, name_key
from estimators.decisions.services import Resets, interval_shares, is_late, on_time_share, share_of_interval
from estimators.decisions.wording import nearest_names, set_keys, usage_text
from estimators.estimate import Bools, Estimate, Floats, unavailable
from estimators.histories import run_starts
from estimators.results import Results
from estimators.text import Text, sentences
from pipelines.analysis.decisions.scope import daily_usage
from pipelines.analysis.fleet import Fleet, grouping_of
from pipelines.timeline.clock import DAY, day_numbers

# Of the names without an entry, this many of the most frequent are counted.
LISTED_SERVICES = 200


def add_services(fleet: Fleet, results: Results) -> None:
    """Add the `service.*` figures of every service that the downtime log or an entry names, and those that are due."""
    rows, entries = fleet.services.sort("vehicle", "time", maintain_order=True), fleet.config.service
    if not len(rows) and not entries:
        return
    names = grouping_of("service", rows["name"])
    keys, counts = (
        [name_key(label) for label in names.labels],
        names.sums(rows["time"].to_numpy() >= fleet.plan.span[0]),
    )
    for entry in entries:
        group, own = ("service", entry.name), [key == name_key(entry.name) for key in keys]
        resetting = np.isin(keys, list(fleet.config.services_resetting(entry.name)))
        if not any(own):
            missing = Text("No row of the downtime log has the service “{name}”.", name=entry.name)
            results.cautions.append(sentences(missing, nearest_names(entry.name, names.labels)))
        # With no row of its name, the log may well call it something else, and every vehicle would seem overdue.
        reason = missing if not any(own) else "" if entry.every is None else fleet.no_usage
        results.add("service.count", group, Estimate(counts[own].sum()) if keys else unavailable(reason))
        if reason:
            results.add("service.on_time", group, unavailable(reason))
            results.add("service.overdue", group, unavailable(reason))
        else:
            _add_schedule(fleet, results, entry, rows.filter(resetting[names.code]))
    configured = {name_key(entry.name) for entry in entries}
    for place in np.argsort(-counts, kind="stable")[:LISTED_SERVICES]:
        if keys[place] not in configured and counts[place]:
            results.add("service.count", names.groups[place], Estimate(counts[place]))
            results.add("service.on_time", names.groups[place], unavailable(set_keys(every=None)))


def _add_schedule(fleet: Fleet, results: Results, entry: Service, rows: pl.DataFrame) -> None:
    group, (start, end) = ("service", entry.name), fleet.plan.span
    vehicle, time = rows["vehicle"].to_numpy(), rows["time"].to_numpy()
    resets = Resets(vehicle, day_numbers(time, fleet.plan.zone) * 1.0, rows["age"].to_numpy())
    # Inside a gap of the downtime log a service may have gone unrecorded, so no interval is measured across one.
    resumed = np.array([first for first, _ in fleet.plan.state_spans[1:]], np.int64)
    stretch = np.searchsorted(resumed, time, "right")
    shares = interval_shares(entry, resets)
    measured = np.isfinite(shares) & (time >= start) & ~run_starts(stretch)
    on_time = ~is_late(entry, shares[measured])
    estimate = on_time_share(on_time, vehicle[measured], fleet.confidence)
    results.add("service.on_time", group, estimate, on_time=on_time.sum(), intervals=len(on_time))

    # A vehicle with no service on record has gone without one at least since the log began to cover it.
    since_day, since_age, first_read = _covered_from(fleet)
    last = np.roll(run_starts(vehicle), -1) & (stretch == len(resumed))
    since_day[vehicle[last]] = resets.day[last]
    # The same holds for the usage where the last service came before the first reading.
    measurable = last & (np.isfinite(resets.age) | (resets.day > first_read[vehicle]))
    since_age[vehicle[measurable]] = resets.age[measurable]
    by_days, by_usage = (np.bincount(vehicle[rows], minlength=fleet.size) > 0 for rows in (last, measurable))
    usage, days = fleet.column("age") - since_age, day_numbers(np.array([end - 1]), fleet.plan.zone) - since_day
    share = np.where(fleet.column("in_service"), share_of_interval(entry, usage, days), np.nan)
    results.add("service.overdue", group, Estimate(is_late(entry, share).sum(), n=np.isfinite(share).sum()))

    today, daily = results.period and results.period[1], daily_usage(fleet)
    due = np.flatnonzero(share >= 1)
    for place in due[np.argsort(-share[due], kind="stable")].tolist():
        if entry.every and share[place] == usage[place] / entry.every:
            run, every = (usage_text(float(value), results.unit) for value in (usage[place], entry.every))
            day, recorded = day_due(today, entry.every - usage[place], daily[place]), by_usage[place]
        else:
            run, every = (usage_text(float(value or 0), "days") for value in (days[place], entry.every_days))
            day, recorded = day_due(today, (entry.every_days or 0) - days[place], 1), by_days[place]
        words = {"service": entry.name, "vehicle": fleet.timeline.ids[place], "run": run, "every": every}
        reason = (
            Text("Vehicle {vehicle} is due for “{service}”: it is {run} since the last, against {every}.", **words)
            if recorded
            else Text("Vehicle {vehicle} is due for “{service}”: none is recorded in {run}, against {every}.", **words)
        )
        results.actions.append(Action("service", reason, fleet.timeline.ids[place], entry.name, day))


def _covered_from(fleet: Fleet) -> tuple[Floats, Floats, Floats]:
    """By vehicle: the day from which the downtime log has covered it without a gap, and its first age and day with
    known usage since then. NaN where there is none.
    """
    cells, sums = fleet.cells, fleet.cell_sums
    start = fleet.plan.state_spans[-1][0] if fleet.plan.state_spans else fleet.plan.span[1]
    days = np.maximum(sum(sums[name] for name in sums if name.startswith("hours_")) / 24, sums["days"])

    def first(seen: Bools, days_seen: Floats) -> tuple[Floats, Floats]:
        """The day and the age at which each vehicle's first such cell begins to be seen."""
        rows = np.flatnonzero(seen & cells.dated & (cells.start >= start))
        rows, (day, age) = rows[run_starts(cells.vehicle[rows])], np.full((2, fleet.size), np.nan)
        time = cells.end[rows] - np.round(DAY * days_seen[rows]).astype(np.int64)
        day[cells.vehicle[rows]], age[cells.vehicle[rows]] = day_numbers(time, fleet.plan.zone), cells.start_age[rows]
        return day, age

    first_read, first_age = first(cells.window >= 0, sums["days"])
    return first(days > 0, days)[0], first_age, first_read
