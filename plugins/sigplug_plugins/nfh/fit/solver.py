"""Notionals from near-field records by least squares (Hargreaves, Telling and Grion)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.sparse.linalg import LinearOperator, lsqr

from sigplug.acoustics import resample
from sigplug.acoustics.near_field import NearFieldGeometry, NearFieldRecords
from sigplug.model import Bools, Floats, Notionals, Water
from sigplug_plugins.nfh.forward.bubbles import stand_ins
from sigplug_plugins.nfh.forward.operator import MOST_ECHOES, Convolution, NearFieldOperator, damped_inverse

_PRECONDITIONER_DAMPING = 0.1  # of a hydrophone's response to its own cluster
_PRECONDITIONER_TIME = 0.1  # s after firing: near the first bubble pulse
_LOCKING = 0.8  # the power of their sizes' ratio by which periods differ, since bubbles in an array pull on each other
_MOST_ITERATIONS = 40
ROUGH_ITERATIONS = 6
"""Enough for a correction or an alternative."""


def _remembered(records: NearFieldRecords) -> Floats:
    """The line's usual notional for each cluster that fired unheard, at its depth in this shot. The rest are zero."""
    geometry, usual = records.geometry, records.usual
    samples = np.zeros((len(geometry.sources), len(records.times)))
    if usual is None:
        return samples
    array = geometry.array
    late = np.zeros(len(array)) if array.logged is None else np.nan_to_num(array.logged.timing_error)
    for row in np.flatnonzero(geometry.unheard & (geometry.fired > 0) & np.isin(array.cluster, usual.cluster)):
        kept = usual.cluster.tolist().index(array.cluster[row])
        then, now = usual.water.hydrostatic_pressure([usual.position[kept, 2], geometry.sources[row, 2]])
        stretch = (then / now) ** (5 / 6) * np.cbrt(geometry.fired[row])
        ages = (usual.times - array.delay[row]) * stretch + array.delay[row] + late[row]
        fine = CubicSpline(ages, usual.samples[kept] * np.cbrt(geometry.fired[row]), extrapolate=False)(usual.times)
        samples[row] = resample(
            np.nan_to_num(fine), usual.interval, usual.start, records.interval, records.start, len(records.times)
        )
    return samples


def _expansion(geometry: NearFieldGeometry, water: Water, times: Floats, known: Bools) -> sparse.csr_array:
    """The matrix that gives all notionals but the `known` from those of the clusters that have a hydrophone."""
    count, delay, heard = len(times), geometry.array.delay, np.flatnonzero(~geometry.unheard)
    every = np.arange(count * len(heard))
    entries = [(np.ones(len(every)), heard[every // count] * count + every % count, every)]
    for row, (weights, ratios) in stand_ins(geometry, water).items():
        for column, twin in enumerate(heard if geometry.fired[row] and not known[row] else ()):
            age = (times - delay[row]) / ratios[twin] ** _LOCKING
            place = (age + delay[twin] - times[0]) / (times[1] - times[0])
            taps = np.floor(place).astype(int)[:, None] + np.arange(-3, 5)
            lanczos = np.sinc(place[:, None] - taps) * np.sinc((place[:, None] - taps) / 4)
            inside = (taps >= 0) & (taps < count)
            values = weights[twin] * ratios[twin] * lanczos[inside]
            entries.append((values, row * count + np.nonzero(inside)[0], column * count + taps[inside]))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values, (rows, columns)), (count * len(delay), len(every)))


class NearFieldSolver:
    """Solves one shot's records, on their own time axis, for as many trial waters and geometries as are wanted.

    Each solution starts from the one before and shares its preconditioner, so later ones are quicker.
    Iteration stops when the misfit falls to `tolerance`, relative to the records. `echoes` is the most bounces
    off the water bottom that are modelled.
    """

    def __init__(self, records: NearFieldRecords, tolerance: float = 3e-4, echoes: int = MOST_ECHOES) -> None:
        self.records, self.tolerance, self.echoes = records, tolerance, echoes
        self.most_iterations = _MOST_ITERATIONS
        """Only the latest times are slow to converge, when hydrophones are midway between bubbles."""
        self.misfit = float("nan")
        """The relative RMS misfit of the last solution."""
        self._heard = ~records.geometry.unheard
        self._last = _remembered(records)
        known = np.asarray(self._last.any(axis=1))
        self._expansion = None if self._heard.all() else _expansion(records.geometry, Water(), records.times, known)
        self._preconditioner: Convolution | None = None

    def start_from(self, notionals: Notionals) -> None:
        """Takes a solution on another time axis as the one before."""
        self._last = self.records.on_axis(notionals.scene().radiators).samples[: len(self._last)]

    def solve(self, water: Water, depth_shift: float = 0.0, geometry: NearFieldGeometry | None = None) -> Notionals:
        """The notionals if the array lies `depth_shift` m below `geometry`, which is the records' own by default."""
        records = self.records
        placed = (geometry or records.geometry).moved((0.0, 0.0, depth_shift))
        operator = NearFieldOperator(placed, water, records.times, self.echoes)
        residual = records.samples - operator.forward(self._last) if self._last.any() else records.samples
        size = np.linalg.norm(records.samples)
        change, left = self._least_squares(operator, residual, self.tolerance * size)
        self._last, self.misfit = self._last + change, float(left / size)
        return replace(records, geometry=placed).as_notionals(self._last, water)

    def _precondition(self, operator: NearFieldOperator) -> Convolution:
        if self._preconditioner is None:
            node = np.abs(operator.nodes - operator.nodes[0] - _PRECONDITIONER_TIME).argmin()
            inverse = damped_inverse(operator.near.response[:, node][..., self._heard], _PRECONDITIONER_DAMPING)
            weights = np.ones((1, self._last.shape[1]))
            self._preconditioner = Convolution(inverse[:, None], weights, 2 * (len(inverse) - 1))
        return self._preconditioner

    def _least_squares(self, operator: NearFieldOperator, data: Floats, enough: float) -> tuple[Floats, float]:
        """Notionals that explain `data` to within the norm `enough` if any can, and the norm that is left."""
        preconditioner, expansion, count = self._precondition(operator), self._expansion, data.shape[1]

        def notionals(unknowns: Floats) -> Floats:
            heard = preconditioner.forward(unknowns.reshape(-1, count))
            return heard if expansion is None else (expansion @ heard.ravel()).reshape(-1, count)

        def transposed(records: Floats) -> Floats:
            every = operator.adjoint(records.reshape(-1, count))
            heard = every if expansion is None else (expansion.T @ every.ravel()).reshape(-1, count)
            return preconditioner.adjoint(heard).ravel()

        system = LinearOperator(
            (data.size, data.size),
            lambda unknowns: operator.forward(notionals(unknowns)).ravel(),
            transposed,
            dtype=float,
        )
        relative = enough / max(float(np.linalg.norm(data)), np.finfo(float).tiny)
        unknowns, _, _, left, *_ = lsqr(system, data.ravel(), atol=1e-5, btol=relative, iter_lim=self.most_iterations)
        return notionals(unknowns), left
