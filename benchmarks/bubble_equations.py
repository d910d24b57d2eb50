"""The equations of docs/bubble-models.md as they are printed there, for SciPy's `solve_ivp`.

They share no code with the compiled kernel, and use other variables. So they are the baseline for its speed, and a
check that it solves the documented equations. Everything is scalar, which is the quickest form in plain Python.
"""

import math

from scipy.integrate import solve_ivp

GAS, HEAT_RATIO, WATER_TEMPERATURE, GRAVITY, ATMOSPHERE = 287.05, 1.4, 288.0, 9.81, 101325.0
DENSITY, VELOCITY, TAIT, REFERENCE_VOLUME = 1025.0, 1500.0, 3000 * 101325.0, 250 * 1.6387064e-5


def ported_gun(volume, pressure, depth, constants, gilmore=False):
    """The rates of (R, U, vented y, T, the integral of R^3, depth), and their first values, in SI units."""
    c = constants
    size, ambient = volume / REFERENCE_VOLUME, ATMOSPHERE + DENSITY * GRAVITY * depth
    air, seed = (volume * level / (GAS * WATER_TEMPERATURE) for level in (pressure, ambient))
    sound = math.sqrt(HEAT_RATIO * GAS * WATER_TEMPERATURE)
    port = c["port_area"] * size ** c["port_exponent"] * sound * (2 / (HEAT_RATIO + 1)) ** 3 / (5 * volume)
    shut = (c["air_left"] * size ** c["air_left_exponent"]) ** 0.2
    closing, capacity, cv = (1 - shut) / 4, GAS / (c["gas_exponent"] - 1), GAS / (HEAT_RATIO - 1)
    period = 1.83 * (3 * volume * pressure / (4 * math.pi * ambient)) ** (1 / 3) * math.sqrt(DENSITY / ambient)
    heat, rise, alpha, alpha2 = c["heat_transfer"], c["rise"], c["damping"], c["damping_growth"]
    beta1, kappa = c["drag_growth"], c["inertia_growth"]

    def rates(time, state):
        radius, speed, vented, temperature, swept, z = state.tolist()
        part = min(max(0.5 + (vented - shut) / (2 * closing), 0.0), 1.0)
        y = shut + closing * part**3 * (2 - part) + max(vented - shut - closing, 0.0)
        mass, area = seed + air * (1 - y**5), 4 * math.pi * radius * radius
        gas = 3 * mass * GAS * temperature / (area * radius)
        venting = inflow = 0.0
        if part > 0:
            opening = max(1 - (max(gas / (pressure * y**7) - 0.528, 0.0) / 0.472) ** 2, 0.0)
            venting = -port * y * y * opening * math.sqrt(1.01 / (opening + 0.01))
            inflow = -5 * air * y**4 * venting * part * part * (3 - 2 * part)
        brought = WATER_TEMPERATURE * ((cv + GAS) * y * y + capacity - cv) - capacity * temperature
        warming = (brought * inflow - area * (gas * speed + heat * (temperature - WATER_TEMPERATURE))) / (
            mass * capacity
        )
        rising = -2 * rise * GRAVITY * swept / radius**3
        outside, outside_rate = ATMOSPHERE + DENSITY * GRAVITY * max(z, 0.0), DENSITY * GRAVITY * rising * (z > 0)
        excess_rate = gas * (inflow / mass + warming / temperature - 3 * speed / radius) - outside_rate
        age, ageing = (time / period, 1 / period) if time < 12 * period else (12.0, 0.0)
        friction = (alpha + alpha2 * age * age + beta1 * age * speed) * speed
        if gilmore:
            squeeze = (gas + TAIT) / (outside + TAIT)
            enthalpy = 7 / 6 * (outside + TAIT) / DENSITY * (squeeze ** (6 / 7) - 1)
            local = math.sqrt(VELOCITY**2 + 6 * enthalpy)
            mach, acoustic = speed / local, (local - VELOCITY) / 3
            acoustic_rate = excess_rate * squeeze ** (-1 / 7) / (DENSITY * local)
            drive = ((1 + mach) * enthalpy - 1.5 * (1 - mach / 3) * speed * speed - friction) / (1 - mach)
        else:
            acoustic, acoustic_rate = (gas - outside) / (DENSITY * VELOCITY), excess_rate / (DENSITY * VELOCITY)
            drive = (gas - outside) / DENSITY - 1.5 * speed * speed - friction
        inertial = (drive / radius - 2 * kappa * age * ageing * (speed - acoustic)) / (1 + kappa * age * age)
        return speed, inertial + acoustic_rate, venting, warming, radius**3, rising

    return rates, [(3 * volume / (4 * math.pi)) ** (1 / 3), 0.0, 1.0, WATER_TEMPERATURE, 0.0, depth]


def flux(equations, times, method="DOP853", tolerance=1e-9):
    """R^2 U at `times`."""
    rates, first = equations
    floors = [tolerance * typical for typical in (0.1, 1, 0.1, 30, 0.01, 1)]
    solved = solve_ivp(rates, (0, times[-1]), first, method, times, rtol=tolerance, atol=floors, first_step=1e-5)
    return solved.y[0] ** 2 * solved.y[1]
