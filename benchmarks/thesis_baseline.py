"""The inversion as the thesis describes it, in plain NumPy and SciPy, as a baseline for speed.

Each finite-difference column of the Jacobian is a whole forward model. A few columns are timed and scaled to the
thesis's run of 7 low-frequency and 6 full-band iterations.
"""

import time

import numpy as np
from scipy.integrate import solve_ivp
from scipy.signal import resample_poly

from sigplug import Shot, Water

WATER = Water(surface_coefficient=-0.95)
INTERVAL, COUNT, OVERSAMPLING = 0.002, 512, 40
GAS_EXPONENT = 1.13
LOW_ITERATIONS, FULL_ITERATIONS = 7, 6
SHAPE_TERMS = 6  # a cable: constant, gradient and two harmonics


def notional(volume: float, pressure: float, depth: float, alpha: float) -> np.ndarray:
    """Equations 3.3 to 3.6, integrated finely and then band-limited."""
    first_radius, ambient = np.cbrt(3 * volume / (4 * np.pi)), WATER.hydrostatic_pressure(depth)

    def wall_pressure(radius):
        return pressure * (first_radius / radius) ** (3 * GAS_EXPONENT)

    def motion(_, state):
        radius, speed = state
        inside = wall_pressure(radius)
        radiation = -3 * GAS_EXPONENT * inside * speed / (radius * WATER.density * WATER.velocity)
        return speed, ((inside - ambient) / WATER.density - 1.5 * speed**2 - alpha * speed) / radius + radiation

    times = np.arange(COUNT * OVERSAMPLING) * INTERVAL / OVERSAMPLING
    radius, speed = solve_ivp(motion, (0, times[-1]), (first_radius, 0), t_eval=times, rtol=1e-6, atol=1e-9).y
    return resample_poly(radius * (wall_pressure(radius) - ambient + WATER.density * speed**2 / 2), 1, OVERSAMPLING)


def forward_model(shot: Shot, receivers: np.ndarray, alpha: float) -> np.ndarray:
    """Equation 3.9 for groups of 8 hydrophones."""
    array = shot.array.clustered()
    omega = 2 * np.pi * np.fft.rfftfreq(COUNT, INTERVAL)
    hydrophones = receivers[:, None] + np.outer((np.arange(8) - 3.5) * 12.5 / 8, [1, 0, 0])
    total = np.zeros((len(receivers), len(omega)), complex)
    for position, volume, pressure, delay in zip(
        array.position, array.volume, array.pressure, array.delay, strict=True
    ):
        spectrum = np.fft.rfft(notional(volume, pressure, position[2], alpha))
        for image, strength in ((position, 1.0), (position * [1, 1, -1], WATER.surface_coefficient)):
            distance = np.linalg.norm(hydrophones - image, axis=-1)[..., None]
            phase = np.exp(-1j * omega * (distance / WATER.velocity + delay))
            total += strength * spectrum * (phase / distance).mean(axis=1)
    return np.fft.irfft(total, COUNT)


def baseline_seconds(shot: Shot, rows: np.ndarray, timed_columns: int = 5) -> float:
    """The time that the whole inversion of those traces would take."""
    receivers, guns = shot.receiver_positions()[rows], len(shot.array.clustered())
    times = []
    for column in range(timed_columns):
        start = time.perf_counter()
        forward_model(shot, receivers, 3.0 + 0.01 * column)
        times.append(time.perf_counter() - start)
    low = 3 * guns + 2
    full = low + guns + SHAPE_TERMS * len(np.unique(shot.gather.cable[rows]))
    return float(np.median(times)) * (LOW_ITERATIONS * (low + 1) + FULL_ITERATIONS * (full + 1))
