"""Adds an events log to the timeline."""

import numpy as np
import polars as pl

from estimators.estimate import Floats, Ints
from estimators.events import event_windows, repeated
from pipelines.definitions.findings.collector import Findings
from pipelines.timeline.plan import Plan
from pipelines.timeline.rows import FINDING_SCHEMA


def with_events(
    events: pl.DataFrame,
    number: Ints,
    plan: Plan,
    vehicles: pl.DataFrame,
    months: dict[str, Floats],
    windows: pl.DataFrame,
    failures: pl.DataFrame,
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """For its own vehicles an events log takes the place of the odometer and failure logs. It has no calendar."""
    events = events.with_columns(key="vehicle", vehicle=number[events["vehicle"].to_numpy()])
    events = events.sort("vehicle", "age", "event", "count", "labor_hours", "cost")
    own = event_windows(
        *(
            column.to_numpy()
            for column in (events["vehicle"], events["age"], events["event"] == "start", events["event"] == "end")
        )
    )
    # With no failure log, a vehicle that has only odometer readings was not watched for failures.
    replaced = np.isin(np.arange(len(vehicles)), events["vehicle"].to_numpy()) | ("failures" not in plan.logs)
    kept = ~replaced[windows["vehicle"].to_numpy()]
    added = pl.DataFrame({"vehicle": own.vehicle.astype(np.int32), "start": own.start, "end": own.end})
    windows = pl.concat([windows.filter(kept), added]).with_row_index("old").sort("vehicle", "start")
    moved = np.append(np.argsort(windows["old"].to_numpy()), -1)
    earlier = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
    failures = failures.with_columns(window=moved[earlier[failures["window"].to_numpy()]])

    rows = events.filter(event="failure").with_columns(pl.col("count").fill_null(1))
    rows = rows[repeated(rows["count"].cast(pl.Int64).to_numpy())]
    window = own.holding(rows["vehicle"].to_numpy(), rows["age"].to_numpy())
    more = rows.select(
        "vehicle",
        "load_id",
        "line",
        "age",
        pl.col("labor_hours", "cost") / pl.col("count"),
        window=moved[np.where(window < 0, -1, window + kept.sum())],
        **dict.fromkeys(("cause", "repair_class"), pl.lit(0, pl.Int8)),
        **dict.fromkeys(("timed", "improved", "open"), pl.lit(False)),
    )
    failures = pl.concat([failures, more], how="diagonal").sort("vehicle", maintain_order=True)

    usage = np.bincount(own.vehicle, own.end - own.start, len(vehicles))
    vehicles = vehicles.with_columns(
        *(
            pl.when(pl.Series(replaced)).then(0.0).otherwise(name).alias(name)
            for name in vehicles.columns
            if name.endswith(("usage", "days"))
        ),
        active=vehicles["active"] & ~pl.Series(replaced),
        fitted_age=np.where(replaced, np.inf, vehicles["fitted_age"].to_numpy()),
    ).with_columns(usage=pl.col("usage") + usage)
    months["usage"][replaced] = months["days"][replaced] = 0

    unclosed = events.filter(pl.col("vehicle").is_in(own.unclosed.tolist())).unique("vehicle", keep="last")
    no_end = "The vehicle has no end row, so its window ends here, which overstates the failure flow. Add its end."
    outside = "It lies outside the vehicle's start-to-end windows."
    findings = Findings(FINDING_SCHEMA)
    findings.add(unclosed.with_columns(vehicle="key"), "missing_value", "adjusted", no_end)
    findings.add(rows.filter(window < 0).with_columns(vehicle="key"), "failure_unplaced", "kept", outside)
    # A row with a count stands for several failures, and is one finding.
    return vehicles, windows.drop("old"), failures, findings.frame().unique(maintain_order=True)
