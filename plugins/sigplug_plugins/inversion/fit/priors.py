"""The unknowns of the scene, and their priors, and which of them the shots of a line share."""

from dataclasses import replace

import numpy as np

from sigplug import Shot
from sigplug.acoustics.strings import GUN_POSITIONS, STRING_POSES
from sigplug.fitting import Gaussian, LineConstant, Unknown
from sigplug.model import Floats
from sigplug.units import MILLISECOND
from sigplug_plugins.inversion.forward.layout import CHANNEL_GAIN, RISE, Layout
from sigplug_plugins.inversion.forward.problem import Problem
from sigplug_plugins.inversion.forward.sources import BUBBLE
from sigplug_plugins.inversion.settings import Priors

_USUAL_SPEED = 2.0  # m/s through the water
_USUAL_RISE = 1.0  # m/s
_RISE_TIME = 0.5  # s, over which the speed of rise may change by as much as it is in doubt
_USUAL_BOTTOM_VELOCITY = 1650.0  # m/s
_SETTINGS = {
    "streamer_x": "streamer_inline",
    "streamer_y": "streamer_lateral",
    "streamer_z": "streamer_depth",
    "string_z": "string_depth",
    "surface_variance": "roughness",
    **dict.fromkeys(("string_x", "string_y"), "string_position"),
    **dict.fromkeys(GUN_POSITIONS, "gun_position"),
    **dict.fromkeys(("slope_x", "slope_y"), "bottom_dip"),
    **dict.fromkeys(("rise_speed", "rise_acceleration", "rise_factor"), "bubble_rise"),
}
# How far one shot may be from the line, as a fraction of the prior's spread.
_STEADY, _REPEATABLE, _SWAYING = 0.1, 0.3, 0.6
_OF_THE_WATER = ("water_velocity", "surface_coefficient", "surface_variance", "sensor_speed", "time_zero", *RISE)


def setting_of(name: str) -> str:
    """The field of `Priors` that governs an unknown."""
    return _SETTINGS.get(name, name)


def prior_of(layout: Layout, priors: Priors, known: dict[str, Unknown]) -> Gaussian:
    """Every unknown, in m, s, degrees and m/s, with the channel gains last.

    `known` is what the source adds, or knows better. A prior that the deck has set keeps its own spread and reach.
    """
    stated = _stated(layout, priors)
    unknowns = stated | known
    for name, better in known.items():
        if name in stated and better.spread and setting_of(name) in priors.model_fields_set:
            asked = stated[name]
            lower, upper = np.minimum(asked.lower, better.lower), np.maximum(asked.upper, better.upper)
            unknowns[name] = replace(better, spread=asked.spread, lower=lower, upper=upper)
    return Gaussian(
        unknowns | {CHANNEL_GAIN: Unknown.about(np.ones(len(layout.spread)), priors.channel_gain, (0.05, 3.0))}
    )


def _stated(layout: Layout, priors: Priors) -> dict[str, Unknown]:
    each_gun, each_string, water = np.zeros(layout.guns), np.zeros(layout.string.max() + 1), layout.water
    bases = layout.streamer_bases(layout.spread)
    starts: dict[str, Floats | float] = {
        **{name: np.zeros(basis.shape[1]) for name, basis in bases.items()},
        **dict.fromkeys(STRING_POSES, each_string),
        **{"array_depth": 0.0, "heading": 0.0, "water_velocity": water.velocity},
    }
    delay, time_zero, rise = priors.delay * MILLISECOND, priors.time_zero * MILLISECOND, priors.bubble_rise
    guns = priors.gun_position
    unknowns = {name: Unknown.about(start, getattr(priors, setting_of(name))) for name, start in starts.items()} | {
        **{name: Unknown.about(each_gun, guns, (-10 * guns, 10 * guns)) for name in GUN_POSITIONS},
        "swell": Unknown.about(starts["swell"], priors.swell if layout.floor_bounces else 0.0),
        "delay": Unknown.about(each_gun, delay, (-10 * delay, 10 * delay)),
        "time_zero": Unknown.about(0.0, time_zero, (-10 * time_zero, 10 * time_zero)),
        "cavity_depth": Unknown.about(0.0, 0.0),
        "scale": Unknown.about(1.0, 0.0),
        "surface_coefficient": Unknown.about(water.surface_coefficient, priors.surface_coefficient, (-1.0, -0.3)),
        "surface_variance": Unknown.about(water.roughness**2, priors.roughness**2, (0.0, 4.0)),
        "sensor_speed": Unknown.about(_USUAL_SPEED, priors.sensor_speed),
        "rise_speed": Unknown.about(_USUAL_RISE, rise),
        "rise_acceleration": Unknown.about(0.0, rise / _RISE_TIME),
        "rise_factor": Unknown.about(1.0, rise / _USUAL_RISE, (0.0, 3.0)),
    }
    for name in ("streamer_y", "streamer_z"):  # the bounds are on metres, and a cable's higher harmonics are small
        reach = unknowns[name].upper / np.abs(bases[name]).max(axis=0).clip(0.01)
        unknowns[name] = replace(unknowns[name], lower=-reach, upper=reach)
    if layout.floor_bounces and water.depth:
        depth, slope = priors.water_depth and priors.water_depth + 0.01 * water.depth, np.radians(priors.bottom_dip)
        below = water.bottom_velocity or _USUAL_BOTTOM_VELOCITY
        unknowns |= {
            "water_depth": Unknown.about(water.depth, depth),
            "bottom_coefficient": Unknown.about(water.bottom_coefficient, priors.bottom_coefficient, (-0.9, 0.9)),
            "slope_x": Unknown.about(water.slope[0], slope),
            "slope_y": Unknown.about(water.slope[1], slope),
            "bottom_velocity": Unknown.about(below, priors.bottom_velocity, (1200.0, 5000.0)),
        }
    return unknowns


def line_constants(problem: Problem, shot: Shot) -> dict[str, LineConstant]:
    """The unknowns that the shots of a line share. A given source brings its own guns and strings with each shot."""
    source, rows, gather = shot.array.source, problem.layout.spread.rows, shot.gather
    constants = dict.fromkeys(_OF_THE_WATER, LineConstant(_STEADY)) | {"scale": LineConstant(_STEADY, [source])}
    constants |= dict.fromkeys(("bottom_coefficient", "bottom_velocity"), LineConstant(_SWAYING))
    channels = list(zip(gather.cable[rows].tolist(), gather.channel[rows].tolist(), strict=True))
    if len(set(channels)) == len(channels):
        constants[CHANNEL_GAIN] = LineConstant(_REPEATABLE, channels)
    if problem.source.is_modelled:
        guns = [(source, int(number)) for number in problem.source.cluster]
        strings = [(source, string) for string in range(problem.layout.string.max() + 1)]
        constants |= dict.fromkeys(("string_x", "string_y", "string_skew"), LineConstant(_SWAYING, strings))
        constants |= dict.fromkeys(GUN_POSITIONS, LineConstant(_SWAYING, guns))
        for name in (name for name in problem.prior if name.startswith(BUBBLE)):
            is_shared = len(problem.prior[name].start) < len(guns)
            constants[name] = LineConstant(_STEADY) if is_shared else LineConstant(_REPEATABLE, guns)
    return constants
