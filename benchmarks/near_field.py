"""What each step of `nfh-notionals` gains on the reference surveys, which SIGPLUG_REFERENCE_DATA must name."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import sigplug
from sigplug.files import GatherFile

VARIANTS = {
    "No motion, search or echo": {"rise": 0, "drift": 0, "search": "none", "echo": False},
    "Motion": {"search": "none", "echo": False},
    "Motion, two-pass search": {"search": "two-pass", "echo": False},
    "Motion, refined search": {"echo": False},
    "Motion, refined search, echo (the default)": {},
    "`method: iterative`, refined search": {"method": "iterative"},
}
DEAD = {"One dead hydrophone": [4], "Two dead hydrophones": [9, 15]}


def scored(survey, settings):
    """Signature and bubble errors in percent, and the worst errors of the coefficient and of the depth in m."""
    with tempfile.TemporaryDirectory() as out:
        flow = [
            {"read": {"path": str(survey / "shots.sgy"), "instrument": str(survey / "instrument.csv")}},
            {"source-array": {"path": str(survey / "array.csv")}},
            {"nfh-notionals": {"path": str(survey / "nfh.sgy"), "alternatives": 0, **settings}},
            {"farfield": {"path": f"{out}/farfield.sgy"}},
        ]
        figures = [
            shot.figures["main"] for shot in sigplug.run({"vars": {"out": out}, "flow": flow}, quiet=True).shots()
        ]
        scores = json.loads(subprocess.check_output([sys.executable, survey.parent / "score.py", survey, out]))
    answer = json.loads((survey / "truth/answer.json").read_text())
    coefficient = [shot["surface_coefficient"] - answer["sea_surface_coefficient"] for shot in figures]
    depth = [
        got["array_depth_shift"] - want["array_depth_error_m"]
        for got, want in zip(figures, answer["shots"], strict=True)
    ]
    return scores["signature"]["mean"], scores["bubble"]["mean"], np.abs(coefficient).max(), np.abs(depth).max()


def without(survey, channels):
    """Settings that leave those hydrophones out."""
    present = next(iter(GatherFile(survey / "nfh.sgy"))).channel.tolist()
    return {"channels": {channel: channel for channel in present if channel not in channels}}


def main():
    if "SIGPLUG_REFERENCE_DATA" not in os.environ:
        sys.exit(__doc__)
    surveys = [Path(os.environ["SIGPLUG_REFERENCE_DATA"]).resolve() / "surveys" / name for name in ("deep", "shallow")]
    print("| Settings | deep | shallow | Coefficient | Depth (m) |\n|---|---|---|---|---|")
    for name, settings in (VARIANTS | {name: without(surveys[0], dead) for name, dead in DEAD.items()}).items():
        results = np.array([scored(survey, settings) for survey in surveys])
        errors = " | ".join(f"{signature:.1f} / {bubble:.1f}" for signature, bubble in results[:, :2])
        print(f"| {name} | {errors} | {results[:, 2].max():.3f} | {results[:, 3].max():.2f} |", flush=True)


if __name__ == "__main__":
    main()
