"""The published collections of instances, with their authors and download addresses."""

from dataclasses import dataclass

from orbench.model.problem import Problem

GITHUB = "https://raw.githubusercontent.com"
BRUNEL = "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files"
CFT = f"{GITHUB}/c4v4/cft/4059b3f35344e5798bf41def544be0a97a112ff0/instances"
PACE = f"{GITHUB}/MarioGrobler/PACE2025-instances/e0bff608037db1f2b9eec7a7963e31b86663e1ed/hs"
USCP = f"{GITHUB}/pinam45/USCP_instances/63f47d103df49dca061539e99a05aea363d301ed"
DELORME = f"{GITHUB}/Josue-Tambwe/SetPackingProblem/1b0d49fd1219dfe4193c65df9840f4c22f87c8e7"
QOBLIB = f"{GITHUB}/ZIB-AOPT/QOBLIB/de698d45d874ad72fe23c739b964f9d103e27669"
BEASLEY = "J. E. Beasley's OR-Library"


@dataclass(frozen=True)
class Collection:
    """A group of published instances that share their authors, file format and sources."""

    credit: str
    format: str
    sources: tuple[str, ...]  # These URLs of folders are tried in order.
    problem: Problem | None = None  # It was published for this problem. None means both.
    costs: tuple[int, ...] = ()  # All cost values that occur. They check entries without a digest.
    large: bool = False  # If this is true, the user is warned before a download.


SCP = Collection(BEASLEY, "orlib", (BRUNEL, f"{CFT}/scp"))
RAIL = Collection(BEASLEY, "rail", (BRUNEL, f"{CFT}/rail"), costs=(1, 2))
SUITES = {
    "spp": Collection(
        f"airline crew partitions by Hoffman and Padberg, from {BEASLEY}",
        "rail",
        (BRUNEL,),
        Problem.PARTITION,
    ),
    "steiner": Collection(
        "Steiner triple covers by Fulkerson, Nemhauser and Trotter, collected by M. Resende",
        "steiner",
        (f"{USCP}/steiner-triple-covering",),
        Problem.COVER,
    ),
    "crew": Collection(
        "crew covers by Balas and Carrera and by Wedelin, from the Discrete Optimization course",
        "sets",
        (f"{GITHUB}/discreteoptimization/setcover/2130f68654414d9303deb9410385712305abf307/data",),
        Problem.COVER,
    ),
    "delorme": Collection(
        "random packings by Delorme, Gandibleux and Rodriguez",
        "orlib",
        (f"{DELORME}/benchmarks",),
        Problem.PACKING,
    ),
    "pace": Collection(
        "the public hitting sets of PACE 2025's heuristic track",
        "hgr",
        (f"{PACE}/heuristic",),
        Problem.COVER,
        costs=(1,),
        large=True,
    ),
    "pace-exact": Collection(
        "the public hitting sets of PACE 2025's exact track",
        "hgr",
        (f"{PACE}/exact",),
        Problem.COVER,
    ),
    "qoblib": Collection(
        "independent set graphs from QOBLIB, by ZIB-AOPT (CC BY 4.0)",
        "dimacs",
        (f"{QOBLIB}/07-independentset/instances",),
        Problem.PACKING,
    ),
}
