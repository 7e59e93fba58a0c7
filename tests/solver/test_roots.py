"""The root search, on functions whose zeros are known."""

import math

import pytest

from pesca_fem.solver.roots import RootSearch


def newton(search, function, slope, x, steps=60):
    for _ in range(steps):
        search.record(x, function(x))
        x = search.next_trial(x - function(x) / slope(x), resolution=1e-13)
        if x is None:
            break
    return search.best


def test_a_newton_iteration_that_would_run_away_is_caught_by_its_bracket():
    found = newton(RootSearch(), lambda x: math.atan(x - 1), lambda x: 1 / (1 + (x - 1) ** 2), 4)
    assert found == pytest.approx(1, abs=1e-12)


def test_secants_are_exact_on_a_line():
    search = RootSearch()
    for x in 0, 1, 50:
        search.record(x, 2 * x - 7 if x < 10 else 1e3)
    assert (search.secant_root(), search.secant_slope, search.bracket) == (3.5, 2, (1, 50))


def test_a_zero_beyond_the_range_ends_the_search_at_its_end():
    search = RootSearch(-2, 2)
    assert newton(search, lambda x: x - 5, lambda x: 1, 0) == 2
    assert list(search.trials) == [0, 2] and search.bracket_width == math.inf


def test_a_failure_narrows_the_range_and_is_not_tried_again():
    search = RootSearch(-10, 10)
    search.record(0, 1)
    assert search.retreat_from(-6) == -3
    assert (search.low, search.high, search.next_trial(-8)) == (-6, 10, -3)
