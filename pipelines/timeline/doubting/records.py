"""What the checks for doubts look at."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from estimators.doubts import Basis, logs_behind
from estimators.estimate import Bools, Floats, divide, sum_by
from estimators.text import listed
from pipelines.definitions.config import Config
from pipelines.definitions.logs import LOGS
from pipelines.timeline.assignments import Spells
from pipelines.timeline.gaps import Gap
from pipelines.timeline.plan import Plan
from pipelines.timeline.rows import Cause, Frames
from pipelines.warehouse.state import State

FILES_NAMED = 3
# A fault is worth a doubt if it touches this share of the usage or of the failures.
MATERIAL = 0.05


def facts_of(log: str, plan: Plan) -> tuple[Basis, ...]:
    """The facts that a run takes from a log, or would take if it had that log."""
    if log == "vehicles":
        return (Basis.GROUPS,)
    facts = [fact for fact in Basis if log in logs_behind([fact], {*plan.logs, log})]
    # Repair times come from the failure log if it has any, and else from the logs of downtime.
    if (log == "failures") != plan.failure_durations:
        facts = [fact for fact in facts if fact != Basis.DURATIONS]
    return tuple(facts)


@dataclass(frozen=True)
class Records:
    """The stored rows, with the timeline's account of them.

    `attributes` and `registered` have a row for each of the `ids`. `frames` are what the shards made of the rows.
    `edge_failures` are those left out of the flow because they made their own window.
    """

    state: State
    config: Config
    plan: Plan
    findings: pl.DataFrame
    files: pl.DataFrame
    ids: pl.Series
    attributes: pl.DataFrame
    registered: Bools
    spells: Spells
    frames: Frames
    gaps: Sequence[Gap]
    edge_failures: pl.DataFrame

    def rows_in_period(self, log: str) -> str:
        """SQL for a log's rows in force, without those that are dated outside the period."""
        time, (start, end) = LOGS[log].time, self.plan.span
        if time is None or log == "assignments":
            return self.state.rows(log)
        between = f"make_timestamp({start * 10**6}) AND make_timestamp({end * 10**6 - 1})"
        return f"(FROM {self.state.rows(log)} WHERE {time} BETWEEN {between})"

    def query(self, sql: str) -> pl.DataFrame:
        """Run SQL on the warehouse."""
        return self.state.query(sql)

    def file_names(self, load_ids: pl.Series) -> str:
        """The files of these loads, for a sentence."""
        names = self.files.filter(pl.col("load_id").is_in(load_ids.implode()))["file"]
        return listed(names.unique(maintain_order=True), FILES_NAMED)

    def facts_of(self, log: str) -> tuple[Basis, ...]:
        """The facts that this run takes from a log."""
        return facts_of(log, self.plan)

    @property
    def outdated_loads(self) -> pl.Series:
        """Loads of which later files have replaced every row, so that what was wrong with them no longer matters."""
        return self.files.filter(pl.col("used") == 0, pl.col("replaced") > 0)["load_id"]

    @cached_property
    def usage(self) -> Floats:
        """Each vehicle's usage in the period."""
        cells = self.frames["cells"]
        return sum_by(cells["vehicle"].to_numpy(), cells["usage"].to_numpy(), len(self.ids))

    @cached_property
    def failures(self) -> Floats:
        """By vehicle: the period's technical failures, placed or not."""
        failures = self.frames["failures"]
        return sum_by(failures["vehicle"].to_numpy(), failures["cause"].to_numpy() == Cause.TECHNICAL, len(self.ids))

    def column(self, name: str) -> Any:
        """A column of the shards' vehicles."""
        return self.frames["vehicles"][name].to_numpy()

    def share(self, chosen: Bools) -> float:
        """The part of the usage or of the failures that some vehicles hold, whichever is larger."""
        return float(max(divide(values[chosen].sum(), values.sum()) for values in (self.usage, self.failures)))

    def named(self, chosen: Bools) -> tuple[str, ...]:
        """The ids of some vehicles, those with the most failures and usage first."""
        rows = np.flatnonzero(chosen)
        return tuple(self.ids.gather(rows[np.lexsort((-self.usage[rows], -self.failures[rows]))]))

    def files_of(self, *logs: str) -> str:
        """The names of the files of some logs."""
        return listed(sorted({origin.file for origin in self.plan.origins.values() if origin.log in logs}), FILES_NAMED)
