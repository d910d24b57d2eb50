"""Finds near-field hydrophones that are dead, overloaded, reversed or wrongly scaled."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import fft

from sigplug.acoustics.near_field import NearFieldRecords
from sigplug.errors import ShotError
from sigplug.model import Bools, Floats, Ints
from sigplug.signal import cosine_taper
from sigplug.units import BAR, CUBIC_INCH, PSI

_AROUND_PEAK = (-0.005, 0.04)  # s, about the firing times
_LEAST_SIGNAL_TO_NOISE = 10.0
_FLAT_SAMPLES = 3
_ONSET = 0.3  # of the peak
_GROSS_GAIN = 3.0
_MOST_UNHEARD = 1 / 3
_ORDINARY_GUN = (3 * BAR, 100 * CUBIC_INCH, 2000 * PSI)  # its peak in Pa m, its volume and its pressure
_IMPOSSIBLE = 15.0  # times more or less than the guns should give
_LEAST_RESPONSE = (0.01, 0.1)  # at low and at high frequency, below which the recording filter is not undone
_LOW = 10.0  # Hz


def name_channels(channels: Ints) -> str:
    """'channel 3' or 'channels 3, 7'."""
    return f"channel{'s' * (len(channels) > 1)} {', '.join(map(str, channels))}"


def _primary(records: NearFieldRecords) -> Floats:
    """The samples about the primary peaks."""
    delay = records.geometry.array.delay
    inside = (records.times >= delay.min() + _AROUND_PEAK[0]) & (records.times <= delay.max() + _AROUND_PEAK[1])
    if records.start > delay.min() or records.times[-1] < delay.max() + 2 * _AROUND_PEAK[1]:
        raise ShotError(
            f"The near-field records run from {records.start * 1e3:g} to {records.times[-1] * 1e3:g} ms, so they miss "
            "the firing of the guns. Check their recording delay, and the delays in the gun table."
        )
    return records.samples[:, inside]


def _overloaded(primary: Floats) -> Bools:
    """Whether each trace stays at its extreme for several samples running."""
    at_top = np.abs(primary) >= np.abs(primary).max(axis=1, keepdims=True) * (1 - 1e-5)
    runs = np.lib.stride_tricks.sliding_window_view(at_top, _FLAT_SAMPLES, axis=1)
    return np.asarray(np.any(np.all(runs, axis=2), axis=1))


def levelled(records: NearFieldRecords) -> NearFieldRecords:
    """With no DC shift, and with zeros for any record that is not finite."""
    samples = np.where(np.isfinite(records.samples).all(axis=1, keepdims=True), records.samples, 0.0)
    quiet = replace(records, samples=samples).before_firing()
    # Tapered, because a zero-phase filter rings before the shot.
    weights = np.hanning(quiet.shape[1] + 2)[1:-1]
    return replace(records, samples=samples - quiet @ weights[:, None] / max(weights.sum(), 1e-9))


def faults(records: NearFieldRecords) -> tuple[Bools, Bools]:
    """Which of the `levelled` records are dead, and which are clipped."""
    primary = _primary(records)
    dead = np.ptp(primary, axis=1) <= _LEAST_SIGNAL_TO_NOISE * records.noise()
    return dead, _overloaded(primary) & ~dead


def unfiltered(records: NearFieldRecords) -> NearFieldRecords:
    """The pressure that the hydrophones met, before their recording filter."""
    if records.response is None:
        return records
    count = len(records.times)
    length = 2 * fft.next_fast_len(2 * count, real=True)
    frequencies = fft.rfftfreq(length, records.interval)
    response = records.response(frequencies)
    floor = np.where(frequencies < _LOW, *_LEAST_RESPONSE) * np.abs(response).max()
    inverse = response.conj() / np.maximum(np.abs(response), floor) ** 2
    # A record that stops short of zero would ring through the inverse of a high cut.
    tail = records.samples[:, -1:] * cosine_taper(np.arange(40), 39, 0)
    samples = fft.irfft(fft.rfft(np.hstack([records.samples, tail]), length) * inverse, length)
    # A low cut leaves the mean unknown. The padding just before the record is as quiet as the time before the shot.
    level = samples[:, -count // 10 : -count // 50 - 1].mean(axis=1, keepdims=True)
    return levelled(replace(records, samples=samples[:, :count] - level, response=None))


def low_cut(records: NearFieldRecords) -> float:
    """The corner in Hz of the first-order low cut that weakens slow waves as the hydrophones' filter does."""
    if records.response is None:
        return 0.0
    slow, passed = np.abs(records.response(np.array([_LOW / 3, 5 * _LOW])))
    return float(_LOW / 3 * np.sqrt(max((passed / max(slow, 0.1 * passed)) ** 2 - 1, 0)))


def _usable(records: NearFieldRecords) -> tuple[NearFieldRecords, list[str]]:
    records = levelled(records)
    dead, overloaded = faults(records)
    notes = [
        f"Left out near-field {name_channels(records.channel[faulty])}: {fault}."
        for faulty, fault in ((dead, "dead, with no signal above the noise"), (overloaded, "clipped"))
        if faulty.any()
    ]
    return unfiltered(records.take(~dead & ~overloaded)), notes


def _strength(records: NearFieldRecords) -> Floats:
    """Each record's first peak times its distance from the nearest cluster, in Pa m, negative if it is reversed."""
    primary, geometry = _primary(records), records.geometry
    peak = np.abs(primary).max(axis=1)
    onset = (np.abs(primary) >= _ONSET * peak[:, None]).argmax(axis=1)
    distance = np.linalg.norm(geometry.hydrophones[:, None] - geometry.sources, axis=-1).min(axis=1)
    return np.sign(primary[np.arange(len(peak)), onset]) * peak * distance


def screen(records: NearFieldRecords) -> tuple[NearFieldRecords, Floats, list[str]]:
    """The usable records with no DC shift or filter, a rough gain for each (1 unless grossly wrong), and warnings.

    A weak record may be that of a gun which did not fire, so a rough gain is only a start for `fit_ghost`.
    """
    records, notes = _usable(records)
    unheard, clusters = records.geometry.unheard, records.geometry.array.cluster
    if unheard.mean() > _MOST_UNHEARD:
        raise ShotError(
            " ".join([*notes, f"{unheard.sum()} of the {len(clusters)} clusters have no usable near-field record."])
            + " That is too many to stand in for; check the channel numbers, or use the direct wave for this shot."
        )
    usual = () if records.usual is None else records.usual.cluster
    notes += [
        f"Cluster {cluster} has no usable near-field record, so its notional is "
        + (
            "taken from other shots of the line."
            if cluster in usual
            else "scaled from those of the most similar clusters."
        )
        for cluster in clusters[unheard & (records.geometry.fired > 0)]
    ]
    strength = _strength(records)
    typical = float(np.median(np.abs(strength)))
    array, (peak, volume, pressure) = records.geometry.array, _ORDINARY_GUN
    expected = float(np.median(peak * np.cbrt(array.volume / volume) * (array.pressure / pressure) ** 0.75))
    if not 1 / _IMPOSSIBLE <= typical / expected <= _IMPOSSIBLE:
        raise ShotError(
            f"The near-field records peak at about {typical / BAR:.3g} bar m, where these guns should give about "
            f"{expected / BAR:.2g}. Check their `unit` or `sensitivity`, and the hydrophone offset."
        )
    gain = strength / typical
    return records, np.where(np.abs(np.log(np.abs(gain))) > np.log(_GROSS_GAIN), gain, np.sign(gain)), notes
