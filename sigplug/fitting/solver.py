"""Scaled, damped Gauss-Newton (Helgebostad 2017, equations 3.18 to 3.22), with priors and bounds.

SciPy's solvers take a whole Jacobian and a fixed objective. Here the normal equations may come ready-made, and the
weights are estimated again between steps.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
from scipy import linalg

from sigplug.errors import ShotError
from sigplug.fitting.gaussian import Gaussian, Unknown, Values
from sigplug.model import Floats

State = TypeVar("State")
_ROUNDING = 1e-6  # of a Hessian's diagonal, which may have been summed in single precision
_MAX_DAMPING = 100.0  # the step is then a short one straight downhill


def _inverse(hessian: Floats) -> Floats:
    """Of one with a unit diagonal. No curvature is taken to be less than the rounding, which seldom matters."""
    factor, failed = linalg.lapack.dpotrf(hessian)
    if hessian.size and not failed and np.trace(upper := linalg.lapack.dpotri(factor)[0]) * _ROUNDING < 1:
        return upper + np.triu(upper, 1).T
    curvatures, axes = np.linalg.eigh(hessian)
    return (axes / np.maximum(np.abs(curvatures), _ROUNDING)) @ axes.T


@dataclass(frozen=True, eq=False)
class Solution(Generic[State]):
    """Where a fit has got to."""

    prior: Gaussian
    """Of the unknowns that were free."""
    values: Values
    """Of those and of any that were held."""
    state: State
    """What `Objective.evaluate` gave for them; from `least_squares`, the residual."""
    hessian: Floats
    """J'J plus the prior's precision, in spreads, at the start of the last step."""
    steps: int = 0
    converged: bool = False

    @cached_property
    def posterior(self) -> Gaussian:
        """Laplace's approximation: the prior's unknowns about `values`, with the inverse Hessian for covariance."""
        scale = np.outer(*2 * [np.diag(self.hessian) ** -0.5])
        covariance = _inverse(self.hessian * scale) * scale
        return Gaussian({name: unknown.moved(self.values[name]) for name, unknown in self.prior.items()}, covariance)

    @property
    def resolution(self) -> dict[str, Floats]:
        """For each value, the share that the data decided and not the prior: the resolution matrix's diagonal."""
        shares = 1 - np.sum(self.posterior.covariance * self.prior.precision, axis=1)
        return {name: shares[rows] for name, rows in self.prior.slices.items()}


class Objective(ABC, Generic[State]):
    """A weighted sum of squares, for `gauss_newton`. A state is whatever the forward model computes."""

    prior: Gaussian
    """Of the free unknowns, as `Gaussian.only` gives it."""

    @abstractmethod
    def evaluate(self, values: Values) -> State | None:
        """The model at `values`, or None if it cannot be computed there."""

    @abstractmethod
    def cost(self, state: State) -> float:
        """The weighted sum of squared residuals, without the prior's part."""

    @abstractmethod
    def normal_equations(self, state: State) -> tuple[Floats, Floats]:
        """J'J and J'r, weighted, where r is data less model and J is the model's change with the prior's vector."""

    def reweigh(self, solution: Solution[State]) -> State:
        """Before each step: may estimate the weights, or the prior's covariance, again. Returns the state to use."""
        return solution.state


def damped_step(hessian: Floats, descent: Floats, damping: float) -> Floats:
    """Solves 3.21 with the scaling of 3.19 and 3.20."""
    scale = np.sqrt(np.diag(hessian))
    scaled = hessian / np.outer(scale, scale) + damping * np.eye(len(scale))
    return linalg.lu_solve(linalg.lu_factor(scaled, check_finite=False), descent / scale, check_finite=False) / scale


def gauss_newton(
    objective: Objective[State],
    values: Values,
    iterations: int,
    tolerance: float = 1e-3,
    damping: float = 1e-4,
    *,
    state: State | None = None,
    observe: Callable[[State], object] | None = None,
) -> Solution[State]:
    """Minimises an objective's cost plus its prior's. A step that raises them, or cannot be computed, is refused.

    Parameters
    ----------
    objective : Objective
    values : mapping of str to array
        Where to start. Those that the objective's prior lacks are held.
    iterations : int
        The most steps.
    tolerance : float
        It has converged when a step saves less than this fraction of the cost.
    damping : float
        Marquardt's, at the first step, as a fraction of the Hessian's diagonal.
    state : optional
        The objective's state at `values`, if that is at hand.
    observe : callable, optional
        Is given the state after each step.

    Returns
    -------
    Solution

    Raises
    ------
    ShotError
        If the model cannot be computed at the start.
    """
    if state is None and (state := objective.evaluate(values)) is None:
        raise ShotError("The model cannot be computed at its starting values. Check the settings that give them.")
    prior = objective.prior
    solution = Solution(prior, values, state, prior.precision, converged=not prior.size)
    lower, upper = (prior.pack({name: getattr(prior[name], side) for name in prior}) for side in ("lower", "upper"))
    while solution.steps < iterations and not solution.converged:
        state, prior = objective.reweigh(solution), objective.prior
        vector = prior.pack(solution.values)
        cost = objective.cost(state) + vector @ prior.precision @ vector
        hessian, descent = objective.normal_equations(state)
        hessian, descent = hessian + prior.precision, descent - prior.precision @ vector
        free = ~(((vector <= lower) & (descent < 0)) | ((vector >= upper) & (descent > 0)))
        step, promise = np.zeros(prior.size), np.inf
        while damping < _MAX_DAMPING and promise > tolerance * cost:
            step[free] = damped_step(hessian[np.ix_(free, free)], descent[free], damping)
            tried, promise = {**values, **prior.unpack(vector + step)}, float(step @ (2 * descent - hessian @ step))
            trial, moved = objective.evaluate(tried), prior.pack(tried)
            if trial is not None and (fall := cost - objective.cost(trial) - moved @ prior.precision @ moved) > 0:
                break
            damping *= 8
        else:
            return replace(solution, prior=prior, state=state, hessian=hessian, converged=True)
        solution = Solution(prior, tried, trial, hessian, solution.steps + 1, bool(fall < tolerance * cost))
        damping /= 5
        if observe is not None:
            observe(trial)
    return solution


@dataclass
class _Residuals(Objective[tuple[Values, Floats]]):
    prior: Gaussian
    residual: Callable[[Values], Floats]
    weigh: Callable[[Floats], Floats] | None
    difference: float
    weights: Floats | float = 1.0

    def evaluate(self, values: Values) -> tuple[Values, Floats] | None:
        residual = self.residual(values)
        return (values, residual) if np.isfinite(residual).all() else None

    def cost(self, state: tuple[Values, Floats]) -> float:
        return float(np.sum((self.weights * state[1]) ** 2))

    def reweigh(self, solution: Solution[tuple[Values, Floats]]) -> tuple[Values, Floats]:
        self.weights = 1.0 if self.weigh is None else self.weigh(solution.state[1])
        return solution.state

    def normal_equations(self, state: tuple[Values, Floats]) -> tuple[Floats, Floats]:
        (values, residual), columns = state, []
        for name, unknown in self.prior.items():
            for step in self.difference * unknown.spread * np.eye(len(unknown.start)):
                sign = -1 if (values[name] + step > unknown.upper).any() else 1
                change = residual - self.residual({**values, name: values[name] + sign * step})
                columns.append(np.nan_to_num(sign * self.weights * change).ravel() / self.difference)
        jacobian = np.array(columns)
        return jacobian @ jacobian.T, jacobian @ (self.weights * residual).ravel()


def least_squares(
    residual: Callable[[Values], Floats],
    prior: Mapping[str, Unknown],
    weights: Callable[[Floats], Floats] | None = None,
    *,
    start: Values | None = None,
    iterations: int = 20,
    tolerance: float = 1e-3,
    difference: float = 1e-3,
) -> Solution[Floats]:
    """Fits a small problem by `gauss_newton`, with derivatives by differences.

    Parameters
    ----------
    residual : callable
        Gives data less model for the values of every unknown, as a real array of any one shape. It is in standard
        errors, unless `weights` makes it so. NaN means that the model cannot be computed there.
    prior : Gaussian, or mapping of str to Unknown
    weights : callable, optional
        Gives factors on a residual, before each step. See `model_error_weights` and `cauchy_weights`.
    start : mapping of str to array, optional
        Where some unknowns start, in place of the prior's mean.
    iterations, tolerance
        As for `gauss_newton`.
    difference : float
        The step for derivatives, in spreads. It must stand clear of the model's own rounding.

    Returns
    -------
    Solution
        Its state is the last residual, unweighted.
    """
    whole = prior if isinstance(prior, Gaussian) else Gaussian(prior)
    objective = _Residuals(whole.only(whole), residual, weights, difference)
    found = gauss_newton(objective, {**whole.start, **(start or {})}, iterations, tolerance)
    return Solution(found.prior, found.values, found.state[1], found.hessian, found.steps, found.converged)
