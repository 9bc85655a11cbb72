"""Call the user's callback in the caller's thread, while another thread solves."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue
from threading import Event, Thread
from time import perf_counter
from typing import Any

import numpy as np

from orbench.experiment.harness.referee import Observer, Progress
from orbench.experiment.stored.result import Interrupted, Result
from orbench.model.frames import Labels

TICK_SECONDS = 0.1  # without an improvement, the callback is called this often


@dataclass(frozen=True)
class Snapshot:
    """What a callback is told: the time since the solve began, and the best answer so far."""

    seconds: float
    objective: float | None = None
    bound: float | None = None
    labels: list[Any] | None = None


class Watcher:
    """Passes each improvement to a callback. The solving thread waits until that has returned."""

    def __init__(self, callback: Callable[[Snapshot], object], sets: Labels) -> None:
        self._callback, self._sets, self._latest = callback, sets, Snapshot(0.0)
        self._stop, self._seen = Event(), Event()
        self._news = SimpleQueue[bool]()  # True for an improvement, and False at the end

    def watch(self, solve: Callable[[Observer, Callable[[], bool]], Result]) -> Result:
        """Return `solve(observer, is_cancelled)`. However this ends, its thread has ended first."""
        outcome = Future[Result]()

        def work() -> None:
            try:
                outcome.set_result(solve(self._observe, self._stop.is_set))
            except BaseException as error:
                outcome.set_exception(error)
            self._news.put(False)

        (thread := Thread(target=work)).start()
        try:
            self._follow()
        except KeyboardInterrupt:
            self._stop.set()
            raise Interrupted(replace(outcome.result(), message="interrupted")) from None
        finally:
            self._stop.set()
            self._seen.set()
            thread.join()
        return outcome.result()

    def _follow(self) -> None:
        """Call the callback until it returns True, or until the solve ends."""
        started, is_new = perf_counter(), None
        while True:  # the solving thread ends by saying so
            with suppress(Empty):
                if not (is_new := self._news.get(timeout=TICK_SECONDS)):
                    return
            answer = self._callback(replace(self._latest, seconds=perf_counter() - started))
            if answer is True or answer is np.True_:
                return
            if is_new:
                is_new = None
                self._seen.set()

    def _observe(self, progress: Progress) -> None:
        _, objective, bound, sets = progress
        if (objective, bound) != (self._latest.objective, self._latest.bound):
            labels = None if sets is None else [self._sets[s] for s in sets.tolist()]
            self._latest = Snapshot(0.0, objective, bound, labels)
            self._seen.clear()
            self._news.put(True)
            while not (self._stop.is_set() or self._seen.wait(TICK_SECONDS)):
                pass
