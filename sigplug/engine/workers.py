"""What the runner asks of a set of workers, and the simplest one: this process."""

from __future__ import annotations

import pickle
from abc import ABC, abstractmethod
from dataclasses import replace

from sigplug.engine.job import Job
from sigplug.engine.outcome import Outcome
from sigplug.engine.shot_pass import process
from sigplug.engine.spool import Claim
from sigplug.engine.threads import usable_cores
from sigplug.errors import SigplugError


class Workers(ABC):
    """Made before the line is indexed, so that workers can start, or be found wanting, in the meantime."""

    processes = 1
    """How many may run on this machine once the shots are done."""

    @abstractmethod
    def begin(self, job: Job, claim: Claim) -> None:
        """Hands over the job, before any shot."""

    @abstractmethod
    def count(self) -> int:
        """How many shots can be worked on at once."""

    @abstractmethod
    def submit(self, position: int) -> None:
        """Starts on a shot."""

    @abstractmethod
    def collect(self) -> Outcome | None:
        """Waits for any shot that was submitted. None means that something else has changed: ask again."""

    @abstractmethod
    def end(self) -> None:
        """Abandons whatever is still under way. Another job may then begin."""

    def close(self) -> None:
        """Ends the job, and lets the workers go."""
        self.end()


class ThisProcess(Workers):
    """Its one shot is always next in line, so it is written straight to the outputs."""

    def __init__(self, processes: int = 1) -> None:
        self.processes = processes

    def begin(self, job: Job, claim: Claim) -> None:
        # A longer line is shared out with --jobs, so it takes no more cores than it was given.
        self._job, self._claim = replace(job, threads=usable_cores() if len(job.entries) == 1 else 1), claim

    def count(self) -> int:
        return 1

    def submit(self, position: int) -> None:
        self._position = position

    def collect(self) -> Outcome:
        return process(self._job, self._position, self._claim)

    def end(self) -> None:
        pass


def serialise(job: Job) -> bytes:
    """The job as bytes for `deserialise`. They travel between processes, and are never stored."""
    try:
        return pickle.dumps((job.plan.plugins, job))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise SigplugError(
            f"The flow cannot be sent to workers: {error}. A stage and what its prepare() returns must pickle."
        ) from error


def deserialise(payload: bytes) -> Job:
    # The plugins come first, because loading them makes the classes of single-file plugins importable.
    return pickle.loads(payload)[1]
