import numpy as np
import pytest
from scipy import signal

from sigplug import Gather, InputError, Notionals, Shot, SourceArray, Water
from sigplug.acoustics import spectrum_at, to_samples, trapezoid
from sigplug.units import CUBIC_INCH, PSI

INTERVAL = 0.002
CORNERS = (4, 7, 80, 120)


def ringing_shot(number, period, traces=20, count=2000):
    """White reflectivity, and the same with an echo that repeats every `period` samples."""
    reflectivity = np.random.default_rng(number).normal(size=(traces, count))
    ringing = signal.lfilter([1], np.r_[1, np.zeros(period - 1), -0.7], reflectivity)
    return Shot(number, Gather.from_arrays(ringing, INTERVAL, shot=number)), reflectivity


def error(shot, reflectivity):
    return np.linalg.norm(shot.gather.samples - reflectivity) / np.linalg.norm(reflectivity)


def test_minimum_phase_ringing_is_removed_and_a_zone_averages_the_error_down(run_stage):
    shot, reflectivity = ringing_shot(1, 40)
    assert error(shot, reflectivity) > 0.9
    assert error(run_stage("pef", shot, length=100), reflectivity) < 0.2
    assert error(run_stage("pef", shot, length=100, per="zone"), reflectivity) < 0.05


def test_each_zone_gets_its_own_filter(run_stage):
    pairs = [ringing_shot(number, 40 if number < 3 else 30) for number in range(1, 5)]
    line = [shot for shot, _ in pairs]
    for shot, reflectivity in pairs[1:3]:
        assert error(run_stage("pef", shot, line, length=100, zones=["1-2", "3-"]), reflectivity) < 0.05
        assert error(run_stage("pef", shot, line, length=100, per="zone"), reflectivity) > 0.3


def test_a_gap_keeps_the_start_of_the_wavelet(run_stage):
    wavelet = np.zeros(1000)
    wavelet[:3] = 1, -0.8, 0.3
    ringing = signal.lfilter([1], np.r_[1, np.zeros(49), -0.5], wavelet)
    result = run_stage("pef", Shot(1, Gather.from_arrays(ringing, INTERVAL)), gap=20, length=120)
    np.testing.assert_allclose(result.gather.samples[0], wavelet, atol=0.005)


def test_the_window_decides_what_the_filter_is_designed_from(run_stage):
    shot, reflectivity = ringing_shot(1, 40)
    samples = shot.gather.samples.copy()
    samples[:, 1500:] = 50 * np.sin(np.arange(500))
    result = run_stage("pef", Shot(1, shot.gather.with_samples(samples)), length=100, per="zone", window=(0, 3000))
    assert np.abs(result.gather.samples - reflectivity)[:, :1500].std() < 0.05


@pytest.mark.parametrize("per", ["trace", "zone"])
def test_dead_and_silent_traces_do_no_harm(run_stage, per):
    shot, reflectivity = ringing_shot(1, 40)
    samples = shot.gather.samples.copy()
    samples[0, 5], samples[1] = np.nan, 0
    result = run_stage("pef", Shot(1, Gather.from_arrays(samples, INTERVAL)), length=100, per=per).gather.samples
    np.testing.assert_array_equal(result[:2], samples[:2])
    assert (result - reflectivity)[2:].std() < 0.2


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"zones": ["2-9"]}, "in no zone"), ({"zones": ["1-5", "5-"]}, "two zones"), ({"length": 5000}, "Shorten")],
)
def test_settings_that_cannot_work_are_refused(run_stage, parameters, message):
    with pytest.raises(InputError, match=message):
        run_stage("pef", ringing_shot(1, 40)[0], **parameters)


def single_gun(plugins, pressure):
    gun = SourceArray.from_arrays([0, 0, 7.5], 400 * CUBIC_INCH, pressure * PSI).clustered()
    model = plugins.bubble_model("herring", {"interaction": False})
    samples = model.notionals(gun, model.start_values(gun), Water(), 0.0005, 2400, -0.05)
    return Notionals(samples, 0.0005, -0.05, gun.cluster, gun.position)


def best_match_error(result, ideal):
    """After the best shift and scale, which only helps the methods that keep neither."""
    cross = np.fft.irfft((np.fft.rfft(result, 2048) * np.fft.rfft(ideal, 2048).conj()).sum(axis=0), 16 * 2048)
    return np.sqrt(1 - (16 * cross.max() / np.linalg.norm(result) / np.linalg.norm(ideal)) ** 2)


@pytest.mark.parametrize(("signal_to_noise", "margin"), [(2, 0.9), (20, 0.25)])
def test_on_watsons_wedge_the_right_signature_beats_the_wrong_one_and_the_pef(
    plugins, run_stage, signal_to_noise, margin
):
    """Watson et al. (2017), Figure 2: a 400 cu.in gun at 2000 or 1600 psi. Their signal-to-noise ratio is 2."""
    frequencies = np.fft.rfftfreq(2048, INTERVAL)
    base = np.linspace(0.31, 0.7, 60)[:, None]
    wedge = np.exp(-2j * np.pi * frequencies * base) - np.exp(-2j * np.pi * frequencies * 0.3)
    ideal = to_samples(wedge * trapezoid(frequencies, CORNERS), 2048, INTERVAL, 0)[:, :751]
    full, leaking = single_gun(plugins, 2000), single_gun(plugins, 1600)

    def recorded(source):
        spectrum = spectrum_at(source.samples, source.interval, source.start, frequencies)
        clean = to_samples(wedge * spectrum, 2048, INTERVAL, 0)[:, :751]
        noise = clean.std() / signal_to_noise * np.random.default_rng(0).normal(size=clean.shape)
        return Shot(1, Gather.from_arrays(clean + noise, INTERVAL), {"notionals": full})

    shaping = {"method": "vertical", "remove_ghost": False, "corners": CORNERS}
    right, wrong, statistical = (
        best_match_error(shot.gather.samples, ideal)
        for shot in (
            run_stage("designature", recorded(full), **shaping),
            run_stage("designature", recorded(leaking), **shaping),
            run_stage("pef", recorded(full), corners=CORNERS),
        )
    )
    assert right < margin * min(wrong, statistical)
