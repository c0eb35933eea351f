"""What a night has to tell, as items that can be recognized again on the next night."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

from estimators.doubts import Doubt
from estimators.results import Results, RunFacts
from estimators.text import Digits, Text
from pipelines.definitions.now import utc_now
from pipelines.warehouse.runs import RunRecord
from reports.language import language

Kind = Literal["failure", "alert", "doubt", "action", "report"]
# An action is told this long before its day, so that the workshop can plan for it.
NOTICE = timedelta(days=7)


@dataclass(frozen=True)
class Item:
    """One line of a message, in the report's language. It is news if one of its `keys` has not been told yet.

    `run` and `label` are those of a periodic report, whose page goes with the message.
    """

    kind: Kind
    text: str
    keys: tuple[str, ...] = ()
    run: int | None = None
    label: str | None = None


def standing_items(results: Results, facts: RunFacts, today: date) -> list[Item]:
    """A run's alerts, doubts and due actions. Each stays the same item while only its numbers and dates move."""
    say, seen = language(facts.language), Counter[str]()

    def item(kind: Kind, text: str, *identities: object) -> Item:
        # Two items that are alike, such as the gaps of two logs, are told apart by their order.
        names = [f"{kind} {identity}" for identity in identities]
        seen.update(names)
        keys = (hashlib.sha256(f"{name} {seen[name]}".encode()).hexdigest()[:16] for name in names)
        return Item(kind, str(say(text)), tuple(keys))

    items = [item("alert", alert.message, (alert.kind, _subject(alert.message))) for alert in facts.alerts]
    for doubt in dict.fromkeys(results.doubts):
        text = Text("{detail} Fix: {fix}", detail=doubt.detail, fix=doubt.fix)
        items.append(item("doubt", text, *_reach(doubt)))
    for action in results.actions:
        # Data to fix are the doubts over again.
        if action.action != "fix_data" and (action.due is None or action.due <= today + NOTICE):
            items.append(item("action", action.reason, (action.action, action.vehicle_id, str(action.subject))))
    return items


def report_items(reports: Sequence[RunRecord], language_code: str) -> list[Item]:
    """An item for each periodic report, so that one is not missed because a failed night or an analyst wrote it."""
    items = []
    for report in reports:
        text = Text("{label}, revision {revision}", label=report.label, revision=report.revision)
        items.append(
            Item("report", str(language(language_code)(text)), (f"run {report.run}",), report.run, report.label)
        )
    return items


def failure_item(cause: str, language_code: str) -> Item:
    """Every failed night is news, also when it fails as the one before did."""
    text = Text("{time} UTC: {cause}", time=f"{utc_now():%Y-%m-%d %H:%M}", cause=cause)
    return Item("failure", str(language(language_code)(text)))


def _subject(message: object) -> object:
    """What a sentence is about: its template and names, less the numbers, dates and causes that change by the night."""
    if not isinstance(message, Text):
        return message
    lasting = {
        name: _subject(value)
        for name, value in message.values.items()
        if name == "limit" or (name != "cause" and not isinstance(value, Digits | date))
    }
    return message.template, lasting


def _reach(doubt: Doubt) -> Iterator[object]:
    """A doubt is news again when it spreads to another fact, group or vehicle."""
    yield doubt.code, sorted(map(str, doubt.questions))
    yield from ((doubt.code, *map(str, group)) for group in doubt.groups)
    yield from ((doubt.code, vehicle) for vehicle in doubt.vehicles)
