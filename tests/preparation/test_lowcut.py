import pickle

import numpy as np
import pytest
import segyio

import sigplug
from sigplug import Gather, InputError, Shot

INTERVAL = 0.002
TIMES = INTERVAL * np.arange(1001)


def shot_of(samples):
    return Shot(1, Gather.from_arrays(samples, INTERVAL))


def direct_wave(times, onset):
    """A spike and a decaying 8 Hz bubble, with a mean that is far from zero."""
    late = np.maximum(times - onset, 0)
    return 100 * np.exp(-(((times - onset) / 0.004) ** 2)) + 20 * np.exp(-late / 0.2) * np.sin(2 * np.pi * 8 * late)


@pytest.mark.parametrize("onset", [0.03, 0.06, 0.3])
def test_the_recorded_filter_predicts_the_data_of_an_early_arrival(run_stage, onset):
    gather = run_stage("lowcut", shot_of(direct_wave(TIMES, onset) + 37)).gather
    long_times = INTERVAL * np.arange(-4096, 4096)
    response = pickle.loads(pickle.dumps(gather)).response(np.fft.rfftfreq(8192, INTERVAL))
    model = np.fft.irfft(np.fft.rfft(direct_wave(long_times, onset)) * response)[4096 : 4096 + len(TIMES)]
    bubble = onset + 0.05 < TIMES
    assert np.linalg.norm((gather.samples[0] - model)[bubble]) < 0.002 * np.linalg.norm(model[bubble])


@pytest.mark.parametrize(("frequency", "left"), [(0.2, 0.01), (0.5, 0.03), (1.0, 0.12)])
def test_swell_and_dc_leave_little_even_at_the_ends(run_stage, frequency, left):
    swell = 50 + np.sin(2 * np.pi * frequency * TIMES + np.linspace(0, np.pi, 12)[:, None])
    assert np.abs(run_stage("lowcut", shot_of(swell)).gather.samples).max() < left


@pytest.mark.parametrize(("frequency", "gain"), [(5, 0.5), (20, 1), (2.5, 1 / 257)])
def test_a_sine_keeps_its_phase_and_gets_the_stated_gain(run_stage, frequency, gain):
    sine = np.sin(2 * np.pi * frequency * TIMES)
    filtered = run_stage("lowcut", shot_of(sine), frequency=5).gather.samples[0]
    np.testing.assert_allclose(filtered[400:600], gain * sine[400:600], atol=2e-3)


def test_noise_is_not_raised_at_the_ends(run_stage):
    filtered = run_stage("lowcut", shot_of(np.random.default_rng(0).normal(size=(300, 500)))).gather.samples
    assert filtered[:, :20].std() < 1.03 and filtered[:, -20:].std() < 1.03


def test_traces_that_are_not_live_pass_through_and_the_input_is_kept(run_stage):
    samples = np.full((3, 200), 5, np.float32)
    samples[1, 7] = np.nan
    shot = shot_of(samples.copy())
    filtered = run_stage("lowcut", shot).gather.samples
    assert filtered.dtype == np.float32 and np.abs(filtered[[0, 2]]).max() < 1e-4
    np.testing.assert_array_equal(filtered[1], samples[1])
    np.testing.assert_array_equal(shot.gather.samples, samples)


@pytest.mark.parametrize("count", [1, 2, 7])
def test_very_short_traces_lose_their_dc(run_stage, count):
    assert np.abs(run_stage("lowcut", shot_of(np.full(count, 3.0))).gather.samples).max() < 1e-4


def test_a_corner_past_nyquist_is_refused(run_stage):
    with pytest.raises(InputError, match="250 Hz"):
        run_stage("lowcut", shot_of(TIMES), frequency=300)


def test_field_recordings_go_through_read_lowcut_and_write(reference_data, tmp_path):
    formats = reference_data / "formats"
    sources = [formats / "segyio" / "f3.sgy", *sorted((formats / "obspy").glob("*first_trace"))]
    assert len(sources) > 3
    for source in sources:
        out = tmp_path / source.name
        flow = [{"read": {"path": source}}, "lowcut", {"write": {"path": out / "filtered.sgy"}}]
        sigplug.run({"vars": {"out": out}, "flow": flow}, quiet=True)
        with segyio.open(out / "filtered.sgy", ignore_geometry=True) as file:
            samples = file.trace.raw[:]
        assert np.isfinite(samples).all() and samples.any()
