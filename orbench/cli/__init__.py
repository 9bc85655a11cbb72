"""The command line: its arguments, progress displays and messages.

Each command imports what it needs only when it is called, so that `--help` is fast.
"""

import atexit
import gc
import logging
import os
import signal
import sys

import click

from orbench.cli import data, experiments, listing, setup, solving
from orbench.cli.flags import as_command
from orbench.model.errors import OrbenchError, printable
from orbench.model.version import __version__

# The number of allocations between garbage collections. Imports create hundreds of thousands of
# objects but almost no garbage. With Python's default threshold, the collector would take a fifth
# of the time of a short command.
GC_THRESHOLD = 50_000


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="orbench %(version)s")
def orbench() -> None:
    """Compare solvers for set cover and set packing, on OR-Library or your own data."""


for function in (
    data.fetch, experiments.run, solving.solve, data.verify, experiments.report,
    experiments.tune, experiments.archive, experiments.reproduce, data.generate, data.convert,
    setup.examples, setup.compile,
):  # fmt: skip
    orbench.add_command(as_command(function))
orbench.add_command(as_command(listing.show), "list")


class _NoteHandler(logging.Handler):
    """Prints log records to the current `sys.stderr`, which a progress bar may have replaced."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "note: " if record.levelno >= logging.WARNING else ""
        print(prefix + printable(record.getMessage()), file=sys.stderr)


def _start_quickly() -> None:
    """Avoid work that Python and the libraries would otherwise do at start-up and at exit."""
    gc.set_threshold(GC_THRESHOLD)
    atexit.register(gc.freeze)  # skips a last garbage collection over all objects
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # workers have the same setting


def main() -> None:
    _start_quickly()
    log = logging.getLogger("orbench")
    log.addHandler(_NoteHandler())
    log.setLevel(logging.INFO)
    # Batch systems stop a job with SIGTERM. Treat that signal like Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        orbench(prog_name="orbench")
    except (OrbenchError, OSError, MemoryError) as error:
        print(f"error: {printable(str(error)) or 'out of memory'}", file=sys.stderr)
        sys.exit(2)
