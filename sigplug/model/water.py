"""The water layer and its two boundaries."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sigplug.model.arrays import Floats

ATMOSPHERE = 101325.0  # Pa
GRAVITY = 9.81  # m/s2


@dataclass(frozen=True)
class Water:
    """A uniform layer with a flat bottom."""

    velocity: float = 1500.0
    """m/s."""
    density: float = 1025.0
    """kg/m3."""
    surface_coefficient: float = -1.0
    """The sea surface's reflection coefficient at low frequency."""
    roughness: float = 0.0
    """RMS height of the sea surface in m."""
    depth: float | None = None
    """m, where it is known."""
    bottom_coefficient: float = 0.0

    def surface_reflection(self, frequencies: ArrayLike, cosine: ArrayLike) -> Floats:
        """The coherent reflection coefficient at Hz and the cosine of incidence, by Rayleigh's roughness factor."""
        vertical_wavenumber = 2 * np.pi * np.asarray(frequencies) * np.asarray(cosine) / self.velocity
        return self.surface_coefficient * np.exp(-2 * (vertical_wavenumber * self.roughness) ** 2)

    def hydrostatic_pressure(self, depth: ArrayLike) -> Floats:
        """Absolute pressure in Pa at `depth` in m."""
        return ATMOSPHERE + self.density * GRAVITY * np.asarray(depth, float)
