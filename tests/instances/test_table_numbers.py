"""Tables that hold demands, profits or distances."""

import re
from pathlib import Path

import pytest
from support import ROOT
from variants import own_optimum

import orbench
from orbench import Instance, OrbenchError
from orbench.instances.formats.reading import parse

QUESTIONS = ROOT / "tests" / "cases" / "questions"
DISTANCES = "town,A,B,C\nt1,1.5,8.5,19.5\nt2,9.5,2.5,12.5\nt3,20.5,11.5,0.5\n"
WITHIN_TEN = [[1, 1, 0], [1, 1, 0], [0, 0, 1]]


def offered(message):
    """Return the formats that a message advises, with a radius of 10."""
    return [spec.replace("=R", "=10") for spec in re.findall(r"format='(.*?)'", str(message))]


def test_a_column_called_demand_is_not_guessed_but_offered_for_both_roles(caplog):
    plain = orbench.load(QUESTIONS / "demand.csv")
    assert plain.demands is plain.profits is None
    counts, people = (
        orbench.load(QUESTIONS / "demand.csv", format=f) for f in offered(caplog.text)
    )
    assert counts.demands.tolist() == people.profits.tolist() == [2, 1]
    assert counts.profits is people.demands is None
    assert own_optimum(counts) == 3


@pytest.mark.parametrize(
    ("rows", "profits", "advice"),
    [
        ("a,x,5\na,y,7\nb,y,7", [5, 7], []),
        ("a,x,5\na,y,\nb,y,7\nb,x,5.0", [5, 7], []),
        ("a,x,0\na,y,1\nb,x,0\nb,y,1", [0, 1], []),
        ("a,x,5\na,y,5\nb,y,7", None, ["csv[cost=Profit]"]),
    ],
)
def test_a_column_called_profit_is_used_unless_it_belongs_to_the_sets(
    rows, profits, advice, caplog
):
    instance = parse(f"set,element,Profit\n{rows}".encode(), "f")
    assert (profits and instance.profits.tolist(), offered(caplog.text)) == (profits, advice)
    assert (instance.profits is None) == (profits is None)


@pytest.mark.parametrize(
    ("rows", "format", "message"),
    [
        ("a,x,2\nb,x,3", "csv[demand=n]", "line 3: element 'x' has a demand of 3 here, but 2 on"),
        ("a,x,2\na,y,", "csv[profit=n]", "line 3: element 'y' has no profit"),
        ("a,x,2\na,,7", "csv[profit=n]", "line 3: the row gives a profit, but names no element"),
        ("a,x,2\nb,,1", "csv[demand=n]", "line 3: the row gives a demand, but names no element"),
        ("a,,2", "csv[distance=n,radius=3]", "line 2: the row gives a distance, but names no"),
        ("a,x,1.5", "csv[demand=n]", "f: element x has a demand of 1.5"),
        ("a,x,2\na,y,", "csv[distance=n,radius=3]", "line 3: a distance is missing"),
        ("a,x,2\na,y,-1", "csv[distance=n,radius=3]", "line 3: the distance -1 is negative"),
        ("a,x,2", "csv[distance=n]", "distance and radius go together"),
        ("a,x,2", "csv[radius=2]", "distance and radius go together"),
        ("a,x,2", "csv[distance=n,radius=R]", "radius must be a number"),
        ("a,x,2", "csv[demand=n,profit=n]", "two roles"),
    ],
)
def test_a_faulty_number_is_named(rows, format, message):
    with pytest.raises(OrbenchError, match=message):
        parse(f"set,element,n\n{rows}".encode(), "f", format)


def test_demands_and_profits_are_read_back_without_options():
    sets = {"a": ["x", "y"], "b": ["y"], "empty": []}
    instance = Instance.from_sets(sets, [2, 3, 4], demands=[0, 1], profits=[0.5, 0.5])
    orbench.save(instance, "x.csv")
    again = orbench.load("x.csv")
    assert (again.digest, again.profits.tolist()) == (instance.digest, [0.5, 0.5])


@pytest.mark.parametrize("profits", [(5, 7, 7), (5, 7, 8), (-5, 7, 7), ("", 7, 7), ("$5", 7, 7)])
def test_a_column_called_profit_never_changes_a_plain_cover(profits, caplog):
    text = "set,element,cost,profit\na,x,1,{}\na,y,1,{}\nb,y,2,{}".format(*profits)
    instance = parse(text.encode(), "f")
    assert instance.digest == Instance.from_sets([[0, 1], [1]], [1, 2]).digest
    assert (instance.profits is None) == ("is not used" in caplog.text) == (profits != (5, 7, 7))


@pytest.mark.parametrize("label", ["Population", "demand", "weight", "Fixed cost (EUR)"])
def test_other_numbers_in_a_matrix_are_not_taken_for_distances(label):
    for text in f"town,A,{label}\nt1,3,9\nt2,4,8", f"town,A,B\nt1,3,9\n{label},4,8":
        with pytest.raises(OrbenchError, match=re.escape(f"`{label}` does not look like")):
            parse(text.encode(), "f", "matrix[radius=10]")


@pytest.mark.parametrize(
    ("text", "format", "note"),
    [
        ("element,A,B,demand\nt1,1,0,1\nt2,1,1,1", None, "`demand` does not look like"),
        ("0,1,2\n0,5,20\n5,0,12", "matrix[radius=10]", "are read as distances"),
        ("set,element,d\nA,B,3\nB,C,2", "csv[distance=d,radius=5]", "not reach themselves: B"),
    ],
)
def test_a_doubtful_reading_gets_a_note(text, format, note, caplog):
    parse(text.encode(), "f", format)
    assert note in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        (QUESTIONS / "distances.csv").read_text(),
        (QUESTIONS / "distances.csv").read_text().replace("distance,site,town", "km,set,element"),
        DISTANCES,
        DISTANCES.replace(",", ";").replace(".", ",").replace("town", ""),
    ],
)
def test_the_advice_for_a_table_of_distances_reads_it(text):
    Path("x.csv").write_text(text)
    with pytest.raises(OrbenchError) as error:
        orbench.load("x.csv")
    advice = next(spec for spec in offered(error.value) if "radius" in spec)
    instance = orbench.load("x.csv", format=advice)
    assert (instance.set_labels, instance.element_labels) == (("A", "B", "C"), ("t1", "t2", "t3"))
    assert instance.matrix.toarray().tolist() == WITHIN_TEN
    assert own_optimum(instance) == 2


def test_the_radius_is_within_reach_and_an_element_beyond_it_stays(caplog):
    instance = parse(b"set,element,d\na,x,2\na,y,2.01\na,z,Inf", "f", "csv[distance=d,radius=2]")
    assert instance.matrix.toarray().tolist() == [[1], [0], [0]]
    assert "no set is within the radius of y, z" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "costs"),
    [
        ("1.5 8.5 19.5\n9.5 2.5 12.5\n20.5 11.5 0.5", "", [1, 1, 1]),
        (",7,8,9\n4,0,1,19\n5,1,0,12\n6,20,11,0", "", [1, 1, 1]),
        (DISTANCES + "cost,4,50,6", "", [4, 50, 6]),
        ("site,t1,t2,t3\nA,1,9,20\nB,8,2,11\nC,19,12,0", ",rows=sets", [1, 1, 1]),
    ],
)
def test_a_matrix_of_distances_may_have_labels_and_costs(text, options, costs):
    instance = parse(text.encode(), "f", f"matrix[radius=10{options}]")
    assert (instance.matrix.toarray().tolist(), instance.costs.tolist()) == (WITHIN_TEN, costs)
