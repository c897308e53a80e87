"""Names for the shapes of arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Vector: TypeAlias = NDArray[np.floating[Any]]
Matrix: TypeAlias = NDArray[np.floating[Any]]  # one spectrum a row
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.integer[Any]]


def runs(mask: Mask) -> list[slice]:
    """The stretches of consecutive true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def quotient(numerator: Array, denominator: Array) -> Array:
    """Divide, giving zero where the denominator is zero."""
    return np.asarray(numerator / np.where(denominator == 0, np.inf, denominator))
