"""The failure flow: ω(l) and Ω(l) for each group, the trend, and the growth fits."""

from dataclasses import replace

import numpy as np

from estimators.digits import percent, plain, with_limits
from estimators.doubts import Group
from estimators.estimate import Estimate, Ints
from estimators.flow_details import CostsKnown, GrowthCurves, ObservedAges, Verdict
from estimators.growth import FORM_NAMES
from estimators.mcf import Curve
from estimators.results import FLEET
from estimators.text import Text, sentences
from estimators.trend import IMPROVING, STEADY, UNCERTAIN, WEARING_OUT
from reports.blocks import Block, Fold, Paragraph, Section, Switch
from reports.charts.plot import Mark, Plot
from reports.sections.context import Context, capped_range, folded
from reports.wording import group_name

MOST_PANELS = 60
STEPS_DRAWN, BINS_DRAWN, HINTS = 120, 200, 30
CORE = ("vehicles", "usage", "failures", "failures_unplaced", "omega", "mtbf", "dispersion")
AGEING = ("ageing.beta", "ageing.lambda")
TREND = (
    *("trend.robust_p", "trend.laplace", "trend.laplace_p", "trend.mil189", "trend.mil189_p"),
    *("power_law.beta", "power_law.lambda", "log_linear.intercept", "log_linear.slope"),
)
FIT_FIGURES = {"constant": "omega", "power_law": "power_law.beta", "log_linear": "log_linear.slope"}
FIT_COLORS = {"constant": 3, "power_law": 1, "log_linear": 2}


def section(context: Context) -> Section:
    """Whether vehicles wear out, then each group's curves, then the figures."""
    title, results = Text("Failure flow"), context.results
    if not context.has("omega"):
        need = Text("A failures log with an odometer log, or an events log, would fill this section.")
        return Section("flow", title, lacks=sentences(context.reason("omega"), need))
    groups = [FLEET, *(group for name in (*results.group_by, "subsystem") for group in context.largest_first(name))]
    groups = [group for group in groups if ("omega", group) in results.curves and context.has("omega", group)]
    shown = set(groups[:MOST_PANELS])
    in_order = [group for name in (FLEET[0], *results.group_by, "subsystem") for group in context.groups(name)]
    panels = [(group_name(group), _panel(context, group)) for group in in_order if group in shown]
    said = sentences(_how_often(context, FLEET), trend_sentence(context, FLEET))
    blocks: list[Block] = [Paragraph(said, "lead"), Switch(Text("Group"), panels, "flow")]
    if len(groups) > MOST_PANELS:
        blocks.append(Paragraph(Text("The curves of the other groups are in curves.csv."), "quiet"))
    blocks += [
        folded(context.figures(Text("The fleet's failure flow"), CORE)),
        folded(context.figures(Text("Ageing within vehicles"), AGEING)),
        folded(context.figures(Text("Trend tests and growth fits"), TREND)),
    ]
    return Section("flow", title, blocks)


def _how_often(context: Context, group: Group) -> str:
    if not context.is_sound("omega", group):
        return ""
    flow, unit = context.written("omega", group), context.unit("omega")
    return Text("There are {flow} failures {unit}.", flow=flow, unit=unit)


def trend_sentence(context: Context, group: Group) -> str:
    """The group's trend with age, as far as its figure is known and undoubted."""
    verdict = context.results.detail(Verdict, group)
    word, beta = verdict.word if verdict else "", context.results.value("ageing.beta", group)
    if word == UNCERTAIN:
        return Text("Whether vehicles fail more as they age cannot be told, since that figure is doubted.")
    if word == WEARING_OUT and beta:
        more = percent(round(2 ** (beta - 1) - 1, 2))
        return Text("Vehicles wear out: at twice the age, the same vehicle fails {share} more often.", share=more)
    if word == IMPROVING:
        return Text("Vehicles fail less often as they age.")
    if word == STEADY:
        return Text("No change with age is shown within the vehicles' own records.")
    return Text("There is too little data to tell whether vehicles fail more as they age.")


def _panel(context: Context, group: Group) -> list[Block]:
    """A group's curves. The fitted laws are drawn over them only in the fold."""
    curves, results = context.results.curves, context.results
    said = [_how_often(context, group)] if group != FLEET else []
    if group != FLEET and results.detail(Verdict, group):
        said.append(trend_sentence(context, group))
    plots, fitted = list[Plot](), list[Block]()
    if len(curves["omega", group].x):
        plots.append(_binned(context, group, curves["omega", group]))
        fitted += _with_fits(plots[-1], _fits(context, group, "omega")) if group == FLEET else []
    if len(curves["mcf", group].x):
        title = context.marked(Text("Failures per vehicle so far (leading function, Ω)"), "omega", group)
        plots.append(_cumulative(context, group, curves["mcf", group], title, Text("Failures per vehicle")))
        fitted += _with_fits(plots[-1], _fits(context, group, "mcf"))
    if (cost := curves.get(("cost_mcf", group))) and len(cost.x):
        plots.append(_cost(context, group, cost))
    if group == FLEET:
        plots += context.monthly_plot(Text("Failure flow by month"), "omega")
    pooled = results.estimate("power_law.beta", group)
    if plots and pooled and "pooled_fit_disagrees" in pooled.doubt:
        mixed = Text("The curves mix old vehicles with young ones, which here differ in more than age.")
        plots[0].note = sentences(mixed, plots[0].note)
    return [Paragraph(sentences(*said)), *plots, Fold(Text("The curves with their fits"), fitted)]


def _with_fits(plot: Plot, fits: list[Mark]) -> list[Block]:
    return [replace(plot, marks=plot.marks + fits, hints=(), at_risk=None, note="")] if fits else []


def _cost(context: Context, group: Group, curve: Curve) -> Plot:
    basis = (("cost", group), ("omega", group))
    title = context.marked(
        Text("Cost per vehicle so far"), *next((key for key in basis if context.is_doubted(*key)), basis[0])
    )
    plot = _cumulative(context, group, curve, title, context.with_unit(Text("Cost per vehicle"), "cost"))
    if (known := context.results.detail(CostsKnown, group)) and known.share < 1:
        plot.note = Text("Only {share} of the failures have a cost, so this is too low.", share=percent(known.share))
    return plot


def _fits(context: Context, group: Group, curve: str) -> list[Mark]:
    fitted = context.results.detail(GrowthCurves, group)
    fits = fitted.curves if fitted else ()
    return [
        Mark(
            "line",
            fit.age,
            getattr(fit, curve),
            context.marked(_fit_name(fit.form, fitted), FIT_FIGURES[fit.form], group),
            FIT_COLORS[fit.form],
        )
        for fit in fits
    ]


def _fit_name(form: str, fitted: GrowthCurves | None) -> str:
    return Text("{form} (fits best)", form=FORM_NAMES[form]) if fitted and form == fitted.best else FORM_NAMES[form]


def _observed(context: Context, group: Group) -> ObservedAges:
    return context.results.detail(ObservedAges, group) or ObservedAges(0, 0, np.empty(0), np.empty(0, int))


def _thinned(count: int, most: int) -> Ints:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def _hint(curve: Curve, k: int, age: str) -> str:
    value = with_limits(Estimate(curve.value[k], curve.lower[k], curve.upper[k]))
    return Text("{age}: {value}; vehicles: {count}", age=age, value=value, count=int(curve.n[k]))


def _binned(context: Context, group: Group, curve: Curve) -> Plot:
    rows, ends = _thinned(len(curve.x), BINS_DRAWN), curve.x if curve.x_end is None else curve.x_end
    x = np.column_stack([curve.x[rows], ends[rows], ends[rows]])
    # The third point of a bin breaks the line where no usage was observed.
    drawn = np.column_stack([np.ones((len(rows), 2), bool), np.append(x[1:, 0] > x[:-1, 1] * (1 + 1e-9), False)])
    value, lower, upper = (
        (side[rows, None] * [1, 1, np.nan])[drawn] for side in (curve.value, curve.lower, curve.upper)
    )
    marks = [
        Mark("band", x[drawn], lower, context.limits_name, 0, upper),
        Mark("line", x[drawn], value, Text("Estimate")),
    ]
    hints = [
        (
            (curve.x[k] + ends[k]) / 2,
            _hint(curve, k, Text("{lower} to {upper}", lower=plain(curve.x[k]), upper=plain(ends[k]))),
        )
        for k in _thinned(len(curve.x), 2 * HINTS)
    ]
    return Plot(
        context.marked(Text("How often vehicles fail at each age (failure flow, ω)"), "omega", group),
        context.age_title,
        Text("Failures {unit}", unit=context.unit("omega")),
        marks,
        hints,
        at_risk=_observed(context, group).at_risk,
        y_range=capped_range(curve.value, curve.upper),
        note=Text("Only some bins are drawn. All of them are in curves.csv.") if len(rows) < len(curve.x) else "",
    )


def _cumulative(context: Context, group: Group, curve: Curve, title: str, y_title: str) -> Plot:
    def spread(most: int) -> Ints:
        even = np.searchsorted(curve.x, np.linspace(curve.x[0], curve.x[-1], most // 2 + 1))
        return np.union1d(even.clip(max=len(curve.x) - 1), _thinned(len(curve.x), most // 2))

    if len(curve.x) <= STEPS_DRAWN:
        x = np.repeat(curve.x, 2)
        value, lower, upper = (
            np.append(0, np.repeat(side, 2)[:-1]) for side in (curve.value, curve.lower, curve.upper)
        )
    else:
        rows = spread(STEPS_DRAWN)
        x, value, lower, upper = (side[rows] for side in (curve.x, curve.value, curve.lower, curve.upper))
    observed = _observed(context, group)
    x = np.r_[observed.youngest, x, observed.oldest]
    value, lower, upper = (np.r_[0, side, side[-1]] for side in (value, lower, upper))
    marks = [Mark("band", x, lower, context.limits_name, 0, upper), Mark("line", x, value, Text("Estimate"))]
    hints = [(curve.x[k], _hint(curve, k, plain(curve.x[k]))) for k in spread(HINTS)]
    at_risk, y_range = _observed(context, group).at_risk, capped_range(curve.value, curve.upper)
    return Plot(title, context.age_title, y_title, marks, hints, at_risk=at_risk, y_range=y_range)
