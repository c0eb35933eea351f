"""What every section draws on: the results, and figures as cells and tables."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from estimators.digits import DOUBT_MARK, NO_VALUE, percent, plain, write
from estimators.doubts import Group
from estimators.estimate import Estimate, Floats
from estimators.metrics import METRICS
from estimators.results import FLEET, HEADLINES, Results, RunFacts
from estimators.text import Text, sentences, split
from reports.blocks import Cell, Table
from reports.charts.plot import Mark, Plot
from reports.explanations import Explainer
from reports.readable import in_brackets, readable
from reports.wording import NAMED_GROUPS, shown_unit, title_of

TABLE_ROWS = 60
# Past this many, a figure of a group is plain text, so that the page stays small enough to mail.
MOST_EXPLAINED = 1400


def number_cell(value: float | None) -> Cell:
    """A number that has no limits."""
    return Cell(plain(value), order=value)


def estimate_cell(estimate: Estimate, unit: str = "", opens: str = "") -> Cell:
    """An estimate that is no declared figure, such as a model's input."""
    return Cell(*write(estimate, unit), estimate.value, opens)


def top_rows_note(shown: int, rows: int, file: str) -> str:
    """Where the rest of a table is, if it was cut."""
    if shown >= rows:
        return ""
    return Text("These are {shown} of {rows} rows. All of them are in {file}.", shown=shown, rows=rows, file=file)


class Context:
    """A run's results as a report shows them. `doubts_met` gathers the codes of the doubts on what was shown."""

    def __init__(self, results: Results, facts: RunFacts) -> None:
        self.results, self.facts, self.explain = results, facts, Explainer(results, facts)
        self.usage_unit = self.unit("usage")
        self.age_title = Text("Age, {unit}", unit=self.usage_unit)
        self.limits_name = Text("{share} limits", share=percent(results.confidence))
        self.doubts_met: set[str] = set()
        self._groups: dict[str, list[Group]] = {}

    def unit(self, metric: str) -> str:
        """A metric's unit in words. A plain number has none."""
        return shown_unit(metric, self.results)

    def with_unit(self, name: str, metric: str) -> str:
        """A name, followed by the metric's unit if it has one."""
        return Text("{first}, {rest}", first=name, rest=unit) if (unit := self.unit(metric)) else name

    def heading(self, metric: str) -> str:
        """A metric's title with its unit. A headline figure has its symbol too, for those who know it."""
        name = METRICS[metric].title
        if metric in HEADLINES:
            name = Text("{value} ({limits})", value=name, limits=METRICS[metric].symbol)
        return self.with_unit(name, metric)

    def has(self, metric: str, group: Group = FLEET) -> bool:
        """Whether the figure has a value."""
        return self.results.value(metric, group) is not None

    def is_sound(self, metric: str, group: Group = FLEET) -> bool:
        """Whether a sentence may rest on this figure: it has a value, and no doubt."""
        return not self.is_doubted(metric, group) and self.has(metric, group)

    def is_doubted(self, metric: str, group: Group = FLEET) -> bool:
        """Whether the figure carries a doubt. The view that asks will say which."""
        estimate = self.results.estimate(metric, group)
        codes = estimate.doubt.split() if estimate else []
        self.doubts_met.update(codes)
        return bool(codes)

    def marked(self, text: str, metric: str, group: Group = FLEET) -> str:
        """Text that shows this figure in another form, or a chart's title, with the figure's mark of doubt."""
        return Text("{first} {rest}", first=text, rest=DOUBT_MARK) if self.is_doubted(metric, group) else text

    def reason(self, metric: str, group: Group = FLEET) -> str:
        """The figure's note, which says why if it has no value."""
        estimate = self.results.estimate(metric, group)
        return estimate.note if estimate else ""

    def written(self, metric: str, group: Group = FLEET) -> str:
        """The figure for a sentence, with its limits in brackets."""
        figure = self.results.figures[metric, group]
        self.doubts_met.update(figure.estimate.doubt.split())
        return in_brackets(readable(figure.estimate, figure.declared))

    def cell(self, metric: str, group: Group = FLEET) -> Cell:
        """The figure for a table, where it opens to its explanation."""
        figure = self.results.figures.get((metric, group))
        if figure is None:
            return Cell(NO_VALUE)
        self.doubts_met.update(figure.estimate.doubt.split())
        room = len(self.explain.made) < MOST_EXPLAINED or group == FLEET
        opens = self.explain(figure).id if room else ""
        return Cell(*readable(figure.estimate, figure.declared), figure.estimate.value, opens)

    def figures(self, title: str, metrics: Iterable[str], group: Group = FLEET, said: Sequence[str] = ()) -> Table:
        """One available figure a row. Each note or reason stands once below, unless it is among those `said`."""
        found = [self.results.figures[name, group] for name in metrics if (name, group) in self.results.figures]
        said = [part for sentence in said for part in split(sentence)]
        rows: list[list[Cell | str]] = []
        remarks: dict[tuple[bool, str], list[str]] = {}
        for figure in found:
            estimate = figure.estimate
            if shown := estimate.value is not None or estimate.lower is not None:
                rows.append([self.with_unit(title_of(figure), figure.metric), self.cell(figure.metric, group)])
            if note := sentences(*(part for part in split(estimate.note) if part not in said or not shown)):
                remarks.setdefault((shown, note), []).append(title_of(figure))
        notes = [
            (Text("{name}: {value}", name=together(names), value=note) if len(names) < len(rows) else note)
            if shown
            else Text("Unavailable: {names}. {reason}", names=together(names), reason=note)
            for (shown, note), names in remarks.items()
        ]
        return Table(title, [Text("Figure"), Text("Value")], rows, footnotes=notes)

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
        return Table(title, [first, *map(self.heading, metrics)], rows if metrics else [], note, folded)

    def groups(self, group_by: str) -> list[Group]:
        """As `Results.groups`, which goes through every figure, but found only once."""
        if group_by not in self._groups:
            self._groups[group_by] = self.results.groups(group_by)
        return self._groups[group_by]

    def largest_first(self, group_by: str, metric: str = "failures") -> list[Group]:
        """The groups of one grouping, by falling value of a metric."""
        return sorted(self.groups(group_by), key=lambda group: -(self.results.value(metric, group) or 0))

    def monthly(self, metric: str) -> list[tuple[str, Estimate]]:
        """Each month's name and figure."""
        return [(month[1], self.results.figures[metric, month].estimate) for month in self.groups("month")]

    def monthly_plot(self, title: str, metric: str) -> list[Plot]:
        """A metric by month, with a cross on each doubted month. Fewer than two months give no chart."""
        months, is_share = self.monthly(metric), METRICS[metric].unit == "share"
        value, lower, upper = sides([estimate.scaled(100 if is_share else 1) for _, estimate in months])
        if np.isfinite(value).sum() < 2:
            return []
        x = np.arange(len(months))
        marks = [Mark("band", x, lower, self.limits_name, 0, upper), Mark("line", x, value, Text("Estimate"))]
        marks = marks if np.isfinite(lower).any() else [Mark("line", x, value)]
        doubted = np.array([self.is_doubted(metric, month) for month in self.groups("month")])
        if doubted.any() and not doubted[np.isfinite(value)].all():
            marks.append(Mark("crosses", x[doubted], value[doubted], Text("In doubt"), 1))
        hints = [
            (place, Text("{name}: {value}", name=name, value=in_brackets(readable(estimate, METRICS[metric]))))
            for place, (name, estimate) in enumerate(months)
        ]
        names = [(place, name) for place, (name, _) in enumerate(months)]
        y_title, y_range = self.unit(metric), capped_range(value, upper)
        if is_share:
            # Wide limits in one month must not flatten the rest.
            lowest = max(np.nanmin([value, lower]), 100 - 3 * (100 - np.nanmin(value)))
            y_title, y_range = Text("Percent"), (lowest if lowest < 100 else 0.0, 100.0)
        return [Plot(self.marked(title, metric), Text("Month"), y_title, marks, hints, names, y_range=y_range)]


def together(titles: Sequence[str]) -> str:
    """With semicolons, since a title may hold a comma."""
    return Text("{first}; {rest}", first=titles[0], rest=together(titles[1:])) if titles[1:] else titles[0]


def sides(estimates: Sequence[Estimate]) -> Floats:
    """Values, lower limits and upper limits as arrays, with NaN for what is unavailable."""
    return np.array([(e.value, e.lower, e.upper) for e in estimates], float).reshape(-1, 3).T


def capped_range(value: Floats, upper: Floats) -> tuple[float, float]:
    """Where few vehicles are left the limits soar, and would flatten the rest of the curve."""
    highest, limit = (np.max(side[np.isfinite(side)], initial=0) for side in (value, upper))
    return 0.0, float(max(highest, min(limit, 1.4 * highest)) or limit or 1)


def folded(table: Table) -> Table:
    """The table, closed until the reader opens it."""
    return replace(table, folded=True)


def without_empty_columns(table: Table) -> Table:
    """The table without the columns in which no row has anything."""
    kept = [place for place in range(len(table.columns)) if any(row[place] for row in table.rows)]
    rows = [[row[place] for place in kept] for row in table.rows]
    return replace(table, columns=[table.columns[place] for place in kept], rows=rows)
