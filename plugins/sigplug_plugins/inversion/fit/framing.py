"""Turns a shot and a stage's settings into a problem to fit."""

from dataclasses import replace

import numpy as np

from sigplug import InputError, Shot, ShotError, Water
from sigplug.acoustics.images import LEVEL_TAKEOFF, rays, stated_slope
from sigplug.acoustics.near_field import LinearisedSource
from sigplug.fitting import Unknown
from sigplug.model import Floats
from sigplug.units import MILLISECOND
from sigplug_plugins.inversion.fit.passes import start_state
from sigplug_plugins.inversion.fit.priors import prior_of
from sigplug_plugins.inversion.forward.layout import Layout
from sigplug_plugins.inversion.forward.problem import Problem
from sigplug_plugins.inversion.forward.sources import GivenSource, NotionalSource
from sigplug_plugins.inversion.forward.spread import CableShapes, Spread, spread_of
from sigplug_plugins.inversion.forward.window import Window
from sigplug_plugins.inversion.settings import DirectWaveStage, EstimatingStage

_FEWEST_TRACES = 4
_USUAL_REACH = (300.0, 250.0)  # m of offset: from the source, and past the nearest trace
_AFTER_ECHO = 0.02  # s after the echo's last ghost, for its pulse
_SHORTEST_GATE = 0.15  # s, which holds the first bubble pulse
_CROSSOVER = 45.0  # Hz; a bubble's pulses hold little above this once the sharp ones are past
_SHARP_PULSES = 0.25  # s
_MOST_RAISED = 2.2
_GRAZING_GAIN = 0.25  # of the usual one
_LATE_ECHO = 0.8  # of the window
_LONGEST_WINDOW = 2.0  # s
_BEFORE_ECHO = 0.02  # s
_USUAL_BOTTOM_COEFFICIENT = 0.25
_PLAUSIBLE_SCALE = 8.0  # a greater factor is a wrong unit
_PEAK_ONLY = (30.0, -20.0)  # Hz and 1/s: a band and gain in which neither position nor bubble period matters much
_SCALE_SPREAD = 0.2


def near_spread(shot: Shot, settings: DirectWaveStage) -> Spread:
    """The nearest sound traces within the offsets that the settings allow."""
    gather, offset = shot.gather, shot.gather.offset
    if not np.isfinite(offset).any():
        raise InputError(
            f"Shot {shot.number} has no source or receiver coordinates, which the direct wave needs. "
            "Map them in read's 'headers', or merge them with the navigation stage."
        )
    nearest, farthest = settings.offsets or (0.0, max(_USUAL_REACH[0], float(np.nanmin(offset)) + _USUAL_REACH[1]))
    chosen = gather.usable & (offset >= nearest) & (offset <= farthest)
    chosen[chosen] = np.ptp(gather.samples[chosen], axis=1) > 0
    if chosen.sum() < _FEWEST_TRACES:
        raise ShotError(
            f"Shot {shot.number} has {chosen.sum()} live, unclipped traces at offsets of {nearest:g}-{farthest:g} m, "
            f"and a fit needs {_FEWEST_TRACES}. Its offsets run from {np.nanmin(offset):.0f} to "
            f"{np.nanmax(offset):.0f} m; widen 'offsets' if the traces are sound."
        )
    chosen &= offset <= np.sort(offset[chosen])[: settings.max_traces][-1]
    if not (gather.receiver_depth[chosen] > 0).all():
        raise InputError(
            f"Shot {shot.number} has traces with no receiver depth, which the direct wave needs. "
            "Map it in read's 'headers', or merge it with the navigation stage."
        )
    return spread_of(shot, chosen)


def _water_depth(shot: Shot, spread: Spread, water: Water, settings: DirectWaveStage) -> float | None:
    stated = shot.gather.water_depth[spread.rows]
    stated = stated[stated > 0]
    depth = settings.water_depth or water.depth or (float(np.median(stated)) if len(stated) else None)
    if depth is None and settings.water_bottom:
        raise InputError(
            f"Shot {shot.number} has no water depth, so the water bottom may or may not be in the window. "
            "Give 'water-depth', or set 'water-bottom: false' if the water is deep."
        )
    if depth is not None and settings.water_bottom and depth < spread.position[:, 2].max():
        raise InputError(
            f"Shot {shot.number} has receivers below its water depth of {depth:g} m. "
            "Check the depths' scalar and unit, or give 'water-depth'."
        )
    return depth


def _lags(spread: Spread, radiators: Floats, water: Water, order: int = 1) -> Floats:
    """(4, traces): how long in s that bounce off the bottom, and its three ghosts, come after the direct wave."""
    if water.depth is None:
        return np.full((4, len(spread)), np.inf)
    lengths = rays(np.array([[0, 0, radiators[:, 2].max()]]), spread.position, water, order).length
    return (lengths[-4:] - lengths[0]) / water.velocity


def reaching_the_echo(shot: Shot, settings: EstimatingStage) -> EstimatingStage:
    """The settings with a default window lengthened to hold the echo, where only that leaves the source steeply."""
    spread = near_spread(shot, settings)
    if "window" in settings.model_fields_set or not settings.water_bottom or not is_grazing(spread):
        return settings
    water = Water(depth=_water_depth(shot, spread, Water(), settings))
    needed = float(_lags(spread, shot.array.position, water).max()) / _LATE_ECHO
    recorded = shot.gather.times[-1] - spread.offset.max() / water.velocity
    if not settings.window * MILLISECOND < needed < min(_LONGEST_WINDOW, recorded / _LATE_ECHO):
        return settings
    return settings.model_copy(update={"window": needed / MILLISECOND})


def layout_of(shot: Shot, radiators: Floats, guns: int, water: Water, settings: DirectWaveStage) -> Layout:
    """The stated scene about the nearest traces, with as many bounces off the water bottom as matter."""
    spread = near_spread(shot, settings)
    slope = water.slope if any(water.slope) else stated_slope(shot) or water.slope
    water = replace(water, depth=_water_depth(shot, spread, water, settings), slope=slope)
    length = settings.window * MILLISECOND
    # A late echo is better cut off with the window than modelled, unless nothing else leaves the source steeply.
    late = length if is_grazing(spread) else _LATE_ECHO * length
    latest, bounces = {True: length, False: -np.inf, "auto": late}[settings.water_bottom], 0
    if _lags(spread, radiators, water).min() < latest:
        orders = range(2, settings.multiples + 2)
        bounces = 1 + sum(bool(_lags(spread, radiators, water, order).min() < _LATE_ECHO * length) for order in orders)
        water = replace(water, bottom_coefficient=water.bottom_coefficient or _USUAL_BOTTOM_COEFFICIENT)
    count = settings.group_hydrophones if settings.group_length else 1
    group = (np.arange(count) - (count - 1) / 2) * settings.group_length / count
    string, datum = np.zeros(len(radiators), int), None
    if "array" in shot.products:
        array = shot.array.clustered()
        string = array.strings[np.abs(radiators[:, 1:2] - array.position[:, 1]).argmin(axis=1)]
        datum = float(shot.array.position[:, 2].min())
    shapes = CableShapes.over(spread, settings.harmonics)
    return Layout(radiators, guns, string, water, shapes, group, bounces, spread, datum)


def steepest_takeoff(spread: Spread) -> float:
    """The least angle from the vertical, in degrees, at which a fitted receiver lies from the sea above the source."""
    return float(np.degrees(np.arctan2(spread.offset, spread.position[:, 2])).min())


def is_grazing(spread: Spread) -> bool:
    """Whether the direct wave is nearly horizontal on every trace, as on conventional streamers."""
    return steepest_takeoff(spread) > LEVEL_TAKEOFF


def _crossover(spread: Spread, lags: Floats) -> float:
    """The frequency in Hz above which the window ends just after the echo.

    An early echo cuts off the first bubble pulses, which are sharp. A grazing direct wave is weak beside reflections.
    """
    raised = min(max(_SHARP_PULSES / float(np.median(lags[0])), 1.0), _MOST_RAISED)
    return _CROSSOVER * raised / (2 if is_grazing(spread) else 1)


def gain_rate(problem: Problem, settings: EstimatingStage) -> float:
    """The time weighting in 1/s. Where the direct wave grazes, its tail is near the noise, which a gain would raise."""
    is_stated = problem.resolves_guns or "gain" in settings.model_fields_set
    return settings.gain_rate * (1.0 if is_stated else _GRAZING_GAIN)


def frame(shot: Shot, layout: Layout, source: NotionalSource, settings: DirectWaveStage) -> Problem:
    """The problem of fitting the layout's traces with that source."""
    gather, spread, lags = shot.gather, layout.spread, _lags(layout.spread, layout.radiators, layout.water)
    arrivals = np.linalg.norm(spread.position - layout.radiators.mean(axis=0), axis=1) / layout.water.velocity
    length = settings.window * MILLISECOND
    if settings.water_bottom and not layout.floor_bounces:
        length = min(length, lags.min() - _BEFORE_ECHO)
    window = Window.cut(gather, spread.rows, arrivals, length)
    if not window.present[:, np.searchsorted(window.times, 0.0)].all():
        raise InputError(
            f"Shot {shot.number} is recorded from {gather.start * 1e3:g} to {gather.times[-1] * 1e3:g} ms, "
            f"which misses the direct wave at {arrivals.min() * 1e3:.0f}-{arrivals.max() * 1e3:.0f} ms. "
            "Check the recording delay and 'offsets'."
        )
    separate = settings.separate_reflections and layout.floor_bounces > 0
    gate = np.maximum(lags.max(axis=0) + _AFTER_ECHO, _SHORTEST_GATE) if separate else None
    window = replace(window, top=min(settings.max_frequency, 0.5 / gather.interval), gate=gate)
    window = replace(window, crossover=_crossover(spread, lags)) if separate else window
    prior = prior_of(layout, settings.priors, source.unknowns())
    return Problem(window, spread, layout, source, prior, settings.robust, separate, not is_grazing(spread))


def frame_given(shot: Shot, given: LinearisedSource, settings: DirectWaveStage) -> Problem:
    """The problem of fitting the shot's nearest traces with notionals from elsewhere."""
    source = GivenSource(given)
    layout = layout_of(shot, source.radiators.position, len(source.cluster), given.notionals.water, settings)
    return frame(shot, layout, source, settings)


def amplitude_ratio(problem: Problem) -> float:
    """How much stronger the recorded first arrival is than the starting model's. Refuses an impossible match."""
    peak = problem.with_window(*_PEAK_ONLY)
    weights = peak.window.weights * peak.window.present
    recorded, modelled = peak.window.recorded * weights, start_state(peak, peak.prior.start).modelled * weights
    axis = 1 if problem.robust else None
    ratio = float(np.median(np.linalg.norm(recorded, axis=axis) / np.linalg.norm(modelled, axis=axis)))
    if not 1 / _PLAUSIBLE_SCALE < ratio < _PLAUSIBLE_SCALE:
        raise ShotError(
            f"The direct wave is {ratio:.3g} times as strong as this source should make it. "
            "Check the amplitude unit in read, and that the guns fired."
        )
    if np.vdot(recorded, modelled) * ratio < -0.5 * np.vdot(recorded, recorded):
        raise InputError("The direct wave starts with a trough. Declare the file's polarity as reversed in read.")
    return ratio


def with_free_scale(problem: Problem, tolerated: float = 1 + 2 * _SCALE_SPREAD) -> Problem:
    """With the scale an unknown about 1, or about the first arrival's if that is out by over `tolerated` times."""
    ratio = amplitude_ratio(problem)
    start = 1.0 if 1 / tolerated < ratio < tolerated else ratio
    bounds = start / _PLAUSIBLE_SCALE, start * _PLAUSIBLE_SCALE
    return problem.with_unknowns({"scale": Unknown.about(start, _SCALE_SPREAD * start, bounds)})
