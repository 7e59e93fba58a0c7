"""Whatever is public says what it is, and describes each argument with its unit."""

import dataclasses
import inspect
import re

import interface
import pytest
from builders import ROOT

import pesca_fem as pf

UNIT = re.compile(r"\b(nm|V|T|K|eV|m/s|electron masses|unit|fraction|factor|relative|number)\b|m⁻²")
KNOWN = interface.definitions()
PUBLIC = {
    name: getattr(pf, name, None) or KNOWN[name]
    for name in {*pf.__all__, *interface.RETURNED} - {"__version__"}
}
MADE_BY_STUDIES = interface.RETURNED | {"Result"}


def section(thing, title):
    """The entries of a docstring's section, by name."""
    found = re.search(rf"(?ms)^{title}:\n(.*?)(\n\n|\Z)", inspect.getdoc(thing) or "")
    entries = re.findall(r"(?ms)^    (\w+): (.*?)(?=^    \w|\Z)", found[1]) if found else []
    return {name: " ".join(text.split()) for name, text in entries}


def public_members(kind):
    names = interface.members(kind).keys() - {"_repr_html_", "__float__"}
    return {name: getattr(kind, name) for name in names if hasattr(kind, name)}


def callables():
    for name, thing in sorted(PUBLIC.items()):
        is_plain_error = (
            inspect.isclass(thing) and issubclass(thing, Exception) and "__init__" not in vars(thing)
        )
        if name not in MADE_BY_STUDIES and not is_plain_error:
            yield name, thing
        for key, member in public_members(thing).items() if inspect.isclass(thing) else ():
            if inspect.isfunction(member) or inspect.ismethod(member):
                yield f"{name}.{key}", member


def faults(thing):
    described = section(thing, "Args")
    parameters = {name: each for name, each in inspect.signature(thing).parameters.items() if name != "self"}
    if not inspect.getdoc(thing):
        yield "no docstring"
    yield from (f"{name} is not described" for name in parameters.keys() - described.keys())
    yield from (f"{name} is no argument" for name in described.keys() - parameters.keys())
    for name in parameters.keys() & described.keys():
        is_a_measure = re.search("float|ArrayLike|Window", str(parameters[name].annotation))
        if is_a_measure and name not in ("quantity", "device") and not UNIT.search(described[name]):
            yield f"{name} has no unit"


def test_every_argument_is_described_with_its_unit():
    found = dict(callables())
    assert len(found) > 100
    assert [f"{name}: {fault}" for name, thing in found.items() for fault in faults(thing)] == []


def test_a_fault_would_be_seen():
    def function(width: float, height: float):
        """A function.

        Args:
            width: how wide.
        """

    assert sorted(faults(function)) == ["height is not described", "width has no unit"]


@pytest.mark.parametrize("name", sorted(interface.RETURNED - {"Focus", "Ohmic"}))
def test_every_attribute_of_a_result_is_described(name):
    kind = PUBLIC[name]
    fields = (
        [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else kind._fields
    )
    described = {name for base in kind.__mro__ for name in section(base, "Attributes")}
    described.add("uncertainty")  # the older spelling of a tuple's `error`
    assert [field for field in fields if not field.startswith("_") and field not in described] == []
    properties = {key: each for key, each in public_members(kind).items() if isinstance(each, property)}
    assert [key for key, each in properties.items() if not each.__doc__] == []


def test_the_reference_lists_them_all():
    listed = re.findall(
        r"(?m)^\.\. auto\w+:: (?:[\w.]+\.)?(\w+)", (ROOT / "docs" / "api.md").read_text("utf-8")
    )
    assert sorted(listed) == sorted(PUBLIC)
