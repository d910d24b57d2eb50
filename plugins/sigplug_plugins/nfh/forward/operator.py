"""What near-field hydrophones record, as a linear and time-varying function of the notionals.

Hargreaves, Telling and Grion apply each path's delay in frequency and its changing 1/r in time. Here the whole
response is computed at a few instants and splined between them, so the delays follow the bubbles too.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from sigplug.acoustics.images import Rays, rays
from sigplug.acoustics.near_field import NearFieldGeometry
from sigplug.model import Complexes, Floats, Water
from sigplug_plugins.nfh.forward.kernel import mix, sum_paths, unmix

NEAREST = 0.3  # m; a hydrophone closer than this to a bubble's centre is inside it, where pressure is uniform
_TRAVEL_A_NODE = 0.35  # of a hydrophone's distance from its cluster
_MOST_NODES = 16
MOST_ECHOES = 3
_GUARD = 0.02  # s of padding for the tails of band-limited arrivals


def frequency_response(paths: Rays, water: Water, spacing: float, bins: int) -> Complexes:
    """Pressure per notional in 1/m, (bins, ...), summed over the images of `paths`, at multiples of `spacing` Hz."""
    wavenumber = 2 * np.pi * spacing / water.velocity
    terms = (paths.strength.real / paths.length, wavenumber * paths.length, paths.loss * spacing**2)
    amplitude, phase, loss = (np.ascontiguousarray(term.reshape(len(paths.length), -1)) for term in terms)
    return sum_paths(amplitude, phase, loss, bins).reshape(bins, *paths.length.shape[1:])


def damped_inverse(response: Complexes, damping: float) -> Complexes:
    """Least-squares inverses of (bins, hydrophones, clusters), with `damping` relative to the strongest path."""
    adjoint = response.conj().swapaxes(1, 2)
    floor = (damping * np.abs(response[0]).max(axis=0).mean()) ** 2
    return np.linalg.solve(adjoint @ response + floor * np.eye(response.shape[2], dtype=np.float32), adjoint)


def _chosen(paths: Rays, index: slice | tuple[list[int], ...]) -> Rays:
    return Rays(**{name: values[index] for name, values in vars(paths).items()})


def surface_rays(geometry: NearFieldGeometry, water: Water, times: Floats) -> Rays:
    """The direct path and the ghost that arrive at `times` s: (2, times, hydrophones, clusters)."""
    hydrophones = geometry.hydrophones[:, None]
    travel = rays(geometry.sources[None], hydrophones, water).length[:, None] / water.velocity
    bubbles = geometry.bubbles(times[:, None, None] - travel - geometry.array.delay)
    bubbles[..., 2] = np.maximum(bubbles[..., 2], 0)
    # The two left each bubble at different times, and so from different places.
    return _chosen(rays(bubbles, hydrophones[None, None], water, nearest=NEAREST), ([0, 1], [0, 1]))


def bottom_rays(geometry: NearFieldGeometry, water: Water, duration: float, echoes: int) -> Rays | None:
    """Up to `echoes` water-bottom bounces, each with three ghosts, or None if none arrives within `duration` s."""
    if water.depth is None or not water.bottom_coefficient:
        return None
    deepest = geometry.sources[:, 2].max() + geometry.hydrophones[:, 2].max()
    orders = int(min((duration * water.velocity + deepest) / (2 * water.depth), echoes))
    if not orders:
        return None
    return _chosen(rays(geometry.sources[None], geometry.hydrophones[:, None], water, orders), slice(2, None))


class Convolution:
    """A matrix of filters that changes with time: `response` (bins, nodes, outputs, inputs) blended by `weights`."""

    def __init__(self, response: Complexes, weights: Floats, length: int) -> None:
        by_input = np.ascontiguousarray(np.moveaxis(response, -1, 1), np.complex64)
        self.response, self._matrices = np.moveaxis(by_input, 1, -1), by_input.reshape(*by_input.shape[:2], -1)
        self._weights, self._length = weights.astype(np.float32)[:, None], length

    def _through(self, kernel: Callable[..., None], series: Floats, outputs: int) -> Floats:
        spectra = np.ascontiguousarray(fft.rfft(series, self._length).T)
        result = np.empty((len(spectra), outputs), np.complex64)
        kernel(*(each.view(np.float32) for each in (self._matrices, spectra, result)))
        return fft.irfft(result.T, self._length)[:, : series.shape[-1]]

    def forward(self, inputs: Floats) -> Floats:
        """(inputs, samples) to (outputs, samples)."""
        at_nodes = self._through(mix, inputs.astype(np.float32), self._matrices.shape[2])
        return (at_nodes.reshape(len(self._weights), -1, inputs.shape[-1]) * self._weights).sum(axis=0)

    def adjoint(self, outputs: Floats) -> Floats:
        """(outputs, samples) to (inputs, samples)."""
        weighted = (outputs.astype(np.float32) * self._weights).reshape(-1, outputs.shape[-1])
        return self._through(unmix, weighted, self._matrices.shape[1])


def _nodes(geometry: NearFieldGeometry, times: Floats) -> Floats:
    """Instants between which the response is smooth, closer together early on, when the signal is strong."""
    first = max(times[0], geometry.array.delay.min())
    nearest = np.linalg.norm(geometry.hydrophones[:, None] - geometry.sources, axis=-1).min()
    travel = np.hypot(geometry.rise, geometry.drift) * (times[-1] - first)
    if travel <= 0:
        return np.array([first])
    count = min(2 + int(travel / (_TRAVEL_A_NODE * max(nearest, NEAREST))), _MOST_NODES)
    return first + (times[-1] - first) * np.linspace(0, 1, count) ** 1.4


class NearFieldOperator:
    """Turns notionals in Pa m into records in Pa, both sampled at the regular `times` (s)."""

    def __init__(self, geometry: NearFieldGeometry, water: Water, times: Floats, echoes: int = MOST_ECHOES) -> None:
        self.nodes = _nodes(geometry, times)
        self._water, self._times = water, times
        identity = np.eye(len(self.nodes))
        weights = CubicSpline(self.nodes, identity)(times).T if len(identity) > 1 else np.ones((1, len(times)))
        self.near = self._convolution(surface_rays(geometry, water, self.nodes), weights)
        """The direct arrivals and their ghosts."""
        echo = bottom_rays(geometry, water, times[-1] - self.nodes[0], echoes)
        self.echo = None if echo is None else self._convolution(echo, np.ones((1, len(times))))
        """The water bottom's part, which is too distant for the bubbles' motion to matter."""

    def _convolution(self, paths: Rays, weights: Floats) -> Convolution:
        interval = self._times[1] - self._times[0]
        padding = int((paths.length.max() / self._water.velocity + _GUARD) / interval)
        length = 2 * fft.next_fast_len((len(self._times) + padding) // 2 + 1, real=True)
        # With the clusters first, the response is made in the order that `Convolution` keeps it in.
        paths = Rays(**{name: np.moveaxis(values, paths.length.ndim - 1, 1) for name, values in vars(paths).items()})
        response = frequency_response(paths, self._water, 1 / (length * interval), length // 2 + 1)
        return Convolution(np.moveaxis(response.reshape(*response.shape[:2], len(weights), -1), 1, -1), weights, length)

    def forward(self, notionals: Floats) -> Floats:
        """The records in Pa, (hydrophones, samples), of `notionals` in Pa m, (clusters, samples)."""
        near = self.near.forward(notionals)
        return near if self.echo is None else near + self.echo.forward(notionals)

    def adjoint(self, records: Floats) -> Floats:
        """The transpose of `forward`, from `records`, (hydrophones, samples), to (clusters, samples)."""
        near = self.near.adjoint(records)
        return near if self.echo is None else near + self.echo.adjoint(records)
