"""Fits a bubble model to one shot's direct wave."""

from dataclasses import replace

import numpy as np

from sigplug import BubbleModel, Context, Shot, ShotError, Water
from sigplug.acoustics.cavitation import usual_sites
from sigplug.fitting import Gaussian, Unknown
from sigplug.model import Floats
from sigplug.units import MILLISECOND
from sigplug_plugins.inversion.fit import framing
from sigplug_plugins.inversion.fit.error_band import rescaled, with_error_band
from sigplug_plugins.inversion.fit.estimation import Estimate, Plan, with_held_out
from sigplug_plugins.inversion.fit.faults import with_faulty_cluster_freed, without_silent_cluster
from sigplug_plugins.inversion.fit.line import Line
from sigplug_plugins.inversion.fit.passes import (
    GUNS,
    MIDDLE_BAND,
    RECEIVER_SIDE,
    UPPER_BAND,
    Pass,
    notionals_at,
    refinement,
)
from sigplug_plugins.inversion.fit.reporting import leave_results
from sigplug_plugins.inversion.forward.layout import FLOOR, FLOOR_SHAPE, MOTION
from sigplug_plugins.inversion.forward.sources import BUBBLE, ModelledSource
from sigplug_plugins.inversion.settings import EstimatingStage

_PUBLISHED_TOP = 250.0  # Hz
_EARLY_GAIN = -3.0  # 1/s
# What no fit can see of the vertical strength: the streamers' common gain and, from level rays, the floor's strength.
_STRENGTH_ERROR = {True: 0.01, False: 0.035}
# Of a difference in strength from the model. Models differ by about 10%, and streamers' calibrations by about 7%.
_STREAMERS_SHARE = 1 / 3
_COARSE = (*RECEIVER_SIDE, "scale", "surface_coefficient")


def _modelled(shot: Shot, model: BubbleModel, settings: EstimatingStage, cavitation: float) -> ModelledSource:
    if shot.array.as_fired() is None:
        raise ShotError(f"The gun log says that no gun fired in shot {shot.number}. See `on-error` in the deck.")
    water = Water(velocity=settings.water_velocity, surface_coefficient=settings.surface_coefficient)
    array = shot.array.clustered()
    radiators = np.vstack([array.position, usual_sites(array)]) if cavitation else array.position
    return ModelledSource(model, array, framing.layout_of(shot, radiators, len(array), water, settings), cavitation)


def refined_plan(shot: Shot, model: BubbleModel, settings: EstimatingStage) -> Plan:
    """The fit of the model and the whole scene, from low frequencies upwards, and then with the notionals free."""
    settings = framing.reaching_the_echo(shot, settings)
    source = _modelled(shot, model, settings, settings.priors.torn_water)
    problem = framing.frame(shot, source.layout, source, settings)
    problem = framing.with_free_scale(problem)
    low, full = source.freed_in("low"), source.freed_in("low", "full")
    approach = [
        Pass((*low, *_COARSE), 5, settings.low_band, _EARLY_GAIN, damping=1e-2, gated=True),
        Pass((*full, *_COARSE, *GUNS), 5, MIDDLE_BAND, tolerance=0.02, gated=True),
        Pass((*full, *_COARSE, *GUNS), 3, UPPER_BAND, tolerance=0.02, gated=True),
    ]
    # The update's common filter can undo any scale, so with both free the model would drift from the data.
    own = (*full, *source.pulse_names, *(() if settings.linear_update else ("scale",)))
    last = refinement(own, framing.gain_rate(problem, settings), settings.linear_update, settings.iterations)
    return Plan(problem, approach, last, without_silent_cluster, with_faulty_cluster_freed)


def published_plan(shot: Shot, model: BubbleModel, settings: EstimatingStage) -> Plan:
    """The thesis's two passes (3.3). Nothing moves, and the floor is level and reflects alike at any angle."""
    top = settings.max_frequency if "max_frequency" in settings.model_fields_set else _PUBLISHED_TOP
    plain = {"robust": False, "multiples": 0, "separate_reflections": False, "max_frequency": top}
    settings = settings.model_copy(update=plain)
    source = _modelled(shot, model, settings, 0.0)
    source.same_bubble = 0.0
    source.layout = replace(source.layout, water=replace(source.layout.water, slope=(0.0, 0.0)))
    problem = framing.frame(shot, source.layout, source, settings)
    unknowns = {name: unknown for name, unknown in problem.prior.items() if name not in FLOOR_SHAPE}
    problem = replace(problem, prior=Gaussian(unknowns | dict.fromkeys(MOTION, Unknown.about(0.0, 0.0))), exact=True)
    common = ("scale", "surface_coefficient", *FLOOR)
    first = Pass((*source.freed_in("low"), *common), settings.iterations, settings.low_band, 0.0, 0.02, 1e-2)
    second = replace(first, names=(*source.freed_in("low", "full"), *common, "delay", "streamer_z"), top=np.inf)
    return Plan(framing.with_free_scale(problem, 1.0), [first], second, published=True)


def invert_and_report(shot: Shot, plan: Plan, line: Line, assess: bool, context: Context) -> Shot:
    """The shot with its inverted notionals, and the tables written. `assess` adds a test and a band."""
    plan = line.informed(plan, shot)
    trial, held_out = plan.trial(assess)
    fit, error = plan.fitted(trial), None
    if assess:
        fit, error = with_held_out(plan, fit, held_out)
    notionals, values = notionals_at(fit.problem, fit.values, fit.update), fit.values
    source = plan.problem.source
    assert isinstance(source, ModelledSource)
    own: dict[str, Floats | float] = {"scale": float(values["scale"][0])}
    for each in source.model.parameters():
        value = values[BUBBLE + each.name]
        own[f"{each.name} ({each.unit})" if each.unit else each.name] = float(value[0]) if each.shared else value
    if assess:
        # A far field is an extrapolation, as the traces left out were, and is taken to be as wrong besides.
        unseen = _STRENGTH_ERROR[fit.problem.resolves_guns], _STREAMERS_SHARE * (values["scale"][0] - 1), error or 0.0
        notionals = rescaled(with_error_band(fit, notionals), 1.0, float(np.linalg.norm(unseen)))
    estimate = Estimate(fit, notionals, held_out, error)
    return leave_results(
        shot, estimate, context, line.faults_of(shot), own | {"delay (ms)": values["delay"] / MILLISECOND}
    )
