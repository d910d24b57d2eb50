"""Near-field records, and where their hydrophones and the bubbles are."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from sigplug.acoustics.spectra import resample
from sigplug.model import Bools, Filter, Floats, Ints, Notionals, Radiators, SourceArray, Water
from sigplug.model.signatures import Sampled
from sigplug.signal import cosine_taper, robust_scale

_QUIET_MARGIN = 0.01  # s before the first gun, for timing errors and the ringing of a zero-phase filter
_LEAD = 0.05  # s kept before the first gun
_FADE = 0.02  # s


@dataclass(frozen=True, eq=False, repr=False)
class NearFieldGeometry:
    """The clusters and their hydrophones as the guns fire, in m in the array frame."""

    array: SourceArray
    """A row for each cluster, as the gun table has it."""
    sources: Floats
    """(clusters, 3)."""
    hydrophones: Floats
    """(hydrophones, 3)."""
    owner: Ints
    """For each hydrophone, the row of the cluster that it is beside, or -1 for a spare."""
    rise: float = 0.0
    """The bubbles' upward speed in m/s."""
    drift: float = 0.0
    """The hydrophones' forward speed through the water, and so past the bubbles, in m/s."""
    guns: tuple[Floats, ...] = ()
    """For each cluster, where its firing guns are from its centre: (guns, 3). Without them a cluster is a point."""

    @classmethod
    def beside(
        cls, array: SourceArray, offset: ArrayLike = (0.0, 0.0, -1.0), rise: float = 0.0, drift: float = 0.0
    ) -> NearFieldGeometry:
        """One hydrophone at `offset` (forward, starboard and down, in m) from each cluster of `array`.

        `rise` and `drift` are in m/s.
        """
        clusters = array.clustered()
        places = clusters.position
        hydrophones = places + np.asarray(offset, float)
        return cls(clusters, places, hydrophones, np.arange(len(clusters)), rise, drift).with_guns(array)

    def with_guns(self, table: SourceArray) -> NearFieldGeometry:
        """With the places of each cluster's guns, from a `table` that has a row for each gun."""
        firing = np.ones(len(table), bool) if table.logged is None else table.logged.fired != 0
        rows = (firing & (table.cluster == number) for number in self.array.cluster)
        return replace(
            self,
            guns=tuple(table.position[row] - centre for row, centre in zip(rows, self.array.position, strict=True)),
        )

    def moved(self, shift: ArrayLike) -> NearFieldGeometry:
        """Each cluster displaced, with its hydrophones, by `shift`: (3,) or (clusters, 3). Spares take the mean."""
        each = np.broadcast_to(np.asarray(shift, float), self.sources.shape)
        carried = np.where(self.owner[:, None] >= 0, each[self.owner], each.mean(axis=0))
        return replace(self, sources=self.sources + each, hydrophones=self.hydrophones + carried)

    def remounted(self, further: Floats) -> NearFieldGeometry:
        """Each hydrophone moved `further` from its own cluster, (hydrophones,) in m. Spares stay."""
        return replace(self, hydrophones=self.hydrophones + further[:, None] * self.outward)

    @property
    def reach(self) -> Floats:
        """(hydrophones,): the distance in m from each to its own cluster, or to the nearest if it is a spare."""
        distance = np.linalg.norm(self.hydrophones[:, None] - self.sources, axis=-1)
        return np.where(self.owner >= 0, distance[np.arange(len(distance)), self.owner], distance.min(axis=1))

    @property
    def outward(self) -> Floats:
        """(hydrophones, 3): the unit vector from each one's cluster to it, or zero for a spare."""
        return (self.hydrophones - self.sources[self.owner]) * ((self.owner >= 0) / self.reach)[:, None]

    def bubbles(self, age: Floats) -> Floats:
        """Bubble centres, (..., clusters, 3), at `age` s after each was released, shaped (..., clusters)."""
        return self.sources - age[..., None] * np.array([self.drift, 0.0, self.rise])

    def frozen(self, age: float) -> NearFieldGeometry:
        """With the bubbles held where they are `age` s after release."""
        return replace(self, sources=self.bubbles(np.full(len(self.sources), age)), rise=0.0, drift=0.0)

    @property
    def fired(self) -> Floats:
        """(clusters,): the fraction of each one's volume that fired, by the gun log, or 1 where there is none."""
        logged = self.array.logged
        return np.ones(len(self.sources)) if logged is None else np.nan_to_num(logged.fired, nan=1.0)

    @property
    def unheard(self) -> Bools:
        """The clusters that have no hydrophone of their own."""
        return ~np.isin(np.arange(len(self.sources)), self.owner)


@dataclass(frozen=True, eq=False, repr=False)
class NearFieldRecords(Sampled):
    """One shot's near-field pressure in Pa, (hydrophones, samples), and the geometry that it was recorded in."""

    channel: Ints
    geometry: NearFieldGeometry
    response: Filter | None = None
    """The hydrophones' nominal recording filter, if the samples still hold it. Its gain is 1 in its pass band."""
    others: Radiators | None = None
    """What radiated besides the guns. Its sound has been taken out of the samples."""
    usual: Notionals | None = None
    """The notionals of other shots of the line, to stand in for those of clusters that have no record."""
    idle: Sampled | None = None
    """Pa: the records of the nearest array that did not fire, as they came."""

    def take(self, rows: Ints | Bools) -> NearFieldRecords:
        """The hydrophones at `rows`: indices, or a mask of shape (hydrophones,)."""
        geometry = replace(self.geometry, hydrophones=self.geometry.hydrophones[rows], owner=self.geometry.owner[rows])
        return replace(self, samples=self.samples[rows], channel=self.channel[rows], geometry=geometry)

    def before_firing(self) -> Floats:
        """The samples that precede every gun; there may be none."""
        return self.samples[:, self.times < self.geometry.array.delay.min() - _QUIET_MARGIN]

    def noise(self) -> Floats:
        """Each hydrophone's RMS noise in Pa, from before the shot or else from second differences of the record."""
        quiet = self.before_firing()
        if quiet.shape[1] >= 16:
            return quiet.std(axis=1)
        return robust_scale(np.diff(self.samples, 2), axis=1) / np.sqrt(6)

    def resampled(self, interval: float, end: float = np.inf, lead: float = _LEAD) -> NearFieldRecords:
        """From `lead` s before the first gun to `end` (s), at `interval` s or the records' own if that is coarser."""
        interval = max(interval, self.interval)
        start = interval * np.floor((self.geometry.array.delay.min() - lead) / interval + 1e-6)
        count = int((min(end, self.times[-1]) - start) / interval + 1e-6) + 1
        kept = self.samples[:, self.times <= end + 2 * _FADE]
        # A record that stops short of zero would ring through the anti-alias filter.
        tail = kept[:, -1:] * cosine_taper(np.linspace(1, 0, int(_FADE / self.interval) + 2), 0, 1)
        samples = resample(np.hstack([kept, tail]), self.interval, self.start, interval, start, count)
        return replace(self, samples=samples, interval=interval, start=float(start))

    def as_notionals(self, samples: Floats, water: Water) -> Notionals:
        """Solved `samples` in Pa m, on this time axis and in this geometry."""
        array, position = self.geometry.array, self.geometry.sources
        datum = float(array.position[:, 2].min())
        notionals = Notionals(
            samples, self.interval, self.start, array.cluster, position, water, "near field", datum=datum
        )
        rise = self.geometry.rise * np.maximum(self.times - array.delay[:, None], 0) if self.geometry.rise else None
        return replace(notionals, rise=rise, others=self.others and self.on_axis(self.others))

    def on_axis(self, radiators: Radiators) -> Radiators:
        """`radiators` on this time axis, without any rise."""
        samples = resample(
            radiators.samples, radiators.interval, radiators.start, self.interval, self.start, len(self.times)
        )
        return Radiators(samples, self.interval, self.start, radiators.position)

    def __repr__(self) -> str:
        return f"NearFieldRecords: {len(self.channel)} hydrophones, {self._axis_summary()}"
