"""index.html: every report of a workspace, the newest first."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from estimators.digits import NO_VALUE
from estimators.estimate import Estimate
from estimators.metrics import METRICS
from estimators.results import RunFacts
from reports.page import templates
from reports.readable import in_brackets, readable
from reports.wording import days


@dataclass(frozen=True)
class IndexEntry:
    """`figures` has the value and the limits of ω, then of K_ti."""

    run: int
    href: str
    made_at: datetime
    period: tuple[date | None, date | None]
    label: str | None
    revision: int | None
    figures: Sequence[Sequence[float | None]]

    @property
    def days(self) -> str:
        """Its period in words."""
        first, last = self.period
        return days((first, last)) if first and last else NO_VALUE

    @property
    def written(self) -> list[str]:
        """Its figures with their limits."""
        pairs = zip(self.figures, ("omega", "k_ti"), strict=True)
        return [
            in_brackets(readable(Estimate(value, lower, upper), METRICS[name])) for (value, lower, upper), name in pairs
        ]


def render_index(entries: Sequence[IndexEntry], facts: RunFacts) -> str:
    """The page. A closed period's earlier revisions are marked as superseded."""
    newest_first = sorted(entries, key=lambda entry: -entry.run)
    closed = sorted((e for e in newest_first if e.label), key=lambda e: (e.period[1], e.label), reverse=True)
    latest = {entry.label: entry.run for entry in reversed(closed)}
    runs = [entry for entry in newest_first if not entry.label]
    template = templates(facts.language).get_template("index.html.j2")
    return template.render(title=facts.title, runs=runs, closed=closed, latest=latest)
