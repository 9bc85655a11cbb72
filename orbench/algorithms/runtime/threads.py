"""Work in other threads, such as a library's blocking call with callbacks, as a generator."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

POLL_SECONDS = 0.05  # on Windows, Ctrl-C does not break a wait

Report = Callable[[Any], None]


def streamed(
    calls: Sequence[Callable[[Report], None]], stop: Callable[[], object]
) -> Generator[Any, None, None]:
    """Run each `call(report)` in a thread of its own, and yield what they report, as it comes.

    If a call raises an exception, this generator raises it. However the generator ends, the threads
    have ended first: `stop` is called until they do. The threads are plain ones, because a thread
    pool refuses new work once the main thread has ended.
    """
    reports, end = SimpleQueue[Any](), object()

    def run(call: Callable[[Report], None]) -> None:
        try:
            call(reports.put)
        except BaseException as error:
            reports.put(error)
        reports.put(end)

    threads = [Thread(target=run, args=[call]) for call in calls]
    try:
        for thread in threads:
            thread.start()
        for _ in threads:
            while (report := _next(reports)) is not end:
                if isinstance(report, BaseException):
                    raise report
                yield report
    finally:
        for thread in threads:
            while thread.is_alive():
                stop()
                thread.join(POLL_SECONDS)


def together(iterators: Sequence[Iterator[Any]], stop: Callable[[], object]) -> Iterator[Any]:
    """Run each iterator in a thread of its own, and yield the items of all, as `streamed` does."""

    def drain(iterator: Iterator[Any], report: Report) -> None:
        for item in iterator:
            report(item)

    return streamed([partial(drain, iterator) for iterator in iterators], stop)


def _next(reports: SimpleQueue[Any]) -> Any:
    while True:
        with suppress(Empty):
            return reports.get(timeout=POLL_SECONDS)
