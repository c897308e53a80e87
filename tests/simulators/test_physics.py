import numpy as np
import pytest

from assayd_simulators.physics import atr, interferometer
from assayd_simulators.physics.phases import PHASES, Line, Phase
from assayd_simulators.physics.powder import Mount, march_dollase

AXIS_CM1 = interferometer.wavenumbers()


def rng():
    return np.random.default_rng(0)


def top_deg(mount, low, high):
    angles = np.arange(low, high, 0.001)
    return angles[mount.at(angles).argmax()]


def test_diamond_reaches_two_micrometres_into_a_typical_solid_at_1000():
    depths_um = atr.penetration_depth_um(np.array([1000.0, 4000.0]), 1.5)
    assert depths_um == pytest.approx([2.0, 0.5], rel=0.01)


def test_a_band_grows_in_step_with_its_materials_share():
    def height(share):
        blend = atr.absorbance({"paracetamol": share, "caffeine": 1 - share}, AXIS_CM1, "", rng())
        return np.interp(836, AXIS_CM1, blend)

    assert height(0.5) == pytest.approx((height(0.2) + height(0.8)) / 2)
    assert height(0.8) > 3 * height(0.2)


def test_infrared_noise_falls_as_the_root_of_the_scans():
    quiet = (AXIS_CM1 > 2500) & (AXIS_CM1 < 3300)
    few, many = (interferometer.measured(AXIS_CM1, 0 * AXIS_CM1, n, rng())[quiet] for n in (4, 64))
    assert few.std() / many.std() == pytest.approx(4, rel=0.1)


def test_silicon_shows_both_copper_lines_and_its_height_moves_them():
    level, raised = (Mount.of({"silicon": 1}, rng(), height_mm=mm) for mm in (0, 0.2))
    first, second = top_deg(level, 87.9, 88.15), top_deg(level, 88.2, 88.4)
    assert (first, second) == pytest.approx((88.026, 88.302), abs=0.004)
    assert level.at(second) / level.at(first) == pytest.approx(0.5, abs=0.08)
    assert top_deg(raised, 28, 29) - top_deg(level, 28, 29) == pytest.approx(0.0926, abs=0.005)


def test_a_heavy_phase_dims_the_others_and_any_phase_can_be_passed_in():
    phases = PHASES | {"lone": Phase((Line(7.0, 1),)), "matrix": Phase.random(rng(), lines=3)}
    light, heavy = (
        Mount.of({"lone": 0.5, other: 0.5}, rng(), phases) for other in ("matrix", "silicon")
    )
    angles = np.arange(12.4, 12.9, 0.005)
    assert light.at(angles).max() / heavy.at(angles).max() == pytest.approx(35.5 / 7, rel=0.2)


def test_preferred_orientation_moves_intensity_and_makes_none():
    tilts_deg = np.degrees(np.arccos(np.linspace(0, 1, 2001)))
    factors = [march_dollase(tilt, 0.8) for tilt in tilts_deg]
    assert factors[-1] == pytest.approx(0.8**-3)
    assert np.mean(factors) == pytest.approx(1, abs=1e-3)
