"""The daemon's three sockets. None of them ever blocks it."""

from typing import Any

import msgspec
import zmq

from assayd.bus import addresses, control, messages
from assayd.site import Site
from assayd_models.errors import Refusal


class Sockets:
    def __init__(self, site: Site) -> None:
        self._context = zmq.Context()
        self.drivers = self._bound(zmq.ROUTER, addresses.drivers(site))
        self.clients = self._bound(zmq.ROUTER, addresses.control(site))
        self._announcements = self._bound(zmq.PUB, addresses.announcements(site))

    def to_driver(self, peer: bytes, message: messages.Message) -> None:
        self.drivers.send_multipart([peer, *messages.encode(message)])

    def to_client(self, peer: bytes, answer: control.Answer) -> None:
        self.clients.send_multipart([peer, msgspec.json.encode(answer)])

    def announce(self, result: dict[str, Any]) -> None:
        self._announcements.send_multipart([b"result", msgspec.json.encode(result)])

    def close(self) -> None:
        self._context.destroy(linger=200)

    def _bound(self, kind: int, address: str) -> zmq.Socket[bytes]:
        socket = self._context.socket(kind)
        socket.ipv6 = "[" in address
        try:
            socket.bind(address)
        except zmq.ZMQError as error:
            self.close()
            raise Refusal(f"the daemon cannot listen on {address}: {error.strerror}.") from error
        return socket
