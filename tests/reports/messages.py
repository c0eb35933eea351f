"""Every sentence that a report can show, as the catalogs must have it."""

import ast
import re
from pathlib import Path

from estimators.metrics import METRICS

ROOT = Path(__file__).parents[2]
PACKAGES = ("estimators", "pipelines", "reports", "fleetrel")
SAME_IN_ALL = {"AIC"}


def report_messages(*folders):
    """With `folders`, only the sentences in their Python files."""
    found = []
    for package in folders or PACKAGES:
        for path in sorted((ROOT / package).rglob("*.py")):
            calls = [
                node for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(node, ast.Call)
            ]
            for call in sorted(calls, key=lambda call: call.lineno):
                if getattr(call.func, "id", "") == "Text" and isinstance(call.args[0], ast.Constant):
                    found.append(call.args[0].value)
    if folders:
        return found
    for path in sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.j2")):
        found += re.findall(r"_\('([^']+)'", path.read_text(encoding="utf-8"))
    found += [text.template for metric in METRICS.values() for text in (metric.title, metric.meaning)]
    worded = (message for message in found if re.search(r"[A-Za-z]", re.sub(r"\{\w+\}", "", message)))
    return [message for message in dict.fromkeys(worded) if message not in SAME_IN_ALL]
