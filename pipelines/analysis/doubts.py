"""Spreads each doubt to the figures that it can affect, and to no others."""

from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache

import numpy as np
import polars as pl

from estimators.doubts import Basis, Doubt, Group
from estimators.metrics.declaration import FLOW, METRICS, Counted, Metric, Scope
from estimators.results import Results
from estimators.text import Text, listed
from pipelines.analysis.fleet import Fleet
from pipelines.definitions.findings import FINDING_KINDS
from pipelines.ingest.grid import fold
from pipelines.timeline.doubting.lost_rows import FEWEST_LOST_IN_A_GROUP, MOST_LOST


def data_doubts(fleet: Fleet) -> list[Doubt]:
    """The doubts that the records raise before anything is estimated."""
    return [*fleet.timeline.doubts, *_unplaced_failures(fleet)]


def _unplaced_failures(fleet: Fleet) -> list[Doubt]:
    """Failures at a time when the vehicle's usage is unknown are left out of the flow, which may bias it."""
    failures, losing = fleet.failures, [code for code, kind in FINDING_KINDS.items() if kind.loses_row]
    if fleet.no_flow or (failures.technical == failures.counted).all():
        return []
    # Some are left out by design, such as those of a vehicle whose usage is in another unit. Their findings tell.
    found = fleet.timeline.findings.filter(pl.col("code").is_in(losing), action="kept")
    place = pl.struct("load_id", "line")
    named = fleet.timeline.failures.select(place.is_in(found.select(place).to_series().implode())).to_series()
    unplaced = failures.technical & failures.covered & ~failures.counted & named.to_numpy()
    if not unplaced.any():
        return []
    ids = listed(fleet.timeline.ids.gather(np.unique(failures.vehicle[unplaced])))
    fix = Text(
        "Load readings that cover those dates, correct the ids, or choose a covered period with --from and --to."
    )
    if unplaced.sum() > MOST_LOST * failures.technical.sum():
        detail = Text(
            "{count} of {total} failures came when the vehicle's usage is unknown, so ω lacks them. Vehicles: {names}.",
            count=int(unplaced.sum()),
            total=int(failures.technical.sum()),
            names=ids,
        )
        return [Doubt("failures_unplaced", detail, fix, metrics=_flow_metrics())]
    groups = []
    for grouping in map(fleet.by_failure, fleet.groupings):
        lost = grouping.sums(unplaced)
        too_many = (lost > MOST_LOST * grouping.sums(failures.technical)) & (lost >= FEWEST_LOST_IN_A_GROUP)
        groups += [grouping.groups[place] for place in np.flatnonzero(too_many)]
    if not groups:
        return []
    detail = Text(
        "Over a tenth of the failures of these groups came when the vehicle's usage is unknown: {names}.",
        names=listed(f"{name} = {label}" for name, label in groups),
    )
    return [Doubt("failures_unplaced", detail, fix, metrics=_flow_metrics(), groups=tuple(groups))]


def _flow_metrics() -> tuple[str, ...]:
    """Those that set failures against usage. Time metrics count an unplaced failure all the same."""
    flow = (metric for metric in METRICS.values() if set(FLOW) <= set(metric.rests_on))
    return tuple(metric.name for metric in flow if metric.counts != Counted.UNPLACED)


def spread_doubts(fleet: Fleet, results: Results) -> None:
    """Mark the figures that `results.doubts` reach, and those computed from a marked one.

    It may be called again after more figures or doubts are added. The models' figures are left alone: each inherits
    the doubts of the very inputs that it was computed from.
    """
    of_models = {sheet.table for sheet in results.sheets}
    keys = [key for key in results.figures if key[1][0] not in of_models]

    def mark(key: tuple[str, Group], codes: str) -> None:
        figure = results.figures[key]
        estimate = figure.estimate
        if any(number is not None for number in (estimate.value, estimate.lower, estimate.upper)):
            results.figures[key] = replace(figure, estimate=estimate.doubted(codes))

    for doubt in results.doubts:
        reach = _Reach(fleet, doubt)
        for key in keys:
            if reach.holds(key[0], results.figures[key].declared, key[1]):
                mark(key, doubt.code)
    # A figure is added after those that it follows, so one pass carries a doubt down a chain of them.
    for name, group in keys if results.doubts else ():
        metric = results.figures[name, group].declared
        for source in metric.follows:
            if estimate := results.estimate(source, group):
                mark((name, group), " ".join(set(estimate.doubt.split()) - set(metric.despite)))


class _Reach:
    """Which figures one doubt reaches."""

    def __init__(self, fleet: Fleet, doubt: Doubt) -> None:
        self.doubt = doubt
        self.attributes = {grouping.name for grouping in fleet.groupings}
        named = fleet.timeline.ids.is_in(list(doubt.vehicles)).to_numpy()
        # An id that is no vehicle of the fleet might belong to any group.
        self.narrowed = bool(doubt.vehicles) and named.sum() == len(set(doubt.vehicles))
        self.holding = {
            grouping.groups[place]
            for grouping in (map(fleet.by_cell, fleet.groupings) if self.narrowed else ())
            for place in np.unique(grouping.code[named[fleet.cells.vehicle]])
        }
        self.groups = {(name, fold(label)) for name, label in doubt.groups}
        self.names = cache(lambda name: any(fnmatchcase(name, pattern) for pattern in doubt.metrics))

    def holds(self, name: str, metric: Metric, group: Group) -> bool:
        doubt, by_attribute = self.doubt, group[0] in self.attributes and not metric.of
        if doubt.code in metric.despite:
            return False
        facts = {*metric.rests_on, Basis.GROUPS} if by_attribute else set(metric.rests_on)
        if by_attribute and metric.scope == Scope.WHOLE_FLEET and doubt.questions and doubt.groups:
            # What is wrong with one group's records is wrong with "the rest" that the others are compared with.
            return group[0] in {name for name, _ in doubt.groups} and not facts.isdisjoint(doubt.questions)
        if facts.isdisjoint(doubt.questions) and not self.names(name):
            return False
        if doubt.groups and (group[0], fold(group[1])) not in self.groups:
            return False
        if group[0] == "month" and doubt.days:
            return f"{doubt.days[0]:%Y-%m}" <= group[1] <= f"{doubt.days[1]:%Y-%m}"
        if by_attribute and self.narrowed and metric.scope != Scope.WHOLE_FLEET:
            return group in self.holding
        return True
