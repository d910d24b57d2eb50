import numpy as np
import pytest

from sigplug.acoustics import anti_alias, band_limit, spectrum_at


def test_a_spike_far_narrower_than_a_sample_keeps_its_spectrum_and_does_not_alias():
    times, decay = np.append(0, np.geomspace(1e-6, 1, 400)), 2e-4
    samples = band_limit(times, np.exp(-times / decay), 0.002, 256, start=-0.1)
    frequencies = np.arange(0.0, 250, 5)
    exact = anti_alias(frequencies, 0.002) / (1 / decay + 2j * np.pi * frequencies)
    assert spectrum_at(samples, 0.002, -0.1, frequencies) == pytest.approx(exact, abs=2e-3 * decay)


@pytest.mark.parametrize("interval", [0.0002, 0.004], ids=["finer than the steps", "coarser"])
def test_a_signal_within_the_band_and_its_rate_come_through_unchanged(interval):
    def wave(time):
        return np.exp(-(((time - 0.15) / 0.04) ** 2) + 300j * time)

    times, wanted = 0.5 * np.linspace(0, 1, 500) ** 1.2, -0.0123 + interval * np.arange(round(0.3 / interval))
    signals = np.array([wave(times).real, wave(times).imag])
    real, imaginary = band_limit(times, signals, interval, len(wanted), wanted[0])
    assert real + 1j * imaginary == pytest.approx(wave(wanted), abs=1e-3)
    rate = band_limit(times, signals[0], interval, len(wanted), wanted[0], rate=True)
    assert rate == pytest.approx((wave(wanted) * (300j - 2 * (wanted - 0.15) / 0.04**2)).real, abs=0.3)


def test_a_tone_above_nyquist_is_removed():
    times = np.arange(0, 1, 1e-4)
    assert np.abs(band_limit(times, np.sin(2 * np.pi * 400 * times), 0.002, 100, 0.4)).max() < 1e-3


@pytest.mark.parametrize("times", [np.arange(7.0), np.arange(8.0)[::-1]])
def test_unusable_times_are_refused(times):
    with pytest.raises(ValueError, match="band_limit needs"):
        band_limit(times, np.ones(8), 0.002, 10)
