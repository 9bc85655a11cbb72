"""The roles that the columns of long tables and 0/1 matrices are given."""

from pathlib import Path

import pandas as pd
import pytest

import orbench
from orbench import OrbenchError
from orbench.instances.formats.reading import parse
from orbench.model.spec import written

WEIGHTED = {"a": (3, ["t1"]), "b": (1.5, ["t1", "t2"])}
UNICOST = {"a": (1, ["t1"]), "b": (1, ["t1", "t2"])}
NUMBERED = {1: (1, [1]), 2: (1, [1, 2]), 3: (1, [2])}


def read(text, format=None):
    """Return each set's cost and elements. In the text, a slash stands for a line break."""
    instance = parse(text.replace("/", "\n").encode(), "f", format)
    sets = zip(instance.set_labels, instance.costs, instance.matrix.toarray().T, strict=True)
    return {
        label: (cost, [instance.element_labels[e] for e in column.nonzero()[0]])
        for label, cost, column in sets
    }


@pytest.mark.parametrize(
    ("text", "format", "sets"),
    [
        *[
            (f"set,element,{word}/a,t1,3/b,t1,1.5/b,t2,", None, WEIGHTED)
            for word in ["weight", "Price", "VALUE", "costs", "Cost (EUR)"]
        ],
        ("Town;Site;Fee/t1;a;3/t1;b;1,5/t2;b;1,5", "csv[set=site,element=town,cost=fee]", WEIGHTED),
        ("my site,2020/a,t1/b,t1/b,t2", "csv[set=my site,element=2020]", UNICOST),
        ("set,element,weight/a,t1,3/b,t1,1/b,t2,2", "csv[cost=false]", UNICOST),
        ("set,element,weight/a,t1,heavy/b,t1,light/b,t2,light", None, UNICOST),
        (",set,element/0,a,t1/1,b,t1/2,b,t2", None, UNICOST),
        ("set,element,in/a,t1,Y/a,t2,N/b,t1,y/b,t2,Y", None, UNICOST),
        ("set,element,value/a,t1,1.0/a,t2,0.0/b,t1,1.0/b,t2,1.0", None, UNICOST),
        ("set,element,in/a,t1,1/b,t1,1/b,t2,1/b,t1,0", "csv[flag=in]", UNICOST),
        ("set,element,cost/a,t1,3/b,t1 t2,1.5", "csv[split_element=' ']", WEIGHTED),
        ("set;element/a;['t1']/b;['t1', 't2']", "csv[split_element=',']", UNICOST),
        (",a,b/t1,1,1/t2,0,1", None, UNICOST),
        ("a,b,/1,1,t1/0,1,t2", None, UNICOST),
        ("cost,t1,t2,site/3,1,0,a/1.5,1,1,b", None, WEIGHTED),
        ("Coverage, May;;//town;a;b;/t1;x;X;/t2;;x;", None, UNICOST),
        ('"a" "b"/"t1" TRUE TRUE/"t2" FALSE TRUE', None, UNICOST),
        (",t1,t2/a,1,0/b,1,1", "matrix[rows=sets]", UNICOST),
        ("set,t1,t2/a,1,0/b,1,1", None, UNICOST),
        (",a,b/t1,1,1/t2,0,1/cost,3,1.5", None, WEIGHTED),
        (";Price;t1;t2/a;3;1;0/b;1,5;1;1", None, WEIGHTED),
        ("cost,3,1.5/t1,1,1/t2,0,1", None, {1: WEIGHTED["a"], 2: WEIGHTED["b"]}),
        ("1,1,0/0,1,1", None, NUMBERED),
        ("1 1 0/0 1 1", None, NUMBERED),
        ("2 3/1 1 0/0 1 1", None, NUMBERED),
        ("1.0e+00 1.0e+00 0.0e+00/0.0e+00 1.0e+00 1.0e+00", None, NUMBERED),
        (",0,1/0,1,0/1,1,1", None, {"0": (1, ["0", "1"]), "1": (1, ["1"])}),
    ],
)
def test_a_table_gives_its_sets_and_costs(text, format, sets):
    assert read(text, format) == sets


def test_a_large_square_matrix_below_its_sizes_is_not_read_as_a_list_of_sets():
    rows = [" ".join(str(int(i == j)) for j in range(60)) for i in range(60)]
    assert read("/".join(["60 60", *rows])) == {i: (1, [i]) for i in range(1, 61)}


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("set,element,fee/a,x,3/b,y,1", "format='csv[cost=fee]'"),
        ("set,element,fee/a,x,€3/b,y,€1", "format='csv[cost=fee]'"),
        ("set,element,cost,weight/a,x,3,4/b,y,1,5", "format='csv[cost=weight]'"),
        ("set,element,/a,x,3/b,y,1", "a column without a name is not used"),
        ("set,element,in/a,x,1/a,y,0/b,y,1", "format='csv[flag=in]'"),
        ("set,element,in/a,x,sí/a,y,no/b,x,no/b,y,sí", "the column `in` is not used"),
        ('set,element/a,"x,y"/b,y z', "is read as one element"),
        (",a,b/t1,1,1/t2,0,1", "format='matrix[rows=sets]'"),
        ("element,set/x,a/,b/y,b/,a", "rows without an element add nothing (line 3, 5)"),
        ("3,1,2/1,0,0/0,1,1", "read as labels; if it holds costs"),
    ],
)
def test_unused_or_ambiguous_data_gets_a_note(text, note, caplog):
    read(text)
    assert note in caplog.text


@pytest.mark.parametrize(
    ("text", "format", "message"),
    [
        ("set,element,weight,price/a,x,3,4", None, r"'csv\[cost=weight\]' or .*'csv\[cost=price"),
        ("set,element,weight/a,x,3/a,y,1", None, "line 3: set 'a' costs 1 here.*cost=false"),
        ("set,element,price/a,x,$3", None, r"line 2: the price '\$3' is not"),
        ("site,town/a,x", "csv[set=site,element=tonw]", "did you mean 'town'"),
        ("site,town/a,x", "csv[set=site,element=site]", "one column two roles"),
        ("set,element,in/a,x,2", "csv[flag=in]", "line 2: the flag '2' is neither"),
        ("1,2/2,3/3,1", None, "needs a header row"),
        (",a,b/t1,1,1/t2,0,1/t3,1,1/Total,2,3", None, "line 5: '2' is neither 0 nor 1"),
        (",a,b/t1,1,1/t2,0,1/t3,1", None, "line 4: 2 fields, but most rows have 3"),
        (",a,b/t1,1,1/t1,0,1", None, "2 elements are labelled 't1'"),
        (",a,b/t1,1,1/cost,2,", None, "line 3: a set has no cost"),
        (",a,b/t1,1,1/cost,2,3", "matrix[rows=sets]", "the rows are elements, not sets"),
    ],
)
def test_an_ambiguous_or_faulty_table_is_refused(text, format, message):
    with pytest.raises(OrbenchError, match=message):
        read(text, format)


def test_ordinary_names_are_not_taken_for_lists(caplog):
    read("set;element/Smith, J.;New York/Smith, J.;York/x[1,2];York/R&D;08:30")
    assert not caplog.text


def test_profits_change_the_digest_unless_they_are_guessed_and_unused(tmp_path):
    (tmp_path / "t.csv").write_text("set,element,cost,profit\na,x,1,5\na,y,1,7\nb,y,2,7\n")
    formats = "csv[profit=false]", "csv", "csv[profit=profit]"
    plain, guessed, named = (orbench.load(tmp_path / "t.csv", format=name) for name in formats)
    assert plain.digest == guessed.digest != named.digest == guessed.replace(profits=[5, 7]).digest
    digests = [instance.replace(budget=1).digest for instance in (plain, guessed, named)]
    assert digests[0] != digests[1] == digests[2]
    for instance in guessed, named:
        orbench.save(instance, tmp_path / "saved.csv")
        loaded = orbench.load(tmp_path / "saved.csv")
        assert (loaded.digest, loaded.profits.tolist()) == (instance.digest, [5, 7])


PAIRS = "set,element,{}\na,x,{}\na,y,{}\nb,x,{}\nb,y,{}\n"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (PAIRS.format("km", 1, 9, 9, 2), {}, None),
        (PAIRS.format("km", 1, 9, 9, 2), {"distance": "km"}, None),
        (PAIRS.format("km", 1, 9, 9, 2), {"distance": "km", "radius": 2}, [[1, 0], [0, 1]]),
        (PAIRS.format("km", 1, 9, 1, "inf"), {"distance": "km", "radius": 2}, [[1, 1], [0, 0]]),
        (PAIRS.format("km", 1, "", 9, 2), {"distance": "km", "radius": 2}, None),
        (PAIRS.format("km", 1, -1, 9, 2), {"distance": "km", "radius": 2}, None),
        (PAIRS.format("km", 1, 9, 9, 2), {"distance": "km", "radius": 2, "cost": "km"}, None),
        (PAIRS.format("on", 1, 0, 1, 1), {}, [[1, 1], [0, 1]]),
        (PAIRS.format("on", "yes", "no", "no", "yes"), {}, [[1, 0], [0, 1]]),
        (PAIRS.format("on", 1, 0, 1, 1), {"flag": False}, [[1, 1], [1, 1]]),
        (PAIRS.format("on", 1, 0, 2, 1), {"flag": "on"}, None),
        ("set,element,on\na,x,1\nb,y,0\n", {"flag": "on"}, [[1, 0], [0, 0]]),
        ("set,element,km\na,x,1\nb,,1\n", {"distance": "km", "radius": 2}, None),
        ("set,element\na,x;y\nb,y\n", {"split_element": ";"}, [[1, 0], [1, 1]]),
        ("set,element\na;b,x\nb,y\n", {"split_set": ";"}, [[1, 1], [0, 1]]),
        ("set,element\n ,x\n", {}, None),
        ("set,element\n", {}, None),
    ],
)
def test_a_frame_is_read_or_refused_as_its_csv_file_is(text, options, expected):
    Path("t.csv").write_text(text)
    for read in (
        lambda: orbench.load("t.csv", format=written("csv", options)),
        lambda: orbench.Instance.from_frame(pd.read_csv("t.csv"), **options),
    ):
        if expected is None:
            with pytest.raises(orbench.OrbenchError):
                read()
        else:
            assert read().matrix.toarray().tolist() == expected


def test_a_row_of_totals_over_numbered_elements_gets_a_note(caplog):
    parse(b"set,element,cost\na,1,5\nb,2,1\nTotal,3,6\n", "f")
    assert "'Total' is read as a set, but may be a row of totals" in caplog.text
