"""The near-field solution, linearised in the quantities that the direct wave measures too."""

from dataclasses import replace

import numpy as np

from sigplug.acoustics.near_field import LinearisedSource
from sigplug.acoustics.strings import GUN_POSITIONS, STRING_POSES
from sigplug.fitting import Unknown
from sigplug_plugins.nfh.fit.analysis import WORKING_INTERVAL, Analysis
from sigplug_plugins.nfh.fit.priors import COEFFICIENT_BOUNDS

# How well a fit that explains the records places things, in m and degrees. It cannot see the whole array turn.
_POSE_ERRORS, _POSITION_ERROR = (0.3, 0.15, 0.05, 2.0, 0.5), 0.07
_UNEXPLAINED = 2.5  # times those, for a fit that does not
_SENSITIVITY_ERROR = 0.02
_TIMING_ERROR = 0.05e-3  # s; the records hold the firing times
_LEAST_COEFFICIENT_ERROR = 0.02
_ERROR_A_MISFIT, _LEAST_ERROR = 2.0, 0.04  # a notional's error: the misfit shows only the part that is not smooth


def linearised(analysis: Analysis, end: float) -> LinearisedSource:
    """The solution up to `end` s after the last gun fires, with its derivatives by differences."""
    water, geometry = analysis.water, analysis.records.geometry
    solver, notionals = analysis.solved(WORKING_INTERVAL, geometry.array.delay.max() + end)
    clusters = np.zeros(len(geometry.sources))
    samples = notionals.scene().radiators.samples
    # Steps are large beside the solver's tolerance, and small enough to stay linear.
    trials = {
        "surface_coefficient": (0.03, replace(water, surface_coefficient=water.surface_coefficient + 0.03), 0.0),
        "surface_variance": (0.02, replace(water, roughness=float(np.sqrt(water.roughness**2 + 0.02))), 0.0),
        "array_depth": (0.05, water, 0.05),
    }
    if water.bottom_coefficient:
        trials["bottom_coefficient"] = (0.1, replace(water, bottom_coefficient=water.bottom_coefficient + 0.1), 0.0)
    derivatives = {
        name: (solver.solve(other, shift).scene().radiators.samples - samples) / step
        for name, (step, other, shift) in trials.items()
    }
    slack, strings = 1.0 if analysis.ghost.kept == "all" else _UNEXPLAINED, np.zeros(geometry.array.strings.max() + 1)
    coefficient_error = max(analysis.ghost.coefficient_error, _LEAST_COEFFICIENT_ERROR)
    prior = {
        **{
            name: Unknown.about(strings, slack * error, (-12.0, 12.0))
            for name, error in zip(STRING_POSES, _POSE_ERRORS, strict=True)
        },
        **dict.fromkeys(GUN_POSITIONS, Unknown.about(clusters, slack * _POSITION_ERROR, (-2.0, 2.0))),
        "array_depth": Unknown.about(0.0, slack * _POSITION_ERROR, (-1.0, 1.0)),
        "delay": Unknown.about(clusters, _TIMING_ERROR, (-5e-3, 5e-3)),
        "surface_coefficient": Unknown.about(water.surface_coefficient, coefficient_error, COEFFICIENT_BOUNDS),
        "hydrophone_sensitivity": Unknown.about(clusters + 1, _SENSITIVITY_ERROR, (0.5, 2.0)),
    }
    relative_error = np.where(geometry.unheard, 1.0, np.fmax(_ERROR_A_MISFIT * analysis.ghost.ripple, _LEAST_ERROR))
    return LinearisedSource(notionals, derivatives | {"hydrophone_sensitivity": samples}, prior, relative_error)
