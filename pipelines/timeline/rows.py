"""One shard's rows, and the findings made about them. Its vehicles are numbered from 0."""

import polars as pl

from estimators.estimate import Bools, Ints
from pipelines.definitions.findings.collector import Findings
from pipelines.definitions.logs import CHOICES, LOGS
from pipelines.timeline.clock import EARLIEST, day_starts, seconds
from pipelines.timeline.plan import Plan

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


def choice_codes(column: pl.Series) -> Ints:
    """A choice as its place in CHOICES, where the first is the default."""
    return column.cast(pl.Enum(CHOICES[column.name])).to_physical().fill_null(0).cast(pl.Int8).to_numpy()


class ShardRows:
    def __init__(self, rows: Frames, plan: Plan) -> None:
        self.plan, self.register = plan, rows["vehicles"]
        self.size = len(self.register)
        self.findings = Findings(FINDING_SCHEMA)
        self.odometer, self.downtime = self._dated(rows, "odometer"), self._dated(rows, "downtime")
        failures = self._dated(rows, "failures")
        # A full order, so that sums do not depend on the order of rows in the files.
        self.failures = failures.sort("vehicle", "failed_at", pl.exclude("vehicle", "failed_at", "load_id", "line"))
        self.failed_vehicle, self.failed_at = self.failures["vehicle"].to_numpy(), seconds(self.failures["failed_at"])
        self.cause = choice_codes(self.failures["cause"])
        self.in_service = day_starts(seconds(self.register["in_service"], EARLIEST), plan.zone)
        self.retired = day_starts(seconds(self.register["retired"]), plan.zone)
        self.fitted = seconds(self.register["diagnostics_from"])

    def _dated(self, rows: Frames, log: str) -> pl.DataFrame:
        frame, time = rows[log], LOGS[log].time or ""
        if log not in self.plan.extents:
            return frame
        first, last = self.plan.extents[log].span
        stray = ~frame[time].to_physical().is_between(first * 10**6, (last + 1) * 10**6, closed="left")
        if log == "downtime":
            stray &= frame["kind"] != "storage"
        if not stray.any():
            return frame
        said = pl.format("{} is over a year from the rest of its log. ", pl.col(time).dt.date())
        inside = frame[time].dt.epoch("s").is_between(*self.plan.asked, closed="left")
        self.findings.add(frame.filter(stray & inside), "date_outlier", "kept", said + "The period asked for holds it.")
        detail = said + "Correct the date, or if it is right, take it in with --from or --to."
        self.findings.add(frame.filter(stray & ~inside), "date_outlier", "ignored", detail)
        return frame.filter(~stray | inside)

    def in_period(self, time: Ints) -> Bools:
        return (self.plan.span[0] <= time) & (time < self.plan.span[1])
