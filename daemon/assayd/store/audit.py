"""The audit trail: who did what, when and why."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import msgspec
from sqlite_utils import Database

from assayd import stamps
from assayd.store.ledger import Ledger, as_json


class AuditEntry(msgspec.Struct, frozen=True):
    seq: int
    id: str
    created_at: str
    actor: str
    action: str
    subject: str
    reason: str | None
    details: dict[str, Any]

    def as_json(self) -> dict[str, Any]:
        return msgspec.structs.asdict(self)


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


def trail(
    database: Database, condition: str = "1", arguments: Sequence[Any] = (), limit: int = -1
) -> Iterator[AuditEntry]:
    """Newest first."""
    for row in database["audit"].rows_where(condition, arguments, "seq DESC", limit=limit):
        yield msgspec.convert(row | {"details": msgspec.json.decode(row["details"])}, AuditEntry)


def search_trail(
    database: Database, words: str = "", before: int | None = None, limit: int = -1
) -> Iterator[AuditEntry]:
    """The entries that mention every word, newest first."""
    text = "lower(actor || ' ' || action || ' ' || subject || ' ' || coalesce(reason, ''))"
    terms: list[tuple[str, Any]] = [(f"instr({text}, lower(?))", word) for word in words.split()]
    if before is not None:
        terms.append(("seq < ?", before))
    condition = " AND ".join(term for term, _ in terms) or "1"
    return trail(database, condition, [value for _, value in terms], limit)
