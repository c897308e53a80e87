import numpy as np
import pytest

from assayd_simulators.physics.plga import CARBONYL_CM1, WATER_CM1, Particle


def at(cube, position):
    return cube.values[..., np.abs(cube.axis - position).argmin()]


def test_the_particle_is_as_wide_as_it_was_made():
    across = at(Particle(diameter_um=300).cube(64, wet=False), CARBONYL_CM1)[32]
    assert (across > across.max() / 2).sum() == 30


def test_water_takes_the_place_of_polymer():
    early, late = (Particle().cube(64, hours=hours) for hours in (0, 9))
    assert at(late, CARBONYL_CM1)[32, 32] / at(early, CARBONYL_CM1)[32, 32] == pytest.approx(
        0.52, abs=0.03
    )
    assert at(early, WATER_CM1)[32, 32] < at(late, WATER_CM1)[32, 32] < at(late, WATER_CM1)[0, 0]


def test_a_seed_fixes_the_noise():
    first, again, other = (
        Particle().cube((4, 6), rng=np.random.default_rng(seed)).values for seed in (1, 1, 2)
    )
    assert first.shape == (4, 6, 426)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
