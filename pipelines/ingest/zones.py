"""Local times and instants in UTC, converted by Python's table of time zones.

Polars and DuckDB each carry a table of their own, which may be older or newer. Rows and the edges of periods must go
by the same one, or a failure near midnight lands in the wrong month. So all conversion goes through `zoneinfo`.
"""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import pairwise
from typing import cast
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

TIME = pl.Datetime("us")
MICROSECONDS = 10**6
# Outside these years a zone keeps the offset that it has at their edge.
FIRST_YEAR, LAST_YEAR = 1900, 2999
# No country has changed its clocks twice within so few seconds.
SEARCH_STEP = 5 * 86400
_SECONDS_A_YEAR = 31_556_952


def _offset(instant: int, zone: str) -> int:
    """The seconds by which the zone's clocks are ahead of UTC at an instant, given in seconds since 1970."""
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=instant)
    return round((moment.astimezone(ZoneInfo(zone)).utcoffset() or timedelta()).total_seconds())


def _new_year(year: int) -> int:
    return int(datetime(year, 1, 1, tzinfo=UTC).timestamp())


@cache
def _changes_in(year: int, zone: str) -> list[tuple[int, int]]:
    """Each instant of the year at which the clocks change, with the offset from then on."""
    probes = [*range(_new_year(year), _new_year(year + 1), SEARCH_STEP), _new_year(year + 1)]
    changes = []
    for start, end in pairwise(probes):
        if (before := _offset(start, zone)) != _offset(end, zone):
            instant = start + bisect_left(range(start, end), True, key=lambda second: _offset(second, zone) != before)
            changes.append((instant, _offset(instant, zone)))
    return changes


def clock_changes(zone: str, first_year: int = 1970, last_year: int = 2100) -> pl.DataFrame:
    """The zone's `offset` from each `instant` on, both in seconds. The first row is the start of `first_year`."""
    start = _new_year(first_year)
    rows = [change for year in range(first_year, last_year + 1) for change in _changes_in(year, zone)]
    schema = {"instant": pl.Int64, "offset": pl.Int64}
    return pl.DataFrame([(start, _offset(start, zone)), *rows], schema, orient="row")


def to_utc(local: pl.Series, zone: str) -> pl.Series:
    """The instants of local times.

    An hour that the clocks repeat is its first pass. One that they skip is read by the clock before the change.
    """
    return _shifted(local, zone, is_local=True)


def to_local(instants: pl.Series, zone: str) -> pl.Series:
    """What the zone's clocks showed at instants in UTC."""
    return _shifted(instants, zone, is_local=False)


def _shifted(times: pl.Series, zone: str, is_local: bool) -> pl.Series:
    if zone == "UTC" or times.null_count() == len(times):
        return times
    ticks = times.cast(TIME).to_physical()
    first, last = (1970 + cast(int, tick) // MICROSECONDS // _SECONDS_A_YEAR for tick in (ticks.min(), ticks.max()))
    changes = clock_changes(zone, *(min(max(year, FIRST_YEAR), LAST_YEAR) for year in (first - 1, last + 1)))
    edges, offsets = changes["instant"].to_numpy()[1:], changes["offset"].to_numpy()
    if is_local:
        # The old offset holds until the later of the two times that a clock shows at the change.
        edges = edges + np.maximum(offsets[:-1], offsets[1:])
    places = np.searchsorted(edges * MICROSECONDS, ticks.fill_null(0).to_numpy(), side="right")
    shift = pl.Series((offsets * MICROSECONDS)[places])
    return (ticks - shift if is_local else ticks + shift).cast(TIME)
