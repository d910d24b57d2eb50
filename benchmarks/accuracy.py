"""Scores the survey decks against known answers, and prints the tables of docs/accuracy.md.

usage: accuracy.py [--keep DIR] [SURVEY ...]
SIGPLUG_REFERENCE_DATA names the folder whose surveys/ holds `deep`, `shallow` and score.py. The other surveys are
simulated here. With --keep, results stay in DIR and finished runs there are scored again without being repeated.
"""

import argparse
import csv
import json
import os
import runpy
import tempfile
from importlib.resources import files
from itertools import combinations
from pathlib import Path

import numpy as np
import yaml

import sigplug

REFERENCE = Path(os.environ["SIGPLUG_REFERENCE_DATA"]) / "surveys"
SCORER = runpy.run_path(str(REFERENCE / "score.py"))
SIMULATED = {
    "380 m": {
        "array": "two-string",
        "heading": 359,
        "model-options": {"calibration": "gundalf"},
        "sea": {"depth": 380},
    },
    "80 m": {"array": "three-string", "heading": 270, "model-options": {"calibration": "watson"}, "sea": {"depth": 80}},
}
BRANCHES = ("inversion", "nfh", "joint")


def survey_folder(name, work):
    if name not in SIMULATED:
        return REFERENCE / name
    folder = work / name / "survey"
    if not folder.exists():
        common = {"folder": str(folder), "truth": True, "shots": 4, "seed": 21, "length": 2000, "model": "gilmore"}
        common |= {"streamers": {"channels": 80}, "faults": [{"shots": "104", "cluster": 2, "pressure": 1500}]}
        sigplug.run({"vars": {"out": str(folder)}, "flow": [{"simulate": common | SIMULATED[name]}]}, quiet=True)
    return folder


def deck_without_figures(name, **more_branches):
    deck = yaml.safe_load((files("sigplug_flows") / f"{name}.yaml").read_text())
    deck["flow"] = [stage for stage in deck["flow"] if stage not in ("align-and-stack", "compare")]
    next(stage for stage in deck["flow"] if "branches" in stage)["branches"].update(more_branches)
    return deck


def run(deck, survey, out):
    if not (out / "manifest.json").exists() or sigplug.RunFolder(out).status != "finished":
        sigplug.run(deck, {"survey": str(survey), "out": str(out)}, jobs=2, quiet=True)
    return list(sigplug.RunFolder(out).shots())


def coverage(survey, results):
    """The share of samples from -50 to 700 ms at which the band holds the truth, after the scorer's time shift."""
    read, lead = SCORER["read"], np.exp(-2j * np.pi * SCORER["FREQ"] * 0.05)
    truth, result, band = (
        read(path)[0]
        for path in (survey / "truth/farfield.sgy", results / "farfield.sgy", results / "farfield-error.sgy")
    )
    error = [SCORER["aligned"](got, wanted) - wanted for got, wanted in zip(result, truth, strict=True)]
    error, band = (np.fft.irfft(spectra * lead)[:, :375] for spectra in (np.array(error), band))
    return np.mean(np.abs(error) <= band)


def measure(survey, out, shots, branch):
    """One row's numbers: scores by shot in percent, and what the run itself said."""
    answer = json.loads((survey / "truth/answer.json").read_text())
    row = SCORER["farfield"](survey, out / branch) | SCORER["gathers"](survey, out / branch, "designature")
    figures = [shot.figures[branch] for shot in shots]
    row["misfit"], row["held out"] = ([100 * each[key] for each in figures] for key in ("misfit", "held_out_error"))
    row["coefficient"] = max(abs(each["surface_coefficient"] - answer["sea_surface_coefficient"]) for each in figures)
    depths = zip(figures, answer["shots"], strict=True)
    row["depth"] = max(abs(each["array_depth_shift"] - truth["array_depth_error_m"]) for each, truth in depths)
    row["coverage"], row["flags"] = coverage(survey, out / branch), ""
    if (table := out / branch / "source-qc.csv").exists():
        flagged = {(int(r["shot"]), int(r["cluster"])) for r in csv.DictReader(table.open()) if r["flag"]}
        faulty = {
            (each["shot"], each["low_pressure_cluster"]) for each in answer["shots"] if each["low_pressure_cluster"]
        }
        row["flags"] = f"{len(flagged & faulty)} of {len(faulty)}, {len(flagged - faulty)} false"
    return row


def measure_survey(name, work):
    survey, rows = survey_folder(name, work), {}
    best = "shallow-water" if name in ("shallow", "80 m") else "deep-water"
    johnson = [{"invert-notionals": {"model": "johnson"}}]
    labels = {branch: f"`{branch}`" for branch in BRANCHES} | {"johnson": "`inversion` with `model: johnson`"}
    for deck, folder, branches in (
        (deck_without_figures(best, johnson=johnson), "best", labels),
        (deck_without_figures("published-method"), "published", {"inversion": "published", "nfh": "delivered NFH"}),
    ):
        out = work / name / folder
        shots = run(deck, survey, out)
        rows |= {label: measure(survey, out, shots, branch) for branch, label in branches.items()}
    return rows


def print_table(headings, rows):
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(row)} |")
    print()


def agreement(rows, labels):
    """Over pairs of estimates of one shot: how often held-out error and the sum of the scores pick the same one."""
    pairs = [
        ((first["held out"][shot] < second["held out"][shot]) == (scores[0] < scores[1]), max(scores) > 2 * min(scores))
        for first, second in combinations((rows[label] for label in labels), 2)
        for shot in range(len(first["signature"]))
        for scores in [[row["signature"][shot] + row["bubble"][shot] for row in (first, second)]]
    ]
    clear = [agrees for agrees, is_clear in pairs if is_clear]
    return f"{sum(agrees for agrees, _ in pairs)} of {len(pairs)}", f"{sum(clear)} of {len(clear)}"


def ranking(rows, *keys):
    return ", ".join(sorted(BRANCHES, key=lambda branch: sum(np.mean(rows[f"`{branch}`"][key]) for key in keys)))


def report(results):
    every = [(name, label, row) for name, rows in results.items() for label, row in rows.items()]
    means = ("signature", "bubble", "designature", "misfit", "held out")
    print_table(
        ("Survey", "Estimate", "Signature", "Bubble", "Designature", "Misfit", "Held out", "Band holds truth"),
        [
            (name, label, *(f"{np.mean(row[key]):.1f}" for key in means), f"{100 * row['coverage']:.0f}")
            for name, label, row in every
        ],
    )
    print_table(
        (
            "Survey",
            "Branch",
            "Coefficient, worst",
            "Depth, worst (m)",
            "Leaking shot: signature / bubble",
            "Leak named",
        ),
        [
            (
                *(name, label, f"{row['coefficient']:.3f}", f"{row['depth']:.2f}"),
                *(f"{row['signature'][-1]:.1f} / {row['bubble'][-1]:.1f}", row["flags"]),
            )
            for name, label, row in every
            if label.strip("`") in BRANCHES
        ],
    )
    print_table(
        ("Survey", "Ranked by held-out error", "Ranked by score", "Pairs in agreement", "Where scores differ twofold"),
        [
            (name, ranking(rows, "held out"), ranking(rows, "signature", "bubble"), *agreement(rows, list(rows)))
            for name, rows in results.items()
        ],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("surveys", nargs="*", default=["deep", "shallow", *SIMULATED])
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        report({name: measure_survey(name, (arguments.keep or Path(scratch)).resolve()) for name in arguments.surveys})
