"""A bubble's size, and the pressure that reaches it, from the notionals."""

from dataclasses import replace

import numpy as np
from scipy import fft

from sigplug.acoustics.images import rays
from sigplug.acoustics.near_field import NearFieldGeometry
from sigplug.model import Complexes, Floats, Water
from sigplug_plugins.nfh.forward.operator import NEAREST, frequency_response

_CROSSING = 0.07  # s for sound to cross an array
_SAME_PLACE = 0.01  # m
_ALIKE = (0.2, 0.2, 0.7, 10.0, 10.0)  # how far each of two clusters' traits may differ: two logarithms, 1/m, m and m
_OWN = 0.02  # of a notional's variance, which no other cluster shares


def radius(notionals: Floats, interval: float, volume: Floats, water: Water) -> Floats:
    """Bubble radii in m, from the monopole law: a notional is density times volume acceleration over 4 pi.

    A bubble starts from its guns' `volume` (m3). The radius fades out below that, so a silent gun has none.
    """
    speed = np.cumsum(notionals, axis=-1)
    grown = (np.cumsum(speed, axis=-1) - speed) * (4 * np.pi * interval**2 / water.density)
    first = volume[:, None]
    return np.cbrt(3 / (4 * np.pi) * (np.abs(grown) + first)) * grown / np.hypot(grown, first)


def static_response(radiators: Floats, listeners: Floats, water: Water, spacing: float, bins: int) -> Complexes:
    """Direct arrivals and ghosts in 1/m, (bins, listeners, radiators), at multiples of `spacing` Hz, with no motion.

    The places are (count, 3) in m. A listener at a radiator is its bubble, which does not scatter its own direct wave.
    """
    paths = rays(radiators[None], listeners[:, None], water, nearest=NEAREST)
    strength = paths.strength.copy()
    strength[0, np.abs(listeners[:, None] - radiators).max(axis=2) < _SAME_PLACE] = 0
    return frequency_response(replace(paths, strength=strength), water, spacing, bins)


def static_pressure(samples: Floats, interval: float, radiators: Floats, listeners: Floats, water: Water) -> Floats:
    """Pa at `listeners`, from notionals in Pa m, (radiators, samples) at `interval` s, as `static_response` has it."""
    length = 2 * fft.next_fast_len((samples.shape[1] + int(_CROSSING / interval)) // 2, real=True)
    response = static_response(radiators, listeners, water, 1 / (length * interval), length // 2 + 1)
    return fft.irfft((response @ fft.rfft(samples, length).T[..., None])[..., 0].T)


def stand_ins(geometry: NearFieldGeometry, water: Water) -> dict[int, tuple[Floats, Floats]]:
    """For each row with no hydrophone: each cluster's weight in its notional, and their ratios in size, (clusters,).

    Sizes follow the Rayleigh-Willis law for the period, (P V)^(1/3) / p^(5/6). The weights are those of kriging, among
    clusters of like size, depth, crowding and place.
    """
    array, fired = geometry.array, geometry.fired
    heard = ~geometry.unheard & ((fired > 0) | (fired[~geometry.unheard].max() == 0))
    ambient = water.hydrostatic_pressure(array.position[:, 2])
    size = np.cbrt(array.pressure * array.volume * np.where(fired > 0, fired, 1)) / ambient ** (5 / 6)
    spacing = np.linalg.norm(array.position[:, None] - array.position, axis=-1) + np.diag(np.full(len(array), np.inf))
    along, across = (array.position - array.position.mean(axis=0)).T[:2]
    traits = np.column_stack([np.log(size), np.log(ambient), (1 / spacing).sum(axis=1), along, np.abs(across)])
    covariance = 1 + np.exp(-np.sum(((traits[:, None] - traits) / _ALIKE) ** 2, axis=-1) / 2)
    weights = np.zeros(covariance.shape)
    weights[heard] = np.linalg.solve(covariance[heard][:, heard] + _OWN * np.eye(heard.sum()), covariance[heard])
    weights /= weights.sum(axis=0)
    return {row: (weights[:, row], size[row] / size) for row in np.flatnonzero(geometry.unheard).tolist()}
