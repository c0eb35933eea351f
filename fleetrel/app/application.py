"""Puts the views together, and turns every fault into a view that says what to do next."""

from http import HTTPStatus
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, FastAPI, Form, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from estimators.text import Text
from fleetrel.app import words
from fleetrel.app.views import dropping, history, mapping, overview, vehicles, what_if
from fleetrel.app.visit import LANGUAGE_COOKIE, SettingsElsewhereError, Site, Visit, Visiting, message_of
from pipelines.audit.browsing import Archive
from pipelines.definitions.errors import FleetrelError, WorkspaceBusyError
from pipelines.onboarding.tray import Tray
from pipelines.warehouse.workspace import Workspace

ASSETS = {
    "app.css": (files("fleetrel.app") / "static" / "app.css", "text/css"),
    "app.js": (files("fleetrel.app") / "static" / "app.js", "text/javascript"),
    "blocks.css": (files("reports") / "templates" / "blocks.css", "text/css"),
}

router = APIRouter()


def build_application(root: Path, config: Path | None, token: str) -> FastAPI:
    """The page for the workspace at `root`. It expects requests that `Guard` has passed."""
    # FastAPI's own documentation pages load scripts from the network, and its telemetry could send ids there.
    application = FastAPI(openapi_url=None, redirect_slashes=False, telemetry={"exclude": lambda scope: True})
    workspace = Workspace(root)
    application.state.site = Site(Tray(workspace, config or workspace.config), Archive(root), token, config)
    for routes in (router, *(view.router for view in (overview, dropping, mapping, vehicles, what_if, history))):
        application.include_router(routes)
    for fault in (FleetrelError, HTTPException, RequestValidationError, Exception):
        application.add_exception_handler(fault, _show_fault)
    application.add_exception_handler(SettingsElsewhereError, _ask_for_settings)
    return application


@router.get("/static/{name}")
def asset(name: str) -> Response:
    """A style sheet or the script."""
    if name not in ASSETS:
        raise HTTPException(HTTPStatus.NOT_FOUND)
    file, media_type = ASSETS[name]
    return Response(file.read_bytes(), media_type=media_type, headers={"Cache-Control": "private, max-age=86400"})


@router.post("/language")
def pick_language(visit: Visiting, code: Annotated[str, Form()], here: Annotated[str, Form()] = "") -> Response:
    """Show the same view in another language."""
    answer = visit.go(here, run=None)
    if code in words.LANGUAGES:
        answer.set_cookie(LANGUAGE_COOKIE, code, path=visit.url(run=None), httponly=True, samesite="strict")
    return answer


def _ask_for_settings(request: Request, error: Exception) -> Response:
    visit = Visit(request)
    visit.tell(Text("Nothing was changed. Bring the settings here first, then do that again."), "bad")
    return visit.go("files")


def _show_fault(request: Request, error: Exception) -> Response:
    status: int
    if isinstance(error, FleetrelError):
        status = HTTPStatus.SERVICE_UNAVAILABLE if isinstance(error, WorkspaceBusyError) else HTTPStatus.BAD_REQUEST
        message = message_of(error)
    elif isinstance(error, HTTPException | RequestValidationError):
        status = getattr(error, "status_code", HTTPStatus.BAD_REQUEST)
        known: dict[int, str] = {
            HTTPStatus.REQUEST_ENTITY_TOO_LARGE: words.too_large(),
            HTTPStatus.NOT_FOUND: Text("There is no such view here."),
        }
        message = known.get(status, Text("The page could not use what was sent, and nothing was changed."))
    else:
        status = HTTPStatus.INTERNAL_SERVER_ERROR
        message = Text("An internal error, which the log shows in full: {error}", error=type(error).__name__)
    visit = Visit(request)
    visit.asked_run = None
    return visit.show("problem", status, message=message)
