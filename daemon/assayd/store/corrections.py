"""The table of instruments' axis corrections."""

import msgspec
from sqlite_utils import Database

from assayd import stamps
from assayd.store.audit import Audit
from assayd.store.ledger import Ledger, as_json
from assayd_models.correction import AxisCorrection


class Corrections:
    def __init__(self, database: Database, ledger: Ledger, audit: Audit) -> None:
        self._database = database
        self._ledger = ledger
        self._audit = audit

    def add(
        self,
        instrument: str,
        correction: AxisCorrection | None,
        author: str,
        reason: str | None,
        standard: str | None = None,
        scan_id: str | None = None,
    ) -> None:
        row = {
            "id": stamps.new_id(),
            "created_at": stamps.now(),
            "instrument": instrument,
            "author": author,
            "standard": standard,
            "scan_id": scan_id,
            "correction": as_json(correction) if correction else None,
        }
        with self._ledger.transaction():
            change = {"before": self.current().get(instrument), "after": correction}
            self._ledger.append("corrections", row)
            self._audit.add(author, "correct axis", instrument, reason, change)

    def current(self) -> dict[str, AxisCorrection]:
        """By instrument."""
        query = "SELECT instrument, correction, max(seq) FROM corrections GROUP BY instrument"
        return {
            instrument: msgspec.json.decode(text, type=AxisCorrection)
            for instrument, text, _ in self._database.conn.execute(query)
            if text
        }
