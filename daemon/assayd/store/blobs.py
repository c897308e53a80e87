"""Bytes kept once, under their hash: small ones in the database, large ones beside it."""

import hashlib
import os
import sqlite3
from pathlib import Path
from typing import NamedTuple

from assayd import stamps
from assayd_models.codec import Frame
from assayd_models.errors import Refusal

LARGEST_INLINE = 1 << 20


class Staged(NamedTuple):
    hash: str
    data: Frame | None  # None once it is in a file


class Blobs:
    def __init__(self, connection: sqlite3.Connection, folder: Path) -> None:
        self._connection = connection
        self._folder = folder

    def stage(self, data: Frame) -> Staged:
        """Do the slow part, hashing and writing a file, before taking the write lock."""
        name = hashlib.sha256(data).hexdigest()
        if len(data) <= LARGEST_INLINE:
            return Staged(name, data)
        if not (self._folder / name).exists():
            self._folder.mkdir(exist_ok=True)
            write_durably(self._folder / name, data)
        return Staged(name, None)

    def put(self, staged: Staged) -> str:
        if staged.data is not None:
            self._connection.execute("INSERT OR IGNORE INTO blobs VALUES (?, ?)", staged)
        return staged.hash

    def get(self, name: str) -> bytes:
        row = self._connection.execute("SELECT data FROM blobs WHERE hash = ?", (name,)).fetchone()
        path = self._folder / Path(name).name
        data = row[0] if row else path.read_bytes() if path.is_file() else None
        if not isinstance(data, bytes) or hashlib.sha256(data).hexdigest() != name:
            raise Refusal(f"the stored data {name[:12]} is missing or altered. Restore a backup.")
        return data


def write_durably(path: Path, data: Frame) -> None:
    """After a crash the file is whole or absent."""
    draft = path.with_name(f".{stamps.new_id()}")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
