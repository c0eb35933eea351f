"""Repairs and labor: histograms under their fits, Q-Q plots, and the fits' figures."""

from estimators.digits import plain
from estimators.distributions import MeasureFits, RepairFits
from estimators.doubts import Group
from estimators.families import FAMILIES
from estimators.text import Text, rounded, sentences
from reports.blocks import Block, Cell, Fold, Paragraph, Section, Switch, Table
from reports.charts.plot import Mark, Plot
from reports.sections.context import Context, folded, without_empty_columns
from reports.wording import group_name

MEASURES = {
    "labor": (Text("labor"), Text("Labor of a repair, h")),
    "duration": (Text("duration"), Text("Duration of a repair, h")),
}
TIMES = ("labor_hours", "outage_hours")
TOTALS = (*TIMES, "cost", "labor.age_slope", "duration.age_slope")


def section(context: Context) -> Section:
    """What a repair takes on average, then a panel for each class of repair."""
    title = Text("Repairs and labor")
    kept = {group: context.results.detail(RepairFits, group) for group in context.groups("repair_class")}
    panels = [
        (group_name(group), _panel(context, group, fits)) for group, fits in kept.items() if fits and fits.measures
    ]
    if not panels and not any(map(context.has, TIMES)):
        need = Text("A failures log with labor_hours, or with restored_at or repair_hours, would fill this section.")
        return Section("repairs", title, lacks=need)
    few = "" if panels else Text("A distribution needs the labor or the duration of three repairs of one class.")
    totals = context.figures(Text("Totals, and growth with age"), TOTALS)
    blocks: list[Block] = [
        Paragraph(sentences(_on_average(context), _growth(context), few), "lead"),
        Switch(Text("Class of repair"), panels, "repairs"),
        folded(totals) if panels else totals,
    ]
    return Section("repairs", title, blocks)


def _on_average(context: Context) -> str:
    if context.is_sound("mttr"):
        return Text("A repair takes {hours} h on average.", hours=context.written("mttr"))
    if context.has("mttr"):
        return Text("How long a repair takes cannot be told, since that figure is doubted.")
    if context.has("labor_hours"):
        return Text("Technical failures took {hours} h of labor in all.", hours=context.written("labor_hours"))
    return context.reason("mttr")


def _panel(context: Context, group: Group, fits: RepairFits) -> list[Block]:
    """A histogram of each measure with what it shows, and the fits folded."""
    histograms, evidence = list[Block](), list[Block]()
    for measure, fitted in fits.measures.items():
        name, axis = MEASURES[measure]
        histogram = _histogram(fitted, context.marked(axis, f"{measure}.{fitted.chosen}.aic", group))
        histogram.note = _what_it_takes(context, measure, group, fitted)
        histograms.append(histogram)
        fold_title = Text("The distributions fitted to a repair's {measure}", measure=name)
        evidence.append(Fold(fold_title, [_quantiles(fitted), _fits(context, measure, group, fitted)]))
    return histograms + evidence


def _what_it_takes(context: Context, measure: str, group: Group, fitted: MeasureFits) -> str:
    if not context.is_sound(f"{measure}.{fitted.chosen}.aic", group):
        return Text("These values are doubted, so take the charts with care.")
    hours = {"median": rounded(fitted.picture.median, 3), "most": rounded(fitted.picture.nine_in_ten, 3)}
    if measure == "labor":
        return Text("Half of them took at most {median} h of labor, and nine in ten at most {most} h.", **hours)
    return Text("Half of them were finished within {median} h, and nine in ten within {most} h.", **hours)


def _growth(context: Context) -> str:
    said = []
    for measure, (name, _) in MEASURES.items():
        slope = context.results.estimate(f"{measure}.age_slope")
        if slope is None or not slope.is_sound or slope.lower is None:
            continue
        if not slope.excludes(0):
            said.append(Text("A repair's {measure} shows no change with age.", measure=name))
        elif slope.lower > 0:
            said.append(Text("A repair's {measure} grows with age.", measure=name))
        else:
            said.append(Text("A repair's {measure} falls with age.", measure=name))
    return sentences(*said)


def _histogram(fitted: MeasureFits, title: str) -> Plot:
    edges, counts = fitted.picture.edges, fitted.picture.counts
    marks = [Mark("bars", edges[:-1], counts, Text("Recorded"), 4, edges[1:])]
    marks += [
        Mark("line", fitted.picture.hours, density, FAMILIES[family].title, color)
        for color, (family, density) in enumerate(fitted.picture.densities.items())
    ]
    hints = [
        ((low + high) / 2, Text("{lower} to {upper}: {count}", lower=float(low), upper=float(high), count=int(count)))
        for low, high, count in zip(edges[:-1], edges[1:], counts, strict=True)
    ]
    return Plot(title, Text("Hours"), Text("Repairs"), marks, hints, y_range=(0, 1.2 * max(counts.max(), 1)))


def _quantiles(fitted: MeasureFits) -> Plot:
    observed = fitted.picture.observed
    marks = [Mark("line", [0, observed[-1]], [0, observed[-1]], Text("A perfect fit"), 3)]
    marks += [
        Mark("crosses" if color else "dots", observed, quantiles, FAMILIES[family].title, color)
        for color, (family, quantiles) in enumerate(fitted.picture.quantiles.items())
    ]
    pairs = dict(zip(observed[::3].tolist(), next(iter(fitted.picture.quantiles.values()))[::3].tolist(), strict=True))
    hints = [(x, Text("Recorded {x}; fitted {y}", x=plain(x), y=plain(y))) for x, y in pairs.items()]
    return Plot(Text("Fitted against recorded hours (Q-Q plot)"), Text("Recorded, h"), Text("Fitted, h"), marks, hints)


def _fits(context: Context, measure: str, group: Group, fitted: MeasureFits) -> Table:
    rows: list[list[Cell | str]] = []
    for family, fit in sorted(fitted.fits.items(), key=lambda item: (item[1].aic.value is None, item[1].aic.value)):
        row: list[Cell | str] = [FAMILIES[family].title]
        for name in fit.parameters:
            metric = f"{measure}.{family}.{name}"
            row += [context.results.figures[metric, group].declared.title, context.cell(metric, group)]
        row += [""] * (5 - len(row))
        rows.append([*row, *(context.cell(f"{measure}.{family}.{name}", group) for name in ("aic", "p"))])
    parameter = [Text("Parameter"), Text("Value")]
    columns = [Text("Distribution"), *parameter, *parameter, Text("AIC"), Text("Goodness of fit: p")]
    in_use = Text("The distribution in use: {family}.", family=FAMILIES[fitted.chosen].title)
    rough = Text("No distribution fits well, so take it as a rough guide.")
    note = sentences(in_use, fitted.note, rough if fitted.fits[fitted.chosen].rejected else "")
    return without_empty_columns(Table(Text("All six fits, the best first"), columns, rows, note))
