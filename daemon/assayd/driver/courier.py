"""The thread that talks to the daemon, and the process that runs both threads."""

import logging
import threading
import time
from contextlib import closing, suppress

import zmq

from assayd import stamps
from assayd.bus import addresses, messages
from assayd.bus.bell import Bell
from assayd.bus.spool import Spool
from assayd.driver.making import make_instrument
from assayd.driver.operator import Operator
from assayd.driver.outbox import Outbox
from assayd.site import Site
from assayd_drivers.instrument import InstrumentError
from assayd_models.codec import Frame
from assayd_models.errors import Refusal

log = logging.getLogger(__name__)

_TICK_MS = 100
_LEAST_BEAT_GAP_S = 0.02


def run_driver(site: Site, name: str, stop: threading.Event) -> None:
    with suppress(InstrumentError):
        make_instrument(site, name)  # a mistake in the settings ends the process at once
    capacity_bytes = round(site.config.instrument(name)[0].spool_mb * 1e6)
    with (
        site.sole(f"driver {name}"),
        closing(Spool(site.folder("spool", name) / "spool.db", capacity_bytes)) as spool,
        zmq.Context() as context,
        context.socket(zmq.DEALER) as socket,
    ):
        socket.linger = _TICK_MS
        socket.immediate = True  # what cannot go now stays in the spool, not in a queue
        address = addresses.drivers(site)
        socket.ipv6 = "[" in address
        socket.connect(address)
        Courier(site, name, socket, spool).run(stop)


class Courier:
    def __init__(self, site: Site, name: str, socket: zmq.Socket[bytes], spool: Spool) -> None:
        self._name = name
        self._socket = socket
        self._session = stamps.new_id()
        self._bell = Bell()
        self._outbox = Outbox(spool, self._bell)
        self._operator = Operator(site, name, self._outbox, self._state_changed)
        self._has_news = True
        self._beat_at = self._heard_at = -messages.SILENCE_S

    def run(self, stop: threading.Event) -> None:
        poller = zmq.Poller()
        poller.register(self._socket, zmq.POLLIN)
        poller.register(self._bell.fileno(), zmq.POLLIN)
        thread = threading.Thread(target=self._operator.work, name="instrument")
        thread.start()
        try:
            while thread.is_alive() and not stop.is_set():
                self._send_due()
                poller.poll(round(1000 * _LEAST_BEAT_GAP_S) if self._has_news else _TICK_MS)
                self._bell.clear()
                self._receive()
        finally:
            self._operator.stop()
            thread.join()
        self._send_due()

    def _state_changed(self) -> None:
        self._has_news = True
        self._bell.ring()

    def _send_due(self) -> None:
        # Read first: a request that has left this list has its scan or failure in the outbox.
        requests = [request.id for request, _ in list(self._operator.requests)]
        now_s = time.monotonic()
        in_touch = now_s - self._heard_at < messages.SILENCE_S
        for frames in self._outbox.due() if in_touch else ():
            self._send(frames)
        gap_s = _LEAST_BEAT_GAP_S if self._has_news else messages.HEARTBEAT_S
        if now_s - self._beat_at >= gap_s:
            self._has_news = False
            if self._send(messages.encode(self._heartbeat(requests))):
                self._beat_at = now_s

    def _heartbeat(self, requests: list[str]) -> messages.Heartbeat:
        operator = self._operator
        return messages.Heartbeat(
            instrument=self._name,
            session=self._session,
            clock_s=time.monotonic(),
            state=operator.state,
            problem=operator.problem,
            readings=operator.readings,
            progress=float(operator.progress),
            stage=operator.stage,
            requests=requests,
            unacknowledged=list(self._outbox.unacknowledged),
            spooled=len(self._outbox),
        )

    def _send(self, frames: list[Frame]) -> bool:
        try:
            self._socket.send_multipart(frames, zmq.NOBLOCK)
        except zmq.Again:
            return False
        return True

    def _receive(self) -> None:
        while True:
            try:
                message = messages.decode(self._socket.recv_multipart(zmq.NOBLOCK))
            except zmq.Again:
                return
            except Refusal as refusal:
                log.warning("skipped a message from the daemon: %s", refusal)
                continue
            self._heard_at = time.monotonic()
            match message:
                case messages.Ack(scans):
                    self._outbox.acknowledge(scans)
                case messages.Pulse(resend):
                    self._outbox.send_again(resend)
                case messages.Request() if message.session == self._session:
                    self._operator.accept(message)
                case messages.Abort(request):
                    self._operator.abort(request)
