"""Paired and shared noise: a plain twin, the accuracy, and the locking of independent epochs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hhtcore
from hhtcore.sifting.noise import noise_generator
from tests.sifting import twin
from tests.sifting.diagnoses import cancelling
from tests.sifting.ensembles import (
    KNOWN_SIGNALS,
    independent_epochs,
    known_parts,
    locking,
    recovery_errors,
    same_noise_for_all,
)
from tests.signals import pink, tone

PAIRED, SHARED = {"paired_noise": True}, {"shared_noise": True}
BOTH = PAIRED | SHARED
each_choice = pytest.mark.parametrize("choice", [PAIRED, SHARED, BOTH], ids="+".join)
SMALL = {"n_trials": 6, "seed": 3, "n_sifts": 2, "max_imfs": 2}
POOL_TIMES = 400
"""The twin is too slow for a pool of the real length."""


def two_modes(rows):
    """The twin's first two modes of each row, as (n_rows, 2, n_times)."""
    options = {"stop": "fixed", "n_sifts": SMALL["n_sifts"]}
    return np.vstack([twin.decompose(row[None], np.ones((1, 1)), 2, **options)[0] for row in rows])


def noise_modes(white):
    modes = two_modes(white)
    modes[:, 0] /= modes[:, 0].std(axis=-1, keepdims=True)
    return modes


def segments_of_the_pool(generator, n_draws, n_times):
    pool = noise_modes(np.random.default_rng(SMALL["seed"]).standard_normal((4, POOL_TIMES)))
    segments = []
    choices = generator.integers((2, 4, POOL_TIMES - n_times + 1, 2), size=(n_draws, 4))
    for is_backward, row, start, is_negated in choices:
        modes = pool[row, :, ::-1] if is_backward else pool[row]
        segments.append((-1) ** is_negated * modes[:, start : start + n_times])
    return np.array(segments)


@each_choice
def test_ceemdan_equals_its_twin(choice, monkeypatch):
    x = pink(150)
    monkeypatch.setattr("hhtcore.sifting.assisted._CHUNK_SAMPLES", 2 * len(x))
    monkeypatch.setattr("hhtcore.sifting.noise._MIN_POOL_TIMES", POOL_TIMES)
    generator = noise_generator(x, SMALL["seed"])
    n_draws = 3 if "paired_noise" in choice else 6
    if "shared_noise" in choice:
        added = segments_of_the_pool(generator, n_draws, len(x))
    else:
        added = noise_modes(generator.standard_normal((n_draws, len(x))))
    if "paired_noise" in choice:
        added = np.vstack([added, -added])
    residues = [x]
    for level in range(2):
        noisy = residues[-1] + 0.2 * residues[-1].std() * added[:, level]
        residues.append((noisy - two_modes(noisy)[:, 0]).mean(axis=0))
    result = hhtcore.ceemdan(x, **SMALL, **choice)
    assert_allclose(result.imfs, -np.diff(residues, axis=0), atol=1e-9)


def test_paired_eemd_equals_its_twin():
    x = pink(150)
    added = 0.2 * x.std() * noise_generator(x, SMALL["seed"]).standard_normal((3, len(x)))
    expected = two_modes(np.vstack([x + added, x - added])).mean(axis=0)
    assert_allclose(hhtcore.eemd(x, **SMALL, **PAIRED).imfs, expected, atol=1e-9)


@each_choice
def test_a_result_depends_on_neither_threads_nor_batch_nor_disk(choice, monkeypatch):
    monkeypatch.setattr("hhtcore.sifting.assisted._CHUNK_SAMPLES", 600)
    x = np.vstack([np.zeros(300), tone(1, 300), pink(3, 300)])  # they need ever more noise modes
    whole = hhtcore.ceemdan(x, n_trials=10, n_threads=1, **choice)
    assert_allclose(whole.imfs.sum(axis=-2) + whole.residue, x, atol=1e-12)
    monkeypatch.setattr("hhtcore.sifting.spill_buffer._MAX_BYTES_IN_MEMORY", 0)
    backwards = hhtcore.ceemdan(x[::-1], n_trials=10, n_threads=3, **choice)
    assert_array_equal(backwards.imfs[::-1], whole.imfs)
    alone = hhtcore.ceemdan(x[3], n_trials=10, n_threads=3, **choice)
    assert_array_equal(alone.imfs, whole.imfs[3, : alone.n_imfs])


def test_long_signals_share_a_pool_too():
    x = pink(2, 17_000)
    together = hhtcore.ceemdan(x, n_trials=2, max_imfs=3, n_threads=2, **BOTH)
    alone = hhtcore.ceemdan(x[1], n_trials=2, max_imfs=3, n_threads=1, **BOTH)
    assert_array_equal(alone.imfs, together.imfs[1])


def test_neither_unit_nor_offset_changes_the_segments():
    x = pink(2, 300)
    plain, in_volts = (hhtcore.ceemdan(y, n_trials=4, **BOTH) for y in (x, 1e-6 * x + 1e-3))
    assert_allclose(1e6 * in_volts.imfs, plain.imfs, atol=1e-8)


@pytest.mark.parametrize("x", [[1.0], [1.0, 2.0, 0.0], np.ones(50), np.arange(50.0)])
def test_a_signal_without_modes_is_its_own_residue(x):
    d = hhtcore.ceemdan(x, **BOTH)
    assert d.n_imfs == 0
    assert_array_equal(d.residue, x)


@pytest.mark.parametrize("method", [hhtcore.eemd, hhtcore.ceemdan])
def test_pairs_need_an_even_number_of_trials(method):
    with pytest.raises(hhtcore.InputError, match=r"n_trials must be even .* got 5\. Use 6"):
        method(pink(100), n_trials=5, **PAIRED)
    assert method(pink(100), n_trials=5, paired_noise=False).n_imfs > 2


@cancelling
@pytest.mark.parametrize("name", KNOWN_SIGNALS)
def test_known_parts_are_recovered_as_well_as_by_default(name):
    parts = known_parts(name, 6)
    default, new = (
        recovery_errors(hhtcore.ceemdan, parts, n_trials=40, **choice).mean()
        for choice in ({}, BOTH)
    )
    assert new < min(1.1 * default, 0.12)


def spread_of_mean_power_over_seeds():
    """In dB, for the second mode of many short epochs of a tone."""
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (150, 1))
    x = np.sin(0.25 * np.arange(100) + phases)
    results = (hhtcore.ceemdan(x, n_trials=10, max_imfs=2, seed=seed, **BOTH) for seed in range(4))
    return np.ptp([10 * np.log10(np.mean(d.imfs[:, 1] ** 2)) for d in results])


@cancelling
def test_the_pools_chance_errors_do_not_move_a_mean_over_epochs(monkeypatch):
    spread = spread_of_mean_power_over_seeds()
    monkeypatch.setattr("hhtcore.sifting.noise._MIN_POOL_TIMES", 0)
    assert spread < 0.3 < spread_of_mean_power_over_seeds()


def largest_locking(**choice):
    d = hhtcore.ceemdan(independent_epochs(400), n_trials=4, max_imfs=1, **choice)
    return {name: values.max() for name, values in locking(d.imfs).items()}


@cancelling
@pytest.mark.parametrize("choice", [SHARED, BOTH], ids="+".join)
def test_shared_noise_locks_neither_epochs_nor_channels(choice):
    assert max(largest_locking(**choice).values()) < 4


@cancelling
def test_the_very_same_noise_for_all_signals_would_lock_them():
    with same_noise_for_all():
        unpaired, paired = largest_locking(**SHARED), largest_locking(**BOTH)
    assert min(unpaired["ERP"], unpaired["ITC"], unpaired["PLV"]) > 20
    assert paired["power"] > 5  # pairs cancel the waveform of the noise, but not its power
