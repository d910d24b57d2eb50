"""Running a line: two jobs against one, ten times the shots, a kill and resume, and the command's start-up.

Every figure is of a whole `sigplug` command, start-up included, on small simulated shots read from SEG-Y.
"""

import argparse
import hashlib
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

import sigplug

SIGPLUG = [sys.executable, "-m", "sigplug"]
LONG_LINE = 1000
HEADINGS = ("Work", "Baseline", "Measured", "Result", "Target")
# A child's peak memory starts from its parent's, so a small process stands between this one and the command.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure(*command):
    """The command's wall time in s and its peak memory in MB."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    launch = [sys.executable, "-c", LAUNCHER, *map(str, command)]
    seconds, peak = subprocess.run(launch, check=True, stdout=subprocess.PIPE, env=environment).stdout.split()
    return float(seconds), int(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def simulate(folder, shots, **settings):
    sigplug.run({"flow": [{"simulate": {"folder": "${out}", "shots": shots, **settings}}]}, {"out": folder}, quiet=True)


def write_deck(folder, *stages):
    flow = [
        {"read": {"path": "shots.sgy", "headers": {"cable": 233}, "instrument": "instrument.csv"}},
        {"source-array": {"path": "array.csv"}},
        *("lowcut", "rotate", *stages, "designature"),
        {"write": {"path": "${out}/designature.sgy"}},
    ]
    (folder / "deck.yaml").write_text(yaml.safe_dump({"flow": flow}))
    return folder / "deck.yaml"


def run_command(deck, out, *options):
    return [*SIGPLUG, "run", str(deck), "--quiet", "--set", f"out={deck.parent / out}", *options]


def digest(deck, out):
    with (deck.parent / out / "designature.sgy").open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def sameness(deck, *outs):
    return "the same bytes" if len({digest(deck, out) for out in outs}) == 1 else "DIFFERENT BYTES"


def job_rows(folder, duration):
    simulate(folder, 2)
    deck = write_deck(folder, "mute-clipped", {"joint-notionals": {"path": "nfh.sgy"}})
    measure(*run_command(deck, "warm"))
    *_, last = sigplug.RunFolder(folder / "warm").shots()
    shots = 2 * math.ceil(duration / sum(last.seconds.values()) / 2)
    simulate(folder, shots)
    one, two = (measure(*run_command(deck, jobs, "--jobs", jobs))[0] for jobs in "12")
    work = f"`--jobs 2`: `joint-notionals` and `designature` on {shots} shots"
    result = f"{one / two:.2f} times faster, {sameness(deck, '1', '2')}"
    return [(work, f"`--jobs 1`: {one:.1f} s", f"{two:.1f} s", result, "1.8 times faster")]


def length_rows(folder):
    simulate(folder, LONG_LINE, array="cluster", near_field=False, streamers={"count": 1, "channels": 24})
    deck = write_deck(folder, "model-notionals", "farfield")
    measure(*run_command(deck, "warm", "--shots", "101"))
    short = measure(*run_command(deck, "short", "--shots", f"101-{100 + LONG_LINE // 10}"))
    long = measure(*run_command(deck, "long"))
    work, base = f"{LONG_LINE:,} shots of `model-notionals` and `designature`", f"{LONG_LINE // 10} shots"
    return [
        (
            f"{work}: time",
            f"{base}: {short[0]:.1f} s",
            f"{long[0]:.1f} s",
            f"{long[0] / short[0]:.1f} times",
            "10 times",
        ),
        (
            "The same: peak memory",
            f"{short[1]:.0f} MB",
            f"{long[1]:.0f} MB",
            f"{long[1] / short[1]:.2f} times",
            "the same",
        ),
        resume_row(deck, long[0]),
    ]


def resume_row(deck, whole):
    command, log = run_command(deck, "resumed", "--resume", "--jobs", "2"), deck.parent / "resumed/sigplug.log"
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and (not log.exists() or log.read_text().count(": done") < LONG_LINE // 2):
            time.sleep(0.1)
        process.kill()
    left = LONG_LINE - len(list(sigplug.RunFolder(log.parent).shots()))
    seconds, _ = measure(*command)
    work = f"The same with two jobs, resumed after `kill -9` with {left} shots left"
    return (
        work,
        f"One job, unbroken: {whole:.1f} s",
        f"{seconds:.1f} s",
        sameness(deck, "long", "resumed"),
        "the same bytes",
    )


def start_up_rows(survey):
    commands = {
        "numpy": [sys.executable, "-c", "import numpy"],
        "`sigplug --help`": [*SIGPLUG, "--help"],
        "`sigplug check deep-water`": [*SIGPLUG, "check", "deep-water", "--set", f"survey={survey}"],
    }
    rounds = [[measure(*command)[0] for command in commands.values()] for _ in range(7)]
    base, *best = map(min, zip(*rounds, strict=True))
    return [
        (name, f"Importing NumPy: {base:.2f} s", f"{seconds:.2f} s", f"{seconds / base:.1f} times", f"{limit} times")
        for name, seconds, limit in zip(list(commands)[1:], best, (3, 6), strict=True)
    ]


def rows(duration=60):
    """The table's rows, as text under `HEADINGS`. Jobs are compared on about `duration` seconds of shots."""
    with tempfile.TemporaryDirectory() as name:
        inverted, long = Path(name) / "inverted", Path(name) / "long"
        return [*job_rows(inverted, duration), *length_rows(long), *start_up_rows(inverted)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=60, help="seconds of shots on which to compare jobs")
    for row in (HEADINGS, ["---"] * len(HEADINGS), *rows(parser.parse_args().duration)):
        print(f"| {' | '.join(row)} |")
