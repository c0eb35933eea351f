"""From when to when each log has records."""

from dataclasses import dataclass

import numpy as np

from estimators.estimate import Ints
from pipelines.definitions.logs import LOGS
from pipelines.timeline.clock import DAY, EARLIEST, LATEST, Span, seconds
from pipelines.warehouse.state import State

DATED_LOGS = ("odometer", "usage", "failures", "downtime", "status")
# Records this far from the rest of their log are date outliers, if they are at most one in a hundred, and three.
OUTLIER_GAP, OUTLIER_ROWS, MOST_OUTLIERS = 366 * DAY, 100, 3
# Storage may have begun long before anyone kept the log, so its start says nothing of the log's span.
IS_STORAGE = {"downtime": "kind = 'storage'", "status": "status = 'storage'"}


@dataclass(frozen=True)
class Extent:
    """A log's records by day, without date outliers or starts of storage: the first and last time, and the count."""

    first: Ints
    last: Ints
    count: Ints

    @property
    def span(self) -> Span:
        """The first and the last record's time. A log with no record excludes no time."""
        return (int(self.first[0]), int(self.last[-1])) if len(self.count) else (EARLIEST, LATEST)


def read_extent(state: State, log: str) -> Extent:
    """The extent of one of the dated logs."""
    time = LOGS[log].time
    days = state.query(
        f"""SELECT min({time}) AS first, max({time}) AS last, count(*) AS count FROM {state.rows(log)}
            WHERE NOT {IS_STORAGE.get(log, "false")} GROUP BY {time}::DATE ORDER BY 1""",
    )
    first, last, count = seconds(days["first"]), seconds(days["last"]), days["count"].to_numpy()
    clusters = np.split(np.arange(len(count)), np.flatnonzero(first[1:] - last[:-1] > OUTLIER_GAP) + 1)
    # The same typo may be made two or three times, so a tiny cluster in a large log counts as outliers too.
    tiny = min(count.sum() // OUTLIER_ROWS, MOST_OUTLIERS)
    large = [days for days in clusters if count[days].sum() > tiny] or clusters
    kept = slice(large[0][0], large[-1][-1] + 1) if len(count) else slice(0)
    return Extent(first[kept], last[kept], count[kept])
