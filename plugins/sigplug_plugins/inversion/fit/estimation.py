"""The steps that the stages share: fit, and test the fit on traces that it has not seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sigplug import Notionals, Shot
from sigplug.acoustics.near_field import LinearisedSource
from sigplug.fitting import Values
from sigplug.model import Bools
from sigplug_plugins.inversion.fit import passes
from sigplug_plugins.inversion.fit.error_band import with_error_band, with_notionals_held
from sigplug_plugins.inversion.fit.framing import amplitude_ratio, frame_given
from sigplug_plugins.inversion.fit.passes import Fit, History, Pass, notionals_at, run_passes
from sigplug_plugins.inversion.forward.layout import STREAMERS
from sigplug_plugins.inversion.forward.problem import Problem
from sigplug_plugins.inversion.forward.spread import Spread
from sigplug_plugins.inversion.settings import DirectWaveStage

_HELD_OUT_SHARE = 0.25
_CLOSING_ITERATIONS = 2  # once the traces left out are taken in, from an answer that is nearly there
_OTHER_RISE = 0.4  # of the rise that notionals come with: a smaller difference may be their own error


@dataclass(frozen=True)
class Plan:
    """How one shot is to be fitted."""

    problem: Problem
    approach: Sequence[Pass]
    """These bring the model within a fraction of a cycle, and the last pass refines it."""
    last: Pass
    check: Callable[[Fit, Pass], Fit] = lambda fit, _: fit
    """Is given the end of the approach and its last pass, and may put a better fit in its place."""
    refine: Callable[[Fit, Pass], Fit] = Fit.continued
    """Runs the last pass. It may widen a prior that the data contradict."""
    published: bool = False
    start: Values | None = None
    """Where an earlier fit of this shot got to, which saves the approach."""
    history: History = ()
    """That fit's."""

    def trial(self, assess: bool) -> tuple[Problem, Bools]:
        """The problem without the traces that are set aside to `assess` the fit, and which those are."""
        held_out = held_out_traces(self.problem.spread) & assess
        return self.problem.take(np.flatnonzero(~held_out)), held_out

    def approached(self, problem: Problem) -> Fit:
        if self.start is not None:
            return run_passes(problem, [replace(self.approach[-1], iterations=0)], self.start, self.history)
        return self.check(run_passes(problem, self.approach), self.approach[-1])

    def fitted(self, problem: Problem) -> Fit:
        """For the plan's own problem, or for some of its traces."""
        return self.refine(self.approached(problem), self.last)


@dataclass(frozen=True)
class Estimate:
    """A fit, its notionals, and how well it predicted the traces in `held_out`."""

    fit: Fit
    notionals: Notionals
    held_out: Bools
    held_out_error: float | None


def held_out_traces(spread: Spread) -> Bools:
    """The quarter of the traces that lie most nearly ahead of the source or astern of it.

    A trace between two fitted ones is predicted well by almost any fit. A far field is an extrapolation to a
    direction that was not recorded, so the test is one too.
    """
    crossline = np.abs(spread.position[:, 1]) / np.maximum(spread.offset, 1.0)
    chosen = np.zeros(len(spread), bool)
    chosen[np.argsort(crossline, kind="stable")[: int(_HELD_OUT_SHARE * len(spread))]] = True
    return chosen


def with_held_out(plan: Plan, trial: Fit, held_out: Bools) -> tuple[Fit, float]:
    """The fit of every trace, carried on from `trial`, and the error of `trial` on the traces that it had not seen."""
    problem, notionals = (
        replace(plan.problem, prior=trial.problem.prior),
        notionals_at(trial.problem, trial.values, trial.update),
    )
    prediction = with_notionals_held(problem, trial.values, notionals, passes.PLACE_HELD_OUT)
    values = {**trial.values, **{name: prediction.values[name] for name in (*STREAMERS, "swell")}}
    error = prediction.unexplained(held_out)
    del prediction  # which is as large as the next fit
    if plan.published:
        return plan.fitted(problem), error
    closing = replace(plan.last, iterations=min(plan.last.iterations, _CLOSING_ITERATIONS))
    fit = run_passes(problem, [closing], values, trial.history)
    solution = replace(fit.solution, converged=fit.solution.converged or trial.solution.converged)
    return replace(fit, solution=solution), error


def given_plan(shot: Shot, settings: DirectWaveStage) -> Plan:
    """The fit of the receivers to the notionals that the shot has."""
    problem = frame_given(shot, LinearisedSource(shot.notionals), settings)
    amplitude_ratio(problem)
    return Plan(problem, passes.APPROACH_RECEIVERS, passes.PLACE_RECEIVERS)


def predict(plan: Plan, notionals: Notionals, error_band: bool) -> Estimate:
    """Places the receivers for notionals from elsewhere. They have seen no trace, so every trace is a test.

    They take the floor's dip that it finds, and its rise if that is plainly not theirs.
    """
    fit, held_out = plan.fitted(plan.problem), held_out_traces(plan.problem.spread)
    slope, factor = fit.problem.layout.fitted_water(fit.values).slope, float(fit.values["rise_factor"][0])
    if abs(factor - 1) < _OTHER_RISE or not fit.problem.resolves_guns:
        factor = 1.0
    best, *others = (
        replace(each, water=replace(each.water, slope=slope), rise=None if each.rise is None else each.rise * factor)
        for each in (notionals, *notionals.alternatives)
    )
    notionals = with_error_band(fit, best) if error_band and not others else replace(best, alternatives=tuple(others))
    return Estimate(fit, notionals, held_out, fit.unexplained(held_out))
