"""The outbox is a cursor over the committed records, so the analysis loop does nothing for it."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from assayd.lots.deliveries import Deliveries
from assayd.lots.dossier import Dossier
from assayd.store import Store
from assayd.store.signatures import signatures

_NAME = "webhook"
BATCH = 200  # records of any kind


class Event(NamedTuple):
    seq: int
    id: str  # the same at every attempt
    type: str
    timestamp: str
    data: dict[str, Any]


class Position(NamedTuple):
    delivered_seq: int
    problem: str | None


class Outbox:
    def __init__(self, store: Store) -> None:
        self._store = store

    def open(self, *, backlog: bool) -> None:
        """Set the cursor, unless it has been set before."""
        start = 0 if backlog else self._store.ledger.head().seq
        self._store.database.execute(
            "INSERT OR IGNORE INTO outbox VALUES (?, ?, NULL)", [_NAME, start]
        )

    def position(self) -> Position:
        query = "SELECT delivered_seq, problem FROM outbox WHERE name = ?"
        return Position(*(self._store.database.execute(query, [_NAME]).fetchone() or (0, None)))

    def move(self, position: Position) -> None:
        self._store.database.execute("REPLACE INTO outbox VALUES (?, ?, ?)", [_NAME, *position])

    def records_behind(self) -> int:
        return max(0, self._store.ledger.head().seq - self.position().delivered_seq)

    def after(self, seq: int, kinds: Collection[str]) -> tuple[list[Event], int]:
        """The next events, in order, and the place in the chain that they bring the cursor to."""
        end = max(seq, min(seq + BATCH, self._store.ledger.head().seq))
        events = [*self._results(seq, end), *self._signatures(seq, end)]
        return sorted(event for event in events if event.type.split(".")[0] in kinds), end

    def _results(self, start: int, end: int) -> Iterator[Event]:
        condition = "seq > ? AND seq <= ?"
        query = f"SELECT id, seq FROM results WHERE {condition}"
        places = dict(self._store.database.execute(query, [start, end]).fetchall())
        for one in self._store.results.where(condition, [start, end]):
            yield Event(places[one.id], one.id, "result.created", one.created_at, one.as_json())

    def _signatures(self, start: int, end: int) -> Iterator[Event]:
        store = self._store
        for one in signatures(store, "seq > ? AND seq <= ?", [start, end]):
            if one.record_table == "deliveries":
                kind, data = (
                    "lot",
                    Dossier.of(store, Deliveries(store).get(one.record_id)).as_json(),
                )
            else:
                entry = store.methods.entries("id = ?", [one.record_id])[0]
                kind, data = "method", entry.as_json() | {"signature": one.as_json()}
            yield Event(one.seq, one.id, f"{kind}.{one.meaning}", one.created_at, data)
