"""The forward model: sound from the radiators to hydrophone groups, along the rays of `acoustics.images`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sigplug.acoustics.images import Images, Rays, image_table, rays
from sigplug.acoustics.plane_waves import lanes
from sigplug.model import Complexes, Floats, Water
from sigplug.model.scene import Sensors
from sigplug_plugins.inversion.forward import kernels


@dataclass(frozen=True)
class Weighting:
    """A factor `flat - i omega delay` on each ray. Each part broadcasts to (images, radiators, traces)."""

    flat: NDArray[np.inexact[Any]] | float = 1.0
    delay: Floats | float = 0.0
    """s."""
    high: Floats | float = 1.0
    """A further factor, alike for all radiators, from the crossover frequency up."""

    def of(self, change: "Weighting") -> "Weighting":
        """`change` to rays that have this weighting, which must have no delay."""
        return Weighting(self.flat * change.flat, np.asarray(self.flat).real * change.delay, self.high)


@dataclass(frozen=True)
class Propagation:
    """Radiators and hydrophone groups in the array frame, in m, and the rays between them."""

    radiators: Floats
    sensors: Sensors
    """The groups' centres."""
    group: Floats
    """Each hydrophone's distance along the cable from its group's centre."""
    cable: Floats
    """The cables' unit vector."""
    water: Water
    floor_bounces: int
    reductions: Floats
    """The time in s that each trace is advanced by."""
    swell: Floats | float = 0.0
    """(traces,): the height in m of the sea above each group, over its mean level."""

    @cached_property
    def images(self) -> Images:
        return image_table(self.water, self.floor_bounces)

    @cached_property
    def rays(self) -> Rays:
        """(images, radiators, traces), to where each sensor is when a wave that left at time zero reaches it."""
        still = rays(self.radiators[:, None], self.sensors.position[None], self.water, self.floor_bounces)
        receding = still.cosine(np.array(self.sensors.velocity) / self.water.velocity)
        return replace(still, length=still.length * (1 + receding) + self._by_swell(still) * self.swell)

    def _by_swell(self, rays: Rays) -> Floats:
        return 2 * np.abs(rays.direction[..., 2]) * self.images.sensor_ghost[:, None, None]

    @cached_property
    def arrivals(self) -> Floats:
        """(images, 1, traces): when each ray from the middle of the array arrives, in s on the advanced trace."""
        return self.rays.length.mean(axis=1, keepdims=True) / self.water.velocity - self.reductions

    def lengthened(self, by: Floats, gain: float = 0.0) -> Weighting:
        """The change in each ray when it is longer `by` m, on traces that are weighted by exp(`gain` t)."""
        later = by / self.water.velocity
        return Weighting(gain * later - by / self.rays.length, later)

    def radiator_moved(self, axis: int, gain: float = 0.0) -> Weighting:
        """The change in each ray for each metre that its radiator moves along an axis."""
        return self.lengthened(self.rays.cosine(-self.images.matrix[:, :, axis]), gain)

    def sensor_moved(self, axis: int, gain: float = 0.0) -> Weighting:
        """The change in each ray for each metre that its sensor moves along an axis."""
        return self.lengthened(self.rays.direction[..., axis], gain)

    def sea_raised(self, gain: float = 0.0) -> Weighting:
        """The change in each ray for each metre of swell above its sensor."""
        return self.lengthened(self._by_swell(self.rays), gain)

    def floor_changed(self, other: Water, step: float, gain: float = 0.0) -> Weighting:
        """The change in each ray for each `step` from this water towards `other`, as the array's middle sees it."""
        ends = self.radiators.mean(axis=0)[None, None], self.sensors.position[None]
        before, after = (rays(*ends, water, self.floor_bounces) for water in (self.water, other))
        moved = self.lengthened((after.length - before.length) / step, gain)
        stronger = (after.strength - before.strength) / (step * np.where(before.strength == 0, 1, before.strength))
        return replace(moved, flat=moved.flat + stronger)

    def sums(
        self,
        sources: Complexes,
        spacing: float,
        by_radiator: Sequence[Weighting] = (),
        by_trace: Sequence[Weighting] = (),
        crossover: float = np.inf,
    ) -> tuple[Complexes, Complexes]:
        """Transfer functions, (weightings, frequencies, radiators, traces), and data, summed over radiators.

        `sources` is (radiators, frequencies), and the frequencies are `spacing` Hz apart. `crossover` is in Hz.
        """
        (radiators, count), traces = sources.shape, len(self.reductions)
        split, width = int(np.searchsorted(spacing * np.arange(count), crossover)), lanes.whole(traces)
        weights = self._weights(by_radiator, spacing, split, count), self._weights(by_trace, spacing, split, count)
        reach = np.vstack([each.reach for each in weights]).max(axis=0, initial=0)
        rows = count, len(by_radiator) * count, len(by_trace) * count
        ray, of_radiator, of_trace = (lanes.zeros(2, each, lanes.LANES) for each in rows)
        transfers, data = (lanes.empty(each, 2 * width).view(np.complex64) for each in (rows[1] * radiators, rows[2]))
        sources, room = np.ascontiguousarray(sources, np.complex64), (ray, of_radiator, of_trace)
        kernels.sum_rays(self._arrivals(spacing), reach, split, weights, sources, room, transfers, data)
        transfers, data = transfers.reshape(-1, count, radiators, width), data.reshape(-1, count, width)
        return transfers[..., :traces], data[..., :traces]

    def _arrivals(self, spacing: float) -> kernels.Arrivals:
        each, velocity, count = self.rays, self.water.velocity, len(self.group)
        images, radiators, traces = each.length.shape
        # What a hydrophone adds to its group's distance is small, so single precision holds it.
        length, along = (
            part.astype(np.float32).reshape(-1, 1, traces) for part in (each.length, each.cosine(self.cable))
        )
        places = self.group.astype(np.float32)[:, None]
        added = places * (2 * length * along + places)
        distance = np.sqrt(length * length + added)
        late = (each.length - velocity * self.reductions).astype(np.float32).reshape(length.shape)
        angle = (late + added / (length + distance)) * np.float32(-2 * np.pi * spacing / velocity)
        shape = images * radiators, lanes.whole(count, kernels.HYDROPHONES), traces
        share, turn = _blank(*shape), _blank(2, *shape)
        strength, loss = _blank(2, images, radiators, traces), _blank(images, radiators, traces)
        share[:, :count, :traces] = np.float32(1 / count) / distance
        turn[0, :, :count, :traces], turn[1, :, :count, :traces] = np.cos(angle), np.sin(angle)
        heard = each.strength * self.sensors.gain
        strength[0, ..., :traces], strength[1, ..., :traces] = heard.real, heard.imag
        loss[..., :traces] = -np.expm1(each.loss.astype(np.float32) * np.float32(-(spacing**2)))
        return kernels.Arrivals(_split(strength), _rows(share), _split(turn), _rows(loss))

    def _weights(self, weightings: Sequence[Weighting], spacing: float, split: int, count: int) -> kernels.Weights:
        shape = len(weightings), *self.rays.length.shape
        flat, delay, high = _blank(2, *shape), _blank(*shape), _blank(*shape[:2], 1, shape[3])
        for which, each in enumerate(weightings):
            place = np.s_[which, :, :, : shape[3]]
            flat[0][place], delay[place], high[place] = np.real(each.flat), each.delay, each.high
            if np.iscomplexobj(each.flat):
                flat[1][place] = np.imag(each.flat)
        delay *= np.float32(2 * np.pi * spacing)
        reach = np.where(high.any(axis=(2, 3)), count, split) * (flat.any(axis=(0, 3, 4)) | delay.any(axis=(2, 3)))
        return kernels.Weights(_split(flat), _rows(delay), _rows(high), reach)


def _blank(*shape: int) -> Floats:
    """Zeros, with the last axis lengthened to fill the kernel's lanes."""
    return lanes.zeros(*shape[:-1], lanes.whole(shape[-1]))


def _rows(array: Floats) -> Floats:
    return array.reshape(-1, array.shape[-1])


def _split(array: Floats) -> Floats:
    return array.reshape(2, prod(array.shape[1:-1]), array.shape[-1])


def superpose(transfer: Complexes, sources: Complexes) -> Complexes:
    """(traces, frequencies): every radiator's spectrum through its transfer function, summed (3.9)."""
    return (np.ascontiguousarray(sources.T, np.complex64)[:, None] @ transfer)[:, 0].T
