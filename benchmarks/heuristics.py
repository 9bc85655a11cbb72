"""The thesis's heuristics beside a plain transcription and OR-Tools, and their memory."""

import sys
from functools import partial
from pathlib import Path

from measure import fastest, python

import orbench
from orbench.instances.published.suites import members

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import plain

for solver in ("newp", "mis"):  # first: a child's peak is never below its parent's size
    for name in ("scpnrh1", "rail507"):
        code = f"import orbench; assert orbench.solve('{name}', solver='{solver}').solved"
        print("{} on {}: {:.1f} s, {:.0f} MB".format(solver, name, *python("-c", code)))

for name in ("scp41", "scpnrg3"):
    run = orbench.run(
        name,
        solvers=["greedy", "ortools[iterations=1]"],
        seeds=50,
        jobs=1,
        out=f"reports/greedy-{name}",
    )
    for solver, seconds in run.to_dataframe().groupby("solver")["seconds"].median().items():
        print(f"{solver} on {name}: {1000 * seconds:.2f} ms")

instances = [orbench.load(name) for name in members(["thesis"])]
for solver in ("newc", "newp"):
    ours = theirs = 0.0
    for instance in instances:
        ours += orbench.solve(instance, solver=solver).seconds
        theirs += fastest(partial(plain.construct, instance, solver), 1)
    print(
        f"{solver} on the 63: {ours:.2f} s; plain {theirs:.1f} s; {theirs / ours:.0f} times faster"
    )
