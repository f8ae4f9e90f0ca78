"""The spectrum's verdicts, a method's support and its leakage, on values that are written here."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from hhtcore.statistics.cautions import leverage_caution
from hhtcore.statistics.cluster_support import window_change, with_cluster_support
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.differences import holm
from hhtcore.statistics.leakage import with_leakage
from hhtcore.statistics.settings import Contrast
from hhtcore.statistics.spectrum_support import spectrum_tests, with_spectrum_support

BANDS = {"theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}
SUBJECTS = list("ABCDEFGHIJKL")
SPREAD = np.linspace(-1, 1, 12) / np.linspace(-1, 1, 12).std(ddof=1)
PAIRED = {"conditions": ("a", "b")}


def band_means(band, difference, deviation, channel="O1", spill=(0, 0)):
    """`spill` is the µV² from above in the two conditions. The second has a power of 1 µV²."""
    keys = {"subject": SUBJECTS, "channel": channel, "band": band, "measure": "power"}
    sides = {"a": (difference + deviation * SPREAD, spill[0]), "b": (0 * SPREAD, spill[1])}
    return pd.concat(
        pd.DataFrame(keys | {"condition": name, "value": value, "spill_below": 0.0}).assign(
            spill_above=spilled / 10 ** (value / 10), untapered=value
        )
        for name, (value, spilled) in sides.items()
    )


def verdicts(parts, covariate=(), **contrast):
    question = ContrastQuestion("q", Contrast(**contrast), dict(covariate))
    rows = spectrum_tests(pd.concat(parts), question, SUBJECTS, BANDS)
    return rows["spectrum_verdict"].tolist()


def test_holms_correction_on_a_worked_example():
    assert_allclose(
        holm(np.array([0.01, 0.04, np.nan, 0.03, 0.005])), [0.03, 0.06, np.nan, 0.06, 0.02]
    )


@pytest.mark.parametrize(
    ("difference", "deviation", "spill", "expected"),
    [
        (3, 1, (0.2, 0.1), "shown"),
        (-0.5, 0.1, (0.2, 0.1), "shown"),
        (0.5, 2, (0, 0), "absent"),
        (0.05, 0.001, (0, 0), "tiny"),
        (10 * np.log10(1.2), 0.01, (0.2, 0.1), "spill"),
    ],
)
def test_each_verdict(difference, deviation, spill, expected):
    assert verdicts([band_means("theta", difference, deviation, spill=spill)], **PAIRED) == [
        expected
    ]


def test_one_bands_many_effects_carry_no_chance_result_in_another():
    """Theta's p is 0.025 at one channel, which the false discovery rate lets through."""
    parts = [band_means("alpha", 3, 1, f"E{n}") for n in range(8)]
    parts += [band_means("theta", 0.75 if n else 0, 1, f"E{n}") for n in (0, 1)]
    parts += [band_means("beta", 0, 1)]
    assert verdicts(parts, **PAIRED) == ["shown"] * 8 + ["absent", "chance", "absent"]


def test_a_band_that_is_not_named_needs_a_smaller_p():
    parts = [band_means(band, 0.75, 1) for band in ("theta", "alpha")]
    assert verdicts(parts, bands=["alpha"], **PAIRED) == ["chance", "shown"]


def test_the_level_of_significance_does_not_depend_on_the_label_of_a_family(monkeypatch):
    monkeypatch.setattr(ContrastQuestion, "family", lambda self, is_expected: "one label")
    parts = [band_means("theta", 0.75, 1)]
    assert verdicts(parts, bands=["alpha"], **PAIRED) == ["chance"]


def test_a_slope_is_not_tiny_because_its_covariate_has_a_small_unit():
    days = dict(zip(SUBJECTS, 4000 * SPREAD + 50 * np.cos(np.arange(12)), strict=True))
    assert verdicts([band_means("alpha", 0, 1)], days, by="days", condition="a") == ["shown"]


def test_support_needs_both_in_one_direction():
    keys = {"measure": "power", "channel": list("ABCDEF"), "band": "alpha", "pair": ""}
    tests = pd.DataFrame(keys | {"difference": 1.0, "p_adjusted": [0.01] * 3 + [0.2, 0.2, np.nan]})
    spectrum_rows = pd.DataFrame(keys | {"spectrum_difference": [1, -1, 1, 1, 1, 1]})
    spectrum_rows["spectrum_verdict"] = ["shown", "shown", "spill", "shown", "absent", "shown"]
    expected = "confirmed method_only method_only spectrum_only none spectrum_only"
    assert with_spectrum_support(tests, spectrum_rows)["support"].tolist() == expected.split()


def test_leakage_sums_the_other_bands_and_counts_no_overlap_twice():
    bands = BANDS | {"wide": (8, 30)}
    spectrum_rows = pd.DataFrame({"measure": "power", "channel": "O1", "band": list(bands)})
    spectrum_rows["spectrum_difference"] = [0.3, 6, -3, 4]
    responses = pd.DataFrame(
        {
            "measure": ["power"] * 4 + ["mode_amplitude"],
            "planted_band": [*bands, "alpha"],
            "band": "theta",
            "planted": 3.0,
            "response": [2, 1, 0.5, 1.5, 0.5],
        }
    )
    tests = pd.DataFrame({"measure": ["power", "mode_amplitude"], "channel": "O1", "band": "theta"})
    rows = with_leakage(tests, spectrum_rows, responses, tests.assign(value=10.0), bands)
    assert_allclose(rows["leakage"], [2 - 0.5, np.nan])
    assert rows["leakage_band"][0] == "alpha"
    assert_allclose(rows["expected_from_power"], [np.nan, 10 * (10**0.025 - 10**-0.025)], 1e-3)


def test_a_band_inside_another_leaves_no_hole_in_the_prediction():
    bands = {"low": (8, 10)} | BANDS
    spectrum_rows = pd.DataFrame({"measure": "power", "channel": "O1", "band": ["low", "alpha"]})
    spectrum_rows["spectrum_difference"] = [6, 0.3]
    keys = {"measure": "power", "band": "theta"}
    responses = pd.DataFrame(keys | {"planted_band": ["low", "alpha"], "planted": 3, "response": 1})
    tests = pd.DataFrame([keys | {"channel": "O1"}])
    rows = with_leakage(tests, spectrum_rows, responses, tests.assign(value=0), bands)
    assert rows["leakage"][0] == pytest.approx(0.1)


@pytest.mark.parametrize(("last", "is_named"), [(31, False), (64, True)])
def test_a_subject_that_alone_can_make_a_correlation_is_named(last, is_named):
    ages = dict(zip(SUBJECTS, [*range(20, 31), last], strict=True))
    caution = leverage_caution(ContrastQuestion("q", Contrast(by="age"), ages), SUBJECTS)
    if is_named:
        assert "age of L is 64" in caution
    else:
        assert caution == ""


def test_a_cluster_is_confirmed_by_one_that_overlaps_it_in_place_time_and_sign():
    same = {"channel": "C3", "band": "alpha", "start": 0.5, "end": 1.0, "mass": -40, "p": 0.01}
    changes = [{}, {"band": "theta"}, {"mass": 40}, {"start": 1.1, "end": 2}, {"p": 0.2}]
    clusters = pd.DataFrame([same | change for change in changes])
    spectrum_rows = pd.DataFrame([same | {"difference": -30, "is_shown": True}])
    rows = with_cluster_support(clusters, spectrum_rows)
    assert rows["support"].tolist() == ["confirmed", *["method_only"] * 3, "spectrum_only"]
    assert_allclose(rows["spectrum_difference"], [-30, np.nan, np.nan, np.nan, -30])
    unshown = with_cluster_support(clusters, spectrum_rows.assign(is_shown=False))
    assert unshown["support"][0] == "method_only"


def test_the_change_in_a_window_has_students_interval():
    times = np.arange(-1.0, 3)
    changes = 20 + 10 * SPREAD
    power = np.where(times < 0, 1, 1 + changes[:, None] / 100)
    window = window_change(power, 0 * power, times, baseline=(-1, 0), window=(0, 2))
    expected = stats.ttest_1samp(changes, 0).confidence_interval()
    assert_allclose([window["low"], window["high"]], expected)


def test_few_trials_bias_a_change_but_not_its_test():
    """Each value is a mean of five exponential ones, and the baseline is a single value."""
    times = np.arange(-1.0, 8)
    powers = np.random.default_rng(0).gamma(5, size=(300, 30, len(times)))
    windows = pd.DataFrame([window_change(x, 0 * x, times, (-1, 0), (0, 7)) for x in powers])
    assert windows["change"].mean() == pytest.approx(100 / 4, abs=2)
    assert (windows["low"] > 0).mean() > 0.3
    assert (windows["p"] < 0.05).mean() <= 0.06
    halved = powers[0] * np.where(times < 0, 1, 0.5)
    assert window_change(halved, 0 * halved, times, (-1, 0), (0, 7))["p"] < 0.001
