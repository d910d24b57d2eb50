from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from analytic_gathers import error, ringing_guns, shot_of, streamer

from sigplug import InputError, MemoryContext, Wavelet, apply

GUN = ringing_guns([(-30, 60, 6)])


def written(notionals=GUN, instrument=None, **parameters):
    shot = shot_of(np.ones((1, 10)), streamer([0], 10), notionals=notionals)
    shot = shot.with_gather(replace(shot.gather, instrument=instrument))
    context = MemoryContext([shot])
    apply("farfield", shot, context, **parameters)
    return {path: gathers[0] for path, gathers in context.traces.items()}


def test_by_default_it_writes_vertical_aft_and_starboard_in_bar_metres():
    gather = written(ghost=False)[Path("out/farfield.sgy")]
    assert gather.times[gather.samples.argmax(axis=1)] == pytest.approx([0, -0.01, -0.02])
    assert gather.samples.max(axis=1) == pytest.approx([3, 3, 3], rel=0.01)
    assert (gather.interval, gather.channel.tolist()) == (0.002, [1, 2, 3])
    assert gather.times[0] <= -0.05 and gather.times[-1] >= 0.7


def test_the_ghost_follows_the_peak_by_twice_the_depth():
    (gather,) = written(takeoff=[0], interval=0.5, start=-20, end=40).values()
    assert gather.times[gather.samples.argmin()] == pytest.approx(0.008, abs=3e-4)
    assert gather.times[[0, -1]] == pytest.approx([-0.02, 0.04])


def test_the_instrument_can_be_left_out():
    halving = Wavelet(np.array([0.5]), 0.002, 0.0)
    (through,) = written(instrument=halving).values()
    shot = shot_of(np.ones((1, 10)), streamer([0], 10), notionals=GUN)
    bare = apply("farfield", shot.with_gather(replace(shot.gather, instrument=halving)), instrument=False)
    assert error(2e5 * through.samples, bare.product("far_field").samples) < 0.01


def test_an_error_band_is_written_beside_the_signature():
    files = written(replace(GUN, alternatives=(replace(GUN, samples=1.1 * GUN.samples),)), path="a/b.su")
    assert error(files[Path("a/b-error.su")].samples, 1.2706 * abs(files[Path("a/b.su")].samples)) < 0.01


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"azimuth": [0, 90]}, "each of the 3"), ({"end": -200}, "after the start"), ({"interval": 0.001}, "longer")],
)
def test_impossible_settings_are_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        written(**parameters)
