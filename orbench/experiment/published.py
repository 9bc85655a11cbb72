"""Other people's results, which a run's folder keeps as it keeps the user's reference values."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from orbench.experiment.references import has_rows

if TYPE_CHECKING:
    from orbench.instances.published.results import PublishedResult

KEPT = "kept-published.csv"


class Published:
    """The rows of the given tables, and those that the folders keep.

    A given table replaces the kept rows that have one of its solvers and the same source.
    """

    def __init__(self, paths: Iterable[str | PathLike[str]], folders: Iterable[Path]) -> None:
        self.given = [row for path in paths for row in _read(Path(path))]
        self.rows = self._after(folders)

    def keep(self, out: Path) -> None:
        if self.given:
            from orbench.instances.published.results import write_results

            write_results(out / KEPT, self._after([out]))

    def _after(self, folders: Iterable[Path]) -> list["PublishedResult"]:
        kept = [
            row for folder in folders if has_rows(folder / KEPT) for row in _read(folder / KEPT)
        ]
        replaced = {(row.solver, row.source) for row in self.given}
        rows = [row for row in kept if (row.solver, row.source) not in replaced] + self.given
        return list({(r.instance, r.solver, r.problem, r.source): r for r in rows}.values())


def _read(path: Path) -> list["PublishedResult"]:
    from orbench.instances.published.results import read_results  # This module is slow to import.

    return read_results(path)
