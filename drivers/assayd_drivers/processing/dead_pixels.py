"""Finding the pixels of a focal-plane array that do not work."""

import numpy as np

from assayd_models.arrays import Array, Mask

_NOISIEST = 8.0  # times the roughness of the pixels around


def find_dead(values: Array) -> Mask:
    """Pixels that hold no numbers, never vary, or are far noisier than their neighbours.

    Neighbours are the measure because a strongly absorbing region is noisy all over.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        roughness = np.array([np.abs(np.diff(row, 2)).mean(axis=1) for row in values], dtype=float)
    silent = ~np.isfinite(roughness) | (roughness == 0)
    if silent.all():
        return silent
    roughness[silent] = np.median(roughness[~silent])
    around = np.lib.stride_tricks.sliding_window_view(np.pad(roughness, 2, mode="reflect"), (5, 5))
    return silent | (roughness > _NOISIEST * np.median(around, axis=(2, 3)))
