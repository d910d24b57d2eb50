from dataclasses import replace

import pytest

from sigplug import ShotEntry
from sigplug.fitting import LinePrior
from sigplug_plugins.inversion.fit.bubble import refined_plan
from sigplug_plugins.inversion.fit.line import Line, shots_to_fit
from sigplug_plugins.inversion.fit.priors import line_constants


def test_shots_are_chosen_along_the_whole_line_for_each_source():
    line = [ShotEntry(number, source_id=1 + number % 2) for number in range(100, 160)]
    assert shots_to_fit(line, 3) == [110, 111, 130, 131, 150, 151]
    assert shots_to_fit(line[:3], 3) == [100, 101, 102]
    assert shots_to_fit(line, 0) == []


@pytest.fixture(scope="module")
def learnt(simulate, plugins):
    first, second = simulate()
    settings = plugins.stage("invert-notionals")(max_frequency=80, max_traces=32, iterations=2)
    plans = [refined_plan(shot, plugins.bubble_model("herring"), settings) for shot in (first, second)]
    fit = plans[0].fitted(plans[0].problem)
    return Line(LinePrior().updated(fit.solution, line_constants(fit.problem, first))), fit, plans[1], second


def test_the_next_shot_starts_from_what_the_last_found_with_a_narrower_prior(learnt):
    line, fit, plan, shot = learnt
    prior = line.informed(plan, shot).problem.prior
    assert prior.start["water_velocity"] == pytest.approx(fit.values["water_velocity"], abs=0.2)
    assert prior.start["water_velocity"] == pytest.approx(1494, abs=3)
    assert prior.errors["water_velocity"] < 0.3 * plan.problem.prior.errors["water_velocity"]
    assert not prior.start["delay"].any()


def test_another_source_shares_the_water_but_not_the_guns(learnt):
    line, _, plan, shot = learnt
    shots = (shot.with_products(array=replace(shot.array, source=number)) for number in (0, 2))
    own, other = (line.informed(plan, each).problem.prior.start for each in shots)
    assert other["water_velocity"] == own["water_velocity"]
    assert other["bubble.pressure_factor"] == pytest.approx(1)
    assert own["bubble.pressure_factor"] != pytest.approx(1, abs=0.005)


def test_a_shot_that_taught_the_line_carries_on_from_its_own_fit(learnt):
    line, fit, plan, shot = learnt
    assert line.informed(plan, shot).start is None
    resumed = replace(line, fits={shot.number: (fit.values, fit.history)}).informed(plan, shot)
    approached = resumed.approached(resumed.problem)
    assert approached.values is fit.values and approached.history[:-1] == fit.history
