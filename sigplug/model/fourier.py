"""The Fourier convention that sampled data are defined by. `sigplug.acoustics` offers these with the rest."""

from math import isqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from sigplug.model.arrays import Complexes, Floats

_FEW = 1000  # exponentials


def phase_ramp(delays: ArrayLike, frequencies: ArrayLike) -> Complexes:
    """What a spectrum is multiplied by to delay it, exp(-2 pi i f t).

    Parameters
    ----------
    delays : array_like, shape (...)
        In s, positive for later.
    frequencies : ndarray, shape (frequencies,)
        Hz.

    Returns
    -------
    ndarray, shape (..., frequencies)
    """
    turn, frequencies = -2j * np.pi * np.asarray(delays)[..., None], np.asarray(frequencies)
    if frequencies.ndim != 1 or turn.size * len(frequencies) < _FEW or not _is_even(frequencies):
        return np.exp(-2j * np.pi * np.multiply.outer(delays, frequencies))
    # A product costs far less than an exponential, so each frequency is split into a coarse part and a fine one.
    block = isqrt(len(frequencies))
    coarse, fine = np.exp(turn * frequencies[::block]), np.exp(turn * (frequencies[:block] - frequencies[0]))
    return (coarse[..., None] * fine[..., None, :]).reshape(*turn.shape[:-1], -1)[..., : len(frequencies)]


def _is_even(values: Floats) -> bool:
    return len(values) > 2 and bool(np.ptp(values[1:] - values[:-1]) <= 1e-15 * np.abs(values[[0, -1]]).max())


def spectrum_at(samples: Floats, interval: float, start: float, frequencies: Floats) -> Complexes:
    """The continuous-time Fourier transform, with exp(-2 pi i f t), referred to time zero.

    Parameters
    ----------
    samples : ndarray, shape (..., times)
        In any unit.
    interval, start : float
        The sample interval, and the time of the first sample, in s.
    frequencies : ndarray, shape (frequencies,)
        Hz. They need not be those of a discrete transform.

    Returns
    -------
    ndarray, shape (..., frequencies)
        In the samples' unit times s, and zero past the Nyquist frequency.
    """
    frequencies = np.asarray(frequencies, float)
    inside = frequencies <= 0.5 / interval * (1 + 1e-9)
    wanted = frequencies[inside]
    result = np.zeros((*samples.shape[:-1], len(frequencies)), complex)
    result[..., inside] = _transform(samples, interval, wanted) * (interval * phase_ramp(start, wanted))
    return result


def _transform(samples: Floats, interval: float, frequencies: Floats) -> Complexes:
    count = samples.shape[-1]
    if len(frequencies) > 1 and frequencies[1] > frequencies[0]:
        period = max(round(1 / (interval * (frequencies[1] - frequencies[0]))), 1)
        length = period * -(-count // period)
        bins = frequencies * (length * interval)
        if length <= count * len(frequencies) and np.abs(bins - np.rint(bins)).max() < 1e-6:
            return fft.rfft(np.asarray(samples, float), length)[..., np.rint(bins).astype(int)]
    return np.dot(samples, phase_ramp(interval * np.arange(count), frequencies))
