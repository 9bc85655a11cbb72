"""Pack a run's folder into one zip file, and unpack from such a file what is needed to check it."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from orbench.experiment.stored import inputs, store
from orbench.instances import files
from orbench.instances.published.cache import Cache
from orbench.instances.text.archives import zip_members
from orbench.model.errors import InputError, some

PACKED = (
    "run.json", "results.jsonl", "results.csv", "tuning.json", "kept-*.csv", "index.html",
    "report.md", "figures/*", "tables/*", "instances/*", "solvers/**/*",
)  # fmt: skip
# Only members with these names are unpacked, so no name in an archive can point elsewhere.
NEEDED = re.compile(r"(?:[^/]+/)?(run\.json|results\.jsonl|instances/\w{1,16}\.(?:json|orlib\.gz))")


def pack(folder: Path, path: Path) -> list[str]:
    """Write the archive, and return the names of its files. The caller holds the folder's lock."""
    _complete(folder)
    found = [file for pattern in PACKED for file in sorted(folder.glob(pattern)) if file.is_file()]
    if sum(file.stat().st_size for file in found) > files.MAX_BYTES:
        raise files.too_large(folder)
    names, packed = [file.relative_to(folder).as_posix() for file in found], io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file, name in zip(found, names, strict=True):
            archive.write(file, f"{path.stem}/{name}")
    files.write_atomically(path, packed.getvalue())
    return names


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Provide a temporary folder with the archive's results and instances."""
    with files.temporary_folder() as folder:
        for name, data in zip_members(files.read_bytes(path), path):
            if match := NEEDED.fullmatch(name):
                if (target := folder / match[1]).exists():
                    raise InputError(f"{path} holds more than one {match[1]}")
                files.write_atomically(target, data)
        if not (folder / "run.json").exists():
            raise InputError(f"{path} is not the archive of a run: it has no run.json")
        try:
            yield folder
        except InputError as error:
            raise InputError(str(error).replace(str(folder), str(path))) from None


def _complete(folder: Path) -> None:
    """Add the user's instances to a folder of an earlier release, which did not keep them."""
    missing = []
    for result in {result.digest: result for result in store.read_results(folder)}.values():
        if not inputs.is_at_hand(result, folder):
            found = inputs.instance_of(result, folder, Cache())
            if instance := found or inputs.from_commands(result, folder):
                inputs.keep_instance(folder, instance)
            else:
                missing.append(result.instance)
    if missing:
        raise InputError(
            f"{folder} holds no copy of {some(missing)}, so nobody could check the archive;"
            " repeat the command of the run, which stores its instances"
        )
