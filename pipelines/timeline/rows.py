"""One shard's rows, and the findings made about them. Its vehicles are numbered from 0."""

from enum import IntEnum

import numpy as np
import polars as pl

from estimators.estimate import Bools, Ints
from estimators.histories import run_starts
from estimators.text import Text
from pipelines.definitions.findings.collector import Findings, worded
from pipelines.definitions.logs import CHOICES, LOGS
from pipelines.timeline.clock import EARLIEST, MICROSECONDS, day_starts, moment, seconds
from pipelines.timeline.orders import net_of_credits
from pipelines.timeline.plan import STATE_LOGS, Plan
from pipelines.timeline.stretches import Stretches

Frames = dict[str, pl.DataFrame]
FINDING_SCHEMA = pl.Schema(
    {
        "load_id": pl.Int32,
        "line": pl.Int32,
        "code": pl.String,
        "action": pl.String,
        "vehicle": pl.Int32,
        "detail": pl.String,
    }
)


class Cause(IntEnum):
    """Why the work was needed. Only a technical cause makes a failure."""

    TECHNICAL = CHOICES["cause"].index("technical")
    OPERATIONAL = CHOICES["cause"].index("operational")
    PLANNED = CHOICES["cause"].index("planned")


class RepairClass(IntEnum):
    """The size of a repair."""

    CURRENT = CHOICES["repair_class"].index("current")
    MEDIUM = CHOICES["repair_class"].index("medium")
    OVERHAUL = CHOICES["repair_class"].index("overhaul")


def choice_codes(column: pl.Series) -> Ints:
    """A choice as its place in CHOICES, where the first is the default."""
    return column.cast(pl.Enum(CHOICES[column.name])).to_physical().fill_null(0).cast(pl.Int8).to_numpy()


def _in_full_order(failures: pl.DataFrame) -> pl.DataFrame:
    """By vehicle and time, and then by content, so that sums do not depend on the order of rows in the files."""
    key = moment(failures["vehicle"].to_numpy(), seconds(failures["failed_at"]))
    order = np.argsort(key, kind="stable")
    first = run_starts(key[order])
    tied = np.flatnonzero(~(first & np.roll(first, -1)))
    rows = failures[order[tied]].with_columns(place=order[tied])
    by_content = pl.exclude("vehicle", "failed_at", "load_id", "line", "place")
    order[tied] = rows.sort("vehicle", "failed_at", by_content, "load_id", "line")["place"].to_numpy()
    return failures[order]


class ShardRows:
    """The logs of a shard's vehicles, less date outliers, credits and the rows of another meter."""

    def __init__(self, rows: Frames, plan: Plan) -> None:
        self.plan, self.register = plan, rows["vehicles"]
        self.size = len(self.register)
        self.findings = Findings(FINDING_SCHEMA)
        self.watched, self.stated = Stretches.of(rows["watched"]), Stretches.of(rows["stated"])
        self.moves = rows["moves"]

        self.other_meter = Stretches.none()
        self.odometer, self.usage = (self._in_fleet_unit(self._dated(rows, log), log) for log in ("odometer", "usage"))
        self.downtime, self.status = self._dated(rows, "downtime"), self._dated(rows, "status")
        self.failures = net_of_credits(_in_full_order(self._dated(rows, "failures")), self.findings)
        self.failed_vehicle, self.failed_at = self.failures["vehicle"].to_numpy(), seconds(self.failures["failed_at"])
        self.cause = choice_codes(self.failures["cause"])

        self.registered: Bools = self.register["registered"].to_numpy()
        self.in_service = day_starts(seconds(self.register["in_service"], EARLIEST), plan.zone)
        self.retired = day_starts(seconds(self.register["retired"]), plan.zone)
        self.fitted = seconds(self.register["diagnostics_from"])

    def in_period(self, time: Ints) -> Bools:
        """Which times lie in the period."""
        return (self.plan.span[0] <= time) & (time < self.plan.span[1])

    def _dated(self, rows: Frames, log: str) -> pl.DataFrame:
        """A log's rows without its date outliers, unless the period asked for holds them."""
        frame, time = rows[log], LOGS[log].time or ""
        if log not in self.plan.extents:
            return frame
        first, last = self.plan.extents[log].span
        stray = ~frame[time].to_physical().is_between(first * MICROSECONDS, (last + 1) * MICROSECONDS, closed="left")
        if log in STATE_LOGS:
            stray &= frame["kind" if log == "downtime" else "status"] != "storage"
        if not stray.any():
            return frame
        day, inside = pl.col(time).dt.date(), frame[time].dt.epoch("s").is_between(*self.plan.asked, closed="left")
        kept = Text("{day} is over a year from the rest of its log. The period asked for holds it.")
        ignored = Text(
            "{day} is over a year from the rest of its log. "
            "Correct the date, or if it is right, take it in with --from or --to."
        )
        self.findings.add(frame.filter(stray & inside), "date_outlier", "kept", worded(kept, day=day))
        self.findings.add(frame.filter(stray & ~inside), "date_outlier", "ignored", worded(ignored, day=day))
        return frame.filter(~stray | inside)

    def _in_fleet_unit(self, rows: pl.DataFrame, log: str) -> pl.DataFrame:
        """Set aside the rows whose unit cannot be converted. They still show that the vehicle was there."""
        if "other_unit" not in rows.columns:
            return rows
        aside = rows.drop_nulls("other_unit")
        sentence = Text(
            "It is in {unit}, which cannot be converted to {fleet_unit}. To analyse such rows, "
            'run them in another workspace with [fleet] usage_unit = "{unit}".'
        )
        detail = worded(sentence, unit=pl.col("other_unit"), fleet_unit=pl.lit(self.plan.unit))
        self.findings.add(aside, "other_unit", "ignored", detail)
        times = seconds(aside[LOGS[log].time or ""])
        self.other_meter = self.other_meter.plus(Stretches.ordered(aside["vehicle"].to_numpy(), times, times))
        return rows.filter(pl.col("other_unit").is_null())
