"""How much each residual counts, and what linear terms may explain it first.

Residuals are (frequencies, traces), and a basis of linear terms is (frequencies, terms, traces).
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack
from scipy.ndimage import gaussian_filter1d

from sigplug.fitting import cauchy_weights
from sigplug.model import Complexes, Floats, Ints

_SMOOTHING = 2.0  # frequency samples over which a variance is estimated


def power(spectra: Complexes) -> Floats:
    return spectra.real**2 + spectra.imag**2


def smooth(values: Floats, width: float = _SMOOTHING) -> Floats:
    return gaussian_filter1d(values.astype(float), width, axis=0, mode="nearest")


@dataclass(frozen=True)
class _Band:
    """The elimination over some adjacent frequencies."""

    rows: slice
    conjugate: Complexes
    """The basis's, in double precision, since the terms are far from independent."""
    root: Complexes
    """The inverse of the normal matrix's Cholesky factor. The amounts' covariance is root* root."""

    @classmethod
    def of(cls, first: int, basis: Complexes) -> "_Band":
        conjugate = np.conjugate(basis, dtype=complex)
        root = np.empty((len(basis), basis.shape[1], basis.shape[1]), complex)
        identity = np.eye(basis.shape[1], dtype=complex, order="F")
        # NumPy has no product that computes half of a Hermitian matrix, and no inverse of a triangle.
        for index, terms in enumerate(conjugate if root.size else ()):
            normal = blas.zherk(1.0, terms.T, 1.0, identity, trans=2)
            root[index] = lapack.ztrtri(lapack.zpotrf(normal, overwrite_a=True)[0], overwrite_c=True)[0].T
        return cls(slice(first, first + len(basis)), conjugate, root)

    def among(self, rows: Ints) -> tuple[slice, Ints]:
        """Where its frequencies are among the ascending `rows`, and which of its own those are."""
        place = slice(*np.searchsorted(rows, [self.rows.start, self.rows.stop]))
        return place, rows[place] - self.rows.start


class Elimination:
    """Linear terms, each with a unit Gaussian prior, solved for at each frequency (variable projection).

    Each of `bases` is for the next band of frequencies, and has as many of the first terms as apply there.
    """

    def __init__(self, bases: Sequence[Complexes]) -> None:
        ends = np.cumsum([len(basis) for basis in bases]).tolist()
        self._bands = [_Band.of(end - len(basis), basis) for end, basis in zip(ends, bases, strict=True)]
        self._shape = ends[-1], max(basis.shape[1] for basis in bases)

    def _joined(self, parts: Iterable[Complexes]) -> Complexes:
        whole = np.zeros(self._shape, np.complex64)
        for band, part in zip(self._bands, parts, strict=True):
            whole[band.rows, : part.shape[1]] = part
        return whole

    def split(self, data: Complexes) -> tuple[Complexes, Complexes]:
        """The terms' amounts, (frequencies, terms), that best explain the data, and what is left of those."""
        amounts, left = [], []
        for band in self._bands:
            whitened = band.root @ (band.conjugate @ data[band.rows, :, None])
            conjugate = whitened.conj().swapaxes(1, 2) @ band.root
            amounts.append(conjugate[:, 0].conj())
            left.append(data[band.rows] - (conjugate @ band.conjugate)[:, 0].conj().astype(np.complex64))
        return self._joined(amounts), np.concatenate(left)

    def deflate(self, columns: Complexes, rows: Ints) -> Complexes:
        """Takes what the terms explain from `columns`, (unknowns, `rows`, traces), in place.

        Returns the terms' amounts, (unknowns, any).
        """
        parts = []
        for band in self._bands:
            place, own = band.among(rows)
            root, by_frequency = band.root[own], columns[:, place].swapaxes(0, 1)
            solving = (root.conj().swapaxes(1, 2) @ root @ band.conjugate[own]).astype(np.complex64)
            amounts = by_frequency @ solving.swapaxes(1, 2)
            by_frequency -= amounts @ band.conjugate[own].conj().astype(np.complex64)
            parts.append(amounts.swapaxes(0, 1).reshape(len(columns), amounts[..., 0, :].size))
        return np.hstack(parts)

    def overlap(self, traces: Complexes, rows: Ints) -> Floats:
        """(traces, traces): what the terms take from J'J, for columns that are each one of `traces` and else zero.

        `traces` are at the frequencies `rows`.
        """
        total = np.zeros((traces.shape[1],) * 2)
        for band in self._bands:
            place, own = band.among(rows)
            taken = (band.root[own] @ band.conjugate[own] * traces[place, None]).reshape(-1, len(total))
            pairs = np.concatenate([taken.real, taken.imag])
            total += pairs.T @ pairs
        return total

    def scatter(self, generator: np.random.Generator) -> Complexes:
        """(frequencies, terms): a draw of the amounts' error."""
        unit = generator.standard_normal((*self._shape, 2)).view(complex).swapaxes(1, 2) / np.sqrt(2)
        return self._joined((unit[band.rows, :, : band.root.shape[1]] @ band.root)[:, 0].conj() for band in self._bands)

    @property
    def resolved(self) -> Floats:
        """(frequencies, terms): how far the data, not the prior, decide each term, from 0 to 1."""
        return self._joined(1 - power(band.root).sum(axis=1) for band in self._bands).real


class Variances:
    """The noise and the size of each family of linear terms, by frequency, as the data's evidence sets them.

    The updates are MacKay's (1992), pooled over neighbouring frequencies.
    """

    def __init__(self, families: Ints, sizes: Floats, noise: Floats, traces: int) -> None:
        self.members = (families[:, None] == np.arange(sizes.shape[1])).astype(float)
        self.sizes, self.noise = sizes, noise
        self.relative = np.ones((len(noise), traces))
        self._floor, self._ceiling = sizes * 1e-6, sizes * 1e2

    @property
    def weights(self) -> Floats:
        return np.sqrt(self.relative / self.noise[:, None]).astype(np.float32)

    @property
    def deviations(self) -> Floats:
        """(frequencies, terms): each term's prior standard deviation."""
        return np.sqrt(self.sizes @ self.members.T).astype(np.float32)

    def eliminate(self, everywhere: Complexes, low: Complexes) -> Elimination:
        """With the terms of `everywhere` and then, at as many frequencies as it has, those of `low`."""
        weights, deviations, split = self.weights[:, None], self.deviations[:, :, None], len(low)
        lower = np.concatenate([everywhere[:split], low], axis=1) * (weights[:split] * deviations[:split])
        upper = everywhere[split:] * (weights[split:] * deviations[split:, : everywhere.shape[1]])
        return Elimination([lower, upper])

    def update(self, resolved: Floats, amounts: Complexes, left: Complexes, robust: bool) -> None:
        """Estimates them again from an elimination of the residual under the present ones."""
        growth = (smooth(power(amounts) @ self.members) + 1e-9) / (smooth(resolved @ self.members) + 1e-9)
        self.sizes = np.clip(self.sizes * growth, self._floor, self._ceiling)
        freedom = np.maximum(left.shape[1] - resolved.sum(axis=1), 1)
        growth = smooth(power(left).sum(axis=1)) / smooth(freedom)
        self.noise = np.maximum(self.noise * growth, 1e-10 * self.noise.max())
        squared = power(left) / self.relative / growth[:, None] * (left.shape[1] / freedom[:, None])
        by_trace = smooth(squared, len(squared) / 8)
        by_trace += 0.3 * np.median(by_trace, axis=1, keepdims=True)
        relative = cauchy_weights(squared / by_trace) / by_trace if robust else 1 / by_trace
        self.relative = relative / (relative * squared).mean(axis=1, keepdims=True).clip(0.1, 10)
