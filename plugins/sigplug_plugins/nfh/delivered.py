"""Notionals as a contractor delivers them: bare traces, which take their geometry from the gun table."""

from __future__ import annotations

import numpy as np

from sigplug.acoustics import resample
from sigplug.errors import InputError, ShotError
from sigplug.model import Floats, Ints, SourceArray


def gun_numbers(array: SourceArray) -> Ints:
    """The guns' names if all are different whole numbers, and otherwise their rows in the table, from 1."""
    numbers = [int(name) for name in array.names if name.isdecimal()]
    return np.array(numbers) if len(set(numbers)) == len(array) else np.arange(1, len(array) + 1)


def in_order(traces: Floats, rows: Ints, numbers: Ints, kind: str, where: str) -> Floats:
    """A trace for each of `numbers`, which are of guns or clusters, given the row that each trace belongs in."""
    counts = np.bincount(rows[rows >= 0], minlength=len(numbers))
    if (counts > 1).any():
        raise InputError(f"`channels` gives {kind} {numbers[counts.argmax()]} more than one notional. Keep one.")
    ordered = np.full((len(numbers), traces.shape[1]), np.nan)
    ordered[rows[rows >= 0]] = traces[rows >= 0]
    if (lacking := ~np.isfinite(ordered).all(axis=1)).any():
        raise ShotError(
            f"There is no sound notional for {kind} {', '.join(map(str, numbers[lacking]))} of {where}. "
            "Check `per` and `channels`, and mark guns that did not fire as inactive in the gun table."
        )
    return ordered


def delayed(samples: Floats, interval: float, delays: Floats) -> Floats:
    """Each row made later by its delay in s."""
    count = samples.shape[1]
    return np.array(
        [resample(row, interval, at, interval, 0.0, count) for row, at in zip(samples, delays, strict=True)]
    )


def summed_by_cluster(samples: Floats, array: SourceArray) -> Floats:
    """A row for each cluster, in rising order, from a row for each gun."""
    return (array.cluster == np.unique(array.cluster)[:, None]) @ samples
