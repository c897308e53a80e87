import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assayd_drivers.files import read
from assayd_models.checks.method import CheckMethod
from assayd_models.checks.peaks import find_peak, ka2_position_deg
from assayd_models.checks.standards import STANDARDS, find_standard
from assayd_models.errors import Refusal
from assayd_models.spectrum import Cube, Spectrum
from assayd_models.technique import Technique

SHIFT_CM1 = np.arange(200, 2000, 2.0)
POLYSTYRENE = {620.9: 0.2, 1001.4: 1, 1031.8: 0.3, 1583.1: 0.12, 1602.3: 0.3}


def bands(axis, heights, width, shift=0.0, noise=0.001):
    lines = (
        height / (1 + (2 * (axis - at - shift) / width) ** 2) for at, height in heights.items()
    )
    return sum(lines) + np.random.default_rng(0).normal(0.1, noise, axis.size)


def check(name, technique, axis, values, /, **stated):
    return judge(name, technique, Spectrum(axis=axis, values=values, **stated))


def judge(name, technique, measurement):
    return CheckMethod.against(find_standard(name, Technique(technique))).apply([measurement])[0]


@given(st.floats(-9, 9), st.floats(6, 14))
def test_a_band_is_placed_to_a_twentieth_of_a_point(shift, width):
    peak = find_peak(SHIFT_CM1, bands(SHIFT_CM1, {1000: 1}, width, shift), 1000, 15)
    assert peak.position == pytest.approx(1000 + shift, abs=0.1)
    assert peak.fwhm == pytest.approx(width, rel=0.06)


def test_signal_to_noise_is_not_flattered_by_resampling():
    values, fine = bands(SHIFT_CM1, {1000: 1}, 10, noise=0.01), np.arange(200, 1998, 0.25)
    assert find_peak(SHIFT_CM1, values, 1000, 15).snr == pytest.approx(100, rel=0.3)
    assert find_peak(fine, np.interp(fine, SHIFT_CM1, values), 1000, 15).snr < 170


@pytest.mark.parametrize(
    ("shift", "verdict"), [(1.3, "pass"), (-1.3, "pass"), (1.7, "fail"), (-11, "fail")]
)
def test_a_shift_is_measured_and_held_to_the_tolerance(shift, verdict):
    outcome = check("polystyrene", "raman", SHIFT_CM1, bands(SHIFT_CM1, POLYSTYRENE, 8, shift))
    assert outcome.verdict == verdict
    assert outcome.figures["offset"] == pytest.approx(shift, abs=0.1)


@pytest.mark.parametrize(
    ("name", "heights", "width", "noise", "cause"),
    [
        ("calcite", {1085.9: 1}, 17, 0.001, "wide (limit 15)"),
        ("calcite", {1085.9: 1, 851: 0.5}, 8, 0.001, "not calcite"),
        ("polystyrene", POLYSTYRENE, 8, 0.035, "signal-to-noise"),
        ("polystyrene", {1001.4: 1}, 8, 0.001, "no band near 620.9"),
    ],
)
def test_a_check_fails_for_more_than_position(name, heights, width, noise, cause):
    outcome = check(name, "raman", SHIFT_CM1, bands(SHIFT_CM1, heights, width, noise=noise))
    assert outcome.verdict == "fail"
    assert cause in outcome.reason


@pytest.mark.parametrize("shift", [0, -2])
def test_fluorescence_neither_moves_a_band_nor_hides_it(shift):
    values = bands(SHIFT_CM1, POLYSTYRENE, 10, shift) + 30 * np.exp(-SHIFT_CM1 / 900)
    values[SHIFT_CM1 == 640] -= 2  # a dead pixel
    outcome = check("polystyrene", "raman", SHIFT_CM1, values)
    assert outcome.verdict == ("fail" if shift else "pass")
    assert outcome.figures["worst_offset"] == pytest.approx(shift, abs=0.2)


def test_fluorescence_does_not_hide_the_bands_of_another_material():
    values = bands(SHIFT_CM1, {1085.9: 1, 851: 0.45}, 10) + 20 * np.exp(-SHIFT_CM1 / 500)
    assert "not calcite" in check("calcite", "raman", SHIFT_CM1, values).reason


def test_a_stray_point_beyond_the_scan_does_no_harm():
    axis = np.append(SHIFT_CM1, 2500)
    assert check("polystyrene", "raman", axis, bands(axis, POLYSTYRENE, 8)).verdict == "pass"


def test_neither_noise_nor_a_cosmic_ray_passes_as_a_band():
    for seed in range(200):
        values = np.random.default_rng(seed).normal(size=SHIFT_CM1.size)
        values[SHIFT_CM1 == 520] += 100 * (seed % 2)
        assert check("silicon", "raman", SHIFT_CM1, values).verdict != "pass"


def test_a_scan_that_cannot_be_judged_is_invalid():
    good = bands(SHIFT_CM1, POLYSTYRENE, 8)
    for cause, axis, values, stated in [
        ("flat", SHIFT_CM1, 0 * good, {}),
        ("clipped", SHIFT_CM1, np.minimum(good, 0.5), {}),
        ("too few numbers", SHIFT_CM1, np.nan * good, {}),
        ("too coarse", SHIFT_CM1[::10], good[::10], {}),
        ("wrong range", SHIFT_CM1[:300], good[:300], {}),
        ("wrong technique", SHIFT_CM1, good, {"technique": Technique.FTIR}),
    ]:
        outcome = check("polystyrene", "raman", axis, values, **stated)
        assert (outcome.verdict, cause in outcome.reason) == ("invalid", True), outcome.reason


@pytest.mark.parametrize("ka2_share", [0, 0.5])
@pytest.mark.parametrize("ka1_angstrom", [None, 1.788996])
def test_x_ray_lines_are_placed_with_or_without_ka2_for_any_anode(ka2_share, ka1_angstrom):
    axis, lines = (
        np.arange(20, 110, 0.02),
        find_standard("silicon", Technique.XRPD).positions(ka1_angstrom),
    )
    twins = ka2_position_deg(np.array(lines), ka1_angstrom or 1.5406)
    values = bands(axis, dict.fromkeys(lines, 1) | dict.fromkeys(twins, ka2_share), 0.1, 0.03)
    outcome = check("silicon", "xrpd", axis, values, xray_angstrom=ka1_angstrom)
    assert [p["found"] - p["expected"] for p in outcome.figures["peaks"]] == pytest.approx(
        [0.03] * 6, abs=0.003
    )


def test_silicons_lines_are_those_of_its_certificate():
    certified = [28.441, 47.301, 56.120, 69.127, 76.373, 88.026]
    assert find_standard("silicon", Technique.XRPD).positions() == pytest.approx(
        certified, abs=0.001
    )


def test_a_film_is_read_in_absorbance_or_transmittance_and_in_an_image():
    axis, film = np.arange(600, 4000, 1.0), find_standard("polystyrene", Technique.FTIR).bands
    absorbance = bands(axis, dict.fromkeys(film, 0.5), 7, 0.4, noise=0.0003)
    image = np.tile(absorbance, (2, 2, 1))
    image[0, 1] = np.random.default_rng(0).normal(0, 5, axis.size)
    for measurement in (
        Spectrum(axis=axis, values=absorbance),
        Spectrum(axis=axis, values=100 * 10**-absorbance),
        Cube(axis=axis, values=image, dead_pixels=((0, 1),)),
    ):
        outcome = judge("polystyrene", "ftir", measurement)
        assert outcome.verdict == "pass"
        assert outcome.figures["offset"] == pytest.approx(0.4, abs=0.05)


def test_an_unknown_or_ambiguous_standard_is_refused():
    with pytest.raises(Refusal, match="Choose from: silicon, lab6"):
        find_standard("calcite", Technique.XRPD)
    with pytest.raises(Refusal, match="raman or xrpd"):
        find_standard("silicon")


def test_real_polystyrene_scans_show_their_instruments_offsets(shared):
    spectra = read(shared / "data/raman-standards/spectra.csv.gz").spectra
    outcomes = [
        judge("polystyrene", "raman", s) for s in spectra if s.label("material") == "polystyrene"
    ]
    assert [outcome.verdict for outcome in outcomes].count("pass") == 6
    assert 5.5 < max(abs(outcome.figures["worst_offset"]) for outcome in outcomes) < 6.1


def test_real_lab6_reads_high(shared):
    outcome = judge("lab6", "xrpd", read(shared / "data/xrpd-lab6/pattern.csv").spectra[0])
    assert (outcome.verdict, len(outcome.figures["peaks"])) == ("pass", 12)
    assert 0.02 < outcome.figures["offset"] <= outcome.figures["worst_offset"] < 0.03


def test_of_a_real_library_only_the_standards_themselves_pass(shared):
    passed = {
        (standard.name, spectrum.label("material").lower())
        for spectrum in read(shared / "data/raman-library/spectra.csv.gz").spectra
        for standard in STANDARDS[:5]
        if judge(standard.name, "raman", spectrum).verdict == "pass"
    }
    alike = {(name, name) for name in ("polystyrene", "cyclohexane", "silicon")}
    assert passed == alike | {("paracetamol", "acetaminophen"), ("calcite", "calcium carbonate")}
