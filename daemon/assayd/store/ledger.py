"""The hash chain, through which every record is written."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import msgspec

Row: TypeAlias = Mapping[str, str | int | bytes | None]


class Head(NamedTuple):
    seq: int
    hash: str


GENESIS = Head(0, "0" * 64)


def link(previous: Head, table: str, row: Row) -> Head:
    """The chain's head once `row` is added.

    Null columns are left out, so that a migration can add one without breaking old hashes.
    """
    content = {
        column: [hashlib.sha256(value).hexdigest()] if isinstance(value, bytes) else value
        for column, value in row.items()
        if value is not None and column != "seq"
    }
    seq = previous.seq + 1
    text = json.dumps([previous.hash, seq, table, content], sort_keys=True)
    return Head(seq, hashlib.sha256(text.encode()).hexdigest())


def as_json(value: Any) -> str:
    return msgspec.json.encode(value).decode()


class Ledger:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._head: Head | None = None  # known only inside a transaction

    def head(self) -> Head:
        query = "SELECT seq, hash FROM chain ORDER BY seq DESC LIMIT 1"
        return Head(*(self._connection.execute(query).fetchone() or GENESIS))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Hold the write lock, so that no other process moves the head. An inner one joins in."""
        if self._head is not None:
            yield
            return
        self._connection.execute("BEGIN IMMEDIATE")
        try:
            self._head = self.head()
            yield
            self._connection.execute("COMMIT")
        finally:
            self._head = None
            if self._connection.in_transaction:
                self._connection.execute("ROLLBACK")

    def append(self, table: str, row: Row) -> int:
        """Add a row, which has an `id`, and return its place in the chain."""
        if self._head is None:
            with self.transaction():
                return self.append(table, row)
        head = link(self._head, table, row)
        self._connection.execute(_insert(table, tuple(row)), (head.seq, *row.values()))
        self._connection.execute(
            "INSERT INTO chain VALUES (?, ?, ?, ?)", (head.seq, table, row["id"], head.hash)
        )
        self._head = head
        return head.seq


@lru_cache
def _insert(table: str, columns: tuple[str, ...]) -> str:
    return f"INSERT INTO {table} (seq, {', '.join(columns)}) VALUES (?{', ?' * len(columns)})"
