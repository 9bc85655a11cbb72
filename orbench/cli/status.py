"""The status line, in which `solve` shows its best value, its bound and the time while it runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from rich.console import Console
from rich.live import Live
from rich.text import Text

from orbench.experiment.harness.referee import Observer, Progress
from orbench.model.numerals import in_full

DELAY_SECONDS = 0.5  # the line appears after this time, so a fast solve shows only its result


@contextmanager
def status_line(time_limit: float | None) -> Iterator[Observer]:
    """Show the status line, and provide the observer that updates it. Erase the line at the end."""
    line = _Line(time_limit)
    with Live(line, console=Console(stderr=True), transient=True, redirect_stdout=False):
        yield line.update


class _Line:
    """The text of the status line. Rich redraws it regularly, so its time advances by itself."""

    def __init__(self, time_limit: float | None) -> None:
        self.of_limit = f" of {time_limit:g}" if time_limit else ""
        self.update(Progress(0.0, None, None))

    def update(self, progress: Progress) -> None:
        self.progress, self.origin = progress, monotonic() - progress.seconds

    def __rich__(self) -> Text:
        seconds, (_, objective, bound, _) = monotonic() - self.origin, self.progress
        if seconds < DELAY_SECONDS:
            return Text()
        facts = ["no solution yet" if objective is None else f"best {in_full(objective)}"]
        facts += [] if bound is None else [f"bound {in_full(bound)}"]
        return Text(f"{', '.join(facts)}, {seconds:.1f}{self.of_limit} s; Ctrl-C keeps the best")
