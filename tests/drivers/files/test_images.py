import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from assayd_drivers.files import open_image, read, write_envi
from assayd_models import Cube, Refusal, Technique
from tests.support.vendor_files import X, agilent_description, agilent_tile

VALUES = np.arange(4 * 6 * 16, dtype=np.float32).reshape(4, 6, 16)


def envi(folder, data, **entries):
    usual = {"Samples": 6, "lines": 4, "bands": 16, "data_type": 4, "interleave": "bip"}
    usual["wavelength"] = "{\n" + ",\n".join(map(str, X[::-1])) + "}"
    usual["description"] = "{lines = 9,\n bands = 2}"
    text = "".join(
        f"{key.replace('_', ' ')} = {value}\r\n" for key, value in (usual | entries).items()
    )
    (folder / "image.hdr").write_text(f"ENVI\r\n{text}")
    (folder / "Image.IMG").write_bytes(data)
    return folder / "image.hdr"


def mosaic(folder):
    (folder / "tablet_a.dmt").write_bytes(agilent_description())
    for row, column in np.ndindex(2, 3):
        tile = VALUES[2 - 2 * row : 4 - 2 * row, 2 * column : 2 * column + 2]
        (folder / f"Tablet_A_{column:04}_{row:04}.DMD").write_bytes(agilent_tile(tile))
    return folder / "tablet_a.dmt"


@pytest.mark.parametrize(("code", "dtype"), [(2, ">i2"), (4, "<f4"), (5, ">f8"), (12, "<u2")])
@pytest.mark.parametrize(
    ("interleave", "order"), [("BSQ", (2, 0, 1)), ("bil", (0, 2, 1)), ("bip", (0, 1, 2))]
)
def test_envi_in_every_order_and_type(tmp_path, interleave, order, code, dtype):
    data = bytes(7) + VALUES[..., ::-1].transpose(order).astype(dtype).tobytes()
    header = envi(
        tmp_path,
        data,
        interleave=interleave,
        data_type=code,
        header_offset=7,
        byte_order=int(dtype[0] == ">"),
    )
    assert_array_equal(read(tmp_path / "Image.IMG").cube.values, VALUES)
    image = open_image(header)
    assert_array_equal(image.axis, X)
    assert_array_equal(image.block(slice(1, 3), slice(2, 9)).values, VALUES[1:3, 2:])


def test_envi_gains_and_the_ignore_value_are_applied(tmp_path):
    gains = "{" + ",".join(["2"] * 16) + "}"
    header = envi(
        tmp_path, VALUES[..., ::-1].tobytes(), data_gain_values=gains, data_ignore_value=1
    )
    assert_array_equal(read(header).cube.values[0, 0, :3], [0, np.nan, 4])


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({"lines": 10**12}, "cut short"),
        ({"data_type": 2}, "longer than its header says"),
        ({"data_type": 6}, "not one of real numbers"),
        ({"wavelength": "{1, 2}"}, "2 values for 'wavelength'"),
    ],
)
def test_an_envi_header_that_does_not_fit_its_data_is_refused(tmp_path, entries, cause):
    with pytest.raises(Refusal, match=cause):
        read(envi(tmp_path, VALUES.tobytes(), **entries))


def test_envi_written_in_strips_keeps_all_that_a_cube_states(tmp_path):
    stated = {"technique": Technique.FTIR, "x_unit": "cm-1", "y_unit": "transmittance %"}
    stated |= {"pixel_um": 5.5, "dead_pixels": ((1, 2),)}
    strips = (Cube(axis=X, values=VALUES[top : top + 2], **stated) for top in (0, 2))
    image = open_image(write_envi(tmp_path / "a.hdr", strips))
    lower = image.block(slice(2, 4))
    assert {name: getattr(lower, name) for name in stated} == stated
    assert_array_equal(image.block().values, VALUES)


def test_a_block_of_a_huge_image_takes_only_its_own_memory(tmp_path):
    header = envi(tmp_path, b"", Samples=20_000, lines=20_000, interleave="bsq")
    with (tmp_path / "Image.IMG").open("wb") as sparse:
        sparse.truncate(20_000**2 * 64)
    tracemalloc.start()
    block = open_image(header).block(slice(19_990, None), slice(0, 10))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert block.values.shape == (10, 10, 16) and peak_bytes < 20e6
    with pytest.raises(Refusal, match="the limit is"):
        read(header)


def test_a_mosaic_is_found_whatever_the_letter_case_of_its_description(tmp_path):
    image = open_image(mosaic(tmp_path))
    assert_array_equal(image.axis, X)
    assert_array_equal(image.block().values, VALUES)
    assert_array_equal(image.block(slice(1, 3), slice(1, 4)).values, VALUES[1:3, 1:4])
    assert read(tmp_path / "Tablet_A_0000_0000.DMD").cube.values.shape == (2, 2, 16)


def test_a_missing_tile_is_a_hole_and_a_short_one_is_refused(tmp_path):
    description = mosaic(tmp_path)
    (tmp_path / "Tablet_A_0000_0001.DMD").unlink()
    contents = read(description)
    assert np.isnan(contents.cube.values[:2, :2]).all()
    assert contents.warnings == ("1 of its 6 tiles are missing",)
    (tmp_path / "Tablet_A_0000_0001.DMD").write_bytes(agilent_tile(VALUES[:2, :2])[:-4])
    with pytest.raises(Refusal, match=r"0001\.DMD is cut short"):
        read(description)


def test_a_tile_needs_its_description_and_takes_its_unit(tmp_path):
    (tmp_path / "One.dat").write_bytes(agilent_tile(VALUES))
    with pytest.raises(Refusal, match=r"\.bsp"):
        read(tmp_path / "One.dat")
    (tmp_path / "one.bsp").write_bytes(agilent_description(b"%Transmittance"))
    cube = read(tmp_path / "One.dat").cube
    assert (cube.y_unit, cube.values.tolist()) == ("transmittance %", VALUES.tolist())
