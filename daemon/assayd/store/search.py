"""Finding and counting results, quickly however many there are."""

import threading
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from assayd.access import Missing
from assayd.store.results import Result
from assayd.store.store import Store
from assayd_models.errors import Refusal
from assayd_models.outcome import Verdict

_EXACT = ("lot", "container", "method", "verdict", "instrument", "operator")
_ID_LEADS_MS = 60_000  # a result's id is made a moment before its time is read


@dataclass(frozen=True)
class Search:
    """Whatever is None or empty does not narrow it. Days are in UTC, and both are included."""

    lot: str | None = None
    container: str | None = None
    method: str | None = None
    verdict: Verdict | None = None
    instrument: str | None = None
    operator: str | None = None
    since: date | None = None
    until: date | None = None

    def oldest(self, store: Store, after: str | None = None, limit: int = -1) -> Iterator[Result]:
        """`after` is the id of the last result already seen."""
        return store.results.where(*self._condition(store, ">", after), limit=limit)

    def newest(self, store: Store, before: str | None = None, limit: int = -1) -> Iterator[Result]:
        condition = self._condition(store, "<", before)
        return store.results.where(*condition, newest_first=True, limit=limit)

    def _condition(self, store: Store, side: str, mark: str | None) -> tuple[str, list[Any]]:
        given = {column: str(value) for column in _EXACT if (value := getattr(self, column))}
        # Without statistics SQLite may choose any index, so + hides all but the narrowest.
        unpassed = self.verdict not in (None, Verdict.PASS)
        best = "lot" if self.lot else "verdict" if unpassed else "method"
        terms = [f"{'+' * (column != best)}{column} = ?" for column in given]
        arguments: list[Any] = list(given.values())
        if best == "verdict":
            terms.append("verdict != 'pass'")
        if self.since or self.until:
            terms.append("seq BETWEEN ? AND ? AND substr(created_at, 1, 10) BETWEEN ? AND ?")
            since, until = self.since or date.min, self.until or date.max
            arguments += [*_places(store, since, until), since.isoformat(), until.isoformat()]
        if mark:
            terms.append(f"seq {side} (SELECT seq FROM results WHERE id = ?)")
            arguments.append(result_by_id(store, mark).id)
        return " AND ".join(terms) or "1", arguments


def result_by_id(store: Store, id: str) -> Result:
    try:
        return store.results.get(id)
    except Refusal as refusal:
        raise Missing(str(refusal)) from refusal


def _places(store: Store, since: date, until: date) -> tuple[int | None, int | None]:
    """The stretch of the chain that holds these days, by the time that each id begins with."""
    first_ms, last_ms = (
        (datetime.combine(day, moment, UTC) - datetime.fromtimestamp(0, UTC))
        // timedelta(milliseconds=1)
        for day, moment in ((since, time.min), (until, time.max))
    )
    ends = [f"{max(ms, 0):012x}" for ms in (first_ms - _ID_LEADS_MS, last_ms + _ID_LEADS_MS)]
    query = "SELECT min(seq), max(seq) FROM results WHERE id BETWEEN ? AND ?"
    return store.database.execute(query, ends).fetchone()


class Tally:
    """Results by verdict. After the first count it reads only those that are new."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._counts = Counter({verdict.value: 0 for verdict in Verdict})
        self._counted_to: int | None = None

    def counts(self, store: Store) -> dict[str, int]:
        with self._lock:
            if self._counted_to is None:
                self._count_all(store)
            new = store.database.execute(
                "SELECT verdict, count(*), max(seq) FROM results NOT INDEXED WHERE seq > ? "
                "GROUP BY verdict",
                [self._counted_to],
            )
            for verdict, count, seq in new:
                self._counts[verdict] += count
                self._counted_to = max(seq, self._counted_to or 0)
            return dict(self._counts)

    def _count_all(self, store: Store) -> None:
        unpassed = "SELECT count(*) FROM results WHERE verdict != 'pass' AND verdict ="
        self._counted_to, total, fails, invalid = store.database.execute(
            "SELECT (SELECT coalesce(max(seq), 0) FROM results), (SELECT count(*) FROM results), "
            f"({unpassed} 'fail'), ({unpassed} 'invalid')"
        ).fetchone()
        self._counts.update({"pass": total - fails - invalid, "fail": fails, "invalid": invalid})
