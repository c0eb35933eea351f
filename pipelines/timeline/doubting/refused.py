"""Doubts the figures that a refused file would have fed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from estimators.doubts import Basis, Doubt
from estimators.text import Text, listed
from pipelines.timeline.doubting.records import FILES_NAMED, facts_of
from pipelines.timeline.plan import Plan

FILE_REFUSED = "file_refused"


def refused_files(logs_by_file: Mapping[str, Sequence[str]], plan: Plan) -> Iterator[Doubt]:
    """One doubt for the files that lack the same facts. Their dates are unknown, so it reaches every month."""
    names_by_facts: dict[tuple[Basis, ...], list[str]] = defaultdict(list)
    for name, logs in sorted(logs_by_file.items()):
        lacking = {fact for log in logs for fact in facts_of(log, plan)}
        if lacking:
            names_by_facts[tuple(fact for fact in Basis if fact in lacking)].append(name)
    for facts, names in names_by_facts.items():
        detail = Text(
            "The figures lack the rows of {files}, which could not be read.", files=listed(names, FILES_NAMED)
        )
        fix = Text("Mend the file as its refusal says, and run again. If it is no log, take it out of the folder.")
        yield Doubt(FILE_REFUSED, detail, fix, facts)
