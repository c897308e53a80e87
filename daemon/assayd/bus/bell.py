"""Waking a thread that waits on sockets."""

import os
from contextlib import suppress


class Bell:
    def __init__(self) -> None:
        self._heard, self._rung = os.pipe()
        os.set_blocking(self._heard, False)
        os.set_blocking(self._rung, False)

    def fileno(self) -> int:
        return self._heard

    def ring(self) -> None:
        with suppress(BlockingIOError):  # it is ringing already
            os.write(self._rung, b"!")

    def clear(self) -> None:
        with suppress(BlockingIOError):
            os.read(self._heard, 65_536)
