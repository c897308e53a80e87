import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import linregress

from assayd_models import Refusal, Technique
from assayd_models.imaging import ImageMethod, Recipe, kinetics
from assayd_models.imaging.profiles import Profile
from assayd_simulators.physics import plga
from tests.support.cubes import altered, two_phases

X = np.arange(100.0)
STRIPE = np.tile(ndtr((X - 30.3) / 3) - ndtr((X - 70.3) / 2), (100, 1))


def test_a_blurred_stripe_gives_its_width_blur_and_layer():
    particle, water = (Profile.along(m, (5, 0), (5, 99), 10.0) for m in (STRIPE, 1 - STRIPE))
    assert particle.width() == pytest.approx(400, abs=1)
    assert particle.resolution() == pytest.approx((70.6, 47.1), rel=0.02)
    assert particle.layer(water) == pytest.approx((2 * 1.2816 * 30, 2 * 1.2816 * 20), rel=0.03)


def test_a_slanting_line_is_longer_and_dead_pixels_do_not_break_it():
    holed = np.where(X == 50, np.nan, STRIPE)
    assert Profile.along(holed, (0, 0), (99, 99), breadth=3).width() == pytest.approx(56.6, abs=0.5)


def test_what_a_line_does_not_show_is_none():
    half = Profile.along(STRIPE, (5, 0), (5, 50))
    assert half.width() is None
    assert half.resolution() == (pytest.approx(7.06, rel=0.02), None)
    noise = Profile.along(np.random.default_rng(0).normal(size=(9, 99)), (5, 0), (5, 98))
    assert (noise.width(), noise.resolution(), half.layer(noise)) == (
        None,
        (None, None),
        (None, None),
    )


def test_rates_and_errors_are_those_of_a_regression():
    times = np.array([0, 1, 2, 4, 7.0])
    amounts = 3 * np.exp(-0.2 * times + np.random.default_rng(0).normal(0, 0.05, 5))
    rates = kinetics.Rates.fit(times, np.column_stack([amounts, [1, 0, np.nan, -1, 1]]))
    line = linregress(times, np.log(amounts))
    assert (rates.rate[0], rates.error[0]) == pytest.approx((-line.slope, line.stderr))
    assert np.isnan(rates.rate[1])


def test_bins_leave_out_dead_pixels():
    cube = two_phases(noise=0).replace(dead_pixels=((0, 0),))
    bins = kinetics.binned(
        altered(cube, ((0, 0), np.arange(203)), ((0, 1), 0), ((1, 0), np.nan)), 2
    )
    assert bins.values[0, 0] == pytest.approx(cube.values[0, 0])
    assert bins.pixel_um == 10


def test_binned_pixels_recover_both_rate_constants():
    particle, rng, hours = plga.Particle(), np.random.default_rng(7), np.array([0, 2, 5, 7, 9])
    cubes = [particle.cube(40, hours=time, rng=rng) for time in hours]
    peaks = [b.centre_cm1 for b in plga.POLYMER_BANDS + plga.WATER_BANDS if b.centre_cm1 < 1820]
    method, names = (
        ImageMethod.fit(cubes[:1], Technique.FTIR, Recipe(peaks=peaks)),
        ["1452", "1424"],
    )
    mapper = kinetics.for_kinetics(method.mapper, names)
    series = [kinetics.amounts_in(kinetics.binned(cube, 5), mapper, names) for cube in cubes]
    rates = [decay.overall.rate for decay in kinetics.decays(hours / 24, series)]
    assert rates == pytest.approx([particle.lactic_per_day, particle.glycolic_per_day], rel=0.1)
    with pytest.raises(Refusal, match="differ in size"):
        kinetics.decays(hours / 24, [series[0][:, 1:], *series[1:]])
