"""Cubes of known peaks, made from the textbook formulae and not from assayd's own."""

import numpy as np

from assayd_models import Cube, Technique

AXIS = np.linspace(1000, 1400, 203)
CENTRES = (1100, 1180, 1300)


def pearson4(x, k0, delta, m, nu):
    """Keles et al. (2014), eq. 8."""
    p = 2 * (x - k0) * np.sqrt(2 ** (1 / m) - 1) / delta
    return (1 + p**2) ** -m * np.exp(-nu * np.arctan(p))


def two_phases(rows=12, columns=16, left=4, noise=0.002, seed=0, axis=AXIS):
    """The `left` columns have the first two peaks, and the rest have the third."""
    first = pearson4(axis, 1100, 25, 2, 0.3) + 0.5 * pearson4(axis, 1180, 30, 1.5, -0.2)
    second = 0.8 * pearson4(axis, 1300, 40, 3, 0)
    values = np.where(np.arange(columns)[:, None] < left, first, second)
    values = values + np.random.default_rng(seed).normal(0, noise, (rows, columns, axis.size))
    return Cube(axis=axis, values=values.astype(np.float32), technique=Technique.FTIR, pixel_um=5)


def altered(cube, *changes):
    """Each change is an index and the values to put there."""
    values = cube.values.copy()
    for index, new in changes:
        values[index] = new
    return cube.replace(values=values)


def same_maps(first, second):
    return set(first) == set(second) and all(
        first[name].tobytes() == second[name].tobytes() for name in first
    )
