"""The commands for a new installation: compile and examples."""

from pathlib import Path
from typing import Annotated

from orbench.api.options import Flag, Jobs
from orbench.cli.progress import KERNELS, progress_bars
from orbench.model.errors import InputError, counted, some
from orbench.model.imports import ROOT

EXAMPLES = ("examples", "published", "solvers")  # the folders in data/ that the manual uses


def compile(jobs: Jobs = None) -> None:
    """Compile every kernel now.

    After this, no command and no call of the library waits for the compiler. Use it in a
    Dockerfile, or when a service starts.
    """
    from orbench.api.kernels import compile_missing

    with progress_bars(KERNELS) as (progress,):
        count = compile_missing(jobs, progress)
    print(f"compiled {counted(count, 'kernel')}" if count else "every kernel is compiled already")


def examples(folder: Annotated[Path | None, Flag("[FOLDER]", kind=Path)] = None) -> None:
    """Write the files that the guide uses.

    They go into FOLDER/data, so that the guide's commands run in FOLDER. By default, that is the
    working folder. No file is replaced.
    """
    # A wheel holds the files inside the package, and a source folder holds them beside it.
    source = ROOT / "data" if (ROOT / "data").is_dir() else ROOT.parent / "data"
    paths = [path for name in EXAMPLES for path in (source / name).iterdir() if path.is_file()]
    target = Path(folder or ".", "data")
    files = {target / path.relative_to(source): path.read_bytes() for path in paths}
    if others := [path for path in files if path.exists() and path.read_bytes() != files[path]]:
        raise InputError(
            f"these files exist with another content: {some(others)}; choose another folder"
        )
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    print(f"wrote {counted(len(files), 'file')} into {target}")
