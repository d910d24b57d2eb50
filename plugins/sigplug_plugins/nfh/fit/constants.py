"""What hardly changes along a line."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field

from sigplug.acoustics.near_field import NearFieldRecords
from sigplug.fitting import LinePrior, Solution
from sigplug.model import Floats, Ints, Notionals


@dataclass(frozen=True)
class Motion:
    """How the bubbles move past the hydrophones, in m/s."""

    rise: float
    drift: float
    rise_error: float = 0.0
    drift_error: float = 0.0
    backwards: bool = False
    """True if the records show the bubbles moving the other way along the strings."""
    measured: bool = False
    """False if the speeds were given, or if the records could not tell them."""


@dataclass(frozen=True, eq=False)
class LineConstants:
    """What several shots of one source show together. Each shot of the line starts from it."""

    flow: bool
    """Whether the records hold the bubbles' flow."""
    motion: Motion
    belief: LinePrior | None
    """The gains, mounts, poses, sea surface and scattering; None if no shot's fit explained its records."""
    cluster: Ints
    shift: Floats
    """(clusters, 3) in m: where each `cluster` was in the last of these shots, less where the gun table has it."""
    usual: Notionals | None
    """Each cluster's typical notional, with no timing error."""
    ripple: float | None
    """What the fits of these shots usually left, as `GhostFit.ripple`."""
    shots: int
    """How many shots these come from."""
    fits: dict[bytes, Solution[None]] = field(default_factory=dict)
    """Where the fit of each of those ended, by the `fingerprint` of its records."""


def fingerprint(records: NearFieldRecords) -> bytes:
    """What tells one shot's records from another's."""
    return hashlib.blake2b(records.samples.tobytes()).digest()
