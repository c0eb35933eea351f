"""Charts with one named row for each value: bars, and the forest plot."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from estimators.digits import with_limits, write
from estimators.estimate import Estimate
from estimators.text import Text
from reports.charts.scales import WIDTH, Say, Scale, extent, hint, label, svg

ROW, LONGEST_NAME, LETTER = 22, 26, 6.6
WIDEST_RATIO = 50


@dataclass
class RowChart:
    """With `ratios` it is a forest plot on a log scale. `remarks` stand at the right in place of the values."""

    title: str
    x_title: str
    rows: Sequence[tuple[str, Estimate]]
    ratios: bool = False
    remarks: Sequence[str] = ()
    note: str = ""
    legend: tuple[()] = ()
    kind: str = field(default="chart", init=False)

    def svg(self, say: Say) -> str:
        names = [_shortened(say(name)) for name, _ in self.rows]
        remarks = [say(remark) for remark in self.remarks or [write(estimate).value for _, estimate in self.rows]]
        left, right = (round(14 + LETTER * max(map(len, texts))) for texts in (names, remarks))
        x, bottom = self._scale(left, WIDTH - right), 4 + ROW * len(self.rows)
        parts = []
        for value, text in x.ticks(3 if x.high >= 1e4 else 5):
            kind = "axis" if value == self.ratios else "grid"
            parts += [f'<path class="{kind}" d="M{x(value):g} 2V{bottom}"/>', label(x(value), bottom + 15, say(text))]
        for place, (name, estimate) in enumerate(self.rows):
            y = 4 + ROW * place + ROW // 2
            parts += [label(left - 8, y + 4, names[place], "end"), label(WIDTH - 2, y + 4, remarks[place], "end")]
            parts.append(self._drawn(estimate, x, y))
            values = Text("{name}: {value}", name=name, value=with_limits(estimate))
            parts.append(hint(0, y - ROW // 2, WIDTH, ROW, say(values)))
        parts.append(label(WIDTH / 2, bottom + 32, say(self.x_title), kind="title"))
        return svg(bottom + 40, say(self.title), parts)

    def _scale(self, start: float, end: float) -> Scale:
        numbers = [x for _, e in self.rows for x in (e.value, e.lower, e.upper) if x is not None]
        if not self.ratios:
            return Scale(*extent(numbers), start, end)
        low, high = extent(numbers, [0.7, 1.5], zero=False)
        return Scale(max(low, 1 / WIDEST_RATIO) / 1.05, min(high, WIDEST_RATIO) * 1.05, start, end, log=True)

    def _drawn(self, estimate: Estimate, x: Scale, y: float) -> str:
        if estimate.value is None:
            return ""
        if self.ratios:
            mark = f'<path class="mark dots big c{int(estimate.excludes(1))}" d="M{x(estimate.value):g} {y}h0"/>'
        else:
            mark = f'<path class="mark bars c0" d="M{x(0):g} {y - 7}H{x(estimate.value):g}v14H{x(0):g}Z"/>'
        if estimate.lower is None or estimate.upper is None:
            return mark
        whisker = f'<path class="whisker" d="M{x(estimate.lower):g} {y - 3}v6m0-3H{x(estimate.upper):g}m0-3v6"/>'
        return whisker + mark if self.ratios else mark + whisker


def _shortened(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"
