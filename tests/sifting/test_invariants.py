"""What holds for every sifting method, on friendly and on awkward input."""

import functools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hhtcore
from hhtcore.core.options import check_options, options_of
from hhtcore.sifting.assembly import with_spare_levels
from hhtcore.sifting.options import rule_from
from hhtcore.sifting.sifter import ONE_DIRECTION, Sifter
from tests.sifting.diagnoses import cancelling, capped
from tests.signals import pink, tone

DETERMINISTIC = {
    "emd": hhtcore.emd,
    "emd-cauchy": functools.partial(hhtcore.emd, stop="cauchy"),
    "memd": functools.partial(hhtcore.memd, n_directions=8),
    "memd-fixed": functools.partial(hhtcore.memd, n_directions=8, stop="fixed"),
    "complex_emd": hhtcore.complex_emd,
    "rotation_invariant_emd": hhtcore.rotation_invariant_emd,
    "bivariate_emd": hhtcore.bivariate_emd,
}
SEEDED = {
    "eemd": functools.partial(hhtcore.eemd, n_trials=6),
    "ceemdan": functools.partial(hhtcore.ceemdan, n_trials=6),
    "na_memd": functools.partial(hhtcore.na_memd, n_directions=8),
}
ALL = DETERMINISTIC | SEEDED | {"masked_emd": hhtcore.masked_emd}


def each_method(methods):
    return pytest.mark.parametrize("method", methods.values(), ids=methods)


@each_method(ALL)
def test_modes_sum_to_the_input_which_stays_unchanged(method):
    x = pink(3, 2, 300)
    x.flags.writeable = False
    d = method(x)
    assert d.imfs.shape == (3, 2, d.n_imfs.max(), 300)
    assert d.sifts.shape == d.converged.shape == d.imfs.shape[:-1]
    assert_allclose(d.imfs.sum(-2) + d.residue, x, atol=1e-12)
    assert_array_equal(d.imfs.any(-1), np.arange(d.n_imfs.max()) < d.n_imfs[..., None])
    assert d.residue.std() < x.std()


@each_method(ALL)
@pytest.mark.parametrize("factor", [1e-6, 1e-200, 1e150])
def test_scaling_scales_the_modes(method, factor):
    x = pink(2, 400)
    assert_allclose(method(x * factor).imfs / factor, method(x).imfs, atol=1e-8)


@each_method(ALL)
def test_an_offset_goes_to_the_residue(method):
    x, offset = 20 * pink(2, 400), np.array([[75_000.0], [-30_000.0]])
    plain, shifted = method(x), method(x + offset)
    assert_allclose(shifted.imfs, plain.imfs, atol=1e-6)
    assert_allclose(shifted.residue - offset, plain.residue, atol=1e-6)


@each_method(DETERMINISTIC)
def test_reversing_time_reverses_the_modes(method):
    x = pink(2, 400)
    assert_allclose(method(x[:, ::-1]).imfs[..., ::-1], method(x).imfs, atol=1e-8)


@pytest.mark.parametrize("method", [hhtcore.emd, hhtcore.memd])
def test_an_imf_sifts_to_itself(method):
    imf = method(pink(3, 500)).imfs[:, 1]
    again = method(imf)
    assert_array_equal(again.n_imfs, 1)
    assert_array_equal(again.imfs[:, 0], imf)


@each_method(ALL)
@pytest.mark.parametrize("dtype", [np.int16, np.float32])
def test_other_types_and_strides_give_the_same_bits(method, dtype):
    x = (pink(2, 600) * 8000).astype(dtype)[:, ::2]
    assert_array_equal(method(x).imfs, method(np.array(x, dtype=float)).imfs)


def test_int16_longer_than_its_own_range():
    x = (pink(70_000) * 5000).astype(np.int16)
    options = {"stop": "fixed", "n_sifts": 2}
    assert_array_equal(hhtcore.emd(x, **options).imfs, hhtcore.emd(x.astype(float), **options).imfs)


PLATEAUS = {
    "clipped": np.clip(pink(2, 600), -0.5, 0.5),
    "quantised": np.round(2 * pink(2, 600)),
    "square": np.sign([tone(3, 600), tone(5, 600)]),
    "zeros": pink(2, 600) * (np.abs(np.arange(600) - 300) > 100),
}


@each_method(ALL)
@pytest.mark.parametrize("x", PLATEAUS.values(), ids=PLATEAUS)
@cancelling
def test_plateaus_end_and_sum_to_the_input(method, x):
    d = method(x)
    assert 1 <= d.n_imfs.min() <= d.n_imfs.max() < 30
    assert_allclose(d.imfs.sum(-2) + d.residue, x, atol=1e-10)


def test_quantising_keeps_the_modes():
    x = pink(2000)
    assert abs(hhtcore.emd(np.round(4 * x)).n_imfs - hhtcore.emd(x).n_imfs) <= 2


@each_method(ALL)
@pytest.mark.parametrize(
    "row", [np.full(50, 0.1), np.zeros(50), np.linspace(-1, 7, 50), [0, 1, 0], [3.0]]
)
def test_without_oscillation_the_input_is_the_residue(method, row):
    x = np.array([row, row], dtype=float)
    d = method(x)
    assert d.imfs.shape == (2, 0, len(row))
    assert_array_equal(d.n_imfs, 0)
    assert_array_equal(d.residue, x)


@each_method(ALL)
def test_an_empty_batch(method):
    assert method(np.zeros((0, 2, 50))).imfs.shape == (0, 2, 0, 50)


@each_method(ALL)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_non_finite_input_is_located(method, bad):
    x = pink(2, 100)
    x[1, 42] = bad
    with pytest.raises(ValueError, match="channel 1, sample 42"):
        method(x)


@each_method(ALL)
def test_threads_and_batches_do_not_change_a_bit(method):
    x = pink(5, 2, 300)
    whole = method(x, n_threads=1)
    assert_array_equal(method(x, n_threads=3).imfs, whole.imfs)
    alone = method(x[3], n_threads=4)
    assert_array_equal(alone.imfs, whole.imfs[3, :, : alone.imfs.shape[1]])


@pytest.mark.parametrize("stop", ["rilling", "cauchy", "s_number"])
@capped
def test_threads_on_one_long_memd_do_not_change_a_bit(stop):
    x, options = pink(5, 16_000), {"stop": stop, "n_directions": 8, "max_sifts": 4, "max_imfs": 6}
    serial, threaded = (hhtcore.memd(x, n_threads=n, **options) for n in (1, 3))
    assert_array_equal(serial.imfs, threaded.imfs)
    assert_array_equal(serial.sifts, threaded.sifts)


@each_method(SEEDED)
def test_the_seed_decides_the_noise(method):
    x = pink(2, 300)
    first = method(x, seed=1, max_imfs=1).imfs
    assert_array_equal(first, method(x, seed=1, max_imfs=1).imfs)
    assert not np.allclose(first, method(x, seed=2, max_imfs=1).imfs)


@each_method(ALL)
def test_a_capped_mode_is_kept_and_flagged(method):
    with pytest.warns(UserWarning, match="reached max_sifts"):
        d = method(pink(2, 400), stop="cauchy", threshold=1e-12, max_sifts=2, max_imfs=2)
    assert d.imfs.any(-1).all()
    assert_array_equal(d.sifts, 2)
    assert not d.converged.any()


def test_noises_on_disk_give_the_same_bits(monkeypatch):
    x = pink(9000)
    options = {"n_trials": 12, "max_imfs": 3}
    in_memory = hhtcore.ceemdan(x, n_threads=1, **options)
    monkeypatch.setattr("hhtcore.sifting.spill_buffer._MAX_BYTES_IN_MEMORY", 0)
    for n_threads in 1, 3:
        on_disk = hhtcore.ceemdan(x, n_threads=n_threads, **options)
        np.testing.assert_array_equal(on_disk.imfs, in_memory.imfs)


def test_calls_from_many_threads_share_no_memory():
    x = pink(200, 276) * np.logspace(-50, 50, 200)[:, None]
    whole = hhtcore.emd(x, stop="fixed")
    with ThreadPoolExecutor(8) as pool:
        for index, alone in enumerate(pool.map(lambda row: hhtcore.emd(row, stop="fixed"), x)):
            np.testing.assert_array_equal(alone.imfs, whole.imfs[index, : alone.n_imfs])


@pytest.mark.parametrize("n_signals", [1, 3])
def test_a_sifter_returns_no_spare_levels(n_signals):
    rule = rule_from(check_options(options_of(hhtcore.emd), {}), multivariate=False)
    signals = np.tile(tone(10, 400), (n_signals, 1, 1))
    active, floors = np.ones(n_signals, bool), np.full(n_signals, 1e-10)
    modes = Sifter(400, ONE_DIRECTION, rule, 1).take_modes(signals, active, floors, max_levels=9)
    assert modes.values.shape == (n_signals, 1, 1, 400)
    assert modes.n_levels == 1
    for_kernel = with_spare_levels(modes).values
    assert for_kernel.flags.c_contiguous
    assert np.shares_memory(for_kernel, modes.values)
    assert_array_equal(for_kernel[:, :1], modes.values)


def test_options_that_compare_equal_are_checked_each_by_its_type():
    hhtcore.emd(pink(100), max_imfs=1)
    with pytest.raises(hhtcore.InputError, match="max_imfs must be"):
        hhtcore.emd(pink(100), max_imfs=True)
