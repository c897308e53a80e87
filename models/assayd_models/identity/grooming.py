"""What the training scans say about themselves: which range is usable, and which are odd."""

from collections.abc import Sequence

import numpy as np

from assayd_models.arrays import Mask, Matrix, Vector, quotient
from assayd_models.axes import Region
from assayd_models.identity.defaults import HABITS, forgiving_pipeline, verify_pipelines
from assayd_models.preprocessing.scaling import lengths
from assayd_models.spectrum import Spectrum
from assayd_models.window import Window, extent

_RAGGED = 0.02  # of the range: ends that differ by more belong to different instruments
_TRIMS = (0.0, 0.03, 0.06, 0.09)  # of the points, at either end
_WORTH_A_TRIM = 1.25  # the factor by which the largest trim must lessen the scatter
_LEAST_KEPT = 0.1  # of the signal's energy
_FEWEST_TO_TRIM = 100
_WITNESSES = 8
_LEAST_LIKENESS = 0.7  # as a cosine. Below it, a scan does not show the same bands at all.
_PLAIN_LIKENESS = 0.99  # above it, a scan belongs however tight the rest are
_GROSS = 40.0  # times the median squared distance from the typical scan
_FEWEST_KEPT = 4


def portable_regions(spectra: Sequence[Spectrum], window: Window) -> list[Region]:
    """If several instruments trained the method, a range that the next one will cover too."""
    portable = HABITS[window.basis.technique].portable
    measured = (window.basis.express(one) for one in spectra if np.isfinite(one.values).any())
    ragged = np.ptp([extent(one) for one in measured], axis=0).max() > _RAGGED * np.ptp(window.axis)
    if portable is None or not ragged:
        return []
    low, high = max(portable[0], window.axis[0]), min(portable[1], window.axis[-1])
    return [(low, high)] if high - low > 0.7 * (portable[1] - portable[0]) else []


def quiet_part(window: Window, values: Matrix, others: Sequence[Matrix]) -> slice:
    """The window less any end where the detector gives out and repeat scans disagree.

    A few scans can agree there by luck, so scans of other materials, `others`, have a say.
    """
    size = window.axis.size
    pipeline = verify_pipelines(window)[0]
    witnesses = [values, *[other for other in others if len(other) >= _FEWEST_KEPT][:_WITNESSES]]

    def scatters(part: slice) -> Vector:
        treated = (pipeline.apply(window.axis[part], scans[:, part]) for scans in witnesses)
        return np.array([one.var(axis=0).mean() + 1e-30 for one in treated])

    whole = slice(0, size)
    if size < _FEWEST_TO_TRIM or len(window.regions) > 1:
        return whole
    untrimmed = scatters(whole)
    energy = pipeline.apply(window.axis, values).mean(axis=0) ** 2

    def worth(trims: tuple[float, float]) -> float:
        part = _trimmed(size, *trims)
        gains = untrimmed / scatters(part)
        # Cutting off a material's own bands makes its scans agree less, and is never allowed.
        harmless = gains[0] > 1 / _WORTH_A_TRIM and energy[part].sum() > _LEAST_KEPT * energy.sum()
        return float(harmless * np.median(gains) / _WORTH_A_TRIM ** (sum(trims) / _TRIMS[-1]))

    high = max(_TRIMS, key=lambda trim: worth((0, trim)))
    low = max(_TRIMS, key=lambda trim: worth((trim, high)))
    return _trimmed(size, low, high)


def _trimmed(size: int, low: float, high: float) -> slice:
    return slice(round(low * size), size - round(high * size))


def belonging(window: Window, values: Matrix) -> Mask:
    """False for scans so unlike the rest that they would teach the method to pass anything."""
    treated = forgiving_pipeline(window).apply(window.axis, values)
    unit = quotient(treated, lengths(treated)[:, None])
    # The half that is most like the most central scan, which a bad minority cannot sway.
    cosines = unit @ unit.T
    central = cosines[np.median(cosines, axis=1).argmax()]
    typical = np.median(unit[central >= np.median(central)], axis=0)
    unlikeness = 1 - quotient(unit @ typical, lengths(typical[None]))
    bound = np.clip(_GROSS * np.median(unlikeness), 1 - _PLAIN_LIKENESS, 1 - _LEAST_LIKENESS)
    fewest = max(_FEWEST_KEPT, len(values) // 2)
    return unlikeness <= max(bound, np.sort(unlikeness)[fewest - 1])
