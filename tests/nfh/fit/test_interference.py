"""What the hydrophones hear besides the guns and the floor."""

from dataclasses import replace

import numpy as np
import pytest

import sigplug
from sigplug import Water
from sigplug.acoustics.near_field import Search, analyse
from sigplug.model.sampled import Sampled
from sigplug.units import BAR
from sigplug_plugins.nfh.fit.interference import without_interference

HEADERS, QUICK = Water(depth=140.0), Search(draws=0)


@pytest.mark.parametrize("interval", [0.0005, 0.001, 0.002])
@pytest.mark.parametrize("rows", [[0], [0, 7], range(8)])
def test_sound_records_are_left_as_they_are(records, interval, rows):
    given = records.take(np.array(rows)).resampled(interval)
    assert without_interference(given) == (given, [])


@pytest.mark.parametrize(("time", "size"), [(-0.03, 1), (0.003, 300), (0.25, -300), (0.4, 0.5)])
def test_a_spike_is_bridged_and_named(records, time, size):
    samples, column = records.samples.copy(), np.abs(records.times - time).argmin()
    samples[2, column] += size * BAR
    mended, (warning,) = without_interference(replace(records, samples=samples))
    assert f"channel 3, from {time * 1e3:g} ms" in warning
    assert np.linalg.norm(mended.samples - records.samples) < 0.015 * np.linalg.norm(records.samples)


def test_hum_costs_little_and_is_named(records, truth, far_error):
    hum = 0.02 * BAR * np.sin(2 * np.pi * 50.2 * records.times + 0.2 * np.arange(8)[:, None])
    found = analyse(replace(records, samples=records.samples + hum), HEADERS, QUICK)
    assert found.warnings == ("Mains hum was taken out of the near-field records. It is at 50 Hz.",)
    assert far_error(found.notionals(), truth) < 0.015


@pytest.fixture(scope="module")
def over_beds(record, truth):
    """The earth's echo is summed by images, at the firing array or at one `abeam` m to starboard."""

    def heard(abeam=0.0):
        places = truth.position + np.array([0, abeam, -1])
        floor = record(truth, hydrophones=places)
        samples = floor.samples.copy()
        for depth, coefficient in ((163, 0.12), (178, -0.15), (210, 0.15), (231, -0.12), (275, 0.15)):
            bed = replace(truth, water=replace(truth.water, depth=depth, bottom_coefficient=coefficient))
            samples += record(bed, 0, 1, places).samples - record(bed, 0, 0, places).samples
        return replace(floor, samples=samples)

    return heard(), heard(50.0)


def summed(records, water=HEADERS, search=QUICK):
    return analyse(records, water, search).notionals().samples.sum(axis=0)[260:520]


def test_reflections_from_below_the_floor_stay_out_of_the_notionals(over_beds, records, truth):
    given, clean = over_beds[0], summed(records)
    kept = summed(given, replace(truth.water, surface_coefficient=-1.0), replace(QUICK, echo=False))
    assert np.linalg.norm(summed(given) - clean) < 0.6 * np.linalg.norm(kept - clean)


def test_an_idle_array_shows_more_of_them_and_a_useless_one_does_little_harm(over_beds, records):
    (given, idle), clean = over_beds, summed(records)

    def left(samples=None):
        other = None if samples is None else Sampled(samples, idle.interval, idle.start)
        error = np.fft.rfft(summed(replace(given, idle=other)) - clean, 1000)
        return np.linalg.norm(error[30:120])  # Hz

    one_wild = idle.samples * np.array([1, 1, 300, 1, 0, 1, 1, 1])[:, None]
    noise = np.random.default_rng(0).normal(0, 3 * idle.samples.std(), idle.samples.shape)
    alone = left()
    assert max(left(idle.samples), left(one_wild)) < 0.7 * alone
    assert max(left(-idle.samples), left(0 * noise)) < 1.05 * alone and left(noise) < 1.25 * alone


def test_one_spike_leaves_the_peak_level_alone(reference_data, tmp_path):
    def peak(name):
        case, out = reference_data / "cases/nfh-spike", tmp_path / name
        (shot,) = sigplug.run(case / "deck.yaml", {"out": out, "nfh": case / f"{name}.sgy"}, quiet=True).shots()
        assert ("Spikes" in str(shot.warnings)) == (name == "nfh-spike")
        return float((out / "exposure.csv").read_text().splitlines()[1].split(",")[3])

    assert peak("nfh-spike") == pytest.approx(clean := peak("nfh-clean"), abs=0.05)
    assert clean == pytest.approx(250.9, abs=0.3)


def test_source_qc_needs_no_seismic_file(tmp_path):
    survey = {"shots": 4, "array": "one-string", "length": 400, "streamers": {"count": 1, "channels": 4}}
    survey |= {"folder": tmp_path, "faults": [{"shots": 104, "cluster": 2, "pressure": 1400}]}
    sigplug.run({"flow": [{"simulate": survey}]}, {"out": tmp_path}, quiet=True)
    (tmp_path / "shots.sgy").unlink()
    sigplug.run("source-qc", {"survey": tmp_path, "out": tmp_path / "out", "water-depth": 600}, quiet=True)
    (zone,) = (tmp_path / "out/zones.csv").read_text().splitlines()[2:]
    first, _, _, cluster, pressure, state = zone.split(",")
    assert (first, cluster, state) == ("104", "2", "leak") and float(pressure) == pytest.approx(1400, abs=150)
