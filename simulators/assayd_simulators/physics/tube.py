"""An X-ray tube with its generator, shutters and enclosure."""

import math
from dataclasses import dataclass, field

NO_MESSAGE, COOLING_FAILED, EMERGENCY_STOP, OVERLOADED, DOORS_OPEN = 0, 33, 46, 49, 63
RATED_WATTS = 2200
_OPENING_S, _CLOSING_S = 2.7, 1.2
_SETTLING_S = 2.0
_COPPER_EDGE_KV = 8.98


@dataclass
class Shutter:
    told_open: bool = False
    timer_s: int = 0
    timer_on: bool = False
    _told_at_s: float = -math.inf
    _was_open: bool = False

    def tell(self, to_open: bool, now_s: float) -> None:
        self._was_open = self.is_open(now_s)
        self.told_open, self._told_at_s = to_open, now_s

    def drop(self) -> None:
        """Fall shut at once, as when the safety circuit breaks."""
        self.told_open = self._was_open = False

    def time_left_s(self, now_s: float) -> float:
        running = self.told_open and self.timer_on
        return max(self.timer_s - (now_s - self._told_at_s), 0) if running else self.timer_s

    def is_open(self, now_s: float) -> bool:
        if self.told_open and self.timer_on and not self.time_left_s(now_s):
            self.drop()
        moving = now_s - self._told_at_s < (_OPENING_S if self.told_open else _CLOSING_S)
        return self._was_open if moving else self.told_open


@dataclass
class Tube:
    set_kv: int = 10
    set_ma: int = 10
    on: bool = False
    message: int = NO_MESSAGE
    door_open: bool = False
    warming_up: bool = False
    blocked_by: int = NO_MESSAGE  # a fault that comes back until its cause is gone
    shutters: tuple[Shutter, ...] = field(
        default_factory=lambda: tuple(Shutter() for _ in range(4))
    )
    largest_step: tuple[int, int] = (0, 0)  # in kV and in mA, while on
    _changed_at_s: float = -math.inf
    _before: tuple[float, float] = (0.0, 0.0)

    def actual(self, now_s: float) -> tuple[float, float]:
        """Kilovolts and milliamperes."""
        if not self.on:
            return 0.0, 0.0
        left = max(1 - (now_s - self._changed_at_s) / _SETTLING_S, 0)
        kv, ma = self._before
        return self.set_kv + left * (kv - self.set_kv), self.set_ma + left * (ma - self.set_ma)

    def set(self, kv: int, ma: int, now_s: float) -> None:
        if kv * ma > RATED_WATTS:
            self.message = OVERLOADED
            return
        if self.on:
            step_kv, step_ma = self.largest_step
            self.largest_step = (
                max(step_kv, abs(kv - self.set_kv)),
                max(step_ma, abs(ma - self.set_ma)),
            )
        self._before, self._changed_at_s = self.actual(now_s), now_s
        self.set_kv, self.set_ma = kv, ma

    def switch(self, on: bool, now_s: float) -> None:
        self._before, self._changed_at_s = self.actual(now_s), now_s
        self.on = on and not self.message

    def open(self, shutter: Shutter, now_s: float) -> None:
        """An open door shows in nothing until now."""
        if self.door_open:
            self.trip(DOORS_OPEN)
        else:
            shutter.tell(True, now_s)

    def trip(self, message: int) -> None:
        self.message, self.on = message, False
        for shutter in self.shutters:
            shutter.drop()

    def brightness(self, now_s: float) -> float:
        """Kα through the first shutter, relative to 40 kV and 30 mA."""
        kv, ma = self.actual(now_s)
        excess = max(kv - _COPPER_EDGE_KV, 0) / (40 - _COPPER_EDGE_KV)
        return self.shutters[0].is_open(now_s) * ma / 30 * excess**1.5
