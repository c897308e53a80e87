"""What a driver has yet to send, and what it has sent and not heard back about."""

import logging
import sqlite3
from collections import deque
from collections.abc import Iterator

from assayd.bus import messages
from assayd.bus.bell import Bell
from assayd.bus.spool import Spool
from assayd.scan import Scan
from assayd_models.codec import Frame

log = logging.getLogger(__name__)

_WINDOW = 32  # scans in flight. A request's scan never has more than this ahead of it.


class Outbox:
    """The instrument's thread calls `post` and `tell`; the bus's thread calls the rest."""

    def __init__(self, spool: Spool, bell: Bell) -> None:
        self.unacknowledged: set[str] = set()
        self._spool = spool
        self._bell = bell
        self._urgent: deque[tuple[str | None, list[Frame]]] = deque()
        self._backlog = deque(spool.ids())

    def __len__(self) -> int:
        return len(self._spool)

    @property
    def full(self) -> bool:
        return self._spool.full

    def post(self, scan: Scan, *, urgent: bool) -> None:
        """Return once the scan is on disk."""
        frames = messages.encode(messages.Delivery(scan))
        self._spool.put(scan.id, frames)
        if urgent:
            self._urgent.append((scan.id, frames))
        else:
            self._backlog.append(scan.id)
        self._bell.ring()

    def tell(self, message: messages.Message) -> None:
        self._urgent.append((None, messages.encode(message)))
        self._bell.ring()

    def due(self) -> Iterator[list[Frame]]:
        """Messages to send now. One that is lost on the way is asked for again."""
        while self._urgent:
            id, frames = self._urgent.popleft()
            self.unacknowledged.update([id] if id else [])
            yield frames
        while self._backlog and len(self.unacknowledged) < _WINDOW:
            id = self._backlog.popleft()
            if id in self._spool:
                self.unacknowledged.add(id)
                yield self._spool.get(id)

    def acknowledge(self, ids: list[str]) -> None:
        self.unacknowledged.difference_update(ids)
        try:
            self._spool.discard(ids)
        except sqlite3.Error as error:  # they are sent again at the next start, which is harmless
            log.warning("stored scans could not be cleared from the spool: %s", error)

    def send_again(self, ids: list[str]) -> None:
        lost = [id for id in ids if id in self.unacknowledged]
        self.unacknowledged.difference_update(lost)
        self._backlog.extendleft(sorted(lost, reverse=True))
