from pathlib import Path

import pytest

import orbench
from orbench.experiment.harness.runner import Runner
from orbench.experiment.stored import store
from orbench.instances.published.cache import Cache
from orbench.reproduce import orlib, random_instances
from orbench.reproduce.context import ExperimentContext, published
from orbench.reproduce.experiments import reproduce


def context():
    return ExperimentContext(Path("out"), 3, Runner(1), Cache(), "test")


def texts(table):
    return [[cell.text for cell in row] for row in table.rows]


def test_the_published_rows_average_to_the_thesis_last_rows():
    means = (
        published("random")
        .groupby(["table", "solver"], sort=False)[["best_percent", "quality"]]
        .mean()
    )
    shares = [7.33, 13.06, 37.22, 46.06, 35.28, 37.4, 78.9, 49.4, 70.1, 26.4, 27.1, 33.0, 67.6]
    quality = [
        1.0424,
        1.0301,
        1.0148,
        1.0106,
        1.0140,
        1.0464,
        1.0105,
        1.0182,
        1.0094,
        1.0367,
        1.0373,
        1.0291,
        1.0147,
    ]
    assert means["best_percent"].tolist() == pytest.approx(shares, abs=0.06)
    assert means["quality"].tolist() == pytest.approx(quality, abs=1e-4)


def test_sampled_values_are_shown_with_the_published_ones_and_follow_from_the_trials(monkeypatch):
    figures = published("random").query(
        "sets == 1000 and elements == 200 and density == 0.02 and costs == 'discrete(1,50)'"
    )
    monkeypatch.setattr(random_instances, "published", lambda name: figures)
    gamma, before, after, packing, convergence = reproduce(
        ["gamma", "cover", "packing", "convergence"], context()
    ).chapters
    (folder,) = Path("out/runs").glob("packing-*")
    found = orbench.Run(store.read_results(folder), folder).to_dataframe()
    weights = found[~found["solver"].str.startswith("search")].pivot_table(
        "objective", "instance", "solver"
    )
    quality = (weights.max(axis=1) / weights["stdp[runs=50]"]).mean()
    assert texts(packing.sections[1].tables[0])[0][1].startswith(f"1.0334 / {quality:.4f}")
    assert float(texts(before.ranking)[0][4]) > float(texts(after.ranking)[0][4]) >= 1
    assert len(gamma.ranking.rows) == 5
    assert "naive: over 60" in texts(convergence.ranking)[0][2]
    assert len(list(Path("out/figures").glob("*.svg"))) == 4


def test_the_or_library_table_tries_more_seeds_where_ties_matter(mirror, monkeypatch):
    monkeypatch.setattr(orlib, "members", lambda suites: ["scp41", "scpnrf3"])
    (chapter,) = reproduce(["orlib-cover"], context()).chapters
    assert texts(chapter.ranking)[1][:3] == ["newc", "1/2", "2/2"]
    assert texts(chapter.sections[0].tables[0])[0] == [
        "scp41",
        "429*",
        "434",
        "434 (1.17%)",
        "436",
        "436 (1.63%)",
    ]
