"""The validation matrix: every verify method against every material."""

from typing import Any

import numpy as np
from fastapi import APIRouter, Response

from assayd.station.visit import Reader
from assayd_models.identity.validation import Cell, Rate

router = APIRouter()

_PATIENCE_S = 1.0


@router.get("/validation")
def matrix(visit: Reader) -> Response:
    found = visit.station.matrix.of(visit.store)
    finished = found.finished.wait(_PATIENCE_S)
    page = visit.page(
        "validation.html", matrix=found, finished=finished, figures=_figures, rate=_in_words
    )
    if not finished:
        page.headers["refresh"] = "1"
    return page


def _figures(cell: Cell) -> dict[str, Any]:
    valid = cell.p_values[~np.isnan(cell.p_values)]
    return {"n": len(cell.p_values), "p_value": float(np.median(valid)) if valid.size else None}


def _in_words(rate: Rate) -> str:
    if rate.value is None:
        return "no scans"
    low, high = rate.interval
    return f"{rate.count} of {rate.total}, {rate.value:.1%} ({low:.1%} to {high:.1%})"
