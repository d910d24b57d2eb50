"""Scores the shipped survey decks against known answers, and prints the rows of docs/accuracy.md.

usage: accuracy.py [--keep DIR] [--jobs N] [CASE ...]
SIGPLUG_REFERENCE_DATA names the folder whose surveys/ holds the surveys and score.py. With --keep, results stay in
DIR, and finished runs there are scored again without being repeated.
"""

import argparse
import csv
import json
import os
import runpy
import tempfile
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path

import numpy as np
import yaml

import sigplug

EFFECTS = ("none", "strings", "floor", "cavitation", "motion", "sensors", "flow")
NO_FAULT = ("", "not judged")
ONE_EFFECT_HEADING = 56  # degrees; a lone shot has no track to give it
HELD_OUT = {"conditions": "field", "shots": 3, "length": 1600, "model": "gilmore", "truth": True}
HELD_OUT |= {"layers": {"count": 200, "thickness": 1000}, "faults": [{"shots": "103", "cluster": 2, "pressure": 1500}]}


@dataclass(frozen=True)
class Case:
    """A deck on a survey: a reference one by its name, or one that `simulate` makes from these settings."""

    deck: str
    survey: str | dict
    gun_log: bool = True
    left_out: tuple[str, ...] = ("denoise", "designature", "write", "align-and-stack", "compare")
    changes: dict = field(default_factory=dict)
    """Further settings, by the name of their stage."""


CASES = {
    "field-spread": Case("deep-water", "field-spread"),
    "field-towed": Case("towed", "field-towed"),
    "deep": Case("deep-water", "deep"),
    "shallow": Case("shallow-water", "shallow"),
    "wave-spread": Case("shallow-water", "wave-spread"),
    "wave-towed": Case("towed", "wave-towed"),
    "wave-shelf": Case("towed", "wave-shelf"),
    "rough-spread": Case("deep-water", "rough-spread"),
    "rough-towed": Case("towed", "rough-towed"),
    "field-spread, no log": Case("deep-water", "field-spread", gun_log=False),
    "field-towed, no log": Case("towed", "field-towed", gun_log=False),
    "deep, published": Case("published-method", "deep"),
    "shallow, published": Case("published-method", "shallow"),
    **{
        effect: Case("deep-water", f"one-effect/{effect}", changes={"rotate": {"source-heading": ONE_EFFECT_HEADING}})
        for effect in EFFECTS
    },
    # No method or default was changed after these three were first run.
    "held-out spread": Case(
        "deep-water",
        HELD_OUT
        | {"array": "three-string", "seed": 181, "heading": 140, "sea": {"depth": 330, "velocity": 1478}}
        | {"streamers": {"channels": 72, "depth": 30}, "effects": {"vessel-speed": 2.5, "rise": 1.2}},
    ),
    "held-out towed": Case(
        "towed",
        HELD_OUT
        | {"array": "two-string", "seed": 182, "heading": 15, "sea": {"depth": 450, "velocity": 1512}}
        | {"streamers": {"count": 2, "channels": 48, "lead": -120, "depth": 10}, "effects": {"vessel-speed": 2.0}},
    ),
    "held-out shelf": Case(
        "towed",
        HELD_OUT
        | {"array": "two-string", "seed": 183, "heading": 250, "sea": {"depth": 95, "surface-coefficient": -0.98}}
        | {"streamers": {"count": 2, "channels": 48, "lead": -140, "depth": 9}, "effects": {"vessel-speed": 2.3}},
    ),
}


def deck_of(case):
    """The shipped deck, less the stages that do not bear on the far field, with the case's changes."""

    def changed(step):
        name, settings = next(iter(step.items())) if isinstance(step, dict) else (step, {})
        if name == "branches":
            return {name: {branch: steps_of(steps) for branch, steps in settings.items()}}
        return {name: settings | case.changes.get(name, {})}

    def steps_of(steps):
        return [step for step in map(changed, steps) if not step.keys() & set(case.left_out)]

    deck = yaml.safe_load((files("sigplug_flows") / f"{case.deck}.yaml").read_text())
    return deck | {"flow": steps_of(deck["flow"])}


def survey_of(case, reference, work):
    if isinstance(case.survey, str) and case.gun_log:
        return reference / "surveys" / case.survey
    folder = work / "survey"
    if not folder.exists() and isinstance(case.survey, dict):
        flow = [{"simulate": case.survey | {"folder": str(folder)}}]
        sigplug.run({"vars": {"out": str(folder)}, "flow": flow}, quiet=True)
    elif not folder.exists():
        folder.mkdir(parents=True)
        for path in (reference / "surveys" / case.survey).iterdir():
            if path.name != "gun-log.csv":
                (folder / path.name).symlink_to(path)
    return folder


def scores_of(reference, survey, results, shots):
    """Each of score.py's scores, as the mean over the shots that were run."""
    scorer = runpy.run_path(str(reference / "surveys" / "score.py"))
    read = scorer["read"]

    def of_those_shots(path):
        spectra, words = read(path)
        kept = np.isin(words[9], shots)
        return spectra[kept], {byte: values[kept] for byte, values in words.items()}

    scorer["farfield"].__globals__["read"] = of_those_shots
    scores = scorer["farfield"](survey, results) | scorer["overconfidence"](survey, results)
    return {name: float(np.mean(values)) for name, values in scores.items()}


def faults_of(survey, results):
    """The (shot, cluster) pairs that source-qc flagged, and those that were faulty."""
    with (results / "source-qc.csv").open() as table:
        flagged = {
            (int(row["shot"]), int(row["cluster"])) for row in csv.DictReader(table) if row["flag"] not in NO_FAULT
        }
    shots = json.loads((survey / "truth" / "answer.json").read_text())["shots"]
    kinds = ("low_pressure_cluster", "silent_cluster")
    return flagged, {(shot["shot"], shot[kind]) for shot in shots for kind in kinds if shot.get(kind)}


def measure(case, reference, work, **options):
    """By branch: the scores, the run's own figures as means over the shots, its warnings, and the faults named."""
    survey, out = survey_of(case, reference, work), work / "out"
    if not (out / "manifest.json").exists() or sigplug.RunFolder(out).status != "finished":
        sigplug.run(deck_of(case), {"survey": str(survey), "out": str(out)}, quiet=True, **options)
    shots, rows = list(sigplug.RunFolder(out).shots()), {}
    for branch in (path.parent.name for path in sorted(out.glob("*/farfield.sgy"))):
        figures = [shot.figures[branch] for shot in shots]
        rows[branch] = {name: float(np.mean([each.get(name, np.nan) for each in figures])) for name in figures[0]}
        rows[branch] |= scores_of(reference, survey, out / branch, [shot.number for shot in shots])
        if (out / branch / "source-qc.csv").exists():
            rows[branch]["flagged"], rows[branch]["faulty"] = faults_of(survey, out / branch)
    return rows


def printed(name, branch, row):
    flagged, faulty = row.get("flagged", set()), row.get("faulty", set())
    faults = f"{len(flagged & faulty)} of {len(faulty)}, {len(flagged - faulty)} false" if "flagged" in row else ""
    cells = f"{row['signature']:.1f} / {row['bubble']:.1f}", f"{row['overconfidence']:.1f}"
    return f"| {name} | {branch} | {' | '.join(cells)} | {100 * row['held_out_error']:.1f} | {faults} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help="; ".join(CASES))
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    print("| Survey | Branch | Signature / bubble | Overconfidence | Held out | Faults named |")
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.cases:
            work = (arguments.keep or Path(scratch)).resolve() / name.replace(", ", "-").replace(" ", "-")
            reference = Path(os.environ["SIGPLUG_REFERENCE_DATA"])
            for branch, row in measure(CASES[name], reference, work, jobs=arguments.jobs).items():
                print(printed(name, branch, row), flush=True)
