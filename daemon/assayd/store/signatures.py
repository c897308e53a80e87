"""The table of signatures. Each names its record and holds that record's hash."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import msgspec

from assayd import stamps, text
from assayd.access import Actor
from assayd.store.store import Store

Meaning: TypeAlias = Literal["approved", "retired", "released", "rejected"]

_ACTIONS: dict[Meaning, str] = {
    "approved": "approve method",
    "retired": "retire method",
    "released": "release",
    "rejected": "reject",
}


class Signature(msgspec.Struct, frozen=True):
    seq: int
    id: str
    created_at: str
    signer: str
    full_name: str
    authenticated: bool
    meaning: Meaning
    reason: str
    record_table: str
    record_id: str
    record_hash: str

    def as_json(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.__struct_fields__ if key != "seq"}


class Signed(msgspec.Struct, frozen=True):
    """What a signature is put to."""

    table: str
    id: str
    hash: str
    subject: str  # as the trail names it


def sign(store: Store, signer: Actor, meaning: Meaning, record: Signed, reason: str) -> Signature:
    """The caller has just checked the signer's password, if they have one."""
    reason = text.reason(reason)
    row: dict[str, str | int] = {
        "id": stamps.new_id(),
        "created_at": stamps.now(),
        "signer": signer.name,
        "full_name": signer.full_name,
        "authenticated": int(signer.role is not None),
        "meaning": meaning,
        "reason": reason,
        "record_table": record.table,
        "record_id": record.id,
        "record_hash": record.hash,
    }
    with store.ledger.transaction():
        seq = store.ledger.append("signatures", row)
        details = {"hash": record.hash}
        store.audit.add(signer.name, _ACTIONS[meaning], record.subject, reason, details)
    return signatures(store, "seq = ?", [seq])[0]


def signatures(store: Store, condition: str, arguments: Sequence[Any] = ()) -> list[Signature]:
    """Oldest first."""
    rows = store.database["signatures"].rows_where(condition, arguments, "seq")
    return [msgspec.convert(row, Signature, strict=False) for row in rows]


def signatures_on(store: Store, table: str, id: str) -> list[Signature]:
    return signatures(store, "record_table = ? AND record_id = ?", [table, id])
