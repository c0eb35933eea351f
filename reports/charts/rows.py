"""Charts with one named row for each value: bars, and the forest plot.

Names and values are HTML beside each row's drawing, so that a long name wraps and is never cut.
"""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from html import escape

from estimators.digits import with_limits, write
from estimators.estimate import Estimate
from estimators.text import Text
from reports.charts.scales import WIDTH, Say, Scale, extent, label, stretched

ROW, AXIS = 24, 20
MIDDLE = ROW // 2
MARGIN = 8
WIDEST_RATIO = 50
PLAIN, STANDS_OUT, DOUBTED = 0, 1, 4


@dataclass
class RowChart:
    """With `ratios` it is a forest plot on a log scale. `remarks` stand at the right in place of the values.

    A ratio stands out where its limits rule out 1, unless `standing_out` names those that do.
    """

    title: str
    x_title: str
    rows: Sequence[tuple[str, Estimate]]
    ratios: bool = False
    remarks: Sequence[str] = ()
    note: str = ""
    standing_out: Container[str] | None = None
    legend: tuple[()] = ()
    kind: str = field(default="chart", init=False)

    def svg(self, say: Say) -> str:
        """The chart's markup, with its words put through `say`."""
        x = self._scale()
        counts = all(e.value is not None and e.value % 1 == 0 and e.lower is None for _, e in self.rows)
        ticks = x.ticks(3 if x.high >= 1e4 else 4, whole=counts)
        origin = 1 if self.ratios else 0
        grid = "".join(f"M{x(value):g} 0v{ROW}" for value, _ in ticks)
        grid = f'<path class="grid" d="{grid}"/><path class="axis" d="M{x(origin):g} 0v{ROW}"/>'
        remarks, parts = self.remarks or [write(estimate).value for _, estimate in self.rows], []
        for (name, estimate), remark in zip(self.rows, remarks, strict=True):
            hint = escape(say(Text("{name}: {value}", name=name, value=with_limits(estimate))))
            drawing = stretched(ROW, [grid, self._drawn(name, estimate, x)])
            cells = f"<span>{escape(say(name))}</span>{drawing}<span>{escape(say(remark))}</span>"
            parts.append(f'<div class="hit" title="{hint}">{cells}</div>')
        numbers = "".join(label(x(value), 14, say(text)) for value, text in ticks)
        parts.append(f'<svg class="ticks" height="{AXIS}">{numbers}</svg><p>{escape(say(self.x_title))}</p>')
        opening = f'<div class="chart rows" role="group" tabindex="0" aria-label="{escape(say(self.title))}">'
        return f"{opening}{''.join(parts)}</div>"

    def _scale(self) -> Scale:
        numbers = [x for _, e in self.rows for x in (e.value, e.lower, e.upper) if x is not None]
        if not self.ratios:
            return Scale(*extent(numbers), MARGIN, WIDTH - MARGIN)
        low, high = extent(numbers, [0.7, 1.5], zero=False)
        low, high = max(low, 1 / WIDEST_RATIO) / 1.05, min(high, WIDEST_RATIO) * 1.05
        return Scale(low, high, MARGIN, WIDTH - MARGIN, log=True)

    def _drawn(self, name: str, estimate: Estimate, x: Scale) -> str:
        if estimate.value is None:
            return ""
        stands_out = self.ratios and estimate.excludes(1) if self.standing_out is None else name in self.standing_out
        color = DOUBTED if estimate.doubt else STANDS_OUT if stands_out else PLAIN
        if self.ratios:
            mark = f'<path class="mark dots big c{color}" d="M{x(estimate.value):g} {MIDDLE}h0"/>'
        else:
            bar = f"M{x(0):g} {MIDDLE - 7}H{x(estimate.value):g}v14H{x(0):g}Z"
            mark = f'<path class="mark bars c{color}" d="{bar}"/>'
        if estimate.lower is None or estimate.upper is None:
            return mark
        whisker = f'<path class="whisker" d="M{x(estimate.lower):g} {MIDDLE - 3}v6m0-3H{x(estimate.upper):g}m0-3v6"/>'
        return whisker + mark if self.ratios else mark + whisker
