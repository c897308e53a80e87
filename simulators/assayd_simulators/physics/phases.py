"""The simulated phases, as X-ray diffraction sees them.

Lines are placed from each phase's unit cell. Only the cells of silicon and LaB₆ are certified
ones, and intensities are plausible choices, so these patterns are no reference for real material.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

Hkl = tuple[int, int, int]
COPPER_KA1_ANGSTROM = 1.5405929


@dataclass(frozen=True)
class Line:
    spacing_angstrom: float
    intensity: float  # its area, where the phase's strongest line has 1
    tilt_deg: float = 55.0  # from the face that the crystals tend to lie on


@dataclass(frozen=True)
class Phase:
    lines: tuple[Line, ...]
    strength: float = 1.0  # of its strongest line over corundum's, in an equal mixture
    attenuation_cm2_g: float = 7.0  # typical of organic solids
    width_deg: float = 0.1  # from the size of its crystallites
    texture_sd: float = 0.03  # of the logarithm of March's parameter, from one mount to the next
    halo_deg: float | None = None  # the middle of an amorphous phase's halo

    @classmethod
    def random(cls, rng: np.random.Generator, lines: int = 40) -> Self:
        """An organic crystal of no name, with lines from 5 to 45°."""
        theta = np.radians(rng.triangular(5, 22, 45, lines) / 2)
        spacings = COPPER_KA1_ANGSTROM / (2 * np.sin(theta))
        heights = rng.exponential(1, lines) ** 1.5 * np.exp(-((np.degrees(theta) / 15) ** 2))
        tilts_deg = np.degrees(np.arccos(rng.uniform(0, 1, lines)))
        drawn = map(Line, spacings, heights / heights.max(), tilts_deg)
        return cls(tuple(drawn), strength=rng.uniform(0.5, 1.5), width_deg=rng.uniform(0.08, 0.16))


def indexed(
    edges_angstrom: tuple[float, float, float],
    intensities: Mapping[Hkl, float],
    face: Hkl = (0, 0, 1),
    beta_deg: float = 90.0,
    gamma_deg: float = 90.0,
) -> tuple[Line, ...]:
    """The lines of a cell in which α is a right angle."""
    cos_beta, cos_gamma = np.cos(np.radians([beta_deg, gamma_deg]))
    cosines = np.array([[1, cos_gamma, cos_beta], [cos_gamma, 1, 0], [cos_beta, 0, 1]])
    reciprocal = np.linalg.inv(np.outer(edges_angstrom, edges_angstrom) * cosines)

    def dot(one: Hkl, other: Hkl) -> float:
        return float(np.array(one) @ reciprocal @ np.array(other))

    def line(hkl: Hkl, intensity: float) -> Line:
        alignment = min(abs(dot(hkl, face)) / np.sqrt(dot(hkl, hkl) * dot(face, face)), 1)
        return Line(dot(hkl, hkl) ** -0.5, intensity, float(np.degrees(np.arccos(alignment))))

    return tuple(line(hkl, intensity) for hkl, intensity in intensities.items())


# fmt: off
PHASES = {
    "paracetamol-form-i": Phase(indexed(
        (7.10, 9.39, 11.71),
        {(0, 1, 1): .3, (1, 0, -1): .4, (0, 0, 2): .05, (1, 0, 1): .65, (1, 1, 0): .25,
         (1, 1, -1): .12, (1, 1, 1): .75, (0, 2, 0): .05, (0, 2, 1): .35, (1, 1, -2): .1,
         (1, 1, 2): .1, (1, 2, -1): .65, (0, 2, 2): 1, (1, 0, -3): .06, (1, 2, -2): .75,
         (2, 1, -1): .12, (2, 1, 1): .05, (1, 2, -3): .05, (1, 3, 1): .12, (2, 2, 1): .08,
         (0, 2, 4): .09, (2, 2, 2): .1, (0, 4, 0): .04, (3, 1, 1): .03},
        beta_deg=97.4), strength=.7),
    "paracetamol-form-ii": Phase(indexed(
        (11.805, 17.164, 7.393),
        {(0, 2, 0): .06, (1, 2, 0): .04, (2, 0, 0): .25, (2, 1, 0): .06, (1, 2, 1): .2,
         (2, 2, 0): .35, (2, 0, 1): .4, (0, 4, 0): .05, (2, 2, 1): .3, (0, 0, 2): 1, (2, 4, 0): .08,
         (1, 2, 2): .15, (2, 0, 2): .08, (4, 0, 0): .2, (2, 4, 2): .05, (4, 4, 0): .06}),
        strength=1.1, texture_sd=.06),
    "lactose-monohydrate": Phase(indexed(
        (7.937, 21.568, 4.815),
        {(0, 2, 0): .03, (1, 1, 0): .3, (0, 4, 0): .28, (1, 3, 0): .05, (1, 0, -1): .45,
         (1, 1, -1): .55, (0, 1, 1): 1, (1, 2, -1): .18, (0, 2, 1): .25, (1, 3, -1): .08,
         (2, 0, 0): .14, (0, 4, 1): .08, (2, 1, -1): .05, (1, 1, 1): .07, (1, 2, 1): .05,
         (2, 5, -1): .04, (1, 8, 0): .06, (3, 1, 0): .08, (1, 1, -2): .1, (2, 6, 1): .03},
        face=(0, 1, 0), beta_deg=109.77), strength=.9, attenuation_cm2_g=8),
    "lactose-amorphous": Phase((), attenuation_cm2_g=8, halo_deg=20),
    "cellulose": Phase(indexed(
        (7.78, 8.20, 10.38), {(1, -1, 0): .3, (1, 1, 0): .25, (1, 0, 2): .12, (2, 0, 0): 1,
                              (0, 0, 4): .08},
        gamma_deg=96.5), strength=2, width_deg=1.8, halo_deg=20),
    "corundum": Phase(indexed(
        (4.759, 4.759, 12.992),
        {(0, 1, 2): .6, (1, 0, 4): .95, (1, 1, 0): .42, (1, 1, 3): 1, (0, 2, 4): .47,
         (1, 1, 6): .92, (2, 1, 4): .35, (3, 0, 0): .53},
        gamma_deg=120), attenuation_cm2_g=31, width_deg=.04, texture_sd=.005),
    "silicon": Phase(indexed(  # NIST SRM 640f
        (5.431144,) * 3,
        {(1, 1, 1): 1, (2, 2, 0): .6, (3, 1, 1): .33, (4, 0, 0): .08, (3, 3, 1): .12,
         (4, 2, 2): .15, (5, 1, 1): .08}),
        strength=4.7, attenuation_cm2_g=64, width_deg=.02, texture_sd=0),
    "lab6": Phase(indexed(  # NIST SRM 660c
        (4.156826,) * 3,
        {(1, 0, 0): .6, (1, 1, 0): 1, (1, 1, 1): .43, (2, 0, 0): .23, (2, 1, 0): .5, (2, 1, 1): .27,
         (2, 2, 0): .09, (3, 0, 0): .25, (3, 1, 0): .17, (3, 1, 1): .11, (2, 2, 2): .02,
         (3, 2, 0): .07, (3, 2, 1): .14}),
        strength=10, attenuation_cm2_g=240, width_deg=.01, texture_sd=0),
    "nothing": Phase(()),
}
# fmt: on
