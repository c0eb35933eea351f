"""Spreads each doubt to the figures that it can affect, and to no others."""

from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache

import numpy as np

from estimators.doubts import Basis, Doubt, Group
from estimators.metrics.declaration import Metric, Scope
from estimators.results import Results
from pipelines.analysis.fleet import Fleet


def data_doubts(fleet: Fleet) -> list[Doubt]:
    """The doubts that the records raise before anything is estimated."""
    return list(fleet.timeline.doubts)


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
            grouping.groups[place] for grouping in fleet.groupings for place in np.unique(grouping.code[named])
        }
        self.names = cache(lambda name: any(fnmatchcase(name, pattern) for pattern in doubt.metrics))

    def holds(self, name: str, metric: Metric, group: Group) -> bool:
        doubt, by_attribute = self.doubt, group[0] in self.attributes and not metric.of
        if doubt.code in metric.despite:
            return False
        facts = {*metric.rests_on, Basis.GROUPS} if by_attribute else set(metric.rests_on)
        if facts.isdisjoint(doubt.questions) and not self.names(name):
            return False
        if doubt.groups and group not in doubt.groups:
            return False
        if group[0] == "month" and doubt.days:
            return f"{doubt.days[0]:%Y-%m}" <= group[1] <= f"{doubt.days[1]:%Y-%m}"
        if by_attribute and self.narrowed and metric.scope != Scope.WHOLE_FLEET:
            return group in self.holding
        return True
