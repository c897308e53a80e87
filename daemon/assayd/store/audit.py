"""The audit trail: who did what, when and why."""

from collections.abc import Mapping
from typing import Any

from assayd import stamps
from assayd.store.ledger import Ledger, as_json


class Audit:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def add(
        self,
        actor: str,
        action: str,
        subject: str,
        reason: str | None = None,
        details: Mapping[str, Any] | None = None,
    ) -> None:
        row = {
            "id": stamps.new_id(),
            "created_at": stamps.now(),
            "actor": actor,
            "action": action,
            "subject": subject,
            "reason": reason,
            "details": as_json(details or {}),
        }
        self._ledger.append("audit", row)
