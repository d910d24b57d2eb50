"""Corrects a near-field solution with one shot's direct wave."""

from dataclasses import replace

import numpy as np

from sigplug import Context, Shot
from sigplug.acoustics.near_field import LinearisedSource
from sigplug.fitting import Unknown
from sigplug_plugins.inversion.fit.combination import NEAR_FIELD_SCALE, WRONG_UNIT, combined
from sigplug_plugins.inversion.fit.error_band import with_error_band
from sigplug_plugins.inversion.fit.estimation import Estimate, Plan, with_held_out
from sigplug_plugins.inversion.fit.framing import frame_given, gain_rate, with_free_scale
from sigplug_plugins.inversion.fit.line import Line
from sigplug_plugins.inversion.fit.passes import APPROACH_RECEIVERS, notionals_at, refinement
from sigplug_plugins.inversion.fit.reporting import leave_results
from sigplug_plugins.inversion.settings import EstimatingStage

_USUAL_CAVITY = 0.3  # of a gun's peak


def joint_plan(shot: Shot, source: LinearisedSource, settings: EstimatingStage) -> Plan:
    """The fit of the near-field solver's unknowns, of the scene, and of what only the streamers see well."""
    radiators, guns = source.notionals.scene().radiators, len(source.notionals.cluster)
    is_cavity, rises = np.arange(len(radiators.position)) >= guns, radiators.rise is not None and radiators.rise.any()
    prior = {
        "rise_speed": Unknown.about(0.0, 0.0) if rises else Unknown.about(1.0, settings.priors.bubble_rise),
        "rise_factor": Unknown.about(1.0, 0.5 * rises, (-1.0, 3.0)),
        "rise_acceleration": Unknown.about(0.0, 1.0),
        "cavity_strength": Unknown.about(
            1.0, settings.priors.torn_water / _USUAL_CAVITY * is_cavity.any(), (-2.0, 4.0)
        ),
        **source.prior,
    }
    derivatives = {"cavity_strength": radiators.samples * is_cavity[:, None], **source.derivatives}
    source = replace(source, notionals=replace(source.notionals, method="joint"), derivatives=derivatives, prior=prior)
    problem = frame_given(shot, source, settings)
    problem = with_free_scale(problem)
    last = refinement((*prior, "scale"), gain_rate(problem, settings), settings.linear_update, settings.iterations)
    return Plan(problem, APPROACH_RECEIVERS, last)


def join_and_report(
    shot: Shot, source: LinearisedSource, line: Line, settings: EstimatingStage, context: Context
) -> Shot:
    """The joint method, for one shot. It gives the shot with its notionals, and writes the tables."""
    # The near-field solution is the source, and its uncertainty is the prior. The line adds what other shots showed.
    plan = line.informed(joint_plan(shot, source, settings), shot)

    # Some traces are set aside as a test. On the rest, the receivers are placed from low frequencies upwards.
    trial, held_out = plan.trial(settings.assess)
    fit = plan.approached(trial)

    # Every unknown is then freed, and the notionals may change as far as the direct wave shows that they should.
    fit, error = fit.continued(plan.last), None

    # The traces that were set aside are predicted, and then taken in.
    if settings.assess:
        fit, error = with_held_out(plan, fit, held_out)

    # The corrected notionals are the posterior's mean, and its draws give their error band.
    corrected = with_error_band(fit, notionals_at(fit.problem, fit.values, fit.update), source.notionals)

    # The correction is weighed against the near-field solution, each by its own error.
    joint, faults = combined(source.notionals, corrected), line.faults_of(shot)
    if not 1 / WRONG_UNIT < joint.ratio < WRONG_UNIT:
        faults.append(
            "The near-field records and the direct wave disagree in scale. "
            f"The near field is {1 / joint.ratio:.2f} times as strong, and the notionals follow the streamers. "
            "Check `unit` or `sensitivity` here, and `unit` in read."
        )
    if abs(joint.streamer_gain - 1) > 3 * NEAR_FIELD_SCALE:
        context.warn(
            "The streamers and the near field differ in scale, and the notionals follow the near field. "
            f"The streamers' gain is {joint.streamer_gain:.2f}. Check `unit` in read, and `unit` or `sensitivity` here."
        )
    notionals = joint.notionals if settings.assess else replace(joint.notionals, alternatives=())
    own = {"scale": float(fit.values["scale"][0]) / joint.streamer_gain, "streamer_gain": joint.streamer_gain}
    result = leave_results(shot, Estimate(fit, notionals, held_out, error), context, faults, own)
    return result.with_figures(streamer_weight=joint.weight)
