"""A single-file plugin with which the host is tested apart from the bundled stages."""

import os
import signal
import time
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

import sigplug
from sigplug.units import Hertz, InputPath, OutputPath, Psi


class Count(sigplug.Source):
    """Makes shots of noise."""

    name = "count"
    shots: int = Field(4, ge=0, description="How many.")
    samples: int = Field(50, description="In a trace.")
    longer: int | None = Field(None, description="A shot with one more sample.")
    path: InputPath | None = Field(None, description="A file that is only looked for.")
    companion: Path | None = Field(None, description="A file that is declared while indexing.")
    diary: Path | None = Field(None, description="A file that gets a line for each shot that is loaded.")

    def index(self, context):
        if self.companion:
            context.depends_on(self.companion)
        return [sigplug.ShotEntry(101 + position, 3) for position in range(self.shots)]

    def load(self, entry, context):
        import numpy as np

        if self.diary:
            with self.diary.open("a") as file:
                file.write(f"{entry.number} {os.getpid()}\n")
        samples = np.random.default_rng(entry.number).normal(size=(3, self.samples + (entry.number == self.longer)))
        return sigplug.Shot(entry.number, sigplug.Gather.from_arrays(samples, 0.002, shot=entry.number))


class Window(sigplug.Settings):
    low_cut: Hertz = Field(1.0, description="The lower edge.")
    table: InputPath | None = Field(None, description="A file.")


class Tune(sigplug.Stage):
    """Has one parameter of each kind, and does nothing."""

    name = "tune"
    number: float = Field(1.0, gt=0, description="Positive.")
    shot: int = Field(0, description="Whole.")
    text: str = Field("", description="Text.")
    flag: bool = Field(True, description="A switch.")
    pressure: Psi = Field(2000, description="With a unit.")
    corners: tuple[Hertz, Hertz] = Field((4, 7), description="A pair.")
    method: Literal["vertical", "per-trace"] = Field("vertical", description="A choice.")
    window: Window = Field(Window(), description="A group.")
    files: InputPath | list[InputPath] | None = Field(None, description="One file or several.")
    options: dict[str, Any] = Field({}, description="Untyped.")

    def problems(self, plugins):
        if self.corners[0] > self.corners[1]:
            yield "corners", "the corners must rise."

    def run(self, shot, context):
        return shot


class Guess(sigplug.Stage):
    """Gives a gain, and goes wrong on request."""

    name = "guess"
    gives = ("gain",)
    gain: float = Field(2.0, description="The product.")
    on: tuple[int, ...] = Field((), description="The shots that go wrong.")
    by: Literal["shot", "input", "bug", "death", "waiting"] = Field("shot", description="How.")
    unless: Path | None = Field(None, description="A file whose existence stops that.")

    def run(self, shot, context):
        context.record("guess", {"gain": self.gain})
        context.write_rows(context.folder / f"guess-{self.gain:g}.csv", [{"shot": shot.number}])
        if shot.number in self.on and not (self.unless and self.unless.exists()):
            self._go_wrong()
        return shot.with_products(gain=self.gain).with_figures(gain=self.gain, unknown=float("nan"))

    def _go_wrong(self):
        if self.by == "death":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.by != "waiting":
            raise {"shot": sigplug.ShotError, "input": sigplug.InputError, "bug": ZeroDivisionError}[self.by](
                "no luck."
            )
        deadline = time.monotonic() + 120
        while not self.unless.exists() and time.monotonic() < deadline:
            time.sleep(0.02)


class Scale(sigplug.Stage):
    """Applies the gain."""

    name = "scale"
    needs = ("gain",)

    def run(self, shot, context):
        return shot.with_gather(shot.gather.with_samples(shot.gather.samples * shot.product("gain")))


class Level(sigplug.Stage):
    """Calibrates on the line's last shot, and reports the limits on threads."""

    name = "level"
    gives = ("level",)

    def prepare(self, context):
        return float(context.upstream(context.line[-1].number).gather.samples[0, 0])

    def run(self, shot, context):
        import threadpoolctl

        threads = max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())
        context.warn("the level is a guess.")
        return shot.with_products(level=context.prepared).with_figures(level=context.prepared, threads=threads)


class Save(sigplug.Stage):
    """Writes the traces."""

    name = "save"
    path: OutputPath | None = Field(None, description="The file.")

    def run(self, shot, context):
        context.write_traces(self.path or context.folder / "line.toy", shot.gather)
        return shot

    def run_skipped(self, shot, context):
        self.run(shot, context)


class Tally(sigplug.Join):
    """Lists each branch's first sample."""

    name = "tally"

    def join(self, shots, context):
        context.record("tally", {branch: shot.gather.samples[0, :1] for branch, shot in shots.items()})

    def finish(self, context):
        rows = [{"shot": r.shot, **{key: row[0] for key, row in r.values.items()}} for r in context.records("tally")]
        context.write_rows(context.out / "tally.csv", rows)
        with context.publish(context.out / "status.txt") as path:
            path.write_text(sigplug.RunFolder(context.out).status)
        context.say(f"[{len(rows)}] tallied")


class Toy(sigplug.TraceFormat):
    """The word TOY!, then headers and float32 samples, with the trace count in a second file."""

    name, suffixes = "toy", (".toy",)

    def recognises(self, path):
        return False

    def open(self, path, options):
        raise NotImplementedError

    def encode(self, gather, path, options):
        import numpy as np

        data = np.hstack([gather.headers, gather.samples.view(np.uint8)]).tobytes()
        return [sigplug.Chunk(path, data, b"TOY!", {"samples": gather.samples.shape[1]})]

    def sidecars(self, path, traces, layout, options):
        return {path.with_suffix(".size"): f"{traces} {layout['samples']}".encode()}


@sigplug.hookimpl
def sigplug_stages():
    return [Count, Tune, Guess, Scale, Level, Save, Tally]


@sigplug.hookimpl
def sigplug_formats():
    return [Toy()]
