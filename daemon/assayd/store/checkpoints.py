"""Copying the write-ahead log into the database beside the analysis loop, and not in it.

SQLite otherwise does this during some unlucky scan's commit. That still happens when the log is
long, but by then little is left to copy.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

_EVERY_S = 0.2


@contextmanager
def checkpointing(database: Path) -> Iterator[None]:
    done = threading.Event()

    def work() -> None:
        with closing(sqlite3.connect(database, isolation_level=None)) as connection:
            while not done.wait(_EVERY_S):
                with suppress(sqlite3.Error):  # the loop meets the same fault, and reports it
                    connection.execute("PRAGMA wal_checkpoint(PASSIVE)")

    thread = threading.Thread(target=work, name="checkpoints")
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
