"""Reflections that the model does not hold, as waves that are told from the direct wave by their dip alone."""

from dataclasses import replace

import numpy as np

from sigplug.model import Complexes, Floats
from sigplug_plugins.inversion.forward.propagation import Propagation, Weighting
from sigplug_plugins.inversion.forward.window import Window

_NEAR_TERMS, _PARALLEL_TERMS, _DIPPING_TERMS = 7, 10, 18
_NEAR_MIRRORS, _PARALLEL_MIRRORS, _DIPPING_MIRRORS = 10, 16, 36
_NEAR_REACH = (10.0, 150.0)  # m below the floor: the mirrors whose echoes mingle with the floor's ghosts
_SHALLOWEST = 1.05  # times the water depth
_DIP_SPREAD = np.radians(3.0)  # along each axis, about the floor's dip or about level


def upgoing_waves(propagation: Propagation, window: Window, sources: Complexes) -> list[Complexes]:
    """The echoes, with their ghosts, of mirrors at a range of depths and dips, each (frequencies, terms, traces).

    Over near offsets a plane reflector has the moveout of some mirror in water. Each mirror's strength is free at
    every frequency, so arrival times and the number of reflectors need not be known. The first family is of mirrors
    whose echoes come before the window's gate. The others end at its crossover: mirrors at any depth that are parallel
    to the floor, and dipping ones. The terms of each are its principal parts.
    """
    depth, slope, random = propagation.water.depth, np.array(propagation.water.slope), np.random.default_rng(0)
    assert depth is not None
    # Two points of the same spread stand for a group, since these waves arrive steeply.
    ends = propagation.group.std() * np.array([-1.0, 1.0])
    propagation = replace(propagation, group=ends)
    low = sources[:, window.frequencies < window.crossover]

    def deep(count: int) -> Floats:  # even in the inverse of depth, which is even in moveout
        return _SHALLOWEST * depth / np.linspace(1, 0, count, endpoint=False)

    near = 1 / np.linspace(1 / (depth + _NEAR_REACH[0]), 1 / (depth + _NEAR_REACH[1]), _NEAR_MIRRORS)
    slopes = random.uniform(size=(_DIPPING_MIRRORS, 1)) * slope + random.normal(0, _DIP_SPREAD, (_DIPPING_MIRRORS, 2))
    parallel = _principal(_echoes(propagation, window, low, deep(_PARALLEL_MIRRORS), slope), _PARALLEL_TERMS)
    dipping = _principal(_echoes(propagation, window, low, deep(_DIPPING_MIRRORS), slopes), _DIPPING_TERMS)
    return [_principal(_echoes(propagation, window, sources, near, slope), _NEAR_TERMS), parallel, dipping]


def _echoes(propagation: Propagation, window: Window, sources: Complexes, depths: Floats, slopes: Floats) -> Complexes:
    water, waves = propagation.water, []
    assert water.depth is not None
    for depth, slope in zip(depths, np.broadcast_to(slopes, (len(depths), 2)), strict=True):
        mirror = replace(water, depth=depth, slope=tuple(slope), bottom_coefficient=1.0, bottom_velocity=None)
        # Only moveout matters, and without the common delay the gain cannot overflow.
        reductions = propagation.reductions + 2 * (depth - water.depth) / water.velocity
        mirrored = replace(propagation, water=mirror, floor_bounces=1, reductions=reductions)
        echo = np.exp(window.gain * mirrored.arrivals) * (mirrored.images.floor_bounces[:, None, None] > 0)
        waves.append(mirrored.sums(sources, window.spacing, by_trace=[Weighting(echo * depth / water.depth)])[1][0])
    return np.stack(waves, axis=1)


def _principal(waves: Complexes, count: int) -> Complexes:
    """The `count` combinations of the waves that hold most of their energy, at each frequency."""
    _, combinations = np.linalg.eigh(waves.conj() @ waves.swapaxes(1, 2))
    return combinations[:, :, -count:].swapaxes(1, 2) @ waves
