"""The analysis loop. A scan is acknowledged, shown and announced only after its commit."""

import logging
import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import suppress

import msgspec
import zmq

from assayd.analysis.admission import admit
from assayd.analysis.analyst import Analyst
from assayd.analysis.slow_lane import SlowLane
from assayd.bus import control, messages
from assayd.description import describe
from assayd.process import notify_systemd
from assayd.scan import Scan
from assayd.serve.sockets import Sockets
from assayd.serve.switchboard import Switchboard
from assayd.store import Store
from assayd.store.results import Result
from assayd_models.errors import Refusal
from assayd_models.kinds import method_class
from assayd_models.spectrum import Cube

log = logging.getLogger(__name__)

_TICK_MS = 100
_CHORES_EVERY_S = 1.0
_LARGEST_BATCH = 128


class AnalysisLoop:
    def __init__(self, store: Store, sockets: Sockets) -> None:
        self._site = store.site
        self._sockets = sockets
        self._analyst = Analyst(store)
        self._slow_lane = SlowLane(store.site)
        self._switchboard = Switchboard(sockets.to_driver, sockets.to_client)
        self._senders: dict[str, bytes] = {}  # of the scans in hand
        self._problem: str | None = None

    def run(self, stop: threading.Event) -> None:
        poller = zmq.Poller()
        for source in (self._sockets.drivers, self._sockets.clients, self._slow_lane.bell.fileno()):
            poller.register(source, zmq.POLLIN)
        chores_at = 0.0
        while not stop.is_set():
            ready = dict(poller.poll(_TICK_MS))
            if self._sockets.drivers in ready:
                self._process(self._hear_drivers())
            if self._sockets.clients in ready:
                self._hear_clients()
            if self._slow_lane.bell.fileno() in ready:
                self._collect_slow_work()
            # Not while heartbeats wait unread, as they do after a stall of our own.
            if time.monotonic() >= chores_at:
                chores_at = time.monotonic() + _CHORES_EVERY_S
                if not self._sockets.drivers.poll(0):
                    self._switchboard.give_up_on_silent_drivers()
                notify_systemd("WATCHDOG=1")

    def _hear_drivers(self) -> list[Scan]:
        batch: list[Scan] = []
        for peer, frames in _waiting(self._sockets.drivers):
            try:
                message = messages.decode(frames)
            except Refusal as refusal:
                log.warning("skipped a message from a driver: %s", refusal)
                continue
            match message:
                case messages.Delivery(scan):
                    self._senders[scan.id] = peer
                    batch.append(scan)
                case messages.Heartbeat():
                    self._switchboard.hear(peer, message)
                    lacking = [id for id in message.unacknowledged if id not in self._senders]
                    self._sockets.to_driver(peer, messages.Pulse(lacking))
                case messages.Failure(request, cause):
                    self._switchboard.fail(request, cause)
        return batch

    def _hear_clients(self) -> None:
        for peer, frames in _waiting(self._sockets.clients):
            try:
                match question := control.questions.decode(b"".join(frames)):
                    case control.AskScan():
                        self._request(peer, question)
                    case control.AskAbort(id):
                        self._switchboard.abort(id)
                    case control.AskStatus():
                        self._sockets.to_client(peer, self._status())
            except (Refusal, msgspec.DecodeError, UnicodeError, sqlite3.Error) as error:
                self._sockets.to_client(peer, control.Refused(str(error)))

    def _request(self, peer: bytes, ask: control.AskScan) -> None:
        known = [status.name for status in self._status().instruments]
        if ask.instrument not in known:
            raise Refusal(
                f"there is no instrument '{ask.instrument}'. This site has: "
                f"{', '.join(known) or 'none'}."
            )
        admit(self._analyst, ask.order, ask.action)
        self._switchboard.request(peer, ask)

    def _status(self) -> control.Status:
        instruments = self._switchboard.statuses(list(self._site.config.instruments))
        return control.Status(os.getpid(), self._problem, instruments)

    def _process(self, scans: list[Scan]) -> None:
        awaited: list[Scan] = []
        others: list[Scan] = []
        for scan in scans:
            if not self._is_slow(scan):
                (awaited if self._switchboard.awaited(scan.id) else others).append(scan)
            elif self._slow_lane.full and scan.id not in self._slow_lane.holding:
                self._senders.pop(scan.id, None)
            else:
                self._slow_lane.submit(scan)
        for batch in filter(None, (awaited, others)):
            try:
                results = self._analyst.process(batch)
            except (sqlite3.Error, OSError) as error:
                self._hold(batch, error)
            else:
                self._release(batch, results)

    def _is_slow(self, scan: Scan) -> bool:
        if isinstance(scan.measurement, Cube):
            return True
        with suppress(Refusal, sqlite3.Error):  # the analyst meets the same, and reports it
            if scan.order.method is not None:
                return method_class(self._analyst.catalogue.find(scan.order.method).kind).slow
        return False

    def _collect_slow_work(self) -> None:
        for scan, ending in self._slow_lane.finished():
            if isinstance(ending, Exception):
                self._hold([scan], ending)
            else:
                self._release([scan], {scan.id: ending})

    def _release(self, scans: list[Scan], results: dict[str, Result | None]) -> None:
        self._problem = None
        stored: dict[bytes, list[str]] = {}
        for scan in scans:
            result = results.pop(scan.id, None)
            shown = result.as_json() if result else None
            if self._switchboard.awaited(scan.id):
                outline = {"id": scan.id, "flaws": scan.flaws} | describe(scan.measurement)
                self._switchboard.answer(scan.id, control.Done(outline, shown))
            if shown:
                self._sockets.announce(shown)
            if (peer := self._senders.pop(scan.id, None)) is not None:
                stored.setdefault(peer, []).append(scan.id)
        for peer, ids in stored.items():
            self._sockets.to_driver(peer, messages.Ack(ids))

    def _hold(self, scans: list[Scan], error: Exception) -> None:
        """Leave the scans unacknowledged, so that their drivers send them again."""
        problem = f"scans cannot be stored: {error}"
        if problem != self._problem:
            log.error("%s", problem)
        self._problem = problem
        for scan in scans:
            self._senders.pop(scan.id, None)
            self._switchboard.fail(
                scan.id, f"{problem}. This one is kept, and will be judged later."
            )


def _waiting(socket: zmq.Socket[bytes]) -> Iterator[tuple[bytes, list[bytes]]]:
    """What has arrived already, up to one batch."""
    for _ in range(_LARGEST_BATCH):
        try:
            peer, *frames = socket.recv_multipart(zmq.NOBLOCK)
        except zmq.Again:
            return
        yield peer, frames
