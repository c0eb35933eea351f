"""Doubts that another part of the pipeline has already stated: a guess of `init`, or a grave finding."""

from collections.abc import Iterator

import polars as pl

from estimators.doubts import Basis, Doubt
from estimators.text import Text, sentences
from pipelines.definitions.findings import FINDING_KINDS
from pipelines.definitions.logs import LOGS
from pipelines.definitions.sources import Source
from pipelines.timeline.doubting.records import Records

# Columns of the register that bound a vehicle's windows, and so bear on more than its groups.
WINDOW_COLUMNS = {"in_service", "retired"}
MEASURES = {"repair_started_at", "restored_at", "repair_hours", "labor_hours", "cost"}


def unconfirmed_guesses(records: Records) -> Iterator[Doubt]:
    """Each entry of a source's `check` is a doubt until someone removes it."""
    guessed: dict[tuple[str, tuple[Basis, ...]], list[int]] = {}
    for load_id, log in records.state.loads.filter("in_force").select("load_id", "log").rows():
        source = records.state.sources[load_id]
        facts = records.facts_of(log)
        if log == "vehicles" and WINDOW_COLUMNS & source.columns.keys():
            facts += (Basis.USAGE, Basis.STATES)
        for guess in source.check:
            guessed.setdefault((guess, _reach(guess, source, facts)), []).append(load_id)
    for (guess, facts), load_ids in guessed.items():
        yield Doubt(
            "unconfirmed_guess",
            Text(
                "Nobody has confirmed how {files} is read: {guess}",
                files=records.file_names(pl.Series(load_ids, dtype=pl.Int32)),
                guess=guess if guess.rstrip().endswith((".", "?", "!")) else f"{guess}.",
            ),
            Text(
                "Compare the totals of `fleetrel check` with what you know. "
                "Correct the source in fleetrel.toml if need be, and remove its `check`."
            ),
            facts,
        )


def _reach(guess: str, source: Source, facts: tuple[Basis, ...]) -> tuple[Basis, ...]:
    """A check that opens with the title of a measure, such as the cost, cannot change which rows count."""
    names = [
        name
        for name, titles in source.columns.items()
        if guess.startswith((f'"{" + ".join(titles)}"', *(f'"{title}"' for title in titles)))
    ]
    if source.log != "failures" or not names or not set(names) <= MEASURES:
        return facts
    return tuple(fact for fact in facts if any(fact in LOGS[source.log][name].feeds for name in names)) or facts


def grave_findings(records: Records) -> Iterator[Doubt]:
    """One doubt for each grave kind of finding in each log, in the words of its first."""
    grave = [code for code, kind in FINDING_KINDS.items() if kind.fix]
    outdated = pl.col("load_id").is_in(records.outdated_loads.implode()).fill_null(False)
    findings = records.findings.filter(pl.col("code").is_in(grave), ~outdated)
    for (code, log), found in findings.group_by("code", "log", maintain_order=True):
        kind, first = FINDING_KINDS[str(code)], found.row(0, named=True)
        place = f"{first['file']}:{first['line']}" if first["line"] else first["file"]
        detail = Text("{name}: {value}", name=place, value=first["detail"]) if place else first["detail"]
        more = Text("findings.csv has {count} more of this kind.", count=len(found) - 1) if len(found) > 1 else ""
        facts = kind.questions or (records.facts_of(str(log)) if log else tuple(Basis))
        yield Doubt(kind.code, sentences(detail, more), kind.fix, () if kind.metrics else facts, kind.metrics)
