import numpy as np


def test_the_direct_wave_goes_and_the_reflections_stay(simulate, run_stage):
    shot = simulate(sea={"depth": 500}, streamers={"channels": 64})[0]
    gather = shot.gather
    after = run_stage("subtract-direct", shot)[0].gather.samples
    early, late = gather.times < 0.55, gather.times > 0.6
    before, left = gather.samples[gather.usable], after[gather.usable]
    assert np.linalg.norm(left[:, early]) < 0.03 * np.linalg.norm(before[:, early])
    assert np.linalg.norm((left - before)[:, late]) < 0.1 * np.linalg.norm(before[:, late])
    assert np.array_equal(after[gather.clipped], gather.samples[gather.clipped])


def test_traces_past_the_reach_are_left_alone(shot, run_stage):
    after, far = run_stage("subtract-direct", shot, reach=120)[0].gather.samples, shot.gather.offset > 120
    assert np.array_equal(after[far], shot.gather.samples[far])
    assert not np.array_equal(after[~far], shot.gather.samples[~far])
