"""The progress bar of the commands that work through a list of items."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """Show a progress bar, and provide a function `show(done, total)` that updates it."""
    columns = what, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as bar:
        task = bar.add_task(what, total=None, visible=False)

        def show(done: int, total: int) -> None:
            if bar.finished:  # a new list of items begins, so restart the bar and its clock
                bar.reset(task)
            bar.update(task, completed=done, total=total, visible=True)

        yield show
