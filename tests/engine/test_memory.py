"""Stages and flows on arrays."""

import numpy as np
import pytest

import sigplug


@pytest.fixture
def shots():
    return [sigplug.Shot(number, sigplug.Gather.from_arrays(np.full((2, 5), number), 0.002)) for number in (1, 2)]


def test_apply_keeps_what_a_stage_writes(workshop, shots):
    context = sigplug.MemoryContext(shots, workshop.plugins)
    shot = sigplug.apply("scale", sigplug.apply("guess", shots[1], context, gain=3), context)
    assert (shot.gather.samples == 6).all() and (shots[1].gather.samples == 2).all()
    assert list(context.records("guess")) == [sigplug.Record(2, "main", {"gain": 3})]
    assert not workshop.out.exists()


@pytest.mark.parametrize(
    ("stage", "parameters", "words"),
    [
        ("guess", {"gian": 1}, "Did you mean 'gain'?"),
        ("tune", {"number": -1}, "greater than 0"),
        ("tune", {"corners": (7, 4)}, "must rise"),
        ("scale", {}, "needs 'gain'"),
        ("tally", {}, "starts or joins"),
    ],
)
def test_apply_explains_a_mistake(workshop, shots, stage, parameters, words):
    with pytest.raises(sigplug.InputError, match=words):
        sigplug.apply(stage, shots[0], sigplug.MemoryContext(shots, workshop.plugins), **parameters)


def test_a_deck_runs_on_shots_in_memory(workshop, shots):
    deck = "flow: [count: {path: absent}, branches: {a: [guess], b: [guess: {gain: 5}]}, scale, level, save, tally]"
    with pytest.warns(UserWarning, match="the level is a guess"):
        ends = sigplug.apply_flow(workshop.deck(deck), shots, plugins=workshop.plugins)
    assert {name: [shot.gather.samples[0, 0] for shot in ends[name]] for name in ends} == {"a": [2, 4], "b": [5, 10]}
    assert ends["b"][0].figures["level"] == 10
    assert sigplug.apply_flow(["scale"], ends["a"], plugins=workshop.plugins)["main"][0].gather.samples[0, 0] == 4
    assert not workshop.out.exists()
