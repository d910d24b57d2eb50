"""Workers that are processes on this machine."""

from __future__ import annotations

import multiprocessing
import os
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack

from sigplug.engine.failures import RunError
from sigplug.engine.job import Job
from sigplug.engine.outcome import Outcome
from sigplug.engine.shot_pass import lost, process
from sigplug.engine.spool import Claim
from sigplug.engine.threads import pin_environment, single_threaded
from sigplug.engine.workers import Workers, deserialise, serialise
from sigplug.processes import serve_parent

_ATTEMPTS = 2
_jobs: list[Job] = []
_limits = ExitStack()


def _start() -> int:
    serve_parent()
    _limits.enter_context(single_threaded())
    return os.getpid()


def _receive(payload: bytes) -> None:
    _jobs[:] = [deserialise(payload)]


def _process(position: int) -> Outcome:
    return process(_jobs[0], position)


class _Worker:
    """An executor of one process, so that a death is laid to the shot that caused it, and harms no other."""

    def __init__(self) -> None:
        # Forking is unsafe once BLAS or numba has threads, and a fork would keep the run's locks after a kill.
        self._executor = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), pin_environment)
        self._started = self._executor.submit(_start)

    def receive(self, payload: bytes) -> None:
        try:
            self._executor.submit(_receive, payload).result()
        except BrokenProcessPool:
            raise RunError(
                'A worker died as it started. In a script, call sigplug.run under `if __name__ == "__main__":`.'
            ) from None

    def submit(self, position: int) -> Future[Outcome]:
        try:
            return self._executor.submit(_process, position)
        except BrokenProcessPool as error:
            future: Future[Outcome] = Future()
            future.set_exception(error)
            return future

    def close(self) -> None:
        if self._started.done() and not self._started.cancelled() and not self._started.exception():
            for child in multiprocessing.active_children():
                if child.pid == self._started.result():
                    child.kill()
        self._executor.shutdown(cancel_futures=True)


class LocalPool(Workers):
    def __init__(self, count: int) -> None:
        self.processes, self._idle = count, [_Worker() for _ in range(count)]
        self._busy: dict[Future[Outcome], tuple[_Worker, int]] = {}
        self._deaths: Counter[int] = Counter()

    def begin(self, job: Job, claim: Claim) -> None:
        self._job, self._payload = job, serialise(job)
        self._idle += [_Worker() for _ in range(self.processes - len(self._idle))]
        for worker in self._idle:
            worker.receive(self._payload)

    def count(self) -> int:
        return self.processes

    def submit(self, position: int) -> None:
        self._busy[self._idle[-1].submit(position)] = self._idle[-1], position
        self._idle.pop()

    def collect(self) -> Outcome | None:
        future = wait(self._busy, return_when=FIRST_COMPLETED).done.pop()
        worker, position = self._busy.pop(future)
        self._idle.append(worker)
        try:
            return future.result()
        except BrokenProcessPool:
            self._deaths[position] += 1
        worker.close()
        self._idle[-1] = _Worker()
        self._idle[-1].receive(self._payload)
        if self._deaths[position] == _ATTEMPTS:
            return lost(self._job, position)
        self.submit(position)
        return None

    def end(self) -> None:
        for worker, _ in self._busy.values():
            worker.close()
        self._busy.clear()
        self._deaths.clear()

    def close(self) -> None:
        self.end()
        for worker in self._idle:
            worker.close()
