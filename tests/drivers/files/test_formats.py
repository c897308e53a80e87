"""Each format, and the faults that users of other readers have met in it."""

import gzip
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from assayd_drivers.files import as_cube
from assayd_models import Refusal
from tests.support import vendor_files as files
from tests.support.vendor_files import ANGLES, SAMPLES, X, Y, jcamp, listed, singles


def values(contents):
    return np.array([spectrum.values for spectrum in contents.spectra])


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("name", SAMPLES)
def test_a_format_is_known_by_its_content(reading, name, pack):
    contents = reading(pack(SAMPLES[name]))
    (spectrum,) = contents.spectra
    assert (contents.format, contents.warnings, contents.flaws) == (name.split()[0], (), ())
    assert_array_equal(spectrum.values, Y)
    assert_allclose(spectrum.axis, ANGLES if name in files.PATTERNS else X)
    if name in files.PATTERNS:
        assert spectrum.x_unit == "deg 2theta"
        assert spectrum.xray_angstrom == pytest.approx(1.789, abs=1e-4)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_every_text_format_survives_being_saved_again(reading, encoding, ending):
    for name, content in (files.SPECTRA | files.PATTERNS).items():
        if isinstance(content, str):
            contents = reading(content.replace("\n", ending).encode(encoding))
            assert (contents.format, values(contents).tolist()) == (name.split()[0], [Y.tolist()])


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("1000 A S2 B V", [1] * 12 + [2] * 4),
        ("1000 @JS5\n1030A5", range(16)),
        ("1000 @JX\n1012FJs\n1030A5", range(16)),
        ("1000 @JX\n1014GJZ", range(16)),  # a writer that omits the check values
        (
            "1000+1-2+3-4 5,6;7 8\n1016 1.5E1 2e-1 ? 4 5 6 7 8",
            [1, -2, 3, -4, 5, 6, 7, 8, 15, 0.2, np.nan, 4, 5, 6, 7, 8],
        ),
        ("1000" + "E1e2" * 8, [51, -52] * 8),
        ("1000,0 " + "0,25 " * 16, [0.25] * 16),
    ],
)
def test_jcamp_compressions(reading, table, expected):
    assert_array_equal(values(reading(jcamp(table)))[0], list(expected))


def test_jcamp_scale_factors_apply_to_pairs(reading):
    text = jcamp(
        files.lines(X * 4, Y * 8, "{:g},{:g};"), "XYPOINTS=(XY..XY)", XFACTOR=0.25, YFACTOR=0.125
    )
    (spectrum,) = reading(text).spectra
    assert_array_equal([spectrum.axis, spectrum.values], [X, Y])


def test_jcamp_linked_blocks_keep_their_own_units(reading):
    peaks = jcamp("1,2", "PEAK TABLE=(XY..XY)")
    blocks = jcamp("1000 AS6") + peaks + jcamp("1000 BS6", YUNITS="TRANSMITTANCE")
    contents = reading(f"##TITLE=all\n##DATA TYPE=LINK\n##BLOCKS=3\n{blocks}##END=\n")
    found = [(spectrum.values[0], spectrum.y_unit) for spectrum in contents.spectra]
    assert found == [(1, "absorbance"), (2, "transmittance")]


def test_jcamp_ntuples_give_a_spectrum_a_page(reading):
    pages = "".join(
        f"##PAGE=T={n}\n##DATA TABLE=(X++(Y..Y)), XYDATA\n500 {y}S6\n" for n, y in enumerate("AB")
    )
    contents = reading(
        "##TITLE=t\n##JCAMP-DX=5\n##NTUPLES=IR\n##SYMBOL=X,Y,T\n##VAR_DIM=16,16,2\n"
        f"##FIRST=1000,,\n##LAST=1030,,\n##FACTOR=2,0.5,1\n{pages}##END NTUPLES=IR\n##END=\n"
    )
    assert_array_equal(values(contents), [[0.5] * 16, [1] * 16])
    assert_array_equal(contents.spectra[1].axis, X)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (jcamp("1000 AS5"), "15 of its 16 points"),
        (jcamp("1000 As999999999999"), "repeat count"),
        (jcamp("1000 @JX\n1012GJs\n1030A6"), "row 2 of its table fails its check"),
        (jcamp("1,2\n3,4", "PEAKTABLE=(XY..XY)"), "list of peaks"),
        (jcamp("1000 AS6", NPOINTS="many"), "a number for ##NPOINTS"),
    ],
)
def test_jcamp_that_contradicts_itself_is_refused(reading, text, cause):
    with pytest.raises(Refusal, match=cause):
        reading(text)


def test_jcamp_whose_rows_deny_its_axis_is_flawed(reading):
    assert "FIRSTX" in reading(jcamp("1000 AS6", FIRSTX=100)).flaws[0]


@pytest.mark.parametrize(
    "content",
    [
        files.spc([(0, singles(Y)), (0, singles(2 * Y))], flags=0x04),
        files.spc(
            [(e, (Y * 2**22).astype("<i4").tobytes()) for e in (10, 11)], flags=0x04, exponent=3
        ),
        files.spc(
            [(e, (Y * 2**6).astype("<i2").tobytes()) for e in (10, 11)], flags=0x05, exponent=3
        ),
        files.spc([(-128, singles(Y)), (-128, singles(2 * Y))], flags=0x84, axis=singles(X)),
        files.spc([(-128, singles(X) + singles(n * Y)) for n in (1, 2)], flags=0xC4),
        files.spc([(-128, (n * Y).astype(">f4").tobytes()) for n in (1, 2)], flags=0x04, order=">"),
        files.old_spc([Y, 2 * Y]),
        files.omnic([Y, 2 * Y], gap=37),
    ],
    ids=[
        "floats with zero exponents",
        "32-bit",
        "16-bit",
        "stored x",
        "own x",
        "big-endian",
        "old",
        "omnic blocks moved",
    ],
)
def test_files_of_several_spectra(reading, content):
    contents = reading(content)
    assert_array_equal(values(contents), [Y, 2 * Y])
    assert_array_equal(contents.spectra[1].axis, X)


@pytest.mark.parametrize(
    "types",
    [
        (0x4000100F, 0x100F),
        (0x100F, 0x100F),
        (0x407, 0x4000100F),
        (0x580F, 0x140F),
        (0x2100F, 0x100F),
        (0x40B, 0x407),
    ],
    ids=["superseded", "same type", "single beam", "match", "derivative", "reference"],
)
def test_opus_gives_the_result_among_two_blocks(reading, types):
    other, wanted = files.opus_pair(types[0], Y + 1), files.opus_pair(types[1], Y)
    orders = [other + wanted, [other[0], *wanted, other[1]]]
    for blocks in orders if types[0] == types[1] else [*orders, wanted + other]:
        assert_array_equal(values(reading(files.opus(blocks))), [Y])


def test_opus_series_agree_with_brukeropus(reading, tmp_path):
    from brukeropus import OPUSFile

    records = b"".join(singles(row[::-1] / 2) + bytes(152) for row in (Y, 2 * Y))
    stored = struct.pack("<6I", 0, 2, 24, 64, 152, 0) + records
    content = files.opus(files.opus_pair(0x10100F, Y, stored))
    (tmp_path / "series.0").write_bytes(content)
    assert_array_equal(values(reading(content)), [Y, 2 * Y])
    assert_array_equal(OPUSFile(tmp_path / "series.0").a.y[:, ::-1] * 2, [Y, 2 * Y])


def test_opus_values_beyond_their_recorded_extremes_are_flawed(reading):
    assert "extremes" in reading(files.opus(files.opus_pair(0x100F, Y, MXY=99.0))).flaws[0]


def test_a_stopped_map_keeps_what_was_collected_in_its_places(reading):
    contents = reading(files.wdf([Y, 2 * Y, 3 * Y], planned=6))
    assert contents.warnings == ("the measurement was stopped after 3 of 6 spectra",)
    assert_array_equal(as_cube(contents).values[..., 0], [[3, 6], [9, np.nan]])
    assert contents.spectra[0].laser_nm == pytest.approx(785)


def test_a_scan_that_wire_marked_as_saturated_is_flawed(reading):
    assert "saturated" in reading(files.wdf([Y], flags=1)).flaws[0]


@pytest.mark.parametrize(
    "points",
    [
        listed("beamAttenuationFactors", [1, 4] * 8) + listed("counts", Y / ([1, 4] * 8)),
        listed("beamAttenuationFactors", [1, 4] * 8) + listed("intensities", Y),
        listed("commonBeamAttenuationFactor", [4]) + listed("counts", Y / 4),
    ],
)
def test_xrdml_attenuation_is_applied_exactly_once(reading, points):
    assert_array_equal(values(reading(files.xrdml(points))), [Y])


@pytest.mark.parametrize(
    "content",
    [
        files.bruker_raw(3, status=3)[: -7 * 4 + 2],
        files.bruker_raw(4, status=4)[: -7 * 8],
        files.brml(np.where(np.arange(16) < 9, Y, -9999)),
        files.ras(files.lines(ANGLES[:9], Y[:9], "{:g} {:g} 1")),
        files.xrdml(
            listed("counts", Y[:9]), status="Aborted", positions=listed("listPositions", ANGLES[:9])
        ),
    ],
    ids=["raw 3", "raw 4", "brml", "ras", "xrdml"],
)
def test_a_scan_stopped_half_way_keeps_its_true_angles(reading, content):
    contents = reading(content)
    assert_allclose([contents.spectra[0].axis, contents.spectra[0].values], [ANGLES[:9], Y[:9]])
    assert contents.warnings == ("the scan was stopped before its end",)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_every_range_of_a_raw_file_is_read(reading, version):
    assert_array_equal(values(reading(files.bruker_raw(version, ranges=3))), [Y] * 3)


def test_a_rocking_curve_is_not_given_as_two_theta(reading):
    (curve,) = reading(files.bruker_raw(3, drive=3)).spectra
    assert (curve.x_unit, curve.axis[0]) == ("deg omega", 5)


def test_an_enlighten_export_gives_each_spectrum_its_own_settings(reading):
    contents = reading(
        "ENLIGHTEN Version,4\nLabel,,urea,,talc\nIntegration Time,,10,,20\n\nWP-1,,urea,,talc\n"
        "Pixel,Wavenumber,Processed,Dark,Processed,Dark\n"
        + files.lines(form="0,{0:g},{1:g},1,{1:g},NA")
    )
    assert [(s.label("name"), s.exposure_ms) for s in contents.spectra] == [
        ("urea", 10),
        ("talc", 20),
    ]
    assert_array_equal(values(contents), [Y, Y])


def test_enlighten_rows_take_their_axis_from_the_polynomial(reading):
    cells = ",".join(map(str, Y))
    contents = reading(
        "Dash Output v2.1,2016\nLine Number,Note,CCD C0,CCD C1,Laser Wavelength,Pixel Count\n"
        f"1,wavelengths,1000,2,785,16,{cells}\n1,urea,1000,2,785,16,{cells}\n"
        f"1,dark,1000,2,785,16,{cells}\n"
    )
    (spectrum,) = contents.spectra
    assert (spectrum.x_unit, spectrum.laser_nm, spectrum.label("name")) == ("nm", 785, "urea")
    assert_array_equal([spectrum.axis, spectrum.values], [X, Y])


def test_a_renishaw_text_map_is_an_image(reading):
    pixels = [
        files.lines(X, Y + x + y, f"{x}\t{y}\t{{:g}}\t{{:g}}") for y in (0, 10) for x in (0, 1, 2)
    ]
    cube = as_cube(reading("#X\t\t#Y\t\t#Wave\t\t#Intensity\n" + "".join(pixels)))
    assert_array_equal(cube.values[..., 0] - Y[0], [[0, 1, 2], [10, 11, 12]])


def test_further_arrays_of_an_npz_are_labels(reading):
    arrays = {
        "wavenumber": X,
        "spectra": [Y, 2 * Y],
        "material": ["urea", "talc"],
        "technique": "ftir",
    }
    second = reading(files.numpy_file(np.savez, **arrays)).spectra[1]
    assert (second.label("material"), second.technique, second.x_unit) == ("talc", "ftir", "cm-1")
    assert_array_equal(second.values, 2 * Y)


def test_an_array_with_no_axis_is_in_points(reading):
    cube = reading(files.numpy_file(np.save, np.asfortranarray(np.tile(Y, (2, 3, 1))))).cube
    assert (cube.x_unit, cube.values[1, 2].tolist()) == ("points", Y.tolist())


@pytest.mark.parametrize(
    "content",
    [
        files.lines(form="{:.2f}\t{:.4f}")[:-3],
        files.SPECTRA["rruff"].removesuffix("##END=\n"),
        files.PATTERNS["ras"].removesuffix("*RAS_DATA_END\n"),
        "SpectraSuite\n+++++++\n>>>>>Begin<<<<<\n" + files.lines(),
    ],
)
def test_text_that_ends_oddly_is_said_to_be_perhaps_cut_short(reading, content):
    assert "cut short" in reading(content).warnings[0]
    assert reading(files.lines(form="{:.2f}\t{:.4f}")[:-1]).warnings == ()


def test_a_labspec_series_lies_in_rows_however_long_it_is(reading):
    rows = ["\t".join(map(str, [0.5 * n, *(Y + n)])) for n in range(40)]
    header = "#Acq. time (s)=\t1\n\t" + "\t".join(map(str, X))
    assert_array_equal(values(reading("\n".join([header, *rows, ""])))[39], Y + 39)


def test_a_jaz_file_gives_its_processed_column(reading):
    rows = files.lines(form="{}\t1\t2\t3\t{}")
    text = f"Jaz\n>>>>>Begin<<<<<\nW\tD\tR\tS\tP\n{rows}>>>>>End<<<<<\n"
    assert_array_equal(values(reading(text)), [Y])
