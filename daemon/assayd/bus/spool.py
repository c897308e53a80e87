"""Where a driver keeps each scan until the daemon has committed it."""

import sqlite3
import threading
from collections.abc import Collection, Sequence
from pathlib import Path

from assayd_models import codec


class Spool:
    """One SQLite file, so a scan costs one sync and is either whole or absent after a crash."""

    def __init__(self, path: Path, capacity_bytes: int) -> None:
        self._capacity_bytes = capacity_bytes
        self._lock = threading.Lock()
        self._connection = sqlite3.connect(path, 30, isolation_level=None, check_same_thread=False)
        self._connection.execute("PRAGMA journal_mode = WAL")
        self._connection.execute(
            "CREATE TABLE IF NOT EXISTS spool (id TEXT PRIMARY KEY, message BLOB NOT NULL)"
        )
        rows = self._connection.execute("SELECT id, length(message) FROM spool ORDER BY rowid")
        self._sizes: dict[str, int] = dict(rows.fetchall())
        self._bytes = sum(self._sizes.values())

    def __len__(self) -> int:
        return len(self._sizes)

    def __contains__(self, id: str) -> bool:
        return id in self._sizes

    @property
    def full(self) -> bool:
        """The scan that fills it is still kept, so it can overrun by one."""
        return self._bytes >= self._capacity_bytes

    def ids(self) -> list[str]:
        """Oldest first."""
        return list(self._sizes)

    def put(self, id: str, frames: Sequence[codec.Frame]) -> None:
        message = codec.join(frames)
        with self._lock:
            if id not in self._sizes:
                self._connection.execute("PRAGMA synchronous = FULL")
                self._connection.execute("REPLACE INTO spool VALUES (?, ?)", (id, message))
                self._sizes[id] = len(message)
                self._bytes += len(message)

    def get(self, id: str) -> list[codec.Frame]:
        with self._lock:
            row = self._connection.execute(
                "SELECT message FROM spool WHERE id = ?", (id,)
            ).fetchone()
        return codec.split(row[0])

    def discard(self, ids: Collection[str]) -> None:
        with self._lock:
            self._bytes -= sum(self._sizes.pop(id, 0) for id in ids)
            # Not synced: a scan that comes back after a power cut is only acknowledged again.
            self._connection.execute("PRAGMA synchronous = NORMAL")
            self._connection.execute("BEGIN")
            with self._connection:
                self._connection.executemany("DELETE FROM spool WHERE id = ?", [[id] for id in ids])

    def close(self) -> None:
        self._connection.close()
