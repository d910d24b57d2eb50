"""Reflections from below the floor, which the hydrophones hear and which would otherwise stay in the notionals.

A reflection reaches the whole array as one plane wave. The bubbles are sharp only now and then, each at its own
times. So at each time and frequency, the clusters that are quiet show the wave.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.signal import ShortTimeFFT, get_window

from sigplug.acoustics import resample
from sigplug.acoustics.near_field import NearFieldRecords
from sigplug.model import Complexes, Floats, Water
from sigplug.signal import cosine_taper
from sigplug_plugins.nfh.fit.idle import heard_abeam
from sigplug_plugins.nfh.fit.solver import ROUGH_ITERATIONS, NearFieldSolver
from sigplug_plugins.nfh.forward.bubbles import static_response
from sigplug_plugins.nfh.forward.operator import damped_inverse

_INTERVAL = 0.002  # s
_FRAME = 16  # samples: short beside a bubble's period, and long beside its pulse
_LATEST = 1.5  # s; a later reflection is under the noise
_FEWEST = 4  # clusters
_REFLECTIVITY = 0.1  # RMS, of all the beds that one frame holds; well logs give about this
_NOTCH = 0.05  # keeps the idle array's ghost from being divided out where it leaves nothing
_SHARES = np.geomspace(0.01, 30, 15)  # of the idle array's power, which may be error
_ROUNDS = 4
_LOW = 20.0  # Hz; below this the two ghosts leave little of a reflection, and every bubble is loud


def _likeliest_share(surprise: Complexes, precision: Floats, size: Floats) -> float:
    """The share of its `size` that is the idle array's error, judged by the firing array's own evidence.

    That evidence has a `precision`, and `surprise` is that times its difference from what the idle array tells.
    """
    growth = 1 + _SHARES[:, None] * size * precision
    costs = np.sum(np.abs(surprise) ** 2 / (precision + 1e-30) / growth + np.log(growth), axis=1)
    return float(_SHARES[costs.argmin()])


def upgoing_pressure(records: NearFieldRecords, water: Water, idle: NearFieldRecords | None = None) -> Floats:
    """Pa, shaped as the records, of whatever rises from below, beyond the floor's modelled echoes.

    It is the posterior mean of one plane wave, whose prior is the array's own pulse from a typical layered earth.
    Each cluster's variance is estimated along with it, by expectation-maximisation. The `idle_stack` is a second
    witness, whose error is measured against the first.
    """
    geometry, heard = records.geometry, ~records.geometry.unheard
    coarse = replace(records, others=None).resampled(_INTERVAL, _LATEST)
    first = 2 * ((water.depth or np.inf) - geometry.sources[:, 2].max()) / water.velocity + geometry.array.delay.min()
    if heard.sum() < _FEWEST or first > coarse.times[-1]:
        return np.zeros(records.samples.shape)
    solver = NearFieldSolver(coarse)
    solver.most_iterations = 2 * ROUGH_ITERATIONS
    notionals, interval, count = solver.solve(water).samples, coarse.interval, len(coarse.times)

    # Two differences keep the bubbles' loud ringing from leaking across the short frames' spectra.
    frames = ShortTimeFFT(get_window("hann", _FRAME), _FRAME // 4, 1 / interval, mfft=2 * _FRAME)
    frequencies, ages = frames.f, coarse.start + frames.t(count)
    ending = cosine_taper(coarse.times, *(coarse.times[-1] - [0, _FRAME * interval / 4]))

    def spectrogram(series: Floats) -> Complexes:
        return frames.stft(np.diff(series, 2, prepend=series[:, :1], append=0) * ending)

    def ghosted(depths: Floats) -> Complexes:
        """(depths, frequencies): a rising wave with its ghost, referred to the surface."""
        turn = np.exp(2j * np.pi * frequencies * depths[:, None] / water.velocity)
        return turn + water.surface_reflection(frequencies, 1.0) / turn

    seen, at_hydrophones = spectrogram(notionals[heard]), ghosted(geometry.hydrophones[:, 2])
    marks = np.empty(seen.shape, complex)
    for part in np.array_split(np.arange(len(ages)), 8):
        then = geometry.frozen(max(float(ages[part].mean()), 0.0))
        response = static_response(then.sources[heard], then.hydrophones, water, frequencies[1], len(frequencies))
        marks[..., part] = (damped_inverse(response, 0.1) @ at_hydrophones.T[..., None]).swapaxes(0, 1)

    pulse = np.abs(seen * ghosted(geometry.sources[heard, 2])[..., None]).sum(axis=0).max(axis=1)
    expected = (_REFLECTIVITY * pulse[:, None] / (water.velocity * np.maximum(ages, first))) ** 2
    expected *= cosine_taper(ages, first - _FRAME * interval / 2, first) * cosine_taper(frequencies, 0, _LOW)[:, None]
    wave, variance = np.zeros(seen.shape[1:], complex), np.zeros(seen.shape[1:])
    if idle is not None:
        stack = resample(idle.samples[0], idle.interval, idle.start, interval, coarse.start, count)
        left, whole = spectrogram(np.array(heard_abeam(stack, coarse, notionals, water)))
        ghost = at_hydrophones.mean(axis=0)[:, None]
        passed = np.abs(ghost) ** 2 + _NOTCH
        told = left * ghost.conj() / passed
        size = (gaussian_filter(np.abs(whole) ** 2 + np.abs(left) ** 2, 1) + expected) / passed + 1e-12
    for _ in range(_ROUNDS):
        own = np.abs(seen - marks * wave) ** 2 + np.abs(marks) ** 2 * variance
        own = gaussian_filter(own, (0, 1, 1)) + 1e-12
        precision, pull = np.sum(np.abs(marks) ** 2 / own, axis=0), np.sum(marks.conj() * seen / own, axis=0)
        if idle is not None:
            possible, surprise = expected > 0, pull - told * precision
            doubt = size * _likeliest_share(surprise[possible], precision[possible], size[possible])
            precision, pull = precision + 1 / doubt, pull + told / doubt
        variance = expected / (1 + expected * precision)
        wave = variance * pull

    sharp, length = frames.istft(at_hydrophones[..., None] * wave, k1=count), 4 * count
    every = np.fft.rfftfreq(length, interval)
    restored = -cosine_taper(every, _LOW / 2, _LOW) / (2 * np.sin(np.pi * np.maximum(every, 1) * interval)) ** 2
    pressure = np.fft.irfft(np.fft.rfft(sharp, length) * restored)[:, :count]
    return resample(pressure, interval, coarse.start, records.interval, records.start, len(records.times))
