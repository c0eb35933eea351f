"""Past runs, and each one's report and workbook."""

from http import HTTPStatus

from fastapi import APIRouter, Response
from starlette.exceptions import HTTPException

from estimators.text import Text, listed
from fleetrel.app.paging import PageNumber, one_page
from fleetrel.app.visit import Visit, Visiting

WORKBOOK_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
# A report states its own policy, which names its one script. This adds what only a header can say.
REPORT_POLICY = "connect-src 'none'; form-action 'none'; base-uri 'none'; frame-ancestors 'none'"

router = APIRouter()


@router.get("/history")
def history(visit: Visiting, page: PageNumber = 1) -> Response:
    """The runs, the newest first, each with the files that it was the first to know of."""
    ledger = visit.site.archive.ledger()
    shown = one_page(ledger.runs, page)
    return visit.show("history", runs=shown.rows, page=shown, changes=ledger.changes, change_line=_change_line)


def _change_line(action: str, names: list[str]) -> str:
    lines = {
        "load": Text("Loaded: {names}", names=listed(names)),
        "retract": Text("Retracted: {names}", names=listed(names)),
        "restore": Text("Brought back: {names}", names=listed(names)),
    }
    return lines[action]


@router.get("/report")
def report(visit: Visiting) -> Response:
    """A run's report, in the page's language."""
    return Response(
        _output(visit, "report.html"), media_type="text/html", headers={"Content-Security-Policy": REPORT_POLICY}
    )


@router.get("/workbook")
def workbook(visit: Visiting) -> Response:
    """A run's workbook, as a download."""
    content, number = _output(visit, "results.xlsx"), visit.run and visit.run.run
    saved_as = f'attachment; filename="fleetrel-run-{number}.xlsx"'
    return Response(content, media_type=WORKBOOK_TYPE, headers={"Content-Disposition": saved_as})


def _output(visit: Visit, name: str) -> bytes:
    if visit.run is None:
        raise HTTPException(HTTPStatus.NOT_FOUND)
    return visit.site.archive.output(visit.run, name, visit.language)
