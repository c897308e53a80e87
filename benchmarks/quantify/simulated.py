"""The papers' experiments, simulated. No measured public data exist for them."""

import numpy as np

from assayd_models import Series, Spectrum
from assayd_simulators.physics import atr, interferometer
from assayd_simulators.physics.phases import PHASES, Phase
from assayd_simulators.physics.powder import Mount
from assayd_simulators.physics.raman_materials import MATERIALS
from assayd_simulators.physics.raman_sample import RamanSample, band

LACTOSE_LEVELS = (0, 0.05, 0.1, 0.15, 0.3, 0.5, 0.7, 0.85, 0.9, 0.95, 1)
RAMAN_AXIS = np.arange(240.0, 561.0)
LACTOSE_REGION = [(319.0, 491.0)]


def _bands(name):
    material = MATERIALS[name]
    width = np.hypot(material.width_cm1, 7)
    return sum(height * band(RAMAN_AXIS - at, width) for at, height in material.bands.items())


_FORMS = np.array([_bands("lactose-monohydrate"), _bands("lactose-amorphous")])


def lactose(fractions, noise, rng):
    """A spinning compact: the bands hold still, and gain, fluorescence and white noise vary."""
    made = []
    for fraction in fractions:
        glow = rng.lognormal(0, 0.3) * np.exp(
            -0.5 * ((RAMAN_AXIS - rng.normal(500, 80)) / 900) ** 2
        )
        light = rng.lognormal(0, 0.05) * (np.array([1 - fraction, fraction]) @ _FORMS + 0.15 * glow)
        made.append(Spectrum(axis=RAMAN_AXIS, values=light + rng.normal(0, noise, light.size)))
    return made


def lactose_spots(fractions, rng, crystals="lactose-monohydrate"):
    """Spots on loose powder, whose bands vary from one to the next, with counting noise."""
    made = []
    for fraction in fractions:
        shares = {crystals: 1 - fraction, "lactose-amorphous": fraction}
        light = RamanSample.of(shares, "one lot", rng).at(RAMAN_AXIS)
        made.append(Spectrum(axis=RAMAN_AXIS, values=rng.poisson(25 * light)))
    return made


COMPONENTS = (
    "paracetamol",
    "caffeine",
    "cellulose",
    "starch",
    "magnesium-stearate",
    "talc",
    "lactose-monohydrate",
)
ATR_REGIONS = [(800.0, 1800.0), (2320.0, 3700.0)]


def _formulations(per_mille):
    """Each has 20% paracetamol, and lactose to make up the weight."""
    minor = np.array(per_mille) / 1000
    return np.column_stack([np.full(len(minor), 0.2), minor, 0.8 - minor.sum(axis=1)])


# fmt: off
CALIBRATION_BLENDS = _formulations([  # Costa 2022, Table 1
    (10, 100, 50, 5, 5), (10, 200, 10, 30, 60), (1, 10, 100, 5, 60), (1, 200, 10, 60, 5),
    (50, 200, 100, 60, 5), (50, 200, 10, 5, 5), (50, 10, 10, 60, 5), (1, 200, 100, 5, 5),
    (1, 200, 10, 5, 60), (10, 10, 100, 60, 30), (1, 10, 100, 60, 5), (50, 10, 100, 5, 5),
    (1, 10, 10, 5, 5), (50, 200, 100, 5, 60), (10, 100, 50, 30, 30), (50, 10, 10, 5, 60),
    (50, 10, 100, 60, 60), (50, 200, 10, 60, 60), (10, 100, 50, 30, 30), (1, 10, 10, 60, 60),
    (10, 100, 50, 30, 30), (1, 200, 100, 60, 60), (50, 100, 50, 30, 30),
])
TEST_BLENDS = _formulations([  # Table 2
    (2, 20, 80, 50, 10), (2, 150, 20, 50, 50), (21, 85, 50, 30, 30), (40, 20, 80, 10, 10),
    (40, 150, 20, 10, 50), (21, 85, 50, 30, 30), (2, 20, 20, 10, 10), (40, 150, 80, 50, 50),
    (2, 20, 80, 10, 50), (21, 85, 50, 30, 30), (2, 150, 80, 10, 10), (40, 150, 20, 50, 10),
    (40, 20, 20, 50, 50),
])
# fmt: on


def pressed(blends, rng, names=COMPONENTS):
    """One ATR pressing of each blend, with its own contact and a drifting baseline."""
    axis = interferometer.wavenumbers()
    along = np.linspace(-1, 1, axis.size)
    made = []
    for blend in blends:
        shares = {name: share for name, share in zip(names, blend, strict=True) if share}
        seen = interferometer.measured(axis, atr.absorbance(shares, axis, "one lot", rng), 16, rng)
        drift = np.polynomial.legendre.legval(along, rng.normal(0, [0.005, 0.003, 0.001]))
        made.append(Spectrum(axis=axis, values=seen + drift))
    return made


def pressed_pure(rng, names=COMPONENTS, replicates=3):
    """The name of each spectrum, and the spectra."""
    blends = np.repeat(np.eye(len(names)), replicates, axis=0)
    return [name for name in names for _ in range(replicates)], pressed(blends, rng, names)


# Zappi et al. 2019: the content, the additions, the silicon, the range, and crystals in the matrix.
TABLE_I = (0.02, (0, 0.01, 0.03, 0.08, 0.13, 0.18, 0.23), 0.0, (12.8, 47.0), 1)
TABLE_II = (0.145, (0, 0.15, 0.25, 0.35), 0.1, (5.0, 60.0), 3)
COUNTING_S = 5.0


class Experiment:
    """A random analyte in a random matrix. Each pattern is of a fresh mount."""

    def __init__(self, table, rng):
        self.content, self.additions, self.silicon, span, crystals = table
        self.axis = np.arange(*span, 0.026)
        self._rng = rng
        self._matrix = {f"m{n}": s for n, s in enumerate(rng.dirichlet([2] * crystals))}
        if crystals > 1:
            self._matrix = {name: 0.9 * share for name, share in self._matrix.items()}
            self._matrix["lactose-amorphous"] = 0.1
        self._phases = PHASES | {f"m{n}": Phase.random(rng) for n in range(crystals)}
        self._phases["analyte"] = Phase.random(rng)

    def pattern(self, shares):
        mount = Mount.of(shares, self._rng, self._phases)
        return Spectrum(axis=self.axis, values=mount.counted(self.axis, COUNTING_S, self._rng))

    def pure(self):
        return [self.pattern({"analyte": 1}) for _ in range(3)]

    def interferents(self):
        return [
            self.pattern({name: 1}) for name in [*self._matrix, *["silicon"] * (self.silicon > 0)]
        ]

    def blanks(self):
        return [self.pattern({"nothing": 1}) for _ in range(3)]

    def spiked(self, added):
        sample = 1 - self.silicon - added
        shares = {name: sample * (1 - self.content) * part for name, part in self._matrix.items()}
        shares["analyte"] = added + sample * self.content
        return self.pattern(shares | ({"silicon": self.silicon} if self.silicon else {}))

    def series(self):
        amounts = tuple(float(added) for added in self.additions for _ in range(3))
        values = [self.spiked(added).values for added in amounts]
        return Series(axis=self.axis, values=values, amounts=amounts)
