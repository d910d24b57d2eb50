"""The ripple that crosstalk leaves in the bubbles' early signatures, as a function of everything that causes it.

A bubble is a soft scatterer: its notional holds minus its radius times the pressure that reaches it from all other
bubbles and ghosts. With that added back, what is left after the primary peak depends only on the air inside, and is
smooth. Any ripple in it is crosstalk that a wrong geometry, surface or gain has failed to remove.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from sigplug.acoustics import phase_ramp, spectrum_at
from sigplug.acoustics.cavitation import Cavitation
from sigplug.acoustics.near_field import NearFieldGeometry, NearFieldRecords
from sigplug.acoustics.strings import Bases, pose_bases, pose_shifts
from sigplug.fitting import Values
from sigplug.model import Complexes, Floats, SourceArray, Water
from sigplug_plugins.nfh.forward.bubbles import radius, stand_ins, static_response
from sigplug_plugins.nfh.forward.flow import own_excess
from sigplug_plugins.nfh.forward.operator import damped_inverse

CAVITY_PLACES = ("cavity_x", "cavity_y", "cavity_z")
_SMOOTHING = 0.0007  # s; keeps the fit below about 350 Hz, where a bubble is small beside a wavelength
_SAMPLES_A_WIDTH = 0.8
_LEAD = 12.0  # smoothing widths before the first gun
_SHORTEST = 0.045  # s; about half a bubble period
_AFTER_GHOST = 0.025  # s
_TAPER = (0.004, 0.02)  # s after the span
_GUARD = 0.02  # s
_GROSS_GAIN = 0.7  # of its logarithm
_STEP = 1e-3  # of a position in m, of the surface coefficient and of the variance of the sea's height in m2


def centred_bases(array: SourceArray) -> Bases:
    """`pose_bases` with which the array as a whole neither slides nor turns, since the records cannot see that."""
    bases = pose_bases(array.position, array.strings)
    centred = {name: (axis, basis - basis.mean(axis=0)) for name, (axis, basis) in bases.items()}
    axis, skew = bases["string_skew"]
    return centred | {"array_depth": bases["array_depth"], "string_skew": (axis, skew - skew.mean(axis=1)[:, None])}


def _in_common_gain(log_gain: Floats) -> Floats:
    """Each hydrophone's weight in the common gain, which is left to the prior since the records cannot tell it."""
    sound = np.abs(log_gain - np.quantile(log_gain, 0.5, method="lower")) < _GROSS_GAIN
    return sound / sound.sum()


def surface_at(values: Values, water: Water) -> Water:
    """`water` under the sea surface of `values`."""
    coefficient, variance = (float(values[name][0]) for name in ("surface_coefficient", "surface_variance"))
    return replace(water, surface_coefficient=coefficient, roughness=variance**0.5)


def mounts(values: Values) -> Floats:
    """(hydrophones,) in m. Their mean is an unknown of its own, since errors of the model readily pass for it."""
    return values["mount"] - values["mount"].mean() + values["common_mount"]


def cavity_places(values: Values) -> Floats:
    """(cavities, 3) in m."""
    return np.column_stack([values[name] for name in CAVITY_PLACES])


@dataclass(frozen=True, eq=False)
class EarlySolution:
    """The start of the shot, solved at some values of the unknowns. Series are (clusters, samples)."""

    values: Values
    geometry: NearFieldGeometry
    """As those values place it."""
    notionals: Floats
    """Pa m."""
    incident: Floats
    """Pa at each bubble."""
    radius: Floats
    """m."""
    free: Floats
    """The notionals with what they scatter added back, at the scale that they were recorded at."""
    response: Complexes
    """(bins, hydrophones and then bubbles, clusters and then cavities) in 1/m."""
    inverse: Complexes
    """(bins, clusters, hydrophones)."""
    spectra: Complexes
    """(bins, clusters and then cavities, 1)."""


class Ripple:
    """The first tens of milliseconds of one shot, smoothed, as a static problem that is quick to solve.

    A cluster with no record gets a virtual hydrophone, whose record is that of the most similar cluster plus the
    unknown 'lost_records'. `fit.priors` lists the other unknowns.
    """

    def __init__(
        self, records: NearFieldRecords, water: Water, flow: bool, taper: tuple[float, float] = _TAPER
    ) -> None:
        self.water, self.flow, self.real, stated = water, flow, len(records.channel), records.geometry
        lost, owned = np.flatnonzero(stated.unheard), stated.owner >= 0
        offset = np.median(stated.hydrophones[owned] - stated.sources[stated.owner[owned]], axis=0)
        hydrophones, owner = (
            np.vstack([stated.hydrophones, stated.sources[lost] + offset]),
            np.append(stated.owner, lost),
        )
        self.geometry = replace(stated, hydrophones=hydrophones, owner=owner)
        self.bases = centred_bases(stated.array)
        self.width = max(_SMOOTHING, records.interval * _SAMPLES_A_WIDTH)
        self.interval = self.width / _SAMPLES_A_WIDTH
        delay, depth = stated.array.delay, stated.sources[:, 2]
        self.span = max(_SHORTEST, 2 * depth.max() / water.velocity + _AFTER_GHOST)
        fade = delay.max() + self.span + np.array(taper)
        start = delay.min() - _LEAD * self.width
        count = 2 * fft.next_fast_len(int((fade[1] + _GUARD - start) / self.interval / 2), real=True)
        self.times = start + self.interval * np.arange(count, dtype=float)
        self.frequencies = fft.rfftfreq(count, self.interval)
        self.smoothing = np.exp(-2 * (np.pi * self.frequencies * self.width) ** 2)
        self._taper = np.interp(self.times, fade, [1, 0])
        self._spectra = self._recorded = self._smoothed(records, fade)
        self.peak = float(np.median(np.abs(self._series(self._recorded)).max(axis=-1)))
        """Pa: the size of a typical record."""
        self.cavitation = Cavitation.above(stated.array, water, 1.5 * self.width, self.width / 2)
        self.pulses = self._bumps(self.cavitation.centres, np.hypot(self.cavitation.width, self.width))
        """(bins, pulses): those of `cavitation`, smoothed as the records are."""
        self.pulses *= np.float32(self.cavitation.width / np.hypot(self.cavitation.width, self.width))
        self.patches = self._bumps(
            np.arange(delay.min() - 0.002, delay.max() + self.span, 1.4 * self.width), 0.85 * self.width
        )
        """(bins, bumps): what 'lost_records' weights, for each virtual hydrophone. They can follow a primary peak."""
        self._own = (owner == np.arange(len(depth))[:, None]).argmax(axis=1)
        carried = np.concatenate([owner, np.arange(len(depth))])[:, None]
        self._carried = np.where(carried >= 0, carried == np.arange(len(depth)), 1 / len(depth)).astype(np.float32)

    def _smoothed(self, records: NearFieldRecords, fade: Floats) -> Complexes:
        """The records' spectra, (bins, hydrophones, 1). A lost record starts as that of the most similar cluster."""
        kept = (records.times >= self.times[0]) & (records.times <= fade[1])
        times, delay, owner = records.times[kept], self.geometry.array.delay, self.geometry.owner
        tapered = records.samples[:, kept] * np.interp(times, fade, [1, 0])
        spectra = spectrum_at(tapered, records.interval, times[0] - self.times[0], self.frequencies)
        twins = {row: weights.argmax() for row, (weights, _) in stand_ins(records.geometry, self.water).items()}
        guesses = [
            spectra[(owner == twin).argmax()]
            * phase_ramp(delay[row] - delay[twin], self.frequencies)
            * (self.geometry.fired[row] > 0)
            for row, twin in twins.items()
        ]
        return (np.vstack([spectra, *guesses]) * self.smoothing / self.interval).T[..., None].astype(np.complex64)

    def _bumps(self, centres: Floats, width: float) -> Complexes:
        return fft.rfft(np.exp(-0.5 * ((self.times - centres[:, None]) / width) ** 2)).T.astype(np.complex64)

    def _series(self, spectra: Complexes) -> Floats:
        """(bins, rows, columns) to (columns, rows, samples)."""
        return fft.irfft(spectra.T)

    def _with_virtual(self, of_real: Floats) -> Floats:
        return np.pad(of_real, (0, len(self.geometry.owner) - self.real))

    def _factor(self, values: Values) -> Floats:
        log_gain = values["log_gain"]
        return np.exp(self._with_virtual(_in_common_gain(log_gain) @ log_gain - log_gain)).astype(np.float32)

    def _scale(self, values: Values, placed: NearFieldGeometry) -> Floats:
        """Each notional's size over its record's. Dividing by it stops a fit from shrinking ripple and signal alike."""
        return (self._factor(values) * placed.reach / self.geometry.reach)[self._own, None]

    def settled(self, solution: EarlySolution) -> Ripple:
        """A copy whose records lack what each hydrophone's own bubble adds by its motion and flow."""
        excess = own_excess(solution.geometry, solution.notionals, self.times, self.water, self.flow, from_rest=True)
        other, recorded = copy(self), excess * self._taper / self._factor(solution.values)[:, None]
        other._spectra = self._recorded - fft.rfft(recorded).T[..., None].astype(np.complex64)
        return other

    def response(self, radiators: Floats, listeners: Floats, water: Water) -> Complexes:
        """`static_response` at this window's frequencies."""
        return static_response(radiators, listeners, water, self.frequencies[1], len(self.frequencies))

    @staticmethod
    def _places(values: Values, placed: NearFieldGeometry) -> tuple[Floats, Floats]:
        """What radiates, and what listens."""
        return np.vstack([placed.sources, cavity_places(values)]), np.vstack([placed.hydrophones, placed.sources])

    def _felt(self, values: Values) -> Floats:
        """For each radiator, how strongly the bubbles scatter its sound."""
        strengths = [values["scattering"][0], values["cavity_scattering"][0]]
        return np.repeat(strengths, [len(self._own), len(values["cavity_x"])]).astype(np.float32)

    def solve(self, values: Values) -> EarlySolution:
        """The notionals that give the records exactly, if `values` are true."""
        heard, clusters = len(self.geometry.owner), len(self._own)
        mount = self._with_virtual(mounts(values))
        placed = self.geometry.moved(pose_shifts(self.bases, values)).remounted(mount)
        response = self.response(*self._places(values, placed), surface_at(values, self.water))
        inverse = damped_inverse(response[:, :heard, :clusters], 1e-3).astype(np.complex64)
        cavities, patches = (
            basis @ values[name].reshape(-1, basis.shape[1]).T.astype(np.float32)
            for name, basis in (("cavity_pulses", self.pulses), ("lost_records", self.patches))
        )
        recorded = self._spectra * self._factor(values)[:, None] - response[:, :heard, clusters:] @ cavities[..., None]
        recorded[:, self.real :, 0] += patches
        spectra = np.concatenate([inverse @ recorded, cavities[..., None]], axis=1)
        notionals = self._series(spectra[:, :clusters])[0].astype(float)
        incident = self._series(response[:, heard:] @ (spectra * self._felt(values)[:, None]))[0]
        size = radius(notionals, self.interval, self.geometry.array.volume, self.water)
        free = (notionals + size * incident) / self._scale(values, placed)
        return EarlySolution(values, placed, notionals, incident, size, free, response, inverse, spectra)

    def crosstalk(self, solution: EarlySolution) -> Floats:
        """Pa, (clusters, samples): what reaches each bubble from the other clusters and from all their ghosts."""
        heard, clusters = len(self.geometry.owner), len(self._own)
        return self._series(solution.response[:, heard:, :clusters] @ solution.spectra[:, :clusters])[0]

    def _pressure_slopes(self, solution: EarlySolution) -> dict[str, Complexes]:
        """The change with each unknown, the notionals held fixed, of modelled less recorded pressure at the
        hydrophones and of scattered pressure at the bubbles: (bins, listeners, ...).
        """
        heard, clusters, values, base = len(self.geometry.owner), len(self._own), solution.values, solution.response
        (radiators, listeners), water = self._places(values, solution.geometry), surface_at(values, self.water)
        felt = np.ones(base.shape[1:], np.float32)
        felt[heard:] = self._felt(values)
        emitted = solution.spectra.swapaxes(1, 2) * felt

        def change(radiators: Floats, listeners: Floats, water: Water) -> Complexes:
            return np.asarray((self.response(radiators, listeners, water) - base) * emitted / _STEP, np.complex64)

        moved = [change(radiators + step, listeners, water) for step in _STEP * np.eye(3)]
        # Sliding a listener sideways is the same as sliding every radiator the other way.
        lowered = change(radiators, listeners + np.array([0, 0, _STEP]), water)
        by_listener = np.stack([each.sum(axis=2) for each in (-moved[0], -moved[1], lowered)], axis=-1)
        rows = np.eye(len(listeners), dtype=np.float32)
        outward = np.pad(self.geometry.outward, ((0, clusters), (0, 0))).astype(np.float32)
        arriving = base * solution.spectra.swapaxes(1, 2)
        arriving[:, :heard] = 0
        slopes = {
            "log_gain": rows[:, : self.real] * (self._spectra[..., 0] * self._factor(values))[:, None, : self.real],
            "mount": rows[:, : self.real] * (by_listener * outward).sum(axis=-1, keepdims=True),
            "scattering": arriving[..., :clusters].sum(axis=2),
            "cavity_scattering": arriving[..., clusters:].sum(axis=2),
            "cavity_pulses": (base * felt)[..., clusters:, None] * self.pulses[:, None, None],
            "lost_records": -rows[:, self.real : heard, None] * self.patches[:, None, None],
        }
        for name in ("surface_coefficient", "surface_variance"):
            sea = surface_at({**values, name: values[name] + _STEP}, water)
            slopes[name] = change(radiators, listeners, sea).sum(axis=2)
        for axis, name in enumerate("xyz"):
            slopes[name] = moved[axis][..., :clusters] + by_listener[..., axis, None] * self._carried
            slopes[CAVITY_PLACES[axis]] = moved[axis][..., clusters:]
        return slopes

    def slopes(self, solution: EarlySolution, count: int | None = None) -> dict[str, Floats]:
        """The change of the first `count` samples of `solution.free` with each unknown: (values, clusters, samples)."""
        heard, clusters, values = len(self.geometry.owner), len(self._own), solution.values
        shape = solution.response.shape[:2]
        parts = {name: part.reshape(*shape, part[0, 0].size) for name, part in self._pressure_slopes(solution).items()}
        at_hydrophones, at_bubbles = np.split(np.concatenate(list(parts.values()), axis=2), [heard], axis=1)
        spectra = -solution.inverse @ at_hydrophones
        scattered = solution.response[:, heard:, :clusters] * np.float32(values["scattering"][0])
        notionals, incident = (self._series(each)[..., :count] for each in (spectra, at_bubbles + scattered @ spectra))
        size, before = solution.radius[:, :count], solution.free[:, :count]
        # The volume grows by the double integral of the notional, and the radius by that over the surface area.
        ages = np.arange(size.shape[1], dtype=np.float32)
        grown = notionals.reshape(-1, len(ages)) @ np.maximum(ages - ages[:, None], 0)
        least = np.cbrt(self.geometry.array.volume)[:, None]
        swelling = solution.incident[:, :count] * self.interval**2 / self.water.density / (size**2 + least**2 / 4)
        free = notionals + size.astype(np.float32) * incident
        free += grown.reshape(free.shape) * swelling.astype(np.float32)
        free /= self._scale(values, solution.geometry).astype(np.float32)
        slopes = dict(
            zip(parts, np.split(free, np.cumsum([part.shape[2] for part in parts.values()])[:-1]), strict=True)
        )
        real = np.flatnonzero(self._own < self.real)
        slopes["log_gain"][self._own[real], real] += before[real]
        slopes["mount"][self._own[real], real] -= before[real] / solution.geometry.reach[self._own[real], None]
        slopes["log_gain"] -= _in_common_gain(values["log_gain"])[:, None, None] * slopes["log_gain"].sum(axis=0)
        slopes["common_mount"] = slopes["mount"].sum(axis=0, keepdims=True)
        slopes["mount"] -= slopes["common_mount"] / self.real
        shifts = [slopes.pop(axis) for axis in "xyz"]
        return slopes | {
            name: np.tensordot(basis.T.astype(np.float32), shifts[axis], 1)
            for name, (axis, basis) in self.bases.items()
        }
