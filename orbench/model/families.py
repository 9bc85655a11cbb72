"""Convert the Python objects that describe a family of sets or a graph to a standard form.

Many kinds of object are accepted. An object that would probably be misread is refused, and an
object with a second plausible meaning causes a warning.
"""

import logging
from collections.abc import Collection, Hashable, ItemsView, Iterable, Mapping
from numbers import Number
from typing import Any

import numpy as np
from scipy import sparse

from orbench.model.errors import InputError, some
from orbench.model.frames import Labels, is_missing, is_pandas, labels_of

_ADVICE = "Pass the costs separately, as in from_sets({'a': [1, 2]}, costs={'a': 5})"

log = logging.getLogger(__name__)


def incidence(
    family: Any, universe: Iterable[Hashable] | None, also: Iterable[Hashable] = ()
) -> tuple[sparse.csr_array, Labels, Labels]:
    """Return the incidence matrix of a family, the labels of its rows, and those of its columns.

    The matrix has a row for each group in the family and a column for each member. `universe` lists
    all the members in order. If it is None, the members are the sorted union of the groups and
    `also`. Missing values such as NaN are treated as padding and dropped.
    """
    labels, given = _labelled(family)
    _refuse_records(labels, given)
    lists = [_members(label, group) for label, group in zip(labels, given, strict=True)]
    if universe is None:
        _refuse_pairs(labels, lists)
    _warn_unlikely_sets(given)
    try:
        groups = [set(members) for members in lists]
    except TypeError as error:
        raise InputError(f"the members of a set must be hashable ({error}). {_ADVICE}") from None
    union: set[Any] = set().union(*groups)
    if _is_zero_one(family, lists, union):
        raise InputError(
            "these rows of 0 and 1 are a matrix, not lists of members: use from_matrix"
        )
    if universe is not None:
        universe = list(universe)
    if padding := {member for member in union.difference(universe or ()) if is_missing(member)}:
        union, groups = union - padding, [group - padding for group in groups]
    members = _sorted(union.union(also)) if universe is None else dict.fromkeys(universe)
    position = {member: index for index, member in enumerate(members)}
    try:
        columns = np.array([position[member] for group in groups for member in group], dtype=int)
    except KeyError as error:
        raise InputError(
            f"{error} is not among the {len(position)} declared members; declare all of them, and"
            " let `solve` leave some out, with `only=` for elements or `forbid=` for sets"
        ) from None
    starts = np.cumsum([0, *map(len, groups)])
    shape = len(groups), len(position)
    matrix = sparse.csr_array((np.ones(len(columns), bool), columns, starts), shape=shape)
    return matrix, labels, tuple(position)


def graph(given: Any, weights: Any) -> tuple[list[set], Labels | None, Any]:
    """Return the edges, the vertices and the weights of a graph in any accepted form.

    The vertices are None if the input is only a list of edges.
    """
    vertices = None
    if hasattr(given, "nodes"):
        given, vertices, weights = given.edges(), list(given.nodes), _node_weights(given, weights)
    elif isinstance(weights, str):
        raise InputError(f"weights={weights!r} names an attribute, so it needs a NetworkX graph")
    elif is_pandas(given, "DataFrame"):
        given = given.to_numpy(object)
    elif _is_adjacency(lists := given.to_dict() if is_pandas(given, "Series") else given):
        arcs = [(u, v) for u, neighbours in lists.items() for v in neighbours]
        vertices = list(dict.fromkeys([*lists, *(v for _, v in arcs)]))
        vertices = sorted(vertices) if {*vertices} == {*range(len(vertices))} else vertices
        given = {frozenset(arc): arc for arc in arcs}.values()
    if sparse.issparse(given):
        raise InputError("expected edges, not a matrix: pass zip(*matrix.nonzero())")
    pairs = [tuple(edge) if isinstance(edge, Iterable) else (edge,) for edge in given]
    for pair in pairs:
        if len(pair) != 2 or pair[0] == pair[1] or any(map(is_missing, pair)):
            raise InputError(f"the edge {pair} does not join two different vertices")
    try:
        return [set(pair) for pair in pairs], vertices, weights
    except TypeError as error:
        raise InputError(f"the vertices must be hashable: {error}") from None


def _labelled(family: Any) -> tuple[Labels, list[Any]]:
    """Split a family into the labels of its groups and the groups themselves."""
    if sparse.issparse(family):
        raise InputError("this is a matrix, not lists of members: use from_matrix")
    if hasattr(family, "ngroups"):  # This is a groupby. Grouping by [key] gives labels of length 1.
        family = {k[0] if isinstance(k, tuple) and len(k) == 1 else k: g for k, g in family}
    elif is_pandas(family, "Series"):
        return labels_of(family.index), family.tolist()
    elif hasattr(family, "columns") or isinstance(family, str) or not isinstance(family, Iterable):
        raise InputError(
            f"expected a list or a dict of sets, not a {type(family).__name__}. If each row is"
            " one membership, use from_frame. If the table holds 0 and 1, use from_matrix. If each"
            " row lists the members of one set, pass frame.T.to_dict('list')"
        )
    if isinstance(family, Mapping | ItemsView):
        family = dict(family)
        return tuple(family), list(family.values())
    groups = list(family)
    return range(len(groups)), groups


def _members(label: Hashable, group: Any) -> Collection[Any]:
    """Return the members of one group as a list, a tuple or a set."""
    if isinstance(group, list | tuple | set):
        return group
    if hasattr(group, "columns"):
        raise InputError(f"the set {label} is a table; pass only its column of elements")
    if not isinstance(group, Iterable):
        raise InputError(f"the set {label} is {group!r}, not a collection of members. {_ADVICE}")
    return group.tolist() if hasattr(group, "tolist") else list(group)


def _refuse_records(labels: Labels, groups: list[Any]) -> None:
    """Raise an error if the groups are records, such as `{"covers": [1, 2], "cost": 5}`.

    A dict that is not such a record is accepted, and stands for the set of its keys.
    """
    if not groups or not all(isinstance(group, Mapping) for group in groups):
        return
    first = groups[0]
    shared = [key for key in first if isinstance(key, str) and all(key in g for g in groups)]
    lists = [key for key in shared if _is_group(first[key]) and not isinstance(first[key], Mapping)]
    prices = [key for key in shared if key.lower() in {"cost", "price", "value", "weight"}]
    if lists or prices or any(isinstance(first[key], str) for key in shared):
        costs = f", {{k: r[{prices[0]!r}] for k, r in records.items()}}" if prices else ""
        members = repr(lists[0]) if lists else "MEMBERS"
        raise InputError(
            f"the set {labels[0]} is a record with the fields {some(list(first))}, not a collection"
            f" of members. For a dict of records, use from_sets({{k: r[{members}] for k, r in"
            f" records.items()}}{costs}); for a list of them, from_frame(pandas.DataFrame(records))"
        )


def _refuse_pairs(labels: Labels, lists: list[Any]) -> None:
    """Raise an error if each group is a short row such as `([1, 2], 5)`.

    In such a row, one field is the real set, and the other fields are its cost or its name.
    """
    if not all(isinstance(r, list | tuple) and 2 <= len(r) == len(lists[0]) <= 4 for r in lists):
        return
    fields = [[*{type(v): v for v in field}.values()] for field in zip(*lists, strict=True)]
    if sum(any(map(_is_group, field)) for field in fields) == 1:
        raise InputError(
            f"the set {labels[0]} is {lists[0]!r:.80}, which looks like members with a price or a"
            f" name. {_ADVICE}. If these really are the members, give each set as a Python set"
        )


def _is_group(thing: object) -> bool:
    return isinstance(thing, Collection) and not isinstance(thing, str | bytes)


def _is_zero_one(family: Any, lists: list[Collection[Any]], union: set[Any]) -> bool:
    """Return whether the groups are really the rows of a 0/1 matrix.

    That is assumed if they all have the same length, hold only 0 and 1, and are so long that they
    must repeat a member. For a NumPy array or for booleans, a length of two is enough.
    """
    lengths = {len(members) for members in lists}
    shortest = 2 if isinstance(family, np.ndarray) or {*map(type, union)} == {bool} else 3
    return len(lists) > 1 and union <= {0, 1} and len(lengths) == 1 and min(lengths) >= shortest


def _warn_unlikely_sets(groups: list[Any]) -> None:
    """Warn about groups that can be read as sets but probably mean something else."""
    if text := next((g for g in groups if isinstance(g, str | bytes) and len(g) > 1), None):
        log.warning("the string %r is read as a set of characters; to avoid that, split it", text)
    if any(isinstance(g, Mapping) and 0 in _numbers(g) for g in groups):
        log.warning("a dict is read as the set of its keys, including keys whose value is 0")
    elif len(groups) > 1 and all(
        isinstance(g, dict) and g.keys() == groups[0].keys() for g in groups
    ):
        log.warning("each dict is read as the set of its keys, so all the sets are the same")
    for end, place in (("first", 0), ("last", -1)):
        if groups and all(_has_one_number(group, place) for group in groups):
            log.warning(
                "each set's %s member is a number, but is not read as its cost. %s", end, _ADVICE
            )


def _has_one_number(group: Any, place: int) -> bool:
    """Return whether the group has a number at index `place`, and strings everywhere else."""
    if not isinstance(group, list | tuple) or len(group) < 2:
        return False
    n_strings = sum(isinstance(member, str) for member in group)
    return isinstance(group[place], Number) and n_strings == len(group) - 1


def _numbers(attributes: Mapping[Any, Any]) -> list[Any]:
    return [value for value in attributes.values() if isinstance(value, Number)]


def _node_weights(network: Any, weights: Any) -> Any:
    """Return the node weights of a NetworkX graph. A string names the attribute that holds them."""
    nodes = network.nodes if isinstance(network.nodes, Mapping) else {}
    if isinstance(weights, str):
        if bare := [node for node in nodes if weights not in nodes[node]]:
            raise InputError(f"the node {bare[0]!r} has no attribute {weights!r}")
        return {node: nodes[node][weights] for node in nodes}
    if weights is None:
        names = (k for data in nodes.values() for k in data if isinstance(data[k], Number))
        for name in dict.fromkeys(names):
            advice = f"if it holds the weights, give weights={name!r}"
            log.warning("the node attribute %r is not used, so every weight is 1; %s", name, advice)
    return weights


def _is_adjacency(given: Any) -> bool:
    """Return whether `given` maps vertices to their neighbours, and not edges to attributes."""
    if not isinstance(given, Mapping) or not all(isinstance(v, Collection) for v in given.values()):
        return False
    by_pair = all(isinstance(key, tuple | frozenset) for key in given)
    return not by_pair or any(isinstance(v, tuple) for near in given.values() for v in near)


def _sorted(members: set[Any]) -> list[Any]:
    """Sort the members. If they cannot be compared with each other, sort them by their `repr`."""
    try:
        return sorted(members)
    except TypeError:
        return sorted(members, key=repr)
