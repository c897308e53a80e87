import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assayd_models import Cube, Refusal, Spectrum, codec
from tests.support.spectra import scans

STORED = codec.join(codec.encode(scans("urea", 2, axis=np.arange(10.0))))


def test_arrays_come_back_bit_for_bit():
    values = np.random.default_rng(0).normal(size=(3, 5, 7)).astype(np.float32)
    values[0, 0, 0] = np.nan
    cube = Cube(axis=np.arange(7.0), values=values, dead_pixels=((1, 2),))
    back = codec.decode(codec.split(codec.join(codec.encode(cube))), Cube)
    assert back.values.tobytes() == values.tobytes()
    assert back.dead_pixels == ((1, 2),)


def test_objects_cannot_be_smuggled_in_as_arrays():
    header, *arrays = codec.encode(scans("urea")[0])
    with pytest.raises(Refusal, match="damaged"):
        codec.decode([header.replace(b"<f8", b"|O"), *arrays], Spectrum)


@given(st.integers(0, len(STORED) - 1), st.integers(0, 255), st.booleans())
def test_damage_is_refused_or_harmless(position, byte, cut):
    damaged = STORED[:position] + bytes([byte]) + (b"" if cut else STORED[position + 1 :])
    try:
        spectra = codec.decode(codec.split(damaged), list[Spectrum])
    except Refusal:
        return
    assert all(spectrum.values.shape == spectrum.axis.shape for spectrum in spectra)


def test_a_spectrum_cannot_be_changed_through_its_source():
    values = np.arange(5.0)
    spectrum = Spectrum(axis=np.arange(5.0)[::-1], values=values)
    values[:] = 0
    assert spectrum.values.tolist() == [4, 3, 2, 1, 0]
    with pytest.raises(ValueError, match="read-only"):
        spectrum.values[0] = 1
