"""What `verify` prints."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from fleetrel._printing.terminal import say

if TYPE_CHECKING:
    from pipelines.audit.verify import Difference, Verdict

FAULTS_OF_A_SUBJECT = 10
DELIBERATE_OF_A_SUBJECT = 4


def show_verdict(verdict: Verdict, everything: bool) -> None:
    """The faults if there are any, and else what a later release does differently on purpose, by reason."""
    if not verdict.holds:
        faults = _listed(verdict.faults, None if everything else FAULTS_OF_A_SUBJECT)
        say(f"Run {verdict.run} does not hold:", *(f"  {line}" for line in faults))
    else:
        say(f"Run {verdict.run} holds: the archive, the warehouse's rows and the outputs all agree with a rebuilt run.")
    if verdict.deliberate:
        say(
            "",
            f"The run is of release {verdict.release}. This release deliberately computes or reads these differently:",
        )
    for reason in dict.fromkeys(difference.reason for difference in verdict.deliberate):
        of_reason = [difference for difference in verdict.deliberate if difference.reason == reason]
        lines = _listed(of_reason, None if everything else DELIBERATE_OF_A_SUBJECT)
        say("", f"  {reason}", *(f"    {line}" for line in lines))
    if verdict.notes:
        say("", *verdict.notes)


def _listed(differences: Sequence[Difference], most: int | None) -> Iterator[str]:
    by_subject: dict[str, list[str]] = {}
    for difference in dict.fromkeys(differences):
        by_subject.setdefault(difference.subject, []).append(difference.text)
    for subject, texts in by_subject.items():
        yield from texts[:most]
        if most and len(texts) > most:
            yield f"... and {len(texts) - most:,} more of {subject}. --all lists them."
