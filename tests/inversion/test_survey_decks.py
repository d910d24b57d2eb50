"""The shipped survey decks, scored against the reference surveys' answers. Limits are in percent."""

import json
import subprocess
import sys

import numpy as np
import pytest

import sigplug

PUBLISHED = {
    "deep": (25, {"inversion": (33, 30), "nfh": (5, 18)}),
    "shallow": (32, {"inversion": (33, 38), "nfh": (5, 23)}),
}
BEST = {
    "deep": {"inversion": (8, 4), "nfh": (2, 5), "joint": (1.5, 2.5)},
    "shallow": {"inversion": (15, 18), "nfh": (3, 8), "joint": (2.5, 4)},
}


def run_and_score(deck, survey, out, limits):
    folder = sigplug.run(deck, {"survey": str(survey), "out": str(out)}, quiet=True)
    scores = {}
    for branch, (signature, bubble) in limits.items():
        printed = subprocess.check_output([sys.executable, survey.parent / "score.py", survey, out / branch])
        scores[branch] = {name: value["mean"] for name, value in json.loads(printed).items()}
        assert scores[branch]["signature"] <= signature, branch
        assert scores[branch]["bubble"] <= bubble, branch
    return list(folder.shots()), scores


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_published_method(reference_data, tmp_path, name):
    misfit, limits = PUBLISHED[name]
    shots, scores = run_and_score("published-method", reference_data / "surveys" / name, tmp_path, limits)
    assert 100 * np.mean([shot.figures["inversion"]["misfit"] for shot in shots]) <= misfit
    assert name != "deep" or scores["nfh"]["designature"] <= 8


@pytest.mark.parametrize("name", BEST)
def test_the_three_estimates(reference_data, tmp_path, name):
    survey = reference_data / "surveys" / name
    shots, scores = run_and_score(f"{name}-water", survey, tmp_path, BEST[name])
    assert name != "deep" or scores["joint"]["designature"] <= 5
    answer = json.loads((survey / "truth" / "answer.json").read_text())
    for shot, truth in zip(shots, answer["shots"], strict=True):
        for figures in (shot.figures[branch] for branch in BEST[name]):
            assert figures["surface_coefficient"] == pytest.approx(answer["sea_surface_coefficient"], abs=0.02)
            assert figures["array_depth_shift"] == pytest.approx(truth["array_depth_error_m"], abs=0.1)
