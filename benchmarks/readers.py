"""The readers beside OR-Tools', and on large files."""

import tempfile
from functools import partial
from pathlib import Path

from measure import fastest, python
from ortools.set_cover.python import set_cover

import orbench

with tempfile.TemporaryDirectory() as folder:
    for sets in (100_000, 1_000_000):
        path = Path(folder, f"{sets}.rail")
        python(
            "-m",
            "orbench",
            "generate",
            "random",
            path,
            "--sets",
            sets,
            "--elements",
            5000,
            "--density",
            0.0024,
        )
        whole, megabytes = python("-c", f"import orbench; orbench.load(r'{path}')")
        print(
            f"{path.stat().st_size / 1e6:.0f} MB, fresh process: {whole:.2f} s, {megabytes:.0f} MB"
        )
    for path in sorted(Path(folder).iterdir()):
        print(f"{path.name}, reading alone: {fastest(partial(orbench.load, path), 3):.3f} s")

    peers = {
        "scpnrh1": ("orlib", set_cover.read_orlib_scp),
        "rail507": ("rail", set_cover.read_orlib_rail),
    }
    for name, (format, read) in peers.items():
        orbench.save(orbench.load(name), path := Path(folder, name), format=format)
        ours, theirs = (
            fastest(partial(orbench.load, path), 20),
            fastest(partial(read, str(path)), 20),
        )
        print(f"{name}: {1000 * ours:.0f} ms; OR-Tools {1000 * theirs:.0f} ms")
