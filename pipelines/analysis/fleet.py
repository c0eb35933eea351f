"""A timeline as the estimators take it: arrays, histories, groupings and per-vehicle sums."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from estimators.doubts import Group
from estimators.estimate import Bools, Floats, Ints, sum_by
from estimators.events import histories_of
from estimators.results import FLEET
from estimators.text import Text
from pipelines.definitions.config import Config
from pipelines.definitions.logs import plain_name
from pipelines.ingest.cells import fold
from pipelines.timeline.build import Timeline

UNKNOWN = "unknown"
Sums = dict[str, Floats]
NO_FAILURE_LOG = Text("There is no failure log.")
NO_DOWNTIME_LOG = Text("There is no downtime log.")


@dataclass(frozen=True)
class Grouping:
    """`code` gives each row's place in `labels`."""

    name: str
    labels: list[str]
    code: Ints

    @property
    def groups(self) -> list[Group]:
        return [(self.name, label) for label in self.labels]

    def sums(self, values: Any) -> Floats:
        return sum_by(self.code, values, len(self.labels))

    def find(self, label: str) -> int | None:
        return next((place for place, known in enumerate(self.labels) if known.lower() == label.lower()), None)


def grouping_of(name: str, values: pl.Series) -> Grouping:
    """Values that differ only in letter case or spacing are one group, named by its most frequent spelling."""
    values = values.cast(pl.String).fill_null(UNKNOWN).alias("text")
    spellings = values.value_counts().sort("count", "text", descending=[True, False])["text"]
    names: dict[str, str] = {}
    named = {text: names.setdefault(fold(text), text) for text in spellings}
    labels = sorted(names.values())
    places = {label: place for place, label in enumerate(labels)}
    table = np.array([places[named[text]] for text in spellings], np.int64)
    return Grouping(name, labels, table[values.cast(pl.Enum(spellings)).to_physical().to_numpy()])


class Fleet:
    def __init__(self, timeline: Timeline, config: Config) -> None:
        self.timeline, self.config, self.plan = timeline, config, timeline.plan
        self.size, self.confidence = len(timeline.ids), config.estimate.confidence
        self.robust = config.estimate.interval == "robust"
        self.whole = Grouping(FLEET[0], [FLEET[1]], np.zeros(self.size, np.int64))
        self.failure = {
            column.name: column.to_numpy() for column in timeline.failures.drop("subsystem", "load_id", "line", "time")
        }
        self.failure["time"] = timeline.failures["time"].fill_null(0).to_numpy()
        self.failure["dated"] = timeline.failures["time"].is_not_null().to_numpy()
        self.technical: Bools = self.failure["cause"] == 0
        window = np.where(self.technical, self.failure["window"], -1)
        self.histories, self.placed = histories_of(timeline.windows, self.size, window, self.failure["age"])

    def column(self, name: str) -> Any:
        return self.timeline.vehicles[name].to_numpy()

    def attribute(self, name: str) -> Grouping | None:
        attributes, name = self.timeline.attributes, plain_name(name)
        if name == "vehicle_id":
            return Grouping(name, self.timeline.ids.to_list(), np.arange(self.size))
        return grouping_of(name, attributes[name]) if name in attributes.columns else None

    @cached_property
    def groupings(self) -> list[Grouping]:
        """The vehicle attributes to report by."""
        names = self.config.fleet.group_by
        return [found for name in (("model", "depot") if names is None else names) if (found := self.attribute(name))]

    @cached_property
    def subsystems(self) -> Grouping | None:
        """Of the failures."""
        column = self.timeline.failures["subsystem"]
        return grouping_of("subsystem", column) if column.null_count() < len(column) else None

    @cached_property
    def no_usage(self) -> str:
        """Why usage cannot be known, if so."""
        if self.plan.unit != "days" and not self.plan.logs & {"odometer", "events"}:
            return Text("There is no odometer log.")
        return ""

    @cached_property
    def no_flow(self) -> str:
        return self.no_usage if self.plan.logs & {"failures", "events"} else NO_FAILURE_LOG

    @cached_property
    def flow_caution(self) -> str:
        if len(self.timeline.findings.filter(code="log_coverage", log="failures")):
            return Text("The failure log seems not to cover the whole period, which makes the flow look too low.")
        return ""

    @cached_property
    def no_states(self) -> str:
        return "" if self.plan.has_states else Text("There is no downtime log, and the failure log has no durations.")

    @cached_property
    def repair(self) -> dict[str, Any]:
        """The repairs behind MTTR: the failure log's if it has durations, else the downtime log's episodes."""
        if self.plan.failure_durations:
            return {
                name: self.failure[name][self.technical] for name in ("vehicle", "time", "duration", "open", "improved")
            }
        return {column.name: column.to_numpy() for column in self.timeline.episodes}

    def month_of(self, time: Ints) -> Ints:
        return np.searchsorted(self.plan.edges, time, "right") - 1

    @cached_property
    def month(self) -> Ints:
        """Of the failures."""
        return self.month_of(self.failure["time"])

    def counted(self, failure_cell: Ints, repair_cell: Ints, cells: int, dated_only: bool = False) -> Sums:
        """Failures and repairs, summed into cells."""
        technical = self.technical & self.failure["dated"] if dated_only else self.technical
        kind = np.where(technical, 1 + (self.failure["window"] >= 0) + 2 * self.failure["timed"], 0)
        counts = sum_by(np.where(technical, failure_cell, 0) * 5 + kind, None, cells * 5).reshape(cells, 5)
        finished = np.isfinite(self.repair["duration"])
        cell, duration = repair_cell[finished], self.repair["duration"][finished]
        return {
            "failures": counts[:, 2] + counts[:, 4],
            "unplaced": counts[:, 1] + counts[:, 3],
            "timed": counts[:, 3] + counts[:, 4],
            "repairs": sum_by(cell, None, cells),
            "duration": sum_by(cell, duration, cells),
            "duration_squared": sum_by(cell, duration**2, cells),
            "open": sum_by(repair_cell[self.repair["open"]], None, cells),
        }

    def _measured(self, prefix: str = "") -> Sums:
        return {name: self.column(prefix + name) for name in self.timeline.months if name != "start_age"}

    @cached_property
    def sums(self) -> Sums:
        """By vehicle."""
        sums = self._measured() | self.counted(self.failure["vehicle"], self.repair["vehicle"], self.size)
        return sums | {"observed": (np.bincount(self.timeline.windows.vehicle, minlength=self.size) > 0) * 1.0}

    @cached_property
    def monthly_sums(self) -> Sums:
        """As vehicle-by-month tables."""
        months = len(self.timeline.month_names)
        failure_cell = self.failure["vehicle"].astype(np.int64) * months + self.month
        repair_cell = self.repair["vehicle"].astype(np.int64) * months + self.month_of(self.repair["time"])
        counted = self.counted(failure_cell, repair_cell, self.size * months, dated_only=True)
        sums = self.timeline.months | {name: values.reshape(self.size, months) for name, values in counted.items()}
        return {name: values for name, values in sums.items() if name != "start_age"}

    @cached_property
    def phase_sums(self) -> Sums:
        """As vehicle-by-2 tables: before the improved diagnostic system, or never with it; and since."""
        cells = (rows["vehicle"].astype(np.int64) * 2 + rows["improved"] for rows in (self.failure, self.repair))
        counted = self.counted(next(cells), next(cells), self.size * 2, dated_only=True)
        before, after = self._measured("baseline_"), self._measured("improved_")
        measured = {name: np.column_stack([before[name], after[name]]) for name in before}
        return measured | {name: values.reshape(self.size, 2) for name, values in counted.items()}

    @cached_property
    def whole_months(self) -> Bools:
        """Which months the period holds in full."""
        period, whole = self.plan.period, np.ones(len(self.timeline.month_names), bool)
        if period:
            whole[0] &= period.first.day == 1
            whole[-1] &= period.last.month != (period.last + period.last.resolution).month
        return whole
