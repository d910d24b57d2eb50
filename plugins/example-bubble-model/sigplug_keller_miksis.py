"""The bubble of Keller and Miksis (1980), fed by a gun that releases its air over a few milliseconds."""

from collections.abc import Mapping

import numpy as np

from sigplug import BubbleModel, BubbleParameter, hookimpl
from sigplug.model import Floats, SourceArray, Water

GAS_EXPONENT = 1.13


class KellerMiksis(BubbleModel):
    """A compressible-water bubble of polytropic gas, with linear damping."""

    name = "keller-miksis"

    def parameters(self) -> list[BubbleParameter]:
        return [
            BubbleParameter("air_fraction", "", 0.85, bounds=(0.3, 2.0), spread=0.25),
            BubbleParameter("damping", "m/s", 3.0, bounds=(1.0, 10.0), spread=1.5),
            BubbleParameter("release_time", "s", 0.004, (0.001, 0.02), 0.003, freed_in="full", shared=True),
        ]

    def notionals(
        self,
        array: SourceArray,
        values: Mapping[str, Floats],
        water: Water,
        interval: float,
        count: int,
        start: float = 0.0,
    ) -> Floats:
        from sigplug.acoustics import band_limit  # it loads SciPy, which checking a deck has no need of

        ambient, charge = water.hydrostatic_pressure(array.position[:, 2]), array.pressure * values["air_fraction"]
        first_radius = np.cbrt(3 * array.volume / (4 * np.pi))

        def rates(time: float, state: Floats) -> Floats:
            radius, speed = state
            held = charge * np.exp(-time / values["release_time"])
            squeeze = (first_radius / radius) ** (3 * GAS_EXPONENT)
            pressure, mach = (ambient + charge - held) * squeeze, speed / water.velocity
            pressure_rate = held / values["release_time"] * squeeze - 3 * GAS_EXPONENT * pressure * speed / radius
            drive = ((1 + mach) * (pressure - ambient) + radius * pressure_rate / water.velocity) / water.density
            drag = (1.5 - mach / 2) * speed**2 + values["damping"] * speed
            return np.array([speed, (drive - drag) / ((1 - mach) * radius)])

        # Fixed steps keep the notionals smooth in the parameters. They are short while the gun discharges.
        step, end = 0.001 / self.refinement, start + (count + 20) * interval
        times = np.append(0.02 * np.linspace(0, 1, 40 * self.refinement, False) ** 2, np.arange(0.02, end, step))
        state, flux = np.array([first_radius, 0 * first_radius]), np.zeros((len(array), len(times)))
        for index, (time, size) in enumerate(zip(times, np.diff(times), strict=False), 1):
            first = rates(time, state)
            second = rates(time + size / 2, state + size / 2 * first)
            third = rates(time + size / 2, state + size / 2 * second)
            state = state + size / 6 * (first + 2 * (second + third) + rates(time + size, state + size * third))
            flux[:, index] = state[0] ** 2 * state[1]
        # The far-field pressure times distance is the density times the rate of R^2 dR/dt.
        return water.density * band_limit(times, flux, interval, count, start, rate=True)


@hookimpl
def sigplug_bubble_models() -> list[type[BubbleModel]]:
    return [KellerMiksis]
