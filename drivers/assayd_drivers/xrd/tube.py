"""Bringing an X-ray tube to power, and back to standby, no faster than it can bear."""

import time

from assayd_drivers.devices.debyeflex import Debyeflex, Power
from assayd_drivers.instrument import Run
from assayd_drivers.xrd.settings import XrdSettings


class TubeRamp:
    def __init__(self, settings: XrdSettings) -> None:
        self._settings = settings
        self._working = Power(settings.kv, settings.ma)
        self._standby = Power(settings.standby_kv, settings.standby_ma)
        self._stepped_at = self._used_at = time.monotonic()  # for all that a new driver knows

    def note_use(self) -> None:
        self._used_at = time.monotonic()

    def rise(self, generator: Debyeflex, run: Run) -> None:
        """Return once the tube is steady at its working power."""
        generator.acknowledge()
        if (power := generator.power()) is None:
            run.progress(0.0, "starting the tube")
            generator.set(power := self._standby)
            generator.switch_on(run)
            self._stepped_at = time.monotonic()
        generator.await_settled(run)
        while power != self._working:
            run.progress(0.0, f"ramping the tube, at {power.kv} kV and {power.ma} mA")
            run.pause(self._until_step_s())
            power = self._step(generator, power, self._working)
            generator.await_settled(run)

    def rest(self, generator: Debyeflex) -> Power | None:
        """Take one step toward standby if one is due, without waiting. Returns the power."""
        power = generator.power()
        idle = time.monotonic() - self._used_at >= self._settings.standby_after_s
        if power and power != self._standby and idle and not self._until_step_s():
            return self._step(generator, power, self._standby)
        return power

    def _until_step_s(self) -> float:
        return max(self._stepped_at + self._settings.ramp_step_s - time.monotonic(), 0)

    def _step(self, generator: Debyeflex, power: Power, target: Power) -> Power:
        power = power.toward(target, Power(self._settings.ramp_kv, self._settings.ramp_ma))
        generator.set(power)
        self._stepped_at = time.monotonic()
        return power
