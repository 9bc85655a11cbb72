"""The commands: arguments, progress and messages. Each imports what it needs when it is called."""

import atexit
import gc
import logging
import os
import signal
import sys

import click

from orbench.cli import data, experiments, listing, solving
from orbench.cli.flags import as_command
from orbench.model.errors import OrbenchError
from orbench.model.version import __version__

# Imports make objects by the hundred thousand and no garbage. At Python's own threshold,
# searching them for cycles takes a fifth of a short command.
GC_THRESHOLD = 50_000


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="orbench %(version)s")
def orbench() -> None:
    """Compare solvers for set cover and set packing, on OR-Library or your own data."""


for function in (
    data.fetch, experiments.run, solving.solve, data.verify, experiments.report,
    experiments.reproduce, data.generate, data.convert,
):  # fmt: skip
    orbench.add_command(as_command(function))
orbench.add_command(as_command(listing.show), "list")


class _NoteHandler(logging.Handler):
    """Prints notes to whatever standard error is now: a progress bar replaces it for a while."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "note: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr)


def _start_quickly() -> None:
    """Spare a command the work that its libraries would spend on starting and stopping."""
    gc.set_threshold(GC_THRESHOLD)
    atexit.register(gc.freeze)  # or every object is searched once more at the exit
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in a worker


def main() -> None:
    _start_quickly()
    log = logging.getLogger("orbench")
    log.addHandler(_NoteHandler())
    log.setLevel(logging.INFO)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system's stop is a Ctrl-C
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        orbench(prog_name="orbench")
    except (OrbenchError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        sys.exit(2)
