"""What every section draws on: the results, and figures as cells and tables."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from estimators.digits import NO_VALUE, percent, plain, with_limits, write
from estimators.doubts import Group
from estimators.estimate import Estimate
from estimators.metrics import METRICS
from estimators.results import FLEET, Results, RunFacts
from estimators.text import Text, sentences, split
from reports.blocks import Cell, Table
from reports.charts.plot import Mark, Plot
from reports.explanations import Explainer
from reports.tables import unit_of
from reports.wording import NAMED_GROUPS, title_of

TABLE_ROWS = 60
# Past this many, a figure of a group is plain text, so that the page stays small enough to mail.
MOST_EXPLAINED = 1400


def number_cell(value: float | None) -> Cell:
    return Cell(plain(value), order=value)


def estimate_cell(estimate: Estimate, unit: str = "", opens: str = "") -> Cell:
    return Cell(*write(estimate, unit), estimate.value, opens)


def top_rows_note(shown: int, rows: int, file: str) -> str:
    if shown >= rows:
        return ""
    return Text("These are {shown} of {rows} rows. All of them are in {file}.", shown=shown, rows=rows, file=file)


class Context:
    def __init__(self, results: Results, facts: RunFacts) -> None:
        self.results, self.facts, self.explain = results, facts, Explainer(results, facts)
        self.usage_unit = self.unit("usage")
        self.age_title = Text("Age, {unit}", unit=self.usage_unit)
        self.limits_name = Text("{share} limits", share=percent(results.confidence))

    def unit(self, metric: str) -> str:
        return unit_of(metric, self.results.unit, self.results.currency)

    def heading(self, metric: str) -> str:
        """A metric's short name with its unit."""
        symbol = METRICS[metric].symbol
        name = symbol if len(symbol) > 1 or metric == "omega" else METRICS[metric].title
        return Text("{first}, {rest}", first=name, rest=unit) if (unit := self.unit(metric)) else name

    def has(self, metric: str, group: Group = FLEET) -> bool:
        return self.results.value(metric, group) is not None

    def is_sound(self, metric: str, group: Group = FLEET) -> bool:
        """Whether a sentence may rest on this figure: it has a value, and no doubt."""
        return self.results.sound_value(metric, group) is not None

    def reason(self, metric: str, group: Group = FLEET) -> str:
        estimate = self.results.estimate(metric, group)
        return estimate.note if estimate else ""

    def written(self, metric: str, group: Group = FLEET) -> str:
        figure = self.results.figures[metric, group]
        return with_limits(figure.estimate, figure.declared.unit)

    def cell(self, metric: str, group: Group = FLEET) -> Cell:
        figure = self.results.figures.get((metric, group))
        if figure is None:
            return Cell(NO_VALUE)
        room = len(self.explain.made) < MOST_EXPLAINED or group == FLEET
        return estimate_cell(figure.estimate, figure.declared.unit, self.explain(figure).id if room else "")

    def figures(self, title: str, metrics: Iterable[str], group: Group = FLEET, said: Sequence[str] = ()) -> Table:
        """One available figure a row. Each note or reason stands once below, unless it is among those `said`."""
        found = [self.results.figures[name, group] for name in metrics if (name, group) in self.results.figures]
        rows: list[list[Cell | str]] = []
        remarks: dict[tuple[bool, str], list[str]] = {}
        for figure in found:
            estimate = figure.estimate
            if shown := estimate.value is not None or estimate.lower is not None:
                rows.append([title_of(figure), self.cell(figure.metric, group), self.unit(figure.metric)])
            if note := sentences(*(part for part in split(estimate.note) if part not in said or not shown)):
                remarks.setdefault((shown, note), []).append(title_of(figure))
        notes = [
            Text("{name}: {value}", name=_together(names), value=note)
            if shown
            else Text("Unavailable: {names}. {reason}", names=_together(names), reason=note)
            for (shown, note), names in remarks.items()
        ]
        table = Table(title, [Text("Figure"), Text("Value"), Text("Unit")], rows, footnotes=notes)
        return without_empty_columns(table)

    def by_group(
        self, title: str, first: str, groups: Sequence[Group], metrics: Sequence[str], folded: bool = False
    ) -> Table:
        """One group a row, without the metrics that no group has."""
        shown = groups[:TABLE_ROWS]
        metrics = [name for name in metrics if any(self.has(name, group) for group in shown)]
        rows: list[list[Cell | str]] = [
            [NAMED_GROUPS.get(group, group[1]), *(self.cell(name, group) for name in metrics)] for group in shown
        ]
        note = top_rows_note(len(shown), len(groups), "estimates.csv")
        return Table(title, [first, *map(self.heading, metrics)], rows, note, folded)

    def largest_first(self, group_by: str, metric: str = "failures") -> list[Group]:
        return sorted(self.results.groups(group_by), key=lambda group: -(self.results.value(metric, group) or 0))

    def monthly(self, metric: str) -> list[tuple[str, Estimate]]:
        months = self.results.groups("month")
        return [(month[1], self.results.figures[metric, month].estimate) for month in months]

    def monthly_plot(self, title: str, metric: str) -> list[Plot]:
        months = self.monthly(metric)
        value, lower, upper = sides([estimate for _, estimate in months])
        if np.isfinite(value).sum() < 2:
            return []
        x, share = np.arange(len(months)), METRICS[metric].unit == "share"
        marks = [Mark("band", x, lower, self.limits_name, 0, upper), Mark("line", x, value, Text("Estimate"))]
        hints = [(k, Text("{name}: {value}", name=name, value=with_limits(e))) for k, (name, e) in enumerate(months)]
        names = [(k, name) for k, (name, _) in enumerate(months)]
        spread = 3 * (1 - np.nanmin(value))
        y_range = (max(np.nanmin([value, lower]), 1 - spread), 1.0) if share else capped_range(value, upper)
        y_range = y_range if y_range[0] < y_range[1] else (0.0, 1.0)
        return [Plot(title, Text("Month"), self.heading(metric), marks, hints, names, y_range=y_range)]


def _together(titles: Sequence[str]) -> str:
    """With semicolons, since a title may hold a comma."""
    return Text("{first}; {rest}", first=titles[0], rest=_together(titles[1:])) if titles[1:] else titles[0]


def sides(estimates: Sequence[Estimate]) -> Any:
    """Values, lower limits and upper limits as arrays, with NaN for what is unavailable."""
    return np.array([(e.value, e.lower, e.upper) for e in estimates], float).reshape(-1, 3).T


def capped_range(value: Any, upper: Any) -> tuple[float, float]:
    """Where few vehicles are left the limits soar, and would flatten the rest of the curve."""
    highest, limit = (np.max(side[np.isfinite(side)], initial=0) for side in (value, upper))
    return 0.0, float(max(highest, min(limit, 1.4 * highest)) or limit or 1)


def without_empty_columns(table: Table) -> Table:
    kept = [k for k in range(len(table.columns)) if any(row[k] for row in table.rows)]
    rows = [[row[k] for k in kept] for row in table.rows]
    return replace(table, columns=[table.columns[k] for k in kept], rows=rows)
