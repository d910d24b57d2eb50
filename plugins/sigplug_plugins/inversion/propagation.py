"""The forward model: sound from the guns to hydrophone groups, by image sources in the water layer."""

from dataclasses import dataclass

import numpy as np

from sigplug.model import Complexes, Floats, Water
from sigplug_plugins.inversion import kernels


def image_paths(water: Water, bottom_bounces: int) -> Floats:
    """The table of rays: the direct wave, its ghost, and each bottom bounce with its three ghosts (3.10)."""
    rays = [(-1, 1, 0, 0), (1, 1, 0, 1)]
    for order in range(1, bottom_bounces + 1):
        rays += [(-1, -1, order, order - 1), (1, -1, order, order), (-1, 1, order, order), (1, 1, order, order + 1)]
    source_sign, receiver_sign, bottoms, surfaces = np.array(rays, float).T
    surface, bottom = water.surface_coefficient, water.bottom_coefficient
    return np.column_stack(
        [
            *(source_sign, receiver_sign, 2 * bottoms * (water.depth or 0.0), 2 * bottoms, surfaces),
            surface**surfaces * bottom**bottoms,
            surfaces * surface ** np.maximum(surfaces - 1, 0) * bottom**bottoms,
            bottoms * surface**surfaces * bottom ** np.maximum(bottoms - 1, 0),
        ]
    )


@dataclass(frozen=True)
class Propagation:
    """Guns and receivers in the array frame, in m, and the rays between them."""

    guns: Floats
    hydrophones: Floats
    """(traces, hydrophones in a group, 3)."""
    water: Water
    paths: Floats
    reductions: Floats
    """The time in s that each trace is advanced by."""

    def _arguments(self, spacing: float) -> tuple[Floats, Floats, Floats, float, float, float, Floats]:
        water = self.water
        step = 2 * np.pi * spacing
        return self.hydrophones, self.guns, self.paths, 1 / water.velocity, water.roughness**2, step, self.reductions

    def _path_gains(self, gain: float) -> Floats:
        """A gain of exp(gain t) on a trace equals that gain on the source, times this factor for each ray."""
        x, y, depth = self.hydrophones.mean(axis=1).T[:, :, None]
        heights = self.paths[:, kernels.RECEIVER_SIGN] * depth + self.paths[:, kernels.EXTRA_HEIGHT]
        heights += self.paths[:, kernels.SOURCE_SIGN] * self.guns[:, 2].mean()
        return np.exp(gain * (np.sqrt(x**2 + y**2 + heights**2) / self.water.velocity - self.reductions[:, None]))

    def transfer(self, spacing: float, count: int, gains: tuple[float, ...] = (0.0,)) -> Complexes:
        """(gains, frequencies, traces, guns) in 1/m, at `count` frequencies `spacing` Hz apart, for gains in 1/s."""
        weights = np.array([self._path_gains(gain) for gain in gains])
        return kernels.transfer(*self._arguments(spacing), weights, count)

    def derivatives(self, sources: Complexes, spacing: float, gain: float) -> tuple[Complexes, Complexes]:
        """See `kernels.geometry_derivatives`; `sources` is (guns, frequencies)."""
        split = np.hstack([sources.real, sources.imag]).astype(np.float32)
        return kernels.geometry_derivatives(*self._arguments(spacing), self._path_gains(gain), float(gain), split)


def superpose(transfer: Complexes, sources: Complexes) -> Complexes:
    """(traces, frequencies): every gun's spectrum through its transfer function, summed (3.9)."""
    return (transfer @ np.ascontiguousarray(sources.T, np.complex64)[:, :, None])[:, :, 0].T
