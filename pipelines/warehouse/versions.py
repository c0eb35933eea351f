"""New versions of a file, and what becomes of the earlier version's rows that a new one lacks.

docs/corrections.md gives the rules. Where the evidence is even, a row is kept.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from itertools import groupby

import polars as pl

from pipelines.definitions.logs import Log
from pipelines.ingest.zones import to_local
from pipelines.warehouse.corrections import is_apart, row_key
from pipelines.warehouse.declared import SHEET_COLUMN, place, quoted, stored_columns
from pipelines.warehouse.mapping import Mapping
from pipelines.warehouse.repeats import rows_as_read
from pipelines.warehouse.spellings import loose_form
from pipelines.warehouse.sql import Connection, execute, one_of, query
from pipelines.warehouse.standing import Extent, Load, family
from pipelines.warehouse.stragglers import count_stragglers

SHARE_REPEATED = 0.5
MOST_SHRINKING_SHARE, MOST_SHRINKING_ROWS = 0.1, 3
# An export may drop the seconds or the times of day. It takes so many different times to show that.
PRECISIONS, TIMES_TO_SHOW_PRECISION = ("1d", "1m"), 5

VERDICT = pl.Schema({"load_id": pl.Int32, "place": pl.Int64, "fate": pl.String, "by_load": pl.Int32})


class Fate(StrEnum):
    """What becomes of a row that a new version lacks. A row from before the new version's dates simply stays."""

    WITHDRAWN = "withdrawn"
    # It would be withdrawn, but too many others would go with it.
    HELD_BACK = "held_back"
    # It is later than the new version's last row, or its vehicle is absent or has a row that could not be read.
    UNCERTAIN = "uncertain"


@dataclass(frozen=True)
class Version:
    """The loads that one file gave to one log."""

    loads: tuple[Load, ...]

    @property
    def ids(self) -> list[int]:
        """The loads' numbers."""
        return [load.load_id for load in self.loads]

    @property
    def withdraws(self) -> bool:
        """Whether it may withdraw rows of an earlier version."""
        return all(not load.is_format_1 and _has_versions(load) for load in self.loads)


# The rows that the second version lacks, or None if it is no new version of the first.
Judge = Callable[[Version, Version], pl.DataFrame | None]


def _has_versions(load: Load) -> bool:
    return bool(load.source.withdraw) and not load.source.new_rows_by and load.log != "vehicles"


def families(loads: Sequence[Load]) -> list[list[Version]]:
    """The files of each name that came more than once, in order."""
    named = defaultdict(list)
    for _, parts in groupby(loads, lambda load: load.step):
        version = Version(tuple(parts))
        named[family(version.loads[0].file)].append(version)
    return [versions for versions in named.values() if len(versions) > 1]


def lacking_rows(versions: list[Version], left: dict[int, Extent], judge: Judge) -> Iterator[pl.DataFrame]:
    """The fates of the rows that later versions lack, as frames of `VERDICT`.

    `left` is the extent of the rows that each load still has after corrections by key.
    """
    for index, earlier in enumerate(versions):
        extents = [left[load] for load in earlier.ids if load in left]
        if not extents or not all(map(_has_versions, earlier.loads)):
            continue
        undecided = None
        for later in versions[index + 1 :]:
            theirs = [load.extent for load in later.loads if load.extent and load.rows]
            is_next = later is versions[index + 1]
            if not later.withdraws or not any(_may_lack(own, other, is_next) for own in extents for other in theirs):
                continue
            if (verdict := judge(earlier, later)) is None:
                continue
            if undecided is not None:
                # A row that has since left the window of a rolling export keeps the fate that it had.
                verdict = verdict.join(undecided, on=["load_id", "place"], how="semi")
                verdict = pl.concat([verdict, undecided.join(verdict, on=["load_id", "place"], how="anti")])
            yield verdict.filter(fate=Fate.WITHDRAWN)
            undecided = verdict.filter(pl.col("fate") != Fate.WITHDRAWN)
            if undecided.is_empty():
                break
        if undecided is not None:
            yield undecided


def _may_lack(rows: Extent, later: Extent, is_next: bool) -> bool:
    """A cheap first look. Only the very next version is asked about rows that it could never withdraw."""
    if is_next:
        return not (rows.last_at and later.first_at) or rows.last_at >= later.first_at
    return rows.overlaps(later)


def compare(
    connection: Connection, log: Log, rekeyed: Callable[[str], str], earlier: Version, later: Version
) -> pl.DataFrame | None:
    """A `Judge`, given its first three arguments. `rekeyed` joins the spellings of each vehicle in some SQL."""
    old, new = (_rows(connection, log, rekeyed, version, later) for version in (earlier, later))
    if log.time:
        old, new = _at_one_precision(connection, old, new, later)
    added = new.filter(~pl.col("key").is_in(old["key"].implode()))
    lacks = ~pl.col("key").is_in(new["key"].implode()) & ~pl.col("is_skipped")
    # A row that was reworded has another key, but the same vehicle and time.
    is_reworded = pl.col("moment").is_in(added["moment"].implode()) | _respelled(connection, old, new, added)
    old = old.with_columns(lacking=lacks, reworded=lacks & is_reworded)
    gone = old.filter("lacking", ~pl.col("reworded"))
    if new.is_empty() or len(old) - len(gone) < SHARE_REPEATED * len(old):
        return None

    time, before, after = pl.col("time"), pl.lit(False), pl.lit(False)
    if log.time:
        start = _first_date(old, new, gone)
        # A rolling export may begin in the middle of its first day.
        is_rolling = (gone["time"] < start).any()
        before, after = time <= start if is_rolling else time < start, time > new["time"].max()
        # Rows that came since the earlier version do not make up for those that went missing from it.
        added = added.filter(~before | pl.col("moment").is_in(old["moment"].implode()), time <= old["time"].max())
    covered = new.filter(~pl.col("vehicle_key").is_in(_newly_rejected(connection, rekeyed, earlier, later)))
    is_sure = pl.col("reworded") | (pl.col("meter").is_in(covered["meter"].implode()) & ~after)
    lacking = old.filter("lacking", pl.col("reworded") | ~before).with_columns(is_sure=is_sure)

    shrinks_by = int(lacking["is_sure"].sum()) - len(added)
    is_too_many = shrinks_by > max(MOST_SHRINKING_ROWS, MOST_SHRINKING_SHARE * len(old.filter(~before, ~after)))
    is_guarded = is_too_many and any(load.source.withdraw != "always" for load in later.loads)
    if_sure = Fate.HELD_BACK if is_guarded else Fate.WITHDRAWN
    fate = pl.when("is_sure").then(pl.lit(if_sure.value)).otherwise(pl.lit(Fate.UNCERTAIN.value))
    return lacking.select("load_id", "place", fate=fate, by_load=later.ids[0]).cast(VERDICT)


def _at_one_precision(
    connection: Connection, old: pl.DataFrame, new: pl.DataFrame, later: Version
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """If only one version has times of day, or seconds, both are compared without them."""
    mapping = execute(connection, f"SELECT mapping FROM steps WHERE step = {later.loads[0].step}")[0][0]
    zone = Mapping.from_json(mapping).timezone
    times = [to_local(rows["time"].unique(), zone) for rows in (old, new)]
    for precision in PRECISIONS:
        coarse = [own for own in times if (own == own.dt.truncate(precision)).all()]
        if len(coarse) == 1 and len(coarse[0]) >= TIMES_TO_SHOW_PRECISION:
            old, new = (
                rows.with_columns(time=to_local(rows["time"], zone).dt.truncate(precision)) for rows in (old, new)
            )
            moment = pl.struct("vehicle_key", "time").hash()
            return old.with_columns(moment=moment), new.with_columns(moment=moment)
    return old, new


def _respelled(connection: Connection, old: pl.DataFrame, new: pl.DataFrame, added: pl.DataFrame) -> pl.Expr:
    """Which of the old rows came again unchanged, under another spelling of an id that is no longer used."""
    is_twin = ~pl.col("vehicle_key").is_in(new["vehicle_key"].unique().implode())
    is_twin &= pl.col("cells").is_in(added["cells"].implode())
    if not old.select(is_twin.any()).item():
        return pl.lit(False)
    loose = {
        key: loose_form(name) for key, name in execute(connection, "SELECT vehicle_key, vehicle_id FROM vehicle_keys")
    }
    row = pl.struct(pl.col("vehicle_key").replace_strict(loose, return_dtype=pl.String), "cells").hash()
    return is_twin & row.is_in(added.select(row).to_series().implode())


def _first_date(old: pl.DataFrame, new: pl.DataFrame, gone: pl.DataFrame) -> datetime:
    was_open = pl.col("is_open") | pl.col("key").is_in(old.filter("is_open")["key"].implode())
    ordered = new.select("time", was_open=was_open).sort("time", ~pl.col("was_open"))
    times, lacking = ordered["time"].to_numpy(), gone["time"].sort().to_numpy()
    has_advanced = bool((old["time"] < ordered["time"][-1]).all())
    return ordered["time"][count_stragglers(times, ordered["was_open"].to_numpy(), lacking, has_advanced)]


def _rows(
    connection: Connection, log: Log, rekeyed: Callable[[str], str], version: Version, later: Version
) -> pl.DataFrame:
    """What `compare` needs of each row. `meter` is the vehicle, with its hours told apart from its kilometres.

    `cells` stands for all that the row says besides its vehicle.
    """
    cells = quoted([name for name in stored_columns(log) if name != SHEET_COLUMN])
    skipped = f"SELECT id FROM skipped_ids WHERE {one_of('load_id', later.ids)}"
    meter = f"hash(vehicle_key, {is_apart(log) if log.cell else 'false'})"
    return query(
        connection,
        f"""SELECT load_id, {place(log)} AS place, vehicle_key, {meter} AS meter, hash({row_key(log)}) AS key,
                   {log.time or "NULL"} AS time, hash(vehicle_key, {log.time or row_key(log)}) AS moment,
                   hash({cells}) AS cells,
                   coalesce({"is_open" if "is_open" in log.derived else "false"}, false) AS is_open,
                   coalesce({f"{log.id_column} IN ({skipped})" if log.id_column else "false"}, false) AS is_skipped
            FROM {rekeyed(rows_as_read(connection, log, version.ids))}""",
    )


def _newly_rejected(
    connection: Connection, rekeyed: Callable[[str], str], earlier: Version, later: Version
) -> list[int]:
    """The vehicles with a row that was spoilt in the later version. It may be the very row that seems to be gone."""
    rejected = "SELECT vehicle_id, code FROM load_findings WHERE action = 'rejected' AND"
    fresh = f"{rejected} {one_of('load_id', later.ids)} EXCEPT ALL {rejected} {one_of('load_id', earlier.ids)}"
    keyed = f"(SELECT vehicle_key FROM ({fresh}) JOIN vehicle_keys USING (vehicle_id))"
    return [key for (key,) in execute(connection, f"SELECT DISTINCT vehicle_key FROM {rekeyed(keyed)}")]
