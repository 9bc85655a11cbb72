"""Build the report's chapter on a tuning."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from orbench.experiment.stored.result import Result
from orbench.experiment.stored.tuning import TuningRecord
from orbench.model.errors import counted
from orbench.report.document import Cell, Chapter, Plot, Section, Table, headers, percent
from orbench.report.plots.parameter import parameter

SETTINGS_SHOWN = 10  # the table's CSV file has all of them


def comparison(
    trials: pd.DataFrame, results: Sequence[Result], record: TuningRecord
) -> pd.DataFrame:
    """Return the trials that compare the best setting with the defaults, under these two names."""
    names = {tuple(key): name for name, keys in record.compared.items() for key in keys}
    labels = [names.get(results[number].key) for number in trials["number"]]
    shown = trials.assign(solver=labels, solver_name=labels).dropna(subset="solver")
    return shown if len(shown) else trials


def tuning_chapter(record: TuningRecord) -> Chapter:
    best, defaults = record.best, record.defaults
    settings = pd.DataFrame([vars(setting) for setting in record.settings])
    settings["kind"] = [
        "completed" if s.runs == best.runs else "dropped early" for s in record.settings
    ]
    settings.loc[settings["spec"] == best.spec, "kind"] = "best"
    runs, dropped = settings["runs"].sum(), (settings["runs"] < best.runs).sum()
    verdict = f"The best setting is {best.spec}, with a mean gap of {percent(best.gap)} in training"
    verdict += f", against {percent(defaults.gap)} for the defaults." if defaults else "."
    notes = [
        f"{counted(len(settings), 'setting')} had {counted(runs, 'run')} on"
        f" {counted(record.instances, 'training instance')}, and {dropped} of them were"
        " dropped early.",
        "The comparison below is on other instances and seeds. Report that one."
        if record.tested
        else "This figure is too optimistic, because the setting was chosen on the same runs. For a"
        " figure to report, tune with test instances.",
    ]
    plots, usual = list[Plot](), defaults.gap if defaults else None
    for name, scale in record.scales.items():
        values = pd.Series([setting.params[name] for setting in record.settings], dtype=object)
        draw = partial(parameter, settings.assign(value=values), name, scale, usual)
        caption = f"The gap of each setting against its value of {name}."
        plots.append(Plot(name if name.isascii() else str(len(plots) + 1), caption, draw))
    text = (
        "The gap of a setting that was dropped early is an estimate: the gap of the best setting,"
        " plus the mean difference on the runs that both had."
    )
    section = Section("Settings", text, [_best_settings(settings)], plots)
    return Chapter("tuning", "Tuning", verdict, notes, None, [section])


def _best_settings(settings: pd.DataFrame) -> Table:
    ordered = settings.sort_values(["runs", "gap"], ascending=[False, True], ignore_index=True)
    rows = [
        [
            Cell(row.spec),
            Cell(percent(row.gap), row.gap, best=row.kind == "best"),
            Cell(str(row.runs), row.runs),
        ]
        for row in ordered.head(SETTINGS_SHOWN).itertuples()
    ]
    data = pd.concat(
        [ordered[["spec", "gap", "runs"]], pd.DataFrame(list(ordered["params"]))], axis=1
    )
    return Table("settings", headers("Setting", "Mean gap in training", "Runs"), rows, data)
