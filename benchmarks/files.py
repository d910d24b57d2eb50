"""What reading and writing large shots costs beside segyio, and whether memory grows with the line.

usage: python benchmarks/files.py
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import segyio

import sigplug
from sigplug.files import GatherFile

PLUGINS = sigplug.Plugins()
TRACES, SAMPLES = 6400, 4001  # 100 MB
PEAK = """
import re, sys
from sigplug.files import GatherFile
for gather in GatherFile(sys.argv[1]):
    pass
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def seconds(work):
    """The least CPU time of three."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def write(gathers, path, **options):
    with path.open("wb") as stream:
        for gather in gathers:
            (chunk,) = PLUGINS.format("segy").encode(gather, path, options)
            stream.write(b"" if stream.tell() else chunk.preamble)
            stream.write(chunk.data)


def read_with_segyio(path):
    """The samples, and the words that sigplug turns into geometry."""
    with segyio.open(path, ignore_geometry=True) as file:
        file.mmap()
        words = (9, 13, 29, 41, 49, 61, 69, 71, 73, 77, 81, 85, 89, 109)
        return file.trace.raw[:], [file.attributes(byte)[:] for byte in words]


def write_with_segyio(source, samples, path):
    with segyio.open(source, ignore_geometry=True) as file, segyio.create(path, segyio.tools.metadata(file)) as copy:
        copy.header, copy.trace = file.header, samples


def speed(folder, gather, sample_format):
    source, target = folder / "in.sgy", folder / "out.sgy"
    write([gather], source, sample_format=sample_format)
    pairs = {
        "Read": (lambda: GatherFile(source, PLUGINS).gather(1), lambda: read_with_segyio(source)),
        "Write": (
            lambda: write([gather], target, sample_format=sample_format),
            lambda: write_with_segyio(source, gather.samples, target),
        ),
    }
    for name, (ours, theirs) in pairs.items():
        own, baseline = seconds(ours), seconds(theirs)
        print(f"| {name} {sample_format.upper()} | {own:.2f} | {baseline:.2f} | {own / baseline:.2f} |")


def peak_megabytes(folder, samples, shots):
    path = folder / "line.sgy"
    write((sigplug.Gather.from_arrays(samples, 0.002, shot=shot) for shot in range(shots)), path)
    return int(subprocess.check_output([sys.executable, "-c", PEAK, path])) / 1024


def main():
    samples = np.random.default_rng(0).standard_normal((TRACES, SAMPLES), np.float32)
    gather = sigplug.Gather.from_arrays(samples, 0.002, source_xy=[5e5, 6e6], receiver_xy=[5e5, 6.001e6])
    with tempfile.TemporaryDirectory() as name:
        print("| A 100 MB shot | sigplug (s) | segyio (s) | Ratio |\n|---|---|---|---|")
        for sample_format in ("ieee", "ibm"):
            speed(Path(name), gather, sample_format)
        print("\n| Shots of 0.5 MB read | Peak memory (MB) |\n|---|---|")
        for shots in (200, 2000):
            print(f"| {shots} | {peak_megabytes(Path(name), samples[:120, :1001], shots):.0f} |")


if __name__ == "__main__":
    main()
