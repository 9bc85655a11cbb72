"""Measure how each reader's time and memory grow with its input, and the cost of archives."""

import bz2
import gzip
import lzma
import os
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import fastest, python

import orbench

READ = """import logging, sys, time, orbench, orbench.api.data
logging.disable()
def peak(): return next(int(l.split()[1]) for l in open("/proc/self/status") if "VmHWM" in l)
def load(path):
    try: orbench.load(path, format=sys.argv[3] or None)
    except orbench.OrbenchError as error: assert "limit" in str(error), error
load(sys.argv[2])
before, started = peak(), time.process_time()
load(sys.argv[1])
print(time.process_time() - started, (peak() - before) / 1000, file=open("cost", "w"))"""


def cost(path: Path, warm_up: Path, format: str = "") -> np.ndarray:
    """Return the CPU seconds and added megabytes, each the least of three new processes.

    This works only on Linux.
    """
    runs = []
    for _ in range(3):
        python("-c", READ, path, warm_up, format)
        runs.append(np.loadtxt("cost"))
    return np.min(runs, axis=0)


def write(kind: str, size: int) -> Path:
    """Write a file of this kind with about `size` edges or memberships."""
    path, rng, n = Path(f"{size}.{kind}"), np.random.default_rng(0), size // 5
    tails = rng.integers(n, size=size)
    edges = np.column_stack([tails, (tails + rng.integers(1, n, size=size)) % n]) + 1
    headers = {"ds": f"p ds {n} {size}", "dimacs": f"p edge {n} {size}", "lines": f"{n} {size}"}
    if kind in headers:
        line = "e %d %d" if kind == "dimacs" else "%d %d"
        np.savetxt(path, edges, line, header=headers[kind], comments="")
    elif kind == "cats":
        bids = np.column_stack([np.arange(size), rng.uniform(1, 9, size), edges - 1])
        np.savetxt(path, bids, "%d %.2f %d %d #", header=f"goods {n}\nbids {size}", comments="")
    elif kind == "matrix":
        pd.DataFrame(rng.integers(2, size=(size // 10, 100))).add_prefix("s").to_csv(path)
    elif kind == "xlsx":
        pd.DataFrame(edges[: size // 5], columns=["set", "element"]).to_excel(path, index=False)
    else:
        instance = orbench.random_instance(n, n, (2 if kind == "metis" else 5) / n)
        orbench.save(instance, path, problem="packing")
    return path


def bombs() -> dict[str, bytes]:
    """Return small archives, by type, that each unpack to 1.25 GiB of spaces."""
    piece, pieces = b" " * 2**26, 20
    with (
        zipfile.ZipFile("bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("bomb", "w") as member,
    ):
        member.writelines([piece] * pieces)
    packed = {module.__name__: module.compress(piece) * pieces for module in (gzip, bz2, lzma)}
    return packed | {"zip": Path("bomb.zip").read_bytes()}


if archives := list(Path(os.environ.get("ORBENCH_MIRROR", "")).glob("*.hgr.tar.xz")):
    largest = max(archives, key=lambda path: path.stat().st_size)
    unpacking = fastest(lambda: lzma.decompress(largest.read_bytes()), 3)
    loading = fastest(lambda: orbench.load(largest), 3)
    print(f"{largest.name}: unpacked in {unpacking:.2f} s, loaded in {loading:.2f} s")

with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    for kind in ("lines", "ds", "dimacs", "metis", "cats", "mps", "lp", "csv", "matrix", "xlsx"):
        tiny, format = write(kind, 100), "lines[each=element]" * (kind == "lines")
        paths = write(kind, 50_000), write(kind, 500_000)
        small, large = (np.append(cost(path, tiny, format), path.stat().st_size) for path in paths)
        (seconds, megabytes, _), (slower, fuller, longer) = large, large / small
        print(
            f"{kind}, {longer:.1f}× the bytes: {seconds:.2f} s ({slower:.1f}×),"
            f" {megabytes:.0f} MB ({fuller:.1f}×)"
        )
    for kind, data in bombs().items():
        Path("bomb").write_bytes(data)
        seconds, megabytes = cost(Path("bomb"), Path("100.ds"))
        print(f"{kind} of {len(data):,} bytes: refused in {seconds:.2f} s, {megabytes:.0f} MB")
