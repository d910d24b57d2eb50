"""The near-field solution, linearised in the quantities that the direct wave measures too."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from sigplug.acoustics.near_field import LinearisedSource
from sigplug.acoustics.strings import GUN_POSITIONS, STRING_POSES
from sigplug.fitting import Unknown
from sigplug.model import Floats, Water
from sigplug_plugins.nfh.fit.analysis import WORKING_INTERVAL, Analysis
from sigplug_plugins.nfh.fit.error_band import flow_in, model_error
from sigplug_plugins.nfh.fit.priors import COEFFICIENT_BOUNDS

# How well a fit that explains the records places things, in m and degrees. It cannot see the whole array turn.
_POSE_ERRORS, _POSITION_ERROR = (0.3, 0.15, 0.05, 2.0, 0.5), 0.07
_UNEXPLAINED = 2.5  # times those, for a fit that does not
_SENSITIVITY_ERROR = 0.02
_TIMING_ERROR = 0.05e-3  # s; the records hold the firing times
_LEAST_COEFFICIENT_ERROR = 0.02
_STAND_IN_ERROR = 0.2  # of the notional of a cluster that has no record
_ERROR_A_MISFIT, _LEAST_ERROR = 2.0, 0.04  # a notional's error: the misfit shows only the part that is not smooth


@lru_cache(maxsize=4)  # a shot that checks the gun table is solved again in the pass
def linearised(analysis: Analysis, end: float) -> LinearisedSource:
    """The solution up to `end` s after the last gun fires, with its derivatives by differences.

    It has none by the bottom coefficient. The hydrophones measure that at normal incidence, and the streamers do not.
    """
    water, geometry = analysis.water, analysis.records.geometry
    axis = WORKING_INTERVAL, geometry.array.delay.max() + end
    solver, notionals = analysis.solver(*axis), analysis.notionals(*axis)
    clusters = np.zeros(len(geometry.sources))
    samples, records, errors = notionals.scene().radiators.samples, solver.records, model_error(analysis)

    def slope(step: float, sea: Water = water, **changes: Any) -> Floats:
        solver.start_from(notionals)
        solver.records = replace(records, **changes)
        return (solver.solve(sea).scene().radiators.samples - samples) / step

    # Steps are large beside the solver's tolerance, and small enough to stay linear.
    derivatives = {
        "surface_coefficient": slope(0.03, replace(water, surface_coefficient=water.surface_coefficient + 0.03)),
        "surface_variance": slope(0.02, replace(water, roughness=float(np.sqrt(water.roughness**2 + 0.02)))),
        "array_depth": slope(0.05, geometry=geometry.moved((0.0, 0.0, 0.05))),
        "near_field_rise": slope(0.2, geometry=replace(geometry, rise=geometry.rise + 0.2)),
        "flow": slope(0.4, samples=records.samples + 0.4 * flow_in(analysis, records)),
    }
    slack, strings = 1.0 if analysis.ghost.kept == "all" else _UNEXPLAINED, np.zeros(geometry.array.strings.max() + 1)
    coefficient_error = max(analysis.ghost.coefficient_error, _LEAST_COEFFICIENT_ERROR)
    prior = {
        "near_field_rise": errors["rise"],
        "flow": errors["flow"] if analysis.flow is not None else Unknown.about(0.0, 0.0),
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
    heard = np.fmax(_ERROR_A_MISFIT * analysis.ghost.ripple, _LEAST_ERROR)
    relative_error = np.hypot(heard, _STAND_IN_ERROR * geometry.unheard)
    return LinearisedSource(notionals, derivatives | {"hydrophone_sensitivity": samples}, prior, relative_error)
