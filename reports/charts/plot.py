"""Charts with two axes: lines, bands, bars and dots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from estimators.estimate import Bools, Floats, Ints
from estimators.text import Digits, Text
from reports.charts.scales import WIDTH, Say, Scale, extent, hint, label, stretched

TOP, BOTTOM, RIGHT = 24, 220, WIDTH - 24
# The width of a digit on the narrowest chart.
LETTER = 6.8
SPARK_WIDTH, SPARK_HEIGHT = 140, 26


@dataclass(frozen=True)
class Mark:
    """A band spans `y` to `other`; a bar spans `x` to `other`. A value that is not finite leaves a gap."""

    shape: Literal["line", "band", "bars", "dots", "crosses"]
    x: ArrayLike
    y: ArrayLike
    name: str = ""
    color: int = 0
    other: ArrayLike = ()


@dataclass
class Plot:
    """`hints` are shown around their x. `at_risk` gives the vehicles observed at any x.

    `x_names` and `y_names` take the place of an axis's own ticks.
    """

    title: str
    x_title: str
    y_title: str
    marks: list[Mark]
    hints: Sequence[tuple[float, str]] = ()
    x_names: Sequence[tuple[float, str]] = ()
    at_risk: Callable[[float], int] | None = None
    y_range: tuple[float, float] | None = None
    from_zero: bool = True
    whole_x: bool = False
    note: str = ""
    y_names: Sequence[tuple[float, str]] = ()
    kind: str = field(default="chart", init=False)

    @property
    def legend(self) -> list[Mark]:
        """The marks that have a name."""
        return [mark for mark in self.marks if mark.name]

    def svg(self, say: Say) -> str:
        """The chart's markup, with its words put through `say`."""
        ends = {shape: [mark.other for mark in self.marks if mark.shape == shape] for shape in ("band", "bars")}
        low, high = self.y_range or extent(*(mark.y for mark in self.marks), *ends["band"], zero=self.from_zero)
        margin = (high - low) * 0.04
        y = Scale(low - margin if low else low, high + margin, BOTTOM, TOP)
        y_ticks = [(y(value), say(text)) for value, text in self.y_names or y.ticks()]
        left = round(max(14 + LETTER * max(len(text) for _, text in y_ticks), 40))
        first, last = extent(*(mark.x for mark in self.marks), *ends["bars"], zero=False)
        x = Scale(0 if 0 < first < 0.05 * last else first, last, left, RIGHT)
        x_ticks = self._x_ticks(x)
        grid = "".join(f"M{left} {at:g}H{RIGHT}" for at, _ in y_ticks)
        notches = "".join(f"M{x(value):g} {BOTTOM}v4" for value, _ in x_ticks)
        # Areas go under lines. Crosses are letters, which keep their shape when the chart is stretched.
        drawn = sorted((m for m in self.marks if m.shape != "crosses"), key=lambda m: m.shape not in ("band", "bars"))
        shapes = [f'<path class="grid" d="{grid}"/>', *(_drawn(mark, x, y) for mark in drawn)]
        shapes += [f'<path class="axis" d="M{left} {BOTTOM}H{RIGHT}{notches}"/>', *self._hints(x, say)]
        words = [_crosses(mark, x, y) for mark in self.marks if mark.shape == "crosses"]
        words.append(label(0, 12, say(self.y_title), "start", "title"))
        words += [label(left - 5, at + 4, text, "end") for at, text in y_ticks]
        words += [label(x(value), BOTTOM + 17, say(text)) for value, text in x_ticks]
        words.append(label((left + RIGHT) / 2, BOTTOM + 34, say(self.x_title), kind="title"))
        if self.at_risk:
            words.append(label(0, BOTTOM + 50, say(Text("Vehicles observed at that age")), "start", "title"))
            words += [label(x(at), BOTTOM + 65, say(Digits(f"{self.at_risk(at):,}"))) for at, _ in x_ticks]
        height = BOTTOM + (72 if self.at_risk else 42)
        opening = (
            f'<svg class="chart" height="{height}" role="img" tabindex="0" aria-label="{escape(say(self.title))}">'
        )
        return f"{opening}{stretched(height, shapes)}{''.join(words)}</svg>"

    def _x_ticks(self, x: Scale) -> Sequence[tuple[float, str]]:
        if self.x_names:
            return self.x_names[:: -(-len(self.x_names) // 5)]
        return x.ticks(4 if x.high >= 1e6 else 6 if x.high < 1e4 else 5, self.whole_x)

    def _hints(self, x: Scale, say: Say) -> list[str]:
        at = x(np.array([place for place, _ in self.hints]))
        edges = np.concatenate([[x.start], np.round((at[1:] + at[:-1]) / 2, 1), [x.end]])
        return [
            hint(edges[k], TOP, edges[k + 1] - edges[k], BOTTOM - TOP, say(text))
            for k, (_, text) in enumerate(self.hints)
        ]


def _drawn(mark: Mark, x: Scale, y: Scale) -> str:
    xs, ys = x(np.asarray(mark.x, float)), y(np.asarray(mark.y, float))
    known = np.isfinite(xs) & np.isfinite(ys)
    if mark.shape == "line":
        # Drawn along the edge, a line that has left the chart would seem to level off.
        known &= ~(np.asarray(mark.y, float) > y.high)
    if mark.shape == "band":
        tops = y(np.asarray(mark.other, float))
        runs = _runs(known & np.isfinite(tops))
        path = "".join(_through(np.r_[xs[r], xs[r][::-1]], np.r_[ys[r], tops[r][::-1]]) + "Z" for r in runs)
    elif mark.shape == "bars":
        bars = zip(xs[known], ys[known], x(np.asarray(mark.other, float))[known], strict=True)
        path = "".join(f"M{start:g} {BOTTOM}V{top:g}H{end:g}V{BOTTOM}Z" for start, top, end in bars)
    elif mark.shape == "line":
        path = "".join(_through(xs[run], ys[run]) + "h0" for run in _runs(known))
    else:
        points = dict.fromkeys(zip(xs[known].tolist(), ys[known].tolist(), strict=True))
        path = "".join(f"M{across:g} {up:g}h0" for across, up in points)
    return f'<path class="mark {mark.shape} c{mark.color}" d="{path}"/>' if path else ""


def _crosses(mark: Mark, x: Scale, y: Scale) -> str:
    xs, ys = x(np.asarray(mark.x, float)), y(np.asarray(mark.y, float))
    known = np.isfinite(xs) & np.isfinite(ys)
    points = dict.fromkeys(zip(xs[known].round().tolist(), ys[known].round().tolist(), strict=True))
    letters = "".join(f'<text x="{100 * across / WIDTH:.1f}%" y="{up:g}">×</text>' for across, up in points)
    return f'<g class="mark crosses c{mark.color}">{letters}</g>'


def _runs(known: Bools) -> list[Ints]:
    """The places of each unbroken stretch."""
    places = np.flatnonzero(known)
    return np.split(places, np.flatnonzero(np.diff(places) > 1) + 1) if len(places) else []


def _through(xs: Floats, ys: Floats) -> str:
    return "M" + " ".join(f"{x:g} {y:g}" for x, y in zip(xs.tolist(), ys.tolist(), strict=True))


def sparkline(values: Sequence[float | None]) -> str:
    """A small line without axes, or nothing if fewer than three values are known."""
    points = np.array(values, float)
    if np.isfinite(points).sum() < 3:
        return ""
    x, y = Scale(0, len(points) - 1, 2, SPARK_WIDTH - 2), Scale(*extent(points, zero=False), SPARK_HEIGHT - 2, 2)
    path = _drawn(Mark("line", np.arange(len(points)), points), x, y)
    return f'<svg class="spark" viewBox="0 0 {SPARK_WIDTH} {SPARK_HEIGHT}" aria-hidden="true">{path}</svg>'
