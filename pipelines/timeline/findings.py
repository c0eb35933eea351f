"""Gathers a run's findings, and accounts for every row of every file."""

from collections.abc import Sequence

import polars as pl

from estimators.text import Text, sentences
from pipelines.definitions.findings.collector import worded
from pipelines.timeline.gaps import Gap
from pipelines.timeline.plan import Plan
from pipelines.warehouse.state import State

SCHEMA = pl.Schema(
    {
        "load_id": pl.Int32,
        "line": pl.Int32,
        "code": pl.String,
        "action": pl.String,
        "vehicle_id": pl.String,
        "detail": pl.String,
    }
)
NO_REGISTER = Text("With no vehicles or odometer log, a vehicle that never failed cannot be seen. Add a vehicles log.")
UNKNOWN = Text("Not in the vehicles log, so it is in the group `unknown`. Add it there, or correct the id.")
GAP_FIX = Text("Load the missing export, or set covers for its source.")
# The findings of the timeline whose rows are not used.
SET_ASIDE = ("odometer_outlier", "date_outlier", "usage_outlier", "other_unit", "credit_without_order")


def fleet_findings(
    state: State, plan: Plan, of_shards: pl.DataFrame, register: pl.DataFrame, gaps: Sequence[Gap]
) -> pl.DataFrame:
    """All of a run's findings, in order of file and line. One about a gap names the file whose rows are nearest."""
    general: list[dict[str, object]] = []
    for gap in gaps:
        detail = str(sentences(gap.detail, GAP_FIX))
        general.append({"load_id": gap.load_id, "code": "log_coverage", "action": "kept", "detail": detail})
    if not plan.logs & {"vehicles", "odometer", "usage", "status", "events"}:
        general.append({"code": "no_register", "action": "kept", "detail": str(NO_REGISTER)})
    named = of_shards.with_columns(vehicle_id=register["vehicle_id"].gather(of_shards["vehicle"]))
    parts = [state.findings(), named, pl.DataFrame(general, schema=SCHEMA), *_unknown_vehicles(state, plan, register)]
    findings = pl.concat(part.select(SCHEMA.names()).cast(SCHEMA) for part in parts)
    findings = findings.join(
        state.loads.select("load_id", "file", "sheet", "precedence", "log"), on="load_id", how="left"
    )
    named_sheet = worded(Text('Sheet "{sheet}": {detail}'), sheet=pl.col("sheet"), detail=pl.col("detail"))
    in_sheet = pl.coalesce(pl.when(pl.col("sheet").is_not_null()).then(named_sheet), "detail")
    return (
        findings.with_columns(detail=in_sheet)
        .sort("file", "precedence", "line", "code", "detail")
        .drop("sheet", "precedence")
    )


def _unknown_vehicles(state: State, plan: Plan, register: pl.DataFrame) -> list[pl.DataFrame]:
    """One finding for each, at its first row."""
    if "vehicles" not in plan.logs or not (register["present"] & ~register["registered"]).any():
        return []
    logs = sorted(plan.logs - {"assignments"})
    rows = " UNION ALL ".join(f"SELECT load_id, line, vehicle_key FROM {state.rows(log)}" for log in logs)
    sql = f"""SELECT min(load_id) AS load_id, arg_min(line, load_id::BIGINT << 32 | line) AS line, vehicle_id,
                     'unknown_vehicle' AS code, 'kept' AS action, ? AS detail
              FROM ({rows}) ANTI JOIN {state.rows("vehicles")} USING (vehicle_key)
              JOIN {state.vehicle_keys} USING (vehicle_key) GROUP BY vehicle_id"""
    return [state.query(sql, str(UNKNOWN))]


def row_counts(state: State, findings: pl.DataFrame) -> pl.DataFrame:
    """For each load: read = used + skipped + replaced + set_aside."""
    outliers = findings.filter(pl.col("code").is_in(SET_ASIDE), action="ignored")

    def by_load(counts: dict[int, int]) -> pl.Expr:
        return pl.col("load_id").replace_strict(counts, default=0, return_dtype=pl.Int64) if counts else pl.lit(0)

    ignored = by_load(dict(outliers["load_id"].value_counts().rows()))
    later = pl.when("in_force").then(by_load(state.replaced_counts())).otherwise("rows_stored")
    return state.loads.select(
        "load_id",
        "file",
        "sheet",
        "log",
        "sha256",
        read="rows_read",
        used=pl.col("rows_stored") - later - ignored,
        skipped="rows_skipped",
        replaced=pl.col("rows_replaced") + later,
        set_aside=pl.col("rows_read")
        - pl.col("rows_skipped")
        - pl.col("rows_replaced")
        - pl.col("rows_stored")
        + ignored,
        notes="notes",
    )
