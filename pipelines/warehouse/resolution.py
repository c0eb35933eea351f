"""Applies the rules to the loads of one step: spellings first, then corrections by key, then withdrawals.

The outcome is a schema with a view `rows_LOG` for each log, a view `vehicle_ids`, and the tables `findings` and
`rows_left`. Runs and the warehouse's own views both read it, so they cannot disagree.
"""

import hashlib
from collections import defaultdict
from functools import partial

import polars as pl

from pipelines.definitions.findings import history as words
from pipelines.definitions.findings.collector import worded
from pipelines.definitions.logs import LOGS, Log
from pipelines.warehouse.corrections import DROPPED, replaced_rows, skipped_rows
from pipelines.warehouse.declared import place
from pipelines.warehouse.repeats import rows_held
from pipelines.warehouse.spellings import Identities, IdRules, Spelling, identify
from pipelines.warehouse.sql import Connection, append, execute, one_of, query
from pipelines.warehouse.standing import Load, extents_of, standing_loads
from pipelines.warehouse.versions import Fate, Version, compare, families, lacking_rows

FINDINGS = "load_id INTEGER, line INTEGER, code TEXT, action TEXT, vehicle_id TEXT, detail TEXT, column_name TEXT"
# A smaller file may have all its rows corrected by chance, without the later file standing in for it.
FEWEST_ROWS_TO_SUPERSEDE = 10

# Comparing two versions of a file always gives the same verdict, so verdicts are kept from night to night.
Verdicts = dict[str, pl.DataFrame | None]


def resolve(connection: Connection, step: int, rules: IdRules, schema: str, known: Verdicts) -> Verdicts:
    """Fill the empty `schema` with the state at a step. Gives the verdicts that it used, `known` or new."""
    resolution = _Resolution(connection, step, schema, known)
    resolution.run(rules)
    return resolution.verdicts


class _Resolution:
    def __init__(self, connection: Connection, step: int, schema: str, known: Verdicts) -> None:
        self.connection, self.schema, self.known = connection, schema, known
        self.loads = {load.load_id: load for load in standing_loads(connection, step) if load.in_force}
        self.verdicts: Verdicts = {}
        # The key of each spelling that goes by another's, with that one's.
        self.merged: dict[int, int] = {}

    def run(self, rules: IdRules) -> None:
        connection, schema = self.connection, self.schema
        execute(connection, f"CREATE TABLE {schema}.findings ({FINDINGS})")
        execute(connection, f"CREATE TABLE {schema}.rows_left (load_id INTEGER, rows BIGINT)")
        loads = {name: [load for load in self.loads.values() if load.log == name] for name in LOGS}
        held = {
            name: rows_held(connection, log, [load.load_id for load in loads[name]], f"{schema}.chained_{name}")
            for name, log in LOGS.items()
        }
        precedence = {load.load_id: load.precedence for load in self.loads.values()}
        identities = identify(connection, {name: held[name] for name in LOGS if loads[name]}, precedence, rules)
        self._join_spellings(identities)
        for name, log in LOGS.items():
            rows = self._corrected(log, loads[name], self._rekeyed(held[name])) if loads[name] else held[name]
            execute(connection, f"CREATE VIEW {schema}.rows_{name} AS FROM {rows}")
        self._report_spellings(identities)

    def _join_spellings(self, identities: Identities) -> None:
        """All spellings of a vehicle take one key: that of its id, or if only an alias has the id, their first."""
        names = "FROM vehicle_keys"
        if identities.renamed:
            keys = dict(execute(self.connection, "SELECT vehicle_id, vehicle_key FROM vehicle_keys"))
            new_names = []
            for spelling, name in identities.renamed:
                if name not in keys:
                    keys[name] = keys[spelling.text]
                    new_names.append((keys[name], name))
                self.merged[keys[spelling.text]] = keys[name]
            table = f"{self.schema}.spellings"
            execute(self.connection, f"CREATE TABLE {table} AS SELECT *, vehicle_key AS joined_key FROM vehicle_keys")
            changes = pl.DataFrame(list(self.merged.items()), ["vehicle_key", "joined_key"], orient="row").join(
                pl.DataFrame(new_names, {"vehicle_key": pl.Int64, "name": pl.String}, orient="row"),
                on="vehicle_key",
                how="left",
            )
            self.connection.register("changes", changes)
            execute(
                self.connection,
                f"""UPDATE {table} SET joined_key = changes.joined_key, vehicle_id = coalesce(name, vehicle_id)
                    FROM changes WHERE changes.vehicle_key = spellings.vehicle_key""",
            )
            names = f"SELECT vehicle_key, vehicle_id FROM {table}"
        execute(self.connection, f"CREATE VIEW {self.schema}.vehicle_ids AS {names}")

    def _rekeyed(self, rows: str) -> str:
        if not self.merged:
            return rows
        keys = f"(SELECT vehicle_key, joined_key FROM {self.schema}.spellings)"
        return f"(SELECT r.* REPLACE (joined_key AS vehicle_key) FROM {rows} r JOIN {keys} USING (vehicle_key))"

    def _corrected(self, log: Log, loads: list[Load], held: str) -> str:
        """SQL for the rows that are left of `held`, once their findings are made."""
        connection, table = self.connection, f"{self.schema}.dropped_{log.name}"
        left = f"""(SELECT r.* FROM {held} r ANTI JOIN (SELECT load_id AS gone_load, place FROM {table}) gone
                    ON gone_load = load_id AND gone.place = {place(log)})"""
        if len(loads) == 1 and not self.merged:
            self._keep_reading_findings(loads, {loads[0].load_id: loads[0].rows})
            return held
        execute(connection, f"CREATE TABLE {table} ({DROPPED})")
        if replaced := replaced_rows(connection, log, held, loads, bool(self.merged)):
            execute(connection, f"INSERT INTO {table} {replaced}")
        if skipped := skipped_rows(connection, log, left, loads):
            execute(connection, f"INSERT INTO {table} {skipped}")
        self._withdraw(log, loads, left, table)
        self._report_dropped(table)
        rows = left if execute(connection, f"FROM {table} LIMIT 1") else held
        counts = dict(execute(connection, f"SELECT load_id, count(*) FROM {rows} GROUP BY 1"))
        self._keep_reading_findings(loads, counts)
        return rows

    def _withdraw(self, log: Log, loads: list[Load], left: str, dropped: str) -> None:
        """Drop the rows that new versions withdraw, and report those that they lack and leave."""
        if not (named := families(loads)):
            return
        extents = {load: extent for load, (_, extent) in extents_of(self.connection, log, left).items()}
        judge = partial(self._judge, log)
        verdicts = [verdict for versions in named for verdict in lacking_rows(versions, extents, judge)]
        if not any(map(len, verdicts)):
            return
        self.connection.register("fates", pl.concat(verdicts))
        lacking = query(
            self.connection,
            f"""SELECT load_id, place, line, vehicle_key, fate AS reason, by_load, vehicle_id
                FROM (SELECT *, {place(log)} AS place FROM {left}) JOIN fates USING (load_id, place)
                JOIN {self.schema}.vehicle_ids USING (vehicle_key)""",
        )
        append(self.connection, dropped, lacking.filter(reason=Fate.WITHDRAWN).drop("vehicle_id"))
        kept = lacking.filter(pl.col("reason") != Fate.WITHDRAWN)
        self._report(kept, "not_repeated", "kept", worded(words.NOT_REPEATED, file=self._file_of("by_load")))
        shrunk = kept.filter(reason=Fate.HELD_BACK).group_by("by_load").len()
        detail = worded(words.EXPORT_SHRANK, file=self._file_of("by_load"), count=pl.col("len"))
        self._report(shrunk.with_columns(load_id="by_load"), "export_shrank", "kept", detail)

    def _judge(self, log: Log, earlier: Version, later: Version) -> pl.DataFrame | None:
        merges = hashlib.sha256(repr(sorted(self.merged.items())).encode()).hexdigest()[:16] if self.merged else ""
        pair = f"{earlier.ids[0]} {later.ids[0]} {merges}"
        is_known = pair in self.known
        verdict = self.known[pair] if is_known else compare(self.connection, log, self._rekeyed, earlier, later)
        self.verdicts[pair] = verdict
        return verdict

    def _keep_reading_findings(self, loads: list[Load], counts: dict[int, int]) -> None:
        """Findings made while reading go with their file, so a cell that was mended since is no longer reported."""
        left = pl.DataFrame(
            [(load.load_id, counts.get(load.load_id, 0)) for load in loads], ["load_id", "rows"], orient="row"
        )
        append(self.connection, f"{self.schema}.rows_left", left)
        latest = max((load.precedence for load in loads if not load.is_format_1), default=0)
        followed = {load for versions in families(loads) for version in versions[:-1] for load in version.ids}
        whole, partly = [], []
        for load in loads:
            rows = counts.get(load.load_id, 0)
            may_be_superseded = load.load_id in followed or load.rows >= FEWEST_ROWS_TO_SUPERSEDE
            if load.precedence >= latest or not may_be_superseded or 2 * rows >= load.rows:
                whole.append(load.load_id)
            elif rows:
                partly.append(load.load_id)
        # Of a file that is mostly superseded, such as a rolling export, only what no later file reports is kept.
        findings = f"FROM load_findings f WHERE {one_of('load_id', whole)}"
        if partly:
            findings += f""" OR {one_of("load_id", partly)} AND NOT EXISTS (
                FROM load_findings later
                WHERE {one_of("later.load_id", whole + partly)} AND later.load_id > f.load_id AND later.code = f.code
                  AND later.detail = f.detail AND later.vehicle_id IS NOT DISTINCT FROM f.vehicle_id)"""
        if self.merged:
            findings = f"""
                SELECT f.* REPLACE (coalesce(joined.vehicle_id, f.vehicle_id) AS vehicle_id)
                FROM ({findings}) f LEFT JOIN vehicle_keys written ON written.vehicle_id = f.vehicle_id
                LEFT JOIN {self.schema}.spellings own ON own.vehicle_key = written.vehicle_key
                LEFT JOIN {self.schema}.spellings joined ON joined.vehicle_key = own.joined_key"""
        execute(self.connection, f"INSERT INTO {self.schema}.findings BY NAME {findings}")

    def _report_dropped(self, table: str) -> None:
        sql = f"FROM {table} JOIN {self.schema}.vehicle_ids USING (vehicle_key) WHERE reason IS NOT NULL"
        dropped, file, line = query(self.connection, sql), self._file_of("by_load"), pl.col("by_line")
        for reason, code, detail in (
            ("replaced", "replaced", worded(words.REPLACED, file=file, line=line)),
            ("skipped", "withdrawn", worded(words.SKIPPED, file=file, line=line)),
            (Fate.WITHDRAWN, "withdrawn", worded(words.WITHDRAWN, file=file)),
        ):
            self._report(dropped.filter(reason=reason), code, "ignored", detail)

    def _report_spellings(self, identities: Identities) -> None:
        """One finding for each spelling that was joined, and one for each log that has spellings that were not."""
        found: list[tuple[int, int, str, str, str | None, str]] = [
            (*min(spelling.first_rows.items())[1], "id_joined", "adjusted", name, words.joined(spelling.text, name))
            for spelling, name in identities.renamed
        ]
        by_log: dict[str, list[tuple[Spelling, str]]] = defaultdict(list)
        for spelling, other in identities.unresolved:
            for log in spelling.first_rows:
                by_log[log].append((spelling, other))
        for log, pairs in by_log.items():
            detail = words.nearly_matching([(spelling.text, other) for spelling, other in pairs])
            found.append((*pairs[0][0].first_rows[log], "ids_nearly_match", "kept", None, detail))
        if found:
            names = ["load_id", "line", "code", "action", "vehicle_id", "detail"]
            append(
                self.connection,
                f"{self.schema}.findings",
                pl.DataFrame(found, names, orient="row", infer_schema_length=None),
            )

    def _file_of(self, column: str) -> pl.Expr:
        names = {load.load_id: load.file for load in self.loads.values()}
        return pl.col(column).replace_strict(names, return_dtype=pl.String)

    def _report(self, rows: pl.DataFrame, code: str, action: str, detail: pl.Expr) -> None:
        if len(rows):
            located = pl.col("^(load_id|line|vehicle_id)$")
            found = rows.select(located, code=pl.lit(code), action=pl.lit(action), detail=detail)
            append(self.connection, f"{self.schema}.findings", found)
