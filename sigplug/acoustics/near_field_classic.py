"""The classic solution for notionals (Ziolkowski et al. 1982; Parkes et al. 1984), to compare with."""

import numpy as np

from sigplug.acoustics.near_field_geometry import NearFieldRecords
from sigplug.acoustics.near_field_kernel import march
from sigplug.acoustics.near_field_operator import surface_rays
from sigplug.errors import ShotError
from sigplug.model import Notionals, Water

_BLOCK = 128  # samples whose geometry is held at once
_RUNAWAY = 10.0  # notionals in Pa m, over the records in Pa


def classic_notionals(records: NearFieldRecords, water: Water) -> Notionals:
    """Steps through time, taking from each record the crosstalk and ghosts of the notionals found so far.

    It uses one hydrophone a cluster, and knows no water bottom and no roughness.
    """
    geometry = records.geometry
    if geometry.unheard.any():
        raise ShotError(
            f"The iterative method needs a record from every cluster, and cluster "
            f"{geometry.array.cluster[geometry.unheard][0]} has none. Use `method: least-squares`."
        )
    own = records.take((geometry.owner == np.arange(len(geometry.sources))[:, None]).argmax(axis=1))
    samples, strength = np.zeros(own.samples.shape), np.array([1.0, water.surface_coefficient])
    for first in range(0, samples.shape[1], _BLOCK):
        length = surface_rays(own.geometry, water, own.times[first : first + _BLOCK]).length
        march(np.asarray(own.samples, float), length, strength, water.velocity * own.interval, samples, first)
    if not np.abs(samples).max() < _RUNAWAY * np.abs(own.samples).max():
        raise ShotError(
            "The iterative method diverged, as it does once a hydrophone is nearer to another bubble than to its own. "
            "Shorten `length`, or use `method: least-squares`."
        )
    return own.as_notionals(samples, water)
