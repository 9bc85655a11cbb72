"""The progress bars of the commands that work through lists of items."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import Any

KERNELS = "Compiling kernels"


@contextmanager
def progress_bars(*labels: str) -> Iterator[list[Callable[[int, int], None]]]:
    """Provide a function `show(done, total)` for each label. A bar appears at its first call."""

    @cache
    def display() -> Any:  # Rich is slow to import, and a quick command shows no bar
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

        columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        bars = Progress(*columns, console=Console(stderr=True), refresh_per_second=4)
        return shown.enter_context(bars)

    task_for = cache(lambda label: display().add_task(label))

    def show(label: str, done: int, total: int) -> None:
        bars, task = display(), task_for(label)
        if bars.tasks[task].finished and done < total:  # a new list begins, with its own clock
            bars.reset(task)
        bars.update(task, completed=done, total=total)

    with ExitStack() as shown:
        yield [partial(show, label) for label in labels]
