"""A flat strip detector on a diffractometer's arm."""

from dataclasses import dataclass

import numpy as np

from assayd_models.arrays import Array, Vector
from assayd_simulators.physics.powder import RADIUS_MM, Mount

CHANNELS = 1280
PITCH_MM = 0.05
_BAD_CHANNELS = 6
_GAIN_SD = 0.002  # that the flat-field correction leaves
_DEFOCUS_DEG = 3.0  # how far θ may be from half of 2θ before the lines fade


@dataclass
class Strip:
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self.bad = np.zeros(CHANNELS, dtype=bool)
        self.bad[self.rng.choice(CHANNELS, _BAD_CHANNELS, replace=False)] = True
        self.gain = self.rng.normal(1, _GAIN_SD, CHANNELS)
        self._off_axis = np.arctan(
            (np.arange(CHANNELS) - (CHANNELS - 1) / 2) * PITCH_MM / RADIUS_MM
        )

    def rates(self, mount: Mount, theta_deg: float, arm_deg: float) -> Vector:
        """Counts a second. Channels far from the middle are further off and seen aslant."""
        focus = np.exp(-(((theta_deg - arm_deg / 2) / _DEFOCUS_DEG) ** 2))
        return focus * mount.at(arm_deg + np.degrees(self._off_axis)) * np.cos(self._off_axis) ** 2

    def count(self, expected: Vector) -> Array:
        return self.rng.poisson(expected * self.gain)
