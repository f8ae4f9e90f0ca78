"""Decompositions that sum to their input and yet mislead give a warning."""

import numpy as np
import pytest

import hhtcore
from tests.sifting.diagnoses import capped, over_sifted
from tests.signals import pink, tone

SFREQ = 200


def railed():
    """Two minutes of noise, without and with 3 s at a rail of 3 mV."""
    clean = 20 * pink(120 * SFREQ)
    return clean, np.where(np.abs(np.arange(len(clean)) / SFREQ - 21.5) < 1.5, 3000, clean)


@pytest.mark.parametrize("method", [hhtcore.emd, hhtcore.memd])
def test_a_flat_tail_is_named_as_the_cause_and_the_caller_is_blamed(method):
    x = pink(2, 4000)
    x[:, 3000:] = 0.3
    with pytest.warns(UserWarning, match=r"times its energy.*flat.*samples 3000 to") as caught:
        method(x, stop="fixed")
    assert caught[0].filename == __file__
    method(x[:, :3000], stop="fixed")


@over_sifted
@capped
@pytest.mark.parametrize("stop", ["fixed", "rilling"])
def test_a_rail_does_not_sway_the_choice_of_modes_far_away(stop):
    clean, x = railed()
    with pytest.warns(UserWarning, match="flat or saturated"):
        d = hhtcore.emd(x, stop=stop)
    far = np.array([clean, hhtcore.rebuild(d, SFREQ, fmin=2)])[:, 63 * SFREQ :]
    before, after = hhtcore.band_energy(hhtcore.welch(far, SFREQ), {"band": (8, 30)})
    assert after / before == pytest.approx(1, abs=0.01)


def test_rebuilding_from_no_mode_warns():
    with pytest.warns(UserWarning, match="(?i)no mode"):
        assert not hhtcore.rebuild(hhtcore.emd(tone(3)), SFREQ, fmin=20).any()


def spacing(d):
    """The mean ratio of neighbouring modes' numbers of zero crossings."""
    crossings = np.diff(np.signbit(d.imfs[..., :4, :])).sum(axis=-1).mean(axis=0)
    return (crossings[0] / crossings[3]) ** (1 / 3)


def test_rillings_rule_drifts_with_length_and_says_so_while_fixed_does_not():
    rng = np.random.default_rng(0)
    short, long = rng.standard_normal((100, 512)), rng.standard_normal((1, 2**18))
    assert spacing(hhtcore.emd(short, max_imfs=4)) == pytest.approx(2.04, abs=0.06)
    with pytest.warns(UserWarning) as caught:
        assert spacing(hhtcore.emd(long, max_imfs=4)) == pytest.approx(1.6, abs=0.08)
    assert "over-sifts" in str(caught[0].message) and "'fixed'" in str(caught[0].message)
    for x in short, long:
        assert spacing(hhtcore.emd(x, max_imfs=4, stop="fixed")) == pytest.approx(2, abs=0.08)
