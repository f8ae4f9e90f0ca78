"""A table with a column per channel is never taken for a batch of short signals in silence."""

import numpy as np
import pandas as pd
import pytest

import hhtcore

NAMES = [f"E{number}" for number in range(64)]


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame(noise(500, 64), columns=NAMES),
        pd.DataFrame(noise(40, 64), columns=NAMES),
        pd.DataFrame(noise(200, 64)),
        pd.DataFrame(noise(40, 64), index=np.arange(40) / 250),
        [pd.DataFrame(noise(100, 64), columns=NAMES)] * 2,
    ],
)
def test_a_column_per_channel_is_warned_of(table):
    with pytest.warns(UserWarning, match="a column per channel") as caught:
        hhtcore.fourier_spectrum(table, 250)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_row_per_channel_and_a_single_column_give_no_warning():
    named = pd.DataFrame(noise(40, 64), columns=NAMES)
    by_time = pd.DataFrame(noise(100, 40), columns=np.arange(40) / 250)
    for table in named.T, named["E1"], pd.DataFrame(noise(500, 64)).T, by_time:
        hhtcore.fourier_spectrum(table, 250)


def test_functions_with_checks_of_their_own_warn_too():
    table = pd.DataFrame(noise(8, 64), columns=NAMES)
    with pytest.warns(UserWarning, match="a column per channel"):
        hhtcore.ModeFeatures(sfreq=250).fit(table)
    with pytest.warns(UserWarning, match="a column per channel"):
        hhtcore.calibrate(table, 64, "fourier", bands={"alpha": (8, 13)})
