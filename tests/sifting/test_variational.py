"""VMD against the papers' algorithm in plain NumPy, against modewise, and on known signals."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hhtcore
from tests.signals import pink, tone

INNER = slice(200, -200)
each_method = pytest.mark.parametrize("method", [hhtcore.vmd, hhtcore.mvmd], ids=["vmd", "mvmd"])
capped = pytest.mark.filterwarnings("ignore:Some signals reached max_iterations")
split = pytest.mark.filterwarnings("ignore:Two modes of a signal")


def twin(x, centres, alpha, tau, threshold, max_iterations):
    """Complex spectra of each mirrored channel, and none of the kernel's short cuts."""
    n_times = x.shape[-1]
    mirrored = np.hstack([x, x[:, ::-1]]) - x.mean(axis=-1, keepdims=True)
    signal, f = np.fft.rfft(mirrored), np.fft.rfftfreq(2 * n_times)
    centres = np.array(centres, float)
    modes = np.zeros((len(centres), *signal.shape), complex)
    multiplier = np.zeros_like(signal)
    changes = []
    while len(changes) < max_iterations and not (changes and changes[-1] < threshold):
        before = modes.copy()
        for k in range(len(modes)):
            other_modes = np.delete(modes, k, axis=0).sum(axis=0)
            modes[k] = (signal - other_modes + multiplier / 2) / (1 + alpha * (f - centres[k]) ** 2)
            centres[k] = np.average(f, weights=(np.abs(modes[k]) ** 2).sum(axis=0))
        multiplier += tau * (signal - modes.sum(axis=0))
        moved, held = ((np.abs(a) ** 2).sum(axis=(1, 2)) for a in (modes - before, modes))
        changes.append((moved / held).sum())
    return np.fft.irfft(modes[np.argsort(-centres)])[..., :n_times].swapaxes(0, 1), len(changes)


@capped
@pytest.mark.parametrize("shape", [(1, 400), (1, 401), (3, 402), (5, 403)])
@pytest.mark.parametrize("tau", [0, 0.3])
@pytest.mark.parametrize(("init", "centres"), [("zero", [0] * 4), ("uniform", np.arange(4) / 8)])
def test_modes_and_iterations_equal_the_twin(shape, tau, init, centres):
    x = pink(*shape) + 3
    expected, n_iterations = twin(x, centres, 700, tau, 1e-6, 150)
    d = hhtcore.mvmd(
        x, n_modes=4, alpha=700, tau=tau, init=init, threshold=1e-6, max_iterations=150
    )
    assert_allclose(d.imfs, expected, atol=1e-9)
    assert (d.sifts == n_iterations).all()
    assert (d.converged == (n_iterations < 150)).all()


@capped
@split
@pytest.mark.parametrize(("name", "n_channels"), [("vmd", 1), ("mvmd", 3)])
@pytest.mark.parametrize(("n_times", "tau"), [(600, 0), (601, 0.01)])
def test_modes_equal_those_of_modewise(name, n_channels, n_times, tau):
    modewise = pytest.importorskip("modewise")
    x = pink(n_channels, n_times) + tone(20, n_times)
    x -= x.mean(axis=-1, keepdims=True)
    options = {"init": "zero", "tau": tau, "max_iterations": 60}
    reference = getattr(modewise, name)(x, 200.0, 4, 2000.0, tolerance=1e-300, **options)
    result = getattr(hhtcore, name)(x, n_modes=4, threshold=0, **options)
    assert_allclose(result.imfs, np.asarray(reference.modes)[::-1].swapaxes(0, 1), atol=1e-10)


@pytest.mark.parametrize("n_times", [2000, 2001])
@pytest.mark.parametrize("frequencies", [(60, 20, 4), (90, 80, 70), (14, 8, 2)])
def test_tones_are_separated_fastest_first(frequencies, n_times):
    tones = [size * tone(f, n_times) for size, f in zip((0.3, 1, 0.6), frequencies, strict=True)]
    d = hhtcore.vmd(sum(tones), n_modes=3)
    assert_allclose(d.imfs[:, INNER], np.array(tones)[:, INNER], atol=0.005)


def test_starting_at_peaks_finds_a_fast_tone_that_a_start_at_zero_misses():
    fast = 0.5 * tone(80)
    x = fast + tone(10) + 0.3 * pink(2000)
    first_modes = [hhtcore.vmd(x, n_modes=2, init=init).imfs[0] for init in ("peaks", "zero")]
    peaks, zero = hhtcore.source_recovery(first_modes, fast)
    assert peaks > 0.98
    assert zero < 0.1


def test_the_gain_is_a_half_at_the_rate_over_the_root_of_alpha():
    faint = 1e-3 * tone(30 + 200 / np.sqrt(400))
    mode = hhtcore.vmd(tone(30) + faint, n_modes=1, alpha=400).imfs[0]
    assert_allclose((mode - tone(30))[INNER], faint[INNER] / 2, atol=2e-5)


def test_mvmd_aligns_a_rhythm_that_channels_share():
    x = np.array([tone(40) + tone(12), tone(12, phase=2) + tone(3)])
    expected = np.array([[tone(40), tone(12), 0 * x[0]], [0 * x[0], tone(12, phase=2), tone(3)]])
    assert_allclose(hhtcore.mvmd(x, n_modes=3).imfs[..., INNER], expected[..., INNER], atol=0.01)


@each_method
def test_modes_sum_to_the_input_with_the_same_bits_in_any_batch_and_threads(method):
    x = pink(3, 2, 301)
    x.flags.writeable = False
    d = method(x, n_threads=1)
    assert d.imfs.shape == (3, 2, 5, 301)
    assert d.sifts.shape == d.converged.shape == (3, 2, 5)
    assert_array_equal(d.n_imfs, np.full((3, 2), 5))
    assert_allclose(d.imfs.sum(axis=-2) + d.residue, x, atol=1e-12)
    assert_array_equal(method(x, n_threads=3).imfs, d.imfs)
    assert_array_equal(method(x[1]).imfs, d.imfs[1])


def test_vmd_is_mvmd_of_each_channel_alone():
    x = pink(3, 300)
    assert_array_equal(hhtcore.vmd(x).imfs, hhtcore.mvmd(x[:, None]).imfs[:, 0])


@each_method
@pytest.mark.parametrize("factor", [1e-6, -1e-200, 1e300])
def test_scaling_scales_the_modes(method, factor):
    x = pink(2, 400)
    assert_allclose(method(factor * x).imfs / factor, method(x).imfs, atol=1e-9)


@each_method
def test_an_offset_goes_to_the_residue(method):
    x, offsets = pink(2, 400), np.array([[1e5], [-3]])
    plain, shifted = method(x), method(x + offsets)
    assert_allclose(shifted.imfs, plain.imfs, atol=1e-8)
    assert_allclose(shifted.residue - offsets, plain.residue, atol=1e-8)
    assert_allclose(plain.imfs.mean(axis=-1), 0, atol=1e-12)


@each_method
def test_a_constant_has_no_modes(method):
    alone = method(np.full((2, 101), 0.1))
    assert alone.imfs.shape == (2, 0, 101)
    assert (alone.residue == 0.1).all()
    mixed = method([[np.full(101, 0.1)], [pink(101)]])
    assert mixed.n_imfs.tolist() == [[0], [5]]
    assert not mixed.imfs[0].any()


@each_method
@capped
@split
@pytest.mark.parametrize("n_times", range(1, 9))
def test_tiny_signals_have_no_more_modes_than_frequencies(method, n_times):
    x = np.random.default_rng(0).standard_normal((2, n_times))
    d = method(x)
    assert d.imfs.shape == (2, min(5, n_times - 1), n_times)
    assert_allclose(d.imfs.sum(axis=-2) + d.residue, x, atol=1e-12)


@each_method
def test_an_empty_batch_gives_an_empty_result(method):
    assert method(np.zeros((0, 2, 50))).imfs.shape == (0, 2, 0, 50)


def test_modes_that_have_not_settled_are_flagged():
    x = [tone(10) + tone(50), pink(2000)]
    with pytest.warns(UserWarning, match="reached max_iterations") as caught:
        d = hhtcore.vmd(x, n_modes=2, max_iterations=10)
    assert d.converged.tolist() == [[True, True], [False, False]]
    assert d.sifts[1].tolist() == [10, 10]
    assert caught[0].filename == __file__


@capped
def test_a_rhythm_split_between_modes_gives_a_warning():
    with pytest.warns(UserWarning, match="nearly the same centre"):
        d = hhtcore.vmd(tone(10))
    assert d.imfs.std(axis=-1).max() < 0.9 * tone(10).std()


@capped
def test_memory_does_not_grow_with_the_iterations():
    x = pink(20_000)
    hhtcore.vmd(x[:500])  # loading the kernel takes memory too
    tracemalloc.start()
    try:
        d = hhtcore.vmd(x, threshold=0, max_iterations=300)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 5 * d.imfs.nbytes


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hhtcore.vmd([0, 1, np.nan, 2]), "sample 2"),
        (lambda: hhtcore.mvmd(pink(50)), "n_channels, n_times"),
        (lambda: hhtcore.mvmd(np.zeros((0, 50))), "at least 1 channel"),
        (lambda: hhtcore.vmd(pink(50), n_modes=0), "n_modes must be"),
        (lambda: hhtcore.vmd(pink(50), alpha=0), "alpha must be"),
        (lambda: hhtcore.vmd(pink(50), tau=5), "tau must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(hhtcore.InputError, match=message):
        call()
