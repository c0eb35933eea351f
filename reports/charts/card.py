"""A vehicle's readings, failures, downtime and services, one above the other on one time axis.

Positions across are shares of the width, so the chart fills any screen while its text keeps its size.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from html import escape

import numpy as np
import polars as pl

from estimators.cards import VehicleCard
from estimators.text import Text
from reports.charts.plot import Mark
from reports.charts.scales import Say, Scale, extent

ACROSS = 1000
PANEL, LANE, TITLE, AXIS = 150, 14, 26, 24
LANE_COLOR = "#f1f3f6"
MOST_TICKS = 5
MONTHS_A_TICK = (1, 2, 3, 6, 12, 24, 60, 120, 600)
KEPT, SET_ASIDE, SERVICE, QUIET = 0, 1, 2, 3
CAUSES = {
    "technical": (Text("Failures"), SET_ASIDE),
    "operational": (Text("Accidents and misuse"), QUIET),
    "planned": (Text("Planned work"), SERVICE),
}
STATES = {
    "repair": (Text("In repair"), SET_ASIDE),
    "waiting": (Text("Waiting for repair"), QUIET),
    "maintenance": (Text("In maintenance"), SERVICE),
    "diagnostic": (Text("Being diagnosed"), KEPT),
    "storage": (Text("In storage"), QUIET),
}


@dataclass
class CardChart:
    """The card's part within `period`. `unit` is that of usage."""

    card: VehicleCard
    period: tuple[date, date]
    unit: str
    title: str = field(default=Text("What happened, and when"), init=False)
    kind: str = field(default="chart", init=False)
    wide: bool = field(default=True, init=False)

    def __post_init__(self) -> None:
        start, end = (datetime.combine(day, time()) for day in (self.period[0], self.period[1] + timedelta(1)))
        first, last = _seconds(pl.Series([start, end]))
        self._x = Scale(first, last, 0, ACROSS)
        self._marks = self.card.marks.filter(pl.col("time").is_between(start, end, closed="left"))
        self._outages = self.card.outages.filter(pl.col("start") < end, pl.coalesce("end", "start") >= start)
        self._measures = self._marks.filter(pl.col("log").is_in(["odometer", "usage"]))

    @property
    def is_empty(self) -> bool:
        """Whether the vehicle has no dated record in the period."""
        return not len(self._marks) + len(self._outages)

    @property
    def legend(self) -> list[Mark]:
        """The lanes have their own titles, so only the two kinds of readings need one."""
        if self._measures["is_kept"].all():
            return []
        return [Mark("dots", (), (), Text("Kept"), KEPT), Mark("dots", (), (), Text("Set aside"), SET_ASIDE)]

    @property
    def note(self) -> str:
        """How to read what could not be drawn in its place."""
        notes = Text("A value that was set aside and lies off the scale is drawn at its edge.")
        return "" if self._measures["is_kept"].all() else notes

    def svg(self, say: Say) -> str:
        """The drawing, with its words put through `say`."""
        drawing = _Drawing(say)
        titles = {
            "odometer": Text("Odometer, {unit}", unit=self.unit),
            "usage": Text("Usage of each row, {unit}", unit=self.unit),
        }
        for log, title in titles.items():
            if len(rows := self._measures.filter(log=log)):
                self._panel(drawing, title, rows, is_meter=log == "odometer")
        for cause, (title, color) in CAUSES.items():
            self._ticks(drawing, title, color, self._marks.filter("is_kept", log="failures", kind=cause))
        for state, (title, color) in STATES.items():
            if len(rows := self._outages.filter(kind=state)):
                top = drawing.lane(title)
                starts, ends = self._at(rows["start"]), self._at(rows["end"].fill_null(rows["start"]))
                path = "".join(
                    dict.fromkeys(f"M{a:g} {top}H{b:g}v{LANE}H{a:g}Z" for a, b in zip(starts, ends, strict=True))
                )
                # The outline keeps a repair of a few hours visible among years.
                drawing.draw(f"mark bars c{color}", path)
                drawing.draw(f"mark c{color}", path, 1.2)
        self._ticks(drawing, Text("Named services"), SERVICE, self._marks.filter("is_kept", log="downtime"))
        days = _tick_days(*self.period)
        places = self._at(pl.Series([day for day, _ in days], dtype=pl.Date))
        return drawing.finished(self.title, [(place, name) for place, (_, name) in zip(places, days, strict=True)])

    def _at(self, times: pl.Series) -> list[float]:
        return self._x(_seconds(times)).tolist()

    def _panel(self, drawing: "_Drawing", title: str, rows: pl.DataFrame, is_meter: bool) -> None:
        top, kept = drawing.lane(title, PANEL), rows.filter("is_kept")
        low, high = extent((kept if len(kept) else rows)["value"].to_numpy(), zero=not is_meter)
        margin = (high - low) / 12
        y = Scale(low - margin * is_meter, high + margin, top + PANEL, top + 10)
        for value, name in y.ticks(4):
            drawing.draw("grid", f"M0 {y(value):g}H{ACROSS}")
            if y(value) > top + 20:
                drawing.write(0, y(value) - 3, name)
        for chosen, color, size in ((kept, KEPT, ""), (rows.filter(~pl.col("is_kept")), SET_ASIDE, " big")):
            points = [
                f"{a:g} {b:g}" for a, b in zip(self._at(chosen["time"]), y(chosen["value"].to_numpy()), strict=True)
            ]
            if is_meter and color == KEPT and len(points) > 1:
                drawing.draw(f"mark line c{color}", "M" + " ".join(points))
            if not (is_meter and color == KEPT and len(points) > PANEL):
                drawing.draw(f"mark dots{size} c{color}", "".join(f"M{point}h0" for point in dict.fromkeys(points)))

    def _ticks(self, drawing: "_Drawing", title: str, color: int, rows: pl.DataFrame) -> None:
        if len(rows):
            top = drawing.lane(title)
            drawing.draw(
                f"mark c{color}", "".join(f"M{at:g} {top}v{LANE}" for at in dict.fromkeys(self._at(rows["time"]))), 2
            )


class _Drawing:
    """Lanes from the top down. Shapes stretch with the width, and words only move."""

    def __init__(self, say: Say) -> None:
        self.say, self.height = say, 0
        self.shapes: list[str] = []
        self.words: list[str] = []

    def lane(self, title: str, height: int = LANE) -> int:
        """Open a lane under its title, and give the top of its shapes."""
        self.write(0, self.height + TITLE - 4, title, "title")
        self.height += TITLE + height
        if height == LANE:
            self.shapes.append(f'<path fill="{LANE_COLOR}" d="M0 {self.height}H{ACROSS}v-{LANE}H0Z"/>')
        return self.height - height

    def draw(self, classes: str, path: str, width: float = 1) -> None:
        if path:
            self.shapes.append(
                f'<path class="{classes}" stroke-width="{width}" vector-effect="non-scaling-stroke" d="{path}"/>'
            )

    def write(self, x: float, y: float, text: str, classes: str = "") -> None:
        self.words.append(
            f'<text x="{100 * x / ACROSS:g}%" y="{y:g}" class="{classes}">{escape(self.say(text))}</text>'
        )

    def finished(self, title: str, ticks: Sequence[tuple[float, str]]) -> str:
        bottom, height = self.height + 4, self.height + 4 + AXIS
        self.draw("axis", f"M0 {bottom}H{ACROSS}" + "".join(f"M{at:g} {bottom}v5" for at, _ in ticks))
        self.draw("grid", "".join(f"M{at:g} {TITLE}V{bottom}" for at, _ in ticks))
        self.shapes.sort(key=lambda shape: 'class="grid"' not in shape)
        for at, name in ticks:
            self.write(at, bottom + 18, name, "" if at < 0.08 * ACROSS else "end" if at > 0.92 * ACROSS else "middle")
        size = f'width="100%" height="{height}"'
        shapes = f'<svg {size} viewBox="0 0 {ACROSS} {height}" preserveAspectRatio="none" overflow="visible">'
        opening = f'<svg class="card-chart" {size} role="img" aria-label="{escape(self.say(title))}">'
        return f"{opening}{shapes}{''.join(self.shapes)}</svg>{''.join(self.words)}</svg>"


def _seconds(times: pl.Series) -> np.ndarray:
    return times.dt.epoch("s").to_numpy().astype(float)


def _tick_days(first: date, last: date) -> list[tuple[date, str]]:
    """A few round days with their names: years or months, or in a short period the days themselves."""
    months = pl.date_range(first.replace(day=1), last, "1mo", eager=True).to_list()
    for step in MONTHS_A_TICK:
        days = [day for day in months if day >= first and (12 * day.year + day.month - 1) % step == 0]
        if len(days) <= MOST_TICKS:
            break
    if len(days) > 1:
        return [(day, f"{day:%Y}" if step >= 12 else f"{day:%Y-%m}") for day in days]
    days = pl.date_range(first, last, f"{(last - first).days // 3 + 1}d", eager=True).to_list()
    return [(day, str(day)) for day in days]
