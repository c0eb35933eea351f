"""Adds an events log to the timeline."""

import numpy as np
import polars as pl

from estimators.estimate import Ints
from estimators.events import Windows, event_windows, repeated
from estimators.text import Text
from pipelines.definitions.findings.collector import Findings
from pipelines.timeline.cells import MEASURES
from pipelines.timeline.plan import Plan
from pipelines.timeline.rows import FINDING_SCHEMA, Cause, Frames, RepairClass


def with_events(frames: Frames, events: pl.DataFrame, number: Ints, plan: Plan) -> tuple[Frames, pl.DataFrame]:
    """The timeline's frames with an events log in them, and its findings. `number` gives each key's vehicle.

    For its own vehicles an events log takes the place of the odometer and failure logs. It has no calendar.
    """
    events = events.with_columns(key="vehicle", vehicle=number[events["vehicle"].to_numpy()])
    events = events.sort("vehicle", "age", "event", "count", "labor_hours", "cost")
    marks = events["vehicle"], events["age"], events["event"] == "start", events["event"] == "end"
    own = event_windows(*(column.to_numpy() for column in marks))

    # With no failure log, a vehicle that has only odometer readings was not watched for failures.
    vehicles = frames["vehicles"]
    replaced = np.isin(np.arange(len(vehicles)), events["vehicle"].to_numpy()) | ("failures" not in plan.logs)
    kept = ~replaced[frames["windows"]["vehicle"].to_numpy()]
    added = pl.DataFrame({"vehicle": own.vehicle.astype(np.int32), "start_age": own.start, "end_age": own.end})
    windows = pl.concat([frames["windows"].filter(kept), added], how="diagonal")
    windows = windows.with_row_index("place").sort("vehicle", "start_age", maintain_order=True)
    # The new number of each old window, and of each added one. The extra -1 at the end answers "no window".
    places = np.argsort(windows["place"].to_numpy())
    of_old, of_added = np.full(len(kept) + 1, -1), np.append(places[kept.sum() :], -1)
    of_old[:-1][kept] = places[: kept.sum()]

    def renumbered(frame: pl.DataFrame) -> pl.DataFrame:
        return frame.with_columns(window=of_old[frame["window"].to_numpy()])

    rows = events.filter(event="failure").with_columns(pl.col("count").fill_null(1))
    rows = rows[repeated(rows["count"].cast(pl.Int64).to_numpy())]
    window = of_added[own.holding(rows["vehicle"].to_numpy(), rows["age"].to_numpy())]
    failures = rows.select(
        "vehicle",
        "load_id",
        "line",
        "age",
        pl.col("labor_hours", "cost") / pl.col("count"),
        window=window,
        covered=True,
        cause=pl.lit(Cause.TECHNICAL.value, pl.Int8),
        repair_class=pl.lit(RepairClass.CURRENT.value, pl.Int8),
        **dict.fromkeys(("timed", "improved", "open"), pl.lit(False)),
    )
    cells = renumbered(frames["cells"])
    observed = pl.Series(~replaced[cells["vehicle"].to_numpy()])
    cells = cells.with_columns(
        pl.col("usage", "days") * observed, end_age=pl.when(observed).then("end_age").otherwise("start_age")
    )
    changed = {
        "vehicles": vehicles.with_columns(
            pl.col("active", "age_is_relative") & pl.Series(~replaced),
            fitted_age=np.where(replaced, np.inf, vehicles["fitted_age"].to_numpy()),
        ),
        "windows": windows.drop("place"),
        "replacements": renumbered(frames["replacements"]),
        "failures": _by_vehicle(renumbered(frames["failures"]), failures),
        "cells": _by_vehicle(cells, _undated_cells(added.with_columns(window=of_added[:-1]), events, plan)),
    }
    return frames | changed, _findings(events, own, rows.filter(window < 0))


def _by_vehicle(dated: pl.DataFrame, undated: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([dated, undated], how="diagonal_relaxed").sort("vehicle", maintain_order=True)


def _undated_cells(windows: pl.DataFrame, events: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """A cell for each window. A vehicle with no window gets an empty one, to hold its failures."""
    bare = events.select("vehicle").unique(maintain_order=True).join(windows, on="vehicle", how="anti")
    bare = bare.with_columns(start_age=0.0, end_age=0.0, window=-1)
    return pl.concat([windows, bare], how="vertical_relaxed").with_columns(
        **dict.fromkeys(("start", "end", "seen_from"), pl.lit(plan.span[1], pl.Int64)),
        **dict.fromkeys(MEASURES, pl.lit(0.0)) | {"usage": pl.col("end_age") - pl.col("start_age")},
        month=-1,
        overhaul_age=np.nan,
        overhauls=0,
        fitted=False,
    )


def _findings(events: pl.DataFrame, windows: Windows, unplaced: pl.DataFrame) -> pl.DataFrame:
    unclosed = events.filter(pl.col("vehicle").is_in(windows.unclosed.tolist())).unique("vehicle", keep="last")
    no_end = Text(
        "The vehicle has no end row, so its window ends here, which overstates the failure flow. Add its end."
    )
    outside = Text("It lies outside the vehicle's start-to-end windows.")
    findings = Findings(FINDING_SCHEMA)
    findings.add(unclosed.with_columns(vehicle="key"), "missing_value", "adjusted", no_end)
    findings.add(unplaced.with_columns(vehicle="key"), "failure_unplaced", "kept", outside)
    # A row with a count stands for several failures, and is one finding.
    return findings.frame().unique(maintain_order=True)
