"""What an idle array's hydrophones tell of the reflections that reach the firing array's.

No bubble rings beside them, so they hear little else. Their places are not stated. They are taken to lie as the firing
array's do, abeam of it, as far off as the floor's echo shows.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from sigplug.acoustics.near_field import NearFieldRecords
from sigplug.model import Floats, Water
from sigplug.signal import scan_minimum
from sigplug_plugins.nfh.fit.health import levelled, unfiltered
from sigplug_plugins.nfh.forward.operator import NearFieldOperator

_SEPARATIONS = np.arange(15.0, 152.0, 3.0)  # m between the arrays
_ECHO = (-0.005, 0.03)  # s about the floor's echo
_USUAL_LEVEL = 2.5  # a record that is louder or fainter than the median by this factor is faulty


def idle_stack(records: NearFieldRecords) -> NearFieldRecords | None:
    """The mean of the idle array's sound records, with no DC shift or filter, as one record."""
    if (idle := records.idle) is None:
        return None
    level = np.diff(idle.samples).std(axis=1)
    usual = np.median(level)
    if not (sound := (level > usual / _USUAL_LEVEL) & (level < usual * _USUAL_LEVEL)).any():
        return None
    stack = replace(records.take(np.arange(1)), samples=idle.samples[sound].mean(axis=0, keepdims=True), idle=None)
    return unfiltered(levelled(replace(stack, interval=idle.interval, start=idle.start)))


def heard_abeam(stack: Floats, records: NearFieldRecords, notionals: Floats, water: Water) -> tuple[Floats, Floats]:
    """The idle array's `stack` moved to the firing array: less what the water layer explains of it, and whole.

    It is in Pa and `notionals` are in Pa m, on the time axis of the firing array's `records`.
    """
    times, geometry = records.times, replace(records.geometry, rise=0.0, drift=0.0)
    ages, first = times - geometry.array.delay.min(), 2 * (water.depth or 0.0) / water.velocity

    def modelled(separation: float) -> NearFieldOperator:
        abeam = replace(geometry, hydrophones=geometry.hydrophones + np.array([0.0, separation, 0.0]))
        return NearFieldOperator(abeam, water, times)

    def moved(series: Floats, separation: Floats | float) -> Floats:
        later = np.hypot(ages, np.reshape(separation, (-1, 1)) / water.velocity) - ages
        return np.nan_to_num(CubicSpline(times, series, extrapolate=False)(times + later))

    if (echo := modelled(0.0).echo) is None:
        return np.zeros(len(times)), np.zeros(len(times))
    lead = 2 * geometry.sources[:, 2].max() / water.velocity
    near = (ages[1:] > first - lead + _ECHO[0]) & (ages[1:] < first + _ECHO[1])
    mismatch = np.diff(moved(stack, _SEPARATIONS) - echo.forward(notionals).mean(axis=0))[:, near]
    separation = float(scan_minimum(_SEPARATIONS, np.sum(mismatch**2, axis=1)[None])[0][0])
    left = stack - modelled(separation).forward(notionals).mean(axis=0)
    return moved(left, separation)[0], moved(stack, separation)[0]
