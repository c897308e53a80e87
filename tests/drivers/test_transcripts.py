"""Exact bytes, worked out from the protocols and not from our simulators."""

import pytest

from assayd_drivers import InstrumentError, Run
from assayd_drivers.devices.cobolt import CoboltLaser
from assayd_drivers.devices.obp import ObpSession
from assayd_drivers.link import Link


class Transcript(Link):
    def __init__(self, *exchanges):
        super().__init__("device", "a transcript")
        self.left, self.unread = list(exchanges), b""

    def _send(self, data):
        expected, reply = self.left.pop(0)
        assert data == expected
        self.unread += reply

    def _receive(self, size, timeout_s):
        data, self.unread = self.unread[:size], self.unread[size:]
        return data

    def close(self):
        pass


def frame(flags, error, message, tag, data=""):
    immediate = f"{len(data) // 2:02x}{data:0<32}"
    return bytes.fromhex(f"c1c0 0011 {flags} {error} {message} {tag} {'00' * 7} {immediate}"
                         f"14000000 {'00' * 16} c5c4c3c2")  # fmt: skip


SET_100_MS = frame("0400", "0000", "10001100", "01000000", "a0860100")


def test_a_setter_asks_for_an_ack_and_skips_a_reply_left_from_before():
    stale = frame("0100", "0000", "01011800", "00000000", "00204344")
    link = Transcript((SET_100_MS, stale + frame("0300", "0000", "10001100", "00000000")))
    ObpSession(link, 1).command(0x00110010, (100_000).to_bytes(4, "little"))
    assert (link.left, link.unread) == ([], b"")


def test_a_nack_is_an_error():
    link = Transcript((SET_100_MS, frame("0900", "0600", "10001100", "01000000")))
    with pytest.raises(InstrumentError, match="value is not allowed"):
        ObpSession(link, 1).command(0x00110010, (100_000).to_bytes(4, "little"))


def test_the_laser_is_set_in_watts_and_a_bare_1_is_asked_again():
    said = "ilk? 0, f? 0, cp OK, p_0.1000 OK, @cobas? 1, @cob1 OK, f? 0, pa? 1, pa? 0.0998"
    pairs = (exchange.split() for exchange in said.split(","))
    link = Transcript(
        *((f"{q}\r".replace("_", " ").encode(), f"{a}\r\n".encode()) for q, a in pairs)
    )
    CoboltLaser(link, 1, 0).turn_on(100, Run(), 1)
    assert link.left == []
