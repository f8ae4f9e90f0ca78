"""From epochs to one value per subject, and from those to the rows of a contrast."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hhtcore
from hhtcore.measures.frequency_cells import energy_by_cell
from hhtcore.statistics.cautions import count_bias
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.contrasts import contrast_rows
from hhtcore.statistics.differences import NO_SPREAD
from hhtcore.statistics.settings import Contrast
from hhtcore.statistics.subject_means import (
    ConditionRows,
    condition_means,
    mean_frequency,
    peak_frequencies,
)
from tests.signals import pink, tone
from tests.statistics import twin

CENTRES = 0.25 + np.arange(100) / 2
PAIRED = ContrastQuestion("q", Contrast(conditions=("a", "b")), {})


def welch_cells(x):
    spectrum = hhtcore.welch(x, 250)
    return energy_by_cell(spectrum.marginal.mean(axis=0, keepdims=True), spectrum.edges, 250)


@pytest.mark.parametrize("n_times", [200, 275, 375, 500, 750, 1000])
def test_a_peak_is_found_within_a_third_of_a_bin_and_a_slope_has_none(n_times):
    """In a short epoch a bin spans several cells, which makes a staircase of any slope."""
    for frequency in 9, 9.6, 10, 10.3, 11, 11.7:
        x = [tone(frequency, n_times, 250, phase) for phase in range(6)]
        assert_allclose(peak_frequency(welch_cells(x), 8, 13), frequency, atol=500 / n_times / 3)
    slope = welch_cells(pink(2000, n_times))
    assert np.isnan(peak_frequency(np.vstack([slope, 1 / slope, 0 * slope]), 8, 13)).all()


def peak_frequency(density, low, high):
    return peak_frequencies(density, {"band": (low, high)})[:, 0]


def test_the_highest_peak_within_the_band_is_refined_by_a_parabola():
    bumps = [height - 9 * (CENTRES - at) ** 2 for at, height in [(6, 30), (8.7, 5), (11.1, 9)]]
    assert_allclose(peak_frequency(np.max(bumps, axis=0, initial=0)[None], 8, 13), 11.1)


def test_the_mean_frequency_counts_a_cell_on_a_limit_in_proportion():
    density = np.array([np.ones(100), CENTRES == 9.25, np.zeros(100)])
    assert_allclose(mean_frequency(density, 8.1, 13), [10.55, 9.25, np.nan])


def recording(powers, frequency, n_imfs):
    alpha = pd.DataFrame({"channel": "Cz", "band": "alpha", "power": powers, "share": n_imfs / 10})
    alpha = alpha.assign(carrier_amplitude=np.sqrt(powers), carrier_frequency=frequency)
    return ConditionRows(
        pd.concat([alpha, alpha.assign(band="beta", power=1e-20)]),
        pd.DataFrame({"channel": "Cz", "n_imfs": [n_imfs] * len(powers)}),
        pd.DataFrame([2.0 * sum(powers) * np.isclose(CENTRES, frequency)], ["Cz"]),
        len(powers),
        seconds=1,
        sfreq=100,
    )


def test_every_epoch_counts_alike_and_power_is_averaged_before_its_logarithm():
    parts = [recording([1, 4, 25], 9.25, 4), recording([100], 12.25, 8)]
    rows = condition_means(parts, {"alpha": (8, 13), "beta": (13, 30)})
    values = rows.set_index(["band", "measure"])["value"]
    centroid = (30 * 9.25 + 100 * 12.25) / 130
    expected = {"power": 10 * np.log10(32.5), "relative_power": 0.5, "mode_amplitude": 4.5}
    expected |= {"mode_frequency": 10, "peak_frequency": 12.25, "mean_frequency": centroid}
    assert values["alpha"].to_dict() == pytest.approx(expected)
    assert values[""].to_dict() == pytest.approx({"mean_frequency": centroid, "n_imfs": 5})
    assert np.isnan(values["beta", "power"])
    assert set(rows["n_epochs"]) == {4}


def means_of(values, n_epochs=(10, 10)):
    """`values` are (n_subjects, 2 conditions, n_channels)."""
    axes = (
        [f"s{i}" for i in range(len(values))],
        ["a", "b"],
        [f"E{i}" for i in range(len(values.T))],
    )
    index = pd.MultiIndex.from_product(axes, names=["subject", "condition", "channel"])
    counts = np.broadcast_to(np.array(n_epochs)[..., None], values.shape).ravel()
    columns = {"value": values.ravel(), "n_epochs": counts, "measure": "power", "band": "alpha"}
    return pd.DataFrame(columns, index).reset_index()


def test_missing_subjects_are_named_with_the_reason():
    values = np.random.default_rng(0).standard_normal((10, 2, 2))
    values[5, 0, 1] = np.nan
    means = means_of(values).query("not (subject == 's1' and condition == 'b')")
    groups = {f"s{i}": float(i % 2) for i in (0, 1, 3, 4, 5, 6, 7, 9)}
    contrast = Contrast(conditions=("a", "b"), by="sex", groups=("f", "m"))
    rows = contrast_rows(
        means, ContrastQuestion("q", contrast, groups, ("s8",)), means["subject"].unique()
    )
    both = "s1 (no epochs in b); s2 (no value of sex)"
    assert rows["missing"].tolist() == [both, f"{both}; s5 (no value of this measure)"]
    assert rows[["n", "n_first", "n_second"]].to_numpy().tolist() == [[7, 4, 3], [6, 3, 3]]
    d = values[:, 0, 0] - values[:, 1, 0]
    assert_allclose(rows[list(twin.Result._fields)].iloc[0], twin.groups(d[3::2], d[[0, 4, 6]]))


def test_rounding_is_no_effect():
    values = np.ones((8, 2, 1))
    values[:7, 0] += 2e-16
    means = means_of(values)
    assert contrast_rows(means, PAIRED, means["subject"].unique())["note"].item() == NO_SPREAD


@pytest.mark.parametrize(
    ("n_subjects", "counts", "rate"),
    [(40, (5, 5), 0.05), (4, (10, 80), 0.05), (20, (10, 80), 0.075), (40, (5, 40), 0.19)],
)
def test_unequal_counts_raise_false_positives_as_their_bias_foretells(n_subjects, counts, rate):
    n = np.reshape(counts, (2, 1))
    power = np.random.default_rng(0).gamma(n, 1 / n, (n_subjects, 2, 2000))
    means = means_of(10 * np.log10(power), counts)
    rows = contrast_rows(means, PAIRED, means["subject"].unique())
    assert (rows["p"] < 0.05).mean() == pytest.approx(rate, rel=0.25)
    shift = abs(rows["difference"].mean()) / rows["difference"].std()
    assert count_bias(means, PAIRED) == pytest.approx(shift, abs=0.07)


def test_counts_matter_to_groups_only_if_they_differ_between_them():
    groups = {f"s{i}": float(i < 20) for i in range(40)}
    question = ContrastQuestion("q", Contrast(by="sex", groups=("f", "m"), condition="a"), groups)
    mixed, apart = np.tile([5, 40], 20)[:, None], np.repeat([5, 40], 20)[:, None]
    assert count_bias(means_of(np.ones((40, 2, 1)), mixed), question) == pytest.approx(0)
    expected = (1 / 10 - 1 / 80) / np.sqrt((1 / 5 + 1 / 40) / 20)
    assert count_bias(means_of(np.ones((40, 2, 1)), apart), question) == pytest.approx(expected)
