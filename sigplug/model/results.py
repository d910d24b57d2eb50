"""Products that show how well a signature does."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sigplug.model.arrays import Bools, Floats, Ints
from sigplug.model.signatures import Sampled


@dataclass(frozen=True, eq=False)
class DirectWave(Sampled):
    """The modelled direct wave on some near traces, (traces, samples), in the gather's unit."""

    recorded: Floats
    """The data in the same band and window."""
    rows: Ints
    """Where these traces are in the gather."""
    held_out: Bools
    """The traces on which prediction was tested."""
    receivers: Floats
    """(traces, 3): fitted positions in m, in the array frame."""
    history: Floats
    """The relative RMS misfit at the start and after each iteration."""
    parameters: Mapping[str, Floats] = field(default_factory=dict)
    """Fitted values, one a cluster, under names that carry their unit, such as 'delay (ms)'."""


@dataclass(frozen=True, eq=False)
class Stack(Sampled):
    """The mean of traces flattened on the water bottom, which is at time zero."""

    aligned: Floats
    """(traces, samples) before stacking."""
    rows: Ints
    """Where these traces are in the gather."""
