"""Recorded traces, and the model of them at any values of the unknowns."""

from dataclasses import dataclass, replace

import numpy as np

from sigplug.acoustics import phase_ramp
from sigplug.fitting import Gaussian, Unknown, Values
from sigplug.model import Complexes, Floats, Ints
from sigplug_plugins.inversion.forward.layout import Layout
from sigplug_plugins.inversion.forward.propagation import Propagation, Weighting, superpose
from sigplug_plugins.inversion.forward.sources import NotionalSource
from sigplug_plugins.inversion.forward.spread import Spread
from sigplug_plugins.inversion.forward.window import Window

FORWARD, DOWN = 0, 2


@dataclass(frozen=True)
class State:
    """The model at one set of values."""

    values: Values
    propagation: Propagation
    sources: Complexes
    """(radiators, frequencies), delayed and scaled."""
    modelled: Floats
    """(traces, samples) in Pa."""
    transfer: Complexes
    """(frequencies, radiators, traces), for time-weighted sources."""
    gated_echo: Complexes | None
    """The part of `transfer` that is the floor's echo above the crossover, which holds only a source's first pulse."""
    residual: Complexes
    """(frequencies, traces): data minus model, time-weighted."""


def displacements(source: NotionalSource, values: Values, times: Floats) -> dict[int, Floats]:
    """By axis: how far in m each radiator has moved at `times` (s), as sensors that are towed past it see it."""
    moves = {FORWARD: -values["sensor_speed"] * np.maximum(times, 0), DOWN: -source.rise(values, times)}
    return {axis: move for axis, move in moves.items() if move.any()}


@dataclass(frozen=True)
class Problem:
    """Data, and a model of them."""

    window: Window
    spread: Spread
    layout: Layout
    source: NotionalSource
    prior: Gaussian
    robust: bool
    separate_reflections: bool
    resolves_guns: bool = True
    """False where the direct wave leaves in one direction only, and so cannot tell the guns apart."""
    exact: bool = False
    """Whether J'J takes every frequency, and not a sample of them."""

    def take(self, chosen: Ints) -> "Problem":
        """The same problem on fewer traces."""
        return replace(self, window=self.window.take(chosen), spread=self.spread.take(chosen))

    def with_window(self, top: float, gain: float = 0.0) -> "Problem":
        """The same problem up to `top` Hz, with a gain in 1/s."""
        return replace(self, window=replace(self.window, top=top, gain=gain))

    def with_unknowns(self, unknowns: dict[str, Unknown]) -> "Problem":
        """The same problem with these priors in place of its own."""
        return replace(self, prior=self.prior.with_unknowns(unknowns))

    def firing(self, values: Values, frequencies: Floats) -> Complexes:
        """(radiators, frequencies): each one's delay, and the source's scale."""
        delay = self.source.firing + values["time_zero"]
        delay[: len(values["delay"])] += values["delay"]
        return phase_ramp(delay, frequencies) * float(values["scale"][0])

    def time_weighting(self, propagation: Propagation) -> Weighting:
        """Each ray weighted at its arrival as the traces are."""
        return Weighting(self.window.weight_at(propagation.arrivals), high=self.window.gate_at(propagation.arrivals))

    def state(self, values: Values, update: Floats | None = None) -> State | None:
        """The model, with `update` added to the fired notionals; None if a bubble cannot be integrated.

        A radiator moves much less than a wavelength, so its motion is taken to first order.
        """
        window = self.window
        samples = self.source.samples(values, *window.source_axis)
        if not np.isfinite(samples).all():
            return None
        firing, moves = self.firing(values, window.frequencies), displacements(self.source, values, window.source_times)
        sources = window.source_spectra(samples) * firing
        if update is not None:
            sources += window.to_spectra(update)
        propagation = self.layout.propagation(values, self.spread, window.reductions)
        heard = Weighting(window.within(propagation.arrivals))
        timed, gated = self.time_weighting(propagation), bool(window.is_high.any())
        direct = replace(timed, high=timed.high * (propagation.images.floor_bounces == 0)[:, None, None])
        wanted = [*(heard.of(propagation.radiator_moved(axis)) for axis in moves), timed, *([direct] if gated else [])]
        transfers, data = propagation.sums(sources, window.spacing, wanted, [heard], window.crossover)
        spectra = data[0].T
        for transfer, move in zip(transfers[: len(moves)], moves.values(), strict=True):
            spectra = spectra + superpose(transfer, window.source_spectra(samples * move) * firing)
        modelled = window.to_samples(spectra * window.filter.astype(np.complex64))
        residual = np.ascontiguousarray(window.compared(window.recorded - modelled).T)
        transfer = transfers[len(moves)].copy()  # so that the others are freed
        return State(
            values, propagation, sources, modelled, transfer, transfer - transfers[-1] if gated else None, residual
        )
