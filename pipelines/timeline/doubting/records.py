"""What the checks for doubts look at."""

from dataclasses import dataclass

import polars as pl

from estimators.doubts import Basis, logs_behind
from estimators.text import listed
from pipelines.definitions.config import Config
from pipelines.definitions.logs import LOGS
from pipelines.timeline.plan import Plan
from pipelines.warehouse.sql import query
from pipelines.warehouse.state import State

FILES_NAMED = 3


@dataclass(frozen=True)
class Records:
    """The stored rows, with the timeline's account of them. `attributes` has a row for each of the `ids`."""

    state: State
    config: Config
    plan: Plan
    findings: pl.DataFrame
    files: pl.DataFrame
    ids: pl.Series
    attributes: pl.DataFrame

    def rows_in_period(self, log: str) -> str:
        """SQL for a log's rows in force, without those that are dated outside the period."""
        time, (start, end) = LOGS[log].time, self.plan.span
        if time is None or log == "assignments":
            return self.state.rows(log)
        between = f"make_timestamp({start * 10**6}) AND make_timestamp({end * 10**6 - 1})"
        return f"(FROM {self.state.rows(log)} WHERE {time} BETWEEN {between})"

    def query(self, sql: str) -> pl.DataFrame:
        """Run SQL on the warehouse."""
        return query(self.state.connection, sql)

    def file_names(self, load_ids: pl.Series) -> str:
        """The files of these loads, for a sentence."""
        names = self.files.filter(pl.col("load_id").is_in(load_ids.implode()))["file"]
        return listed(names.unique(maintain_order=True), FILES_NAMED)

    def facts_of(self, log: str) -> tuple[Basis, ...]:
        """The facts that this run takes from a log."""
        if log == "vehicles":
            return (Basis.GROUPS,)
        facts = [fact for fact in Basis if log in logs_behind([fact], self.plan.logs)]
        # Repair times come from the failure log if it has any, and else from the logs of downtime.
        if (log == "failures") != self.plan.failure_durations:
            facts = [fact for fact in facts if fact != Basis.DURATIONS]
        return tuple(facts)

    @property
    def outdated_loads(self) -> pl.Series:
        """Loads of which later files have replaced every row, so that what was wrong with them no longer matters."""
        return self.files.filter(pl.col("used") == 0, pl.col("replaced") > 0)["load_id"]
