import numpy as np
import pytest
from scipy.integrate import solve_ivp

from sigplug import Water
from sigplug.acoustics import band_limit


def test_it_solves_the_printed_equations(shoot, gun):
    array, alpha, beta0, beta1, gamma = gun(), 2.0, 0.2, -0.5, 1.5
    first, ambient = np.cbrt(3 * array.volume[0] / (4 * np.pi)), Water().hydrostatic_pressure(7)

    def pressure(radius):
        return array.pressure[0] * (first / radius) ** (3 * 1.13)

    def rates(time, state):
        radius, speed = state
        radiation = gamma * -3 * 1.13 * pressure(radius) * speed / radius / (1025 * 1500)
        losses = (alpha * speed + (1.5 + beta0 + beta1 * time) * speed**2) / radius
        return speed, (pressure(radius) - ambient) / (1025 * radius) + radiation - losses

    times = 0.52 * np.linspace(0, 1, 3000) ** 2
    radius, speed = solve_ivp(rates, (0, 0.52), [first, 0], "DOP853", times, rtol=1e-9, atol=1e-10).y
    expected = band_limit(times, radius * (pressure(radius) - ambient + 1025 * speed**2 / 2), 0.0005, 1000)
    result = shoot("johnson", array, alpha=alpha, beta0=beta0, beta1=beta1, gamma=gamma, peak_scale=1)[0]
    assert np.linalg.norm(result - expected) < 2e-3 * np.linalg.norm(expected)


def test_a_small_oscillation_has_minnaerts_period(shoot, gun):
    array, ambient = gun(200_000, 25.2), Water().hydrostatic_pressure(7)
    radius = np.cbrt(3 * array.volume[0] / (4 * np.pi) * (array.pressure[0] / ambient) ** (1 / 1.13))
    notional = shoot("johnson", array, alpha=0, gamma=0, peak_scale=1, count=800)[0]
    minnaert = 2 * np.pi * radius * np.sqrt(1025 / (3 * 1.13 * ambient))
    assert (200 + notional[200:].argmax()) * 0.0005 == pytest.approx(minnaert, rel=0.01)


def test_alpha_damps_and_beta_shortens_the_period(shoot, gun, period):
    weak, strong = (shoot("johnson", gun(), alpha=alpha)[0, 100:].max() for alpha in (2, 5))
    assert strong < 0.7 * weak
    periods = [period(shoot("johnson", gun(), beta0=beta0)[0]) for beta0 in (-0.3, 0, 0.3)]
    assert periods[0] > periods[1] > periods[2]


def test_the_peak_scale_touches_the_primary_alone(shoot, gun):
    whole, half = (shoot("johnson", gun(), peak_scale=scale)[0] for scale in (1, 0.5))
    assert half.max() == pytest.approx(whole.max() / 2, rel=1e-3)
    assert half[80:] == pytest.approx(whole[80:], abs=1e-3 * whole.max())


def test_a_bubble_that_cannot_be_integrated_is_nan(shoot, gun):
    assert np.isnan(shoot("johnson", gun(), alpha=-20, gamma=0)).all()
