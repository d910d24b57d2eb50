"""Words in raw 240-byte SEG-Y trace headers, held big-endian as (traces, 240) bytes."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sigplug.errors import InputError

HEADER_BYTES = 240


def get_word(headers: NDArray[np.uint8], byte: int, kind: str = "i4") -> NDArray[np.int64]:
    """The word at `byte` (counted from 1) of each header; `kind` is a NumPy code such as 'i2' or 'u2'."""
    dtype = np.dtype(f">{kind}")
    return np.ascontiguousarray(headers[:, byte - 1 : byte - 1 + dtype.itemsize]).view(dtype)[:, 0].astype(np.int64)


def set_word(headers: NDArray[np.uint8], byte: int, values: ArrayLike, kind: str = "i4") -> None:
    """Stores `values`, rounded, at `byte` of each header, in place."""
    dtype = np.dtype(f">{kind}")
    rounded = np.broadcast_to(np.rint(np.asarray(values, float)), len(headers))
    limits = np.iinfo(dtype)
    outside = ~((rounded >= limits.min) & (rounded <= limits.max))
    if outside.any():
        raise InputError(
            f"{rounded[outside][0]:g} does not fit the {dtype.itemsize}-byte header word at byte {byte}. "
            "Check the units and scalars that the input was read with."
        )
    headers[:, byte - 1 : byte - 1 + dtype.itemsize] = rounded.astype(dtype)[:, None].view(np.uint8)


def scalar_factor(headers: NDArray[np.uint8], byte: int) -> NDArray[np.float64]:
    """What the scalar at `byte` multiplies by: a negative one divides, and 0 means 1."""
    scalar = get_word(headers, byte, "i2").astype(float)
    return np.where(scalar < 0, -1 / np.minimum(scalar, -1), np.maximum(scalar, 1))
