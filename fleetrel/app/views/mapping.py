"""One file's view: its rows beside its mapping and its totals, the lists that change them, and confirming."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Response
from pydantic import BaseModel

from estimators.digits import fixed, plain
from estimators.text import Text
from fleetrel.app import words
from fleetrel.app.visit import Visit, Visiting
from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import LOGS
from pipelines.definitions.sources import FILE, SHEET
from pipelines.onboarding import by_hand, editing
from pipelines.onboarding.preview import SourcePreview
from pipelines.onboarding.review import Part, Review, review_file
from pipelines.onboarding.tray import under_its_name

# The values of a category's list that are not meanings.
KEEP, LEAVE_OUT = "keep", "leave out"
# The kinds of column that two of a file's may feed: a date and its time of day, or the costs of parts and of labor.
SECOND_COLUMNS = {"time": Text("+ time of day"), "money": Text("+ another cost")}

router = APIRouter()
Field = Annotated[str, Form()]


@dataclass(frozen=True)
class Column:
    """One of a log's columns as the view lists it. `titles` feed it, and `sample` has its first cells as understood."""

    name: str
    label: str
    titles: list[str]
    constant: str
    sample: list[str]
    is_required: bool
    is_lacking: bool
    another: str | None

    @property
    def is_shown(self) -> bool:
        """A column that the file does not feed is folded away, unless the log needs it."""
        return bool(self.titles or self.constant or self.is_required)


class Change(BaseModel):
    """What one list of the view sends: `what` it sets for the source at `place`, and under which `key`."""

    name: str
    place: int
    log: str
    what: Literal["column", "value", "key", "covers", "remove"]
    key: str = ""
    title: str = ""
    text: str = ""
    chosen: list[str] = []


@router.get("/file")
def file(visit: Visiting, name: str) -> Response:
    """How a file is read."""
    tray = visit.site.tray
    with _found(visit, name) as path:
        review = review_file(path, visit.site.config())
    return visit.show(
        "file",
        review=review,
        waiting=list(tray.waiting()),
        asked=_keys_asked_for(review),
        columns_of=_columns,
        totals_of=_totals,
        keys_of=_keys,
        titles_of=_titles,
        checks_of=_checks,
        sheets={sheet: sheet for sheet in review.sheets},
        KEEP=KEEP,
        LEAVE_OUT=LEAVE_OUT,
    )


@router.post("/file/change")
def change(visit: Visiting, asked: Annotated[Change, Form()]) -> Response:
    """Write one choice into the configuration."""
    config, place, chosen = visit.site.tray.config_file, asked.place, [each for each in asked.chosen if each]
    with visit.changing():
        by_hand.require_source(visit.site.tray.config(), place, asked.name, asked.log)
        if asked.what == "column":
            # With its first list emptied, a column has no use for a time of day.
            editing.set_column(config, place, asked.key, chosen if any(asked.chosen[:1]) else None)
        elif asked.what == "value" and chosen:
            editing.set_kept(config, place, asked.title, asked.text, chosen[0] != LEAVE_OUT)
            if chosen[0] not in (KEEP, LEAVE_OUT):
                editing.set_meaning(config, place, asked.key, asked.text, chosen[0])
        elif asked.what == "key" and asked.key in (*words.SOURCE_KEYS, "sheet"):
            value = next(iter(chosen), None)
            editing.set_source_key(config, place, asked.key, {"true": True, "false": False}.get(value or "", value))
        elif asked.what == "covers":
            if len(chosen) == 1 or chosen != sorted(chosen):
                raise InputError(Text("Give both the first day and the last, in that order, or neither."))
            editing.set_source_key(config, place, "covers", chosen or None)
        elif asked.what == "remove":
            by_hand.remove_source(config, place)
    return visit.go("file", name=asked.name)


@router.post("/file/add")
def add(visit: Visiting, name: Field, log: Field = "", sheet: Field = "") -> Response:
    """Have the file feed a log, whose columns are then chosen from lists."""
    tray = visit.site.tray
    with visit.changing(), _found(visit, name) as path:
        others = [*tray.waiting(), *tray.in_inbox(), *(file.name for file in visit.site.archive.ledger().files)]
        by_hand.add_source(tray.config_file, path, others, log or None, sheet or None)
    return visit.go("file", name=name)


@router.post("/file/confirm")
def confirm(visit: Visiting, name: Field) -> Response:
    """Settle the file's checks, and go on to the next file that waits, or else run."""
    tray = visit.site.tray
    with visit.changing(), _found(visit, name) as path:
        tray.confirm(path)
        if waiting := list(tray.waiting()):
            visit.tell(Text("{name} is confirmed.", name=name))
            return visit.go("file", name=waiting[0])
        visit.site.start_run()
        return visit.go("progress", run=None)
    return visit.go("file", name=name)


@contextmanager
def _found(visit: Visit, name: str) -> Iterator[Path]:
    """A name is only ever looked up among the files that are known, never made into a path."""
    tray = visit.site.tray
    if path := tray.waiting().get(name) or tray.in_inbox().get(name):
        yield path
    else:
        with under_its_name(visit.site.archive.archived(name), name) as path:
            yield path


def _keys_asked_for(review: Review) -> list[str]:
    """The keys that the refusal or a check tells the user to set. Their lists are shown unfolded."""
    said = " ".join([review.problem or "", *(check for part in review.parts for check in part.source.check)])
    return [key for key in words.SOURCE_KEYS if f" {key} = " in said or f"Set {key} " in said]


def _checks(part: Part) -> list[str]:
    return [check for check in part.source.check if check != by_hand.UNCONFIRMED]


def _titles(part: Part) -> dict[str, str]:
    """What a column can be fed from."""
    titles = {title: title for title in part.table.header if title}
    return titles | {SHEET: Text("(the name of the sheet)"), FILE: Text("(the name of the file)")}


def _keys(part: Part) -> list[str]:
    """The plain keys that can matter to this log."""
    log = LOGS[part.source.log]
    matters = {
        "unit": "usage" in log.columns.values(),
        "duration_unit": "hours" in log.columns.values(),
        "lines": log.id_column,
    }
    return [key for key in words.SOURCE_KEYS if matters.get(key, True)]


def _columns(part: Part) -> list[Column]:
    log, sample = LOGS[part.source.log], part.preview.sample if part.preview else []
    names = [*log.columns, *(name for name in part.columns if name not in log.columns)]
    return [
        Column(
            name,
            words.COLUMNS.get(name, name),
            part.columns.get(name, []),
            part.source.constants.get(name, ""),
            [row[name] for row in sample if row.get(name)],
            name in log.required,
            name in part.lacking,
            SECOND_COLUMNS.get(log.columns.get(name, "")),
        )
        for name in names
    ]


def _totals(part: SourcePreview, currency: str | None) -> list[tuple[str, str]]:
    """The totals of `check`, each with its title."""
    totals = part.totals
    shown: list[tuple[str, str]] = [
        (Text("Rows used"), Text("{used} of {read}", used=part.n_used, read=part.n_read)),
        (Text("Vehicles"), plain(totals.vehicles)),
    ]
    if totals.failures is not None:
        shown.append((Text("Failures"), plain(totals.failures)))
    if totals.usage is not None:
        title = Text("Usage, roughly") if part.log == "odometer" else Text("Usage")
        shown.append((title, Text("{first} {rest}", first=fixed(totals.usage, 0), rest=words.UNITS[totals.unit])))
    hours = {words.MEANINGS[kind]: value for kind, value in totals.hours.items()}
    hours |= {} if totals.labor_hours is None else {Text("Labor"): totals.labor_hours}
    shown += [(title, Text("{first} {rest}", first=fixed(value, 0), rest=Text("h"))) for title, value in hours.items()]
    if totals.cost is not None:
        shown.append((Text("Cost"), Text("{first} {rest}", first=fixed(totals.cost, 0), rest=currency or "")))
    if totals.first:
        shown.append((Text("Dates"), Text("{lower} to {upper}", lower=totals.first, upper=totals.last)))
    return shown
