"""Finds what the gun table and the log do not say: a silent cluster, a faulty one, or a table that is turned over."""

from dataclasses import replace

import numpy as np

from sigplug.acoustics.strings import GUN_POSITIONS
from sigplug.fitting import Gaussian
from sigplug.model import Ints
from sigplug_plugins.inversion.fit.passes import MIDDLE_BAND, Fit, Pass, run_passes
from sigplug_plugins.inversion.forward.layout import STREAMERS
from sigplug_plugins.inversion.forward.sources import BUBBLE, SOUNDING

_SUSPECT = 0.7  # of the others' strength: what the fit has left of a cluster, less what the residual would take
_SHRINKAGE = 0.02  # of the mean energy of a cluster's wave, since neighbours can stand in for each other
_PROBING_ITERATIONS = 2
_FAULT_SIZE = 2.0  # prior spreads
_EVIDENCE = 4.0  # twice the log of the odds; the data's weight is already cut for what the model leaves out
_LEAD = 1.3  # over the next cluster: an error of the model makes many look faulty at once
_SILENT_MISFIT, _TURNED_MISFIT = 0.97, 0.85  # what a silent cluster, or a turned table, must bring the misfit down to
_PLACING_ITERATIONS = 8  # enough to converge; sooner, the misfits show only which start was nearer
_BUBBLE_BAND = (60.0, 4.0)  # Hz and 1/s
_REMEDY = "Check the table that source-array's `path` names"
_TURNS = {
    (-1, 1): f"reversed fore and aft. {_REMEDY}: x is positive forward.",
    (1, -1): f"mirrored. {_REMEDY}: y is positive to starboard, and the strings may be in reverse order.",
    (
        -1,
        -1,
    ): f"turned right round. {_REMEDY}, and rotate's `source-heading`: x is positive forward, and y to starboard.",
}


def _misfit_ratio(other: Fit, fit: Fit) -> float:
    """Under the weights of `fit`."""
    after, before = (np.linalg.norm(each.solution.state.residual * fit.objective.weights) for each in (other, fit))
    return float(after / before)


def without_silent_cluster(fit: Fit, again: Pass) -> Fit:
    """`fit`, or the pass `again` with the most suspect cluster silent, if that fits clearly better.

    A bubble model's parameters cannot reach silence. Level rays cannot tell one cluster from another.
    """
    state, objective = fit.solution.state, fit.objective
    guns, sounding = fit.problem.layout.guns, np.flatnonzero(fit.values[SOUNDING])
    if len(sounding) < 2 or not fit.problem.resolves_guns:
        return fit
    sources = objective.problem.window.weighted(state.sources)[:guns]
    waves = state.transfer[:, :guns].swapaxes(1, 2) * sources.T[:, None] * objective.weights[:, :, None]
    waves = waves.reshape(-1, guns)
    normal = (waves.conj().T @ waves).real
    wanted = (waves.conj().T @ (state.residual * objective.weights).ravel()).real
    change = np.linalg.solve(normal + _SHRINKAGE * np.diag(normal).mean() * np.eye(len(normal)), wanted)
    source, start = fit.problem.source, fit.problem.prior.start
    fitted, stated = (source.samples(at, *fit.problem.window.source_axis).std(axis=1) for at in (fit.values, start))
    strength = (1 + change[sounding]) * fitted[sounding] / stated[sounding]
    if strength.min() > _SUSPECT * np.median(strength):
        return fit
    silenced = fit.values[SOUNDING] * (np.arange(guns) != sounding[strength.argmin()])
    other = run_passes(fit.problem, [again], {**fit.values, SOUNDING: silenced}, fit.history)
    return other if _misfit_ratio(other, fit) < _SILENT_MISFIT else fit


def with_faulty_cluster_freed(fit: Fit, last: Pass) -> Fit:
    """The pass `last`, whose first steps show whether a cluster is unlike itself along the line."""
    if last.iterations <= _PROBING_ITERATIONS or not fit.problem.resolves_guns:
        return fit.continued(last)
    fit = _opened(fit.continued(replace(last, iterations=_PROBING_ITERATIONS)))
    return fit.continued(replace(last, iterations=last.iterations - _PROBING_ITERATIONS))


def _opened(fit: Fit) -> Fit:
    """With the line's prior opened for the one cluster whose bubble the data most want to differ, if any clearly does.

    Sound guns vary little, and a faulty one much. One Gaussian prior for both would share a leak among its neighbours.
    The odds are those of the linearised problem.
    """
    prior, guns = fit.solution.prior, fit.problem.layout.guns
    names = [name for name, each in prior.items() if len(each.start) == guns > 1 and name.startswith(BUBBLE)]
    rows, precision = prior.rows(names).reshape(-1, guns), prior.precision
    if (np.diag(prior.covariance)[rows] == 1).all():  # the line has not narrowed them
        return fit
    pull = precision @ prior.pack(fit.values)
    stiffness = precision - precision @ np.linalg.solve(fit.solution.hessian, precision)

    def evidence(own: Ints) -> float:
        curvature = stiffness[np.ix_(own, own)] + np.eye(len(own)) / _FAULT_SIZE**2
        return pull[own] @ np.linalg.solve(curvature, pull[own]) - np.linalg.slogdet(curvature * _FAULT_SIZE**2)[1]

    odds = [evidence(own) for own in rows.T]
    second, suspect = np.argsort(odds)[-2:]
    if odds[suspect] < max(_EVIDENCE, _LEAD * odds[second]):
        return fit
    opened = {name: _FAULT_SIZE * prior[name].spread * (np.arange(guns) == suspect) for name in names}
    return replace(fit, problem=replace(fit.problem, prior=fit.problem.prior.widened(opened)))


def table_fault(fit: Fit) -> str | None:
    """A warning if some mirror image of the array explains the data clearly better than the array does.

    No gun's own parameters are fitted, since they would let one gun pass for another. Level rays cannot tell.
    """
    if not fit.problem.resolves_guns:
        return None
    problem, guns, prior = fit.problem, fit.problem.layout.guns, Gaussian(fit.problem.prior)
    own = [name for name in prior.only(problem.source.unknowns()) if len(fit.values[name]) == guns]
    poses = ("string_x", "string_y", "string_skew")
    values = {**fit.values, **{name: prior[name].start for name in (*own, *GUN_POSITIONS, *poses, "delay")}}
    shared = [name for name in prior if name.startswith(BUBBLE) and name not in own]
    # A model tells guns apart by their bubbles, and is poor at their peaks.
    top, gain = _BUBBLE_BAND if shared else (MIDDLE_BAND, 0.0)
    placing = Pass(
        (*shared, *STREAMERS, *poses, "time_zero", "scale"), _PLACING_ITERATIONS, top, gain, 0.03, gated=True
    )

    def attempt(signs: tuple[int, int]) -> Fit:
        layout = replace(problem.layout, radiators=problem.layout.radiators * [*signs, 1])
        return run_passes(replace(problem, layout=layout, prior=prior), [placing], values)

    stated, spans = attempt((1, 1)), np.ptp(problem.layout.radiators[:guns, :2], axis=0) > 0
    ratios = {signs: _misfit_ratio(attempt(signs), stated) for signs in _TURNS if spans[np.less(signs, 0)].all()}
    best = min(ratios, key=ratios.__getitem__, default=None)
    if best is None or ratios[best] >= _TURNED_MISFIT:
        return None
    return f"The direct wave fits better with the gun table {_TURNS[best]}"
