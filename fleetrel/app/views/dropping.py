"""The files view: dropping exports, those that wait or were loaded, retracting one, and the fleet's settings."""

from typing import Annotated

from fastapi import APIRouter, File, Form, Response, UploadFile

from estimators.text import Text, listed
from fleetrel.app import words
from fleetrel.app.guards import UPLOAD_PATH
from fleetrel.app.paging import PageNumber, one_page
from fleetrel.app.visit import Visiting
from pipelines.definitions.errors import InputError
from pipelines.onboarding.by_hand import set_key, write_stated

router = APIRouter()
Field = Annotated[str, Form()]


@router.get("/files")
def files(visit: Visiting, page: PageNumber = 1) -> Response:
    """Every file that the workspace has or expects, and the fleet's settings."""
    tray, loaded = visit.site.tray, visit.site.archive.ledger().files
    shown = one_page(loaded, page)
    return visit.show(
        "files",
        waiting=list(tray.waiting()),
        unloaded=visit.site.unloaded(),
        loaded=shown.rows,
        page=shown,
        queries={source.name for source in visit.settings.source if source.query},
    )


@router.post(UPLOAD_PATH)
def drop(visit: Visiting, files: Annotated[list[UploadFile], File(default_factory=list)]) -> Response:
    """Take in exports. Those of a known kind start a run at once, and the others wait to be confirmed."""
    with visit.changing():
        dropped = visit.site.tray.drop([(file.filename, file.file) for file in files if file.filename])
        for message in dropped.refused:
            visit.tell(message, "bad")
        for note in dropped.notes:
            visit.tell(note, "")
        if dropped.ready:
            visit.tell(Text("Read like the earlier files of its kind: {names}.", names=listed(dropped.ready)))
        if dropped.waiting:
            return visit.go("file", name=dropped.waiting[0], run=None)
        if dropped.ready:
            visit.site.start_run()
            return visit.go("progress", run=None)
    return visit.go("files")


@router.post("/discard")
def discard(visit: Visiting, name: Field) -> Response:
    """Put aside a file that was dropped by mistake, or that each run refuses."""
    with visit.changing():
        visit.site.tray.discard(name)
        visit.tell(
            Text("{name} will not be loaded. It was moved to {folder}.", name=name, folder=str(visit.site.tray.removed))
        )
    return visit.go("files")


@router.post("/retract")
def retract(visit: Visiting, name: Field, undo: Annotated[bool, Form()] = False) -> Response:
    """Withdraw a loaded file, or bring it back."""
    with visit.changing(needs_settings=False):
        visit.site.archive.retract(name, undo)
        back = Text("{name} is in force again. The next run shows the effect.", name=name)
        visit.tell(back if undo else Text("{name} is retracted. The next run shows the effect.", name=name))
    return visit.go("files")


@router.post("/settings/bring")
def bring_settings(visit: Visiting) -> Response:
    """Write the latest run's settings into the workspace's own configuration."""
    with visit.changing(needs_settings=False):
        if stated := visit.site.settings_kept_elsewhere():
            write_stated(visit.site.tray.config_file, stated)
            visit.tell(Text("From now on the settings are those in {file}.", file=str(visit.site.tray.config_file)))
    return visit.go()


@router.post("/settings")
def settings(visit: Visiting, key: Field, value: Field = "", here: Field = "") -> Response:
    """Set one of the fleet's settings, and return to the view that it was on."""
    if key in words.SETTINGS:
        table, label, _ = words.SETTINGS[key]
        with visit.changing():
            try:
                typed = float(value) if table == "estimate" and value else value.strip() or None
            except ValueError:
                raise InputError(Text("“{name}” cannot be {value}.", name=label, value=value)) from None
            set_key(visit.site.tray.config_file, table, key, typed)
    return visit.go(here, run=None)
