"""Weighs a near-field solution against the same solution as the streamers have corrected it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from sigplug import Notionals
from sigplug.acoustics import far_field_spectra
from sigplug.model import Complexes
from sigplug_plugins.inversion.fit.error_band import DOWN, aligned, rescaled

NEAR_FIELD_SCALE = 0.02
"""The standard error of a near-field solution's strength: that of its hydrophones' mean sensitivity and distance."""
WRONG_UNIT = 1.4
"""No calibration is out by so large a factor."""
_BAND = np.arange(4.0, 120.0)  # Hz: what processing keeps
_CHANCE = 2.0  # times its expected square, which a difference of few degrees of freedom often reaches


@dataclass(frozen=True)
class Combination:
    notionals: Notionals
    weight: float
    """The share of the streamers' correction that was taken, from 0 to 1."""
    ratio: float
    """The far field's strength by the streamers, over that by the near field."""
    streamer_gain: float
    """The part of that ratio which was put down to the streamers."""


def weighted_sum(terms: Sequence[tuple[float, Notionals]]) -> Notionals:
    """Of solutions on one time axis, with weights that add up to 1. The floor is that of the first."""
    weights, parts = zip(*terms, strict=True)
    first, scenes = parts[0], [each.scene().radiators for each in parts]
    samples, position = (
        np.tensordot(weights, [getattr(each, name) for each in scenes], 1) for name in ("samples", "position")
    )
    velocity, coefficient, variance = np.dot(
        weights, [(each.water.velocity, each.water.surface_coefficient, each.water.roughness**2) for each in parts]
    ).tolist()
    water = replace(first.water, velocity=velocity, surface_coefficient=coefficient, roughness=max(variance, 0) ** 0.5)
    rises, guns = [weight * each.rise for weight, each in terms if each.rise is not None], len(first.cluster)
    others = first.others and replace(first.others, samples=samples[guns:], position=position[guns:])
    rise = np.sum(rises, axis=0) if rises else None
    return replace(
        first, samples=samples[:guns], position=position[:guns], water=water, rise=rise, others=others, alternatives=()
    )


def _far(notionals: Notionals) -> Complexes:
    return far_field_spectra(notionals, DOWN, _BAND)


def _variance(draws: Sequence[Notionals], about: Complexes) -> float:
    return float(np.mean([np.sum(np.abs(_far(draw) - about) ** 2) for draw in draws])) if draws else 0.0


def combined(near: Notionals, corrected: Notionals) -> Combination:
    """Takes as much of the correction as its error allows, beside the near field's. Each has its error band.

    Their difference in scale is shared first. The data cannot say which is out, so the streamers' variance is
    whatever the near field's leaves of it. The correction's variance is then that of its band, plus any difference
    that neither band accounts for. Where that exceeds the near field's own, the correction shrinks in proportion.
    """
    near, *near_draws = (aligned(each, corrected) for each in (near, *near.alternatives))
    before, after = _far(near), _far(corrected)
    ratio = float(np.vdot(before, after).real / np.vdot(before, before).real)
    if not 1 / WRONG_UNIT < ratio < WRONG_UNIT:
        return Combination(corrected, 1.0, ratio, 1.0)
    share = NEAR_FIELD_SCALE**2 / max((ratio - 1) ** 2, NEAR_FIELD_SCALE**2)
    gain = ratio / (1 + share * (ratio - 1))
    own, theirs = _variance(near_draws, before), _variance(corrected.alternatives, after) / gain**2
    theirs += max(float(np.sum(np.abs(after / gain - before) ** 2)) - _CHANCE * (own + theirs), 0.0)
    corrected = rescaled(corrected, 1 / gain, NEAR_FIELD_SCALE * np.sqrt(1 - share))
    if not near_draws or theirs <= own:
        return Combination(corrected, 1.0, ratio, gain)
    weight = own / theirs
    mean, spread = [(weight, corrected), (1 - weight, near)], np.sqrt(1 - weight)
    draws = tuple(
        weighted_sum([*mean, (weight, first), (-weight, corrected), (spread, second), (-spread, near)])
        for first, second in zip(corrected.alternatives, cycle(near_draws))
    )
    return Combination(replace(weighted_sum(mean), alternatives=draws), weight, ratio, gain)
