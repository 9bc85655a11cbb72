"""Measure the readers on large files, and compare their speed with the readers of OR-Tools."""

import gzip
import tempfile
from functools import partial
from pathlib import Path

from measure import fastest, python
from ortools.set_cover.python import set_cover

import orbench

PEERS = {"scpnrh1": set_cover.read_orlib_scp, "rail507": set_cover.read_orlib_rail}

with tempfile.TemporaryDirectory() as folder:
    for sets in (100_000, 1_000_000):
        path, shape = Path(folder, f"{sets}.rail"), ["--elements=5000", "--density=0.0024"]
        python("-m", "orbench", "generate", "random", path, f"--sets={sets}", *shape)
        seconds, megabytes = python("-c", f"import orbench; orbench.load(r'{path}')")
        size = path.stat().st_size / 1e6
        print(f"{size:.0f} MB, in a fresh process: {seconds:.2f} s, {megabytes:.0f} MB")
    for path in sorted(Path(folder).glob("*.rail")):
        print(f"{path.name}, reading alone: {fastest(partial(orbench.load, path), 3):.3f} s")

    for name, read in PEERS.items():
        orbench.load(name, cache=folder)
        path = Path(folder, name)
        path.write_bytes(gzip.decompress(path.with_suffix(".gz").read_bytes()))
        ours = fastest(partial(orbench.load, path), 20)
        theirs = fastest(partial(read, str(path)), 20)
        print(f"{name}: {1000 * ours:.0f} ms; OR-Tools {1000 * theirs:.0f} ms")
