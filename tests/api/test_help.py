"""`help()` explains every exported name, and its examples run as they are written."""

import doctest
import inspect
import re

import pytest

import orbench

pytestmark = pytest.mark.slow


def public_objects():
    """Yield each exported name and each of its public methods and properties, with the object."""
    for name in orbench.__all__:
        yield name, (exported := getattr(orbench, name))
        for attribute in vars(exported) if inspect.isclass(exported) else ():
            member = getattr(exported, attribute, None)
            is_code = inspect.isroutine(member) or isinstance(member, property)
            if is_code and not attribute.startswith("_"):
                yield f"{name}.{attribute}", member


def parameters(function):
    """Return the names of the public parameters of a function, or of a class's constructor."""
    if inspect.isclass(function) and issubclass(function, BaseException):
        if not inspect.isfunction(function.__init__):  # A built-in constructor has no signature.
            return []
        function = function.__init__
    names = inspect.signature(function).parameters
    return [name for name in names if name != "self" and not name.startswith("_")]


def examples(name):
    """Return the examples in a docstring. They must import everything that they use."""
    docstring = inspect.getdoc(PUBLIC[name]) or ""
    return doctest.DocTestParser().get_doctest(docstring, {"__name__": "__main__"}, name, None, 0)


PUBLIC = dict(public_objects())
ENTRY_POINTS = [name for name in PUBLIC if "." not in name or ".from_" in name]


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_a_docstring_mentions_every_parameter(name):
    words = set(re.findall(r"\w+", PUBLIC[name].__doc__ or ""))
    assert words
    assert [parameter for parameter in parameters(PUBLIC[name]) if parameter not in words] == []


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_a_docstring_has_an_example(name):
    assert examples(name).examples


@pytest.mark.parametrize("name", [name for name in PUBLIC if examples(name).examples])
def test_the_examples_give_the_output_that_they_show(name, patient):
    """The fixture `isolated` provides an empty working folder, and no mirror."""
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(examples(name), out=report.append).failed, "".join(report)
