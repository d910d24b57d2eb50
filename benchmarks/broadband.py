"""The broadband deck on the reference surveys: its scores and depth errors, and what each of its steps is worth.

usage: SIGPLUG_REFERENCE_DATA=DIR python benchmarks/broadband.py

The first row runs the shipped deck. The others change one thing in it, and reuse its notionals.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml

import sigplug

SURVEYS = Path(os.environ.get("SIGPLUG_REFERENCE_DATA", ".")) / "surveys"
DECK = Path(__file__).parent.parent / "flows" / "broadband.yaml"
TRUE_DEPTHS = {"true-depths": {"path": "${survey}/truth/answer.json"}}
VARIANTS = {
    "`flows/broadband.yaml`": {},
    "with per-trace designature": {"designature": {"designature": {}}},
    "with no `subtract-direct`": {"subtract-direct": None},
    "with the headers' depths": {"estimate-depths": None},
    "with the true depths": {"estimate-depths": TRUE_DEPTHS},
    "with deghosting by slant stack": {"deghost": {"deghost": {"datum": 0, "method": "slant-stack"}}},
}


class TrueDepths(sigplug.Stage):
    """Puts the answer's receiver depths in the gather."""

    name = "true-depths"
    path: str

    def run(self, shot, context):
        depths = true_depths(Path(self.path))[shot.number][shot.gather.channel - 1]
        return shot.with_gather(shot.gather.with_geometry(receiver_depth=depths))


@sigplug.hookimpl
def sigplug_stages():
    return [TrueDepths]


def true_depths(answer):
    return {shot["shot"]: np.array(shot["receiver_depth_m"]) for shot in json.loads(answer.read_text())["shots"]}


def name_of(step):
    return step if isinstance(step, str) else next(iter(step))


def deck_with(changes):
    """The shipped deck with its variants as branches, so that the notionals are estimated once."""
    deck = yaml.safe_load(DECK.read_text())
    names = [name_of(step) for step in deck["flow"]]
    fork = names.index("branches")
    start, rest = deck["flow"][:fork] + deck["flow"][fork]["branches"]["joint"], deck["flow"][fork + 1 : -1]
    start[-1]["joint-notionals"]["assess"] = False  # the held-out test and the error band are not scored
    branches = {
        f"v{index}": [step for step in (change.get(name_of(step), step) for step in rest) if step]
        for index, change in enumerate(changes)
    }
    return {**deck, "flow": [*start, {"branches": branches}]}


def scores(survey, folder):
    result = json.loads(subprocess.check_output([sys.executable, SURVEYS / "score.py", survey, folder]))
    return [f"{result[name]['mean']:.1f}" for name in ("designature", "upgoing")]


def depth_errors(survey, table):
    """RMS errors in m over every trace. A search's own pick counts where it is confident, and the header elsewhere."""
    truth = true_depths(survey / "truth/answer.json")
    with table.open() as file:
        rows = list(csv.DictReader(file))
    column = {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}
    true = np.array([truth[int(row["shot"])][int(row["channel"]) - 1] for row in rows])
    depths = {"Headers": column["start_m"], "`estimate-depths`": column["depth_m"]}
    for search in ("notch", "ringing"):
        confident = column[f"{search}_confidence"] >= 0.7
        depths[f"The {search} search, unsmoothed"] = np.where(confident, column[f"{search}_m"], column["start_m"])
    return {name: f"{np.sqrt(np.mean((depth - true) ** 2)):.2f}" for name, depth in depths.items()}


def main():
    if not SURVEYS.is_dir():
        sys.exit("Set SIGPLUG_REFERENCE_DATA to the folder that holds surveys/.")
    cells, depths = {name: [] for name in VARIANTS}, []
    for survey in (SURVEYS.resolve() / "deep", SURVEYS.resolve() / "shallow"):
        with tempfile.TemporaryDirectory() as out:
            plugins = sigplug.Plugins(files=[__file__])
            sigplug.run(deck_with(VARIANTS.values()), {"survey": str(survey), "out": out}, plugins=plugins, quiet=True)
            for index, name in enumerate(VARIANTS):
                cells[name] += scores(survey, Path(out) / f"v{index}")
            depths.append(depth_errors(survey, Path(out) / "v0/receiver-depths.csv"))
    print("| Error, % | deep: designature | upgoing | shallow: designature | upgoing |\n|---|---|---|---|---|")
    for name, row in cells.items():
        print(f"| {name} | {' | '.join(row)} |")
    print("\n| Receiver depth, RMS error in m | deep | shallow |\n|---|---|---|")
    for name in depths[0]:
        print(f"| {name} | {depths[0][name]} | {depths[1][name]} |")


if __name__ == "__main__":
    main()
