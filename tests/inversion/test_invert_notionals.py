from dataclasses import replace

import numpy as np
import pytest

from sigplug import Headings, InputError, ShotError

QUICK = {"assess": False}
TIGHT = ("streamer-depth", "streamer-lateral", "streamer-inline", "time-zero")
PUBLISHED = {"method": "published", "model": "johnson", "offsets": (50, 125), "assess": False}


@pytest.fixture(scope="module")
def inverted(shot, run_stage):
    return run_stage("invert-notionals", shot)


def test_it_recovers_the_far_field_the_sea_surface_and_the_depth(shot, inverted, far_field_error):
    result, truth = inverted[0], shot.notionals
    assert far_field_error(result.notionals, truth) < 0.022
    assert result.figures["surface_coefficient"] == pytest.approx(truth.water.surface_coefficient, abs=0.01)
    assert result.notionals.position[:, 2].mean() == pytest.approx(truth.position[:, 2].mean(), abs=0.1)


def test_it_writes_parameters_and_misfits(inverted):
    result, context = inverted
    tables = {path.name: rows for path, rows in context.rows.items()}
    wave = result.products["direct_wave"]
    assert [row["cluster"] for row in tables["parameters.csv"] if row["parameter"] == "delay (ms)"] == [1, 2, 3, 4]
    assert tables["misfit-by-iteration.csv"][-1]["misfit"] < 0.2 * tables["misfit-by-iteration.csv"][0]["misfit"]
    by_trace = np.linalg.norm(wave.samples - wave.recorded, axis=1) / np.linalg.norm(wave.recorded, axis=1)
    assert [row["misfit"] for row in tables["misfit-by-trace.csv"]] == pytest.approx(by_trace, rel=1e-3)
    assert result.gather.clipped.any()
    assert not result.gather.clipped[wave.rows].any()


def test_the_linear_update_mends_a_wrong_bubble_model(shot, run_stage, far_field_error):
    errors = [
        far_field_error(
            run_stage("invert-notionals", shot, model="johnson", linear_update=update, **QUICK)[0].notionals,
            shot.notionals,
        )
        for update in (False, True)
    ]
    assert errors[1] < errors[0] / 2


def test_separating_reflections_helps_the_bubble_in_shallow_water(simulate, run_stage, far_field_error):
    shot = simulate(sea={"depth": 110}, streamers={"channels": 32})[0]
    plain, separated = (
        run_stage("invert-notionals", shot, separate_reflections=on, **QUICK)[0] for on in (False, True)
    )
    with_them, without = (far_field_error(each.notionals, shot.notionals, after=0.05) for each in (plain, separated))
    assert without < with_them / 2
    assert separated.figures["bottom_coefficient"] == pytest.approx(0.35, abs=0.02)


def test_an_echo_at_the_end_of_the_window_is_kept_out_of_the_fit(simulate, run_stage):
    assert run_stage("invert-notionals", simulate(sea={"depth": 590})[0], assess=False)[0].figures["misfit"] < 0.02


def test_a_burst_of_noise_on_one_trace_does_no_harm(shot, run_stage, far_field_error):
    samples, row = shot.gather.samples.copy(), np.where(shot.gather.usable, shot.gather.offset, np.inf).argmin()
    samples[row, 100:200] += np.random.default_rng(0).normal(0, 30, 100)
    result, context = run_stage("invert-notionals", shot.with_gather(shot.gather.with_samples(samples)), **QUICK)
    assert any(f"Channel {shot.gather.channel[row]} fits far worse" in warning for warning in context.warnings)
    assert far_field_error(result.notionals, shot.notionals) < 0.02


def test_a_rotated_and_shuffled_survey_gives_the_same_notionals(shot, run_stage):
    turn = np.radians(-130)
    clockwise = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    gather = shot.gather.take(np.random.default_rng(0).permutation(len(shot.gather)))
    gather = replace(gather, source_xy=gather.source_xy @ clockwise, receiver_xy=gather.receiver_xy @ clockwise)
    unlabelled = replace(gather, cable=np.ones_like(gather.cable))
    headings = Headings(shot.headings.source - 130, shot.headings.streamer - 130)
    first, second = (
        run_stage("invert-notionals", each, **PUBLISHED)[0].notionals.samples
        for each in (shot, shot.with_gather(unlabelled).with_products(headings=headings))
    )
    assert np.linalg.norm(second - first) < 1e-3 * np.linalg.norm(first)


def test_a_prior_of_zero_holds_an_unknown(shot, run_stage):
    result, _ = run_stage(
        "invert-notionals", shot, priors={"surface-coefficient": 0}, surface_coefficient=-0.9, **PUBLISHED
    )
    assert result.figures["surface_coefficient"] == -0.9


def test_calibrating_starts_a_shot_nearer_its_answer(simulate, run_stage):
    first, second = simulate()
    plain, calibrated = (
        run_stage("invert-notionals", second, [first], calibrate_on=shots, **PUBLISHED)[0].products["direct_wave"]
        for shots in ([], [first.number])
    )
    assert calibrated.history[0] < 0.7 * plain.history[0]
    with pytest.raises(InputError, match="shot 7, which is not in the input"):
        run_stage("invert-notionals", second, calibrate_on=[7])


def test_wrong_depths_and_a_short_descent_are_warned_of(shot, run_stage):
    deeper = shot.with_gather(shot.gather.with_geometry(receiver_depth=shot.gather.receiver_depth + 4))
    result, context = run_stage("invert-notionals", deeper, priors=dict.fromkeys(TIGHT, 0.1), **QUICK)
    assert not result.figures["trusted"]
    assert any("ended on a bound" in warning for warning in context.warnings)
    assert any(
        "still improving" in w for w in run_stage("invert-notionals", shot, iterations=1, **PUBLISHED)[1].warnings
    )


@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (lambda gather: gather.with_samples(-gather.samples), InputError, "polarity"),
        (lambda gather: replace(gather, pascals=0.1), ShotError, "amplitude unit"),
        (lambda gather: replace(gather, clipped=gather.live), ShotError, "0 live, unclipped traces"),
        (lambda gather: gather.with_geometry(receiver_depth=np.nan), InputError, "no receiver depth"),
        (lambda gather: gather.with_geometry(receiver_xy=np.nan), InputError, "no source or receiver coordinates"),
        (lambda gather: gather.with_geometry(water_depth=np.nan), InputError, "no water depth"),
        (lambda gather: gather.with_geometry(water_depth=9), InputError, "below its water depth"),
        (lambda gather: replace(gather, start=0.5), InputError, "misses the direct wave"),
    ],
)
def test_bad_input_names_its_cause(shot, run_stage, spoil, error, message):
    with pytest.raises(error, match=message):
        run_stage("invert-notionals", shot.with_gather(spoil(shot.gather)), **QUICK)


def test_an_unknown_model_gets_the_nearest_name(shot, run_stage):
    with pytest.raises(InputError, match="johnson"):
        run_stage("invert-notionals", shot, model="jonson")
