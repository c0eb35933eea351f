"""What the views share: the workspace that is served, and one request's language, run and way of answering."""

import json
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import cache, cached_property
from http import HTTPStatus
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import ChoiceLoader, Environment, PackageLoader

from estimators import digits
from estimators.text import Text
from fleetrel.app import guards, words
from pipelines.audit.browsing import Archive
from pipelines.definitions.config import Config
from pipelines.definitions.errors import FleetrelError, InputError, WorkspaceBusyError
from pipelines.definitions.secrets import HIDDEN
from pipelines.onboarding.tray import Tray
from pipelines.orchestration.background import BackgroundRun
from pipelines.orchestration.request import Options
from pipelines.orchestration.running import plain_disk_faults
from pipelines.warehouse.runs import RunRecord
from reports.page import templates
from reports.sections.context import Context

LANGUAGE_COOKIE = "language"


class SettingsElsewhereError(Exception):
    """The latest run had a configuration that the page cannot reach."""


@dataclass
class Site:
    """One served workspace. `messages` wait for the next view that is shown, each with its tone."""

    tray: Tray
    archive: Archive
    token: str
    named_config: Path | None
    job: BackgroundRun | None = None
    messages: list[tuple[str, str]] = field(default_factory=list)
    changing: threading.Lock = field(default_factory=threading.Lock)

    @property
    def is_running(self) -> bool:
        """Whether a run that was started here is still going on."""
        return self.job is not None and self.job.ending is None

    def settings_kept_elsewhere(self) -> dict[str, Any]:
        """The keys of the latest run, if it had a configuration that is not here, as the demo's is beside its logs."""
        run = None if self.tray.config_file.exists() else self.archive.ledger().run(None)
        return json.loads(run.config) if run else {}

    def config(self) -> Config:
        """The configuration in force. Raises InputError if its file cannot be read."""
        stated = self.settings_kept_elsewhere()
        return Config.model_validate(stated) if stated else self.tray.config()

    def require_settings(self) -> None:
        """A change or a run that ignored the latest run's settings would quietly give other figures."""
        if self.settings_kept_elsewhere():
            raise SettingsElsewhereError

    def unloaded(self) -> list[str]:
        """The names of the inbox's files that are new, or have changed since they were loaded."""
        loaded = {file.name: file for file in self.archive.ledger().files}
        return [
            name for name, path in self.tray.in_inbox().items() if not (name in loaded and loaded[name].is_at(path))
        ]

    def start_run(self, first: date | None = None, last: date | None = None) -> None:
        """Run on the inbox, unless a run is going on."""
        if self.is_running:
            self.messages.append(
                ("", Text("A run is going on. Run again when it has finished, to take in what you have changed."))
            )
        else:
            self.job = BackgroundRun(Options((), self.tray.workspace.root, self.named_config, first, last))


class Visit:
    """One request. `?run=N` picks the run that it is about; without that it is the latest."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.site: Site = request.app.state.site
        number = request.query_params.get("run", "")
        self.asked_run = int(number) if re.fullmatch(r"[0-9]{1,9}", number) else None

    @cached_property
    def settings(self) -> Config:
        """The configuration. One that cannot be read does not keep a past run from being shown."""
        with suppress(FleetrelError):
            return self.site.config()
        return Config()

    @property
    def lacks_settings(self) -> bool:
        """Whether the latest run's settings must be brought here before anything is changed."""
        with suppress(FleetrelError):
            return bool(self.site.settings_kept_elsewhere())
        return False

    @property
    def language(self) -> str:
        """The one that was picked on the page, or else the configuration's."""
        picked = self.request.cookies.get(LANGUAGE_COOKIE, "")
        return picked if picked in words.LANGUAGES else self.settings.report.language

    @cached_property
    def run(self) -> RunRecord | None:
        """The run's record; None if there is none yet."""
        found = self.site.archive.ledger().run(self.asked_run)
        if found is None and self.asked_run is not None:
            raise InputError(Text("There is no run {number}.", number=str(self.asked_run)))
        return found

    @cached_property
    def context(self) -> Context | None:
        """The run's results, ready to be shown; None if there is no run, or it stored none."""
        stored = self.site.archive.results(self.run) if self.run else None
        return Context(*stored) if stored else None

    def url(self, path: str = "", /, **query: object) -> str:
        """An address of this page. It stays with the run that was picked, unless `run` is given."""
        query = {name: value for name, value in ({"run": self.asked_run} | query).items() if value not in (None, "")}
        return f"/{self.site.token}/{path}" + (f"?{urlencode(query)}" if query else "")

    def go(self, path: str = "", /, **query: object) -> RedirectResponse:
        """Send the browser on to a view."""
        return RedirectResponse(self.url(path, **query), HTTPStatus.SEE_OTHER)

    def tell(self, message: str, tone: str = "good") -> None:
        """Say something at the top of the next view."""
        self.site.messages.append((tone, message))

    @contextmanager
    def changing(self, needs_settings: bool = True) -> Iterator[None]:
        """Make one change at a time. If it is refused, the next view says why."""
        if needs_settings:
            self.site.require_settings()
        try:
            with self.site.changing, plain_disk_faults():
                yield
        except FleetrelError as error:
            self.tell(message_of(error), "bad")

    def show(self, view: str, status: int = HTTPStatus.OK, /, **content: Any) -> HTMLResponse:
        """Answer with a view's template."""
        messages, self.site.messages = self.site.messages, []
        here = self.request.scope["path"].lstrip("/") if self.request.method == "GET" else ""
        here += f"?{self.request.url.query}" if here and self.request.url.query else ""
        template = _templates(self.language).get_template(f"{view}.html.j2")
        return HTMLResponse(template.render(visit=self, url=self.url, messages=messages, here=here, **content), status)

    def local(self, moment: datetime) -> str:
        """A time in UTC, as the fleet's clocks showed it."""
        return f"{moment.replace(tzinfo=UTC).astimezone(ZoneInfo(self.settings.fleet.timezone)):%Y-%m-%d %H:%M %Z}"


Visiting = Annotated[Visit, Depends()]


def message_of(error: FleetrelError) -> str:
    """A fault in words for the page."""
    if isinstance(error, WorkspaceBusyError):
        return words.BUSY
    return error.args[0] if error.args and isinstance(error.args[0], Text) else without_addresses(str(error))


def without_addresses(message: str) -> str:
    """A complaint about the configuration may quote a misplaced address, and that may hold a password."""
    return message if isinstance(message, Text) else re.sub(r"[\w+]+://\S+", HIDDEN, message)


@cache
def _templates(language: str) -> Environment:
    """The report's environment, which translates and escapes, with the page's templates beside its own."""
    environment = templates(language).overlay(
        loader=ChoiceLoader([PackageLoader("fleetrel.app"), PackageLoader("reports")])
    )
    environment.globals = {**environment.globals, "words": words, "digits": digits, "guards": guards}
    return environment
