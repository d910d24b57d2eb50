"""Wiener prediction-error filters."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, linalg

from sigplug.acoustics import trapezoid
from sigplug.model import Floats

_TRACES_AT_ONCE = 256
_BAND_PASS_RING = 0.5  # s


def _blocks(count: int) -> list[slice]:
    return [slice(first, first + _TRACES_AT_ONCE) for first in range(0, count, _TRACES_AT_ONCE)]


def autocorrelations(traces: Floats, lags: int) -> Floats:
    """(traces, lags), each scaled to 1 at lag zero so that loud traces do not rule a sum; zero for a silent trace."""
    length = fft.next_fast_len(traces.shape[1] + lags, real=True)
    result = np.zeros((len(traces), lags))
    for rows in _blocks(len(traces)):
        result[rows] = fft.irfft(np.abs(fft.rfft(traces[rows].astype(float), length)) ** 2, length)[:, :lags]
    return result / np.where(result[:, :1] > 0, result[:, :1], 1)


def error_filters(correlations: Floats, gap: int, prewhitening: float) -> Floats:
    """For each row: 1, zeros up to lag `gap`, then minus the least-squares predictor of `gap` samples ahead."""
    filters = np.zeros(correlations.shape)
    filters[:, 0] = 1
    for row in np.flatnonzero(correlations[:, 0] > 0):
        column = correlations[row, :-gap].copy()
        column[0] *= 1 + prewhitening
        filters[row, gap:] = -linalg.solve_toeplitz(column, correlations[row, gap:], check_finite=False)
    return filters


def convolve(traces: Floats, filters: Floats, interval: float, corners: Sequence[float] | None = None) -> Floats:
    """The traces through one causal filter, or one each, then a zero-phase band-pass if `corners` (Hz) is set."""
    count = traces.shape[1]
    length = fft.next_fast_len(count + filters.shape[1] + round(_BAND_PASS_RING / interval), real=True)
    band = np.float32(1) if corners is None else trapezoid(fft.rfftfreq(length, interval), corners).astype(np.float32)
    result = np.empty(traces.shape, np.float32)
    for rows in _blocks(len(traces)):
        response = band * fft.rfft((filters if len(filters) == 1 else filters[rows]).astype(np.float32), length)
        result[rows] = fft.irfft(fft.rfft(traces[rows], length) * response, length)[:, :count]
    return result
