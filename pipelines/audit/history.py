"""The loads and runs of a workspace, as tables."""

import polars as pl

from pipelines.warehouse.sql import Connection, query

_STEPS = """
SELECT steps.run, steps.made_at AS "time (UTC)", action, name AS file,
       string_agg(DISTINCT log, ', ' ORDER BY log) AS log,
       sum(rows_read)::BIGINT AS rows, sha256[:12] AS sha256,
       CASE WHEN action = 'load' THEN coalesce(json_extract_string(mapping, '$.format'), '1') END AS reader,
       CASE WHEN action <> 'load' THEN NULL
            WHEN bool_or(load_id IN (SELECT load_id FROM current_loads)) THEN 'in force' ELSE 'not in force' END AS now
FROM steps JOIN files USING (file_id) LEFT JOIN loads USING (step)
GROUP BY step, steps.run, steps.made_at, action, name, sha256, mapping ORDER BY step
"""
_RUNS = """
SELECT run, made_at AS "time (UTC)", period_from AS "from", period_to AS "to",
       CASE WHEN label IS NOT NULL THEN format('{}, revision {}', label, revision)
            WHEN step < last_step THEN 'replay of earlier data' END AS kind, version
FROM runs ORDER BY run
"""


def history(connection: Connection) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each load and retraction, with the first run that knew of it and the format of its reader; and each run."""
    return query(connection, _STEPS), query(connection, _RUNS)
