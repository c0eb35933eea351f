"""Words a night's items as one message of plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from estimators.text import Text
from pipelines.publishing.notifications.news import Item, Kind
from reports.language import language

HEADINGS: dict[Kind, str] = {
    "failure": Text("Failed runs"),
    "alert": Text("New alerts"),
    "doubt": Text("New doubts"),
    "action": Text("Actions that are due"),
    "report": Text("Periodic reports"),
}
LINES_OF_A_KIND = 15


@dataclass(frozen=True)
class Message:
    """`files` gives the name under which each file is attached."""

    title: str
    body: str
    is_failure: bool
    files: dict[str, Path]


def compose(
    items: Sequence[Item], fleet: str, language_code: str, report: Path | None, files: dict[str, Path]
) -> Message:
    """`report` is the page of tonight's run, or None if it failed."""
    say, paragraphs, counts = language(language_code), [], []
    for kind, heading in HEADINGS.items():
        texts = [item.text for item in items if item.kind == kind]
        if not texts:
            continue
        # Actions come in order of importance. Of failures and reports, the latest matter most.
        shown = texts[-LINES_OF_A_KIND:] if kind in ("failure", "report") else texts[:LINES_OF_A_KIND]
        if len(texts) > len(shown):
            shown.append(say(Text("{count} more are not shown here.", count=len(texts) - len(shown))))
        paragraphs.append("\n".join([f"{say(heading)}:", *(f"- {text}" for text in shown)]))
        counts.append(f"{say(heading).lower()}: {len(texts)}")
    if report:
        paragraphs.append(say(Text("The report: {path}", path=str(report))))
    summary = ", ".join(counts) if report else say(Text("the nightly run failed"))
    title = " ".join(f"fleetrel, {fleet}: {summary}".split())
    return Message(title, "\n\n".join(paragraphs), report is None, files)
