"""The table of deliveries."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import msgspec

from assayd import stamps, text
from assayd.access import Actor, Missing
from assayd.analysis.catalogue import Catalogue
from assayd.regulated.authority import require
from assayd.station.settings import station_settings
from assayd.store import Store
from assayd.store.audit import trail
from assayd.store.results import Result
from assayd.store.signatures import Signature, signatures_on
from assayd_models.errors import Refusal

MOST_CONTAINERS = 2000
UNFIT_KINDS = ("library", "check")
_DECISION = (
    "coalesce((SELECT meaning FROM signatures "
    "WHERE record_table = 'deliveries' AND record_id = deliveries.id), 'open')"
)
_RECOUNT = (
    "(SELECT containers FROM recounts WHERE delivery_id = deliveries.id ORDER BY seq DESC LIMIT 1)"
)


class Delivery(msgspec.Struct, frozen=True):
    seq: int
    id: str
    created_at: str
    lot: str
    method: str
    containers: int
    retests: int
    expiry: str | None
    supplier: str | None
    opened_by: str
    after_seq: int
    first_count: int  # of containers, before any correction


class Deliveries:
    def __init__(self, store: Store) -> None:
        self._store = store

    def open(
        self,
        by: str,
        lot: str,
        method: str,
        containers: int,
        expiry: date | None = None,
        supplier: str | None = None,
    ) -> Delivery:
        """The site's limit on retests is fixed for it now. Earlier scans of the lot count."""
        lot = text.required(lot, "the lot's number")
        entry = Catalogue(self._store).find(text.required(method, "the material's method"))
        if entry.kind in UNFIT_KINDS:
            raise Refusal(
                f"'{entry.name}' is a {entry.kind} method, and its pass does not show that a "
                "container holds what its label says. Choose a verify method."
            )
        method = entry.name
        _require_count(containers)
        terms: dict[str, Any] = {
            "method": method,
            "containers": containers,
            "retests": station_settings(self._store.site).retests,
            "expiry": expiry.isoformat() if expiry else None,
            "supplier": text.optional(supplier, "the supplier's name"),
        }
        with self._store.ledger.transaction():
            row = {"id": stamps.new_id(), "created_at": stamps.now(), "lot": lot, "opened_by": by}
            after_seq = self._end_of_last(lot, method)
            seq = self._store.ledger.append("deliveries", row | terms | {"after_seq": after_seq})
            self._store.audit.add(by, "open delivery", trail_subject(lot), details=terms)
        return self._where("seq = ?", [seq])[0]

    def recount(self, by: Actor, delivery: Delivery, containers: int, reason: str) -> Delivery:
        """Only a reviewer may lower the count, since that excuses containers from being checked."""
        require(self._store, by, "sign" if containers < delivery.containers else "measure")
        _require_count(containers)
        with self._store.ledger.transaction():
            if decision := self.decision(delivery):
                raise Refusal(f"lot {delivery.lot} was {decision.meaning}, and cannot be changed.")
            row = {"id": stamps.new_id(), "delivery_id": delivery.id}
            self._store.ledger.append("recounts", {**row, "containers": containers})
            change = {"containers": f"{delivery.containers} → {containers}"}
            subject = trail_subject(delivery.lot)
            self._store.audit.add(by.name, "recount", subject, text.reason(reason), change)
        return self.get(delivery.id)

    def get(self, id: str) -> Delivery:
        if not (found := self._where("id = ?", [id])):
            raise Missing(f"there is no delivery {id}. assayd lots list shows them.")
        return found[0]

    def latest(self, lot: str, method: str) -> Delivery | None:
        return next(iter(self._where("lot = ? AND method = ?", [lot, method], 1)), None)

    def find(self, reference: str, method: str | None = None) -> Delivery:
        """By id, or the latest of a lot."""
        found = self._where(
            "(id = ?1 OR lot = ?1) AND method = coalesce(?2, method)", [reference, method]
        )
        if not found:
            raise Missing(
                f"there is no delivery of lot {reference}. Open it with assayd lots open."
            )
        if len(methods := sorted({one.method for one in found})) > 1:
            raise Refusal(f"lot {reference} is checked by {' and '.join(methods)}. Give --method.")
        return found[0]

    def newest(
        self, words: str = "", status: str = "", before: str | None = None, limit: int = -1
    ) -> list[Delivery]:
        """`status` is open, released or rejected. `before` is the id of the last one seen."""
        about = "lower(lot || ' ' || method || ' ' || coalesce(supplier, ''))"
        terms = [(f"instr({about}, lower(?))", word) for word in words.split()]
        terms += [(f"{_DECISION} = ?", status)] if status else []
        terms += [("seq < (SELECT seq FROM deliveries WHERE id = ?)", before)] if before else []
        condition = " AND ".join(term for term, _ in terms) or "1"
        return self._where(condition, [value for _, value in terms], limit)

    def decision(self, delivery: Delivery) -> Signature | None:
        return next(iter(signatures_on(self._store, "deliveries", delivery.id)), None)

    def attempts(
        self, lot: str, method: str, after: int = 0, before: int | None = None
    ) -> list[Result]:
        condition = "lot = ? AND +method = ? AND seq > ? AND seq < coalesce(?, seq + 1)"
        return list(self._store.results.where(condition, [lot, method, after, before]))

    def followed(self, delivery: Delivery) -> bool:
        """Whether more of the lot has been delivered since."""
        return self.latest(delivery.lot, delivery.method) != delivery

    def note_expired(self, by: str, lot: str, container: str | None, expiry: date) -> None:
        details = {"container": container, "expiry": expiry.isoformat()}
        self._store.audit.add(by, "scan expired label", trail_subject(lot), details=details)

    def expired_labels(self, delivery: Delivery, before: int | None) -> list[dict[str, Any]]:
        condition = "subject = ? AND action = ? AND seq > ? AND seq < coalesce(?, seq + 1)"
        arguments = [trail_subject(delivery.lot), "scan expired label", delivery.after_seq, before]
        return [entry.details for entry in trail(self._store.database, condition, arguments)]

    def _end_of_last(self, lot: str, method: str) -> int:
        if (earlier := self.latest(lot, method)) is None:
            return 0
        if (decision := self.decision(earlier)) is None:
            raise Refusal(f"a delivery of lot {lot} is open already. Carry on with that one.")
        if decision.meaning == "rejected" and self.attempts(lot, method, earlier.after_seq):
            raise Refusal(
                f"lot {lot} was rejected, and cannot be tested afresh. If this is a new "
                "shipment, give it a lot number of its own."
            )
        return decision.seq

    def _where(self, condition: str, arguments: Sequence[Any], limit: int = -1) -> list[Delivery]:
        table, columns = (
            self._store.database["deliveries"],
            f"*, containers AS first_count, {_RECOUNT} AS recount",
        )
        rows = table.rows_where(condition, arguments, "seq DESC", columns, limit)
        return [
            msgspec.convert(row | {"containers": row["recount"] or row["containers"]}, Delivery)
            for row in rows
        ]


def _require_count(containers: int) -> None:
    if not 1 <= containers <= MOST_CONTAINERS:
        raise Refusal(f"a delivery has from 1 to {MOST_CONTAINERS} containers.")


def trail_subject(lot: str) -> str:
    return f"lot {lot}"
