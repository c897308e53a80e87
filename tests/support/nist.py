"""NIST's Gauss problems: b1 exp(−b2 x) and two peaks b3 exp(−((x − b4) / b5)²)."""

import re

import msgspec
import numpy as np

from assayd_models.imaging.peak_model import PeakModel, guessed
from assayd_models.imaging.shapes import Background, Shape

FWHM_PER_B5 = 2 * np.sqrt(np.log(2))


def fitted_and_certified(path, start):
    """b1 to b8 and the residual sum of squares, from the file's first or second start."""
    text = path.read_text()
    table = np.array(re.findall(r"b\d =\s+(\S+)\s+(\S+)\s+(\S+)", text), dtype=float)
    rss = float(re.search(r"Residual Sum of Squares:\s+(\S+)", text)[1])
    y, x = np.loadtxt(text.splitlines()[60:]).T
    b, middle = table[:, start], (x[0] + x[-1]) / 2
    peaks = guessed(b[[3, 6]], b[[4, 7]] * FWHM_PER_B5, Shape.GAUSSIAN)
    model = PeakModel.around(peaks, x, Shape.GAUSSIAN, Background.EXPONENTIAL)
    peaks[:, 0] = b[[2, 5]]
    level = b[0] * np.exp(-b[1] * middle)
    model = msgspec.structs.replace(
        model, start=peaks, background_start=(level, -b[1]), tolerance=0
    )
    fits = model.fit(x, y[None])
    assert fits.converged[0]
    level, rate = fits.background[0]
    found = (fits.peaks[0, :, :3] / [1, 1, FWHM_PER_B5]).ravel()
    return np.array([level * np.exp(-rate * middle), -rate, *found, *fits.rss]), np.append(
        table[:, 2], rss
    )
