"""Filters that shape a signature to a zero-phase wavelet: Helgebostad's equations 3.24 to 3.26."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from sigplug.acoustics import far_field_spectra, spectrum_at, trapezoid
from sigplug.errors import ShotError
from sigplug.model import Complexes, Floats, Gather, Notionals, Wavelet
from sigplug.units import BAR
from sigplug_plugins.designature.kernels import LANES, shaping_filters, summed_sources

_PADDING = 1.0  # s; holds the tails of an inverse bubble and of the wavelet's lowest corner
DOWN = np.array([[0.0, 0.0, 1.0]])


@dataclass(frozen=True, eq=False)
class Target:
    """The wavelet to shape to, on the bins of a padded transform that lie inside its band."""

    length: int
    bins: slice
    frequencies: Floats
    spectrum: Floats
    """Pa m s, for a peak of 1 bar m."""
    max_boost: float
    """dB."""

    @classmethod
    def for_gather(cls, gather: Gather, corners: Sequence[float], max_boost: float) -> "Target":
        length = fft.next_fast_len(gather.samples.shape[1] + round(_PADDING / gather.interval), real=True)
        frequencies = fft.rfftfreq(length, gather.interval)
        inside = np.flatnonzero(trapezoid(frequencies, corners))
        if len(inside) < 2:
            raise ShotError(
                f"The band is narrower than these traces resolve ({frequencies[1]:.2g} Hz); widen `corners`."
            )
        bins = slice(int(inside[0]), int(inside[-1]) + 1)
        peak = corners[3] + corners[2] - corners[1] - corners[0]
        return cls(length, bins, frequencies[bins], trapezoid(frequencies[bins], corners) * BAR / peak, max_boost)

    def level(self, signature: Complexes) -> float:
        """The RMS amplitude of `signature` across the band, which the boost is measured from."""
        level = float(np.sqrt(np.average(np.abs(signature) ** 2, weights=self.spectrum)))
        if not level > 0:
            raise ShotError(
                "The signature is zero or not finite in the band of `corners`; check the stage that gave it."
            )
        return level

    @property
    def floor(self) -> float:
        """Epsilon for a signature of unit level: |p| / (|p|^2 + epsilon) is at most 1 / (2 sqrt(epsilon))."""
        return 0.25 * 10 ** (-self.max_boost / 10)

    def shaping_filter(self, signature: Complexes) -> Complexes:
        """G conj(p) / (|p|^2 + epsilon), the form of equation 3.26 that is stable for a complex p."""
        return self.spectrum * signature.conj() / (np.abs(signature) ** 2 + self.floor * self.level(signature) ** 2)


def wavelet_filter(signature: Wavelet, response: Complexes, target: Target) -> Complexes:
    """The filter for one far-field signature that was then recorded through `response`."""
    spectrum = spectrum_at(signature.samples, signature.interval, signature.start, target.frequencies)
    return target.shaping_filter(spectrum * response)


class ArrayFilters:
    """The shaping filter of an array in any direction."""

    def __init__(self, notionals: Notionals, response: Complexes, target: Target, ghost: bool) -> None:
        self.notionals, self.target, self.ghost = notionals, target, ghost
        frequencies = target.frequencies
        self.level = target.level(far_field_spectra(notionals, DOWN, frequencies, ghost)[0] * response)
        spectra = spectrum_at(notionals.samples, notionals.interval, notionals.start, frequencies)
        self.spectra = np.ascontiguousarray(spectra * response / self.level, np.complex64)

    def __call__(self, directions: Floats) -> Complexes:
        """(directions, frequencies), for unit vectors in the array frame."""
        return np.concatenate([self._block(directions[at : at + LANES]) for at in range(0, len(directions), LANES)])

    def _block(self, directions: Floats) -> Complexes:
        lanes = np.zeros((LANES, 3))
        lanes[: len(directions)] = directions
        target, position = self.target, self.notionals.position
        direct = self._summed(position, lanes)
        ghost = self._summed(position * [1, 1, -1], lanes) if self.ghost else np.zeros_like(direct)
        reflection = self.notionals.water.surface_reflection(
            target.frequencies[:, None].astype(np.float32), lanes[:, 2].astype(np.float32)
        ).astype(np.float32)
        wanted = (target.spectrum / self.level).astype(np.float32)
        floor = np.full(len(wanted), target.floor, np.float32)
        return shaping_filters(direct, ghost, reflection, wanted, floor)[: len(directions)]

    def _summed(self, positions: Floats, directions: Floats) -> Floats:
        reference = [0, 0, self.notionals.position[:, 2].min()]
        lead = ((positions - reference)[:, None] * directions).sum(axis=2) / self.notionals.water.velocity
        spacing = self.target.frequencies[1] - self.target.frequencies[0]
        return summed_sources(self.spectra, 2 * np.pi * spacing * lead, self.target.bins.start)


def water_bottom_directions(receivers: Floats, source_depth: float, water_depth: Floats) -> Floats:
    """Unit vectors of the rays that reach `receivers` (m, array frame) off a flat bottom.

    For a node on the bottom this is the direct ray.
    """
    descent = water_depth - source_depth + np.maximum(water_depth - receivers[:, 2], 0)
    rays = np.column_stack([receivers[:, :2], descent])
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)


def filter_traces(gather: Gather, target: Target, filters: Callable[[np.ndarray], Complexes]) -> Floats:
    """The samples with each live trace filtered by `filters(rows)`. Blocks of traces stay in the processor's cache."""
    count = gather.samples.shape[1]
    result = np.empty_like(gather.samples)
    result[~gather.live] = gather.samples[~gather.live]
    live = np.flatnonzero(gather.live)
    padded = np.zeros((LANES, target.length), np.float32)
    for at in range(0, len(live), LANES):
        rows = live[at : at + LANES]
        padded[: len(rows), :count] = gather.samples[rows]
        spectra = fft.rfft(padded)
        spectra[: len(rows), target.bins] *= filters(rows)
        spectra[:, : target.bins.start] = spectra[:, target.bins.stop :] = 0
        result[rows] = fft.irfft(spectra, target.length)[: len(rows), :count]
    return result
