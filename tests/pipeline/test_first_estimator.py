"""The estimator that a study lists first is the one that it uses wherever it needs one."""

from contextlib import chdir

import numpy as np
from numpy.testing import assert_allclose

import hhtcore
from hhtcore.config.study import study_from
from tests.pipeline.running import tables_from
from tests.pipeline.trials import study_of, write_trials


def estimators_of(listed):
    config = {"datasets": {"d": {"source": "simulated"}}, "estimators": listed}
    return study_from(config, ()).config.estimators


def test_the_first_stays_first_and_the_rest_have_one_order():
    expected = ("fourier", "hilbert", "quadrature")
    assert estimators_of(["fourier", "hilbert", "quadrature"]) == expected
    assert estimators_of(["fourier", "quadrature", "fourier", "hilbert", "hilbert"]) == expected


def test_further_estimators_change_nothing_that_uses_the_first(tmp_path):
    trials = 10 * np.random.default_rng(0).standard_normal((4, 2, 300))
    write_trials(tmp_path / "1_1_raw.fif", trials, ["a"] * 4)
    config = study_of(
        {"emd": {"stop": "fixed"}},
        epochs={"tmin": 0, "tmax": 2},
        conditions={"all": {"events": ["a"]}},
    )
    alone = tables_from(tmp_path, config | {"estimators": ["fourier"]})
    both = tables_from(tmp_path, config | {"estimators": ["fourier", "hilbert"]})
    for table, column in [
        ("subject_means", "value"),
        ("condition_spectra", "density"),
        ("quality", "placed_power"),
    ]:
        assert len(alone[table])
        assert_allclose(both[table][column], alone[table][column])
    with chdir(tmp_path):
        features = hhtcore.open_study("results/study").features(n_slots=12)
    assert set(features["estimator"]) == {"fourier"}
