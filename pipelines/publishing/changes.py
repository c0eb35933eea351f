"""What moved since the last comparable run, and what came in that could have moved it."""

import math

import polars as pl

from estimators.doubts import logs_behind
from estimators.metrics import METRICS
from estimators.results import FLEET, HEADLINES, Moved, Results, SinceLastRun
from estimators.text import Text
from pipelines.definitions.config import Config
from pipelines.warehouse.runs import RunRecord, estimates_of
from pipelines.warehouse.sql import Connection, execute

ACTIONS = {
    "load": Text("loaded"),
    "reread": Text("read again"),
    "retract": Text("retracted"),
    "restore": Text("restored"),
}


def since(connection: Connection, previous: RunRecord, step: int, config: Config, results: Results) -> SinceLastRun:
    """Compare this run, made at `step` of the warehouse, with the run `previous`."""
    steps = execute(
        connection,
        """SELECT name, CASE WHEN action = 'load' AND steps.step > first_step THEN 'reread' ELSE action END,
                  list(DISTINCT log), sum(rows_stored) FILTER (loads.step = steps.step)
           FROM steps JOIN files USING (file_id) JOIN loads USING (file_id)
           JOIN (SELECT file_id, min(step) AS first_step FROM steps GROUP BY 1) USING (file_id)
           WHERE steps.step > ? AND steps.step <= ?
           GROUP BY steps.step, name, action, first_step ORDER BY steps.step""",
        previous.step,
        step,
    )
    corrections = results.findings.filter(pl.col("code").is_in(["replaced", "withdrawn"]))["detail"]
    arrivals = [
        (name, ACTIONS[action], int(rows or 0), _corrected_by(name, corrections)) for name, action, _, rows in steps
    ]
    earlier = estimates_of(connection, previous.run).filter(pl.col("metric").is_in(HEADLINES), group_by=FLEET[0])
    moved = []
    for metric, before in earlier.select("metric", "value").rows():
        after = results.value(metric)
        if before != after and (before is None or after is None or not math.isclose(before, after, rel_tol=1e-9)):
            logs = logs_behind(METRICS[metric].rests_on, results.logs)
            moved.append(
                Moved(metric, before, after, list(dict.fromkeys(row[0] for row in steps if logs & set(row[2]))))
            )
    causes = []
    # A stored configuration hides its addresses, and so does a dump of this one.
    if previous.configuration().model_dump(mode="json") != config.model_dump(mode="json"):
        causes.append(Text("The configuration changed."))
    if results.period and results.period != (previous.period_from, previous.period_to):
        causes.append(Text("The period changed."))
    return SinceLastRun(previous.run, sorted(moved, key=lambda move: HEADLINES.index(move.metric)), arrivals, causes)


def _corrected_by(name: str, details: pl.Series) -> int:
    """How many of these findings name the file as the one that replaced or withdrew their row."""
    return int(details.str.contains_any([f" by {name}:", f" by {name},"]).sum())
