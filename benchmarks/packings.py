"""Update data/packings.csv and the catalog with the best packings and bounds in the given runs."""

import sys
from pathlib import Path

import pandas as pd

from orbench.experiment.stored.store import read_results
from orbench.instances.published.catalog import entries
from orbench.instances.published.suites import members

ROOT = Path(__file__).parents[1]
PACKINGS, CATALOG = ROOT / "data/packings.csv", ROOT / "orbench/instances/published/catalog.csv"

best = pd.read_csv(PACKINGS, index_col="instance", dtype={"sets": str})
names = {entries()[name].digest: name for name in members(["weighted"])}
for result in (result for folder in sys.argv[1:] for result in read_results(Path(folder))):
    if result.problem == "packing" and (name := names.get(result.digest)):
        if result.solved and result.objective > best.loc[name, "weight"]:
            best.loc[name, ["weight", "sets"]] = (
                int(result.objective),
                " ".join(map(str, result.labels)),
            )
        if result.bound is not None and result.bound < best.loc[name, "bound"]:
            best.loc[name, ["bound", "bound_by"]] = int(result.bound), result.solver
if (best["bound"] < best["weight"]).any():
    sys.exit("a bound is contradicted by a packing")
best["proven"] = (best["weight"] == best["bound"]).map({True: "true", False: "false"})
best.to_csv(PACKINGS, lineterminator="\n")

catalog = pd.read_csv(CATALOG, index_col="name", dtype=str)
catalog.loc[best.index, ["packing", "packing_bound"]] = (
    best[["weight", "bound"]].astype(str).to_numpy()
)
catalog.to_csv(CATALOG, lineterminator="\n")
