"""An events log that the Python API is given as a frame, as the estimators take it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import polars as pl

from estimators.estimate import Floats
from estimators.events import event_windows, histories_of, repeated
from estimators.flow_model import FlowModel
from estimators.histories import Histories
from estimators.records import Attribute, undated_records
from estimators.results import Results
from pipelines.analysis.fleet import Grouping, grouping_of
from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import CHOICES, LOGS, plain_name
from pipelines.ingest.cells import MOST_FAILURES_A_ROW
from pipelines.ingest.frames import as_polars, require_columns


@dataclass(frozen=True)
class Events:
    """An events log. `vehicles` has each vehicle's first row, in order of id; `cost` is of the histories' failures."""

    histories: Histories
    vehicles: pl.DataFrame
    cost: Floats | None

    def flow_model(self, confidence: float, groupings: Sequence[Grouping] = ()) -> FlowModel:
        """The regressions on this log, which can hold these attributes fixed."""
        attributes = {grouping.name: Attribute(grouping.labels, grouping.code) for grouping in groupings}
        placed, no_calendar = undated_records(self.histories, attributes), np.zeros(0, np.int64)
        return FlowModel(placed, no_calendar, confidence, may_have_left=np.ones(self.histories.vehicles, bool))

    def grouping(self, by: str) -> Grouping:
        """The vehicles by the value that this column has in their first row."""
        require_columns(self.vehicles, "events", plain_name(by))
        return grouping_of(plain_name(by), self.vehicles[plain_name(by)].cast(pl.String))


def mark_doubts(results: Results) -> None:
    """Mark the figures that the estimators' own doubts name. With no dated logs there are no others to spread."""
    for doubt in results.doubts:
        for (metric, group), figure in results.figures.items():
            named = group in doubt.groups and any(fnmatchcase(metric, pattern) for pattern in doubt.metrics)
            if named and figure.estimate.value is not None:
                results.figures[metric, group] = replace(figure, estimate=figure.estimate.doubted(doubt.code))


def read_events(table: Any) -> Events:
    """Unlike a file, a frame is the caller's to mend, so a bad row is an error."""
    frame = as_polars(table, "events")
    require_columns(frame, "events", *LOGS["events"].required)

    def require(column: str, good: pl.Series, expected: str) -> None:
        for row in (~good.fill_null(False)).arg_true().head(1):
            raise InputError(f"events: row {row} (from 0): {column} is {frame[column][row]!r}. It must be {expected}.")

    def numbers(column: str, empty: float) -> pl.Series:
        if column not in frame.columns:
            return pl.repeat(empty, len(frame), dtype=pl.Float64, eager=True)
        values = frame[column].cast(pl.Float64, strict=False)
        require(column, values.is_not_null() | frame[column].is_null(), "a number")
        return values.fill_nan(None).fill_null(empty)

    ids, age, count, cost = frame["vehicle_id"], numbers("age", np.nan), numbers("count", 1), numbers("cost", np.nan)
    ids = ids.fill_nan(None) if ids.dtype.is_float() else ids if ids.dtype.is_integer() else ids.cast(pl.String)
    require("vehicle_id", ids.is_not_null(), "filled in")
    require("age", age.is_finite() & (age >= 0), "a number of 0 or more")
    require("count", (count % 1 == 0) & count.is_between(0, MOST_FAILURES_A_ROW), "a whole number of 0 or more")
    require("cost", ~cost.is_infinite(), "finite")
    texts = frame["event"].cast(pl.String)
    codes = {
        text: CHOICES["event"].index(t)
        for text in texts.drop_nulls().unique()
        if (t := text.strip().lower()) in CHOICES["event"]
    }
    event = texts.replace_strict(codes, default=None, return_dtype=pl.Int8)
    require("event", event.is_not_null(), "start, failure or end")

    first_rows = ids.arg_unique()
    first_rows = first_rows.gather(ids.gather(first_rows).arg_sort())
    vehicle = (
        ids.replace_strict(ids.gather(first_rows), pl.int_range(len(first_rows), eager=True)).cast(pl.Int64).to_numpy()
    )
    ages, kind, counts = age.to_numpy(), event.to_numpy(), count.to_numpy()
    windows = event_windows(vehicle, ages, kind == 0, kind == 2)
    rows = repeated(np.where(kind == 1, counts, 0).astype(np.int64))
    histories, placed = histories_of(windows, len(first_rows), windows.holding(vehicle[rows], ages[rows]), ages[rows])
    if len(windows.unclosed):
        warnings.warn(
            f"{len(windows.unclosed):,} vehicles have no end row. Ending at their last event overstates the flow.",
            stacklevel=3,
        )
    if len(placed) < len(rows):
        warnings.warn(
            f"{len(rows) - len(placed):,} failures lie outside their vehicle's windows, and are left out.", stacklevel=3
        )
    costs = cost.to_numpy()[rows[placed]] / counts[rows[placed]] if "cost" in frame.columns else None
    return Events(histories, frame[first_rows], costs)
