"""The kernel's problem for other solvers: the same curve, numbers, bounds and tolerance."""

import lmfit
import numpy as np
from scipy.optimize import least_squares, nnls

from assayd_models.imaging import shapes

LN2 = np.log(2)


class Problem:
    """Eleven peaks are one NumPy expression, which is quicker than a sum of lmfit's own models."""

    def __init__(self, model, axis):
        self.model, self.axis = model, axis
        self.ramp = (axis - axis.mean()) / np.ptp(axis)
        self.low = np.append(model.low, [-np.inf, -np.inf])
        self.high = np.append(model.high, [np.inf, np.inf])

    def start(self, spectrum):
        """Where the kernel is after its first step, but off the bounds, on which lmfit sticks."""
        peaks = self.model.start.copy()
        peaks[:, shapes.HEIGHT] = 1
        curves = shapes.curves(self.model.shape, self.axis, peaks)
        line = np.array([np.ones_like(self.ramp), self.ramp])
        amounts = nnls(np.vstack([curves, line, -line]).T, spectrum)[0]
        peaks[:, shapes.HEIGHT] = np.maximum(amounts[:-4], 1e-3 * spectrum.max())
        margin = 0.01 * np.nan_to_num(self.model.high - self.model.low, posinf=0)
        peaks = np.clip(peaks, self.model.low + margin, self.model.high - margin)
        return np.append(peaks, amounts[-4:-2] - amounts[-2:])

    def residual(self, numbers, spectrum):
        peaks = shapes.curves(self.model.shape, self.axis, numbers[:-2].reshape(-1, 5))
        return peaks.sum(axis=0) + numbers[-2] + numbers[-1] * self.ramp - spectrum

    def jacobian(self, numbers, _):
        height, centre, width, tail, a = numbers[:-2].reshape(-1, 5).T[..., None]
        b, excess = np.sqrt(1 - a * a), np.exp2(tail) - 1
        stretch = 2 * np.sqrt(excess) / width
        d = (self.axis - centre) * stretch
        rise, angle = d * (d + 2 * a), np.arctan2(b * d, 1 + a * d)
        fall = np.log1p(rise) - 2 * a / b * angle
        curve = np.exp(-fall / tail)
        gain = 2 * height / tail * curve
        pull = gain * d / (1 + rise)
        by_tail = gain * fall / (2 * tail) - pull * d * LN2 / 2 * (1 + 1 / excess)
        by_skew = gain * angle / b**3 - pull * (1 + a * d) / b**2
        rows = np.stack([curve, pull * stretch, pull * d / width, by_tail, by_skew], axis=1)
        return np.vstack([rows.reshape(-1, d.shape[1]), np.ones_like(self.ramp), self.ramp]).T

    def by_scipy(self, start, spectrum, analytic=False):
        found = least_squares(
            self.residual,
            start,
            self.jacobian if analytic else "2-point",
            (self.low, self.high),
            ftol=self.model.tolerance,
            x_scale="jac",
            args=(spectrum,),
        )
        return 2 * found.cost

    def by_lmfit(self, start, spectrum, method="leastsq"):
        parameters = lmfit.Parameters()
        for place, (value, low, high) in enumerate(zip(start, self.low, self.high, strict=True)):
            parameters.add(f"p{place}", value, min=low, max=high)

        def residual(values):
            return self.residual(np.array([one.value for one in values.values()]), spectrum)

        with np.errstate(all="ignore"):
            return lmfit.minimize(residual, parameters, method, ftol=self.model.tolerance).chisqr
