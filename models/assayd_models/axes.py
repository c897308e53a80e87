"""Stretches of an axis."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from assayd_models.arrays import Mask, Vector

Region: TypeAlias = tuple[float, float]

_JUMP = 6  # a step this many times its neighbours' is a hole in the axis, not uneven spacing


def segments(axis: Vector) -> list[slice]:
    """The unbroken stretches of an axis."""
    steps = axis[1:] - axis[:-1]
    if steps.size < 2 or steps.max() <= _JUMP * steps.min():
        return [slice(0, axis.size)]
    near = np.lib.stride_tricks.sliding_window_view(np.pad(steps, 3, mode="reflect"), 7)
    usual = np.median(near, axis=1)
    breaks = np.flatnonzero((steps > _JUMP * usual) & (usual > 0)) + 1
    edges = [0, *breaks.tolist(), axis.size]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def within(axis: Vector, regions: Sequence[Region]) -> Mask:
    """Which points lie in any of the regions; with no regions, all of them."""
    chosen = np.full(axis.size, not regions)
    for low, high in regions:
        chosen |= (axis >= min(low, high)) & (axis <= max(low, high))
    return chosen
