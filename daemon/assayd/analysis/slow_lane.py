"""Images and other long work, judged and stored beside the analysis loop."""

import itertools
import queue
import threading
from collections.abc import Iterator
from typing import TypeAlias

from assayd.analysis.analyst import Analyst
from assayd.analysis.workers import Workers
from assayd.bus.bell import Bell
from assayd.scan import Scan
from assayd.site import Site
from assayd.store import Store
from assayd.store.results import Result

_MOST_WAITING = 4  # the rest wait in their drivers' spools, not in memory

Ending: TypeAlias = dict[str, Result | None] | Exception


class SlowLane:
    """Work cut short by a stop is not acknowledged, so its driver sends it again."""

    def __init__(self, site: Site) -> None:
        self.bell = Bell()  # rings when something has finished
        self._site = site
        self._turns = itertools.count()
        self._waiting: queue.PriorityQueue[tuple[bool, int, str, list[Scan]]] = (
            queue.PriorityQueue()
        )
        self._finished: queue.SimpleQueue[tuple[str, Ending]] = queue.SimpleQueue()
        threading.Thread(target=self._work, name="slow lane", daemon=True).start()

    @property
    def full(self) -> bool:
        return self._waiting.qsize() >= _MOST_WAITING

    def submit(self, id: str, scans: list[Scan], *, urgent: bool) -> None:
        self._waiting.put((not urgent, next(self._turns), id, scans))

    def finished(self) -> Iterator[tuple[str, Ending]]:
        self.bell.clear()
        while not self._finished.empty():
            yield self._finished.get()

    def _work(self) -> None:
        analyst: Analyst | None = None
        while True:
            _, _, id, scans = self._waiting.get()
            try:
                analyst = analyst or Analyst(Store(self._site), Workers(self._site).apply)
                self._finished.put((id, analyst.process(scans)))
            except Exception as error:
                self._finished.put((id, error))
            del scans  # an image is too large to keep while idle
            self.bell.ring()
