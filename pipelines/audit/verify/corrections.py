"""What later releases do differently on purpose, with the same files and configuration.

A metric whose own formula changed says so in its declaration (`Metric.corrected`). This file holds the rest. Each
entry excuses differences in the runs of earlier releases, so make it as narrow as the change: whatever it reaches,
`verify` can no longer prove by computing it again.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import polars as pl

from estimators.doubts import Basis
from estimators.results import Results
from pipelines.definitions.config import Config
from pipelines.ingest.zones import to_local

Sign = Callable[[Results, Config], bool]


def is_later(release: str, than: str) -> bool:
    """Whether one version number comes after another."""
    one, other = ([int(part) for part in re.findall(r"\d+", version)[:3]] for version in (release, than))
    return one > other


@dataclass(frozen=True)
class Correction:
    """A change in how stored rows become results. It applies only to a rebuilt run that shows its `sign`.

    It `moves` the figures, curves and columns that rest on those facts, and these `metrics` besides. It changes these
    `cells` of other tables, given as columns by table. It may drop or move `findings` of these codes. It gives a value
    to the figures that had none, if their note held the words `withheld_as`.
    """

    release: str
    why: str
    sign: Sign
    moves: tuple[Basis, ...] = ()
    metrics: tuple[str, ...] = ()
    cells: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    findings: tuple[str, ...] = ()
    withheld_as: str | None = None


@dataclass(frozen=True)
class ReadingCorrection:
    """A change in how a cell is read that reaches even the files stored in an earlier `format`.

    Most do not, since each file is read by the rules of its own format. `explains` gets a column's stored values, the
    values that are read now, and the time zone. It says of each stored value whether the old reader gave exactly that.
    """

    release: str
    format: int
    why: str
    explains: Callable[[pl.Series, pl.Series, str], pl.Series]


def always(results: Results, config: Config) -> bool:
    """The sign of a correction that applies to any data."""
    return True


def finds(*codes: str) -> Sign:
    """The sign of a correction that leaves a finding or a doubt wherever it acts."""
    return lambda results, config: bool(
        results.findings["code"].is_in(codes).any() or any(doubt.code in codes for doubt in results.doubts)
    )


def _same_time_on_the_clock(stored: pl.Series, reread: pl.Series, zone: str) -> pl.Series:
    if not isinstance(stored.dtype, pl.Datetime):
        return pl.Series([False] * len(stored))
    return (_local_by_old_table(stored, zone) == to_local(reread, zone)).fill_null(False)


def _tables_of_zones_differ(results: Results, config: Config) -> bool:
    if results.period is None:
        return False
    days, zone = pl.datetime_range(*results.period, "1d", time_unit="us", eager=True), config.fleet.timezone
    return bool((_local_by_old_table(days, zone) != to_local(days, zone)).any())


def _local_by_old_table(instants: pl.Series, zone: str) -> pl.Series:
    """Release 0.1.0 used the table that is built into polars, which lacks the newest zones."""
    try:
        return instants.dt.replace_time_zone("UTC").dt.convert_time_zone(zone).dt.replace_time_zone(None)
    except pl.exceptions.ComputeError:
        return to_local(instants, zone)


READING_CORRECTIONS = (
    ReadingCorrection(
        "0.2.0",
        1,
        "Rows now use the same table of time zones as the edges of periods.",
        _same_time_on_the_clock,
    ),
)

CORRECTIONS = (
    Correction(
        "0.2.0",
        "Gaps in a log are now judged for each source and group. A figure that they touch is doubted, not withheld.",
        always,
        findings=("log_coverage",),
        withheld_as="The failure log seems not to cover the whole period",
    ),
    Correction(
        "0.2.0",
        "A failure of a vehicle that has no readings is now told apart from one outside its window.",
        finds("no_readings"),
        findings=("failure_unplaced",),
    ),
    Correction(
        "0.2.0",
        "Where the odometer is read only at repairs, a failure that opens or closes its own window no longer counts.",
        finds("failure_at_edge"),
        moves=(Basis.FAILURES,),
        metrics=("labor.age_slope", "duration.age_slope"),
    ),
    Correction(
        "0.2.0",
        "Hours of downtime with a bare date now count once where another file gives their time of day.",
        finds("downtime_same_day"),
        moves=(Basis.STATES, Basis.DURATIONS),
        findings=("downtime_overlap",),
    ),
    Correction(
        "0.2.0",
        "The edges of days now use the same table of time zones as the edges of periods.",
        _tables_of_zones_differ,
        moves=(Basis.USAGE, Basis.FAILURES, Basis.STATES),
    ),
)
