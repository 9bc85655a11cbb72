"""Build a report from run folders, and write its files."""

import logging
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from orbench.experiment.references import References
from orbench.experiment.stored import store
from orbench.experiment.stored.machine import cores
from orbench.experiment.stored.merging import Merged
from orbench.experiment.stored.result import EDITED, Result
from orbench.instances.files import write_atomically
from orbench.instances.published.catalog import entries
from orbench.model.errors import counted
from orbench.model.problem import Problem
from orbench.report.chapter import chapter
from orbench.report.document import Document, Plot
from orbench.report.frame import tidy
from orbench.report.markup import latex_table, render
from orbench.report.plots.export import render_plots
from orbench.report.plots.style import styles_for
from orbench.report.summary import run_warnings

LEGEND = (
    "The gap is the percentage by which an objective is worse than the reference value. A hit is a"
    " trial that reached the reference value. A win is an instance on which the solver found a"
    " solution and had the smallest mean gap. The primal integral is the area under the curve of"
    " the gap over time, in seconds. A smaller integral means that the solver found good solutions"
    " sooner."
)
CHECKS = (
    "orbench checks each solution against its instance while the trial runs. This report is drawn"
    " from the stored results, and has not checked them again."
)

log = logging.getLogger(__name__)


def redraw(
    folders: Sequence[Path], out: Path, reference: str | PathLike[str] | None = None
) -> Document:
    """Lock the folder `out`, and write a report on existing run folders into it.

    `reference` is the path of a table of the user's own reference values.
    """
    for folder in folders:
        store.read_provenance(folder)  # reject a bad folder before `out` is created
    references = References(reference)
    with store.locked(out):
        distinct = {folder.resolve(): folder for folder in folders}
        return write_report(list(distinct.values()), out, references)


def write_report(
    folders: Sequence[Path],
    out: Path,
    references: References | None = None,
    jobs: int | None = None,
) -> Document:
    """Write a report on all the results in the folders. No solver is run.

    The caller must hold the lock of the folder `out`.
    """
    merged = Merged(folders)
    runs, stored, versions = merged.runs, merged.results, merged.versions
    references = references or References()
    references.attach(stored, out, *folders)
    results = [references.with_reference(result) for result in stored]
    warnings = list(run_warnings(merged, results, references))
    for warning in warnings:
        log.warning("%s", warning)

    frame = tidy([versions.as_current(result) for result in results])
    gaps = frame.groupby("solver")["gap"].mean().round(9)
    styles = styles_for(gaps.sort_values(kind="stable").index)
    sizes = {noun: frame[noun].nunique() for noun in ("instance", "solver", "seed")}
    sizes["trial"] = len(frame)
    subtitle = [counted(count, noun) for noun, count in sizes.items()]
    if not any(EDITED in result.flags for result in results):
        subtitle.append("solutions checked when their trials ran")
    commands = [c for run in runs for c in [*run.get("earlier_commands", []), run.get("command")]]
    provenance = dict.fromkeys(row for run in runs for row in provenance_rows(run))
    by_problem = dict(list(frame.groupby("problem")))
    document = Document(
        title=" + ".join(folder.resolve().name for folder in folders),
        subtitle=" · ".join(subtitle),
        warnings=warnings,
        chapters=[chapter(by_problem[p], styles) for p in Problem if p in by_problem],
        provenance=[*provenance, *_credits(results), ("Checks", CHECKS)],
        commands=list(filter(None, commands)),
        legend=LEGEND,
        colours={solver: style["color"] for solver, style in styles.items()},
    )
    write_document(document, out, jobs)
    # If `out` is itself a run folder, its results.csv must not list the trials of other runs.
    if not (out / "run.json").exists() or [f.resolve() for f in folders] == [out.resolve()]:
        store.write_csv(out, results)
    return document


def provenance_rows(run: dict[str, Any]) -> list[tuple[str, str]]:
    """Describe the date, the machine and the software of a run."""
    hardware = run.get("cpu"), counted(run.get("cores", 1), "core"), run.get("system")
    machine = ", ".join(filter(None, hardware))
    software = ", ".join(f"{name} {version}" for name, version in run.get("versions", {}).items())
    return [("Date", run.get("date", "unknown")), ("Machine", machine), ("Software", software)]


def _credits(results: Sequence[Result]) -> list[tuple[str, str]]:
    """Name the authors of the published instances that the results use."""
    families = {result.family for result in results}
    credits = {e.collection.credit: None for e in entries().values() if e.family in families}
    return [("Instances", "; ".join(credits))] if credits else []


def write_document(document: Document, out: Path, jobs: int | None = None) -> None:
    """Write the HTML page, the Markdown page, the LaTeX tables and the figures.

    The figures are drawn on `jobs` cores, or by default on all cores.
    """
    plots: dict[tuple[str, str], Plot] = {}
    for part in document.chapters:
        tables = [part.ranking, *part.latex_tables, *(t for s in part.sections for t in s.tables)]
        for table in filter(None, tables):
            write_atomically(out / "tables" / f"{part.name}-{table.name}.tex", latex_table(table))
        plots |= {(part.name, plot.name): plot for s in part.sections for plot in s.plots}
    drawn = dict(zip(plots, render_plots(list(plots.values()), jobs or cores()), strict=True))
    for (part_name, name), drawing in drawn.items():
        write_atomically(out / "figures" / f"{part_name}-{name}.svg", drawing.svg)
        write_atomically(out / "figures" / f"{part_name}-{name}.pdf", drawing.pdf)
    for name in ("index.html", "report.md"):
        write_atomically(out / name, render(name, document=document, drawings=drawn))
