"""Build a report from run folders, and write its files."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from orbench.experiment.published import Published
from orbench.experiment.references import References
from orbench.experiment.stored import store
from orbench.experiment.stored.machine import cores
from orbench.experiment.stored.merging import Merged
from orbench.experiment.stored.result import EDITED, Result
from orbench.experiment.stored.tuning import tuning_of
from orbench.instances.published.catalog import entries
from orbench.model.errors import InputError, counted
from orbench.model.problem import Problem
from orbench.report.chapter import chapter
from orbench.report.document import Document
from orbench.report.frame import tidy
from orbench.report.latex import latex_table
from orbench.report.markup import csv_table, render
from orbench.report.plots.export import render_plots
from orbench.report.plots.style import styles_for
from orbench.report.published import MARK, matched, refutations
from orbench.report.summary import run_warnings
from orbench.report.tuning import comparison, tuning_chapter
from orbench.report.view import View, baseline_among, latest_names, new_labels, on_instances

LEGEND = (
    "The gap is the percentage by which an objective is worse than the reference value. A hit is a"
    " trial that reached the reference value. A win is an instance on which the solver found a"
    " solution and had the smallest mean gap. The primal integral is the area under the curve of"
    " the gap over time, in seconds. A smaller integral means that the solver found good solutions"
    " sooner."
)
CHECKS = (
    "orbench checks each solution against its instance while the trial runs. This report is drawn"
    " from the stored results, and has not checked them again. `orbench verify` does that."
)

log = logging.getLogger(__name__)


class Contents:
    """The report on some run folders, before it is written. No solver is run.

    The values that are kept in the folder `out` count too, if it is given. `results` holds all the
    results, and `shown` holds those that the view selects.
    """

    def __init__(self, folders: Sequence[Path], view: View, out: Path | None = None) -> None:
        self.folders = folders = list({folder.resolve(): folder for folder in folders}.values())
        keeping = [folder for folder in folders if folder != out] + ([out] if out else [])
        self.references, merged = References(view.reference), Merged(folders)
        self.references.attach(merged.results, *keeping)
        self.published = Published(view.published, keeping)
        self.results = [self.references.with_reference(result) for result in merged.results]
        trials = tidy([merged.versions.as_current(result) for result in self.results])
        published, unmatched = matched(self.published.rows, trials)
        if record := tuning_of(folders, merged.runs):
            trials = comparison(trials, merged.results, record)
        trials, published, view = self._selected(trials, published, view, merged.codes)

        numbers = sorted(trials["number"])
        self.shown = [self.results[number] for number in numbers]
        pairs = [(merged.results[number], self.results[number]) for number in numbers]
        warnings = [*run_warnings(merged, pairs, self.references), *refutations(published)]
        gaps = trials.groupby("solver")["gap"].mean().round(9).sort_values(kind="stable")
        styles = styles_for(view.solvers or [*gaps.index, *published["solver"].unique()])
        chapters = [
            chapter(own, published[published["problem"] == problem], styles, view)
            for problem in Problem
            if len(own := trials[trials["problem"] == problem])
        ]
        runs = merged.runs
        commands = [
            c for run in runs for c in [*run.get("earlier_commands", []), run.get("command")]
        ]
        provenance = dict.fromkeys(row for run in runs for row in provenance_rows(run))
        self.document = Document(
            title=" + ".join(folder.resolve().name for folder in folders),
            subtitle=_subtitle(trials),
            warnings=[*warnings, *unmatched],
            chapters=[*([tuning_chapter(record)] if record else []), *chapters],
            provenance=[*provenance, *_credits(self.shown), ("Checks", CHECKS)],
            commands=list(filter(None, commands)),
            legend=LEGEND,
            colours={solver: style["color"] for solver, style in styles.items()},
            width=view.width,
        )
        for warning in self.document.warnings:
            log.warning("%s", warning)

    def write(self, out: Path, jobs: int | None = None) -> Document:
        """Write the report into the folder `out`, whose lock the caller must hold."""
        self.references.keep(out)
        self.published.keep(out)
        write_document(self.document, out, jobs)
        # If `out` is itself a run folder, its results.csv must not list the trials of other runs.
        if not (out / "run.json").exists() or [f.resolve() for f in self.folders] == [
            out.resolve()
        ]:
            store.write_csv(out, self.results)
        return self.document

    def _selected(
        self, trials: pd.DataFrame, published: pd.DataFrame, view: View, codes: Sequence[str]
    ) -> tuple[pd.DataFrame, pd.DataFrame, View]:
        """Apply the view, and return it with the labels that its solvers have in the report.

        The tables that were just given are shown, unless the view names some published solver.
        """
        names = latest_names(trials, published["solver"].unique(), codes)
        labels = new_labels(view.solvers, names)
        if labels and not any(label.endswith(MARK) for label in labels):
            labels |= {row.solver + MARK: row.solver + MARK for row in self.published.given}
        shown = labels or {label: label for label in names}
        trials, published = (
            rows.assign(solver=rows["solver"].map(shown)).dropna(subset="solver")
            for rows in (trials, published)
        )
        if trials.empty:
            raise InputError("name at least one solver that was run, beside the published ones")
        trials = on_instances(trials, view.suites)
        published = published[published["instance"].isin(trials["instance"])]
        baseline = view.baseline and baseline_among(view.baseline, shown, names)
        return trials, published, replace(view, solvers=[*labels.values()], baseline=baseline)


def _subtitle(trials: pd.DataFrame) -> str:
    sizes = {noun: trials[noun].nunique() for noun in ("instance", "solver", "seed")}
    parts = [counted(count, noun) for noun, count in (sizes | {"trial": len(trials)}).items()]
    is_checked = not any(EDITED in flags for flags in trials["flags"])
    return " · ".join(parts + ["solutions checked when their trials ran"] * is_checked)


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
    """Write the HTML page, the Markdown page, the tables and the figures.

    The figures are drawn on `jobs` cores, or by default on all cores.
    """
    files: dict[str, str | bytes] = {}
    for name, table in document.tables().items():
        files[f"tables/{name}.tex"] = latex_table(table, document.width)
        if table.data is not None:
            files[f"tables/{name}.csv"] = csv_table(table.data)
    plots = document.plots()
    drawings = render_plots(list(plots.values()), jobs or cores(), document.width)
    drawn = dict(zip(plots, drawings, strict=True))
    for name, drawing in drawn.items():
        files |= {f"figures/{name}.svg": drawing.svg, f"figures/{name}.pdf": drawing.pdf}
    for name in ("index.html", "report.md"):
        files[name] = render(name, document=document, drawings=drawn)
    store.replace_report(out, files)
