"""Signatures: single wavelets, each gun's notional, and the array's far field."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from sigplug.model.arrays import Complexes, Floats, Ints
from sigplug.model.water import Water
from sigplug.units import BAR

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Sampled:
    """Samples on a regular time axis, which is the last."""

    samples: Floats
    interval: float
    """s."""
    start: float
    """The time of the first sample in s, from the shot."""

    @property
    def times(self) -> Floats:
        """s."""
        return self.start + self.interval * np.arange(self.samples.shape[-1], dtype=float)

    def _axis_summary(self) -> str:
        return f"{self.times[0] * 1e3:g} to {self.times[-1] * 1e3:g} ms at {self.interval * 1e3:g} ms"


@dataclass(frozen=True, eq=False, repr=False)
class Wavelet(Sampled):
    """One series: an impulse response, or a single signature in Pa m."""

    def __call__(self, frequencies: Floats) -> Complexes:
        """The response as a digital filter at frequencies in Hz: 1 for a unit spike, and 0 past Nyquist."""
        from sigplug.acoustics import spectrum_at

        return spectrum_at(self.samples, self.interval, self.start, frequencies) / self.interval

    def __repr__(self) -> str:
        return f"Wavelet: {self._axis_summary()}"


@dataclass(frozen=True, eq=False, repr=False)
class Notionals(Sampled):
    """Each cluster's signature in Pa m, (clusters, samples), with its firing delay and with no ghost or filter."""

    cluster: Ints
    position: Floats
    """(clusters, 3) in m, in the array frame, as estimated with these signatures."""
    water: Water = field(default_factory=Water)
    """The water as estimated with these signatures."""
    method: str = ""
    alternatives: tuple[Notionals, ...] = ()
    """Other solutions on the same time axis. Their RMS departure from this one is its standard error."""
    datum: float | None = None
    """The gun table's shallowest depth in m, where `position` has been estimated."""

    @property
    def reference_depth(self) -> float:
        """The depth in m that far-field phase refers to. A planned depth keeps it steady from shot to shot."""
        return float(self.position[:, 2].min()) if self.datum is None else self.datum

    def plot(self) -> Figure:
        """A trace for each cluster."""
        from sigplug.plots import plot_notionals

        return plot_notionals(self)

    def __repr__(self) -> str:
        return (
            f"Notionals{f' by {self.method}' if self.method else ''}: {len(self.cluster)} clusters, "
            f"{self._axis_summary()}, largest peak {self.samples.max() / BAR:.2f} bar m"
        )


@dataclass(frozen=True, eq=False, repr=False)
class FarField(Sampled):
    """The array's signature in Pa m, (directions, samples)."""

    takeoff: Floats
    """Degrees from straight down."""
    azimuth: Floats
    """Degrees clockwise from forward."""
    ghost: bool = True
    instrument: bool = False
    error: Floats | None = None
    """Half the width of the band that should hold the truth at 95% of samples, in Pa m, where it is known."""

    def plot(self) -> Figure:
        """The signature and amplitude spectrum in each direction."""
        from sigplug.plots import plot_far_field

        return plot_far_field(self)

    def __repr__(self) -> str:
        return (
            f"FarField: {len(self.takeoff)} directions, {self._axis_summary()}, "
            f"{'with' if self.ghost else 'no'} ghost, peak {self.samples.max() / BAR:.1f} bar m"
        )
