"""Doubts the failure flow where failures and usage do not belong together, or one failure is counted many times."""

from collections.abc import Iterator

from estimators.doubts import Basis, Doubt
from estimators.metrics import METRICS
from estimators.text import Text, listed
from pipelines.timeline.doubting.records import MATERIAL, Records
from pipelines.timeline.habits import split_visits

# With over this share of failures at the windows' edges, the windows hold mostly the vehicles that fail often.
EDGE_SHARE = 0.1


def unknown_ids(records: Records) -> Iterator[Doubt]:
    """Failures of ids that no other log knows may belong to the vehicles that are observed."""
    if not records.plan.measures_usage:
        return
    failures = records.failures
    unknown = (failures > 0) & ~records.registered & ~records.column("has_usage") & (records.usage == 0)
    if failures[unknown].sum() >= max(MATERIAL * failures.sum(), 2) and "failures" in records.plan.logs:
        detail = Text(
            "{count} of {total} failures are of ids that have no readings and are not in the vehicles log: {names}.",
            count=int(failures[unknown].sum()), total=int(failures.sum()), names=listed(records.named(unknown)),
        )  # fmt: skip
        fix = Text(
            "If they are other names of your vehicles, join them with [fleet] aliases. "
            "If they are other vehicles, load their usage, or list them in the vehicles log."
        )
        yield Doubt("unknown_ids", detail, fix, metrics=_flow_metrics())


def read_at_repairs(records: Records) -> Iterator[Doubt]:
    """Leaving out the failures at the edges mends the count, but not which vehicles and months are seen."""
    n_edges, n_failures = len(records.edge_failures), len(records.frames["failure_records"])
    if n_edges > EDGE_SHARE * n_failures:
        detail = Text(
            "The readings in {files} are taken at repairs: {count} of {total} failures open or close a vehicle's "
            "window. They are left out, but vehicles are still seen only between failures.",
            files=records.files_of("odometer"), count=n_edges, total=n_failures,
        )  # fmt: skip
        fix = Text(
            "Add readings that do not depend on a failure: from services, refuelling, or the ends of the period."
        )
        yield Doubt("read_at_repairs", detail, fix, metrics=_flow_metrics(but=("life.", "spares.")))


def visits_of_many_rows(records: Records) -> Iterator[Doubt]:
    """One visit may be several rows, each with an id of its own."""
    split = split_visits(records.plan, records.frames)
    if split and split.excess >= MATERIAL * split.n_failures:
        example = split.rows.row(0, named=True)
        detail = Text(
            "{count} of {total} failures have the same vehicle and nearly the same time as the one before, as on line "
            "{line} of {file}. They may be the lines of one visit.",
            count=len(split.rows), total=split.n_failures,
            line=str(example["line"]), file=records.plan.origins[example["load_id"]].file,
        )  # fmt: skip
        fix = Text(
            "Set [estimate] merge_within_hours = 1 to count each visit once. "
            "If each row is a failure of its own, set keep_duplicates = true for its source."
        )
        vehicles = tuple(records.ids.gather(split.rows["vehicle"].unique().sort()))
        yield Doubt("split_visits", detail, fix, (Basis.FAILURES,), vehicles=vehicles)


def _flow_metrics(but: tuple[str, ...] = ()) -> tuple[str, ...]:
    """The metrics that set failures against usage, less those whose names start so."""
    flow = {Basis.USAGE, Basis.FAILURES}
    return tuple(name for name, metric in METRICS.items() if flow <= set(metric.rests_on) and not name.startswith(but))
