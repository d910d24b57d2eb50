import numpy as np
import pytest
from scipy import fft

from sigplug.acoustics import anti_alias, boost_floor, phase_ramp, resample, spectrum_at, to_samples, trapezoid


def gaussian(times, centre=0.1, width=0.006):
    return np.exp(-0.5 * ((times - centre) / width) ** 2)


@pytest.mark.parametrize(("interval", "start"), [(0.002, 0.0), (0.0005, -0.05), (0.001, 0.0203)])
@pytest.mark.parametrize("frequencies", [np.arange(0, 100, 2.0), np.array([3.3, 17.1, 18.0, 71.9])])
def test_spectrum_is_the_continuous_transform_whatever_the_time_axis(interval, start, frequencies):
    omega = 2 * np.pi * frequencies
    exact = 0.006 * np.sqrt(2 * np.pi) * np.exp(-0.5 * (omega * 0.006) ** 2 - 1j * omega * 0.1)
    samples = gaussian(start + interval * np.arange(700))
    assert spectrum_at(samples, interval, start, frequencies) == pytest.approx(exact, abs=1e-8)


def test_nothing_is_claimed_past_nyquist():
    assert abs(spectrum_at(np.eye(1, 50)[0], 0.004, 0, np.array([100.0, 130.0]))) == pytest.approx([0.004, 0])


def test_samples_come_back_on_a_shifted_axis():
    spectra = spectrum_at(gaussian(0.002 * np.arange(200)), 0.002, 0, fft.rfftfreq(256, 0.002))
    assert to_samples(spectra, 256, 0.002, 0.0311) == pytest.approx(gaussian(0.0311 + 0.002 * np.arange(256)), abs=1e-6)


def test_resampling_keeps_the_band_and_does_not_fold_what_is_above_it():
    def burst(times, frequency):
        return gaussian(times, 0.2, 0.03) * np.cos(2 * np.pi * frequency * times)

    fine, coarse = 0.0005 * np.arange(800), 0.01 + 0.002 * np.arange(190)
    result = resample(burst(fine, 90) + burst(fine, 410), 0.0005, 0, 0.002, 0.01, 190)
    assert result == pytest.approx(burst(coarse, 90), abs=1e-4)


def test_bands_have_their_corners():
    assert trapezoid(np.array([3, 5.5, 50, 100, 121]), [4, 7, 80, 120]) == pytest.approx([0, 0.5, 1, 0.5, 0])
    assert anti_alias(np.array([200.0, 225, 250, 300]), 0.002) == pytest.approx([1, 0.5, 0, 0])


@pytest.mark.parametrize("limit", [0, 12, 40])
def test_a_stabilised_division_peaks_at_the_stated_boost(limit):
    amplitude = np.geomspace(1e-5, 10, 5000)
    assert 20 * np.log10(np.max(amplitude / (amplitude**2 + boost_floor(limit)))) == pytest.approx(limit, abs=0.01)


@pytest.mark.parametrize(
    "frequencies", [np.fft.rfftfreq(2048, 0.002), 3 + 0.7 * np.arange(99), np.geomspace(1, 99, 500)]
)
def test_a_phase_ramp_is_the_exponential_however_it_is_made(frequencies):
    delays = np.random.default_rng(0).uniform(-2, 2, (3, 5))
    assert phase_ramp(delays, frequencies) == pytest.approx(np.exp(-2j * np.pi * delays[..., None] * frequencies))
