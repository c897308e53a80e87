"""Instrument checks, and the control charts of materials and instruments."""

from fastapi import APIRouter, Response

from assayd.analysis.catalogue import Catalogue
from assayd.checks.history import History
from assayd.checks.storing import stored_check
from assayd.order import Order
from assayd.station.charts import trend_chart
from assayd.station.fields import Text
from assayd.station.pages.counter import verdict_screen
from assayd.station.scanning import askable, streamed_scan
from assayd.station.visit import Operator, Reader
from assayd.trends import trends
from assayd_models.checks.standards import STANDARDS, find_standard
from assayd_models.errors import Refusal
from assayd_models.technique import Technique

router = APIRouter()

_RECENT = 12
_CHARTED = 12


@router.get("/checks")
def checks(visit: Reader) -> Response:
    store, suits = visit.store, askable(visit.station.site.config)
    condition = "method IN (SELECT name FROM methods WHERE kind = 'check')"
    return visit.page(
        "checks.html",
        standings=History(store).standings(),
        statuses={one.name: one for one in visit.station.status().instruments},
        standards={
            name: [one for one in STANDARDS if _technique(suit) in (None, one.technique)]
            for name, suit in suits.items()
        },
        suits=suits,
        recent=list(store.results.where(condition, newest_first=True, limit=_RECENT)),
    )


@router.post("/checks/scan")
def check(visit: Operator, instrument: Text, standard: Text) -> Response:
    """`standard` is NAME/TECHNIQUE."""
    name, _, technique = standard.partition("/")
    if technique not in list(Technique):
        raise Refusal("choose a standard.")
    policy, by = History(visit.store).policy, visit.actor.name
    limited = policy.limited(
        find_standard(name, Technique(technique)), instrument in policy.handheld
    )
    order = Order(stored_check(visit.store, limited, by), operator=by)
    return streamed_scan(
        visit.station.site, instrument, order, lambda *made: {"html": verdict_screen(*made)}
    )


@router.post("/checks/background")
def background(visit: Operator, instrument: Text) -> Response:
    return streamed_scan(
        visit.station.site,
        instrument,
        Order(operator=visit.actor.name, note="background"),
        lambda _, done: {"flaws": done.scan["flaws"]},
        {"background": True},
    )


@router.get("/trends")
def control_charts(visit: Reader, method: str = "") -> Response:
    catalogue = Catalogue(visit.store)
    entries = [catalogue.look_up(method)[0]] if method else list(catalogue.in_force().values())
    found = [
        (entry, trend)
        for entry in entries
        for trend in trends(visit.store, entry, catalogue.method(entry))
    ]
    found.sort(key=lambda pair: (pair[1].drifting, pair[1].results[-1].created_at), reverse=True)
    return visit.page(
        "trends.html",
        charted=[(entry, trend, trend_chart(trend)) for entry, trend in found[:_CHARTED]],
        others=found[_CHARTED:],
        drifting=sum(trend.drifting for _, trend in found),
    )


def _technique(suit: str) -> str | None:
    return "ftir" if suit == "image" else suit or None
