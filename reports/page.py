"""report.html: puts the sections into the template."""

import re
from base64 import b64encode
from functools import cache
from hashlib import sha256
from importlib.resources import files
from types import ModuleType
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from estimators.results import Results, RunFacts
from estimators.text import Text
from reports.language import language
from reports.sections import (
    availability,
    decisions_costs,
    decisions_parts,
    decisions_renewal,
    decisions_services,
    diagnostics,
    factors,
    flow,
    forecast,
    groups,
    models,
    provenance,
    quality,
    repairs,
    vehicles,
)
from reports.sections.context import Context
from reports.sections.overview import overview
from reports.wording import days

OF_A_RUN = (
    flow,
    factors,
    availability,
    repairs,
    groups,
    diagnostics,
    vehicles,
    decisions_parts,
    decisions_services,
    decisions_costs,
    decisions_renewal,
    forecast,
    models,
    quality,
    provenance,
)


@cache
def templates(code: str) -> Environment:
    """Whatever a template prints is translated if it is ours, and then escaped."""
    say = language(code)
    environment = Environment(
        loader=PackageLoader("reports"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=say,
        trim_blocks=True,
        lstrip_blocks=True,
    )

    def with_indexes(text: str) -> Markup:
        """K_ti with its index lowered, in a heading of our own."""
        return Markup(re.sub(r"^([KК])_(\w+)", r"\1<sub>\2</sub>", str(escape(say(text)))))

    environment.filters["indexed"] = with_indexes
    environment.globals.update(_=Text, say=say, language=code, style=Markup(_asset("report.css")))
    return environment


def _asset(name: str) -> str:
    return (files("reports") / "templates" / name).read_text(encoding="utf-8")


def _parts(results: Results) -> tuple[ModuleType, ...]:
    if results.logs:
        return OF_A_RUN
    priced = any(metric == "replacement.usage" for metric, _ in results.figures)
    return (*([models] if results.sheets else []), *([decisions_costs] if priced else []), provenance)


def render_report(results: Results, facts: RunFacts) -> str:
    """The whole page, which needs no other file."""
    context, script = Context(results, facts), _asset("report.js")
    content: dict[str, Any] = {
        "overview": overview(context) if results.logs else None,
        "sections": [part.section(context) for part in _parts(results)],
        "explanations": list(context.explain.made.values()),
        "period": days(results.period) if results.period else "",
        "script": Markup(script),
        "script_hash": b64encode(sha256(script.encode()).digest()).decode(),
    }
    return templates(facts.language).get_template("report.html.j2").render(facts=facts, **content)
