"""Typical users' files are read correctly, either directly or with the suggested option."""

import logging
import re
import shlex
from pathlib import Path

import pytest
from support import ROOT, brute_force

import orbench
from orbench import OrbenchError
from orbench.instances.formats.reading import parse

CASES = ROOT / "tests" / "cases"
FAULTS = CASES / "faults"


def named_formats(message):
    return [
        shlex.split(word)[0]
        for word in re.findall(r"format=('[^']*'|\"[^\"]*\"|\w+)", str(message))
    ]


def refusal(text, format=None):
    with pytest.raises(OrbenchError) as caught:
        parse(text.encode(), "f", format)
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "problem", "optimum"),
    [
        ("weight_column.csv", None, 3),
        ("flag_column.csv", None, 2),
        ("matrix.csv", None, 2),
        ("tiny.hgr.tar.xz", None, 1),
        ("steiner.7", "cover", 3),
        ("path.gr", "cover", 2),
        ("faults/path_td.gr", "cover", 2),
        ("faults/sets.json", None, 2),
        ("cover.mps", "cover", 3),
        ("cats.txt", "packing", 12.5),
        ("metis.graph", "packing", 7),
        ("weighted.dimacs", "packing", 5),
    ],
)
def test_a_layout_that_says_what_it_is_needs_no_option(name, problem, optimum):
    instance = orbench.load(CASES / name)
    assert instance.problem == problem
    assert brute_force(instance, problem or "cover")[0] == optimum


@pytest.mark.parametrize(
    ("name", "format", "problem", "optimum"),
    [
        ("hitting_counted.txt", "lines[each=element,base=0,count=true]", "cover", 1),
        ("edge_list.txt", "lines[each=element,base=0]", "cover", 2),
        ("auction_from1.txt", "lines[cost=true]", "packing", 9.75),
        ("counted_from1.in", "lines[count=true]", "cover", 2),
        ("two_line_header.txt", "lines", "cover", 2),
        ("fimi.dat", "lines[base=0,header=false]", "cover", 2),
        ("faults/r_frame.csv", "csv[set=kit,element=n]", "cover", 2),
        ("other_headers.csv", "csv[set=site,element=town]", "cover", 1),
    ],
)
def test_for_any_other_layout_the_right_option_is_suggested_first(name, format, problem, optimum):
    message = refusal((CASES / name).read_text())
    assert named_formats(message)[0] == format
    assert "cut off" not in message
    assert brute_force(orbench.load(CASES / name, format=format), problem)[0] == optimum
    for other in set(named_formats(message)) - {"matrix"}:
        assert orbench.load(CASES / name, format=other).n_sets


@pytest.mark.parametrize(
    ("text", "tried", "advice"),
    [
        ("5 3\n0 1 2\n2 3\n3 4\n", None, "'lines[base=0]'"),
        ("4 3\n1 2\n2 3\n3 4\n", None, "'lines[each=element]'"),
        ("3 2\n3 2 0 1\n4 2 1 2\n", None, "'lines[base=0,cost=true,count=true]'"),
        ("1 2\n2 3\n3 4\n4 1\n", None, "'lines[each=element,header=false]'"),
        ("25 52 164 240\n39 120 124\n35 249\n", None, "'lines[header=false]'"),
        ("5.5 1 2\n4.25 3 4\n9 2 3 4\n", None, "'lines[cost=true,header=false]'"),
        ("3 5\n1 2 3\n3 4\n4 5\n", None, "two sizes swapped"),
        ("4 3 10\n1 2\n5 1 3\n1 2 4\n2 3\n", "orlib", "format='metis'"),
        ("5 4\n3 1 2 3\n2 3 4\n2 4 5\n1 5\n", "orlib", "'lines[count=true]'"),
        ("id,kit,part\n1,a,x\n2,a,y\n", None, "'csv[set=kit,element=part]'"),
        ("p ds 2 1\n1 2\n", "hgr", "format='ds'"),
    ],
)
def test_a_complete_file_in_another_layout_is_not_reported_as_cut_off(text, tried, advice):
    assert advice in refusal(text, tried)
    assert "cut off" not in refusal(text, tried)


@pytest.mark.parametrize("format", [None, "rail"])
def test_a_truncated_file_is_not_reported_as_valid_in_another_layout(format):
    message = refusal("4 5\n3 3 1 2 3\n1 2 2 4\n2 2 1 3\n1 1 4\n2 2 3", format)
    assert "cut off" in message
    assert "lines" not in message


@pytest.mark.parametrize(
    ("text", "format", "note"),
    [
        ("5 3\n2 1 0\n2 3\n3 4\n", None, "format='lines[base=0]'"),
        ("4 4\n0 1 3\n1 2 1\n2 3 1\n3 0 2\n", None, "if its lines are edges"),
        ("3 2\n1 2\n2 3\n", "lines[header=false]", "could be a header"),
        ("3 2 11\n4 2 7\n5 1 7 3 9\n6 2 9\n", None, "weights of its edges are not used"),
        ("p edge 2 1\nn 1 4\ne 1 2\n", None, "no weight for 1 vertex"),
    ],
)
def test_a_less_likely_reading_or_an_unused_number_gets_a_note(text, format, note, caplog):
    parse(text.encode(), "f", format)
    assert note in caplog.text


def test_the_extension_decides_between_two_formats():
    Path("pairs.sets").write_text("4 2\n2 0 1\n2 3 1\n")
    assert "format='sets'" in refusal(Path("pairs.sets").read_text())
    assert orbench.load("pairs.sets").costs.tolist() == [2, 2]


@pytest.mark.parametrize(
    ("text", "format", "sets", "elements"),
    [
        ("10 70\n70 5\n", "lines[header=false]", [1, 2], [5, 10, 70]),
        ("10 70\n70 5\n", "lines[header=false,each=element,base=0]", [5, 10, 70], [0, 1]),
        ("goods 2\nbids 2\n7 1.5 0 #\n3 2 1 #\n", None, [7, 3], [0, 1]),
        ("p col 3 2\ne 3 2\ne 2 3\ne 1 2\n", None, [1, 2, 3], ["1-2", "2-3"]),
        ("% isolated: 1, 5\n5 2\n\n3\n2 4\n3", None, [1, 2, 3, 4, 5], ["2-3", "3-4"]),
    ],
)
def test_sets_and_elements_keep_the_numbers_of_the_file(text, format, sets, elements):
    instance = parse(text.encode(), "f", format)
    assert (list(instance.set_labels), list(instance.element_labels)) == (sets, elements)


@pytest.mark.parametrize(
    ("text", "format", "message"),
    [
        ("4 3 10\n1 2\n5 1 3\n1 2 4\n", None, "line 4: the file ends after 3 of 4 vertices"),
        ("4 3\n2\n1 3\n2 4\n1\n", None, "line 4: vertex 3 lists 4, which does not list it"),
        ("2 1\n1\n2\n", "metis", "line 2: vertex 1 lists itself"),
        ("p edge 3 2\ne 1 2\n", None, "line 2: the file ends after 1 of 2 edges"),
        ("p edge 3 1\ne 1 2\ne 2 3\n", None, "line 3: surplus data after the 1 edge"),
        ("p edge 3 1\n1 2 3\n", None, "line 2: expected `e U V`"),
        ("p edge 3 1\ne 2 2\n", None, "line 2: the edge does not join two different"),
        ("p edge 2 0\nn 1 2\nn 1 3\n", None, "line 2: vertex 1 has another weight"),
        ("p ds 3 1\n0 1\n", None, "line 2: the line lists vertex 0, but this format numbers from"),
        ("p td 3 1\n2 2\n", None, "line 2: the edge does not join two different"),
        ("p ds 3 1\n1 2 3\n", None, "line 2: expected the two vertices"),
        ("goods 2\nbids 2\n0 1 0 #\n1 2 1", None, "line 4: a bid must end with `#`"),
        ("goods 2\nbids 2\n0 1 0 #\n0 2 1 #", None, "line 4: a bid must start with a unique"),
        ("goods 2\nbids 1\n0 1 2 #\n", None, "line 3: bid 0 lists good 2, but .* 2 goods"),
        ("3 1\n2 1\n", "lines[count=true]", "line 2: the count is 2, but the line lists 1 element"),
        ("1 1\n1\n", "lines[base=2]", "base must be 0 or 1"),
        ("1 1\n1\n", "lines[cots=true]", "did you mean 'cost'"),
        ("1 1\n1\n", "lines[each=element,cost=true]", "an element cannot have a cost"),
    ],
)
def test_a_fault_is_named_with_its_line_and_cause(text, format, message):
    assert re.search(message, refusal(text, format))


def test_one_line_says_how_a_file_was_read(caplog):
    with caplog.at_level(logging.INFO, "orbench"):
        orbench.load(CASES / "cats.txt")
    (line,) = caplog.messages
    assert line.endswith("read as cats: 4 elements, 4 sets, costs 4 to 8.5; a packing problem")


@pytest.mark.parametrize(
    ("name", "size"),
    [("data.45", (330, 45)), ("sc_157_0", (29, 157)), ("scpcyc06.txt", (240, 192))],
)
def test_public_files_are_read_without_a_warning(mirror, name, size, caplog):
    if not (path := Path(mirror, name)).exists():
        pytest.skip(f"the mirror lacks {name}")
    assert orbench.load(path).matrix.shape == size
    assert not caplog.text


@pytest.mark.parametrize("separator", [";", "; ", "|", ",", ", ", " ", "/", " + ", "\n"])
@pytest.mark.parametrize("role", ["set", "element"])
def test_several_labels_in_a_cell_get_the_option_that_splits_them(separator, role, caplog):
    text = re.sub(r"P\d;P\d", r'"\g<0>"', (FAULTS / "peptides.tsv").read_text())
    text = text.replace(";", separator).encode()
    other = "element" if role == "set" else "set"
    parse(text, "f", f"csv[{role}=proteins,{other}=peptide]")
    (format,) = named_formats(caplog.text)
    instance = parse(text, "f", format)
    assert getattr(instance, f"{role}_labels") == ("P1", "P2", "P3")
    assert brute_force(instance, "cover")[0] == 2
