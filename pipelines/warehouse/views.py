"""The schema `derived`, which keeps the latest state from night to night, and the analysts' views over it.

All of it follows from the other tables. If it is dropped, the next run makes it again.
"""

import json
from dataclasses import asdict
from importlib.metadata import version

import polars as pl

from pipelines.definitions.logs import LOGS, Log
from pipelines.warehouse.declared import SHEET_COLUMN, stored_columns
from pipelines.warehouse.resolution import Verdicts, resolve
from pipelines.warehouse.spellings import IdRules
from pipelines.warehouse.sql import Connection, append, execute, has_table, query, transaction
from pipelines.warehouse.versions import VERDICT

KEPT = "derived"
RELEASE = version("fleetrel")


def is_kept(connection: Connection, step: int, rules: IdRules) -> bool:
    """Whether the schema holds the state at this step, under these rules."""
    return _stamp(connection) == (step, rules, RELEASE)


def kept_verdicts(connection: Connection) -> Verdicts:
    """The verdicts on pairs of versions that this release has already reached."""
    if (stamp := _stamp(connection)) is None or stamp[2] != RELEASE:
        return {}
    rows = query(connection, f"FROM {KEPT}.verdicts").partition_by("pair", as_dict=True, include_key=False)
    nothing = pl.DataFrame(schema=VERDICT)
    return {
        pair: rows.get((pair,), nothing) if is_version else None
        for pair, is_version in execute(connection, f"FROM {KEPT}.pairs")
    }


def refresh_views(connection: Connection, rules: IdRules | None = None) -> None:
    """Bring the views up to the latest step, if they are behind. With no `rules`, they keep those that they had."""
    if not is_kept(connection, _latest_step(connection), rules or _kept_rules(connection)):
        with transaction(connection):
            rebuild_views(connection, rules)


def rebuild_views(connection: Connection, rules: IdRules | None = None) -> None:
    """Make the schema and the views anew, within the caller's transaction."""
    step, rules, known = _latest_step(connection), rules or _kept_rules(connection), kept_verdicts(connection)
    execute(connection, f"DROP SCHEMA IF EXISTS {KEPT} CASCADE; CREATE SCHEMA {KEPT}")
    verdicts = resolve(connection, step, rules, KEPT, known)
    execute(
        connection,
        f"""CREATE TABLE {KEPT}.pairs (pair TEXT, is_version BOOLEAN);
            CREATE TABLE {KEPT}.verdicts (pair TEXT, load_id INTEGER, place BIGINT, fate TEXT, by_load INTEGER);
            CREATE TABLE {KEPT}.stamp (step INTEGER, rules TEXT, release TEXT);
            {";".join(map(_view, LOGS.values()))}""",
    )
    execute(connection, f"INSERT INTO {KEPT}.stamp VALUES (?, ?, ?)", step, json.dumps(asdict(rules)), RELEASE)
    if verdicts:
        is_version = [rows is not None for rows in verdicts.values()]
        append(connection, f"{KEPT}.pairs", pl.DataFrame({"pair": list(verdicts), "is_version": is_version}))
    if fates := [
        rows.with_columns(pair=pl.lit(pair)) for pair, rows in verdicts.items() if rows is not None and len(rows)
    ]:
        append(connection, f"{KEPT}.verdicts", pl.concat(fates))


def _view(log: Log) -> str:
    """Format 1's columns keep their places, and later ones follow them."""
    first = [f'r."{name}"' for name in stored_columns(log) if log[name].since <= log.since and name != SHEET_COLUMN]
    later = [f'r."{name}"' for name in stored_columns(log) if log[name].since > log.since and name != SHEET_COLUMN]
    if "usage" in log.columns.values():
        first, later = ([name for name in names if name != 'r."unit"'] for names in (first, later))
        first.append("coalesce(r.unit, loads.unit) AS unit" if "unit" in log.columns else "loads.unit")
    return f"""CREATE OR REPLACE VIEW {log.name} AS
        SELECT {", ".join(["vehicle_id", *first, "files.name AS file", "line", "load_id", *later])}
        FROM {KEPT}.rows_{log.name} r JOIN {KEPT}.vehicle_ids USING (vehicle_key)
        JOIN loads USING (load_id) JOIN files USING (file_id)"""


def _latest_step(connection: Connection) -> int:
    return execute(connection, "SELECT coalesce(max(step), 0) FROM steps")[0][0]


def _stamp(connection: Connection) -> tuple[int, IdRules, str] | None:
    if not has_table(connection, KEPT, "stamp"):
        return None
    stamps = execute(connection, f"FROM {KEPT}.stamp")
    return next(((step, IdRules(**json.loads(rules)), release) for step, rules, release in stamps), None)


def _kept_rules(connection: Connection) -> IdRules:
    stamp = _stamp(connection)
    return stamp[1] if stamp else IdRules()
