"""Records as frames: one of JSON, then the raw bytes of each array that it refers to.

The bus, the spool, the store and exported methods all use this form. It can hold only
numbers and text, so reading it never runs code.
"""

import struct
from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar

import msgspec
import numpy as np

from assayd_models.arrays import Array
from assayd_models.errors import Refusal

T = TypeVar("T")
Frame: TypeAlias = bytes | memoryview

_DTYPES = frozenset({"<f8", "<f4", "<i8", "<i4", "|u1", "|b1"})
_NAMES = {np.dtype(name): name for name in _DTYPES}
_LENGTH = struct.Struct("<Q")


class Record(msgspec.Struct, frozen=True, dict=True, eq=False):
    """An immutable value that `encode` can write.

    Stored records must open in every later version: add fields with defaults, and never rename
    one. JSON has no NaN or infinity, so a scalar that may be missing is `float | None`.
    """


def encode(record: object) -> list[Frame]:
    buffers: list[Frame] = []
    references: dict[int, dict[str, Any]] = {}

    def refer(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray) or value.dtype not in _NAMES:
            raise NotImplementedError(f"cannot encode {value!r}")
        if id(value) not in references:  # spectra often share one axis
            buffers.append(value.ravel().data.cast("B") if value.size else b"")
            references[id(value)] = {
                "frame": len(buffers),
                "dtype": _NAMES[value.dtype],
                "shape": value.shape,
            }
        return references[id(value)]

    return [msgspec.json.encode(record, enc_hook=refer), *buffers]


def decode(frames: Sequence[Frame], kind: type[T]) -> T:
    """Rebuild a record. Its arrays are read-only views of the frames."""
    arrays: dict[int, Array] = {}

    def resolve(_: type, reference: Any) -> Array:
        index, dtype = reference["frame"], reference["dtype"]
        if index not in arrays:
            if dtype not in _DTYPES or not 0 < index < len(frames):
                raise ValueError(f"bad array reference {reference}")
            arrays[index] = np.frombuffer(frames[index], dtype).reshape(reference["shape"])
            arrays[index].flags.writeable = False
        return arrays[index]

    try:
        return msgspec.json.decode(frames[0], type=kind, dec_hook=resolve)
    except (msgspec.DecodeError, LookupError, RecursionError, UnicodeError) as error:
        raise Refusal(f"the record is damaged: {error}") from error


def join(frames: Sequence[Frame]) -> bytes:
    """Frames as one string of bytes: each has a 64-bit length before it, and is padded to 8."""
    return b"".join(pieces(frames))


def pieces(frames: Sequence[Frame]) -> list[Frame]:
    """What `join` would join, for data too large to copy."""
    return [
        part
        for frame in frames
        for part in (_LENGTH.pack(len(frame)), frame, bytes(-len(frame) % _LENGTH.size))
    ]


def split(joined: Frame) -> list[Frame]:
    frames: list[Frame] = []
    rest = memoryview(joined)
    while rest:
        size = int.from_bytes(rest[: _LENGTH.size], "little")
        end = _LENGTH.size + size
        if end > len(rest):
            raise Refusal("the record is damaged: it ends in the middle of a frame")
        frames.append(rest[_LENGTH.size : end])
        rest = rest[end + -size % _LENGTH.size :]
    return frames
