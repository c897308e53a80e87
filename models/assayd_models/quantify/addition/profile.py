"""The default estimator: one gauge for the whole series, and each mount's brightness undone."""

from collections.abc import Callable

import numpy as np

from assayd_models.arrays import Vector
from assayd_models.quantify.addition.finding import Finding
from assayd_models.quantify.addition.gains import gains
from assayd_models.quantify.addition.gauge import Gauge
from assayd_models.quantify.addition.line import Line, coefficients, jackknife
from assayd_models.quantify.addition.spiked import Spiked

_EVEN_BELOW = 0.07  # of the largest signal: under this, noise outweighs mount-to-mount scatter


def profile(
    series: Spiked, gauge_for: Callable[[Spiked, Vector], Gauge] = Gauge.forgiving
) -> Finding:
    """A gauge is linear, so how the analyte's peaks differ from the reference's cancels."""
    added = series.added
    first = gauge_for(series, series.patterns[added == added.min()].mean(axis=0))
    patterns = series.patterns / gains(series, first.read(series.patterns))[:, None]
    rough = Line.fit(added, first.read(patterns)).fitted
    weights = 1 / ((rough / (np.abs(rough).max() or 1.0)) ** 2 + _EVEN_BELOW**2)
    sample, growth = coefficients(added, weights) @ patterns
    gauge = gauge_for(series, sample)
    line = Line.fit(added, gauge.read(patterns), weights)
    scatter = jackknife(lambda kept: line.keeping(kept).reach, added)
    overlap = gauge.disagreement(series.axis, sample - line.reach * growth) / abs(
        line.slope or np.nan
    )
    return Finding(line, line.reach, float(np.hypot(scatter, overlap)), gauge.read(series.blanks))
