"""From trace headers to gathers and geometry."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sigplug
from sigplug.units import FOOT


def test_unsorted_shots_are_gathered_in_order_of_appearance_with_a_warning(files):
    samples, shots = files.noise(7), np.array([8, 3, 8, 8, 3, 5, 8])
    path = files.segy(samples, {9: shots})
    file = pickle.loads(pickle.dumps(files.open(path)))
    assert file.numbers == [8, 3, 5]
    for number in file.numbers:
        assert_array_equal(file.gather(number).samples, samples[shots == number])
    assert "shot order" in next(files.run({"read": {"path": path}}, {"write": {"path": "out.sgy"}}).shots()).warnings[0]


def test_gathers_that_cross_blocks_of_the_scan_stay_one_range(files, monkeypatch):
    monkeypatch.setattr("sigplug.files.index._BLOCK", 5)
    path = files.segy(files.noise(24), {9: np.repeat([1, 2], 12), 13: np.tile([1, 2, 3], 8)})
    assert [rows for entry in files.open(path).entries for _, rows in entry.locator.parts] == [range(12), range(12, 24)]
    assert_array_equal(files.open(path, gather_by="channel").gather(2).samples, files.noise(24)[1::3])


def test_receiver_gathers_by_a_compound_key_when_channels_restart(files):
    words = {9: np.repeat([1, 2], 4), 13: [1, 2] * 4, 233: [1, 1, 2, 2] * 2}
    file = files.open(files.segy(files.noise(8), words), headers={"cable": 233}, gather_by=["cable", "tracf"])
    assert file.numbers == [1, 2, 3, 4]
    gather = file.gather(3)
    assert (gather.shot.tolist(), gather.cable.tolist(), gather.channel.tolist()) == ([1, 2], [2, 2], [1, 1])


def test_receiver_gathers_by_position_keep_decimals(files):
    path = files.segy(files.noise(), {71: -100, 81: [1000, 1030, 1000, 1030]})
    assert [len(gather) for gather in files.open(path, gather_by="receiver-x")] == [2, 2]


def test_a_pattern_is_one_line_in_natural_order(files):
    for shot in (9, 10, 11):
        files.segy(files.noise(seed=shot), {9: shot}, name=f"shot{shot}.sgy")
    assert files.open("shot*.sgy").numbers == [9, 10, 11]
    files.su(files.noise(), {9: 2})
    target = files.folder / "all.sgy"
    files.run({"read": {"path": ["shot1?.sgy", "shot9.sgy", "in.su"]}}, {"write": {"path": target}})
    assert files.open(target).numbers == [10, 11, 9, 2]


def test_a_shot_split_over_files_is_joined_and_unlike_files_are_refused(files):
    paths = [files.segy(files.noise(), {233: cable}, name=f"cable{cable}.sgy") for cable in (1, 2)]
    assert len(files.gather(paths)) == 8 and "more than one file" in files.open(paths).warnings[0]
    assert "must agree" in files.refusal([paths[0], files.segy(files.noise(4, 31))])


def test_scalars_apply_to_each_trace_in_double_precision(files):
    words = {71: [-100, 0, 10, 1], 69: [10, -10, 0, -100], 73: 664230001, 77: 5, 81: 664230002, 85: 6, 49: 6, 61: 70}
    gather = files.gather(files.segy(files.noise(), words | {41: [-3, 300, -30, 3000]}))
    assert_allclose(gather.source_xy[:, 0], [6642300.01, 664230001, 6642300010, 664230001], rtol=1e-15)
    assert_allclose(gather.receiver_depth, 30)
    assert_allclose(gather.source_depth, [60, 0.6, 6, 0.06])


def test_what_was_never_filled_in_is_unknown_but_a_local_origin_is_not(files):
    gather = files.gather(files.segy(files.noise(3), {73: [0, 0, 451200], 77: [0, 0, 6642300], 81: [0, 150, 0]}))
    assert_array_equal(gather.offset, [np.nan, 150, np.nan])
    assert np.isnan(gather.receiver_depth).all()


def test_feet_come_from_the_header_or_the_deck(files):
    words = {73: 1000, 81: 1100, 41: -100}
    for gather in (
        files.gather(files.segy(files.noise(), words, {3255: 2})),
        files.gather(files.su(files.noise(), words), length_unit="feet"),
    ):
        for each in (gather, files.gather(files.write(gather)), files.gather(files.write(gather, "out.rsf"))):
            assert_allclose([each.offset, each.receiver_depth], 100 * FOOT)
    warnings = next(files.run({"read": {"path": "in.sgy"}}, {"write": {"path": "out.su"}}).shots()).warnings
    assert "`length-unit: ft`" in warnings[0]


@pytest.mark.parametrize(
    ("code", "scalar", "x", "y", "step"),
    [(2, -100, -1080000, 21600000, 3600), (3, -10000, -30000, 600000, 100), (4, -100, -3000000, 60000000, 3600)],
)
def test_angles_are_projected_to_metres(files, code, scalar, x, y, step):
    words = {89: code, 71: scalar, 73: x, 77: y, 81: [x, x - step], 85: [y + step, y]}
    gather = files.gather(files.segy(files.noise(2), words))
    # A degree at 60 N on WGS 84 is 111412 m of latitude and 55800 m of longitude.
    assert_allclose(gather.receiver_xy - gather.source_xy, [[0, 1114.12], [-558.0, 0]], atol=0.06)


def test_grid_coordinates_marked_as_angles_are_not_believed(files):
    path = files.segy(files.noise(), {89: 3, 73: 451200, 77: 6642300, 81: 451300, 85: 6642300})
    assert "`coordinates: length`" in files.open(path).warnings[0]
    assert_allclose(files.gather(path, coordinates="length").offset, 100)


@pytest.mark.parametrize("order", "<>")
def test_vendor_words_by_byte_type_scale_and_name(files, order):
    words = {17: 500, (233, "h"): 3, (235, "h"): 2, (201, "f"): 12.5, (207, "i"): 7150, 181: 45120, 71: -10}
    headers = {
        "shot": "EnergySourcePoint",
        "cable": {"byte": 233, "type": "int16"},
        "source-id": {"byte": 235, "type": "int16"},
        "receiver-depth": {"byte": 201, "type": "float32"},
        "water-depth": {"byte": 207, "scale": 0.1},
        "source-x": "cdpx",
    }
    file = files.open(files.segy(files.noise(), words, order=order), headers=headers)
    assert file.entries[0].source_id == 2
    for gather in (file.gather(500), files.gather(files.write(file.gather(500), byte_order="little"), headers=headers)):
        assert (gather.cable[0], gather.receiver_depth[0], gather.water_depth[0]) == (3, 12.5, 715)
        assert gather.source_xy[0, 0] == 4512


@pytest.mark.parametrize(
    ("options", "hint"),
    [
        ({"headers": {"shot": "fdlr"}}, "fldr"),
        ({"headers": {"cable": 239, "shot": 241}}, "240"),
        ({"gather_by": "cable"}, "headers: {cable: BYTE}"),
        ({"unit": "volts"}, "volts"),
    ],
)
def test_bad_settings_say_what_would_do(files, options, hint):
    assert hint in files.refusal(files.segy(files.noise()), **options)


def test_auxiliary_dead_and_nan_traces_are_not_live_and_pass_through(files):
    samples = files.noise(6, 200)
    samples[3, 5], samples[4] = np.nan, 0
    path = files.segy(samples, {29: [1, 2, 9, 1, 1, 4]})
    gather = files.gather(path)
    assert gather.live.tolist() == [True] + [False] * 5
    assert gather.auxiliary.nonzero()[0].tolist() == [2, 5]
    files.run({"read": {"path": path}}, "lowcut", {"write": {"path": "out.sgy"}})
    assert_array_equal(files.by_segyio(files.folder / "out.sgy")[0][1:], samples[1:])


def test_near_field_hydrophones_can_be_the_auxiliary_traces(files):
    path = files.segy(files.noise(), {29: [9, 1, 9, 4]})
    near_field = files.gather(path, traces=9)
    assert near_field.live.all()
    assert_array_equal(near_field.samples, files.noise()[[0, 2]])
    assert len(files.gather(path, traces="auxiliary")) == 3 and len(files.gather(path, traces="seismic")) == 1


@pytest.mark.parametrize("name", ["out.sgy", "out.su", "out.rsf"])
def test_each_trace_keeps_its_own_recording_delay(files, name):
    samples = files.noise(4, 10)
    path = files.segy(samples, {9: [1, 1, 2, 2], 109: [4, -2, 100, 100]})
    first, second = files.open(path)
    assert (first.start, second.start) == (-0.002, 0.1)
    assert_array_equal(first.samples, [np.r_[0, 0, 0, samples[0]], np.r_[samples[1], 0, 0, 0]])
    assert files.copy(files.copy(path, name), "back.sgy").read_bytes()[3600:] == path.read_bytes()[3600:]


def test_reversed_polarity_is_positive_inside_and_restored_outside(files):
    path = files.segy(files.noise())
    gather = files.gather(path, polarity="reversed", unit="2.5 ubar")
    assert_array_equal(gather.samples, -files.noise())
    assert gather.pascals == pytest.approx(0.25)
    assert files.write(gather).read_bytes() == path.read_bytes()


def test_entries_have_mean_positions_without_auxiliary_traces(files):
    path = files.segy(files.noise(3), {29: [1, 1, 9], 73: 100, 77: 200, 81: [110, 130, 999], 85: 260})
    (entry,) = files.open(path).entries
    assert (entry.source_xy, entry.receiver_xy, entry.traces) == ((100, 200), (120, 260), 3)


@pytest.mark.parametrize(
    ("words", "binary"),
    [
        ({71: 10, 69: 0}, {}),
        ({71: -10000, 69: -1000}, {}),
        ({71: 1, 69: 1}, {3255: 2}),
        ({89: 2, 71: -100}, {}),
    ],
)
def test_new_geometry_survives_coarse_fine_imperial_and_angular_headers(files, words, binary):
    before = files.gather(files.segy(files.noise(2), {49: 6, 73: 7, 81: 9, **words}, binary))
    geometry = {"source_xy": [451200.37, 6642300.81], "receiver_xy": [451230.37, 6642340.81], "receiver_depth": 8.25}
    after = files.gather(files.write(before.with_geometry(**geometry)))
    for name, values in geometry.items():
        assert_allclose(getattr(after, name)[1], values, atol=0.016, rtol=0)
    assert_allclose(after.source_depth, before.source_depth, atol=0.005)


def test_new_geometry_goes_to_mapped_words(files):
    headers = {"receiver-depth": {"byte": 237, "scale": 0.001}}
    gather = files.gather(files.segy(files.noise(), {237: 7000}), headers=headers).with_geometry(receiver_depth=8.125)
    assert files.by_segyio(files.write(gather))[1][237] == [8125] * 4


def test_the_instrument_rides_on_the_gather(files):
    response = files.save("response.txt", "0.25\n0.5\n0.25\n")
    settings = {"path": files.segy(files.noise()), "instrument": response}
    context = sigplug.MemoryContext(plugins=files.plugins)
    with pytest.raises(sigplug.InputError, match="`instrument-interval`"):
        files.plugins.stage("read")(**settings).index(context)
    read = files.plugins.stage("read")(**settings, instrument_interval=2, instrument_start=-2)
    gather = read.load(read.index(context)[0], context).gather
    assert_allclose(gather.response(np.array([0, 125.0])), [1, 0.5], atol=1e-12)
