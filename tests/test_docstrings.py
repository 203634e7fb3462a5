"""All that is public has a docstring with examples, and they run."""

import doctest
import inspect
import re

import pytest

import burrsim


def members(name):
    """A public name, and for a class its own public methods and properties."""
    public = getattr(burrsim, name)
    yield public
    if inspect.isclass(public):
        own = (getattr(public, key) for key in vars(public) if not key.startswith("_"))
        yield from (m for m in own if inspect.isfunction(m) or inspect.isdatadescriptor(m))


@pytest.mark.parametrize("name", burrsim.__all__)
def test_the_examples_work(name):
    """A class's examples set up the names that those of its methods use."""
    text = "\n\n".join(inspect.getdoc(member) or "" for member in members(name))
    test = doctest.DocTestParser().get_doctest(text, {"burrsim": burrsim}, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(test)
    assert attempted and not failed


@pytest.mark.parametrize("name", burrsim.__all__)
def test_every_parameter_is_described(name):
    """Or else a class's own docstring gives the method with its parameters."""
    overview = inspect.getdoc(getattr(burrsim, name)).partition("Methods\n-------\n")[2]
    for function in filter(inspect.isfunction, members(name)):
        if listed := re.search(rf"\b{function.__name__}\((.*?)\)", overview):
            assert ["self", *re.findall(r"\w+", listed[1])] == [
                *inspect.signature(function).parameters
            ]
            continue
        text = inspect.getdoc(function) or ""
        section = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0]
        described = re.findall(r"\w+", " ".join(re.findall(r"^\S[^:\n]*", section, re.M)))
        asked = set(inspect.signature(function).parameters) - {"self"}
        assert text and asked <= set(described), function.__qualname__
