"""First-order rate constants from a time series of images (Keles et al. 2014, eq. 10 and 11)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import msgspec
import numpy as np

from assayd_models.arrays import Array, Mask, Vector
from assayd_models.errors import Refusal
from assayd_models.imaging.estimators import Peaks
from assayd_models.imaging.mapper import Mapper
from assayd_models.imaging.pixels import DOUBTFUL, Status
from assayd_models.imaging.tiles import MapTiles, assemble, on_threads
from assayd_models.preprocessing import Pipeline, scaling
from assayd_models.spectrum import Cube

FEWEST_TIMES = 3  # two give a rate but no error
_CORE = 0.85  # of the fullest: an edge that moves through a pixel would pass for a reaction


@dataclass(frozen=True)
class Rates:
    """Maps of the straight line through ln(amount) against time. NaN where there is none."""

    rate: Array  # per unit of time; positive for a decay
    error: Array  # its standard error
    initial: Array

    @classmethod
    def fit(cls, times: Vector, amounts: Array) -> Self:
        """`amounts` has an image for each time. Values that are not positive are left out."""
        require_times(times)
        known = amounts > 0
        count = np.where(known.sum(axis=0) >= FEWEST_TIMES, known.sum(axis=0), np.nan)
        t = np.where(known, np.reshape(times, (-1,) + (1,) * (amounts.ndim - 1)), 0.0)
        logs = np.log(np.where(known, amounts, 1.0), dtype=float)
        mean_t, mean_log = t.sum(axis=0) / count, logs.sum(axis=0) / count
        t, logs = (t - mean_t) * known, (logs - mean_log) * known
        spread = (t * t).sum(axis=0)
        slope = (t * logs).sum(axis=0) / spread
        variance = ((logs - slope * t) ** 2).sum(axis=0) / (count - 2)
        return cls(-slope, np.sqrt(variance / spread), np.exp(mean_log - slope * mean_t))


@dataclass(frozen=True)
class Decay:
    """One band's course in the particle's core, and the rate in every pixel or bin."""

    times: Vector
    maps: Rates
    core: Mask
    course: Vector  # the mean amount in the core at each time

    @classmethod
    def of(cls, times: Vector, amounts: Array, core: Mask) -> Self:
        return cls(times, Rates.fit(times, amounts), core, amounts[:, core].mean(axis=1))

    @property
    def overall(self) -> Rates:
        """From the course, so that its error includes what all pixels of an image share."""
        return Rates.fit(self.times, self.course)

    @property
    def scatter(self) -> float | None:
        """The SD of the rate from place to place in the core, which is the paper's error."""
        rates = self.maps.rate[self.core & np.isfinite(self.maps.rate)]
        return float(rates.std(ddof=1)) if rates.size > 1 else None


def require_times(times: Vector) -> None:
    if not np.isfinite(times).all() or np.unique(times).size < max(times.size, FEWEST_TIMES):
        raise Refusal(f"a rate needs at least {FEWEST_TIMES} images, each at a different time.")


def core_of(amounts: Array) -> Mask:
    """The places that are nearly full at every time. `amounts` is by time, row and column."""
    known = np.isfinite(amounts).all(axis=0)
    if not known.any():
        raise Refusal("no place in the image could be measured at every time.")
    relative = (
        amounts[:, known] / np.maximum(np.quantile(amounts[:, known], 0.99, axis=1), 1e-30)[:, None]
    )
    fullness = np.where(known, 0.0, -np.inf)
    fullness[known] = relative.min(axis=0)
    return fullness >= _CORE * fullness.max()


def for_kinetics(mapper: Mapper, *, free_shapes: bool = False) -> Mapper:
    """The same, by fitted area, and without the normalisation that would cancel a decay.

    Neighbouring peaks can trade their wings, and so their areas, at almost no cost to the fit.
    Holding each one's width and shape at the method's stops that.
    """
    steps = tuple(s for s in mapper.pipeline.steps if type(s).__module__ != scaling.__name__)
    mapper = msgspec.structs.replace(mapper, pipeline=Pipeline(steps))
    if not isinstance(peaks := mapper.estimator, Peaks):
        return mapper
    held = peaks if free_shapes else Peaks(peaks.names, peaks.model.with_shapes_held())
    return msgspec.structs.replace(mapper, estimator=held, measure="area")


def amounts_in(
    cube: Cube, mapper: Mapper, names: Sequence[str], map_tiles: MapTiles = on_threads
) -> Array:
    """By name, row and column. A place that is doubtful or empty is NaN."""
    maps = assemble(mapper, cube, map_tiles)
    sound = maps["status"] & (DOUBTFUL | Status.EMPTY) == 0
    return np.array([np.where(sound, mapper.amount(maps, name), np.nan) for name in names])


def binned(cube: Cube, size: int) -> Cube:
    """The mean spectrum of each square's live pixels. What is left over at the edges is dropped."""
    rows, columns = (count // size for count in cube.values.shape[:2])
    if not rows * columns:
        raise Refusal(f"the image is smaller than a bin of {size} × {size}. Lower --bin.")
    if size == 1:
        return cube
    dead = np.zeros(cube.values.shape[:2], dtype=bool)
    for row, column in cube.dead_pixels:
        dead[row : row + 1, column : column + 1] = True
    means = np.empty((rows, columns, cube.axis.size), dtype=np.float32)
    for row in range(rows):
        place = np.s_[row * size : (row + 1) * size, : columns * size]
        strip = cube.values[place].reshape(size, columns, size, -1)
        flat = np.fmax.reduce(strip, axis=-1) == np.fmin.reduce(strip, axis=-1)
        known = np.isfinite(strip) & ~(flat | dead[place].reshape(flat.shape))[..., None]
        count = known.sum(axis=(0, 2))
        total = strip.sum(axis=(0, 2), dtype=float, where=known)
        means[row] = total / np.where(count, count, np.nan)
    return cube.replace(
        values=means, dead_pixels=(), pixel_um=cube.pixel_um and cube.pixel_um * size
    )
