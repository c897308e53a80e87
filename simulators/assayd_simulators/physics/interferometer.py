"""An FTIR bench: its source, the air in its beam, and its detector's noise."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from assayd_models.arrays import Vector

_LASER_CM1 = 15_798.0  # helium-neon, whose fringes time the sampling
_SOURCE_K = 1200.0
_SECOND_RADIATION_CM_K = 1.4388
_NOISE = 4e-4  # of the brightest part of the beam, in one scan at 4 cm⁻¹
_GAIN_SD = 1e-3
# The centre of each band of water vapour, how far its branches lie from it, and its strength.
_WATER_BANDS = ((1595.0, 85.0, 0.05), (3750.0, 90.0, 0.06))
_CARBON_DIOXIDE_BANDS = ((2361.0, 10.0, 0.12), (2338.0, 13.0, 0.09), (667.5, 3.0, 0.05))


@dataclass(frozen=True)
class Air:
    """How much of each gas is in the beam, relative to an ordinary room."""

    water: float = 1.0
    carbon_dioxide: float = 1.0

    def absorbance(self, wavenumber_cm1: Vector, resolution_cm1: float = 4.0) -> Vector:
        water = _lines(wavenumber_cm1, _water_lines(), resolution_cm1)
        carbon_dioxide = _lines(wavenumber_cm1, _CARBON_DIOXIDE_BANDS, resolution_cm1)
        return self.water * water + self.carbon_dioxide * carbon_dioxide


def wavenumbers(resolution_cm1: float = 4.0) -> Vector:
    """The rising axis from 400 to 4000 cm⁻¹, with about two points to the resolution."""
    step_cm1 = _LASER_CM1 / 32_768 * resolution_cm1
    return step_cm1 * np.arange(np.ceil(400 / step_cm1), np.floor(4000 / step_cm1) + 1)


def single_beam(
    wavenumber_cm1: Vector,
    absorbance: Vector,
    air: Air,
    scans: int,
    rng: np.random.Generator,
    resolution_cm1: float = 4.0,
) -> Vector:
    """What the detector sees. Its noise is the same everywhere, and falls as √scans."""
    total = absorbance + air.absorbance(wavenumber_cm1, resolution_cm1)
    light = _throughput(wavenumber_cm1) * 10**-total * rng.lognormal(0, _GAIN_SD)
    return light + rng.normal(0, _NOISE * 4 / resolution_cm1 / np.sqrt(scans), light.size)


def ratioed(sample: Vector, background: Vector) -> Vector:
    """Absorbance from two single beams. Where no light is left, it stops at 6."""
    return -np.log10(np.maximum(sample / np.maximum(background, 1e-9), 1e-6))


def measured(
    wavenumber_cm1: Vector, absorbance: Vector, scans: int, rng: np.random.Generator
) -> Vector:
    """An absorbance as measured at 4 cm⁻¹, with the air a little changed since the background."""
    background = single_beam(wavenumber_cm1, 0 * absorbance, Air(), scans, rng)
    since = Air(rng.normal(1, 0.01), rng.normal(1, 0.03))
    return ratioed(single_beam(wavenumber_cm1, absorbance, since, scans, rng), background)


def _throughput(wavenumber_cm1: Vector) -> Vector:
    """A glowing source, through optics that fade at 400 cm⁻¹ and a diamond that absorbs."""
    reduced = _SECOND_RADIATION_CM_K * wavenumber_cm1 / _SOURCE_K
    source = reduced**3 / np.expm1(reduced) / 1.42
    optics = 1 / (1 + np.exp((400 - wavenumber_cm1) / 40)) * np.exp(-wavenumber_cm1 / 6000)
    return source * optics * (1 - 0.8 * np.exp(-0.5 * ((wavenumber_cm1 - 2100) / 130) ** 2))


@cache
def _water_lines() -> tuple[tuple[float, float, float], ...]:
    """Irregular lines under two branches each side of a band. They are not the true lines."""
    rng = np.random.default_rng(18)
    lines = []
    for centre_cm1, branch_cm1, strength in _WATER_BANDS:
        for offset in np.linspace(-3, 3, 50) + rng.uniform(-0.04, 0.04, 50):
            envelope = abs(offset) * np.exp((1 - offset**2) / 2)
            height = strength * envelope * rng.uniform(0.2, 1)
            lines.append((centre_cm1 + offset * branch_cm1, 1.0, height))
    return tuple(lines)


def _lines(
    wavenumber_cm1: Vector, lines: tuple[tuple[float, float, float], ...], resolution_cm1: float
) -> Vector:
    """Gaussians, each a centre, an SD and a height at 4 cm⁻¹, that keep their area if blurred."""
    centre_cm1, sd_cm1, height = np.array(lines).T[..., None]
    seen_cm1 = np.hypot(sd_cm1, resolution_cm1 / 2.355)
    height = height * np.hypot(sd_cm1, 4 / 2.355) / seen_cm1
    return (height * np.exp(-0.5 * ((wavenumber_cm1 - centre_cm1) / seen_cm1) ** 2)).sum(axis=0)
