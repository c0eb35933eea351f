"""Which parts wear out, when to change them, and how many to stock?"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from estimators.decisions.advice import groups_with
from estimators.decisions.parts import PartLife
from estimators.digits import percent, plain
from estimators.doubts import Group
from estimators.estimate import Floats
from estimators.text import Text, listed, rounded, sentences
from reports.blocks import Block, Fold, Paragraph, Section, Switch
from reports.charts.plot import Mark, Plot
from reports.charts.rows import RowChart
from reports.sections.context import Context
from reports.wording import WITHHELD

SUMMARY = ("life.failures", "life.weibull.shape", "life.b10", "life.replace_at", "life.saving", "spares.stock")
ADVICE = ("life.replace_at", "life.saving", "life.saving_replayed", "spares.demand", "spares.stock")
FITS = (
    *("life.failures", "life.suspensions", "life.weibull.shape", "life.weibull.scale", "life.b10", "life.mean"),
    *("life.lognormal.mu", "life.lognormal.sigma", "life.failure_cost"),
)
PANELS, CURVE_POINTS = 24, 40
PAPER_SHARES = (0.00001, 0.0001, 0.001, 0.01, 0.03, 0.1, 0.25, 0.5, 0.9, 0.999)


def section(context: Context) -> Section:
    """The parts worth changing early in one sentence, their lives in a chart, and a panel for each."""
    title, results = Text("Parts"), context.results
    groups = groups_with(results, "life.weibull.shape")
    if not groups:
        return Section("parts", title, lacks=Text("A component column in the failure log would fill this section."))
    fitted = [group for group in groups if results.detail(PartLife, group)]
    if not fitted:
        return Section("parts", title, lacks=context.reason("life.weibull.shape", groups[0]))
    fitted.sort(key=lambda group: -(results.sound_value("life.saving", group) or 0))
    panels = [(group[1], part_blocks(context, group)) for group in fitted[:PANELS]]
    lives = [
        (group[1], results.figures["life.b10", group].estimate)
        for group in fitted[:PANELS]
        if context.has("life.b10", group)
    ]
    chart = RowChart(Text("The age by which one in ten has failed (B10)"), context.age_title, lives)
    blocks: list[Block] = [
        Paragraph(_answer(context, fitted), "lead"),
        *([chart] if lives else []),
        Switch(Text("Part"), panels, "parts"),
        context.by_group(Text("Part by part"), Text("Part"), groups, SUMMARY, folded=True),
    ]
    return Section("parts", title, blocks)


def _wears(context: Context, group: Group) -> bool:
    shape = context.results.figures["life.weibull.shape", group].estimate
    return shape.is_sound and (shape.lower or 0) > 1


def _answer(context: Context, groups: list[Group]) -> str:
    if advised := [group[1] for group in groups if context.is_sound("life.replace_at", group)]:
        return Text("It pays to replace these parts before they fail: {names}.", names=listed(advised))
    if wearing := [group[1] for group in groups if _wears(context, group)]:
        return Text("These parts wear out, but no age to replace them is advised: {names}.", names=listed(wearing))
    if all(context.is_sound("life.weibull.shape", group) for group in groups):
        return Text("No part is shown to wear out, so none is worth replacing before it fails.")
    return WITHHELD


def part_blocks(context: Context, group: Group) -> list[Block]:
    """What to do about one part that has a fit, then its figures, and its fits folded."""
    if context.is_sound("life.replace_at", group):
        said: str = Text(
            "Replace “{part}” at {age} {unit}: that saves {share} of what running to failure costs.",
            part=group[1],
            age=context.written("life.replace_at", group),
            unit=context.usage_unit,
            share=percent(context.results.value("life.saving", group) or 0),
        )
        if (replayed := context.results.sound_value("life.saving_replayed", group)) is not None:
            tried = Text("Replayed on the last third of the period, the saving was {share}.", share=percent(replayed))
            said = sentences(said, tried)
    elif context.has("life.replace_at", group) or not context.is_sound("life.weibull.shape", group):
        said = WITHHELD
    else:
        said = context.reason("life.replace_at", group)
    known = [name for name in ADVICE if context.has("life.replace_at", group) or name.startswith("spares.")]
    fits: list[Block] = [_probability_plot(context, group), context.figures(Text("Figures"), FITS, group)]
    tone = "advice" if context.is_sound("life.replace_at", group) else ""
    return [Paragraph(said, tone), context.figures(Text("Advice"), known, group), Fold(Text("Fitted lives"), fits)]


def _height(share: ArrayLike) -> Floats:
    """The scale of Weibull paper, on which a Weibull is a straight line over the logarithm of age."""
    with np.errstate(divide="ignore"):
        return np.log(-np.log1p(-np.asarray(share, float)))


def _probability_plot(context: Context, group: Group) -> Plot:
    life, value = context.results.detail(PartLife, group), context.results.value
    assert life is not None
    age = np.geomspace(life.age[0] / 1.3, life.age[-1] * 1.3, CURVE_POINTS)
    points = _height(life.failed)
    with np.errstate(divide="ignore"):
        edge, line = (np.log(weibull.hazard_to(age[:, None])) for weibull in (life.fit.edge, life.fit.best))
    low, high = points.min() - 0.5, max(points.max() + 0.3, float(_height(0.1)))

    def drawn(heights: Floats) -> Floats:
        return np.where(heights >= low, heights, np.nan)

    x = np.log(age)
    marks = [
        Mark("band", x, edge.min(axis=1), context.limits_name, 0, edge.max(axis=1)),
        Mark("line", x, drawn(line[:, 0]), Text("Weibull")),
    ]
    if (mu := value("life.lognormal.mu", group)) is not None and (sigma := value("life.lognormal.sigma", group)):
        marks.append(Mark("line", x, drawn(_height(special.ndtr((x - mu) / sigma))), Text("Lognormal"), 2))
    marks.append(Mark("dots", np.log(life.age), points, Text("Kaplan–Meier"), 1))
    hints = [
        (float(np.log(at)), Text("{name}: {value}", name=rounded(at), value=percent(share)))
        for at, share in zip(life.age, life.failed, strict=True)
    ]
    return Plot(
        context.marked(Text("Share failed by age, on Weibull paper"), "life.weibull.shape", group),
        context.age_title,
        Text("Share failed"),
        marks,
        hints,
        x_names=_round_ages(age[0], age[-1]),
        y_names=_paper_ticks(low, high),
        y_range=(low, high),
        note=Text("A straight line of points is a Weibull. The steeper it is, the more the part wears out."),
    )


def _paper_ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Round shares, far enough apart for their labels."""
    ticks: list[tuple[float, str]] = []
    for share, height in zip(PAPER_SHARES, _height(PAPER_SHARES).tolist(), strict=True):
        if low <= height <= high and (not ticks or height - ticks[-1][0] > (high - low) / 12):
            ticks.append((height, Text("{number}%", number=rounded(100 * share))))
    return ticks


def _round_ages(low: float, high: float) -> list[tuple[float, str]]:
    """The sparsest round numbers that put three ticks on a logarithmic axis."""
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for steps in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 4, 5, 6, 8)):
        ages = [age for age in np.outer(powers, steps).ravel().tolist() if low <= age <= high]
        if len(ages) >= 3:
            break
    return [(float(np.log(age)), plain(age)) for age in ages]
