"""The validation matrix: every verify method against every material."""

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from assayd.identity.validation import cell_json, rate_in_words
from assayd.station.downloads import attachment
from assayd.station.visit import Reader
from assayd_models.errors import Refusal

router = APIRouter()

_PATIENCE_S = 1.0


@router.get("/validation")
def matrix(visit: Reader) -> Response:
    found = visit.station.matrix.of(visit.store)
    finished = found.finished.wait(_PATIENCE_S)
    page = visit.page(
        "validation.html", matrix=found, finished=finished, figures=cell_json, rate=rate_in_words
    )
    if not finished:
        page.headers["refresh"] = "1"
    return page


@router.get("/validation/report")
def report(visit: Reader) -> Response:
    from assayd.identity.report import validation_report

    found = visit.station.matrix.of(visit.store)
    if not (found.finished.is_set() and found.rows):
        raise Refusal("there is no finished validation. Open the Validation page first.")
    html = validation_report(found.rows, visit.actor.name, [])
    return HTMLResponse(html, headers=attachment("validation", "html"))
