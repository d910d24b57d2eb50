"""`sigplug STAGE key=value < in > out`."""

from __future__ import annotations

import glob
import os
import shlex
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from sigplug.deck.plan import Plan
from sigplug.engine import execute
from sigplug.engine.run_folder import RunFolder
from sigplug.errors import InputError, SigplugError, suggest
from sigplug.files import Delivery, Reading, format_for, open_traces
from sigplug.filter.parameters import Sorted, as_parameters, field_names, read_words, sort_words
from sigplug.filter.sink import Sink, attach
from sigplug.filter.streams import data_output, input_file, is_device, path_of
from sigplug.filter.subject import DeckSubject, StageSubject, file_reader, subject_for
from sigplug.registry import Plugins
from sigplug.trace_format import TraceFile, TraceFormat

_MOST_WARNINGS = 20


def main(name: str, arguments: Sequence[str], plugins: Plugins) -> int:
    """Runs the stage or deck `name` as a filter, and returns the exit status."""
    subject = subject_for(name, plugins)
    if {"-h", "--help"} & set(arguments):
        print(subject.documentation())
        return 0
    with tempfile.TemporaryDirectory(prefix="sigplug-") as folder:
        run = _Filter(subject, plugins, Path(folder))
        try:
            return run.run(arguments)
        except BrokenPipeError:
            return 0
        except SigplugError as error:
            # A stream cannot be resumed, and the temporary folder is about to go.
            lines = [line for line in run.reworded(str(error)).splitlines() if "--resume" not in line]
            error.args = ("\n".join(line for line in lines if folder not in line or line is lines[0]),)
            raise
        except OSError as error:
            where = error.filename or "the output or its temporary copy (TMPDIR sets where that goes)"
            raise SigplugError(f"Cannot write {where}: {error.strerror}.") from None


class _Filter:
    def __init__(self, subject: StageSubject | DeckSubject, plugins: Plugins, folder: Path) -> None:
        self._subject, self._plugins, self._folder = subject, plugins, folder
        self._input: Path | None = None

    def reworded(self, message: str) -> str:
        return message.replace(str(self._folder / "standard-input"), "standard input")

    def _say(self, message: str) -> None:
        print(f"sigplug {self._subject.name}: {self.reworded(message)}", file=sys.stderr)

    def run(self, arguments: Sequence[str]) -> int:
        read_words(arguments, par_in_place=True)  # A slip is reported before a long pipe is drained.
        takes_input, target = self._subject.takes_input, path_of(1)
        self._input = input_file(self._folder) if takes_input else None
        if self._input is None and not arguments and (takes_input or target is None):
            print(self._subject.documentation(), file=sys.stderr)
            # An empty pipe means that the program before this one failed.
            return 2 if takes_input and not is_device(0) else 0
        if takes_input and self._input is None:
            raise InputError(f"There are no traces on standard input. Run: sigplug {self._subject.name} ... < in > out")
        words = self._sort(arguments)
        plan = self._subject.plan(words.subject, self._first_stage(words), self._folder / "run")
        if os.isatty(1):
            if not any(step.outputs for step in plan.flow.all_steps()):
                raise InputError("Standard output is a terminal. Send the traces to a file with > or down a pipe.")
            self._execute(plan, words)
        else:
            command = shlex.join(["sigplug", self._subject.name, *arguments])
            with data_output() as stream:
                self._filter(plan, words, stream, target, command)
        return 0

    def _sort(self, arguments: Sequence[str]) -> Sorted:
        typed = read_words([word for word in arguments if not word.startswith("par=")], par_in_place=True)
        named = typed.get("input.format") or typed.get("format")
        format = None
        if self._input:
            format = self._plugins.format(named) if named else format_for(self._input, self._plugins)
        reading = set(field_names(file_reader(self._plugins))) - {"path"} if self._input else set()
        writing = {key for each in self._plugins.formats() for key in each.stream_options}
        all_words = read_words(arguments, par_in_place=format is not None and format.par_in_place)
        words, strangers = sort_words(all_words, self._subject.keys, reading, writing, typed)
        for key in strangers:
            if (hint := suggest(key, self._subject.keys)).endswith("?"):
                self._say(f"warning: '{key}' in the par file is ignored. {hint}")
        return words

    def _first_stage(self, words: Sorted) -> dict[str, Any] | None:
        if self._input is None:
            return None
        reader = file_reader(self._plugins)
        return {reader.name: {**as_parameters(words.input, reader), "path": str(self._input).replace("${", "$${")}}

    def _filter(self, plan: Plan, words: Sorted, stream: BinaryIO, target: Path | None, command: str) -> None:
        given, source = self._source(plan)
        inputs = [*plan.inputs, *(source.companions if source else ())]
        if target and any(target.samefile(path) for path in inputs):
            raise InputError(f"Standard output is the input {target}, and an output never replaces one.")
        options = {key if key.startswith("--") else key.replace("-", "_"): text for key, text in words.output.items()}
        format = self._output_format(options.pop("format", None), given, target)
        for key, problem in format.option_problems(options, stream=True):
            raise InputError(f"output.{key.replace('_', '-')}: {problem}")
        sink = Sink(path=self._folder / "standard-output", format=format.name, options=options)
        attach(sink, plan, words.own.get("branch"))
        self._execute(plan, words)
        rows = sink.input_order()
        format.deliver(Delivery(sink.path, rows, stream, target, source, command, options, inputs))

    def _source(self, plan: Plan) -> tuple[TraceFormat | None, TraceFile | None]:
        stage = plan.flow.trunk[0].stage
        path = getattr(stage, "path", None)
        if (
            not isinstance(stage, Reading)
            or not isinstance(path, Path)
            or (glob.has_magic(str(path)) and not path.exists())
        ):
            return None, None
        return open_traces(path, self._plugins, stage)

    def _output_format(self, named: str | None, given: TraceFormat | None, target: Path | None) -> TraceFormat:
        formats = self._plugins.formats()
        by_suffix = next((format for format in formats if target and target.suffix.lower() in format.suffixes), None)
        if named:
            return self._plugins.format(named)
        if self._input and given:
            if by_suffix and by_suffix.name != given.name:
                self._say(f"warning: the output is {given.name}, like the input. output.format= changes that.")
            return given
        if format := by_suffix or given:
            return format
        raise InputError(f"Say what to write with output.format=: {', '.join(format.name for format in formats)}.")

    def _execute(self, plan: Plan, words: Sorted) -> None:
        verbose = _switch(words.own, "verb") or _switch(words.own, "verbose")
        jobs = words.own.get("jobs", "1")
        if not jobs.isdecimal():
            raise InputError(f"jobs={jobs} is not a number of processes.")
        folder = execute(plan, jobs=int(jobs), quiet=not verbose)
        if not verbose:
            self._report(folder)
        lost = [
            Path(path).name for path in folder.manifest["outputs"] if Path(path).is_relative_to(self._folder / "run")
        ]
        if lost:
            self._say(f"warning: {', '.join(lost[:5])} was not kept. Give its stage a path, or a deck out=DIR.")

    def _report(self, folder: RunFolder) -> None:
        messages = dict.fromkeys(folder.manifest["warnings"], "")
        for shot in folder.shots():
            bad = [f"{shot.status}: {shot.cause}"] if shot.status != "done" else []
            for message in (*shot.warnings, *bad):
                if len(messages) <= _MOST_WARNINGS:
                    messages.setdefault(message, f"shot {shot.number}, ")
        for message, where in list(messages.items())[:_MOST_WARNINGS]:
            self._say(f"warning: {where}{message}")
        if len(messages) > _MOST_WARNINGS:
            self._say("there are more warnings; a deck run with out=DIR lists them all.")


def _switch(words: Mapping[str, str], key: str) -> bool:
    return words.get(key, "n")[:1].lower() in ("y", "1", "t")
