"""The append-only, hash-chained SQLite store."""

from assayd.store.store import Store

__all__ = ["Store"]
