"""Doubts the figures that rest on a log with a gap in it."""

from collections.abc import Iterator
from dataclasses import replace

from estimators.doubts import Basis, Doubt
from estimators.text import Text, sentences
from pipelines.timeline.clock import Period
from pipelines.timeline.doubting.records import Records
from pipelines.timeline.plan import STATE_LOGS

# A gap is known to take records away, so a smaller one counts. Below this share only its own months are doubted.
MATERIAL_GAP = 0.02
AVERAGED = (Basis.DURATIONS, Basis.LABOR, Basis.COST, Basis.GROUPS)
TOTALS = ("labor_hours", "cost")
COVERAGE_FIX = Text(
    "Load the missing export. If there is none, set covers for its source, with applies_to if it is for some "
    "of the vehicles only."
)


def gaps_in_logs(records: Records) -> Iterator[Doubt]:
    """Each gap reaches the groups of its vehicles, and the months of its days."""
    plan = records.plan
    for gap in records.gaps:
        nearest = Text("See {file}.", file=plan.origins[gap.load_id].file)
        vehicles = tuple(records.ids.gather(list(gap.vehicles))) if gap.vehicles else ()
        doubt = Doubt("log_coverage", sentences(gap.detail, nearest), COVERAGE_FIX, vehicles=vehicles)
        if gap.share:
            # The rows that are left still give the right means, but not the right totals.
            lacking = tuple(fact for fact in records.facts_of(gap.log) if fact not in AVERAGED)
            months = tuple(("month", f"{month:%Y-%m}") for month in Period(gap.first, gap.last, plan.zone).months)
            groups = () if gap.share >= MATERIAL_GAP else months
            yield replace(
                doubt,
                questions=lacking,
                metrics=TOTALS if gap.log == "failures" else (),
                days=(gap.first, gap.last),
                groups=groups,
            )
        elif gap.log == "downtime" and gap.ongoing and records.config.service:
            # The hours leave out the time after the log, but every service since then would seem to be missed.
            yield replace(doubt, metrics=("service.overdue",))
        elif gap.scope and gap.ongoing:
            # The flow leaves out the time without usage, but the forecast would take those vehicles to have left.
            yield replace(doubt, metrics=("forecast.*",))


def idle_scopes(records: Records) -> Iterator[Doubt]:
    """An `applies_to` that fits no vehicle is a slip, and leaves its `covers` without effect."""
    scoped = {origin.source: origin for origin in records.plan.origins.values() if origin.covers and origin.applies_to}
    for name, origin in scoped.items():
        if not records.spells.matching(origin.applies_to, records.ids).any():
            detail = Text("No vehicle fits applies_to of the source “{name}”.", name=name)
            fix = Text("Use an attribute of the vehicles log, and one of its values.")
            yield Doubt(
                "applies_to_nothing", detail, fix, (Basis.STATES if origin.log in STATE_LOGS else Basis.FAILURES,)
            )
