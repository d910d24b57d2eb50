"""The misfit between the modelled and the recorded direct wave, and its normal equations."""

from collections.abc import Sequence

import numpy as np

from sigplug.fitting import Objective, Solution, Values, model_error_weights
from sigplug.model import Complexes, Floats, Ints
from sigplug_plugins.inversion.fit.weighting import power, smooth
from sigplug_plugins.inversion.forward.jacobian import Jacobian
from sigplug_plugins.inversion.forward.problem import Problem, State

_INDEPENDENT_VALUES = 2000.0  # about the time-bandwidth product of a few traces, which share the errors of the model
_EVERY_FREQUENCY = 24  # rows; above them, the step between those that are sampled grows in proportion


def sampled_frequencies(count: int, every: int = _EVERY_FREQUENCY) -> tuple[Ints, Floats]:
    """Rows of a band of `count` frequencies that stand for it in J'J, and the factor on each: (rows, 1).

    J'J only steers a step and sizes an error band, and changes slowly with frequency above the bubble's harmonics.
    The cost and J'r, which decide where a fit ends, take every frequency.
    """
    stands_for = np.floor(np.cumsum(np.minimum(every / np.arange(1, count + 1), 1)))
    _, first, counts = np.unique(stands_for, return_index=True, return_counts=True)
    return first + counts // 2, np.sqrt(counts, dtype=np.float32)[:, None]


def real_products(columns: Complexes) -> Floats:
    """J'J for real unknowns and complex data, from J as (unknowns, ...)."""
    # As real numbers, it is one symmetric product, of which BLAS computes half.
    pairs = columns.reshape(len(columns), -1).view(np.float32)
    return (pairs @ pairs.T).astype(float)


class LeastSquares(Objective[State]):
    """Equation 3.11 over those of a problem's unknowns that are in `names`."""

    def __init__(self, problem: Problem, names: Sequence[str], share: float) -> None:
        self.problem, self.prior, self.share = problem, problem.prior.only(names), share
        self.weights: Floats = np.ones((1, 1), np.float32)

    def evaluate(self, values: Values) -> State | None:
        return self.problem.state(values)

    def cost(self, state: State) -> float:
        return float(np.linalg.norm((state.residual * self.weights).astype(complex)) ** 2)

    def reweigh(self, solution: Solution[State]) -> State:
        residual, squared = solution.state.residual, power(solution.state.residual)
        # The loss is wide, since a model that is still far out leaves large residuals on sound traces.
        usual = 4 * (smooth(np.median(squared, axis=1, keepdims=True)) + 0.1 * squared.mean())
        weights = model_error_weights(
            residual, self.share * _INDEPENDENT_VALUES, usual if self.problem.robust else None
        )
        self.weights = weights.astype(np.float32)
        return solution.state

    def normal_equations(self, state: State) -> tuple[Floats, Floats]:
        jacobian = Jacobian(self.problem, state, self.prior, self.problem.window.weighted(state.sources))
        count = len(state.residual)
        rows, factors = sampled_frequencies(count, count if self.problem.exact else _EVERY_FREQUENCY)
        columns = jacobian.at(rows)
        columns *= self.weights[rows] * factors
        return real_products(columns), jacobian.descent(state.residual * self.weights**2)

    def unexplained(self, state: State) -> Floats:
        """The windowed residual in Pa, (traces, samples)."""
        window = self.problem.window
        gate = window.gated if window.is_high.all() else 1.0
        return (window.recorded - state.modelled) * window.taper * window.present * gate

    def misfit(self, state: State) -> float:
        """The relative RMS of what is unexplained."""
        return float(np.linalg.norm(self.unexplained(state)) / np.linalg.norm(self.problem.window.windowed))
