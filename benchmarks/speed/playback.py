"""An instrument that costs almost nothing, so that only assayd is measured."""

import itertools
import time
from typing import Any

import numpy as np

from assayd_drivers import Acquisition, Instrument, Run, Settings
from assayd_models import Spectrum, Technique

AXIS = np.linspace(200, 2170, 1044)
AXIS.flags.writeable = False


def spectra(material: int, count: int, seed: int = 0) -> list[Spectrum]:
    """Simulated: twelve bands, fixed by `material`, on a sloping background with noise."""
    bands, rng = np.random.default_rng(material), np.random.default_rng([material, seed, 1])
    centres, heights = bands.uniform(300, 1800, (12, 1)), bands.uniform(0.1, 1, 12)
    shapes = 1 / (1 + ((AXIS - centres) / 6) ** 2)
    values = heights * rng.normal(1, 0.02, (count, 12)) @ shapes + rng.normal(
        0, 0.003, (count, 1044)
    )
    values += rng.uniform(0, 1e-4, (count, 1)) * AXIS
    return [Spectrum(axis=AXIS, values=1e4 * row, technique=Technique.RAMAN) for row in values]


class PlaybackSettings(Settings, frozen=True):
    exposure_s: float = 0.0


class Playback(Instrument[PlaybackSettings]):
    settings_type = PlaybackSettings

    def connect(self) -> None:
        self._scans = itertools.cycle(spectra(0, 200, seed=1))

    def acquire(self, run: Run) -> Acquisition:
        if self.settings.exposure_s:
            run.pause(self.settings.exposure_s)
        return Acquisition(next(self._scans), {"ended_s": time.monotonic()})

    def make_safe(self) -> None:
        pass

    def health(self) -> dict[str, Any]:
        return {}

    def close(self) -> None:
        pass
