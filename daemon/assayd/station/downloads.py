"""Reports and exports as HTTP responses."""

import re
from collections.abc import Iterator

from fastapi import Response
from fastapi.responses import StreamingResponse

from assayd.lots.deliveries import Deliveries
from assayd.lots.dossier import Dossier
from assayd.reports.export import FORMATS
from assayd.station.visit import Visit
from assayd.store import Store
from assayd.store.search import Search


def attachment(stem: str, suffix: str) -> dict[str, str]:
    """The stem may come from a label, so only plain characters of it are kept."""
    name = re.sub(r"[^A-Za-z0-9-]+", "_", stem)[:80]
    return {"content-disposition": f'attachment; filename="{name}.{suffix}"'}


def report(visit: Visit, delivery_id: str) -> Response:
    from assayd.reports.lot_report import lot_report  # slow to import

    dossier = Dossier.of(visit.store, Deliveries(visit.store).get(delivery_id))
    headers = attachment(f"lot-{dossier.delivery.lot}", "pdf")
    document = lot_report(visit.store, dossier, visit.actor.name)
    return Response(document, media_type="application/pdf", headers=headers)


def export(visit: Visit, search: Search, format: str) -> StreamingResponse:
    def pieces() -> Iterator[bytes]:
        with Store(visit.station.site) as store:
            yield from FORMATS[format].write(search.oldest(store))

    headers = attachment(f"results-{search.lot}" if search.lot else "results", format)
    return StreamingResponse(pieces(), media_type=FORMATS[format].media_type, headers=headers)
