"""Each measurement, on simulated input whose answer is known."""

import numpy as np
import pandas as pd
import pytest

from hhtcore.papers import gawedzki, pursuit, two_tones, vampol, zdornov, znaiko
from hhtcore.papers.verdicts import FAILS, HOLDS
from hhtcore.pursuit.book import ATOM
from hhtcore.pursuit.matching import matching_pursuit
from tests.sifting.diagnoses import cancelling
from tests.signals import pink, tone

SFREQ = 200.0
CUES = np.arange(4.0, 96, 8)
TIMES = np.arange(20_000) / SFREQ


def verdicts(rows):
    return [row["verdict"] for row in rows]


def cut_of(gain=1.0, speed=1.0, starts=CUES):
    """Four tones that are louder or faster for one second from each start."""
    is_on = ((starts[:, None] <= TIMES) & (starts[:, None] + 1 > TIMES)).any(axis=0)
    cycles = np.outer([22, 11, 5, 3], np.cumsum(np.where(is_on, speed, 1)) / SFREQ)
    modes = np.where(is_on, gain, 1) * np.sin(2 * np.pi * cycles) + 0.01 * pink(4, len(TIMES))
    return gawedzki.around_cues(modes, SFREQ, np.r_[1, CUES, 99])


def test_a_planted_rise_is_measured_at_cues_and_not_in_rest():
    cut = cut_of(gain=3)
    assert len(cut.amplitude) == len(CUES)  # those at 1 s and 99 s do not fit
    assert gawedzki.changes_at(cut, 0)[0] == pytest.approx(3, rel=0.15)
    assert gawedzki.changes_at(cut, -2)[0] == pytest.approx(1, rel=0.1)
    assert verdicts(gawedzki.cue_rows([cut])) == [HOLDS, HOLDS]


def test_a_planted_change_of_frequency_is_measured():
    cut = cut_of(speed=1.5)
    assert gawedzki.changes_at(cut, 0)[1] == pytest.approx(1.5, rel=0.03)
    assert verdicts(gawedzki.cue_rows([cut])) == [FAILS, FAILS]


def test_a_rise_that_also_comes_in_rest_is_not_the_cues():
    cut = cut_of(gain=3, starts=np.r_[CUES, CUES - 2])
    assert gawedzki.cue_rows([cut])[0]["verdict"] == FAILS


def test_only_distant_tones_of_like_amplitude_separate():
    (weak_near, weak_far), (near, far) = two_tones.separation_error(
        np.array([1.1, 4]), np.array([0.01, 1])
    )
    assert far < 0.05
    assert near == pytest.approx(1, abs=0.1)  # the beat is one IMF, so the error is the slow tone
    assert min(weak_near, weak_far) > 50


def test_a_map_that_follows_the_paper_holds_and_its_opposite_does_not():
    ratios, amplitudes = two_tones.RATIOS, two_tones.AMPLITUDES[:, None]
    separates = (ratios > 1.5) & (amplitudes > ratios**-2)
    assert verdicts(two_tones.tone_rows(1.0 - separates)) == [HOLDS, HOLDS]
    assert verdicts(two_tones.tone_rows(1.0 * separates)) == [FAILS, FAILS]


def test_the_leading_mode_is_that_with_the_bands_energy():
    modes = np.array([[tone(60), tone(10), 9 * tone(3)], [tone(10), tone(60), tone(3)]])
    assert znaiko.leading_mode(modes, SFREQ, (7, 13)).tolist() == [2, 1]
    assert znaiko.leading_mode(modes, SFREQ, (59.5, 60.5)).tolist() == [1, 2]


def test_changes_have_half_the_rms_and_the_tones_modulate():
    x = tone(3, 3200, 160) * [[1], [40]]
    noise, tones = znaiko.additions(x, 160, np.random.default_rng(0))
    for added in noise, tones:
        assert added.std(axis=-1) == pytest.approx(x.std(axis=-1) / 2, rel=0.05)
    peaks = np.argsort(np.abs(np.fft.rfft(tones[0])))[-4:]
    # Side bands of 50 Hz, and of 120 Hz folded to 40.
    assert sorted(np.fft.rfftfreq(3200, 1 / 160)[peaks]) == pytest.approx([37, 43, 47, 53])


def test_a_mode_is_found_under_another_number():
    modes = np.random.default_rng(0).standard_normal((2, 7, 4000))
    matches = znaiko.survival(modes[[0, 0], 5], modes)
    assert matches.best[0] == pytest.approx(1)
    assert max(matches.best[1], *matches.chance) < 0.1


def test_counts_are_compared_within_an_epoch():
    counts = {
        "recording": list("aaaabb"),
        "epoch": [0, 0, 1, 1, 0, 0],
        "n_imfs": [5, 5, 5, 6, 7, 7],
    }
    assert vampol.unequal_counts(pd.DataFrame(counts)).tolist() == [False, True, False]


def test_band_effects_are_shares_of_energy():
    slow, fast = tone(1, 8000), tone(10, 8000)
    effects = zdornov.band_effects(slow + fast, 0.5 * slow + 0.9 * fast, SFREQ)
    assert effects == pytest.approx([0.25, 0.01], rel=1e-3)


@cancelling  # simulated blinks on two bare tones
def test_blink_errors_of_a_fast_rhythm_and_a_slow_one():
    fast, slow = 20 * tone(30, 6000), 30 * tone(0.3, 6000)
    trials = zdornov.blink_trials(fast + slow, SFREQ, np.random.default_rng(0))
    errors = zdornov.blink_errors(fast + slow, trials)
    # 12 raised cosines a minute, 0.4 s wide, with a mean of 1/2 and a mean square of 3/8.
    blinks = np.sqrt(0.08 * 3 / 8 - (0.08 / 2) ** 2) * np.array([0, 100, 400])
    assert errors[:, 0] == pytest.approx(blinks, rel=0.05)
    assert errors[0, 2:4] == pytest.approx(slow.std(), rel=0.02)
    assert (errors[2, 2:] < errors[2, 0]).all()


def test_the_envelopes_mean_is_the_slow_part():
    _, envelopes = zdornov.sifting_step(tone(20, phase=0.1 * np.pi) + tone(0.5))
    assert envelopes.mean(axis=0)[20:-20] == pytest.approx(tone(0.5)[20:-20], abs=0.01)


def atoms_at(positions, energies):
    atoms = np.zeros((1, len(positions)), ATOM)
    atoms["scale"], atoms["position"], atoms["energy"] = 0.05, positions, energies
    return atoms


def test_a_distant_atom_changes_nothing_and_an_overlapping_one_does():
    is_target = np.ones(1, bool)
    apart, together = atoms_at([0.4, 0.9], [2, 1]), atoms_at([0.4, 0.4, 0.9, 0.9], [3, 0.3, 2, 2])
    assert pursuit.centre_densities(together)[0] == pytest.approx([6.6, 6.6, 8, 8])
    assert verdicts(pursuit.atom_count_rows(apart, is_target)) == [HOLDS, HOLDS]
    assert verdicts(pursuit.atom_count_rows(together, is_target)) == [FAILS, FAILS]


def test_a_longer_pursuit_begins_with_the_shorter_one():
    x = pink(3, 256)
    short, long = (matching_pursuit(x, SFREQ, n_atoms=n).atoms for n in (5, 20))
    assert short.tolist() == long[:, :5].tolist()


def test_an_atom_is_the_same_only_in_both_place_and_energy():
    moved = atoms_at([0.405, 0.42, 0.4], [1.005, 1, 1.02])
    assert pursuit.same_atom(atoms_at([0.4], [1]), moved).tolist() == [[True, False, False]]
