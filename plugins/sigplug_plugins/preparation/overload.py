"""Finds the amplitude at which a recording system overloaded, from the data alone.

Three things betray such a ceiling: flat tops; one peak shared by traces at very different distances; and, where
filtering has blurred both, traces beneath the source that are far weaker than spherical spreading demands.
"""

import numpy as np

from sigplug.model import Bools, Floats

_SAME_LEVEL = 0.01
_BLURRED_LEVEL = 0.15
_SPIKES = 3  # unrelated traces that may be louder than the ceiling
_MOST_EXAMINED = 32
_FLATNESS = 0.005  # of the fall on either side of a flat top
_ARRAY_RADIUS = 10.0  # m; within about this distance of an array, the peak stops growing
_DISTANCE_STEP = 1.08
_DISTANCE_SPAN = 1.3
_SPREADING_SHORTFALL = 2.0


def find_overloaded(samples: Floats, live: Bools, offset: Floats, drop: Floats) -> Bools:
    """The traces that reach the ceiling, if there is one.

    `offset` and `drop` are each receiver's horizontal and vertical distance from the source in m; NaN if unknown.
    """
    marked = np.zeros(len(samples), bool)
    highest, lowest = samples.max(axis=1), samples.min(axis=1)
    rows = np.flatnonzero(live & (highest > lowest))
    if not len(rows):
        return marked
    # Only loud traces matter, and the median that gives their DC shift is the costly part.
    swing = highest[rows].astype(float) - lowest[rows]
    rows = rows[swing >= 0.2 * np.sort(swing)[-_SPIKES - 1 :][0]]
    baseline = np.median(samples[rows, :: max(samples.shape[1] // 256, 1)], axis=1).astype(float)
    peaks = {1: highest[rows] - baseline, -1: baseline - lowest[rows]}
    loudness = np.maximum(peaks[1], peaks[-1])
    distance = np.sqrt(offset[rows] ** 2 + drop[rows] ** 2 + _ARRAY_RADIUS**2)
    # Traces that were each scaled to one peak share a level too, but so do the farthest of them.
    if len(rows) > live.sum() / 2 and np.median(loudness) > (1 - _SAME_LEVEL) * loudness.max():
        distance = np.full(len(rows), np.nan)

    ceiling = np.inf
    for sign, peak in peaks.items():
        for level in np.sort(peak)[-_SPIKES - 1 :]:
            at_level = np.flatnonzero(np.abs(peak - level) <= _SAME_LEVEL * level)
            examined = rows[at_level[np.argsort(peak[at_level])[-_MOST_EXAMINED:]]]
            if level > 0.5 * np.median(loudness[at_level]) and (
                _have_flat_tops(sign * samples[examined], level) or _defy_spreading(distance[at_level], distance)
            ):
                ceiling = min(ceiling, (1 - _SAME_LEVEL) * float(np.median(peak[at_level])))
    if np.isinf(ceiling):
        ceiling = _blurred_ceiling(loudness, distance, offset[rows] < drop[rows])
    marked[rows] = loudness >= ceiling
    return marked


def _have_flat_tops(traces: Floats, level: float) -> bool:
    # Two equal samples may straddle a smooth peak, so they count only when many traces have them.
    widths = np.array([flat_top_width(trace, level) for trace in traces])
    return bool((widths >= 3).any() or (widths == 2).sum() >= max(5, len(widths) / 2))


def flat_top_width(trace: Floats, level: float) -> int:
    """The samples in a flat, sharp-shouldered top at the trace's maximum, which is `level` high; else 1."""
    top = int(trace.argmax())
    below = np.flatnonzero(trace < trace[top] - _FLATNESS * level)
    after = int(np.searchsorted(below, top))
    if after in (0, len(below)):
        return 1
    first, last = below[after - 1] + 1, below[after] - 1
    shoulder = trace[top] - min(trace[first - 1], trace[last + 1])
    ripple = max(float(np.ptp(trace[first : last + 1])), 1e-4 * level)
    return int(last - first + 1) if ripple <= _FLATNESS * shoulder else 1


def _defy_spreading(sharing: Floats, everyone: Floats) -> bool:
    """Whether the traces that share one peak are most of the nearest, and lie at three clearly different distances."""
    sharing = np.sort(sharing[np.isfinite(sharing)])
    if len(sharing) < 3 or sharing[0] > _DISTANCE_STEP * np.nanmin(everyone):
        return False
    between = (sharing > _DISTANCE_STEP * sharing[0]) & (sharing < sharing[-1] / _DISTANCE_STEP)
    most = len(sharing) > 0.6 * (everyone <= sharing[-1]).sum()
    return bool(most and between.any() and sharing[-1] > _DISTANCE_SPAN * sharing[0])


def _blurred_ceiling(loudness: Floats, distance: Floats, beneath: Bools) -> float:
    """An array is strongest downwards, so peak times distance should be about its greatest on the traces beneath it."""
    beneath = beneath & np.isfinite(distance)
    if not beneath.any():
        return np.inf
    level = loudness[beneath].max()
    shortfall = loudness * distance > _SPREADING_SHORTFALL * level * distance[beneath].min()
    as_loud = np.abs(loudness / level - 1) < 2 * _BLURRED_LEVEL
    if (shortfall & as_loud).sum() < 2 or (loudness > 2 * level).sum() > _SPIKES:
        return np.inf
    return float((1 - _BLURRED_LEVEL) * np.median(loudness[beneath & as_loud]))
