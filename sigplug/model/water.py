"""The water layer and its two boundaries."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sigplug.model.arrays import Complexes, Floats

ATMOSPHERE = 101325.0  # Pa
GRAVITY = 9.81  # m/s2


@dataclass(frozen=True)
class Water:
    """A uniform layer between the sea surface and a plane floor."""

    velocity: float = 1500.0
    """m/s."""
    density: float = 1025.0
    """kg/m3."""
    surface_coefficient: float = -1.0
    """The sea surface's reflection coefficient at low frequency."""
    roughness: float = 0.0
    """RMS height of the sea surface in m."""
    depth: float | None = None
    """m, below the array's centre, where it is known."""
    bottom_coefficient: float = 0.0
    """The floor's reflection coefficient at normal incidence."""
    slope: tuple[float, float] = (0.0, 0.0)
    """How much the floor deepens for each metre forward, and for each to starboard."""
    bottom_velocity: float | None = None
    """The speed of sound below the floor in m/s. Without it the floor reflects alike at every angle."""

    def surface_reflection(self, frequencies: ArrayLike, cosine: ArrayLike) -> Floats:
        """The sea surface's coherent reflection coefficient, by Rayleigh's roughness factor.

        Parameters
        ----------
        frequencies : ArrayLike
            Hz.
        cosine : ArrayLike
            Of the angle of incidence. It broadcasts with `frequencies` to the shape of the result.
        """
        return self.surface_coefficient * np.exp(-self.roughness_loss(cosine) * np.asarray(frequencies) ** 2)

    def roughness_loss(self, cosine: ArrayLike) -> Floats:
        """Rayleigh's exponent in s2, at the cosine of incidence: a bounce at f Hz keeps exp(-loss f^2) of a wave."""
        return 2 * (2 * np.pi * self.roughness / self.velocity * np.asarray(cosine)) ** 2

    def bottom_reflection(self, cosine: ArrayLike) -> Complexes:
        """The coefficient of a fluid floor at the cosine of incidence, for positive frequencies.

        It is complex past the critical angle.
        """
        cosine = np.asarray(cosine, float)
        if self.bottom_velocity is None:
            return np.full(cosine.shape, self.bottom_coefficient, complex)
        sine_below_squared = (self.bottom_velocity / self.velocity) ** 2 * (1 - cosine**2)
        cosine_below = np.sqrt(np.abs(1 - sine_below_squared))
        if (beyond := sine_below_squared > 1).any():
            cosine_below = cosine_below * np.where(beyond, -1j, 1)  # the root that dies away downwards
        stiff, soft = (1 + self.bottom_coefficient) * cosine, (1 - self.bottom_coefficient) * cosine_below
        return (stiff - soft) / (stiff + soft) + 0j

    @property
    def floor_normal(self) -> Floats:
        """The unit vector, (3,) in the array frame, that points down into the floor."""
        normal = np.array([-self.slope[0], -self.slope[1], 1.0])
        return normal / np.linalg.norm(normal)

    def hydrostatic_pressure(self, depth: ArrayLike) -> Floats:
        """Absolute pressure in Pa at `depth` in m."""
        return ATMOSPHERE + self.density * GRAVITY * np.asarray(depth, float)
