"""report.html: puts the sections into the template."""

import re
from base64 import b64encode
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from estimators.results import Results, RunFacts
from estimators.text import Text
from reports.contents import contents
from reports.language import language
from reports.sections.context import Context
from reports.sections.overview import overview
from reports.wording import days

# It runs before the page is drawn, so that a long report does not show whole for a moment.
OPENING_SCRIPT = 'document.documentElement.className = "scripted";'


@dataclass(frozen=True)
class Script:
    """A script, and the `source` by which the page's security policy allows it and no other."""

    text: Markup

    @property
    def source(self) -> Markup:
        """Its hash, in the policy's form."""
        return Markup(f"'sha256-{b64encode(sha256(self.text.encode()).digest()).decode()}'")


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
        return Markup(re.sub(r"\b([KК])_(\w+)", r"\1<sub>\2</sub>", str(escape(say(text)))))

    def with_code(text: str) -> Markup:
        """With what stands between backticks set as code."""
        return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(say(text)))))

    environment.filters.update(indexed=with_indexes, with_code=with_code, stored=say.stored)
    environment.globals.update(
        _=Text, say=say, language=code, style=Markup(_asset("blocks.css") + _asset("report.css"))
    )
    return environment


def _asset(name: str) -> str:
    return (files("reports") / "templates" / name).read_text(encoding="utf-8")


def render_report(results: Results, facts: RunFacts) -> str:
    """The whole page, which needs no other file."""
    context = Context(results, facts)
    first_screen = overview(context) if results.logs else None
    chapters, lacking = contents(context)
    return (
        templates(facts.language)
        .get_template("report.html.j2")
        .render(
            facts=facts,
            period=days(results.period) if results.period else "",
            overview=first_screen,
            chapters=chapters,
            lacking=lacking,
            explanations=list(context.explain.made.values()),
            opening=Script(Markup(OPENING_SCRIPT)),
            script=Script(Markup(_asset("blocks.js") + _asset("report.js"))),
        )
    )
