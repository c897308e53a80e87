"""A simulated Raman probe."""

from pathlib import Path
from typing import Any

import numpy as np

from assayd_models.arrays import Vector
from assayd_simulators.benches.bench import Bench, Sample
from assayd_simulators.physics.ccd import Ccd
from assayd_simulators.physics.laser import INTERLOCK_FAULT, TEMPERATURE_FAULT, Laser
from assayd_simulators.physics.raman_sample import RamanSample
from assayd_simulators.wire.cobolt import CoboltDevice
from assayd_simulators.wire.qepro import QeProDevice

_LASER_NM = 785.0
_DRIFT_SD_CM1 = 0.1
_DRIFT_MEMORY = 0.7  # from one sample to the next
_MISCALIBRATION_CM1 = 4.0
_GLARE = 1e4
_DAYLIGHT_COUNTS_PER_S = 3e6


class RamanBench(Bench):
    faults = ("interlock", "key", "overheat", "cosmic", "saturate", "daylight", "drift")

    def __init__(self, seed: int, speed: float, transport: str, folder: Path) -> None:
        super().__init__(seed, speed, transport, folder)
        self.laser = Laser()
        self._sensor = Ccd(self.rng.spawn(1)[0])
        self._shift_cm1 = 1e7 / _LASER_NM - 1e7 / self._sensor.wavelengths_nm
        self._drift_cm1 = 0.0
        self._active: set[str] = set()
        self.place(Sample({"lactose-monohydrate": 1.0}))
        self.ports = {
            "spectrometer": self.serial_port(QeProDevice(self._sensor, self._light, self.clock)),
            "laser": self.serial_port(CoboltDevice(self.laser, self.clock)),
        }

    def settings(self) -> dict[str, Any]:
        addresses = {name: port.address for name, port in self.ports.items()}
        return addresses | {"laser_command_gap_s": 0.0}

    def place(self, sample: Sample) -> None:
        if sample.materials:
            self._sample = RamanSample.of(sample.materials, sample.lot, self.rng)
        else:
            self._sample = RamanSample.recorded(np.array(sample.axis), np.array(sample.values))
        wander_cm1 = self.rng.normal(0, _DRIFT_SD_CM1 * np.sqrt(1 - _DRIFT_MEMORY**2))
        # A recording has its own instrument's drift in it already.
        self._drift_cm1 = _DRIFT_MEMORY * self._drift_cm1 + wander_cm1 if sample.materials else 0.0

    def state(self) -> dict[str, Any]:
        return {
            "safe": not self.laser.started,
            "laser_mw": self.laser.power_mw(self.clock.now_s()),
            "laser_starts": self.laser.starts,
        }

    def _light(self, start_s: float, end_s: float) -> Vector:
        error_cm1 = self._drift_cm1 + _MISCALIBRATION_CM1 * ("drift" in self._active)
        energy_mj = self.laser.energy_mj(start_s, end_s)
        counts = energy_mj * self._sample.at(self._shift_cm1 - error_cm1)
        if "saturate" in self._active:
            counts *= _GLARE
        return counts + _DAYLIGHT_COUNTS_PER_S * (end_s - start_s) * ("daylight" in self._active)

    def _cause(self, fault: str) -> None:
        self._active.add(fault)
        now_s = self.clock.now_s()
        match fault:
            case "interlock":
                self.laser.interlock_open = True
                self.laser.trip(INTERLOCK_FAULT, now_s)
            case "overheat":
                self.laser.trip(TEMPERATURE_FAULT, now_s)
            case "key":
                self.laser.key_on = False
                self.laser.stop(now_s)
            case "cosmic":
                self._sensor.extra_rays = 3

    def _clear(self) -> None:
        self.laser.interlock_open, self.laser.key_on = False, True
        if "overheat" in self._active:  # an interlock's fault stays until the driver clears it
            self.laser.clear_fault()
        self._sensor.extra_rays = 0
        self._active.clear()
