"""The figures by which a person can recognise a measurement."""

from typing import Any

import numpy as np

from assayd_models import units
from assayd_models.spectrum import Measurement
from assayd_models.technique import Technique


def describe(measurement: Measurement) -> dict[str, Any]:
    """How many spectra it holds, and the outline of the first, leaving out unmeasured points."""
    values = measurement.values[(0,) * (measurement.values.ndim - 1)].astype(float)
    measured = np.isfinite(values)
    x, y = measurement.axis[measured].tolist(), values[measured].tolist()
    shift = measurement.technique is Technique.RAMAN and measurement.x_unit == units.WAVENUMBER
    return {
        "n_spectra": measurement.values.size // measurement.axis.size,
        "n_points": len(x),
        "x_min": x[0] if x else None,
        "x_max": x[-1] if x else None,
        "x_unit": "Raman shift cm-1" if shift else measurement.x_unit,
        "y_unit": measurement.y_unit,
        "y_at_x_min": y[0] if y else None,
        "y_at_x_max": y[-1] if y else None,
        "y_sum": sum(y),
    }
