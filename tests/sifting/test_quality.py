import numpy as np
import pytest
from numpy.testing import assert_allclose

import hhtcore
from tests.sifting.diagnoses import capped, over_sifted
from tests.signals import intermittent, tone


def test_orthogonality():
    assert hhtcore.orthogonality([tone(20), tone(5)]) == pytest.approx(0, abs=1e-12)
    assert hhtcore.orthogonality([tone(5), tone(5)]) == pytest.approx(0.5)
    assert hhtcore.orthogonality([2 * tone(5), -tone(5)]) == pytest.approx(-4)


@over_sifted
@capped
def test_mode_mixing():
    assert hhtcore.mode_mixing([tone(20), tone(5)]) == pytest.approx(0, abs=1e-12)
    assert hhtcore.mode_mixing([tone(20) + tone(5), tone(5)]) == pytest.approx(1 / 3)
    x = sum(intermittent())
    masked = hhtcore.masked_emd(x, 200, mask_frequency=30)
    assert hhtcore.mode_mixing(masked.imfs) < hhtcore.mode_mixing(hhtcore.emd(x).imfs)


def test_imf_condition():
    modes = [tone(5), tone(5) + 0.5 * tone(30), np.round(2 * tone(5)), tone(5) + 2]
    assert hhtcore.is_imf(modes).tolist() == [True, False, True, False]


def test_alignment():
    frequency = [[20, 10, 5, 0], [21, 11, 5, 0], [19, 5, np.nan, 0]]
    assert_allclose(hhtcore.alignment(frequency), [1, 1, 1 / 3])
    assert np.isnan(hhtcore.alignment([[20, 10]])).all()


def test_source_recovery_is_the_correlation():
    parts = np.array([tone(20) + 3, tone(5) + tone(20), 0 * tone(5)])
    assert_allclose(hhtcore.source_recovery(parts, tone(20)), [1, 0.5**0.5, 0])
