"""A quick part of `make bench ONLY=truths`: how often the report's sentences are wrong."""

import numpy as np
import pytest

from tests.truths.planted import CHANGED_BANDS, resting_takes, simulated_takes
from tests.truths.pool import N_SUBJECTS, Pool

METHODS = {"emd": {"stop": "fixed"}}
TRUTHS = ["nothing", "alpha", "delta", "slope", "muscle", "mains"]


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    takes = [simulated_takes(subject, 24) for subject in range(N_SUBJECTS)]
    return Pool(tmp_path_factory.mktemp("simulated"), takes, TRUTHS, METHODS)


def origins(said):
    return set(said.answer.power.query("is_confirmed")["origin"])


def test_with_nothing_planted_few_studies_claim_anything(pool):
    named = [{}, {"bands": ["alpha"], "channels": ["O1"]}]
    designs = ["two takes", "two takes", "groups"]
    studies = [pool.study("nothing", designs[n % 3], n, **named[n % 2]) for n in range(30)]
    assert sum(bool(said.effects) for said in studies) <= 3
    assert sum(said.claims_other_measures for said in studies) <= 2


def test_raised_alpha_is_found_and_its_leak_is_not_claimed(pool):
    studies = [pool.study("alpha", "two takes", seed) for seed in range(10)]
    assert sum("alpha" in said.effects for said in studies) >= 9
    assert sum(bool(said.effects - {"alpha"}) for said in studies) <= 1
    assert sum("method_only" in set(said.answer.tests["support"]) for said in studies) >= 5


@pytest.mark.parametrize("truth", ["alpha", "delta", "muscle", "mains"])
def test_the_same_take_with_one_change_has_one_effect_and_no_slope(pool, truth):
    said = pool.study(truth, "one take", 0)
    assert said.effects == CHANGED_BANDS[truth]
    assert "slope" not in origins(said)
    assert not any("1/f exponent differs" in sentence for sentence in said.sentences)


@pytest.mark.parametrize("design", ["one take", "two takes"])
def test_a_changed_slope_is_called_one(pool, design):
    said = pool.study("slope", design, 0)
    assert said.effects >= {"delta", "beta", "gamma"}
    assert "slope" in origins(said) and "rhythm" not in origins(said)
    assert any("comes from the 1/f slope" in sentence for sentence in said.sentences)
    exponents = said.answer.fit_tests.query("measure == 'aperiodic_exponent'")
    np.testing.assert_allclose(exponents["difference"], 0.4, atol=0.06)


def test_in_real_resting_eeg_only_the_raised_alpha_is_an_effect(shared, tmp_path):
    pool = Pool(tmp_path, resting_takes(shared, 24)[:N_SUBJECTS], ["nothing", "alpha"], METHODS)
    said = pool.study("alpha", "one take", 0)
    assert said.effects == {"alpha"} and origins(said) == {"rhythm"}
    theta = said.answer.tests.query("measure == 'power' and band == 'theta'")
    assert set(theta["support"]) == {"method_only"}
    np.testing.assert_allclose(theta["leakage"], theta["difference"], atol=0.5)
    assert any("Alpha differs by" in text and "into theta" in text for text in said.sentences)
