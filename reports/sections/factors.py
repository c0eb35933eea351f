"""What moves the failure flow: age, each attribute, the season and each change, with the others held fixed."""

from dataclasses import dataclass

import numpy as np

from estimators.digits import percent, with_limits
from estimators.doubts import Group
from estimators.estimate import Estimate
from estimators.flow_details import CalendarDetail, WorseGroups
from estimators.results import FLEET
from estimators.text import Text, listed
from reports.blocks import Block, Cell, Paragraph, Section, Table
from reports.charts.plot import Mark, Plot
from reports.charts.rows import RowChart
from reports.sections.context import TABLE_ROWS, Context, estimate_cell, sides, top_rows_note
from reports.wording import MONTHS, group_in_a_sentence

CHART_ROWS, NAMED = 16, 4
NO_CALENDAR = CalendarDetail(False, "", 0.0)


@dataclass(frozen=True)
class _Factor:
    """One row of the table. It is `shown` if it is undoubted, and chance does not explain it."""

    name: str
    against: str
    ratio: Estimate
    cell: Cell
    shown: bool

    @property
    def strength(self) -> float:
        """How far its limits stay from 1, on the log scale."""
        return float(np.log(max(self.ratio.lower or 0, 1 / (self.ratio.upper or np.inf), 1e-9)))


def section(context: Context) -> Section:
    """The strongest factors in a sentence and a chart, then the season, then the whole table."""
    title = Text("What moves the failure flow")
    factors = [*_age(context), *_changes(context), *_season(context), *_groups(context)]
    if not factors:
        need = Text("More failures, with the usage behind them, would fill this section.")
        return Section("factors", title, lacks=need)
    strongest = sorted(factors, key=lambda factor: (not factor.shown, -factor.strength))
    named = [
        Text("{name} ({value} times)", name=factor.name, value=factor.cell.text) for factor in strongest if factor.shown
    ]
    said = Text("No factor is shown to move the failure flow.")
    if any(factor.ratio.doubt for factor in factors):
        said = Text("What moves the failure flow cannot be told, since its figures are doubted.")
    if named:
        said = Text("Shown to move the failure flow, the strongest first: {names}.", names=listed(named, NAMED))
    rows = [(factor.name, factor.ratio) for factor in strongest[:CHART_ROWS]]
    note: str = Text("A dot is orange where its limits rule out 1. Among many groups, some do so by chance.")
    note = note if any(ratio.is_sound and ratio.excludes(1) for _, ratio in rows) else ""
    table = Table(
        Text("All factors"),
        [Text("Factor"), Text("Times the flow"), Text("Set against")],
        [[factor.name, factor.cell, factor.against] for factor in factors[:TABLE_ROWS]],
        top_rows_note(TABLE_ROWS, len(factors), "estimates.csv"),
        folded=True,
    )
    blocks = [
        Paragraph(said, "lead"),
        RowChart(Text("Factors"), Text("Times the flow"), rows, True, note=note),
        *_season_plot(context),
        *_remarks(context),
        table,
        _season_table(context),
        *_changes_in_time_up(context),
    ]
    return Section("factors", title, blocks)


def _factor(context: Context, name: str, against: str, metric: str, group: Group, real: bool = True) -> list[_Factor]:
    ratio = context.results.estimate(metric, group)
    if ratio is None or ratio.value is None:
        return []
    return [_Factor(name, against, ratio, context.cell(metric, group), real and ratio.is_sound and ratio.excludes(1))]


def _age(context: Context) -> list[_Factor]:
    """β as the flow at twice the age, so that it reads like the other rows."""
    beta = context.results.estimate("ageing.beta")
    if beta is None or beta.value is None:
        return []
    value, lower, upper = (None if x is None else 2 ** (x - 1) for x in (beta.value, beta.lower, beta.upper))
    ratio = Estimate(value, lower, upper, doubt=beta.doubt)
    cell = estimate_cell(ratio, opens=context.cell("ageing.beta").opens)
    against = Text("the same vehicle, at half the age")
    return [_Factor(Text("Twice the age"), against, ratio, cell, ratio.is_sound and ratio.excludes(1))]


def _changed_groups(context: Context) -> list[Group]:
    return [group for metric, group in context.results.figures if metric == "change.rate_ratio"]


def _changes(context: Context) -> list[_Factor]:
    without, calendar = Text("the same vehicle, without it"), context.results.detail(CalendarDetail) or NO_CALENDAR
    found = _factor(context, Text("The diagnostic system"), without, "diagnostics.rate_ratio", FLEET)
    for group in _changed_groups(context):
        name = Text("Change to {name}", name=group_in_a_sentence(group))
        # A move between the report's own groups is told once, as the group's ratio.
        against, is_new = context.reason("change.rate_ratio", group), group[0] not in context.results.group_by
        found += _factor(context, name, against, "change.rate_ratio", group, is_new)
    name = Text("All vehicles, from {month}", month=calendar.step_month)
    return found + _factor(context, name, Text("the same vehicles, before"), "step.rate_ratio", FLEET)


def _months(context: Context) -> list[Group]:
    figures = context.results.figures
    return [group for metric, group in figures if metric == "season.factor" and context.has(metric, group)]


def _season(context: Context) -> list[_Factor]:
    """The hardest and the mildest month, where a season is shown."""
    if not (context.results.detail(CalendarDetail) or NO_CALENDAR).is_seasonal:
        return []
    months = sorted(_months(context), key=lambda group: -(context.results.value("season.factor", group) or 0))
    return [
        factor
        for group in months[:1] + months[-1:]
        for factor in _factor(
            context, Text("Season: {month}", month=_month_name(group)), Text("the year's mean"), "season.factor", group
        )
    ]


def _month_name(group: Group) -> str:
    return MONTHS[int(group[1]) - 1]


def _groups(context: Context) -> list[_Factor]:
    """A group counts as shown only where its attribute has one that the groups' section names as worse."""
    results, rest = context.results, Text("the rest of the fleet")
    worse = (results.detail(WorseGroups) or WorseGroups(())).groups
    return [
        factor
        for name in results.group_by
        for group in context.largest_first(name)
        for factor in _factor(context, group_in_a_sentence(group), rest, "rate_ratio", group, real=group in worse)
    ]


def _remarks(context: Context) -> list[Paragraph]:
    calendar, said = context.results.detail(CalendarDetail) or NO_CALENDAR, []
    if calendar.step_month and context.is_sound("step.rate_ratio"):
        said.append(
            Text(
                "The whole fleet's flow changed suddenly in {month}. The logs do not say why: look for a new "
                "contractor, route or way of recording.",
                month=calendar.step_month,
            )
        )
    if calendar.swing and context.is_sound("omega"):
        said.append(
            Text(
                "Vehicles share good and bad months, in which the flow swings by about {share}. The limits of "
                "comparisons, trends and changes allow for that.",
                share=percent(round(calendar.swing, 2)),
            )
        )
    return [Paragraph(sentence) for sentence in said]


def _season_plot(context: Context) -> list[Block]:
    if not (months := _months(context)):
        return []
    if not (context.results.detail(CalendarDetail) or NO_CALENDAR).is_seasonal:
        return [Paragraph(Text("No season is shown.") if context.is_sound("season.factor", months[0]) else "")]
    found = [context.results.figures["season.factor", group].estimate for group in months]
    x, (value, lower, upper) = np.array([int(group[1]) for group in months]), sides(found)
    marks = [Mark("band", x, lower, context.limits_name, 0, upper), Mark("line", x, value, Text("Estimate"))]
    names = [(float(at), _month_name(group)) for at, group in zip(x, months, strict=True)]
    hints = [
        (at, Text("{name}: {value}", name=name, value=with_limits(estimate)))
        for (at, name), estimate in zip(names, found, strict=True)
    ]
    title = context.marked(Text("The season"), "season.factor", months[0])
    return [Plot(title, Text("Month"), Text("Times the year's mean"), marks, hints, names)]


def _season_table(context: Context) -> Table:
    rows: list[list[Cell | str]] = [
        [_month_name(month), context.cell("season.factor", month)] for month in _months(context)
    ]
    return Table(Text("Season factors"), [Text("Month"), Text("Times the year's mean")], rows, folded=True)


def _changes_in_time_up(context: Context) -> list[Table]:
    metrics = ("change.rate_ratio", "change.k_ti_change", "change.k_pr_change")
    groups = [group for group in _changed_groups(context) if context.has(metrics[1], group)]
    return (
        [context.by_group(Text("Changes made to vehicles"), Text("Changed to"), groups, metrics, True)]
        if groups
        else []
    )
