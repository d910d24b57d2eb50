"""Filters that shape a signature to a zero-phase wavelet: Helgebostad's equations 3.24 to 3.26."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from sigplug.acoustics import boost_floor, far_field_spectra, spectrum_at, trapezoid
from sigplug.errors import ShotError
from sigplug.model import Complexes, Floats, Gather, Ints, Notionals, Wavelet
from sigplug.units import BAR
from sigplug_plugins.designature.kernels import LANES, divided, summed_sources, with_ghost

_PADDING = 0.75  # s; holds the tails of an inverse bubble and of the wavelet's lowest corner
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


def shaping_filters(wanted: Floats, signatures: Complexes, max_boost: float) -> Complexes:
    """Filters from `signatures`, (rows, frequencies), to `wanted`. The boost in dB is measured from a level of 1."""
    return divided(wanted.astype("f4"), np.ascontiguousarray(signatures, np.complex64), boost_floor(max_boost))


def wavelet_filter(signature: Wavelet, gather: Gather, target: Target) -> Complexes:
    """The filter for one far-field signature that was then recorded as `gather` was."""
    spectrum = spectrum_at(signature.samples, signature.interval, signature.start, target.frequencies)
    spectrum *= gather.response(target.frequencies)
    level = target.level(spectrum)
    return shaping_filters(target.spectrum / level, spectrum[None] / level, target.max_boost)


class Directivity:
    """An array's recorded signature in many directions at once, in single precision.

    `frequencies` are consecutive bins of a transform, and `gain` multiplies the signature at each.
    """

    def __init__(self, notionals: Notionals, frequencies: Floats, gain: Complexes, ghost: bool) -> None:
        self.notionals, self.frequencies, self.ghost = notionals, frequencies, ghost
        spectra = spectrum_at(notionals.samples, notionals.interval, notionals.start, frequencies)
        self.spectra = np.ascontiguousarray(spectra * gain, np.complex64)

    def __call__(self, directions: Floats) -> Complexes:
        """Spectra with frequency last, for unit vectors in the array frame along the last axis."""
        flat = directions.reshape(-1, 3)
        blocks = [self._block(flat[at : at + LANES]) for at in range(0, len(flat), LANES)]
        return (np.concatenate(blocks) if len(blocks) > 1 else blocks[0]).reshape(*directions.shape[:-1], -1)

    def _block(self, directions: Floats) -> Complexes:
        lanes = np.zeros((LANES, 3))
        lanes[: len(directions)] = directions
        direct = self._summed(self.notionals.position, lanes)
        ghost = self._summed(self.notionals.position * [1, 1, -1], lanes) if self.ghost else np.zeros_like(direct)
        frequencies, cosines = self.frequencies[:, None].astype(np.float32), lanes[:, 2].astype(np.float32)
        reflection = self.notionals.water.surface_reflection(frequencies, cosines).astype(np.float32, copy=False)
        return with_ghost(direct, ghost, reflection)[: len(directions)]

    def _summed(self, positions: Floats, directions: Floats) -> Floats:
        relative = positions - [0, 0, self.notionals.reference_depth]
        radians = 2 * np.pi / self.notionals.water.velocity * (relative @ directions.T)
        first = (radians * self.frequencies[0]).astype(np.float32)
        step = (radians * (self.frequencies[1] - self.frequencies[0])).astype(np.float32)
        return summed_sources(self.spectra, np.stack([np.cos(first), np.sin(first), np.cos(step), np.sin(step)], 1))


class ArrayFilters:
    """The filter that shapes an array's signature in any direction, after it was recorded as `gather` was."""

    def __init__(self, notionals: Notionals, gather: Gather, target: Target, ghost: bool) -> None:
        self.notionals, self.response, self.target, self.ghost = notionals, gather.response, target, ghost
        vertical = far_field_spectra(notionals, DOWN, target.frequencies, ghost)[0]
        self.level = target.level(vertical * self.response(target.frequencies))
        self._signatures = self.signatures(target.frequencies)

    def signatures(self, frequencies: Floats) -> Directivity:
        """The recorded signature, as a fraction of its vertical level."""
        return Directivity(self.notionals, frequencies, self.response(frequencies) / self.level, self.ghost)

    def __call__(self, directions: Floats) -> Complexes:
        """(directions, frequencies), for unit vectors in the array frame."""
        return shaping_filters(self.target.spectrum / self.level, self._signatures(directions), self.target.max_boost)


def water_bottom_directions(receivers: Floats, source_depth: float, water_depth: Floats) -> Floats:
    """Unit vectors of the rays that reach `receivers` (m, array frame) off a flat bottom.

    For a node on the bottom this is the direct ray.
    """
    descent = water_depth - source_depth + np.maximum(water_depth - receivers[:, 2], 0)
    rays = np.column_stack([receivers[:, :2], descent])
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)


def filter_traces(gather: Gather, target: Target, filters: Callable[[Ints], Complexes]) -> Floats:
    """The samples with each live trace filtered by `filters(rows)`. Blocks of traces stay in the processor's cache."""
    count = gather.samples.shape[1]
    result = np.empty_like(gather.samples)
    result[~gather.live] = gather.samples[~gather.live]
    live = np.flatnonzero(gather.live)
    padded = np.zeros((LANES, target.length), np.float32)
    shaped = np.zeros((LANES, target.length // 2 + 1), np.complex64)
    for at in range(0, len(live), LANES):
        rows = live[at : at + LANES]
        block = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows  # a slice saves a copy
        padded[: len(rows), :count] = gather.samples[block]
        np.multiply(fft.rfft(padded)[: len(rows), target.bins], filters(rows), out=shaped[: len(rows), target.bins])
        result[block] = fft.irfft(shaped, target.length)[: len(rows), :count]
    return result
