from dataclasses import replace

import numpy as np
import pytest
from analytic_gathers import FREQUENCIES, MIRROR, error, ringing_guns

from sigplug import Water, Wavelet
from sigplug.acoustics import direction_vectors, far_field, far_field_spectra, spectrum_at

ARRAY = [(6, -7, 6), (0, 0, 9), (-5, 8, 7)]


def ghost_of(notionals, takeoff, frequencies):
    direction = direction_vectors(takeoff, 70)
    with_ghost, without = (far_field_spectra(notionals, direction, frequencies, ghost)[0] for ghost in (True, False))
    return with_ghost / without


def test_azimuth_turns_clockwise_from_forward():
    assert direction_vectors([0, 90, 90], [0, 0, 90]) == pytest.approx(np.eye(3)[[2, 0, 1]])


@pytest.mark.parametrize("takeoff", [0, 30, 55])
def test_ghost_notches_are_at_multiples_of_c_over_2_z_cos_theta(takeoff):
    gun, spacing = ringing_guns([(0, 0, 15)], Water(1480)), 1480 / (2 * 15 * np.cos(np.radians(takeoff)))
    assert abs(ghost_of(gun, takeoff, spacing * np.array([0.5, 1, 1.5, 2]))) == pytest.approx([2, 0, 2, 0], abs=1e-6)


def test_a_rough_sea_fills_the_higher_notches_more():
    gun = ringing_guns([(0, 0, 15)], Water(surface_coefficient=-0.9, roughness=0.5))
    notches = np.array([50.0, 100, 150])
    expected = 1 - 0.9 * np.exp(-2 * (2 * np.pi * notches / 1500 * 0.5) ** 2)
    assert abs(ghost_of(gun, 0, notches)) == pytest.approx(expected)


def test_it_is_the_limit_of_point_sources_heard_from_far_away():
    notionals, direction = ringing_guns(ARRAY, Water(surface_coefficient=-0.95)), direction_vectors(35, 130)
    listener, heard = np.array([0, 0, 6]) + 1e6 * direction[0], 0
    spectra = spectrum_at(notionals.samples, notionals.interval, notionals.start, FREQUENCIES)
    for strength, places in ((1, notionals.position), (-0.95, notionals.position * MIRROR)):
        path = np.linalg.norm(listener - places, axis=1)[:, None]
        heard += (strength * spectra * 1e6 / path * np.exp(-2j * np.pi * FREQUENCIES * (path - 1e6) / 1500)).sum(0)
    assert error(far_field_spectra(notionals, direction, FREQUENCIES)[0], heard) < 0.05


def test_a_gun_is_heard_early_on_its_own_side():
    signature = far_field(ringing_guns([(0, 30, 6)]), 30, [90, 270], ghost=False)
    assert signature.times[signature.samples.argmax(axis=1)] == pytest.approx([-0.01, 0.01])
    assert signature.samples.max() == pytest.approx(3e5, rel=0.01)


def test_the_instrument_is_convolved_in():
    notionals = ringing_guns(ARRAY)
    filtered = far_field(notionals, instrument=Wavelet(np.array([0, 0, 0.5]), 0.002, 0.0)).samples[0]
    assert error(filtered[2:], 0.5 * far_field(notionals).samples[0, :-2]) < 0.01


def test_a_coarse_signature_is_anti_aliased_once():
    spike = replace(ringing_guns([(0, 0, 6)]), samples=np.eye(1, 400, 200), interval=0.0005)
    bare, recorded = (
        np.fft.rfft(far_field(spike, ghost=False, count=200, instrument=each).samples[0])[[40, 90]]
        for each in (None, Wavelet(np.ones(1), 0.002, 0.0))
    )
    assert abs(bare) == pytest.approx([0.25, 0.125], abs=1e-3)
    assert abs(recorded) == pytest.approx([0.25, 0.25], abs=1e-3)


def test_the_error_band_follows_students_t():
    notionals = ringing_guns(ARRAY)
    others = tuple(replace(notionals, samples=notionals.samples * scale) for scale in (0.9, 1.1))
    signature = far_field(replace(notionals, alternatives=others))
    assert error(signature.error, 0.4303 * abs(signature.samples)) < 0.01
    assert far_field(notionals).error is None
