"""Array functions for sound in the water layer, in SI units and with no I/O.

A delay of t multiplies a spectrum by exp(-i omega t). Spectra are continuous-time transforms referred to time zero,
so they do not depend on the sample interval or on where a record starts.
"""

from sigplug.acoustics.far_field import direction_vectors, far_field, far_field_spectra
from sigplug.acoustics.spectra import anti_alias, resample, spectrum_at, to_samples, trapezoid

__all__ = [
    "anti_alias",
    "direction_vectors",
    "far_field",
    "far_field_spectra",
    "resample",
    "spectrum_at",
    "to_samples",
    "trapezoid",
]
