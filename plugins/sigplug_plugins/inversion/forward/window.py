"""The part of the record that is fitted: a time window that follows the first arrival, and a band."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from sigplug.acoustics import anti_alias
from sigplug.model import Bools, Complexes, Floats, Gather, Ints
from sigplug.signal import cosine_taper

LEAD = 0.1  # s of each cut trace before its first arrival
OVERSAMPLING = 2  # of sources, so that their own anti-alias filter lies beyond the data's band
_TAIL = 0.1  # s after the window, into which late arrivals may spill
_OPENING = (-0.08, -0.03)  # s from the first arrival
_CLOSING = 0.15  # of the window's length
_GATE_CLOSING = 0.03  # s
_PRIMARY_END = (0.06, 0.03)  # s after firing
_BAND_EDGE = 0.75  # of the highest frequency, where its taper starts


def recording_response(gather: Gather, frequencies: Floats) -> Complexes:
    """The instrument and the filters. An instrument that is not stated is taken to be a plain anti-alias filter."""
    response = gather.response(frequencies)
    return response * anti_alias(frequencies, gather.interval) if gather.instrument is None else response


@dataclass(frozen=True)
class Window:
    """Traces in Pa, each advanced by a whole number of samples so that its first arrival is near time zero."""

    samples: Floats
    present: Floats
    """1 where the record has a sample, and 0 before and after it."""
    reductions: Floats
    """The advance of each trace in s."""
    interval: float
    length: float
    """s after the first arrival."""
    response: Complexes
    """The instrument and the filters, at every frequency of the transform."""
    top: float = np.inf
    """The highest frequency in Hz."""
    gain: float = 0.0
    """Samples are weighted by exp(gain t), with gain in 1/s."""
    gate: Floats | None = None
    """When each trace ends for frequencies above the crossover, in s. Later, those hold only reflections."""
    crossover: float = np.inf
    """The frequency in Hz from which the gate applies."""

    @classmethod
    def cut(cls, gather: Gather, rows: Ints, arrivals: Floats, length: float) -> "Window":
        """Cuts the traces `rows` about their first arrivals (s)."""
        count = fft.next_fast_len(round((LEAD + length + _TAIL) / gather.interval), real=True)
        first = np.rint((arrivals - LEAD - gather.start) / gather.interval).astype(int)
        columns = first[:, None] + np.arange(count)
        inside = np.clip(columns, 0, gather.samples.shape[1] - 1)
        present = (columns == inside).astype(np.float32)
        samples = gather.samples[rows[:, None], inside] * present * np.float32(gather.pascals)
        response = recording_response(gather, fft.rfftfreq(count, gather.interval))
        return cls(samples, present, gather.start + first * gather.interval + LEAD, gather.interval, length, response)

    def take(self, chosen: Ints) -> "Window":
        """The chosen traces."""
        arrays = {name: getattr(self, name)[chosen] for name in ("samples", "present", "reductions")}
        return replace(self, **arrays, gate=None if self.gate is None else self.gate[chosen])

    @cached_property
    def is_high(self) -> Bools:
        """The frequencies to which the gate applies."""
        return self.frequencies >= self.crossover

    def gate_at(self, times: Floats) -> Floats | float:
        """1 before the gate and 0 after it, at `times` (s) that broadcast with (traces,)."""
        if self.gate is None:
            return 1.0
        return cosine_taper(times - self.gate, _GATE_CLOSING, 0.0)

    @cached_property
    def gated(self) -> Floats:
        """The gate at each trace's samples."""
        return np.ascontiguousarray(np.transpose(self.gate_at(self.times[:, None])), np.float32)

    def compared(self, traces: Floats) -> Complexes:
        """The spectra of traces as the fit compares them: weighted in time, and gated above the crossover."""
        weighted = traces * self.weights * self.present
        spectra = self.to_spectra(weighted)
        if self.is_high.any():
            spectra[:, self.is_high] = self.to_spectra(weighted * self.gated)[:, self.is_high]
        return spectra

    @property
    def count(self) -> int:
        return self.samples.shape[1]

    @property
    def spacing(self) -> float:
        """Hz between frequencies."""
        return 1 / (self.count * self.interval)

    @cached_property
    def times(self) -> Floats:
        """s from the first arrival."""
        return np.arange(self.count) * self.interval - LEAD

    @cached_property
    def frequencies(self) -> Floats:
        """Hz, up to the top of the band."""
        everything = fft.rfftfreq(self.count, self.interval)
        return everything[everything <= self.top]

    @cached_property
    def band(self) -> Floats:
        """The low-pass filter that data and model both get."""
        if self.top * 2 * self.interval > 0.999:
            return np.ones(len(self.frequencies))
        return cosine_taper(self.frequencies, self.top, _BAND_EDGE * self.top)

    @cached_property
    def filter(self) -> Complexes:
        """All that a source spectrum goes through to match `recorded`."""
        return self.response[: len(self.frequencies)] * self.band

    @cached_property
    def recorded(self) -> Floats:
        """The data in the band."""
        return self.to_samples(self.to_spectra(self.samples) * self.band).astype(np.float32)

    @cached_property
    def taper(self) -> Floats:
        """The window's shape."""
        return self._shape(self.times)

    @cached_property
    def windowed(self) -> Floats:
        """The data in the band and the window."""
        return self.recorded * self.taper * self.present

    @cached_property
    def weights(self) -> Floats:
        """The window's shape with the gain."""
        return self.weight_at(self.times).astype(np.float32)

    def _shape(self, times: Floats) -> Floats:
        return cosine_taper(times, *_OPENING) * cosine_taper(times, self.length, (1 - _CLOSING) * self.length)

    def weight_at(self, times: Floats) -> Floats:
        """The window's shape with the gain, at s from the first arrival."""
        return self._shape(times) * np.exp(self.gain * np.minimum(times, self.length))

    def within(self, arrivals: Floats) -> Floats:
        """1 for arrivals (s) in the window, and 0 for later ones, which would wrap round into it."""
        return cosine_taper(arrivals, self.length + _TAIL / 2, self.length)

    def to_spectra(self, samples: Floats) -> Complexes:
        return fft.rfft(samples)[..., : len(self.frequencies)]

    def to_samples(self, spectra: Complexes) -> Floats:
        return fft.irfft(spectra, self.count)

    @cached_property
    def fade(self) -> Floats:
        """1 in the window, falling to 0 in the time after it, so that nothing wraps round."""
        return cosine_taper(self.times, self.times[-1], self.length)

    @property
    def source_axis(self) -> tuple[float, int]:
        """The interval (s) and count at which sources are sampled."""
        return self.interval / OVERSAMPLING, self.count * OVERSAMPLING

    @cached_property
    def source_times(self) -> Floats:
        """s from firing, on `source_axis`."""
        return np.arange(self.count * OVERSAMPLING) * self.interval / OVERSAMPLING - LEAD

    def source_spectra(self, samples: Floats) -> Complexes:
        """The spectra of sources that are sampled on `source_axis`."""
        return self.to_spectra(samples * np.repeat(self.fade / OVERSAMPLING, OVERSAMPLING))

    def weighted(self, sources: Complexes) -> Complexes:
        """Source spectra with the filter and time weights.

        With each ray weighted at its arrival, this stands for weighting the traces. It is exact for the gain.
        """
        filtered = (sources * self.filter).astype(np.complex64)
        samples = self.to_samples(filtered) * self.weights
        spectra = self.to_spectra(samples)
        if self.gate is not None and self.is_high.any():
            gate = cosine_taper(self.times - np.median(self.gate), _GATE_CLOSING, 0.0).astype(np.float32)
            spectra[:, self.is_high] = self.to_spectra(samples * gate)[:, self.is_high]
        return spectra

    def primary(self, spectra: Complexes) -> Complexes:
        """Of source spectra, the first pulse. The gate shuts before any more of their echo arrives."""
        return self.to_spectra(self.to_samples(spectra) * cosine_taper(self.times, *_PRIMARY_END).astype(np.float32))
