"""What the warehouse knew at one step: the loads in force, and their rows after corrections and withdrawals."""

from functools import cached_property
from itertools import count
from typing import Any

import polars as pl

from pipelines.definitions.config import Fleet
from pipelines.definitions.sources import Source
from pipelines.warehouse.resolution import resolve
from pipelines.warehouse.spellings import IdRules
from pipelines.warehouse.sql import Connection, execute, query
from pipelines.warehouse.standing import standing_loads
from pipelines.warehouse.views import KEPT, is_kept, kept_verdicts

MOST_BYTES_AN_ANSWER, MOST_BYTES_REMEMBERED = 16 * 2**20, 48 * 2**20
_NUMBERS = count(1)


def id_rules(fleet: Fleet) -> IdRules:
    """The part of `[fleet]` on which a state depends."""
    return IdRules(fleet.ids, dict(fleet.aliases), fleet.usage_unit)


class State:
    """The state at `step`, with vehicles' ids read as `fleet` says. It is valid while its connection is open.

    `loads` has a row for each load that is not retracted. `vehicle_keys` is SQL for the id of each `vehicle_key`. A
    spelling that was joined to another keeps its key there, and has no rows.
    `afresh` uses nothing that earlier runs kept.
    """

    def __init__(self, connection: Connection, step: int, fleet: Fleet | None = None, afresh: bool = False) -> None:
        self.connection, self.step = connection, step
        self.loads = query(connection, f"FROM loads_at({int(step)}) ORDER BY precedence")
        rules = id_rules(fleet or Fleet())
        self._schema = KEPT
        if afresh or not is_kept(connection, step, rules):
            # In memory, and unlike temporary tables visible to the cursors that read shards side by side.
            self._schema = f"working.state_{next(_NUMBERS)}"
            execute(
                connection, f"ATTACH IF NOT EXISTS ':memory:' AS working (READ_WRITE); CREATE SCHEMA {self._schema}"
            )
            resolve(connection, step, rules, self._schema, {} if afresh else kept_verdicts(connection))
        self.vehicle_keys = f"(FROM {self._schema}.vehicle_ids)"
        self._answers: dict[tuple[str, tuple[Any, ...]], pl.DataFrame] = {}
        self._room: float = MOST_BYTES_REMEMBERED

    def query(self, sql: str, *parameters: Any) -> pl.DataFrame:
        """The result of a query on this state, from any thread.

        A state never changes, so small results are remembered. The timelines of many periods then share their queries.
        """
        if (rows := self._answers.get((sql, parameters))) is None:
            with self.connection.cursor() as cursor:
                rows = query(cursor, sql, *parameters)
            if (size := rows.estimated_size()) <= min(MOST_BYTES_AN_ANSWER, self._room):
                self._answers[sql, parameters], self._room = rows, self._room - size
        return rows.clone()

    @cached_property
    def sources(self) -> dict[int, Source]:
        """The source under which each load was read, by load_id."""
        return {load.load_id: load.source for load in standing_loads(self.connection, self.step)}

    def loads_of(self, log: str) -> pl.DataFrame:
        """The rows of `loads` that are in force for a log."""
        return self.loads.filter("in_force", log=log)

    def has(self, log: str) -> bool:
        """Whether any load of this log is in force."""
        return len(self.loads_of(log)) > 0

    def rows(self, log: str) -> str:
        """SQL for a log's rows, in the columns of its raw table. Any cursor of the connection can run it."""
        return f"(FROM {self._schema}.rows_{log})"

    def replaced_counts(self) -> dict[int, int]:
        """How many rows of each load in force a later one repeated, changed or withdrew."""
        sql = f"SELECT load_id, rows_stored - rows AS gone FROM {self._schema}.rows_left JOIN loads USING (load_id)"
        return dict(execute(self.connection, f"{sql} WHERE gone > 0"))

    def findings(self) -> pl.DataFrame:
        """Those made while reading, and those about corrections, withdrawals and the spellings of ids."""
        return query(self.connection, f"FROM {self._schema}.findings ORDER BY ALL")
