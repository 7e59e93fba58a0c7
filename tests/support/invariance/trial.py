"""Ask every study of one random device, as first described and in all the other ways at once."""

import warnings
from functools import cache
from typing import NamedTuple

import numpy as np

import pesca_fem as pf

from .descriptions import DESCRIPTIONS
from .settings import FAMILIES
from .studies import STUDIES, Barred

# They would come in any description, and so name no cause of a change.
_BESIDE_THE_POINT = (
    "κ = ",
    "the first carrier",
    "the band edge",
    "little confines",
    "which is more than the mesh",
)


class Answer(NamedTuple):
    """The `values` with their own `bars`, or None for a refusal, and all that was `said`."""

    values: np.ndarray | None
    bars: np.ndarray | float
    said: list[str]


class Outcome(NamedTuple):
    """How far a `study`'s answer moved, in units of its accuracy, and the warnings that may explain it."""

    study: str
    change: float
    said: list[str]

    @property
    def is_silent_change(self):
        return self.change > 1 and not self.said


def answer(study, setting):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pf.PescaWarning)
        try:
            found = study.ask(setting)
        except (pf.InputError, pf.SolveError) as refusal:
            return Answer(None, 0, [str(refusal)])
    said = [str(each.message) for each in caught if each.category is pf.PescaWarning]
    said = [message for message in said if not any(words in message for words in _BESIDE_THE_POINT)]
    values, bars = found if isinstance(found, Barred) else (found, 0)
    return Answer(np.ravel(values).astype(float), np.ravel(bars), said)


def outcome(study, first, other):
    """A refusal of only one of the two is a change, and no excuse for it. One of both has no size."""
    ours, theirs = answer(study, first), answer(study, other)
    if ours.values is None and theirs.values is None:
        return Outcome(study.name, np.nan, ours.said)
    if ours.values is None or theirs.values is None:
        raise AssertionError(f"{study.name} refuses one description: {ours.said + theirs.said}")
    allowed = np.maximum(
        study.accuracy.of(ours.values, first.device.dimension), np.hypot(ours.bars, theirs.bars)
    )
    change = np.nan_to_num(abs(theirs.values - ours.values) / allowed, nan=np.inf).max()
    return Outcome(study.name, float(change), ours.said + theirs.said)


def trial(family, seed, descriptions=DESCRIPTIONS, studies=STUDIES):
    """The outcome of each study that suits the family. Pass one description to find the cause of a change."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pf.PescaWarning)
        first = FAMILIES[family](np.random.default_rng([list(FAMILIES).index(family), seed]))

    @cache
    def described(exempt):
        setting = first
        for describe in (each for each in descriptions if each not in exempt):
            setting = describe(setting, np.random.default_rng([DESCRIPTIONS.index(describe), seed]))
        return setting

    return [outcome(study, first, described(study.exempt)) for study in studies if family in study.families]
