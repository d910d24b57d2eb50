"""How wrong a solution may be: draws of its posterior, and of what the direct wave cannot show."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
from scipy import fft

from sigplug import Notionals
from sigplug.acoustics import far_field_spectra, resample
from sigplug.acoustics.near_field import LinearisedSource
from sigplug.fitting import Gaussian, Unknown, Values
from sigplug.model import Complexes, Floats, Radiators
from sigplug.signal import cosine_taper
from sigplug_plugins.inversion.fit.linear_update import LinearUpdate
from sigplug_plugins.inversion.fit.passes import Fit, Pass, notionals_at, refinement, run_passes
from sigplug_plugins.inversion.forward.problem import Problem
from sigplug_plugins.inversion.forward.sources import GivenSource

_DRAWS = 8
DOWN = np.array([[0.0, 0.0, 1.0]])
_ALIGNED = np.arange(0.5, 100, 0.5)  # Hz


def with_notionals_held(problem: Problem, values: Values, notionals: Notionals, passes: Sequence[Pass]) -> Fit:
    """Those passes with these notionals for the source, starting from the receivers' side of `values`."""
    source = GivenSource(LinearisedSource(notionals))
    layout = replace(problem.layout, radiators=source.radiators.position)
    moved = {name: problem.prior[name] for name in ("delay", "time_zero", *layout.radiator_bases)}
    neutral = {name: Unknown.about(0 * unknown.start, unknown.spread) for name, unknown in moved.items()}
    neutral |= {name: Unknown.about(unknown.start, 0.0) for name, unknown in source.unknowns().items()}
    neutral["scale"] = Unknown.about(1.0, 0.0)
    given = replace(problem, layout=layout, source=source, prior=Gaussian({**problem.prior, **neutral}))
    return run_passes(given, passes, {**values, **Gaussian(neutral).start})


def with_error_band(fit: Fit, notionals: Notionals, given: Notionals | None = None) -> Notionals:
    """The notionals with other solutions that the data allow (Laplace's approximation).

    A fit with no linear update cannot see its own model's error, so one is run for the band alone. Above the fitted
    band the source stands alone. Each radiator, and all together, are taken to be as wrong there as they were found to
    be in the octave below. A source that was `given` also keeps its own band there.
    """
    if fit.update is None:
        fit = with_notionals_held(fit.problem, fit.values, notionals, [refinement((), 0.0, True, 6)])
    objective, window, generator = fit.objective, fit.objective.problem.window, np.random.default_rng(0)
    assert isinstance(objective, LinearUpdate) and fit.update is not None
    upper = (window.frequencies > 0.5 * window.top) & (window.band > 0.5)
    found, whole = (
        np.linalg.norm(each[:, upper]) for each in (window.to_spectra(fit.update), fit.solution.state.sources)
    )
    unseen = Unknown.about(np.zeros(2 + 2 * len(fit.update)), float(found / whole / np.sqrt(2)))
    above = cosine_taper(fft.rfftfreq(len(notionals.times), notionals.interval), 0.75 * window.top, window.top)
    inherited, draws = cycle(_departures(given, notionals) or [0.0]), []
    for values in fit.solution.posterior.with_unknowns({"unseen": unseen}).draws(_DRAWS):
        if (state := objective.evaluate({**fit.values, **values})) is not None:
            draw = aligned(notionals_at(fit.problem, state.values, objective.update(state, generator)), notionals)
            samples, errors, guns = draw.scene().radiators.samples, values["unseen"].view(complex), len(draw.cluster)
            change = fft.rfft(samples) * (errors[0] + errors[1:, None]) + next(inherited)
            samples = samples + fft.irfft(change * above, len(draw.times))
            others = draw.others and replace(draw.others, samples=samples[guns:])
            draws.append(replace(draw, samples=samples[:guns], others=others))
    return replace(notionals, alternatives=tuple(draws))


def _departures(given: Notionals | None, like: Notionals) -> list[Complexes | float]:
    """The spectra of its alternatives less its own, for every radiator, on the time axis of `like`."""
    if given is None:
        return []
    axes = given.interval, given.start, like.interval, like.start, len(like.times)
    best = given.scene().radiators.samples
    return [fft.rfft(resample(each.scene().radiators.samples - best, *axes)) for each in given.alternatives]


def aligned(draw: Notionals, best: Notionals) -> Notionals:
    """The draw on the time axis of `best`, less any bulk delay or slide: the band is about a signature's shape."""
    drawn, wanted = (far_field_spectra(each, DOWN, _ALIGNED)[0] for each in (draw, best))
    weights = np.abs(wanted * drawn) * _ALIGNED
    lag = -(weights * np.angle(drawn * wanted.conj())).sum() / (2 * np.pi * (weights * _ALIGNED).sum())

    def moved(samples: Floats) -> Floats:
        return resample(samples, draw.interval, draw.start - lag, best.interval, best.start, len(best.times))

    slide, axis = (best.position - draw.position).mean(axis=0) * [1, 1, 0], (best.interval, best.start)
    others = draw.others and Radiators(moved(draw.others.samples), *axis, draw.others.position + slide)
    rise = None if draw.rise is None else np.array([np.interp(best.times, draw.times, row) for row in draw.rise])
    draw = replace(draw, samples=moved(draw.samples), position=draw.position + slide, others=others, rise=rise)
    return replace(draw, interval=best.interval, start=best.start)


def rescaled(notionals: Notionals, factor: float, error: float) -> Notionals:
    """Times `factor`, with that relative standard `error` added to the band."""
    signs = (-1.0) ** np.arange(len(notionals.alternatives))
    draws = (
        rescaled(each, factor * (1 + sign * error), 0) for sign, each in zip(signs, notionals.alternatives, strict=True)
    )
    others = notionals.others and replace(notionals.others, samples=notionals.others.samples * factor)
    return replace(notionals, samples=notionals.samples * factor, others=others, alternatives=tuple(draws))
