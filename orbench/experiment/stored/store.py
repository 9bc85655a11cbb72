"""Read and write the files of a run's folder: run.json, results.jsonl and results.csv."""

import csv
import io
import json
import logging
import zlib
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from orbench.experiment.stored.machine import current_provenance
from orbench.experiment.stored.result import EDITED, Result
from orbench.instances.files import as_cell, read_bytes, write_atomically
from orbench.model.advice import option
from orbench.model.errors import InputError
from orbench.model.numerals import in_full

FORMAT_VERSION = 1
# This file marks a folder as orbench's. `.lock` is not enough, because filelock may delete it.
MARK = ".orbench"
OLDER_MARKS = ("run.json", ".lock")  # the first release wrote only these files as marks
# results.csv leaves out the fields that hold lists, and those that only `solve` fills.
NOT_IN_CSV = (
    "solution", "labels", "trace", "bound_trace", "residuals", "alternatives",
    "alternatives_complete", "uncovered",
)  # fmt: skip
_FIELDS = [field.name for field in fields(Result)]

log = logging.getLogger(__name__)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Lock the folder so that no other run can use it.

    If a run is killed, the operating system releases its lock.
    """
    outputs = ("index.html", "report.md", "results.csv", "results.jsonl")
    taken = [name for name in outputs if (folder / name).exists()]
    if taken and not any((folder / mark).exists() for mark in (MARK, *OLDER_MARKS)):
        remedy = f"choose another folder with {option('out')}"
        raise InputError(f"{folder} holds a {taken[0]} that is not orbench's; {remedy}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / MARK).touch()
        lock = FileLock(folder / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            log.warning("another run is using %s; waiting for it to end", folder)
            lock.acquire()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()


def read_provenance(folder: Path) -> dict[str, Any]:
    """Return the content of run.json, which says how, when and where the results were made."""
    path = folder / "run.json"
    if not path.is_file():
        raise InputError(f"{folder} is not a run's folder: it has no run.json")
    try:
        provenance = json.loads(read_bytes(path))
        newer = provenance["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or is not orbench's") from error
    if newer:
        raise InputError(
            f"{folder} has format version {provenance['format_version']}, which is newer than this"
            f" orbench's {FORMAT_VERSION}; upgrade orbench, or use another folder"
        )
    return dict(provenance)


def read_results(folder: Path, damaged: list[int] | None = None) -> list[Result]:
    """Return the latest result of each trial.

    An incomplete or damaged line is skipped with a warning, or else its number is added to
    `damaged`. A result gets the flag EDITED if its answer is no longer the one that was checked.
    """
    path, results = folder / "results.jsonl", {}
    if path.exists():
        with path.open("rb") as lines:
            for number, line in enumerate(lines, 1):
                try:
                    result = _unsealed(line)
                    results[result.key] = result
                except (ValueError, TypeError, RecursionError):
                    if line.strip() and damaged is None:
                        log.warning("%s, line %d: skipped a damaged record", path, number)
                    elif line.strip() and damaged is not None:
                        damaged.append(number)
    return list(results.values())


def begin(
    folder: Path, command: str, solvers: Iterable[tuple[str, str]] = (), **by_code: dict[str, str]
) -> None:
    """Write run.json for a new run, and repair an incomplete last line of results.jsonl.

    After the repair, it is safe to append results. `solvers` holds the name and the code digest of
    each solver in this run. In run.json, they are listed after the solvers of earlier runs.
    `by_code` holds further facts about these digests, which `Versions` reads.
    """
    earlier = read_provenance(folder) if (folder / "run.json").exists() else {}
    commands = [*earlier.get("earlier_commands", []), earlier.get("command", command)]
    planned = dict.fromkeys(solvers)
    others = [pair for pair in earlier.get("solvers", []) if tuple(pair) not in planned]
    provenance = {
        "format_version": FORMAT_VERSION,
        "command": command,
        "earlier_commands": [other for other in dict.fromkeys(commands) if other != command],
        **current_provenance(),
        "solvers": [*others, *planned],
        **{name: earlier.get(name, {}) | facts for name, facts in by_code.items()},
        "older_versions": earlier.get("older_versions", earlier.get("versions", {})),
    }
    write_atomically(folder / "run.json", json.dumps(provenance, indent=2) + "\n")
    with (folder / "results.jsonl").open("a+b") as file:
        file.seek(0)
        last = b"".join(deque(file, maxlen=1))
        if last and not last.endswith(b"\n"):
            try:
                Result.from_json(last)
                file.write(b"\n")
            except (ValueError, TypeError):
                file.truncate(file.tell() - len(last))


def append(folder: Path, result: Result) -> None:
    with (folder / "results.jsonl").open("ab") as file:
        file.write(f'{result.to_json()[:-1]},"seal":{_seal(result)}}}\n'.encode())


def _seal(result: Result) -> int:
    """Return a checksum of the answer. It shows a slip of the hand, but anyone can forge it."""
    values = [None if value is None else float(value) for value in (result.objective, result.bound)]
    return zlib.crc32(repr((result.status, values, result.solution)).encode())


def _unsealed(line: bytes) -> Result:
    record = json.loads(line)
    result = Result(**{name: record[name] for name in _FIELDS if name in record})
    is_intact = "seal" not in record or record["seal"] == _seal(result)
    return result if is_intact else replace(result, flags=[*result.flags, EDITED])


def lacks_report(folder: Path) -> bool:
    """Tell whether results have been stored since the last report, as after a killed run."""
    page, results = folder / "index.html", folder / "results.jsonl"
    return (
        not (page.exists() and results.exists()) or page.stat().st_mtime < results.stat().st_mtime
    )


def replace_report(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write a report's files, and delete the tables and figures that only an earlier report had.

    The file `MARK` lists the files of the last report, so no file of the user's is deleted.
    """
    earlier = (folder / MARK).read_text("utf-8").split() if (folder / MARK).is_file() else []
    for path in [*folder.glob("tables/*"), *folder.glob("figures/*")]:
        if (name := path.relative_to(folder).as_posix()) in earlier and name not in files:
            path.unlink()
    write_atomically(folder / MARK, "\n".join(files))
    for name, content in files.items():
        _write_if_free(folder / name, content)


def write_csv(folder: Path, results: Iterable[Result]) -> None:
    names = [name for name in _FIELDS if name not in NOT_IN_CSV]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(names)
    for result in results:
        values = vars(result) | {"flags": "; ".join(result.flags)}
        writer.writerow(_cell(name, values[name]) for name in names)
    _write_if_free(folder / "results.csv", text.getvalue())


def _write_if_free(path: Path, content: str | bytes) -> None:
    try:
        write_atomically(path, content)
    except PermissionError:  # on Windows, Excel locks a file while the file is open
        log.warning("%s is out of date: close any program that has it open, and run again", path)


def _cell(name: str, value: Any) -> Any:
    if name in {"objective", "bound", "best_known"} and value is not None:
        return in_full(value)
    return as_cell(value) if isinstance(value, str) else value
