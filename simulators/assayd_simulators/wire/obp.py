"""The device's side of Ocean Binary Protocol frames."""

import hashlib
from abc import abstractmethod

from assayd_simulators.wire.device import Device

_OPENING, _CLOSING = bytes.fromhex("c1c0"), bytes.fromhex("c5c4c3c2")
_REPLY, _ACK, _ACK_WANTED, _NACK = 0x01, 0x02, 0x04, 0x08
BAD_VERSION, UNKNOWN_MESSAGE, BAD_CHECKSUM, BAD_LENGTH, BAD_VALUE, NOT_READY = 1, 2, 3, 5, 6, 7
UNKNOWN_CHECKSUM, NOTHING_STORED = 8, 12


class Nack(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class ObpDevice(Device):
    @abstractmethod
    def handle(self, message: int, data: bytes) -> bytes | None:
        """A query's data, or None for a setter. It raises `Nack` to decline."""

    def take(self, received: bytearray) -> bytes | None:
        while len(received) >= 64:
            size = 44 + _integer(received[40:44])
            if received.startswith(_OPENING) and 64 <= size <= 8192:
                if len(received) < size:
                    return None
                if received[size - 4 : size] == _CLOSING:
                    frame = bytes(received[:size])
                    del received[:size]
                    return frame
            del received[0]
        return None

    def answer(self, request: bytes) -> bytes:
        acknowledged = _ACK if request[4] & _ACK_WANTED else 0
        try:
            data = self.handle(_integer(request[8:12]), _checked_data(request))
        except Nack as nack:
            return _frame(request, _REPLY | _NACK, nack.code, b"")
        if data is None and not acknowledged:
            return b""
        return _frame(request, _REPLY | acknowledged, 0, data or b"")


def _checked_data(request: bytes) -> bytes:
    if _integer(request[2:4]) not in (0x1000, 0x1100):
        raise Nack(BAD_VERSION)
    if request[22] > 1:
        raise Nack(UNKNOWN_CHECKSUM)
    if (
        request[22]
        and hashlib.md5(request[:-20], usedforsecurity=False).digest() != request[-20:-4]
    ):
        raise Nack(BAD_CHECKSUM)
    return request[44:-20] or request[24 : 24 + min(request[23], 16)]


def _frame(request: bytes, flags: int, error: int, data: bytes) -> bytes:
    immediate, payload = (data, b"") if len(data) <= 16 else (b"", data)
    return b"".join(
        [
            _OPENING + b"\x00\x11" + flags.to_bytes(2, "little") + error.to_bytes(2, "little"),
            request[8:16],  # the message type and the host's tag
            bytes(7) + bytes([len(immediate)]) + immediate.ljust(16, b"\0"),
            (len(payload) + 20).to_bytes(4, "little") + payload + bytes(16) + _CLOSING,
        ]
    )


def _integer(data: bytes | bytearray) -> int:
    return int.from_bytes(data, "little")
