"""Positions, depths and kinds of trace, from trace headers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sigplug.headers import Word, get_word
from sigplug.model import Bools, Floats, Ints
from sigplug.units import FOOT

_COORDINATE_CODES = {"length": 1, "arc-seconds": 2, "degrees": 3, "dms": 4}
_FARTHEST_OFFSET = 1e5  # m; a point at (0, 0) any farther from its partner was never filled in
_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS 84

DEAD_CODES = (2, 3)
_AUXILIARY_CODES = (-1, *range(4, 11), *range(18, 42))


def is_auxiliary(codes: Ints) -> Bools:
    """Whether each SEG-Y trace identification code is of something other than a seismic sensor."""
    return np.isin(codes, _AUXILIARY_CODES)


def whole_numbers(word: Word | None, headers: NDArray[np.uint8], default: int = 0) -> Ints:
    """A word that numbers something, or `default` where there is no such word."""
    if word is None:
        return np.full(len(headers), default)
    return np.rint(np.nan_to_num(word.read(headers)).clip(-(2**62), 2**62)).astype(np.int64)


@dataclass
class Geometry:
    """Turns header words into metres."""

    words: Mapping[str, Word]
    feet: bool
    coordinates: str | None
    anchor: tuple[float, float] | None = None
    """The longitude and latitude about which angles are projected: the first met, to a tenth of a degree."""
    impossible_angles: bool = False

    def depth(self, name: str, headers: NDArray[np.uint8]) -> Floats:
        """m below the surface, whichever sign the file uses; NaN where it is 0."""
        depth = np.abs(self.words[name].read(headers)) * (FOOT if self.feet else 1)
        return np.where((depth > 0) & np.isfinite(depth), depth, np.nan)

    def positions(self, headers: NDArray[np.uint8]) -> Floats:
        """(source or receiver, traces, easting or northing) in m; NaN where not filled in."""
        stored = np.array(
            [[self.words[f"{end}_{axis}"].read(headers) for axis in "xy"] for end in ("source", "receiver")]
        ).transpose(0, 2, 1)
        stored[~np.isfinite(stored)] = np.nan
        metres = stored * (FOOT if self.feet else 1)
        codes = get_word(headers, 89, "i2")
        if self.coordinates:
            codes[:] = _COORDINATE_CODES[self.coordinates]
        angular, zero = np.isin(codes, (2, 3, 4)), (stored == 0).all(axis=2)
        unset = zero & (zero[::-1] | angular | (np.abs(metres[::-1]).max(axis=2) > _FARTHEST_OFFSET))
        stored[unset] = metres[unset] = np.nan
        if angular.any():
            metres[:, angular] = self._project(_degrees(stored[:, angular], codes[angular, None]))
        return metres

    def _project(self, degrees: Floats) -> Floats:
        impossible = (np.abs(degrees) > (360, 90)).any(axis=2)
        self.impossible_angles |= bool(impossible.any())
        degrees[impossible] = np.nan
        known = degrees[np.isfinite(degrees).all(axis=2)]
        if self.anchor is None and len(known):
            self.anchor = (round(float(known[0, 0]), 1), round(float(known[0, 1]), 1))
        return degrees if self.anchor is None else tangent_plane(degrees, self.anchor)


def _degrees(stored: Floats, codes: Ints) -> Floats:
    size = np.abs(stored)
    from_dms = np.sign(stored) * (size // 10000 + size // 100 % 100 / 60 + size % 100 / 3600)
    return np.where(codes == 2, stored / 3600, np.where(codes == 3, stored, from_dms))


def tangent_plane(degrees: Floats, anchor: tuple[float, float]) -> Floats:
    """Longitude and latitude (last axis) as m east and north on the plane that touches WGS 84 at `anchor`."""

    def geocentric(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats, Floats]:
        radius = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
        from_axis = radius * np.cos(latitude)
        polar = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
        return from_axis * np.cos(longitude), from_axis * np.sin(longitude), polar

    latitude = np.radians(np.array(anchor[1]))
    outward, east, polar = geocentric(np.radians(degrees[..., 0] - anchor[0]), np.radians(degrees[..., 1]))
    anchor_outward, _, anchor_polar = geocentric(np.zeros(()), latitude)
    north = (polar - anchor_polar) * np.cos(latitude) - (outward - anchor_outward) * np.sin(latitude)
    return np.stack([east, north], axis=-1)
