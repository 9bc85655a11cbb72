"""Keeping Numba's compiler off the solver's clock."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from threading import get_ident
from typing import Any

from orbench.model.task import Clock


@contextmanager
def clock_stopped_while_compiling(clock: Clock, on_compile: Callable[[], None]) -> Iterator[None]:
    """Stop the clock while any thread compiles a kernel, or loads one from disk."""
    if "numba" not in sys.modules:
        yield
        return
    from numba.core import event

    pauses = defaultdict[int, list[ExitStack]](list)

    class Pause(event.Listener):
        def on_start(self, notice: Any) -> None:
            pauses[get_ident()].append(pause := ExitStack())
            pause.enter_context(clock.setup())
            if notice.kind == "numba:compile":
                on_compile()

        def on_end(self, notice: Any) -> None:
            if begun := pauses[get_ident()]:  # one of the caller's threads may have begun earlier
                begun.pop().close()

    with (
        event.install_listener("numba:compiler_lock", Pause()),
        event.install_listener("numba:compile", Pause()),
    ):
        yield
