"""Each method recovers simulated signals whose parts are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hhtcore
from hhtcore.sifting.directions import direction_vectors
from tests.sifting.diagnoses import capped, over_sifted
from tests.signals import best_correlation, intermittent, pink, tone

INNER = slice(200, -200)
TIMES = np.arange(2000) / 200


@pytest.mark.parametrize(
    "options",
    [{"stop": stop} for stop in ("rilling", "vampol", "sd", "cauchy", "s_number", "fixed")]
    + [{"ends": "endpoint"}, {"ends": "slope"}, {"envelope": "pchip"}, {"envelope": "akima"}],
    ids=str,
)
@over_sifted
def test_a_chirp_and_a_tone_come_apart(options):
    chirp, slow = np.sin(2 * np.pi * (8 * TIMES + 0.3 * TIMES**2)), tone(1)
    imfs = hhtcore.emd(chirp + slow + 0.1 * TIMES, **options).imfs
    assert np.corrcoef(imfs[0, INNER], chirp[INNER])[0, 1] > 0.995
    assert best_correlation(imfs[:, INNER], slow[INNER]) > 0.97


def test_memd_puts_a_shared_tone_in_the_same_mode():
    fast, shared, slow = tone(25), tone(6), tone(1)
    d = hhtcore.memd([fast + shared, shared + slow, shared - 0.5 * fast + slow])
    for channel in range(3):
        assert np.corrcoef(d.imfs[channel, 1], shared)[0, 1] > 0.98


@pytest.mark.parametrize("name", ["eemd", "ceemdan", "masked_emd", "na_memd"])
@over_sifted
@capped
def test_assisted_forms_reduce_mode_mixing(name):
    steady, bursts = intermittent()
    x = (steady + bursts)[None]

    def errors(d):
        return [1 - best_correlation(d.imfs[0], part) ** 2 for part in (steady, bursts)]

    options = {"mask_frequency": 30, "sfreq": 200} if name == "masked_emd" else {}
    assisted, plain = errors(getattr(hhtcore, name)(x, **options)), errors(hhtcore.emd(x))
    assert assisted[0] < plain[0] / 2
    assert assisted[1] < plain[1] / 2


def test_ensemble_noise_is_distinct_in_every_trial():
    """Distinct noises average out as 1 / sqrt(n); repeated ones would not."""
    x = tone(1)
    few, many = (hhtcore.ceemdan(x, n_trials=n, max_imfs=1).imfs.std() for n in (4, 64))
    assert many < few / 3


def test_channels_get_unrelated_noise():
    first = hhtcore.ceemdan([tone(1), tone(1.3)], n_trials=4, max_imfs=1).imfs[:, 0]
    assert abs(np.corrcoef(first)[0, 1]) < 0.15


@pytest.mark.parametrize("name", ["complex_emd", "bivariate_emd"])
def test_rotating_tones(name):
    fast, slow = np.exp(2j * np.pi * 12 * TIMES), 1.5 * np.exp(-2j * np.pi * 2 * TIMES)
    d = getattr(hhtcore, name)(fast + slow)
    assert_allclose(d.imfs[0, INNER], fast[INNER], atol=0.1)
    assert_allclose(d.imfs[1, INNER], slow[INNER], atol=0.1)
    assert_allclose(d.imfs.sum(0) + d.residue, fast + slow, atol=1e-12)


def test_rotation_invariant_emd_lifts_a_fast_rotation_off_a_slow_one():
    """Its knots sit where the real part is steepest, so it needs many samples per turn."""
    fast, slow = np.exp(2j * np.pi * 6 * TIMES), 1.5 * np.exp(-2j * np.pi * TIMES)
    d = hhtcore.rotation_invariant_emd(fast + slow, max_imfs=1)
    assert_allclose(d.imfs[0, INNER], fast[INNER], atol=0.1)
    assert_allclose(d.residue[INNER], slow[INNER], atol=0.1)


def test_complex_emd_parts_two_senses_of_one_frequency():
    forward, backward = np.exp(2j * np.pi * 5 * TIMES), 0.5 * np.exp(-2j * np.pi * 5 * TIMES)
    imfs = hhtcore.complex_emd(forward + backward).imfs
    for part in (forward, backward):
        assert np.abs(imfs - part).max(axis=1).min() < 0.02


@pytest.mark.parametrize("stop", ["fixed", "rilling"])
@pytest.mark.parametrize("hertz", [(-20, 3), (20, -3), (20.4, 3), (-12.6, 5.4), (40.1, -1.6)])
def test_no_near_empty_mode_takes_the_place_of_a_rotation(hertz, stop):
    fast, slow = np.exp(2j * np.pi * np.outer(hertz, np.arange(1000) / 250))
    z = fast + 2 * slow
    d = hhtcore.complex_emd(z, stop=stop, max_imfs=2)
    assert_allclose(np.median(abs(d.imfs), axis=-1), [1, 2], atol=0.05)
    assert_allclose(d.imfs.sum(0) + d.residue, z, atol=1e-12)


def test_max_imfs_keeps_the_fastest_rotations_of_noise_though_slower_ones_are_stronger():
    walk = np.random.default_rng(0).standard_normal((2, 1000)).cumsum(axis=-1)
    whole, limited = (hhtcore.complex_emd(walk, stop="fixed", max_imfs=n) for n in (None, 3))
    assert_allclose(limited.imfs, whole.imfs[:, :3], atol=1e-12)


def test_differentiating_finds_a_tone_that_makes_no_extrema():
    hidden = 0.01 * tone(2)
    assert hhtcore.emd(TIMES + hidden).n_imfs == 0
    d = hhtcore.emd(TIMES + hidden, differentiate=True)
    assert_allclose(d.imfs[0], hidden, atol=2e-4)


@pytest.mark.parametrize("method", [hhtcore.emd, hhtcore.memd])
@pytest.mark.parametrize("option", [{"stop": "sd"}, {"envelope": "akima"}, {"envelope": "pchip"}])
@over_sifted
@capped
def test_default_limits_keep_the_modes_few(method, option):
    assert method(pink(2, 2000), **option).n_imfs.max() < 30


def test_a_runaway_decomposition_is_cut_off_with_a_warning(monkeypatch):
    monkeypatch.setattr("hhtcore.sifting.peeling._MAX_IMFS", 2)
    with pytest.warns(UserWarning, match="cut off at 2 IMFs"):
        assert hhtcore.emd(pink(500)).n_imfs == 2


def test_decomposition_stops():
    x = tone(25) + 0.5 * tone(5) + 0.1 * tone(0.8)
    assert hhtcore.emd(x).n_imfs >= 3
    assert hhtcore.emd(x, max_imfs=1).n_imfs == 1
    assert hhtcore.emd(x, residual_energy=0.3).n_imfs == 1  # 21 % is left after the first
    assert hhtcore.emd(x, reconstruction_error=0.3).n_imfs == 2  # 45 %, then 9 %
    assert hhtcore.emd(x, min_extrema=50).n_imfs == 2  # the tones have 500, 100 and 16


@pytest.mark.parametrize("n_channels", [2, 3, 8, 22, 64, 129])
def test_default_directions_weigh_every_topography_alike(n_channels):
    vectors = direction_vectors("spread", None, n_channels)
    assert len(vectors) >= 2 * n_channels
    assert_allclose(np.linalg.norm(vectors, axis=1), 1)
    assert np.linalg.cond(vectors) < 1.02
    cosines = np.abs(np.triu(vectors @ vectors.T, 1))
    assert cosines.max() < {2: 0.999, 3: 0.97}.get(n_channels, 0.7)


def test_halton_and_uniform_directions():
    from scipy.stats import qmc

    points = 2 * qmc.Halton(5, scramble=False).random(33)[1:] - 1
    points[:, -1] = np.abs(points[:, -1])
    expected = points / np.linalg.norm(points, axis=1, keepdims=True)
    assert_allclose(direction_vectors("halton", 32, 5), expected, atol=1e-12)
    x, y, z = direction_vectors("uniform", 16, 3).T
    for angles in (np.arccos(x), np.arctan2(z, y)):
        assert_allclose(np.diff(np.sort(angles)), np.pi / 16)


def test_a_source_that_hammersley_cannot_see_is_found_on_64_channels():
    with pytest.warns(UserWarning, match="span 20 of the 64"):
        blind_spot = np.linalg.svd(direction_vectors("hammersley", 64, 64))[2][-1]
    source = tone(10, 640, 160.0)
    for topography in (blind_spot, np.eye(64)[63], np.full(64, 1 / 8)):
        x = topography[:, None] * source + 0.02 * pink(64, 640)
        imfs = np.tensordot(topography, hhtcore.memd(x, max_imfs=4).imfs, 1)
        assert best_correlation(imfs, source) > 0.9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: hhtcore.emd(x, stop="riling"), "got 'riling'. Did you mean 'rilling'"),
        (lambda x: hhtcore.emd(x, max_imf=3), "Did you mean 'max_imfs'"),
        (lambda x: hhtcore.emd(x, n_sifts=0), "n_sifts must be a whole number from 1 up, got 0"),
        (lambda x: hhtcore.emd(x + 1j), "real numbers"),
        (lambda x: hhtcore.memd(x[:1]), "at least 2 channels"),
        (lambda x: hhtcore.memd(x, directions=np.eye(2)), "one column per channel"),
        (lambda x: hhtcore.memd(x, directions=np.zeros((4, 3))), "all zeros"),
        (lambda x: hhtcore.bivariate_emd(x), "needs 2 channels, got 3"),
        (lambda x: hhtcore.masked_emd(x, mask_frequency=3), "sfreq must be"),
        (lambda x: hhtcore.masked_emd(x, 100, mask_frequency=60), "under half"),
    ],
)
def test_bad_options_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(pink(3, 50))
