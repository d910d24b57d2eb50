"""Other solutions that the records allow, which make the far field's error band."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sigplug.acoustics import resample
from sigplug.acoustics.near_field import NearFieldRecords
from sigplug.acoustics.strings import string_poses
from sigplug.fitting import Gaussian, Unknown
from sigplug.model import Floats, Notionals
from sigplug_plugins.nfh.fit.corrections import sound_of
from sigplug_plugins.nfh.fit.health import low_cut
from sigplug_plugins.nfh.fit.motion import stated_motion
from sigplug_plugins.nfh.fit.solver import ROUGH_ITERATIONS, NearFieldSolver

if TYPE_CHECKING:
    from sigplug_plugins.nfh.fit.analysis import Analysis

_TOLERANCE = 1.5e-3  # added to the solver's


def model_error(analysis: Analysis) -> Gaussian:
    """What the fit of the ripple does not measure, each about the value that was used."""
    records, geometry = analysis.records, analysis.records.geometry
    motion = analysis.motion or stated_motion(geometry)
    skews = np.radians([pose.skew for pose in string_poses(geometry.array, analysis.ghost.shift)])
    remembered = np.isin(geometry.array.cluster, () if records.usual is None else records.usual.cluster)
    periods = Gaussian({"period": Unknown.about(np.ones(len(remembered)), 0.01, (0.5, 2.0))})
    return periods.widened({"period": 0.04 * ~remembered}).with_unknowns(  # of a cluster that has no record
        {
            "turn": Unknown.about(0.0, float(np.linalg.norm(skews)) / max(len(skews) - 1, 1)),  # the strings' mean skew
            "rise": Unknown.about(geometry.rise, motion.rise_error, (0.0, np.inf)),
            "drift": Unknown.about(geometry.drift, motion.drift_error),
            "bottom": Unknown.about(analysis.water.bottom_coefficient, 0.05 * abs(analysis.water.bottom_coefficient)),
            "flow": Unknown.about(0.0, 0.4),  # of what was taken out, since how bubbles merge is little known
            "scale": Unknown.about(1.0, 0.008),  # distances go with the water's velocity, which the records cannot show
            "low_cut": Unknown.about(np.zeros(len(records.channel)), 0.12 * low_cut(analysis.recorded or records)),
        }
    )


def flow_in(analysis: Analysis, records: NearFieldRecords) -> Floats:
    """Pa: what was taken out as the bubbles' flow, on the time axis of `records`."""
    if analysis.flow is None:
        return np.zeros(records.samples.shape)
    axis = records.interval, records.start, len(records.times)
    return resample(analysis.flow, analysis.records.interval, analysis.records.start, *axis)


def alternatives(analysis: Analysis, solver: NearFieldSolver) -> Iterator[Notionals]:
    """A solution for each draw of the fit's posterior and of the model's error, with fresh noise.

    `solver` has just found the best solution.
    """
    fit, records, random = analysis.ghost, solver.records, np.random.default_rng(0)
    geometry = records.geometry
    with_cavities = records.samples + sound_of(fit.cavities, records, fit.water)
    flow = flow_in(analysis, records)
    impulse, noise = np.cumsum(records.samples, axis=1) * records.interval, analysis.noise(records.interval)
    for draw, error in zip(fit.draws, model_error(analysis).draws(len(fit.draws), seed=1), strict=True):
        samples = with_cavities * (fit.gain / draw.gain)[:, None] - sound_of(draw.cavities, records, draw.water)
        samples += error["flow"] * flow + 2 * np.pi * error["low_cut"][:, None] * impulse
        samples += noise[:, None] * random.standard_normal(samples.shape)
        samples *= error["scale"]
        turn = np.cross([0, 0, error["turn"][0]], geometry.sources - geometry.sources.mean(axis=0))
        assert draw.mount is not None and fit.mount is not None
        moved = geometry.moved(draw.shift - fit.shift + turn).remounted(draw.mount - fit.mount)
        sea = replace(draw.water, depth=analysis.water.depth, bottom_coefficient=error["bottom"][0])
        other = copy(solver)
        other.records = replace(records, samples=samples, others=draw.cavities)
        other.most_iterations, other.tolerance = ROUGH_ITERATIONS, solver.tolerance + _TOLERANCE
        solution = other.solve(sea, 0.0, replace(moved, rise=error["rise"][0], drift=error["drift"][0]))
        stretched = solution.samples.copy()
        for row in np.flatnonzero(geometry.unheard):
            stretched[row] = np.interp(solution.times / error["period"][row], solution.times, stretched[row])
        yield replace(solution, samples=stretched)


def on_finer_axis(coarse: Notionals, records: NearFieldRecords, best: Notionals) -> Iterator[Notionals]:
    """The alternatives of `coarse`, about the `best` solution of `records` that are sampled more finely.

    What only that one holds is taken to be as wrong as the sharp part of each alternative is.
    """

    def finer(notionals: Notionals) -> Floats:
        return records.on_axis(notionals.scene().radiators).samples[: len(best.cluster)]

    sharpest, random = best.samples - finer(coarse), np.random.default_rng(0)
    whole = np.linalg.norm(np.diff(coarse.samples), axis=1, keepdims=True)
    for draw in coarse.alternatives:
        error = np.linalg.norm(np.diff(draw.samples - coarse.samples), axis=1, keepdims=True)
        factor = 1 + random.choice([-1, 1], error.shape) * error / np.maximum(whole, error + 1e-30)
        rise = None if draw.rise is None else np.array([np.interp(best.times, draw.times, row) for row in draw.rise])
        samples, others = finer(draw) + factor * sharpest, draw.others and records.on_axis(draw.others)
        yield replace(draw, samples=samples, interval=best.interval, start=best.start, rise=rise, others=others)
