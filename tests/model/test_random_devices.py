"""Any valid device, however awkward, solves with its charge conserved or is refused with a reason."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_devices import check

pytestmark = pytest.mark.filterwarnings("ignore::pesca_fem.PescaWarning")


@pytest.mark.slow
@settings(max_examples=8)
@given(st.integers(0, 2**32))
def test_random_sections(seed):
    check(seed, 2)


@pytest.mark.slow
@settings(max_examples=6)
@given(st.integers(0, 2**32))
def test_random_volumes(seed):
    check(seed, 3)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("dimension", "seed"), [(d, seed) for d, count in ((2, 50), (3, 15)) for seed in range(count)]
)
def test_many_more(dimension, seed):
    check(seed, dimension)
