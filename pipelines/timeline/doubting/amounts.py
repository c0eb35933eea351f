"""Doubts amounts that cannot be what they claim: costs in several currencies, and impossibly many failures."""

from collections.abc import Iterator

import polars as pl

from estimators.digits import plain
from estimators.doubts import Basis, Doubt
from estimators.text import Text, listed
from pipelines.ingest.units import distinct_currencies
from pipelines.timeline.doubting.records import MATERIAL, Records
from pipelines.timeline.rows import Cause

# The hardest-worked machines in the public field data, mining excavators, have about one order in three days.
MOST_FAILURES_A_DAY = 0.9
FEWEST_FAILURES = 30
FEWEST_DAYS = 14
FEWEST_REFUNDS = 5


def mixed_currencies(records: Records) -> Iterator[Doubt]:
    """No rate of exchange is known, so such costs cannot be added."""
    logs = [log for log in ("failures", "events") if records.state.has(log)]
    if not logs:
        return
    named = pl.concat(
        records.query(
            f"""SELECT DISTINCT load_id, currency FROM {records.rows_in_period(log)}
                WHERE currency IS NOT NULL AND cost <> 0"""
        )
        for log in logs
    )
    currencies = distinct_currencies([*named["currency"], records.config.fleet.currency])
    if len(currencies) > 1 and len(named):
        detail = Text(
            "The costs in {files} are not all in one currency, the fleet's: {names}.",
            files=records.file_names(named["load_id"]),
            names=listed(currencies),
        )
        fix = Text("Convert the costs to one currency in the export, and name it as [fleet] currency.")
        yield Doubt("mixed_currencies", detail, fix, (Basis.COST,))


def refunds_as_failures(records: Records) -> Iterator[Doubt]:
    """A negative cost with a description is no credit by the rule, and counts as a failure. Many are suspect."""
    failures = records.frames["failures"].select("load_id", "cause", "cost").filter(cause=Cause.TECHNICAL.value)
    if len(failures) < FEWEST_REFUNDS or not (failures["cost"] < 0).any():
        return
    refunds = records.query(
        f"""SELECT load_id FROM {records.rows_in_period("failures")}
            WHERE cost < 0 AND is_credit IS NOT true AND coalesce(cause, 'technical') = 'technical'"""
    )
    if len(refunds) >= max(MATERIAL * len(failures), FEWEST_REFUNDS):
        detail = Text(
            "In {files}, {count} rows that count as failures have a negative cost. They may be refunds.",
            files=records.file_names(refunds["load_id"]),
            count=len(refunds),
        )
        fix = Text("Empty the description, labor and duration of a credit, or leave such rows out with unless.")
        yield Doubt("refunds_as_failures", detail, fix, (Basis.FAILURES,))


def too_many_failures(records: Records) -> Iterator[Doubt]:
    """A failure a day on every vehicle is a log of something else, such as trips, fills or fault codes."""
    if not records.state.has("failures"):
        return
    by_vehicle = records.query(
        f"""SELECT count(*) AS failures, epoch(max(failed_at) - min(failed_at)) / 86400 + 1 AS days,
                   list(DISTINCT load_id) AS loads
            FROM {records.rows_in_period("failures")}
            WHERE coalesce(cause, 'technical') = 'technical' AND is_credit IS NOT true
            GROUP BY vehicle_key ORDER BY vehicle_key"""
    ).filter(pl.col("days") >= FEWEST_DAYS)
    failures, days = float(by_vehicle["failures"].sum()), float(by_vehicle["days"].sum())
    if failures >= FEWEST_FAILURES and failures > MOST_FAILURES_A_DAY * days:
        detail = Text(
            "By {files}, each vehicle fails {rate} times a day. The rows are more likely trips, checks or fault codes.",
            files=records.file_names(by_vehicle["loads"].explode()),
            rate=plain(round(failures / days, 1)),
        )
        fix = Text("Keep only the real failures with `where`, or map the file to the log that it belongs to.")
        yield Doubt("too_many_failures", detail, fix, records.facts_of("failures"))
