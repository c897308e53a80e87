"""Simulated time."""

import time


class Clock:
    """Runs `speed` times as fast as the wall clock, so that nobody need wait for an exposure."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        self._started = time.monotonic()

    def now_s(self) -> float:
        return (time.monotonic() - self._started) * self.speed

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0) / self.speed)
