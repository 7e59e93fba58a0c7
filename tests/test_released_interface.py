"""A program that was written against a release keeps working. `tests/stored` lists what each had."""

import json

import interface
import pytest
from builders import ROOT, plates

import pesca_fem as pf

RELEASES = sorted((ROOT / "tests" / "stored").glob("interface-*.json"))
# None shows a line of progress on a terminal, and the results are the same.
NEW_DEFAULTS = {("sweep", "progress"), ("batch", "progress")}
ONE_FILE_TO_SEVERAL = ("_StoreAction, None, True", "_StoreAction, +, True")


def takes_as_much(old, new):
    """An attribute may be of any kind, and a flag may stop being required."""
    if old is None:
        return True
    widened = [old, *ONE_FILE_TO_SEVERAL[1:] * (old == ONE_FILE_TO_SEVERAL[0])]
    return any(new in (each, each.replace("True", "False")) for each in widened)


def breaks(name, old, new):
    """The ways in which a call that fitted the `old` parameters could fail, or mean something else."""
    by_name = {each[0]: each for each in new}
    for position, (word, kind, default) in enumerate(old):
        now = by_name.pop(word, None)
        if now is None or now[1] != kind or (kind == "POSITIONAL_OR_KEYWORD" and new.index(now) != position):
            yield f"{name}: {word} has moved or gone"
        elif default not in ("required", now[2]) and (name, word) not in NEW_DEFAULTS:
            yield f"{name}: {word} has another default"
    yield from (
        f"{name}: {word} is now required" for word, _, default in by_name.values() if default == "required"
    )


@pytest.mark.parametrize("release", RELEASES, ids=lambda file: file.stem)
def test_every_name_argument_and_flag_is_still_there(release):
    old, new = json.loads(release.read_text("utf-8")), interface.describe()
    calls = {name for name, entry in old.items() if isinstance(entry, list)}
    assert [name for name in old if name not in new] == []
    assert [name for name in old.keys() - calls if not takes_as_much(old[name], new[name])] == []
    assert [fault for name in calls for fault in breaks(name, old[name], new[name])] == []


def test_a_break_would_be_seen():
    old = [["a", "POSITIONAL_OR_KEYWORD", "required"], ["b", "KEYWORD_ONLY", "1"]]
    new = [["c", "POSITIONAL_OR_KEYWORD", "required"], old[0], ["b", "KEYWORD_ONLY", "2"]]
    assert len(list(breaks("f", old, new))) == 3


def test_the_attributes_that_only_an_instance_has():
    model = pf.Model(device := plates())
    assert model.device is device and model.mesh.dimension == 2
    assert pf.ToleranceError("too fine").best is None
    (trial, *_) = pf.adapt(device, pf.Quantity.density("centre", {"top": 1})).levels
    assert trial._fields == ("unknowns", "seconds", "value")


def test_the_keys_of_each_answer_are_still_there(pesca):
    """They are listed with the commands that gave them, on the example of a single gate."""
    pesca("example", "single_gate")
    for command, keys in json.loads(
        (ROOT / "tests" / "stored" / "answers-1.json").read_text("utf-8")
    ).items():
        assert set(keys) <= set(pesca(*command.split(), "--json")), command
