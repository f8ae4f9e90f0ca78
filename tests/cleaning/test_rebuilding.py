import pytest
from numpy.testing import assert_allclose

import hhtcore
from tests.signals import tone

MAINS, ALPHA, SLOW = (tone(f, 4000, 1000.0) for f in (50, 10, 1.5))


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        ({"fmax": 30}, ALPHA + SLOW + 40),
        ({"fmin": 3}, MAINS + ALPHA),
        ({"fmin": 3, "fmax": 30}, ALPHA),
        ({"imfs": [1, 2]}, MAINS + ALPHA),
        ({"imfs": [1, 2, 99], "fmax": 30}, ALPHA),
        ({}, MAINS + ALPHA + SLOW + 40),
    ],
)
def test_rebuilding_from_chosen_modes(choice, expected):
    rebuilt = hhtcore.rebuild(hhtcore.emd(MAINS + ALPHA + SLOW + 40), 1000, **choice)
    assert_allclose(rebuilt[500:-500], expected[500:-500], atol=0.1)
