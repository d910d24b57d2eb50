"""The sea surface, the strings' poses, the hydrophones' faults and cavitation, from the smoothness of the bubbles."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sigplug.acoustics.cavitation import Cavitation
from sigplug.acoustics.near_field import NearFieldGeometry, NearFieldRecords
from sigplug.acoustics.strings import pose_shifts
from sigplug.fitting import Gaussian, Solution, Unknown, Values
from sigplug.model import Floats, Radiators, Water
from sigplug_plugins.nfh.fit.objective import RippleFit
from sigplug_plugins.nfh.fit.priors import CALIBRATION, stated_coefficient, with_rough_gains
from sigplug_plugins.nfh.forward.ripple import EarlySolution, Ripple, cavity_places, centred_bases, mounts, surface_at

# Misfits are fractions of the crosstalk.
MAX_MISFIT = 0.15  # a fit that leaves more has not explained the records, and calibrates nothing
_GOOD_MISFIT = 0.06  # what is left of field records whose bubbles scatter as expected
_CLEAN_MISFIT = 0.035  # what is left of records with no cavitation, so none is sought
_MISFIT_REDUCTION = 0.75  # what cavities must bring the misfit down to; errors of the model alone let them save less
_NEXT_REDUCTION = 0.9  # the same, for each cavity after the first above each string
_MORE_CAVITIES = 3
_HYDROPHONES_A_CAVITY = 2  # with fewer, a cavity could explain anything
_GHOST_ERROR = 0.7  # of the misfit: ghosts are half of the crosstalk's power
_SEPARATIONS = 0.8 * np.arange(-5, 6)  # m: changes of the distance between strings, a quarter wavelength apart
_MAX_CLOSING = 0.6  # of that distance
_MARGIN = 0.004  # s on either side of a cavity's pulses
_DEPTH_STEP = 0.5  # m
_SCAN_WEIGHT = 60.0  # about twice the number of independent samples that a scan judges by


@dataclass(frozen=True, eq=False)
class GhostFit:
    """The surface and geometry that leave the bubbles smoothest."""

    water: Water
    shift: Floats
    """(clusters, 3): each cluster's displacement in m from the records' geometry."""
    gain: Floats
    """What each record has been multiplied by, relative to the others."""
    scattering: float
    """The bubbles' response to incident pressure: 1 for soft spheres, 0 for bubbles that do not interact."""
    ripple: float
    """What is left unexplained, as a fraction of the RMS crosstalk that was removed."""
    coefficient_error: float = 0.0
    """The standard error of the surface coefficient."""
    draws: tuple[GhostFit, ...] = ()
    """Other fits, spread as this one's uncertainty is."""
    mount: Floats | None = None
    """(hydrophones,) in m: how much further each is from its cluster than the records' geometry has it."""
    cavities: Radiators | None = None
    """Where the water cavitated, and what that radiated."""
    kept: Literal["all", "positions"] = "all"
    """'positions' if the fit could not explain the records, so that its calibrations were not used."""
    gain_error: Floats | None = None
    """(hydrophones,): the standard error of each gain, as a fraction of it."""
    beliefs: Solution[EarlySolution] | None = None
    """The fit, with its prior and posterior, if all of it was kept."""

    @property
    def depth_shift(self) -> float:
        """The array's depth less the gun table's, in m."""
        return float(self.shift[:, 2].mean())

    def placed(self, stated: NearFieldGeometry) -> NearFieldGeometry:
        """The records' `stated` geometry as this fit has it."""
        return stated.moved(self.shift) if self.mount is None else stated.moved(self.shift).remounted(self.mount)


def described(
    posterior: Gaussian, records: NearFieldRecords, water: Water, draws: int, cavitation: Cavitation | None = None
) -> GhostFit:
    """The mean of `posterior` and so many of its `draws`, with no misfit yet."""
    bases = centred_bases(records.geometry.array)

    def at(values: Values) -> GhostFit:
        cavities, mount = None, mounts(values)
        if cavitation is not None and len(places := cavity_places(values)):
            times = np.arange(cavitation.centres[0] - _MARGIN, cavitation.centres[-1] + _MARGIN, cavitation.width)
            samples = values["cavity_pulses"].reshape(len(places), -1) @ cavitation.pulses(times)
            cavities = Radiators(samples, cavitation.width, times[0], places)
        shift, gain, scattering = pose_shifts(bases, values), np.exp(values["log_gain"]), values["scattering"][0]
        return GhostFit(surface_at(values, water), shift, gain, scattering, np.nan, mount=mount, cavities=cavities)

    errors = posterior.errors
    fit = replace(
        at(posterior.start), coefficient_error=errors["surface_coefficient"][0], gain_error=errors["log_gain"]
    )
    return replace(fit, draws=tuple(map(at, posterior.draws(draws))) if draws else ())


def _start(fit: RippleFit, prior: Gaussian) -> Values:
    """The best of whole ranges of string separation and depth, since a start far from the truth can skip a cycle."""
    array, expected, scanned = fit.ripple.geometry.array, fit.state.values, prior.only(["string_y", "array_depth"])

    def cost(values: Values) -> float:
        departure = scanned.pack(values)
        ripple = fit.smoothness.log_size(fit.ripple.solve(values).free)
        return float(_SCAN_WEIGHT * ripple + departure @ scanned.precision @ departure)

    last, depth = array.strings.max(), prior["array_depth"]
    widest = _MAX_CLOSING * np.ptp(array.position[:, 1]) / last if last else 0
    changes = np.outer(_SEPARATIONS[np.abs(_SEPARATIONS) <= widest], np.arange(last + 1) - last / 2)
    best = min(({**expected, "string_y": expected["string_y"] + change} for change in changes), key=cost)
    depths = np.arange(np.ceil(depth.lower[0] / _DEPTH_STEP), depth.upper[0] / _DEPTH_STEP + 1e-6) * _DEPTH_STEP
    return min([best, *({**best, "array_depth": each} for each in depths[:, None])], key=cost)


def _with_cavitation(plain: RippleFit) -> RippleFit:
    """The fit with a cavity above each string, and then more while they help; or `plain` if they explain little."""
    strings, most = int(plain.ripple.geometry.array.strings.max()) + 1, plain.ripple.real // _HYDROPHONES_A_CAVITY
    if plain.relative_misfit < _CLEAN_MISFIT or most <= strings:
        return plain
    fit = plain.with_cavities(strings, by_string=True).stepped(6)
    for _ in range(_MORE_CAVITIES):
        if fit.relative_misfit < _CLEAN_MISFIT or len(fit.state.values["cavity_x"]) >= most:
            break
        more = fit.with_cavities(1).stepped(5)
        if more.relative_misfit > _NEXT_REDUCTION * fit.relative_misfit:
            break
        fit = more
    return fit if fit.relative_misfit < _MISFIT_REDUCTION * plain.relative_misfit else plain


def _searched(ripple: Ripple, prior: Gaussian, cavitation: bool, alone: bool) -> RippleFit:
    placed = RippleFit(ripple, prior, _start(RippleFit(ripple, prior, {}), prior)).stepped(4)
    plain = RippleFit(ripple, prior, placed.state.values).stepped(1)  # with the firing times picked again
    fit = _with_cavitation(plain) if cavitation else plain
    if alone and plain.relative_misfit > _GOOD_MISFIT:
        # The records may have been modelled from bubbles that do not interact.
        rival = RippleFit(ripple, prior.widened({"scattering": 0.5}), plain.state.values).stepped(6)
        fit = min(fit, rival, key=lambda each: each.relative_misfit)
    return fit.stepped(1, heavy_tails=True)


def _with_ghost_error(posterior: Gaussian, stated: Unknown, misfit: float) -> Gaussian:
    """The posterior of the true surface coefficient, given that the fitted one has an error of the model in it.

    A ghost that is modelled a little wrongly fits best when it is too weak, and every shot of a line agrees on that.
    """
    found, variance = posterior["surface_coefficient"], (_GHOST_ERROR * misfit) ** 2
    share = stated.spread**2 / (stated.spread**2 + variance)
    moved = {"surface_coefficient": found.moved(stated.start + share * (found.start - stated.start))}
    return posterior.with_unknowns(moved).widened({"surface_coefficient": np.sqrt(share * variance)})


def fit_ghost(
    ripple: Ripple,
    records: NearFieldRecords,
    prior: Gaussian,
    rough: Floats,
    cavitation: bool,
    alone: bool,
    draws: int,
    earlier: Solution[None] | None = None,
) -> GhostFit:
    """Fits the positions and any `cavitation` under firm priors, and then lets the calibrations yield to the records.

    `rough` gains are 1 unless a record's peak is grossly wrong. A shot is `alone` if no line has informed it.
    An `earlier` fit of the same records saves the search.
    """
    loose = with_rough_gains(prior, rough)
    fit = _searched(ripple, loose, cavitation, alone) if earlier is None else RippleFit.resumed(ripple, loose, earlier)
    fit = fit.stepped(7, heavy_tails=True)
    posterior, explained = loose.with_unknowns(fit.solution.posterior), fit.relative_misfit <= MAX_MISFIT
    posterior = posterior.with_covariance(list(fit.solution.posterior), fit.solution.posterior.covariance)
    if not explained:
        # A weak record may then as well be that of a silent gun.
        stated = with_rough_gains(prior, rough.clip(1)).only(CALIBRATION)
        posterior = posterior.with_unknowns(stated).with_covariance(list(stated), stated.covariance)
    else:
        posterior = _with_ghost_error(posterior, stated_coefficient(ripple.water), fit.relative_misfit)
    found = replace(described(posterior, records, ripple.water, draws, ripple.cavitation), ripple=fit.relative_misfit)
    return replace(found, beliefs=fit.solution) if explained else replace(found, kept="positions")
