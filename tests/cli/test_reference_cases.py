"""Values from finite volumes, cosine series and finite differences, through the command line."""

import functools
import itertools
import json
import operator
import re

import pytest
from builders import CASES, ROOT, case

EXPECTED = [row for file in sorted(CASES.glob("expected*.json")) for row in json.loads(file.read_text())]
RUNS = [
    (*key, list(rows)) for key, rows in itertools.groupby(EXPECTED, lambda row: (row["case"], row["run"]))
]


def stated_accuracy(dimension):
    """That which the README claims for a pinch-off voltage."""
    (percent,) = re.findall(rf"([\d.]+) %\s+in\s+{dimension}D", (ROOT / "README.md").read_text("utf-8"))
    return float(percent) / 100


def marked(name, run, rows):
    """The dear cases take minutes in all. So CI has only the first and last run of each command."""
    marks = []
    if name.startswith(
        ("dot-", "few-", "field-c", "levels-blanket", "levels-round", "wafer-narrow", "wafer-row")
    ):
        alike = [
            other for case_name, other, _ in RUNS if (case_name, other.split()[0]) == (name, run.split()[0])
        ]
        marks = [pytest.mark.slow if run in (alike[0], alike[-1]) else pytest.mark.exhaustive]
    return pytest.param(name, run, rows, id=f"{name} {run}", marks=marks)


@pytest.mark.parametrize(("name", "run", "rows"), [marked(*each) for each in RUNS])
def test_reference_value(pesca, name, run, rows):
    verb, *flags = (CASES / word if word.endswith((".csv", ".toml")) else word for word in run.split())
    answer = pesca(verb, CASES / f"{name}.toml", *flags, "--json")
    for row in rows:
        keys = [int(key) if key.isdecimal() else key for key in row["key"].split(".")]
        assert functools.reduce(operator.getitem, keys, answer) == pytest.approx(
            row["value"], abs=row["tolerance"]
        ), row["key"]
        if verb == "pinch-off" and row["key"] == "voltage":
            dimension = case(name).dimension
            assert answer["voltage"] == pytest.approx(row["value"], rel=stated_accuracy(dimension))
