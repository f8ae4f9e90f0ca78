"""The compiled kernels agree with plain NumPy and SciPy, and with other tools."""

from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hhtcore
from hhtcore.sifting.directions import hammersley, spread
from hhtcore.sifting.noise import noise_generator
from tests.sifting import twin
from tests.sifting.diagnoses import cancelling, over_sifted
from tests.signals import pink

RULES = [
    {"stop": "rilling"},
    {"stop": "vampol", "threshold": 0.3},
    {"stop": "sd", "threshold": 20},
    {"stop": "cauchy", "threshold": 0.003},
    {"stop": "cauchy_any", "threshold": 0.003},
    {"stop": "cauchy_all", "threshold": 0.003},
    {"stop": "s_number", "s_number": 3},
    {"stop": "fixed", "n_sifts": 4},
]


def assert_like_twin(x, max_imfs, n_directions=6, **options):
    x = x - (x.max(axis=1, keepdims=True) + x.min(axis=1, keepdims=True)) / 2
    if len(x) == 1:
        directions, result = np.ones((1, 1)), hhtcore.emd(x, max_imfs=max_imfs, **options)
    else:
        directions = spread(max(n_directions, len(x)), len(x))
        result = hhtcore.memd(x, directions=directions, max_imfs=max_imfs, **options)
    imfs, sifts = twin.decompose(x, directions, max_imfs, **options)
    assert result.sifts[0].tolist() == sifts
    assert_allclose(result.imfs, imfs, atol=1e-9, rtol=0)


@pytest.mark.parametrize("n_channels", [1, 3, 6])
@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["stop"])
def test_stop_rules(rule, n_channels):
    if rule["stop"] == "sd" and n_channels > 1:  # a mean, not a sum
        rule = rule | {"threshold": 0.003}
    assert_like_twin(pink(n_channels, 250), 3, **rule)


@pytest.mark.parametrize("n_channels", [1, 5])
@pytest.mark.parametrize("envelope", ["cubic", "pchip", "akima"])
@pytest.mark.parametrize("ends", ["extremum", "endpoint", "slope"])
def test_ends_and_envelopes_down_to_the_last_mode(ends, envelope, n_channels):
    for seed in range(8 if n_channels == 1 else 2):
        x = pink(n_channels, 120 + seed, seed=seed)
        assert_like_twin(x, 12, stop="fixed", n_sifts=3, ends=ends, envelope=envelope)


@pytest.mark.parametrize("n_channels", [1, 3, 9])
@pytest.mark.parametrize(
    "rule", [{"stop": "fixed", "n_sifts": 2}, {"stop": "vampol", "threshold": 3}]
)
@over_sifted
def test_tiles_of_a_long_signal_join_up(rule, n_channels):
    assert_like_twin(
        pink(n_channels, 11_111 if n_channels > 4 else 26_666), 9, n_directions=3, **rule
    )


@pytest.mark.parametrize("n_channels", [2, 19])
@pytest.mark.parametrize("calm", [slice(None, 450), slice(150, None)], ids=["start", "end"])
def test_the_amplitude_of_a_calm_part_does_not_end_the_sifting(calm, n_channels):
    x = pink(n_channels, 600)
    tones = np.cos(np.arange(600) * 0.9 + np.arange(n_channels)[:, None])
    x[:, calm] = tones[:, calm] + 0.001 * x[:, calm]
    assert_like_twin(x, 2, stop="rilling")


@pytest.mark.parametrize("n_channels", [1, 2])
@pytest.mark.parametrize("n_times", [63, 64, 65, 129, 6000])
@cancelling
def test_plateaus_count_once_at_their_middle(n_times, n_channels):
    rng = np.random.default_rng(n_times)
    lengths = rng.choice([1, 2, 3, 4, 150 if n_times > 1000 else 1], n_times)
    x = np.repeat(rng.standard_normal((n_channels, n_times)), lengths, axis=1)[:, :n_times]
    assert_like_twin(x, 1, stop="fixed", n_sifts=1)


@pytest.mark.parametrize("n_channels", [3, 4])
def test_reference_memd(stored_reference, n_channels):
    reference = np.load(stored_reference("reference/memd.npz"))
    x, modes = reference[f"x{n_channels}"], reference[f"modes{n_channels}"]
    result = hhtcore.memd(x, directions="hammersley")
    parts = np.concatenate([result.imfs, result.residue[:, None]], axis=1)
    assert_allclose(parts, modes, atol=1e-8 * np.abs(x).max(), rtol=0)


def test_reference_memd_of_eight_channels_differs_only_by_its_flatness_defect(stored_reference):
    """The authors' code takes a projection that stays below 1e-5 for flat, however it swings."""
    reference = np.load(stored_reference("reference/memd.npz"))
    x, modes = reference["x8"], reference["modes8"]
    tolerance = {"atol": 1e-8 * np.abs(x).max(), "rtol": 0}
    result = hhtcore.memd(x, directions="hammersley")
    assert result.imfs.shape[1] == modes.shape[1] - 1
    assert_allclose(result.imfs[:, :-1], modes[:, :-2], **tolerance)

    directions = hammersley(64, 8)
    with_all = with_defect = modes[:, -2:].sum(axis=1)
    for _ in range(result.sifts[0, -1]):
        with_all = with_all - twin.mean_and_amplitude(with_all, directions)[0]
        seen = directions[(directions @ with_defect >= 1e-5).any(axis=1)]
        with_defect = with_defect - twin.mean_and_amplitude(with_defect, seen)[0]
    assert_allclose(result.imfs[:, -1], with_all, **tolerance)
    assert_allclose(modes[:, -2], with_defect, **tolerance)


def modes_of(reference):
    """modewise's modes, which run from the residue up, as (channels, IMFs, times)."""
    return reference.modes[:0:-1].transpose(1, 0, 2)


@pytest.mark.parametrize("stop", ["rilling", "fixed"])
def test_emd_and_memd_equal_modewise(stop):
    modewise = pytest.importorskip("modewise")
    x = pink(8, 500)
    result = hhtcore.emd(x, stop=stop, max_imfs=4)
    assert_allclose(result.imfs, modes_of(modewise.emd(x, 1, stop=stop, max_imfs=4)), atol=1e-9)
    result = hhtcore.memd(x, stop=stop, directions="hammersley")
    assert_allclose(result.imfs, modes_of(modewise.memd(x, 1, stop=stop)), atol=1e-9)


@pytest.mark.parametrize("method", ["eemd", "ceemdan"])
def test_ensembles_equal_modewise_up_to_their_noise(method):
    modewise = pytest.importorskip("modewise")
    x = pink(1, 1000)
    reference = modes_of(getattr(modewise, method)(x, 1, trials=200, stop="fixed", max_imfs=4))
    result, reseeded = (
        getattr(hhtcore, method)(x, n_trials=200, max_imfs=4, seed=seed).imfs for seed in (0, 1)
    )
    between_tools, between_seeds = np.linalg.norm([reference - result, reseeded - result], axis=-1)
    # modewise's EEMD leaves the mean of the noises in the modes, where hhtcore cancels it.
    leftover = 0.2 * np.linalg.norm(x) / np.sqrt(200) if method == "eemd" else 0
    assert (between_tools < 1.5 * np.hypot(between_seeds, leftover)).all()
    assert between_tools[0, 0] < 0.1 * np.linalg.norm(result[0, 0])


def test_ceemdan_follows_the_published_recursion():
    x = pink(400)
    white = noise_generator(x[None, None], seed=3).standard_normal((5, 400))
    added = hhtcore.emd(white, stop="fixed", max_imfs=3).imfs
    added[:, 0] /= added[:, 0].std(axis=-1, keepdims=True)
    residues = [x]
    for k in range(3):
        noisy = residues[-1] + 0.2 * residues[-1].std() * added[:, k]
        residues.append(hhtcore.emd(noisy, stop="fixed", max_imfs=1).residue.mean(axis=0))
    result = hhtcore.ceemdan(x, n_trials=5, seed=3, max_imfs=3)
    assert_allclose(result.imfs, -np.diff(residues, axis=0), atol=1e-9)


def test_masked_emd_equals_the_emd_package():
    with mock.patch("logging.config.dictConfig"):  # or its import silences all other loggers
        package = pytest.importorskip("emd")
    x = pink(2000)
    reference, _ = package.sift.get_next_imf_mask(
        x[:, None], 0.2, x.std(), nphases=4, imf_opts={"stop_method": "fixed", "max_iters": 10}
    )
    result = hhtcore.masked_emd(x, 1.0, mask_frequency=0.2, stop="fixed", max_imfs=1)
    assert_allclose(result.imfs[0, 200:-200], reference[200:-200, 0], atol=1e-6)
