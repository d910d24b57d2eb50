"""One effect of the field at a time, in records that were summed sample by sample."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from sigplug import SourceArray, Water, Wavelet
from sigplug.acoustics.near_field import NearFieldGeometry, Search, analyse, calibrate
from sigplug.model import GunState, Radiators
from sigplug.units import CUBIC_INCH
from sigplug_plugins.nfh.fit import ghost
from sigplug_plugins.nfh.forward.flow import own_excess

SEA = Water(surface_coefficient=-0.95)
QUICK = Search(draws=0)


@pytest.fixture(scope="module")
def deep(fire):
    return fire(SEA, count=1700)


@pytest.fixture(scope="module")
def sound(record, deep):
    return record(deep)


@pytest.fixture(scope="module")
def short(sound):
    return replace(sound, samples=sound.samples[:, :1100])


def logged(records, **columns):
    state = GunState(**{name: np.full(8, np.nan) for name in ("fired", "depth", "timing_error", "pressure")} | columns)
    return replace(records, geometry=replace(records.geometry, array=replace(records.geometry.array, logged=state)))


def test_strings_that_are_metres_off_and_askew_are_found(array, fire, record, far_error):
    side, along = np.sign(array.position[:, 1]), array.position[:, 0] + 0.25
    shift = np.column_stack([0.5 * side, -1.3 * side + 0.06 * along * side, 0.3 * side + 0.02 * along])
    truth = fire(SEA, shift=shift)
    analysis = analyse(record(truth), Water(), QUICK)
    assert analysis.ghost.shift == pytest.approx(shift, abs=0.15)
    assert far_error(analysis.notionals(), truth) < 0.015 and not analysis.warnings
    port, starboard = analysis.product(analysis.notionals()).strings
    assert (port.skew, starboard.skew, port.tilt) == pytest.approx((-3.43, 3.43, 1.15), abs=0.5)


def test_a_cavity_is_found_and_reaches_the_far_field(deep, record, far_error):
    age = (deep.times - 0.013) / 0.002
    pulse = -1.5e5 * (1 - age**2) * np.exp(-(age**2) / 2)
    truth = replace(deep, others=Radiators(pulse[None], deep.interval, deep.start, np.array([[1.0, 2.5, 3.0]])))
    records = record(truth)
    records = replace(records, samples=records.samples[:, :1100])
    notionals = analyse(records, Water(), QUICK).notionals()
    strongest = notionals.others.samples.min(axis=1).argmin()
    assert notionals.others.position[strongest] == pytest.approx([1, 2.5, 3], abs=0.3)
    assert far_error(notionals, truth) < 0.02 < far_error(replace(notionals, others=None), truth)
    unaided = analyse(records, Water(), replace(QUICK, cavitation=False))
    assert unaided.ghost.kept != "all" and "could not explain the records" in unaided.warnings[0]
    assert unaided.ghost.gain == pytest.approx(1) and unaided.water.surface_coefficient < -0.95


def test_the_hydrophones_response_is_undone(short, deep, far_error):
    filters = np.vstack(
        [signal.butter(1, 3, "high", fs=2000, output="sos"), signal.butter(2, 600, fs=2000, output="sos")]
    )
    response = Wavelet(signal.sosfilt(filters, signal.unit_impulse(2000)), 0.0005, 0.0)
    filtered = replace(short, samples=signal.sosfilt(filters, short.samples), response=response)
    assert far_error(analyse(filtered, Water(), QUICK).notionals(), deep) < 0.015


def test_a_common_error_of_the_mounts_is_measured_and_named(deep, record, far_error):
    records = record(deep, hydrophones=deep.position - [0, 0, 1.12])
    analysis = analyse(replace(records, samples=records.samples[:, :1100]), Water(), QUICK)
    assert analysis.ghost.mount.mean() == pytest.approx(0.12, abs=0.02)
    assert "further from their clusters than `hydrophone-offset`" in analysis.warnings[0]
    assert far_error(analysis.notionals(), deep) < 0.025


def test_flow_is_bernoullis_and_a_pair_of_guns_is_further_than_its_centre():
    pair = SourceArray.from_arrays([[0, -0.5, 7], [0, 0.5, 7]], 0.002, cluster=[1, 1])
    times = 0.0005 * np.arange(-40, 400)
    pulse = 3e5 * np.exp(-((times / 0.001) ** 2))[None]
    excess = own_excess(NearFieldGeometry.beside(pair), pulse, times, Water())[0]
    assert excess.min() / pulse.max() == pytest.approx(1 / np.hypot(1, 0.5) - 1, rel=0.06)
    speed = pulse.sum() * 0.0005 / 1025
    assert excess[200] == pytest.approx(-1025 * speed**2 / 2, rel=0.02)


def test_flow_is_taken_out_only_of_records_that_hold_it(short, deep):
    age = np.maximum(short.times, 0)
    speed = np.cumsum(deep.samples[:, :1100], axis=1) * short.interval / 1025 / ((1 - age) ** 2 + (1.8 * age) ** 2)
    flowing = replace(short, samples=short.samples - 1025 * speed**2 / 2)
    search = replace(QUICK, ghost="none")
    assert analyse(short, SEA, search).flow is None
    corrected = analyse(flowing, SEA, search).records.samples
    assert np.std(corrected - short.samples) < 0.3 * np.std(flowing.samples - short.samples)


def test_the_speeds_are_measured_unless_they_are_given(deep, record):
    records = record(deep, drift=1.2)
    motion = analyse(records, Water(), replace(QUICK, rise=True, drift=True)).motion
    assert motion.measured and (motion.rise, motion.drift) == pytest.approx((1.0, 1.2), abs=0.25)
    geometry = analyse(records, Water(), replace(QUICK, rise=True)).records.geometry
    assert geometry.drift == 1.8


def test_bubbles_that_do_not_interact_are_recognised(plugins, array, record):
    truth = plugins.bubble_model("herring", {"interaction": False}).fire(array, SEA, count=700)
    analysis = analyse(record(truth), Water(), QUICK)
    assert analysis.ghost.scattering == pytest.approx(0, abs=0.1) and not analysis.warnings
    assert analysis.water.surface_coefficient == pytest.approx(-0.95, abs=0.02)


def test_a_line_calibrates_the_gains_and_remembers_a_cluster_whose_hydrophone_dies(short, deep, far_error):
    gains = np.array([1.04, 0.97, 1.0, 0.7, 0.96, 1.03, 1.0, 1.0])
    shot = replace(short, samples=short.samples * gains[:, None])
    line = calibrate([(shot, Water())] * 2, QUICK)
    assert np.exp([line.belief.mean[line.belief.places["log_gain", n]] for n in range(1, 9)]) == pytest.approx(
        gains, abs=0.015
    )
    lost = replace(shot, samples=shot.samples * (np.arange(8) != 2)[:, None])
    remembered = analyse(lost, Water(), QUICK, line)
    assert "taken from other shots" in remembered.warnings[1]
    from_others = far_error(analyse(lost, Water(), QUICK).notionals(), deep)
    assert far_error(remembered.notionals(), deep) < from_others < 0.01


def test_the_pass_carries_on_from_a_calibration_fit_unless_that_was_a_poor_one(short, deep, far_error, monkeypatch):
    noise = 0.002 * short.samples.max() * np.random.default_rng(0).standard_normal(short.samples.shape)
    poor, searches, search = replace(short, samples=short.samples + noise), [], ghost._searched
    line = calibrate([(short, Water()), (poor, Water())], QUICK)
    monkeypatch.setattr(ghost, "_searched", lambda *given: searches.append(1) or search(*given))
    assert far_error(analyse(short, Water(), QUICK, line).notionals(), deep) < 0.01 and not searches
    analyse(poor, Water(), QUICK, line)
    assert searches


def test_the_gun_log_sets_the_depths_and_silences_an_unheard_cluster(short):
    depth = np.array([7.6, 7.6, 7.6, 7.6, 6.6, 6.6, 6.6, 0.0])  # the last sensor has failed
    shift = analyse(logged(short, depth=depth), SEA, replace(QUICK, ghost="none")).ghost.shift
    assert shift[:, 2] == pytest.approx(np.repeat([0.6, -0.4], 4), abs=0.1)
    out = logged(replace(short, samples=short.samples * (np.arange(8) != 2)[:, None]), fired=1.0 * (np.arange(8) != 2))
    assert not analyse(out, SEA, replace(QUICK, ghost="none")).notionals().samples[2].any()


def test_a_gun_table_with_x_aft_is_named(plugins, record):
    places = np.array([(7.5 - 3 * row, 0, 9 if row in (1, 3) else 6) for row in range(6)])
    string = SourceArray.from_arrays(places, np.array([300, 200, 140, 120, 90, 90]) * CUBIC_INCH)
    records = record(plugins.bubble_model("herring", {"calibration": "nucleus"}).fire(string, SEA, 0.0005, 1700, -0.05))

    def warnings(table):
        return analyse(
            replace(records, geometry=NearFieldGeometry.beside(table, rise=1.0, drift=1.8)), Water(), QUICK
        ).warnings

    (warning,) = warnings(replace(string, position=places * [-1, 1, 1]))
    assert "x is probably positive aft" in warning and not warnings(string)


def test_channels_in_reverse_order_are_named(short):
    reverse = replace(short, samples=short.samples[[3, 2, 1, 0, 7, 6, 5, 4]])
    assert "the clusters of each string in reverse order" in analyse(reverse, Water(), QUICK).warnings[-1]


@pytest.mark.parametrize(("scale", "word"), [(2.5, "large"), (0.4, "small")])
def test_records_of_the_wrong_scale_are_named(short, scale, word):
    (warning,) = analyse(replace(short, samples=short.samples * scale), Water(), QUICK).warnings
    assert f"too {word}" in warning and "`sensitivity`" in warning
