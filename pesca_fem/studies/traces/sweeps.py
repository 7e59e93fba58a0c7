"""Sort the rows of a measurement into sweeps."""

import itertools

import numpy as np

from ...arrays import Floats, Indices

FEWEST_POINTS = 12  # of a sweep


def row_numbers(table: Floats) -> Indices:
    """A number for each row, from 0, which equal rows share. They rise as the rows do."""
    numbers = np.zeros(len(table), dtype=np.int64)
    for column in table.T:
        values, own = np.unique(column, return_inverse=True)
        numbers = np.unique(numbers * len(values) + own, return_inverse=True)[1]
    return numbers


def groups_of(table: Floats) -> list[Indices]:
    """The rows that are equal, for each kind of row."""
    numbers = row_numbers(table)
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(table) else []


def passes_of(voltages: Floats) -> list[Indices]:
    """Split where the sweep turns or starts again. Rows in no order are one pass."""
    steps = np.diff(voltages)
    moving = np.flatnonzero(steps)
    turns = moving[1:][np.diff(np.sign(steps[moving])) != 0] + 1
    ends = np.concatenate([[0], turns, [len(voltages)]])
    is_long = np.diff(ends) >= FEWEST_POINTS
    if np.diff(ends)[is_long].sum() <= 0.8 * len(voltages):
        return [np.arange(len(voltages))]
    return [np.arange(start, end) for start, end in itertools.compress(itertools.pairwise(ends), is_long)]
