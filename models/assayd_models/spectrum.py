"""What an instrument measures: a spectrum, a series of them, or an image of them."""

import math
from typing import Any, ClassVar, Self, TypeAlias, TypeVar

import msgspec
import numpy as np

from assayd_models.arrays import Array, Vector
from assayd_models.codec import Record
from assayd_models.errors import Refusal
from assayd_models.technique import Technique

S = TypeVar("S", bound="Signal")


class Signal(Record, frozen=True, kw_only=True):
    """Values along an axis, which is kept rising. NaN marks a point that was not measured.

    Whatever the source does not state is None. `units` lists the names of the units.
    """

    dimensions: ClassVar[int]

    axis: Vector
    values: Array
    technique: Technique | None = None
    x_unit: str | None = None
    y_unit: str | None = None
    laser_nm: float | None = None
    xray_angstrom: float | None = None  # Kα1
    exposure_ms: float | None = None
    labels: dict[str, str] = {}

    def __post_init__(self) -> None:
        axis, values = _frozen(self.axis, keep_single=False), _frozen(self.values, keep_single=True)
        if axis.ndim != 1 or values.ndim != self.dimensions or values.shape[-1] != axis.size:
            raise Refusal(
                f"values of shape {values.shape} do not fit an axis of {axis.size} points"
            )
        rising = np.count_nonzero(axis[1:] >= axis[:-1]) == axis.size - 1  # false with any NaN
        if not (rising and math.isfinite(axis[0]) and math.isfinite(axis[-1])):
            if axis.size == 0 or not np.isfinite(axis).all():
                raise Refusal("the axis is empty, or holds values that are not numbers")
            falling = (axis[1:] <= axis[:-1]).all()
            order = slice(None, None, -1) if falling else np.argsort(axis, kind="stable")
            axis, values = axis[order], values[..., order]
            axis.flags.writeable = values.flags.writeable = False
        msgspec.structs.force_setattr(self, "axis", axis)
        msgspec.structs.force_setattr(self, "values", values)

    def replace(self, **changes: Any) -> Self:
        return type(self)(**(msgspec.structs.asdict(self) | changes))

    def recast(self, kind: type[S], **changes: Any) -> S:
        """Another kind of signal, with the same axis, units and labels unless they are changed."""
        shared = {name: getattr(self, name) for name in Signal.__struct_fields__}
        return kind(**(shared | changes))

    def label(self, column: str) -> str:
        """The value in a label column, whose name may be in any letter case."""
        for name, value in self.labels.items():
            if name.strip().casefold() == column.strip().casefold():
                return value
        known = ", ".join(self.labels) or "none"
        raise Refusal(f"there is no label column '{column}'. The label columns are: {known}.")


class Spectrum(Signal, frozen=True, kw_only=True, tag="spectrum"):
    """One spectrum or diffraction pattern."""

    dimensions = 1


class Series(Signal, frozen=True, kw_only=True, tag="series"):
    """Spectra that are judged together, one a row, each with the amount that sets it apart."""

    dimensions = 2

    amounts: tuple[float, ...]


class Cube(Signal, frozen=True, kw_only=True, tag="cube"):
    """An image, with values indexed by row, column and point."""

    dimensions = 3

    pixel_um: float | None = None
    dead_pixels: tuple[tuple[int, int], ...] = ()  # (row, column)


Measurement: TypeAlias = Spectrum | Series | Cube


def _frozen(numbers: Any, *, keep_single: bool) -> Array:
    """A read-only array that the caller cannot change afterwards."""
    array = np.asarray(numbers)
    dtype = np.float32 if keep_single and array.dtype == np.float32 else np.float64
    if array.flags.writeable or array.dtype != dtype:
        array = array.astype(dtype)
        array.flags.writeable = False
    return array
