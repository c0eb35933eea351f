"""docs/metrics.md, from the declared metrics: `python -m reports.reference > docs/metrics.md`."""

from itertools import groupby

from estimators.metrics import METRICS, Metric, unit_label
from reports.formulas import as_text

OPENING = """\
# Metrics

Every name that `estimates.csv` can have. A `*` stands for a band, a time or a stage. [Methods](methods.md) and
[Models](models.md) explain the formulas, and `fleetrel explain METRIC` fills one in.

`python -m reports.reference > docs/metrics.md` writes this page.
"""


def _is_fit(metric: Metric, measure: str) -> bool:
    return metric.name.startswith(f"{measure}.") and metric.name.count(".") == 2


def reference_page() -> str:
    """The page in Markdown, with a table for each set of assumptions."""
    lines = [OPENING]
    listed = (metric for metric in METRICS.values() if not _is_fit(metric, "duration"))
    for assumes, metrics in groupby(listed, lambda metric: metric.assumes):
        lines += [f"**Assumed:** {assumes}\n", "| Name | Unit | Formula | Meaning |", "|---|---|---|---|"]
        for metric in metrics:
            meaning = f"{metric.title[0].upper()}{metric.title[1:]}. {metric.meaning}"
            name = f"`{metric.name}`" + (", also for `duration`" if _is_fit(metric, "labor") else "")
            lines.append(f"| {name} | {unit_label(metric, '')} | `{as_text(metric.formula)}` | {meaning} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(reference_page(), end="")
