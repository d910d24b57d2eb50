"""The shipped survey decks, scored against the reference surveys' answers, in percent.

The whole lines hold the figures of docs/accuracy.md. The lone shots have no line constants, and each of their limits is
a little above what is measured.
"""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from accuracy import CASES, measure

pytestmark = pytest.mark.slow
PAGE = (Path(__file__).parents[2] / "docs/accuracy.md").read_text(encoding="utf-8")
ALONE = {name: {"line-shots": 0} for name in ("invert-notionals", "joint-notionals")}
ONE_SHOT = (0.25, 2.6)  # of overconfidence: one shot can be luckier or unluckier than a line


def holds(rows, limits, overconfidence=(0.5, 1.5)):
    for branch, (signature, bubble) in limits.items():
        row = rows[branch]
        assert row["signature"] <= signature, branch
        assert row["bubble"] <= bubble, branch
        assert overconfidence[0] <= row["overconfidence"] <= overconfidence[1], branch
        assert row["trusted"] == 1, branch


@pytest.mark.parametrize(
    ("name", "published", "delivered"), [("deep", (28.0, 22.3), (4.2, 16.7)), ("shallow", (24.7, 34.5), (4.2, 21.8))]
)
def test_the_published_method(reference_data, tmp_path, name, published, delivered):
    rows = measure(CASES[f"{name}, published"], reference_data, tmp_path)
    # Where the published fit stops depends on the processor's rounding, by up to 0.7.
    for branch, scores, spread in (("inversion", published, 0.8), ("nfh", delivered, 0.1)):
        assert (rows[branch]["signature"], rows[branch]["bubble"]) == pytest.approx(scores, abs=spread)


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("deep", {"inversion": (1.5, 1.2), "nfh": (0.9, 2.0), "joint": (0.5, 0.7)}),
        ("shallow", {"inversion": (0.8, 0.7), "nfh": (1.7, 3.6), "joint": (0.6, 1.5)}),
    ],
)
def test_the_ideal_surveys_on_the_leaking_shot(reference_data, tmp_path, name, limits):
    rows = measure(replace(CASES[name], changes=ALONE), reference_data, tmp_path, shots=104)
    holds(rows, limits, ONE_SHOT)
    answer = json.loads((reference_data / "surveys" / name / "truth" / "answer.json").read_text())
    for row in rows.values():
        assert row["surface_coefficient"] == pytest.approx(answer["sea_surface_coefficient"], abs=0.02)
        assert row["array_depth_shift"] == pytest.approx(answer["shots"][3]["array_depth_error_m"], abs=0.1)


def test_the_field_spread_on_the_leaking_shot(reference_data, tmp_path):
    case = replace(CASES["field-spread"], changes=ALONE)
    rows = measure(case, reference_data, tmp_path, shots=104)
    holds(rows, {"inversion": (1.7, 5.0), "nfh": (2.2, 3.3), "joint": (1.0, 2.2)}, ONE_SHOT)
    assert [row["floor_dip"] for row in rows.values()] == pytest.approx([2.98] * 3, abs=0.15)


@pytest.mark.parametrize("name", [name for name in CASES if "held-out" in name])
def test_the_manuals_figures_hold(reference_data, tmp_path, name):
    rows = measure(CASES[name], reference_data, tmp_path)
    (line,) = re.findall(rf"(?m)^\| {name} \|(.*\(.*)", PAGE)
    stated = np.reshape([float(number) for number in re.findall(r"[\d.]+", line)], (3, 3))
    for branch, figures in zip(("direct" if "direct" in rows else "inversion", "nfh", "joint"), stated, strict=True):
        found = [rows[branch][key] for key in ("signature", "bubble", "overconfidence")]
        # A fit to level rays is poorly constrained, so where it stops depends on the processor's rounding.
        assert found == pytest.approx(figures, abs=0.4, rel=0.3 if branch == "direct" else 0.12), branch
        assert rows[branch]["flagged"] <= rows[branch]["faulty"], branch
    assert rows["nfh"]["flagged"] == rows["joint"]["flagged"] == rows["joint"]["faulty"]
