from dataclasses import replace

import numpy as np
import pytest

from sigplug import ShotError, SourceArray, Water
from sigplug.acoustics import resample
from sigplug.acoustics.near_field import (
    NearFieldGeometry,
    NearFieldOperator,
    NearFieldSolver,
    classic_limit,
    classic_notionals,
)
from sigplug_plugins.nfh.forward.bubbles import stand_ins


def relative(got, want):
    return np.linalg.norm(got - want) / np.linalg.norm(want)


def placed(records, truth):
    geometry = records.geometry
    return replace(records, geometry=geometry.moved(truth.position - geometry.sources))


@pytest.mark.parametrize("speed", [0.0, 1.8])
@pytest.mark.parametrize("count", [300, 301])
def test_the_adjoint_passes_the_dot_test(array, speed, count):
    geometry = NearFieldGeometry.beside(array, rise=speed / 2, drift=speed)
    geometry = replace(geometry, hydrophones=geometry.hydrophones[:6], owner=geometry.owner[:6])
    water = Water(surface_coefficient=-0.9, roughness=0.2, depth=50, bottom_coefficient=0.4)
    operator = NearFieldOperator(geometry, water, 0.002 * np.arange(count) - 0.02)
    random = np.random.default_rng(0)
    notionals = random.standard_normal((8, count))
    records = operator.forward(notionals) + random.standard_normal((6, count))
    assert np.vdot(operator.forward(notionals), records) == pytest.approx(
        np.vdot(notionals, operator.adjoint(records)), rel=1e-5
    )


def test_the_operator_agrees_with_a_sum_over_moving_paths(records, truth):
    geometry = placed(records, truth).geometry

    def misfit(geometry, water):
        """Below 250 Hz, where the splines that made the records are exact."""
        modelled = replace(records, samples=NearFieldOperator(geometry, water, truth.times).forward(truth.samples))
        return relative(*(each.resampled(0.002, 0.45).samples for each in (modelled, records)))

    assert misfit(geometry, truth.water) < 0.003
    assert misfit(replace(geometry, rise=0.0, drift=0.0), truth.water) > 0.03
    assert misfit(geometry, replace(truth.water, depth=None)) > 0.01


def test_a_rough_sea_weakens_the_ghost_by_rayleighs_factor():
    geometry = NearFieldGeometry.beside(SourceArray.from_arrays([0, 0, 8], 0.002))
    times = 0.001 * np.arange(400)
    wave = np.sin(2 * np.pi * 150 * times)[None] * np.hanning(400)
    seas = Water(surface_coefficient=0.0), Water(), Water(roughness=0.5)
    direct, flat, rough = (NearFieldOperator(geometry, water, times).forward(wave) for water in seas)
    assert np.linalg.norm(flat - direct) / np.linalg.norm(direct) == pytest.approx(1 / 15, rel=0.01)
    ratio = np.linalg.norm(rough - direct) / np.linalg.norm(flat - direct)
    assert ratio == pytest.approx(np.exp(-2 * (2 * np.pi * 150 / 1500 * 0.5) ** 2), rel=0.01)


def test_least_squares_recovers_the_notionals_whatever_was_solved_before(records, truth):
    solver = NearFieldSolver(placed(records, truth).resampled(0.001))
    wrong = solver.solve(Water(), depth_shift=0.5)
    right = solver.solve(truth.water)
    want = resample(truth.samples, truth.interval, truth.start, 0.001, right.start, right.samples.shape[1])
    assert relative(right.samples, want) < 0.005 < 0.03 < relative(wrong.samples, want)
    assert wrong.position[:, 2] == pytest.approx(truth.position[:, 2] + 0.5)


def test_a_spare_hydrophone_lowers_the_noise(record, truth):
    above, below = (truth.position + np.array([0, 0, side]) for side in (-1, 1))
    noisy = record(truth, noise=3000.0, hydrophones=np.vstack([above, below]))
    own = placed(noisy, truth).geometry
    geometry = replace(own, hydrophones=np.vstack([above, below]), owner=np.r_[own.owner, np.full(8, -1)])
    both = replace(noisy, geometry=geometry)
    errors = [
        relative(NearFieldSolver(each).solve(truth.water).samples, truth.samples)
        for each in (both, both.take(np.arange(8)))
    ]
    assert errors[0] < 0.85 * errors[1]


def test_the_classic_method_agrees_in_deep_water_and_leaves_the_echo_in_shallow(
    fire, record, records, truth, far_error
):
    deep = fire(Water())
    in_deep = far_error(classic_notionals(record(deep), deep.water), deep)
    in_shallow = far_error(classic_notionals(placed(records, truth), truth.water), truth)
    assert in_deep < 0.005 and in_shallow > 3 * in_deep


def test_the_classic_method_refuses_what_it_cannot_do(records):
    with pytest.raises(ShotError, match="cluster 8 has none"):
        classic_notionals(records.take(np.arange(7)), Water())
    with pytest.raises(ShotError, match="too near"):
        geometry = replace(records.geometry, hydrophones=records.geometry.sources + np.array([2.0, 0, 0]))
        classic_notionals(replace(records, geometry=geometry), Water())


def test_the_classic_method_stops_when_a_hydrophone_is_halfway_to_the_next_bubble(records):
    fast = replace(records, geometry=replace(records.geometry, drift=5.0))
    assert classic_limit(fast) == pytest.approx(3.5 / 2 / 5.0, abs=0.005)
    notionals = classic_notionals(fast, Water())
    assert not notionals.samples[:, notionals.times > 0.36].any()
    assert notionals.samples[:, (notionals.times > 0.3) & (notionals.times < 0.32)].all()


def test_stand_ins_follow_the_rayleigh_willis_law(records, truth):
    pair = SourceArray.from_arrays([[0, 0, 5], [4, 0, 15]], [0.001, 0.008])
    geometry = NearFieldGeometry.beside(pair)
    geometry = replace(geometry, hydrophones=geometry.hydrophones[:1], owner=geometry.owner[:1])
    shallow, deep = Water().hydrostatic_pressure([5, 15])
    weights, ratios = stand_ins(geometry, Water())[1]
    assert [*weights, ratios[0]] == pytest.approx([1, 0, 2 * (shallow / deep) ** (5 / 6)])

    higher = replace(truth, position=truth.position - [0, 0, 2])
    lost = replace(placed(records, truth).take(np.arange(7)), usual=higher)
    got, late = NearFieldSolver(lost).solve(truth.water).samples[7], truth.times > 0.04
    then, now = Water().hydrostatic_pressure([higher.position[7, 2], truth.position[7, 2]])
    pulse, usual_pulse = (truth.times[late][each[late].argmax()] for each in (got, truth.samples[7]))
    assert pulse == pytest.approx(usual_pulse * (then / now) ** (5 / 6), abs=0.0006)
