from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from sigplug import Water
from sigplug.fitting import Solution
from sigplug.model.scene import Sensors
from sigplug_plugins.inversion.fit.bubble import refined_plan
from sigplug_plugins.inversion.fit.objective import LeastSquares, real_products, sampled_frequencies
from sigplug_plugins.inversion.forward.jacobian import Jacobian
from sigplug_plugins.inversion.forward.layout import CHANNEL_GAIN
from sigplug_plugins.inversion.forward.propagation import Propagation, Weighting

FREQUENCIES = np.arange(400) * 0.5
NO_GHOST = Water(surface_coefficient=0.0)


def response(receiver, water, depth=6.0, group=(0.0,), bounces=0, swell=0.0, **sensor):
    sensors, gun, along = Sensors(np.array([receiver], float), **sensor), np.array([[0, 0, depth]]), np.eye(3)[0]
    rays = Propagation(gun, sensors, np.array(group), along, water, bounces, np.zeros(1), swell)
    return rays.sums(np.ones((1, len(FREQUENCIES))), 0.5, [Weighting()])[0][0, :, 0, 0]


def echo(receiver, water, **options):
    return response(receiver, water, bounces=1, **options) - response(receiver, water, **options)


def spherical_wave(distance):
    return np.exp(-2j * np.pi * FREQUENCIES * distance / 1500) / distance


def test_a_point_source_falls_as_one_over_distance_and_arrives_at_the_speed_of_sound():
    assert response((30, 0, 46), NO_GHOST) == pytest.approx(spherical_wave(50), abs=1e-5)


def test_the_ghost_notch_is_at_c_over_2_z_cos_theta():
    amplitude = np.abs(response((6000, 0, 8000), Water(), depth=7.5))
    assert FREQUENCIES[100 + amplitude[100:].argmin()] == pytest.approx(1500 / (2 * 7.5 * 0.8), abs=0.5)


def test_a_group_cancels_an_inline_wave_of_its_own_length():
    amplitude = np.abs(response((5000, 0, 6), NO_GHOST, group=(np.arange(8) - 3.5) * 12.5 / 8))
    assert FREQUENCIES[amplitude.argmin()] == pytest.approx(1500 / 12.5, abs=0.5)


def test_the_water_bottom_has_three_ghosts():
    water = Water(surface_coefficient=-0.9, depth=100, bottom_coefficient=0.3)
    echoes = response((0, 0, 30), water, bounces=1) - response((0, 0, 30), water)
    expected = 0.3 * (
        spherical_wave(164) - 0.9 * (spherical_wave(176) + spherical_wave(224)) + 0.81 * spherical_wave(236)
    )
    assert echoes == pytest.approx(expected, abs=1e-5)


def test_a_rough_sea_weakens_the_ghost_by_rayleighs_factor():
    water = Water(roughness=0.5)
    ghost = response((48, 0, 30), water) - response((48, 0, 30), NO_GHOST)
    assert ghost == pytest.approx(water.surface_reflection(FREQUENCIES, 0.6) * spherical_wave(60), abs=2e-5)


def test_a_dipping_floor_is_a_tilted_mirror():
    water = Water(surface_coefficient=0.0, depth=106, bottom_coefficient=0.3, slope=(0.0, 0.75))
    # The gun is 80 m from the floor, so its image is 160 m along the normal (0, -0.6, 0.8).
    assert echo((0, -96, 34), water) == pytest.approx(0.3 * spherical_wave(100), abs=1e-5)


def test_past_the_critical_angle_the_floor_reflects_everything_with_a_phase():
    water = Water(surface_coefficient=0.0, depth=46, bottom_coefficient=0.3, bottom_velocity=2500)
    ratio = echo((80, 0, 26), water) / spherical_wave(100)
    assert ratio == pytest.approx(np.full(400, water.bottom_reflection(0.6)), abs=1e-3)
    assert np.abs(ratio) == pytest.approx(1, abs=1e-3)


def test_swell_delays_only_the_ghosts_at_the_sensor():
    water = Water(surface_coefficient=-1.0, depth=100, bottom_coefficient=0.3)
    expected = 0.3 * (spherical_wave(164) - spherical_wave(176) - spherical_wave(225) + spherical_wave(237))
    assert echo((0, 0, 30), water, swell=0.5) == pytest.approx(expected, abs=1e-5)


def test_a_sensor_ahead_of_the_source_runs_from_the_wave_and_has_its_own_gain():
    moving = response((300, 0, 6), NO_GHOST, velocity=(2.5, 0.0, 0.0), gain=1.1)
    assert moving == pytest.approx(1.1 * spherical_wave(300.5), abs=1e-5)


@pytest.fixture(scope="module")
def problem(simulate, plugins):
    shot = simulate(array="two-string", sea={"depth": 120}, effects={"dip": 3})[0]
    settings = plugins.stage("invert-notionals")(max_traces=20, group_length=0, separate_reflections=False)
    return refined_plan(shot, plugins.bubble_model("johnson"), settings).problem


def test_moving_radiators_are_heard_where_they_are_when_they_sound(problem):
    """One short pulse at 0.4 s, from guns that rise and fall behind, against the same from guns that were put there."""

    class Pulse(type(problem.source)):
        def samples(self, values, interval, count):
            pulse = np.exp(-(((np.arange(count) * interval - 0.5) / 0.015) ** 2))
            return np.outer(np.arange(len(self.firing)) < len(self.cluster), pulse)

    pulsed = replace(problem, source=Pulse(problem.source.model, problem.source.array, problem.layout, 0.0))
    still = problem.prior.start | {"rise_speed": np.zeros(1), "sensor_speed": np.full(1, 1e-9)}
    put = still | {"array_depth": np.full(1, -0.6), "string_x": still["string_x"] - 0.8}
    moving = still | {"rise_speed": np.full(1, 1.5), "sensor_speed": np.full(1, 2.0)}
    at_rest, there, moved = (pulsed.state(values).modelled for values in (still, put, moving))
    assert np.linalg.norm(moved - there) < 0.15 * np.linalg.norm(at_rest - there)


@pytest.mark.parametrize("gain", [0.0, 1.5])
def test_every_jacobian_column_matches_differences(problem, gain):
    problem = problem.with_window(60.0, gain)
    free = problem.prior.only(problem.prior.keys() - {CHANNEL_GAIN})
    # The columns are those of radiators at rest.
    values = problem.prior.start | {
        "rise_speed": np.zeros(1),
        "sensor_speed": np.zeros(1),
        "surface_variance": np.full(1, 0.1),
    }
    values["cavitation.2"] = values["cavitation.2"] + 0.1
    state = problem.state(values)
    jacobian = Jacobian(problem, state, free, problem.window.weighted(state.sources))
    columns = np.moveaxis(jacobian.at(np.arange(len(state.residual))), 0, -1)
    descent = np.tensordot(state.residual.conj().astype(complex), columns).real
    assert jacobian.descent(state.residual) == pytest.approx(descent, rel=1e-3, abs=1e-5 * np.abs(descent).max())
    # Weighting the sources in place of the traces is not exact where the window closes.
    for name, place in free.slices.items():
        step = np.zeros(free.size)
        step[place] = 0.02 * np.random.default_rng(1).uniform(0.5, 1, place.stop - place.start)
        below, above = (problem.state(values | free.unpack(free.pack(values) + sign * step)) for sign in (-1, 1))
        difference = (below.residual - above.residual) / 2
        assert np.linalg.norm(columns @ step - difference) < (0.2 if "rise" in name else 0.1) * np.linalg.norm(
            difference
        ), name


def test_the_sampled_hessian_is_near_the_whole_one_in_every_direction(problem):
    objective = LeastSquares(problem, problem.prior.keys() - {CHANNEL_GAIN}, 1.0)
    state = problem.state(problem.prior.start)
    objective.reweigh(Solution(objective.prior, state.values, state, np.zeros(0)))
    jacobian = Jacobian(problem, state, objective.prior, problem.window.weighted(state.sources))
    whole = real_products(jacobian.at(np.arange(len(state.residual))) * objective.weights)
    prior = np.eye(len(whole))
    ratios = linalg.eigvalsh(objective.normal_equations(state)[0] + prior, whole + prior)
    assert len(sampled_frequencies(len(state.residual))[0]) < len(state.residual) / 2
    assert ratios.min() > 0.6 and ratios.max() < 1.5
