"""The fit in which the notionals may depart freely from their model, as far as the data show that they do."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sigplug.fitting import Solution
from sigplug.model import Complexes, Floats, Ints
from sigplug.signal import cosine_taper
from sigplug_plugins.inversion.fit.objective import LeastSquares, real_products, sampled_frequencies
from sigplug_plugins.inversion.fit.weighting import Elimination, Variances, power, smooth
from sigplug_plugins.inversion.forward.jacobian import Jacobian
from sigplug_plugins.inversion.forward.layout import CHANNEL_GAIN
from sigplug_plugins.inversion.forward.problem import Problem, State
from sigplug_plugins.inversion.forward.propagation import superpose
from sigplug_plugins.inversion.forward.upgoing import upgoing_waves

_FIRST_GUESS = 0.05  # of the notionals: the departure assumed before any is measured
_COMMON_SHARE = 0.4  # the error that all notionals share, over the error of each
_SETTLING_ROUNDS = 3
_LEAST_RESPONSE = 0.15  # of the filter's peak; below it the data say little of the source
_ROUNDING = 1e-5  # keeps a difference of single-precision sums positive
_BLOCKS = 4  # of frequencies, in which J'J is summed to bound memory
_ONSET = (-0.05, -0.02)  # s; no gun sounds before this
_INDEPENDENT_SHARE = 0.2  # the window makes neighbouring frequencies alike


class LinearUpdate(LeastSquares):
    """Least squares with linear terms eliminated at each frequency.

    The terms are a change to each gun's notional, a filter common to all of them, and any upgoing waves.
    """

    def __init__(
        self, problem: Problem, start: State, names: Sequence[str], share: float, free_notionals: bool
    ) -> None:
        super().__init__(problem, names, share * _INDEPENDENT_SHARE)
        self._without_gains = self.prior.only(set(names) - {CHANNEL_GAIN})
        weighted = problem.window.weighted(start.sources)
        level = smooth(power(weighted).mean(axis=0)) + 1e-12 * power(weighted).max()
        shapes = (weighted / np.sqrt(level)).astype(np.complex64)
        strengths = np.abs(weighted).sum(axis=1)
        strengths = (strengths / strengths.mean()).clip(0.5)[: problem.layout.guns]
        usual_error = np.median(problem.source.relative_error)
        strengths *= problem.source.relative_error / usual_error
        self._source_variances = np.outer(level, np.array([usual_error, _COMMON_SHARE * usual_error]) ** 2)
        self._strengths, self._common, self._free_notionals = strengths.astype(np.float32), shapes, free_notionals
        self._by_time = not problem.resolves_guns and start.gated_echo is not None
        self._shallow = np.zeros((len(start.residual), 0, len(problem.spread)), np.complex64)
        self._deep, families = self._shallow[:0], np.repeat([0, 1], [len(strengths), 1] if free_notionals else 0)
        if problem.separate_reflections:
            waves = upgoing_waves(start.propagation, problem.window, shapes)
            self._shallow, self._deep = waves[0], np.concatenate(waves[1:], axis=1)
            families = np.append(families, np.repeat([2, 3, 4], [family.shape[1] for family in waves]))
        noise = 0.1 * smooth(power(start.residual).mean(axis=1))
        sizes = np.outer(level * _FIRST_GUESS**2, np.ones(5))
        self.variances = Variances(families, sizes, noise + 1e-10 * noise.max(), len(problem.spread))
        self.weights = self.variances.weights
        self._solved: tuple[State, Elimination, Complexes, Complexes] | None = None
        for _ in range(_SETTLING_ROUNDS):
            self._estimate_variances(start)

    def _basis(self, state: State) -> Complexes:
        if not self._free_notionals:
            return self._shallow
        common = superpose(state.transfer, self._common).T[:, None]
        own = state.transfer - state.gated_echo if self._by_time and state.gated_echo is not None else state.transfer
        own = own[:, : len(self._strengths)] * self._strengths[:, None]
        return np.concatenate([own, common, self._shallow], axis=1)

    def _solve(self, state: State) -> tuple[Elimination, Complexes, Complexes]:
        if self._solved is None or self._solved[0] is not state:
            elimination = self.variances.eliminate(self._basis(state), self._deep)
            self._solved = (state, elimination, *elimination.split(state.residual * self.weights))
        return self._solved[1:]

    def _weighted_update(self, amounts: Complexes, for_far_field: bool = False) -> Complexes:
        if not self._free_notionals:
            return np.zeros_like(self._common)
        amounts, guns = (amounts * self.variances.deviations[:, : amounts.shape[1]]).T, len(self._strengths)
        common, own = amounts[guns] * self._common, np.zeros_like(self._common)
        own[:guns] = amounts[:guns] * self._strengths[:, None]
        if not (self._by_time and for_far_field):
            return common + own
        # The echo shows the first pulse from below. What only the grazing wave shows does not hold there.
        window = self.problem.window
        return np.where(window.is_high, window.primary(common), common + own)

    def reweigh(self, solution: Solution[State]) -> State:
        self._estimate_variances(solution.state)
        return solution.state

    def _estimate_variances(self, state: State) -> None:
        elimination, amounts, left = self._solve(state)
        self.variances.update(elimination.resolved, amounts, left, self.problem.robust)
        self.weights, self._solved = self.variances.weights, None

    def cost(self, state: State) -> float:
        _, amounts, left = self._solve(state)
        return self.share * float(power(amounts).sum(dtype=float) + power(left).sum(dtype=float))

    def normal_equations(self, state: State) -> tuple[Floats, Floats]:
        elimination, amounts, left = self._solve(state)
        weighted = self.problem.window.weighted(state.sources) + self._weighted_update(amounts)
        jacobian = Jacobian(self.problem, state, self._without_gains, weighted)
        gains = self._gain_columns(state) if CHANNEL_GAIN in self.prior else None
        hessian, descent = np.zeros((self.prior.size,) * 2), jacobian.descent(left * self.weights)
        sampled = sampled_frequencies(len(left))
        for rows, factors in zip(*(np.array_split(each, _BLOCKS) for each in sampled), strict=True):
            columns = jacobian.at(rows)
            columns *= self.weights[rows] * factors
            block = real_products(elimination.deflate(columns, rows)) + real_products(columns)
            if gains is not None:
                across, among = self._gain_products(elimination, gains[rows] * factors, columns, rows)
                block = np.block([[block, across.T], [across, among]])
            hessian += block
        if gains is not None:
            descent = np.append(descent, self._gain_slots @ (gains.conj() * left).real.sum(axis=0, dtype=float))
        return self.share * hessian, self.share * descent

    def _gain_columns(self, state: State) -> Complexes:
        """(frequencies, traces). A gain's column is its own modelled trace and is zero elsewhere."""
        update = superpose(state.transfer, self._weighted_update(self._solve(state)[1]))
        modelled = self.problem.window.compared(state.modelled) + update
        return (modelled.T * self.weights / state.propagation.sensors.gain).astype(np.complex64)

    @cached_property
    def _gain_slots(self) -> Floats:
        """(gains, traces): each trace's gain for one spread of each unknown."""
        unknown = self.problem.prior[CHANNEL_GAIN]
        return np.eye(len(unknown.start))[:, self.problem.layout.gain_slots(self.problem.spread)] * unknown.spread

    def _gain_products(
        self, elimination: Elimination, gains: Complexes, left_of_columns: Complexes, rows: Ints
    ) -> tuple[Floats, Floats]:
        """The channel gains' part of J'J at `rows`, against the other unknowns and among themselves."""
        energy, slots = power(gains).sum(axis=0, dtype=float), self._gain_slots
        among = np.diag(energy) - elimination.overlap(gains, rows)
        np.fill_diagonal(among, among.diagonal().clip(0) + _ROUNDING * energy)
        return slots @ np.einsum("nft,ft->tn", left_of_columns, gains.conj()).real, slots @ among @ slots.T

    def update(self, state: State, generator: np.random.Generator | None = None) -> Floats:
        """What to add to the fired notionals, in Pa m on the window's axis; with `generator`, a draw of it.

        The streamers' own errors can look just like the source's. So where the terms that were measured are larger
        than the source can be wrong, only its share of their variance is the source's.
        """
        (elimination, amounts, _), guns = self._solve(state), len(self._strengths)
        share = np.repeat(np.minimum(self._source_variances / self.variances.sizes[:, :2], 1), [guns, 1], axis=1)
        if generator is not None:
            amounts = amounts + elimination.scatter(generator) / np.sqrt(self.share)
        amounts = amounts[:, : guns + 1] * share
        if generator is not None:
            unit = generator.standard_normal((len(share), 2 * guns + 2)).view(complex) / np.sqrt(2)
            amounts += np.sqrt(share * (1 - share)) * unit
        window = self.problem.window
        ungained = window.to_samples(self._weighted_update(amounts, True)) * np.exp(-window.gain * window.times)
        floor = (_LEAST_RESPONSE * np.abs(window.filter).max()) ** 2
        unfilter = window.filter.conj() / np.maximum(power(window.filter), floor)
        support = cosine_taper(window.times, *_ONSET) * window.fade
        return window.to_samples(window.to_spectra(ungained * support) * unfilter) * support

    def unexplained(self, state: State) -> Floats:
        """The windowed residual in Pa, (traces, samples), after the linear terms have taken their share."""
        window, (_, _, left) = self.problem.window, self._solve(state)
        return window.to_samples((left / self.weights).T) * np.exp(-window.gain * window.times)
