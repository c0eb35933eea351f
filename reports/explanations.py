"""What a figure opens to: its meaning, its formula with numbers, its assumptions and their checks, and its sources."""

import re
import shlex
from dataclasses import dataclass
from functools import cached_property

from markupsafe import Markup

from estimators.digits import plain, with_limits
from estimators.doubts import Doubt, logs_behind
from estimators.flow_details import Verdict
from estimators.metrics import Metric
from estimators.results import FLEET, Figure, Results, RunFacts
from estimators.text import Text
from reports.charts.scales import Say
from reports.formulas import as_mathml, has_numbers
from reports.wording import group_name, shown_unit, title_of

FILES_NAMED = 4
DOUBTS_NAMED = 3
# A doubt's words would repeat in each figure that it reaches. Past this many, a group's figure only points to them.
MOST_DOUBTS_SPELLED = 150
FINDING_CHECKS = {
    "usage": {
        "odometer_outlier": Text("Odometer readings set aside: {count}."),
        "meter_change": Text("Meter changes bridged: {count}."),
    },
    "failures": {"log_coverage": Text("Stretches that a log seems not to cover: {count}.")},
    "states": {
        "downtime_overlap": Text("Overlapping intervals, each hour counted once: {count}."),
        "still_open": Text("Intervals with no end: {count}."),
    },
    "durations": {"negative_duration": Text("Durations left out as negative: {count}.")},
}


@dataclass(frozen=True)
class Explanation:
    """One figure, ready for the macro `explanation`. `id` is that of its element."""

    id: str
    figure: Figure
    title: str
    group: str
    value: str
    unit: str
    checks: list[str]
    sources: list[str]
    command: str
    doubts: list[Doubt]

    def formulas(self, say: Say) -> list[Markup]:
        """With symbols, then with this figure's numbers."""
        formula, operands = self.figure.formula, self.figure.operands
        fillings = [{}, operands] if self.figure.estimate.value is not None and has_numbers(formula, operands) else [{}]
        return [Markup(as_mathml(formula, filling, say)) for filling in fillings]


class Explainer:
    """Collects the explanations of the figures that the page shows."""

    def __init__(self, results: Results, facts: RunFacts) -> None:
        self.results, self.facts = results, facts
        self.made: dict[tuple[str, tuple[str, str]], Explanation] = {}
        self._doubts_spelled = 0
        self._sources: dict[tuple[str, ...], list[str]] = {}

    @cached_property
    def finding_counts(self) -> dict[str, int]:
        """How many findings there are of each code."""
        return dict(self.results.findings["code"].value_counts().rows()) if self.results.logs else {}

    def __call__(self, figure: Figure) -> Explanation:
        """The figure's explanation, which is made only once."""
        key = figure.metric, figure.group
        if key not in self.made:
            self.made[key] = Explanation(
                f"f{len(self.made)}",
                figure,
                title_of(figure),
                group_name(figure.group),
                with_limits(figure.estimate, figure.declared.unit),
                shown_unit(figure.metric, self.results),
                self._checks(figure) if self.results.logs else [],
                self._files(figure.declared) if self.results.logs else [],
                self._command(figure),
                self._doubts(figure),
            )
        return self.made[key]

    def _doubts(self, figure: Figure) -> list[Doubt]:
        if not figure.estimate.doubt or (figure.group != FLEET and self._doubts_spelled >= MOST_DOUBTS_SPELLED):
            return []
        doubts = self.results.doubts_on(figure.estimate)[:DOUBTS_NAMED]
        self._doubts_spelled += len(doubts)
        return doubts

    def _checks(self, figure: Figure) -> list[str]:
        results, rows, checks = self.results, figure.declared.rests_on, list[str]()
        if "usage" in rows and "failures" in rows:
            if verdict := results.detail(Verdict, figure.group):
                checks.append(Text("Trend with age: {verdict}.", verdict=verdict.word))
            if (spread := results.value("dispersion", figure.group)) is not None:
                checks.append(Text("Dispersion between vehicles: {value}, where 1 means alike.", value=spread))
            if unplaced := results.value("failures_unplaced", figure.group):
                checks.append(Text("Failures outside the windows of usage: {count}.", count=plain(unplaced)))
        for kind in rows:
            for code, message in FINDING_CHECKS.get(kind, {}).items():
                if count := self.finding_counts.get(code):
                    checks.append(Text("In the whole fleet. {check}", check=Text(message.template, count=count)))
        return checks

    def _files(self, metric: Metric) -> list[str]:
        if metric.rests_on not in self._sources:
            files = self.results.files
            behind = files["log"].is_in(logs_behind(metric.rests_on, self.results.logs)) & (files["used"] > 0)
            rows = (
                files.filter(behind).sort("used", descending=True, maintain_order=True).select("file", "used", "read")
            )
            named: list[str] = [
                Text("{file} ({used} of {read} rows used)", file=file, used=used, read=read)
                for file, used, read in rows.head(FILES_NAMED).rows()
            ]
            if len(rest := rows[FILES_NAMED:]):
                named.append(Text("Other files: {count} ({used} rows used)", count=len(rest), used=rest["used"].sum()))
            self._sources[metric.rests_on] = named
        return self._sources[metric.rests_on]

    def _command(self, figure: Figure) -> str:
        if self.facts.number is None:
            return ""
        group = [] if figure.group == FLEET else ["--group", "=".join(figure.group)]
        words = ["fleetrel", "explain", figure.metric, *group, "--run", str(self.facts.number)]
        return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """In double quotes where those are safe, since Windows' shell takes single ones for text."""
    if shlex.quote(word) == word or re.search(r'["$`\\%!\x00-\x1f]', word):
        return shlex.quote(word)
    return f'"{word}"'
