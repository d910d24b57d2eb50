"""Corrects near-field records, and measures the water and the geometry from them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from sigplug.acoustics.near_field import NearFieldRecords
from sigplug.fitting import Solution, Unknown
from sigplug.model import Bools, Floats, Notionals, Water
from sigplug.model.near_field import NearField
from sigplug_plugins.nfh.fit.constants import LineConstants, Motion, fingerprint
from sigplug_plugins.nfh.fit.corrections import corrected
from sigplug_plugins.nfh.fit.diagnostics import fit_warnings, source_warnings
from sigplug_plugins.nfh.fit.echo import fit_bottom
from sigplug_plugins.nfh.fit.error_band import alternatives, on_finer_axis
from sigplug_plugins.nfh.fit.flow import holds_flow, net_impulses
from sigplug_plugins.nfh.fit.ghost import GhostFit, described, fit_ghost
from sigplug_plugins.nfh.fit.health import screen
from sigplug_plugins.nfh.fit.idle import idle_stack
from sigplug_plugins.nfh.fit.interference import without_interference
from sigplug_plugins.nfh.fit.motion import find_motion
from sigplug_plugins.nfh.fit.priors import depth_bounds, line_constants, stated_prior, with_logged_depths
from sigplug_plugins.nfh.fit.product import near_field_product
from sigplug_plugins.nfh.fit.reflections import upgoing_pressure
from sigplug_plugins.nfh.fit.search import two_pass_search
from sigplug_plugins.nfh.fit.solver import ROUGH_ITERATIONS, NearFieldSolver
from sigplug_plugins.nfh.forward.operator import MOST_ECHOES
from sigplug_plugins.nfh.forward.ripple import Ripple

_SURE = 4.0  # standard errors
_SURELY_GROSS = 0.6  # an error of gain that is believed, however poorly it is known
WORKING_INTERVAL = 0.001
"""s. Iterations and alternatives are run at this, and carried to any finer interval."""
_COARSEST = 0.0021  # s
_LOOSEST = 2e-3  # the solver's tolerance, however noisy the records
_FEWEST_FOR_GAINS = 3  # hydrophones
_UNREFINED_ERRORS = {"array_depth": 0.2, "surface_coefficient": 0.08}


@dataclass(frozen=True)
class Search:
    """What `analyse` measures. Lengths are in m."""

    ghost: Literal["refined", "two-pass", "none"] = "refined"
    depth_range: float = 1.5
    band: tuple[float, float] = (100.0, 400.0)
    """Hz, for the two-pass search."""
    position_error: float = 0.1
    gain_tolerance: float = 0.1
    """A hydrophone whose gain is out by a larger fraction is reported, and corrected whatever the search."""
    echo: bool = True
    """Whether to measure the bottom near the depth that the water has. Otherwise the water is taken as it is."""
    draws: int = 6
    """The number of alternative solutions."""
    rise: bool = False
    """Whether to measure the bubbles' upward speed. Otherwise that of the records' geometry is taken as it is."""
    drift: bool = False
    """Likewise, for the hydrophones' speed past the bubbles."""
    flow: bool | None = None
    """Whether the records hold the bubbles' flow and the spacing of a cluster's guns; None to find out."""
    cavitation: bool = True
    """Whether the refined search may fit ghost cavitation."""


@dataclass(frozen=True, eq=False)
class Analysis:
    """One shot's records, ready to solve."""

    records: NearFieldRecords
    """The usable ones, with no filter, gain, flow or cavitation, and with the clusters where they were found."""
    water: Water
    ghost: GhostFit
    echoes: int
    """The number of water-bottom bounces to model."""
    warnings: tuple[str, ...]
    recorded: NearFieldRecords | None = None
    """All the records as they came, less spikes and hum."""
    flow: Floats | None = None
    """(hydrophones, samples) in Pa: what was taken out of `records` as the bubbles' flow."""
    motion: Motion | None = None
    corrected: Bools | None = None
    """(hydrophones,): those of `records` whose gain is out by more than the tolerance."""
    _solved: dict[tuple[float, float], Notionals] = field(default_factory=dict, init=False)
    """By interval and end, so that branches share them."""

    def solver(self, interval: float = WORKING_INTERVAL, end: float = 1.0) -> NearFieldSolver:
        """A solver for these records, sampled at `interval` s up to `end` s."""
        records = self.records.resampled(interval, end)
        solver = NearFieldSolver(records, echoes=self.echoes)
        # Iterating far below the noise costs time and gains nothing.
        noise = float(self.noise(records.interval).mean() / records.samples.std())
        solver.tolerance = min(max(solver.tolerance, noise / 4), _LOOSEST)
        return solver

    def noise(self, interval: float) -> Floats:
        """Each hydrophone's RMS noise in Pa at `interval` s, from the records as they came, since filters ring."""
        recorded = self.recorded or self.records
        noise = recorded.take(np.isin(recorded.channel, self.records.channel)).noise() / np.abs(self.ghost.gain)
        return noise * np.sqrt(self.records.interval / interval)

    def notionals(self, interval: float = WORKING_INTERVAL, end: float = 1.0) -> Notionals:
        """The solution at `interval` s up to `end` s, with an alternative for each of the ghost fit's draws."""
        if (interval := max(interval, self.records.interval)) < WORKING_INTERVAL:
            coarse, solver = self.notionals(WORKING_INTERVAL, end), self.solver(interval, end)
            solver.start_from(coarse)
            solver.most_iterations = ROUGH_ITERATIONS
            best = solver.solve(self.water)
            return replace(best, alternatives=tuple(on_finer_axis(coarse, solver.records, best)))
        if (interval, end) not in self._solved:
            best = (solver := self.solver(interval, end)).solve(self.water)
            self._solved[interval, end] = replace(best, alternatives=tuple(alternatives(self, solver)))
        return self._solved[interval, end]

    def product(self, notionals: Notionals) -> NearField:
        """The records as they came, beside what `notionals` predict, with what was learnt of the hydrophones."""
        return near_field_product(self, notionals)


def _faulty_gains(fit: GhostFit, tolerance: float) -> Bools:
    """The gains that are surely out by more than the `tolerance`."""
    sure = _SURE * fit.gain * (0 if fit.gain_error is None else fit.gain_error)
    return np.abs(fit.gain - 1) > np.maximum(tolerance, np.minimum(sure, _SURELY_GROSS))


def _scaled(fit: GhostFit, factor: Floats) -> GhostFit:
    """With each hydrophone's gain multiplied by its `factor`."""
    return replace(fit, gain=fit.gain * factor, draws=tuple(_scaled(draw, factor) for draw in fit.draws))


def _ghost(
    records: NearFieldRecords,
    water: Water,
    search: Search,
    rough: Floats,
    flow: bool,
    line: LineConstants | None,
    earlier: Solution[None] | None,
) -> GhostFit:
    """For records of the right polarity, whose `rough` gains are 1 unless they are grossly wrong."""
    stated = with_logged_depths(stated_prior(records, water, search.depth_range, search.position_error), records)
    gain, refine = np.ones(len(rough)), search.ghost == "refined"
    if refine or (len(rough) >= _FEWEST_FOR_GAINS and records.interval <= _COARSEST):
        prior = line.belief.for_shot(stated, line_constants(records)) if line and line.belief else stated
        ripple, alone = Ripple(records, water, flow), line is None or line.ripple is None
        fit = fit_ghost(ripple, records, prior, rough, search.cavitation, alone, search.draws * refine, earlier)
        if refine:
            return fit
        gain = np.where(_faulty_gains(fit, search.gain_tolerance), fit.gain, 1.0)
    values = stated.start | {"surface_coefficient": np.array([water.surface_coefficient])}
    if search.ghost == "two-pass":
        level = replace(records, samples=records.samples / gain[:, None])
        found = two_pass_search(level, water, search.depth_range, search.band)
        values |= dict(zip(_UNREFINED_ERRORS, np.array(found)[:, None], strict=True))
    taken = {name: Unknown.about(value, _UNREFINED_ERRORS.get(name, 0.0)) for name, value in values.items()}
    return _scaled(described(stated.with_unknowns(taken), records, water, search.draws), gain)


def analyse(
    records: NearFieldRecords, water: Water, search: Search = Search(), line: LineConstants | None = None
) -> Analysis:
    """Checks the hydrophones, then measures the sea surface, the guns' positions, the bottom and the bubbles' speeds.

    Parameters
    ----------
    records : NearFieldRecords
        One shot's, in Pa, in the gun table's geometry.
    water : Water
        Where the search starts. The bottom is sought near its depth, if it has one.
    search : Search
        What to measure.
    line : LineConstants, optional
        From `calibrate`. Without it, all is found from these records alone.

    Returns
    -------
    Analysis
    """
    earlier = line.fits.get(fingerprint(records)) if line else None
    idle = idle_stack(records)
    records, warnings = without_interference(replace(records, idle=None))
    recorded = records
    if line is not None:
        moving = replace(records.geometry, rise=line.motion.rise, drift=line.motion.drift)
        records = replace(records, geometry=moving, usual=line.usual)
    records, rough, notes = screen(records)
    warnings += notes
    if records.interval > _COARSEST:
        search = replace(search, ghost="none", echo=False)
        warnings.append(
            f"Near-field records at {records.interval * 1e3:g} ms are too coarse to give the depth, the sea surface, "
            "the echo or the gains, so the settings are taken as they are. Use records at 2 ms or finer."
        )
    polarity = np.sign(rough)
    records = replace(records, samples=records.samples * polarity[:, None])
    flow = search.flow
    if flow is None:
        flow = line.flow if line else holds_flow([net_impulses(records, water)])
    fit = _ghost(records, water, search, np.abs(rough), flow, line, earlier)
    faulty, fit = _faulty_gains(fit, search.gain_tolerance), _scaled(fit, polarity)
    warnings += [
        f"Near-field channel {channel} has a gain of {gain:.3g}, which was corrected."
        for channel, gain, is_faulty in zip(records.channel, fit.gain, faulty, strict=True)
        if is_faulty or gain < 0
    ]
    if search.ghost != "none":
        warnings += fit_warnings(fit, depth_bounds(records, search.depth_range))
    records, excess = corrected(replace(records, samples=records.samples * polarity[:, None]), fit, flow)
    found, notes = fit_bottom(records, fit.water, fit.scattering) if search.echo else (fit.water, [])
    motion = line.motion if line else find_motion([(records, found)], search.rise, search.drift)
    records = replace(records, geometry=replace(records.geometry, rise=motion.rise, drift=motion.drift))
    if search.echo and search.ghost == "refined":
        records = replace(records, samples=records.samples - upgoing_pressure(records, found, idle))
    warnings += notes + source_warnings(records, found, motion, fit.scattering)
    return Analysis(records, found, fit, MOST_ECHOES, tuple(warnings), recorded, excess, motion, faulty)
