"""Stop, skip, or fall back."""

import numpy as np
import pytest

import sigplug
from sigplug.headers import get_word


@pytest.mark.parametrize(
    ("by", "kind"), [("shot", sigplug.ShotError), ("input", sigplug.InputError), ("bug", sigplug.ShotError)]
)
def test_by_default_the_run_stops_and_publishes_nothing(workshop, line, by, kind):
    with pytest.raises(kind, match=r"Shot 104 failed: b/guess: .*no luck"):
        workshop.run(line, {"by": by})
    folder = sigplug.RunFolder(workshop.out)
    assert (folder.status, [shot.status for shot in folder.shots()]) == ("stopped", ["done"] * 3 + ["failed"])
    assert all(name.endswith(".partial") for name in workshop.results())
    assert ("Traceback" in (workshop.out / "sigplug.log").read_text()) == (by == "bug")


def test_a_stopped_run_goes_on_under_another_policy(workshop, line, loaded):
    with pytest.raises(sigplug.ShotError):
        workshop.run(line, {"by": "shot"})
    loaded(clear=True)
    workshop.run(line, {"by": "shot", "policy": "skip"}, resume=True)
    assert min(loaded())[0] == 104
    workshop.run(line, {"by": "shot", "policy": "skip", "out": "whole"})
    assert workshop.results() == workshop.results("whole")


@pytest.mark.parametrize("bad", [101, 104, 108])
def test_a_skipped_shot_keeps_its_place_as_dead_traces(workshop, line, read_toy, expected, bad):
    folder = workshop.run(line, {"by": "bug", "policy": "skip", "bad": bad})
    assert [(shot.number, shot.status) for shot in folder.bad_shots()] == [(bad, "skipped")]
    for name in ("raw.toy", "a/line.toy", "b/line.toy"):
        (headers, samples), (_, clean) = read_toy(workshop.out / name), read_toy(workshop.folder / "clean" / name)
        skipped = get_word(headers, 9) == bad
        assert np.array_equal(samples, clean * ~skipped[:, None])
        assert np.array_equal(get_word(headers, 239, "i2"), 2 * skipped)
        assert np.array_equal(get_word(headers, 29, "i2"), 1 + skipped)
    assert bad not in [record.shot for record in folder.records("guess")]
    assert str(bad) not in (workshop.out / "a/guess-3.csv").read_text()


def test_a_fallback_replaces_the_failed_stage_in_its_branch_alone(workshop, read_toy):
    folder = workshop.run(
        """
        on-error: {fallback: [guess: {gain: 5, on: [103]}], otherwise: skip, mark-byte: 35}
        flow: [count, save, branches: {a: [guess], b: [guess: {on: [102, 103]}]}, scale, save]
        """
    )
    assert [shot.status for shot in folder.shots()] == ["done", "fallback", "skipped", "done"]
    assert [(r.branch, r.values["gain"]) for r in folder.records("guess", 102)] == [("a", 2), ("b", 5)]
    raw = read_toy(workshop.out / "line.toy")[1]
    for branch, gains, marks in (("a", [2, 2, 0, 2], [0, 0, 2, 0]), ("b", [2, 5, 0, 2], [0, 1, 2, 0])):
        headers, samples = read_toy(workshop.out / branch / "line.toy")
        assert np.array_equal(samples, raw * np.repeat(np.float32(gains), 3)[:, None])
        assert list(get_word(headers, 35, "i2")[::3]) == marks


def test_a_line_of_nothing_but_bad_shots_writes_nothing(workshop):
    with pytest.raises(sigplug.InputError, match="Every shot was skipped"):
        workshop.run("on-error: skip\nflow: [count: {shots: 1}, guess: {on: [101], by: input}, save]")
    assert "line.toy" not in workshop.results()


def test_a_shot_that_does_not_fit_the_file_is_a_bad_shot(workshop, read_toy):
    with pytest.raises(sigplug.ShotError, match=r"Shot 102 failed: .*samples = 51"):
        workshop.run("flow: [count: {longer: 102}, save]")
    folder = workshop.run("on-error: skip\nflow: [count: {longer: 102}, save]", resume=True)
    assert [shot.number for shot in folder.bad_shots()] == [102]
    assert list(get_word(read_toy(workshop.out / "line.toy")[0], 9)[::3]) == [101, 103, 104]
