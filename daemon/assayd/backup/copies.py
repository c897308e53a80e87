"""A working copy of a site, in which a backup is examined on its way out or in."""

import re
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from assayd.site import Site
from assayd.store import Store, schema
from assayd.store.integrity import breaches
from assayd.store.ledger import Head

_APPEND_ONLY = re.compile(
    r"CREATE TRIGGER \w+ BEFORE (UPDATE|DELETE) ON \w+ BEGIN SELECT RAISE\(ABORT, '[^']*'\); END"
)


@contextmanager
def working_folder(site: Site) -> Iterator[Path]:
    """Private, and on the site's own disk. One that a killed command left is cleared."""
    folder = site.root / ".backup-in-hand"
    with site.sole("backup or restore"):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(0o700)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def examine(copy: Store, heads: Sequence[Head] = ()) -> list[str]:
    """A sentence for each breach. A database that is not even sound raises."""
    connection = copy.database.conn
    (soundness,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    if soundness != "ok":
        raise sqlite3.DatabaseError(soundness)
    model = schema.connect(copy.site.root / "model.db")
    missing = set(model.table_names()) - set(copy.database.table_names())
    model.conn.close()
    if missing:
        raise sqlite3.DatabaseError(f"it has no table {min(missing)}")
    # A trigger could change or swallow records that are written after the restore.
    triggers = connection.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")
    foreign = [name for name, sql in triggers if not _APPEND_ONLY.fullmatch(sql)]
    return [*(f"the trigger {name} is not assayd's" for name in foreign), *breaches(copy, heads)]
