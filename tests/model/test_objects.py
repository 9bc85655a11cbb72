"""Each kind of Python object gives either the right instance or a helpful message."""

import dataclasses
import subprocess
import sys
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import brute_force

import orbench
from orbench import Instance, OrbenchError

ROWS = pd.DataFrame({"set": ["p", "q", "r"], "element": [1, 2, 3]})
SETS = {"slow": [1, 2, 3], "b": [1, 2], "a": [3]}
PRICES = pd.Series({"a": 1, "b": 2, "slow": 9})
LONG = pd.DataFrame(
    [(s, e, PRICES[s]) for s in SETS for e in SETS[s]], columns=["crew", "town", "pay"]
)
NAMED = LONG.rename(columns={"crew": "Set", "town": "Element"})
RECORDS = {"a": {"covers": [1, 2], "cost": 2}, "b": {"covers": [2], "cost": 1}}
BY_TOWN = pd.DataFrame({"set": [["slow", "b"], ["slow", "b"], ["slow", "a"]], "element": [1, 2, 3]})


def best(instance, problem="cover"):
    value, chosen = brute_force(instance, problem)
    return value, {instance.set_labels[s] for s in chosen}


def weighted_path():
    path = nx.path_graph("abc")
    nx.set_node_attributes(path, {"a": 1, "b": 5, "c": 1}, "weight")
    return path


@pytest.mark.parametrize(
    "make",
    [
        lambda: Instance.from_sets(ROWS),
        lambda: Instance.from_frame(ROWS),
        lambda: Instance.from_frame(ROWS.set_index("set")),
        lambda: Instance.from_frame(ROWS.astype("category")),
        lambda: Instance.from_sets(ROWS.groupby("set")["element"]),
        lambda: Instance.from_sets(ROWS.groupby(["set"])["element"]),
        lambda: Instance.from_sets(ROWS.groupby("set")["element"].apply(set)),
        lambda: Instance.from_matrix(pd.crosstab(ROWS["element"], ROWS["set"])),
    ],
)
def test_a_frame_keeps_its_labels(make, caplog):
    instance = make()
    assert (instance.set_labels, instance.element_labels) == (("p", "q", "r"), (1, 2, 3))
    assert best(instance) == (3, {"p", "q", "r"})
    assert not caplog.text


@pytest.mark.parametrize(
    "make",
    [
        lambda: Instance.from_sets(SETS, PRICES),
        lambda: Instance.from_sets(SETS.items(), PRICES.to_frame()),
        lambda: Instance.from_sets(pd.Series(SETS), PRICES.astype("Int64")),
        lambda: Instance.from_sets(SETS, np.array([[9], [2], [1]])),
        lambda: Instance.from_sets(LONG.groupby("crew")["town"], LONG.set_index("crew")["pay"]),
        lambda: Instance.from_sets(NAMED, "pay"),
        lambda: Instance.from_frame(LONG, "crew", "town", "pay"),
        lambda: Instance.from_frame(LONG[["crew", "town"]], "crew", "town", PRICES),
        lambda: Instance.from_frame(NAMED.assign(pay=[9, None, None, None, 2, 1]), cost="pay"),
        lambda: Instance.from_frame(
            pd.DataFrame({"set": [*SETS], "element": [*SETS.values()], "c": [9, 2, 1]}), cost="c"
        ),
        lambda: Instance.from_frame(BY_TOWN, cost=PRICES),
        lambda: Instance.from_frame(BY_TOWN.assign(set=BY_TOWN["set"].map(np.array)), cost=PRICES),
        lambda: Instance.from_matrix(pd.crosstab(LONG["town"], LONG["crew"]), PRICES[::-1]),
        lambda: Instance.from_hitting_set(LONG.groupby("town")["crew"], PRICES[::-1]),
    ],
)
def test_costs_are_matched_by_their_labels(make, caplog):
    assert best(make()) == (3, {"a", "b"})
    assert not caplog.text


@pytest.mark.parametrize("padding", [np.nan, None, pd.NA, pd.NaT])
def test_padding_is_not_an_element(padding):
    assert Instance.from_sets([["a", "b"], ["c", padding]]).element_labels == ("a", "b", "c")
    assert Instance.from_sets(np.array([[1, 2], [3, np.nan]])).element_labels == (1, 2, 3)


@pytest.mark.parametrize(
    ("graph", "weights", "answer"),
    [
        (weighted_path(), "weight", (5, {"b"})),
        (weighted_path(), pd.Series({"b": 5, "c": 1, "a": 1}), (5, {"b"})),
        (weighted_path().edges, {"a": 1, "b": 5, "c": 1}, (5, {"b"})),
        (weighted_path().adj, pd.Series({"b": 5, "c": 1, "a": 1}), (5, {"b"})),
        (nx.to_pandas_edgelist(weighted_path()), pd.Series({"b": 5, "c": 1, "a": 1}), (5, {"b"})),
        ({0: [1], 1: [0, 2], 2: [1]}, None, (2, {0, 2})),
        ({1: {0, 2}, 3: set()}, [1, 5, 1, 2], (7, {1, 3})),
        ({"b": ["a", "c"], "a": [], "c": []}, [5, 1, 1], (5, {"b"})),
        (nx.to_dict_of_lists(nx.grid_2d_graph(1, 3)), None, (2, {(0, 0), (0, 2)})),
        ({(0, 1): 7, (1, 2): 8}, None, (2, {0, 2})),
    ],
)
def test_a_graph_is_read_in_any_of_its_forms(graph, weights, answer):
    instance = Instance.from_graph(graph, weights)
    assert instance.n_elements == 2
    assert best(instance, "packing") == answer


@pytest.mark.parametrize(
    ("make", "note"),
    [
        (lambda: Instance.from_graph(weighted_path()), "weights='weight'"),
        (lambda: Instance.from_sets({"p": "ab,c", "q": "ba", "r": "c"}), "'ab,c' is read as a set"),
        (lambda: Instance.from_sets({"p": {"x": 1, "y": 0}}), "set of its keys"),
        (lambda: Instance.from_sets([["p", "q", 6], ["r", 7.5]]), "not read as its cost"),
        (lambda: Instance.from_frame(LONG, "crew", "town"), "cost='pay'"),
        (lambda: Instance.from_sets(NAMED), "cost='pay'"),
        (lambda: Instance.from_frame(ROWS.assign(demand=2), cost=[1, 1, 1]), "demands='demand'"),
        (lambda: Instance.from_frame(ROWS.assign(people=5), cost=[1, 1, 1]), "profits='people'"),
        (lambda: Instance.from_frame(ROWS.assign(kept=[True, False, True])), "'kept' is not used"),
        (lambda: Instance.from_frame(ROWS.assign(element=["a,b", "c", "d"])), "as one element"),
        (lambda: Instance.from_frame(ROWS.assign(set=["p;q", "q", "r"])), ".str.split(';')"),
        (lambda: Instance.from_frame(ROWS.assign(set=[("p", "q"), ("q",), "r"])), "each tuple"),
        (lambda: Instance.from_sets(SETS, pd.Series([9, 2, 1])), "in their order"),
        (lambda: Instance.from_sets([[1], [2]], pd.Series({1: 5, 0: 6})), "by their index"),
        (lambda: Instance.from_sets(SETS, {**PRICES, "z": 1}), "costs of 'z' are not used"),
        (lambda: Instance.from_matrix(pd.crosstab(ROWS["set"], ROWS["element"])), "frame.T"),
    ],
)
def test_another_plausible_reading_gets_a_note(make, note, caplog):
    make()
    assert note in caplog.text


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Instance.from_sets(np.eye(3, dtype=int)), "from_matrix"),
        (lambda: Instance.from_sets(np.eye(2)), "from_matrix"),
        (lambda: Instance.from_sets({"a": [1, 0, 1], "b": [0, 1, 0]}), "from_matrix"),
        (lambda: Instance.from_hitting_set(sparse.eye_array(3)), "from_matrix"),
        (lambda: Instance.from_sets(LONG), "from_frame"),
        (lambda: Instance.from_sets(RECORDS), r"r\['covers'\] for .* r\['cost'\] for"),
        (lambda: Instance.from_sets(RECORDS.values()), "is a record with the fields covers, cost"),
        (lambda: Instance.from_sets(ROWS.to_dict("records")), "from_frame"),
        (lambda: Instance.from_sets([(("p", "q"), 6), (("q", "r"), 7)]), "with a price or a name"),
        (lambda: Instance.from_sets([(6, frozenset("pq")), (7, "r")]), "the costs separately"),
        (lambda: Instance.from_sets([("a", [1, 2], 6), ("b", [2], 7)]), "the costs separately"),
        (lambda: Instance.from_sets({"a": ({1, 2}, 6)}), "the costs separately"),
        (lambda: Instance.from_sets({("p", "q"): 6}), "the costs separately"),
        (lambda: Instance.from_sets(ROWS.groupby("set")), "column of elements"),
        (lambda: Instance.from_sets(ROWS["element"]), "not a collection"),
        (lambda: Instance.from_sets(SETS, PRICES.drop("b")), "no cost was given for 'b'"),
        (lambda: Instance.from_sets(SETS, PRICES.rename({"b": "B"})), "no cost was given for 'b'"),
        (lambda: Instance.from_sets(SETS, pd.Series({**PRICES, "z": 1})), "given for 'z', but"),
        (lambda: Instance.from_sets(SETS, LONG), "one column, not 3"),
        (lambda: Instance.from_frame(LONG), "unknown column 'set'.* crew, town, pay"),
        (lambda: Instance.from_frame(NAMED.assign(c=range(6)), cost="c"), "costs both 0 and 1"),
        (lambda: Instance.from_frame(ROWS.assign(set=["p", None, "r"])), "row 1 names no set"),
        (lambda: Instance.from_frame(ROWS.assign(set=[["p"], [], "r"])), "row 1 names no set"),
        (lambda: Instance.from_frame(ROWS.assign(c=[1, None, 2]), cost="c"), "no cost .* 'q'"),
        (lambda: Instance.from_matrix(ROWS), "labels belong in its index"),
        (lambda: Instance.from_graph(weighted_path(), "size"), "'a' has no attribute 'size'"),
        (lambda: Instance.from_graph([(0, 1)], "weight"), "NetworkX"),
        (lambda: Instance.from_graph([(0, np.nan)]), "two different vertices"),
        (lambda: Instance.from_graph(np.ones((3, 3)) - np.eye(3)), "two different vertices"),
    ],
)
def test_an_object_that_would_be_misread_is_refused(make, message):
    with pytest.raises(OrbenchError, match=message):
        make()


def test_plain_data_needs_no_heavy_library():
    code = (
        "import orbench, sys; orbench.save(orbench.Instance.from_graph([(0, 1)], [1, 2]), 'x.csv');"
        "orbench.load('x.csv'); print({'pandas', 'highspy', 'networkx'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_tuples_and_neighbours_are_still_members(caplog):
    assert Instance.from_sets([["L", (0, 0), (0, 1)], ["I", (0, 1), (1, 1)]]).n_elements == 5
    assert Instance.from_sets([{(0, 0), 6}, {(0, 1), 6}]).n_elements == 3
    assert Instance.from_graph([((0, 0), 6), ((0, 1), 6)]).n_sets == 3
    assert Instance.from_sets(nx.star_graph("abc").adj).n_elements == 3
    assert not caplog.text


def test_profits_and_demands_reach_the_elements_that_they_were_given_for():
    towns = pd.DataFrame({"set": ["p", "q"], "element": ["York", "Hull"], "people": [9, 2]})
    instance = Instance.from_frame(towns, profits=towns["people"]).replace(budget=Decimal("1.5"))
    assert dict(zip(instance.element_labels, instance.profits, strict=True)) == {
        "York": 9,
        "Hull": 2,
    }
    with pytest.raises(OrbenchError, match="no demand was given for 'y'"):
        Instance.from_sets([["x"]], demands={"x": 1}, profits={"x": 1, "y": 5})


def test_a_wrong_keyword_is_named_with_the_nearest_right_one():
    with pytest.raises(
        TypeError, match=r"solve\(\): unknown keyword 'sovler'; did you mean 'solver'"
    ):
        orbench.solve("demo-discrete", sovler="greedy")
    with pytest.raises(orbench.OrbenchError, match=r"solve\(\): missing .* 'instance'"):
        orbench.solve()


@pytest.mark.parametrize("problem", [None, "cover", "packing"])
def test_removing_a_budget_gives_the_earlier_problem_back(problem):
    instance = dataclasses.replace(Instance.from_sets([[1]]), problem=problem)
    assert instance.replace(budget=1).replace(budget=2).replace(budget=None).problem == problem


def test_a_copy_of_a_result_can_still_explain_itself():
    result = orbench.solve(Instance.from_sets({"a": [1], "b": [2]}), solver="greedy")
    assert dataclasses.replace(result, seed=1).to_dataframe()["set"].tolist() == ["a", "b"]
    assert orbench.Result.from_json(result.to_json()) == result


def test_an_answer_is_equal_to_its_plain_record():
    answer = orbench.solve(Instance.from_sets([[1, 2], [2]]), solver="greedy")
    record = orbench.Result.from_json(answer.to_json())
    assert answer == record == answer and dataclasses.asdict(answer) == vars(record)
    assert record != dataclasses.replace(answer, seed=1)
