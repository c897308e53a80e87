"""Images and other long work, judged and stored beside the analysis loop."""

import logging
import queue
import threading
from collections.abc import Iterator

from assayd.analysis.analyst import Analyst
from assayd.analysis.workers import Workers
from assayd.bus.bell import Bell
from assayd.scan import Scan
from assayd.site import Site
from assayd.store import Store
from assayd.store.results import Result

log = logging.getLogger(__name__)

_MOST_WAITING = 4  # the rest wait in their drivers' spools, not in memory

Finished = tuple[Scan, Result | Exception | None]


class SlowLane:
    """Work cut short by a stop is not acknowledged, so its driver sends it again."""

    def __init__(self, site: Site) -> None:
        self.bell = Bell()  # rings when something has finished
        self.holding: set[str] = set()
        self._site = site
        self._waiting: queue.SimpleQueue[Scan] = queue.SimpleQueue()
        self._finished: queue.SimpleQueue[Finished] = queue.SimpleQueue()
        threading.Thread(target=self._work, name="slow lane", daemon=True).start()

    @property
    def full(self) -> bool:
        return len(self.holding) >= _MOST_WAITING

    def submit(self, scan: Scan) -> None:
        if scan.id not in self.holding:
            self.holding.add(scan.id)
            self._waiting.put(scan)

    def finished(self) -> Iterator[Finished]:
        self.bell.clear()
        while not self._finished.empty():
            scan, ending = self._finished.get()
            self.holding.discard(scan.id)
            yield scan, ending

    def _work(self) -> None:
        analyst: Analyst | None = None
        while True:
            scan = self._waiting.get()
            try:
                analyst = analyst or Analyst(Store(self._site), Workers(self._site).apply)
                self._finished.put((scan, analyst.process([scan]).get(scan.id)))
            except Exception as error:
                self._finished.put((scan, error))
            self.bell.ring()
