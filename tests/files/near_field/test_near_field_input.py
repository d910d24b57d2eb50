"""Fetching near-field records, on lines made here from a sketch of an air gun's pulse."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from sigplug import Gather, GatherFile, InputError, MemoryContext, Shot, ShotError, SourceArray, apply_flow
from sigplug.files.near_field import NearFieldInput
from sigplug.files.near_field.numbering import misnumbering
from sigplug.headers import set_word
from sigplug.model import GunState
from sigplug.units import BAR, CUBIC_INCH

PLACES = [(x, y, 7.0) for y in (-4.0, 4.0) for x in (4.5, 1.5, -1.5, -4.5)]
ARRAY = SourceArray.from_arrays(PLACES, np.array([150, 60, 110, 80, 140, 65, 100, 85]) * CUBIC_INCH)
ABOVE, ABEAM = np.array([0, 0, -1.0]), np.array([0, 50.0, 0])
TIMES = -0.05 + 0.001 * np.arange(800)


def timing(shot):
    return np.random.default_rng(shot).normal(0, 4e-4, 8)


def pressure(sensors, shot, guns=ARRAY, times=TIMES):
    """In bar at (sensors, 3): a spike and a ringing bubble from each gun, with its ghost. Each shot has its periods."""
    size = np.cbrt(guns.volume / (100 * CUBIC_INCH))
    period = 0.09 * size * (1 + 0.03 * np.random.default_rng(100 + shot).standard_normal(len(guns)))
    total = 0
    for sign in (1, -1):
        distance = np.linalg.norm(sensors[:, None] - guns.position * [1, 1, sign], axis=-1)[..., None]
        age = np.maximum(times - distance / 1500 - timing(shot)[: len(guns), None], 0)
        bubble = 0.15 * (1 - np.exp(-age / 0.005)) * np.exp(-age / 0.3) * np.cos(2 * np.pi * age / period[:, None])
        total += sign * (3 * size[:, None] * (age / 0.002 * np.exp(1 - age / 0.002) + bubble) / distance).sum(axis=1)
    return total + 1e-4 * np.random.default_rng(shot).standard_normal(total.shape)


def near(shot, number=None, source=1, sources=1, spare=0, start=-0.05, times=TIMES, guns=ARRAY, channel=None):
    """The records of `sources` arrays abeam of each other, each followed by `spare` hydrophones between its strings."""
    own = np.vstack([ARRAY.position + ABOVE, np.tile([0, 0, 6.0], (spare, 1))])
    sensors = np.vstack([own + (each - source) * ABEAM for each in range(1, sources + 1)])
    return Gather.from_arrays(pressure(sensors, shot, guns, times), 0.001, start, shot=number or shot, channel=channel)


def streamer(shot, late=0.0):
    sensors = np.array([(-60.0 - 12.5 * group, 0, 30) for group in range(4)])
    samples = pressure(sensors, shot, times=0.002 * np.arange(420) - late)
    return Gather.from_arrays(
        samples, 0.002, shot=shot, source_xy=(1, 0), receiver_xy=sensors[:, :2], receiver_depth=30
    )


@pytest.fixture
def write(plugins, tmp_path):
    def written(*gathers, name="nfh.sgy"):
        chunks = [plugins.format("segy").encode(gather, tmp_path / name, {})[0] for gather in gathers]
        (tmp_path / name).write_bytes(chunks[0].preamble + b"".join(bytes(chunk.data) for chunk in chunks))
        return tmp_path / name

    return written


@pytest.fixture
def fetch(plugins, write):
    """Gives each shot's array and records, and the warnings. `arrays` has one for each shot, from shot 1."""

    def fetched(gathers, arrays=None, late=0.0, products=None, **settings):
        arrays = arrays or [ARRAY] * len(gathers)
        shots = [Shot(n, streamer(n, late), {"array": array} | (products or {})) for n, array in enumerate(arrays, 1)]
        context, nfh = MemoryContext(shots, plugins), NearFieldInput(path=write(*gathers), **settings)
        line = nfh.open_line(context)
        shots = [nfh.as_recorded(shot, line, context) for shot in shots]
        return (
            [shot.array for shot in shots],
            [nfh.fetch_records(shot, line, context) for shot in shots],
            context.warnings,
        )

    return fetched


def is_of(records, shot):
    return np.allclose(records.samples / BAR, pressure(ARRAY.position + ABOVE, shot), atol=2e-3)


def in_turn(sources, shots=4):
    return [1 + shot % sources for shot in range(shots)]


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(
    ("sources", "spare", "channel", "firsts"),
    [
        (2, 0, None, [1, 9]),
        (3, 0, None, [1, 9, 17]),
        (2, 2, None, [1, 11]),
        (2, 0, [*range(1, 9), *range(101, 109)], [1, 101]),
    ],
)
def test_each_source_is_solved_from_its_own_channels(fetch, capsys, named, sources, spare, channel, firsts):
    turns = in_turn(sources)
    gathers = [near(n, source=s, sources=sources, spare=spare, channel=channel) for n, s in enumerate(turns, 1)]
    arrays, records, warnings = fetch(gathers, [replace(ARRAY, source=source * named) for source in turns])
    assert [array.source for array in arrays] == turns == [each.geometry.array.source for each in records]
    assert [each.channel[0] for each in records] == [firsts[source - 1] for source in turns]
    assert all(is_of(each, shot) for shot, each in enumerate(records, 1))
    assert all("Left out spare" in warning for warning in warnings) and bool(warnings) == bool(spare)
    assert f"from the records: source 1 has 1-{8 + spare}; source 2 has {firsts[1]}-" in capsys.readouterr().out


def test_a_dead_hydrophone_at_the_edge_does_not_move_a_block(fetch):
    gathers = [near(shot, source=source, sources=3) for shot, source in enumerate(in_turn(3, 3), 1)]
    for gather in gathers:
        gather.samples[8] = 0
    assert [each.channel[0] for each in fetch(gathers)[1]] == [1, 9, 17]


@pytest.mark.parametrize(
    ("byte", "settings", "origin"),
    [
        (237, {"reading": {"headers": {"source-id": 237}}}, "their headers"),
        (233, {"reading": {"headers": {"cable": 233}}}, "the records"),
        (None, {"source-channels": {1: "1-8", 2: "9-16"}}, "`source-channels`"),
        (None, {"channels": {channel + 1: channel % 8 + 1 for channel in range(16)}}, "the records"),
    ],
)
def test_the_headers_or_the_deck_may_give_the_channels(fetch, capsys, byte, settings, origin):
    channel = np.tile(np.arange(1, 9), 2) if byte else None
    gathers = [near(shot, source=shot, sources=2, channel=channel) for shot in (1, 2)]
    for gather in gathers if byte else ():
        set_word(gather.headers, byte, np.repeat([1, 2], 8))
    _, records, warnings = fetch(gathers, **settings)
    assert is_of(records[0], 1) and is_of(records[1], 2) and not warnings
    assert [each.idle.samples.shape for each in records] == [each.samples.shape for each in records]
    assert all(np.ptp(each.idle.samples) < 0.1 * np.ptp(each.samples) for each in records)
    assert f"from {origin}: source 1 has 1-8; source 2 has 9-16" in capsys.readouterr().out


def test_the_records_choose_among_unlike_arrays(fetch):
    small = replace(ARRAY.take(np.arange(8) < 6), source=1)
    guns = [small, replace(ARRAY, source=2)]
    gathers = [near(n, source=n, sources=2, guns=guns[n - 1]).take(np.r_[0:6, 8:16]) for n in (1, 2)]
    gathers = [Gather.from_arrays(each.samples, 0.001, -0.05, shot=each.shot) for each in gathers]
    possible = {"possible_arrays": dict(enumerate(guns, 1))}
    arrays, records, _ = fetch(gathers, [replace(small, source=0)] * 2, products=possible)
    assert [len(array) for array in arrays] == [6, 8] and records[1].channel[0] == 7 and is_of(records[1], 2)


def test_two_hydrophones_to_a_cluster_are_not_two_sources(fetch):
    twice = Gather.from_arrays(np.tile(near(1).samples, (2, 1)), 0.001, -0.05)
    arrays, (records,), _ = fetch([twice], channels={channel + 1: channel % 8 + 1 for channel in range(16)})
    assert arrays[0].source == 0 and len(records.channel) == 16


def test_an_idle_array_is_never_solved(fetch):
    gathers = [near(shot, source=source, sources=2) for shot, source in enumerate([1, 2, 1, 2, 2], 1)]
    with pytest.raises(ShotError, match=r"Source 1 fired shot 5.*loud on channels 9-16"):
        fetch(gathers, [replace(ARRAY, source=source) for source in in_turn(2, 5)])
    with pytest.raises(ShotError, match=r"shot 2 peak at .* not beside the guns"):
        fetch([gather.take(np.arange(8)) for gather in gathers])


def test_volts_become_pressure_by_each_channels_sensitivity(fetch, tmp_path):
    volts = near(1).samples * np.array([0.25, -0.1, *[0.2] * 6])[:, None]
    (tmp_path / "s.csv").write_text("channel,sensitivity (V/bar)\n1,0.25\n2,-0.1\n")
    settings = {"unit": "mV", "sensitivity-table": tmp_path / "s.csv"}
    assert is_of(fetch([near(1).with_samples(volts * 1000)], sensitivity="5 bar/V", **settings)[1][0], 1)
    with pytest.raises(InputError, match="no sensitivity for channel 3, 4"):
        fetch([near(1)], **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"unit": "V"}, "need `sensitivity`"), ({"sensitivity": "2 V/bar"}, "unit: V"), ({"shot-shift": 1}, "`path`")],
)
def test_settings_that_cannot_be_obeyed_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        NearFieldInput(**settings)


def test_the_response_comes_with_the_records(fetch, tmp_path):
    (tmp_path / "r.csv").write_text("time_ms,amplitude\n-1,0\n0,0.25\n1,0.75\n")
    (records,) = fetch([near(1)], response=tmp_path / "r.csv")[1]
    assert records.response.samples.tolist() == [0, 0.25, 0.75] and is_of(records, 1)


@pytest.mark.parametrize(("stated", "true"), [(0, -0.01), (0, -0.05), (0.05, -0.05), (-0.05, -0.02)])
def test_an_unstated_time_before_the_shot_is_found(fetch, stated, true):
    _, (records,), (warning,) = fetch([near(1, start=stated, times=TIMES + 0.05 + true)])
    assert records.start == pytest.approx(true) and f"start: {true * 1000:g}" in warning


def test_a_stated_start_is_obeyed_and_a_varying_one_is_measured_in_each_shot(fetch):
    _, (records,), (warning,) = fetch([near(1)], reading={"start": -20})
    assert records.start == -0.02 and "start: -50" in warning
    _, records, _ = fetch([near(shot, start=0, times=TIMES + 0.01 * shot) for shot in (1, 2, 3)])
    assert [each.start for each in records] == pytest.approx([-0.04, -0.03, -0.02], abs=1e-3)


def test_a_delay_that_the_streamers_share_stays_in_the_signature(fetch):
    _, (records,), (warning,) = fetch([near(1, times=TIMES - 0.03)], late=0.03)
    assert records.start == -0.05 and records.geometry.array.delay == pytest.approx(0.03) and "streamers" in warning


def test_a_spare_is_found_to_fire_from_the_records(fetch):
    spare = np.arange(8) == 5
    planned = replace(ARRAY.take(~spare), spares=ARRAY.take(spare))
    gathers = [near(1, guns=planned), near(2, guns=ARRAY.take(np.arange(8) != 1)), near(3, guns=planned)]
    gathers[2].samples[4] *= -1
    arrays, records, (warning,) = fetch(gathers, [planned] * 3)
    assert [array.switched_in for array in arrays] == [(), ("6",), ()] and "spare gun 6" in warning
    assert [len(each.channel) for each in records] == [7, 8, 7]


@pytest.mark.parametrize("step", [-1, 1, 2])
def test_records_of_the_wrong_shots_are_told_by_the_streamers(fetch, step):
    gathers = [near(shot + step, number=shot) for shot in range(2, 8)]
    (warning,) = fetch(gathers)[2]
    assert f"off by {abs(step)}. Their bubbles" in warning and f"`shot-shift: {step}`" in warning
    _, records, warnings = fetch(gathers, shot_shift=step)
    assert is_of(records[4], 5) and not warnings


def test_a_misnumbered_log_is_told_from_misnumbered_records(fetch):
    def logged(step):
        return [replace(ARRAY, logged=replace(GunState.unknown(8), timing_error=timing(n + step))) for n in range(1, 7)]

    gathers = [near(shot) for shot in range(1, 7)]
    assert not fetch(gathers, logged(0))[2]
    assert re.search("gun log's shot numbers.*Add 1 to", *fetch(gathers, logged(1))[2])


def test_a_file_that_matches_no_shot_is_an_error(fetch):
    with pytest.raises(InputError, match="has shots 90 to 90, and none is in this line"):
        fetch([near(1, number=90)])


@pytest.mark.parametrize("ragged", [False, True])
@pytest.mark.parametrize("traces", [{"cable": 0}, {"code": 9}, "all"])
def test_records_are_picked_from_the_shot_file(plugins, write, ragged, traces):
    seismic = streamer(1)
    times = 0.001 * np.arange(300) if ragged else seismic.times
    samples = pressure(ARRAY.position + ABOVE, 1, times=times)
    records = Gather.from_arrays(samples, times[1], cable=0)
    set_word(records.headers, 29, 1 if traces == {"cable": 0} and not ragged else 9, "i2")
    path = write(seismic, records)
    file = GatherFile(path, plugins, headers={"cable": 233})
    filtered = file.gather(1).with_samples(file.gather(1).samples * np.where(file.gather(1).live, 0.5, 1)[:, None])
    shot = Shot(1, filtered, {"array": ARRAY})
    context = MemoryContext([shot], plugins)
    context.line = file.entries
    nfh = NearFieldInput(reading={"traces": traces, "headers": {"cable": 233}})
    got = nfh.fetch_records(shot, nfh.open_line(context), context)
    assert got.interval == times[1] and np.allclose(got.samples / BAR, samples, atol=1e-5) and not context.warnings


def test_records_on_a_cable_that_is_no_streamer_are_found_unasked(plugins, write):
    samples = pressure(ARRAY.position + ABOVE, 1, times=streamer(1).times)
    path = write(Gather.from_arrays(samples, 0.002, cable=0), streamer(1))
    file = GatherFile(path, plugins, headers={"cable": 233})
    shot = Shot(1, file.gather(1), {"array": ARRAY})
    context, nfh = MemoryContext([shot], plugins), NearFieldInput(path=path)
    context.line = file.entries
    assert np.allclose(nfh.fetch_records(shot, nfh.open_records(context), context).samples / BAR, samples, atol=1e-5)
    assert nfh.as_recorded(shot, nfh.open_line(context), context).gather.live.tolist() == [False] * 8 + [True] * 4


@pytest.fixture
def reference_line(reference_data, plugins):
    """Gives the arrays and records of a reference folder's shots, and the warnings."""

    def fetched(name, nfh="nfh.sgy", log=None, **settings):
        folder = reference_data / name
        file = GatherFile(folder / "shots.sgy", plugins, headers={"cable": 233})
        flow = [{"source-array": {"path": str(folder / "array.csv")} | ({"log": str(folder / log)} if log else {})}]
        shots = apply_flow(flow, [Shot(n, file.gather(n)) for n in file.numbers], plugins=plugins)["main"]
        context, stage = MemoryContext(shots, plugins), NearFieldInput(path=folder / nfh, **settings)
        line = stage.open_line(context)
        shots = [stage.as_recorded(shot, line, context) for shot in shots]
        return [shot.array for shot in shots], [stage.fetch_records(s, line, context) for s in shots], context.warnings

    return fetched


@pytest.mark.parametrize("log", [None, "gun-log.csv"])
def test_the_reference_flip_flop_line(reference_line, log):
    arrays, records, warnings = reference_line("surveys/field-towed", log=log)
    assert [array.source for array in arrays] == [1, 2] * 3 and not warnings
    assert [each.channel[0] for each in records] == [1, 13] * 3
    assert log is None or len(arrays[4].as_fired()) == 16


@pytest.mark.parametrize("survey", ["deep", "shallow", "field-spread"])
def test_reference_records_are_doubted_only_when_misnumbered(reference_line, survey):
    assert not reference_line(f"surveys/{survey}")[2]
    assert "`shot-shift: 0`" in reference_line(f"surveys/{survey}", shot_shift=1)[2][0]


@pytest.mark.parametrize("survey", ["deep", "shallow", "field-towed"])
@pytest.mark.parametrize("step", [-1, 1])
def test_reference_records_are_told_from_their_neighbours_by_their_samples_alone(
    reference_data, reference_line, plugins, survey, step
):
    file = GatherFile(reference_data / "surveys" / survey / "shots.sgy", plugins, headers={"cable": 233})
    records = reference_line(f"surveys/{survey}")[1]
    nearest = [gather.take(np.argsort(gather.offset)[:12]) for gather in file]
    pairs = [(Shot(n, nearest[row]), records[(row + step) % len(records)]) for row, n in enumerate(file.numbers)]
    assert f"`shot-shift: {step}`" in misnumbering(pairs, file.numbers, file.numbers, 0, False)


def test_the_reference_cases(reference_line):
    assert [array.switched_in for array in reference_line("cases/spare-gun")[0]] == [()] * 3 + [("16",)] * 3
    assert reference_line("cases/nfh-time-zero")[1][0].start == pytest.approx(-0.01)
    assert reference_line("cases/nfh-time-zero", "nfh50.sgy")[1][0].start == pytest.approx(-0.05)
