"""Gathers summed exactly from point sources and their images, for judging plane-wave methods by other physics.

The survey heads north, so forward is northing and starboard is easting. The tests use these too.
"""

import numpy as np
from scipy import fft

from sigplug import Gather, Headings, Notionals, Shot, Water
from sigplug.acoustics import spectrum_at, to_samples, trapezoid

INTERVAL = 0.002
CORNERS = (4, 7, 80, 120)
LENGTH = 2048
FREQUENCIES = fft.rfftfreq(LENGTH, INTERVAL)
MIRROR = np.array([1, 1, -1])


def wavelet(corners=CORNERS):
    """The spectrum of the zero-phase wavelet with a peak of 1 bar m, in Pa m s."""
    return 1e5 * trapezoid(FREQUENCIES, corners) / (corners[3] + corners[2] - corners[1] - corners[0])


def streamer(forward, depth, starboard=0.0):
    """Receiver positions, (traces, 3) in m."""
    return np.column_stack(np.broadcast_arrays(forward, starboard, depth)).astype(float)


def upgoing(receivers, reflectors, source=(0, 0, 0), velocity=1500.0):
    """The spectra that a unit impulse gives by way of each reflector: (distance, coefficient[, inline dip])."""
    total = np.zeros((len(receivers), len(FREQUENCIES)), complex)
    for distance, coefficient, *dip in reflectors:
        angle = np.radians(dip[0] if dip else 0)
        normal = np.array([np.sin(angle), 0, np.cos(angle)])
        image = source + 2 * (distance - normal @ source) * normal
        path = np.linalg.norm(receivers - image, axis=1)[:, None]
        total += coefficient / path * np.exp(-2j * np.pi * FREQUENCIES * path / velocity)
    return total


def ghosted(receivers, reflectors, source=(0, 0, 0), surface=-1.0):
    """The same with the receiver ghost."""
    return upgoing(receivers, reflectors, source) + surface * upgoing(receivers * MIRROR, reflectors, source)


def traces(spectra, count):
    """`count` samples in mbar, from spectra in Pa s."""
    return to_samples(spectra, LENGTH, INTERVAL, 0.0)[:, :count] / 100


def shot_of(samples, receivers, source_depth=6.0, water_depth=np.nan, **products):
    """A shot with this geometry in its headers."""
    gather = Gather.from_arrays(
        samples,
        INTERVAL,
        source_xy=[5e5, 6e6],
        receiver_xy=receivers[:, 1::-1] + [5e5, 6e6],
        source_depth=source_depth,
        receiver_depth=receivers[:, 2],
        water_depth=water_depth,
    )
    return Shot(1, gather, {"headings": Headings(0.0, 0.0), **products})


def ringing_guns(position, water=None):
    """Notionals with a sharp peak and a bubble whose period differs from gun to gun."""
    position = np.asarray(position, float)
    times = np.arange(-50, 450) * INTERVAL
    periods = np.linspace(0.07, 0.12, len(position))[:, None]
    pulses = sum(0.3**n * np.exp(-0.5 * ((times - n * periods) / (0.002 + 0.004 * n)) ** 2) for n in range(4))
    return Notionals(3e5 * pulses, INTERVAL, times[0], np.arange(1, len(position) + 1), position, water or Water())


def fired(notionals, receivers, reflectors, ghost=True):
    """The upgoing spectra from an array: each gun and its ghost as a point source, with no far-field shortcut."""
    spectra = spectrum_at(notionals.samples, notionals.interval, notionals.start, FREQUENCIES)
    surface = notionals.water.surface_coefficient * ghost
    return sum(
        spectrum * (upgoing(receivers, reflectors, gun) + surface * upgoing(receivers, reflectors, gun * MIRROR))
        for spectrum, gun in zip(spectra, notionals.position, strict=True)
    )


def error(result, truth):
    """Relative RMS error in percent, with no shift or scaling."""
    return float(100 * np.linalg.norm(result - truth) / np.linalg.norm(truth))
