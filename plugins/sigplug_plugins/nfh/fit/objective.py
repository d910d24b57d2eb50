"""The ripple in the bubbles' early signatures, as a sum of squares."""

from __future__ import annotations

from copy import copy

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import gaussian_filter1d

from sigplug.fitting import Gaussian, Objective, Solution, Values, gauss_newton
from sigplug.model import Floats
from sigplug_plugins.nfh.fit import cavitation
from sigplug_plugins.nfh.fit.priors import CALIBRATION, window_unknowns
from sigplug_plugins.nfh.fit.smoothness import Smoothness
from sigplug_plugins.nfh.forward.ripple import CAVITY_PLACES, EarlySolution, Ripple, cavity_places

_FIRST_WIDENING = {"log_gain": 0.12}  # any hydrophone may be faulty, until the rest of the fit has settled
_HEAVY_TAIL = 2.5  # standard errors, beyond which the prior of a calibration is widened
_SMOOTH_SHARE = 0.7  # of the bumps in a lost record only make that record smooth, which is not judged


class RippleFit(Objective[EarlySolution]):
    """One shot's fit, at `values`. Its methods that take it further give a copy, so that rivals can be compared."""

    solution: Solution[EarlySolution]

    def __init__(self, ripple: Ripple, prior: Gaussian, values: Values, cavities: Floats | None = None) -> None:
        self._stated = prior.with_unknowns(window_unknowns(ripple, cavities))
        self._widening: dict[str, Floats | float] = dict(_FIRST_WIDENING)
        self._sizes: Floats = np.ones((0 if cavities is None else len(cavities), ripple.pulses.shape[1]))
        """(cavities, pulses): how large each is expected to be, in spreads."""
        self._heavy_tails, self._fitted = False, 0.0
        self.ripple = ripple.settled(ripple.solve(values := {**self._stated.start, **values}))
        self.state = self.ripple.solve(values)
        self.smoothness = Smoothness(self.ripple, self.state)

    @classmethod
    def resumed(cls, ripple: Ripple, prior: Gaussian, earlier: Solution[None]) -> RippleFit:
        """From where an `earlier` fit of the same records ended, with its cavities, under another `prior`."""
        fit = cls(ripple, prior, earlier.values, cavity_places(earlier.prior.start))
        fit.solution = Solution(earlier.prior, earlier.values, fit.state, earlier.hessian)
        return fit

    @property
    def relative_misfit(self) -> float:
        """The RMS ripple as a fraction of the crosstalk's, allowing for what the unknowns could fit by chance."""
        chance = np.sqrt(max(1 - self._fitted / max(self.smoothness.freedom, 1), 0.1))
        crosstalk = self.smoothness.size(self.ripple.crosstalk(self.state))
        return self.smoothness.size(self.state.free) / chance / max(crosstalk, 1e-9)

    def stepped(self, iterations: int, heavy_tails: bool = False) -> RippleFit:
        """After Gauss-Newton steps. With `heavy_tails`, calibrations may leave their priors if the data insist."""
        fit = copy(self)
        fit.smoothness, fit._heavy_tails = copy(self.smoothness), heavy_tails
        if heavy_tails:
            fit._learn_priors(self.solution)
        fit._set_prior()
        fit.solution = gauss_newton(fit, self.state.values, iterations, 0.03, 1e-5, state=self.state)
        fit.state, resolution = fit.solution.state, fit.solution.resolution
        fit._fitted = sum(map(np.sum, resolution.values())) - _SMOOTH_SHARE * len(resolution["lost_records"])
        fit._learn_priors(fit.solution)
        return fit

    def with_cavities(self, count: int, by_string: bool = False) -> RippleFit:
        """With `count` more cavities where they best explain the ripple; `by_string`, each above a different string."""
        fit, values, placed = copy(self), self.state.values, self.state.geometry
        points = cavitation.candidates(placed)
        if len(points):
            above = placed.array.strings[np.linalg.norm(points[:, None] - placed.sources, axis=-1).argmin(axis=1)]
            allowed = [above == string if by_string else np.ones(len(points), bool) for string in range(count)]
            marks = self.state.inverse @ self.ripple.response(points, placed.hydrophones, self.ripple.water)
            rough = self.smoothness.rough(self.state.free)
            points = points[cavitation.likeliest(marks, rough, self.ripple.frequencies, allowed)]
        places = np.vstack([cavity_places(values), points])
        fit._stated = self._stated.with_unknowns(window_unknowns(self.ripple, places))
        fit._sizes = np.pad(self._sizes, ((0, len(points)), (0, 0)), constant_values=1.0)
        pulses = np.pad(values["cavity_pulses"], (0, fit._sizes.size - self._sizes.size))
        fit.state = self.ripple.solve(
            {**values, **dict(zip(CAVITY_PLACES, places.T, strict=True)), "cavity_pulses": pulses}
        )
        return fit

    def _set_prior(self) -> None:
        prior = self._stated.only(self._stated).widened(self._widening)
        signatures = block_diag(np.zeros((0, 0)), *map(cavitation.signature_covariance, self._sizes))
        self.prior = prior.with_covariance(["cavity_pulses"], signatures)

    def _learn_priors(self, solution: Solution[EarlySolution]) -> None:
        """One round of expectation-maximisation, for the priors that are not Gaussian."""
        stated, errors = self._stated, solution.posterior.errors
        squared = {name: (solution.values[name] - stated[name].start) ** 2 + errors[name] ** 2 for name in errors}
        # A cavity's pulses shrink wherever it has been found to be silent.
        variances = squared["cavity_pulses"].reshape(self._sizes.shape) / stated["cavity_pulses"].spread ** 2
        self._sizes = np.sqrt(gaussian_filter1d(variances, 1.0, axis=1))
        if self._heavy_tails:
            expected = {name: (_HEAVY_TAIL * stated.errors[name]) ** 2 for name in CALIBRATION}
            self._widening = {name: np.sqrt((squared[name] - expected[name]).clip(0) / 2) for name in CALIBRATION}

    def reweigh(self, solution: Solution[EarlySolution]) -> EarlySolution:
        if solution.steps:
            self._learn_priors(solution)
            self._set_prior()
        self.ripple = self.ripple.settled(solution.state)
        state = self.ripple.solve(solution.values)
        self.smoothness.reweigh(state.free)
        return state

    def evaluate(self, values: Values) -> EarlySolution:
        return self.ripple.solve(values)

    def cost(self, state: EarlySolution) -> float:
        return float(np.sum(self.smoothness.misfit(state.free) ** 2))

    def normal_equations(self, state: EarlySolution) -> tuple[Floats, Floats]:
        slopes = self.ripple.slopes(state, self.smoothness.window.stop)
        by_spread = np.concatenate([slopes[name] * np.float32(each.spread) for name, each in self.prior.items()])
        jacobian = self.smoothness.misfit_slopes(by_spread).astype(float)
        return jacobian.T @ jacobian, -jacobian.T @ self.smoothness.misfit(state.free)
