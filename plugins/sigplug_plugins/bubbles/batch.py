"""Solves many bubbles at once: in blocks that fill the processor's vector registers, and with nudged copies."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from sigplug import BubbleParameter
from sigplug.model import Floats

LANES = 8
_NUDGE = 1e-4  # of a parameter's prior spread
# Everything but the assumption of finite numbers: a bubble that fails must come out as NaN.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz"}

kernel = njit(cache=True, fastmath=_FAST_MATH, error_model="numpy", nogil=True)
inlined = njit(fastmath=_FAST_MATH, error_model="numpy", forceinline=True)


def block_type(*fields: str) -> np.dtype[np.void]:
    """A record of `LANES` bubbles. Its fields lie at fixed offsets, which lets the compiler vectorise over lanes."""
    return np.dtype([(name, float, LANES) for name in fields])


def pack(kind: np.dtype[np.void], bubbles: int, **fields: Any) -> NDArray[np.void]:
    """Blocks that hold `fields`, a value for each bubble or one for all. Spare lanes repeat the last bubble."""
    names = kind.names or ()
    table = np.zeros((len(names), -(-bubbles // LANES) * LANES))
    for name, value in fields.items():
        table[names.index(name), :bubbles] = value
    table[:, bubbles:] = table[:, bubbles - 1 : bubbles]
    return np.ascontiguousarray(table.reshape(len(names), -1, LANES).swapaxes(0, 1)).ravel().view(kind)


def differences(
    solve: Callable[[Mapping[str, Floats]], Floats], values: Mapping[str, Floats], wanted: Sequence[BubbleParameter]
) -> Floats:
    """Slopes, (wanted, rows, time), from one call of `solve` on values shaped (copies, rows)."""
    copies = {name: np.tile(np.asarray(value, float), (len(wanted) + 1, 1)) for name, value in values.items()}
    nudges = np.empty((len(wanted), len(next(iter(values.values()))), 1))
    for index, parameter in enumerate(wanted):
        size = _NUDGE * parameter.spread
        nudges[index, :, 0] = np.where(values[parameter.name] + size > parameter.bounds[1], -size, size)
        copies[parameter.name][index + 1] += nudges[index, :, 0]
    solved = solve(copies)
    return (solved[1:] - solved[0]) / nudges
