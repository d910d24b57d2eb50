"""The one list of rays between sources and sensors, by the method of images (Helgebostad 2017, equation 3.10).

The far field, the near field and the direct wave all take their ghosts and sea-floor echoes from here.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sigplug.headers import DEPTH_SCALAR, Word
from sigplug.model import Bools, Complexes, Floats, Ints, Shot, Water
from sigplug.units import FOOT

LEVEL_TAKEOFF = 75.0
"""Degrees from the vertical. The direct wave of a streamer towed astern is all flatter than this."""
_SURFACE_MIRROR = np.diag([1.0, 1.0, -1.0])
_DEPTH_AT_RECEIVER = Word(65, scalar=DEPTH_SCALAR)
_SHORTEST_BASELINE = 2.0  # m RMS; receivers that spread less in some direction do not show the slope along it
_STEEPEST = 0.5


@dataclass(frozen=True, eq=False)
class Images:
    """The mirrors that unfold each path into a straight line: the image of a point p is `matrix @ p + offset`.

    The first is the direct path and the second its ghost. Each bounce off the floor then adds four: with no ghost, a
    source ghost, a sensor ghost, and both.
    """

    matrix: Floats
    """(images, 3, 3)."""
    offset: Floats
    """(images, 3) in m."""
    surface_bounces: Ints
    """(images,)."""
    floor_bounces: Ints
    """(images,)."""
    floor_normal: Floats
    """(images, 3): the floor at the path's last bounce off it, as it lies in the unfolded scene."""
    sensor_ghost: Bools
    """(images,): whether the path comes up from the floor and is then turned down by the sea above the sensor."""

    def __len__(self) -> int:
        return len(self.matrix)

    def of(self, points: Floats) -> Floats:
        """The images, (images, ..., 3), of `points`, (..., 3) in m."""
        mirrored = points.reshape(-1, 3) @ self.matrix.swapaxes(1, 2) + self.offset[:, None]
        return mirrored.reshape(len(self), *points.shape)


def image_table(water: Water, floor_bounces: int = 0) -> Images:
    """The mirrors of every path between the surface and the floor.

    Parameters
    ----------
    water : Water
        There is no path off the floor if its depth is unknown.
    floor_bounces : int
        The most bounces off the floor that a path may have.
    """
    if water.depth is None or not floor_bounces:
        return _image_table(0.0, (0.0, 0.0, 1.0), 0)
    return _image_table(float(water.depth), tuple(water.floor_normal), floor_bounces)


@lru_cache(maxsize=8)
def _image_table(depth: float, floor_normal: tuple[float, ...], floor_bounces: int) -> Images:
    paths = ["", "S"]
    for order in range(floor_bounces):
        echo = "F" + "SF" * order
        paths += [echo, "S" + echo, echo + "S", "S" + echo + "S"]
    normal = np.array(floor_normal)
    floor_mirror = np.eye(3) - 2 * np.outer(normal, normal)
    floor_shift = 2 * depth * normal[2] * normal
    mirrors, unfolded = {"F": (floor_mirror, floor_shift), "S": (_SURFACE_MIRROR, 0.0)}, {"": (np.eye(3), np.zeros(3))}
    for path in paths[1:]:
        (matrix, offset), (mirror, shift) = unfolded[path[:-1]], mirrors[path[-1]]
        unfolded[path] = mirror @ matrix, mirror @ offset + shift
    matrices, offsets = zip(*unfolded.values(), strict=True)
    normals = [_SURFACE_MIRROR @ normal if path.endswith("S") else normal for path in paths]
    surfaces, floors = (np.array([path.count(boundary) for path in paths]) for boundary in "SF")
    ghosted = np.array([path.endswith("FS") for path in paths])
    return Images(np.array(matrices), np.array(offsets), surfaces, floors, np.array(normals), ghosted)


@dataclass(frozen=True, eq=False)
class Rays:
    """Straight paths from image sources to sensors. Each array is (images, ...)."""

    length: Floats
    """m."""
    strength: Floats | Complexes
    """The product of the low-frequency reflection coefficients. It is complex only past the floor's critical angle."""
    loss: Floats
    """s2: the rough sea leaves exp(-loss f^2) of the wave at f Hz."""
    direction: Floats
    """(images, ..., 3): the unit vector along which each arrives at its sensor."""

    def cosine(self, vectors: Floats) -> Floats:
        """(images, ...): each direction's part along `vectors`, which are one, (3,), or one an image, (images, 3)."""
        return _part(self.direction, vectors)


def _part(directions: Floats, vectors: Floats) -> Floats:
    by_axis = directions.reshape(len(directions), -1, 3).swapaxes(1, 2)
    return (vectors[..., None, :] @ by_axis).reshape(directions.shape[:-1])


def rays(sources: Floats, sensors: Floats, water: Water, floor_bounces: int = 0, nearest: float = 0.0) -> Rays:
    """The paths from sources to sensors, by equation 3.10 of Helgebostad (2017).

    Every bounce of a path is taken at the angle of its last off that boundary.

    Parameters
    ----------
    sources, sensors : ndarray, shape (..., 3)
        In m, in the array frame. They have as many axes, and broadcast together.
    water : Water
        The layer and its boundaries.
    floor_bounces : int
        The most bounces off the floor that a path may have.
    nearest : float
        No path is shorter than this, in m.
    """
    images = image_table(water, floor_bounces)
    mirrored = images.of(sources)
    # Each axis is a block of its own in memory, which is several times quicker to work on.
    reach = np.empty((3, *np.broadcast_shapes(mirrored.shape, sensors.shape)[:-1]))
    for axis in range(3):
        np.subtract(sensors[..., axis], mirrored[..., axis], out=reach[axis])
    length = np.maximum(np.sqrt(np.einsum("i...,i...->...", reach, reach)), nearest)
    reach *= 1 / length
    direction, each = np.moveaxis(reach, 0, -1), (len(images), *[1] * (length.ndim - 1))
    surfaces, floors = images.surface_bounces.reshape(each), images.floor_bounces.reshape(each)
    strength = float(water.surface_coefficient) ** surfaces
    if water.bottom_velocity is None:
        strength = strength * float(water.bottom_coefficient) ** floors
    elif floors.any():
        reflected = water.bottom_reflection(np.abs(_part(direction[2:], images.floor_normal[2:])))
        floor = reflected if reflected.imag.any() else reflected.real
        strength = strength * np.ones(length.shape, floor.dtype)
        for first in range(0, len(floor), 4):  # this and every later echo bounce once more
            strength[2 + first :] *= floor[first:]
    return Rays(length, np.broadcast_to(strength, length.shape), surfaces * water.roughness_loss(reach[2]), direction)


def floor_takeoff(source: Floats, sensors: Floats, water: Water) -> Floats:
    """The directions in which rays leave a source, to reach sensors after one bounce off the floor.

    Parameters
    ----------
    source : ndarray, shape (3,)
        In m, in the array frame.
    sensors : ndarray, shape (sensors, 3)
        In m.
    water : Water
        It must have a depth.

    Returns
    -------
    ndarray, shape (sensors, 3)
        Unit vectors.
    """
    mirrored = image_table(water, 1).of(sensors)[2] - source
    return mirrored / np.linalg.norm(mirrored, axis=-1, keepdims=True)


def stated_slope(shot: Shot) -> tuple[float, float] | None:
    """The floor's slope from the headers' water depths at the receivers (byte 65). Nearer receivers count more.

    Parameters
    ----------
    shot : Shot
        It must have its headings.

    Returns
    -------
    tuple of float or None
        As `Water.slope` has it, or None if the headers hold no such depths.
    """
    gather, places = shot.gather, shot.receiver_positions()[:, :2]
    depths = _DEPTH_AT_RECEIVER.read(gather.headers) * (FOOT if gather.origin.get("feet") else 1.0)
    known = (depths > 0) & np.isfinite(places).all(axis=1) & ~gather.auxiliary
    if known.sum() < 3 or not np.ptp(depths[known]):
        return None
    rows = np.flatnonzero(known)[np.lexsort(places[known].T)]  # so that the file's order does not change the rounding
    places, depths = places[rows], depths[rows]
    weights = 1 / (np.hypot(*places.T) + np.median(depths)) ** 2
    weights /= weights.sum()
    apart = places - weights @ places
    damping = _SHORTEST_BASELINE**2 * np.eye(2)
    slope = np.linalg.solve(apart.T * weights @ apart + damping, apart.T * weights @ depths)
    return (float(slope[0]), float(slope[1])) if np.hypot(*slope) < _STEEPEST else None
