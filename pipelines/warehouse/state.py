"""What the warehouse knew at one step: the loads in force, and their rows less those that a later load replaced."""

import polars as pl

from pipelines.definitions.config import Fleet
from pipelines.definitions.logs import LOGS, Log
from pipelines.definitions.sources import Source
from pipelines.warehouse.loads import Mapping
from pipelines.warehouse.sql import Connection, execute, query


class State:
    """Valid while its connection is open. `rows(log)` is SQL that any cursor of that connection can run."""

    def __init__(self, connection: Connection, step: int, fleet: Fleet | None = None) -> None:
        self.vehicle_keys = "vehicle_keys"
        self.connection, self.step = connection, step
        self.loads = query(connection, f"FROM loads_at({int(step)}) ORDER BY precedence")
        self._replacing: set[str] = set()
        # In memory, and unlike a temporary table visible to the cursors that read shards side by side.
        execute(connection, "ATTACH IF NOT EXISTS ':memory:' AS working (READ_WRITE)")
        for log in LOGS.values():
            if len(self.loads_of(log.name)) > 1 and self._find_replaced(log):
                self._replacing.add(log.name)

    @property
    def sources(self) -> dict[int, Source]:
        """The source under which each load was read, by load_id."""
        found = {}
        for load, log, text in execute(
            self.connection, "SELECT load_id, log, mapping FROM loads JOIN steps USING (step)"
        ):
            fitting = [source for source in Mapping.from_json(text).sources if source.log == log]
            found[load] = fitting[0] if fitting else Source(log=log, files="*")
        return found

    def loads_of(self, log: str) -> pl.DataFrame:
        return self.loads.filter("in_force", log=log)

    def has(self, log: str) -> bool:
        return len(self.loads_of(log)) > 0

    def _loaded(self, log: str, skip: int = 0) -> str:
        ids = ", ".join(map(str, self.loads_of(log)["load_id"][skip:]))
        return f"(FROM raw_{log} WHERE {f'load_id IN ({ids})' if ids else 'false'})"

    def rows(self, log: str) -> str:
        if log not in self._replacing:
            return self._loaded(log)
        return f"(FROM {self._loaded(log)} ANTI JOIN working.replaced_{log} USING (load_id, line))"

    def _find_replaced(self, log: Log) -> bool:
        """Only keys of loads after the first are collected, so a night's file costs little beside years of history."""
        key = ["vehicle_key" if name == "vehicle_id" else name for name in log.key]
        keys = [(key, "true")]
        if log.id_column:
            keys = [(key, f"{log.id_column} IS NULL"), ([log.id_column], f"{log.id_column} IS NOT NULL")]
        columns = [row[0] for row in execute(self.connection, f"DESCRIBE raw_{log.name}")][2:]
        row_hash = f"hash({', '.join(columns)})"
        old_hash = f"hash({', '.join(f'old.{name}' for name in columns)})"
        parts = []
        for names, applies in keys:
            same = " AND ".join(f"old.{name} IS NOT DISTINCT FROM new.{name}" for name in names)
            parts.append(
                f"""SELECT old.load_id, old.line, old.vehicle_key, new.load_id AS by_load, new.line AS by_line,
                           NOT list_contains(new.contents, {old_hash}) AS differs
                    FROM (FROM {self._loaded(log.name)} WHERE {applies}) old
                    JOIN (
                        SELECT {", ".join(names)}, load_id, precedence, min(line) AS line, list({row_hash}) AS contents
                        FROM (
                            SELECT later.*, precedence
                            FROM {self._loaded(log.name, skip=1)} later JOIN loads USING (load_id)
                            WHERE {applies} QUALIFY precedence = max(precedence) OVER (PARTITION BY {", ".join(names)})
                        ) GROUP BY ALL
                    ) new ON {same}
                    JOIN loads ON loads.load_id = old.load_id AND loads.precedence < new.precedence"""
            )
        table = f"working.replaced_{log.name}"
        execute(self.connection, f"CREATE OR REPLACE TABLE {table} AS {' UNION ALL '.join(parts)}")
        return execute(self.connection, f"SELECT count(*) FROM {table}")[0][0] > 0

    def replaced_counts(self) -> dict[int, int]:
        return {
            load: count
            for log in self._replacing
            for load, count in execute(
                self.connection, f"SELECT load_id, count(*) FROM working.replaced_{log} GROUP BY 1"
            )
        }

    def findings(self) -> pl.DataFrame:
        """Those made while reading, and one for each row that a later load changed."""
        parts = [f"SELECT f.* FROM load_findings f JOIN loads_at({self.step}) USING (load_id) WHERE in_force"]
        parts += [
            f"""SELECT r.load_id, r.line, 'replaced', 'ignored', vehicle_id,
                       format('Replaced by {{}}:{{}}.', name, by_line)
                FROM working.replaced_{log} r JOIN vehicle_keys USING (vehicle_key)
                JOIN loads ON loads.load_id = by_load JOIN files USING (file_id) WHERE differs"""
            for log in sorted(self._replacing)
        ]
        return query(self.connection, " UNION ALL ".join(parts))
