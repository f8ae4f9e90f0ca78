"""Cautions on what can make or hide a wave: filters, offsets, artefacts and one odd subject."""

import numpy as np
import pandas as pd
from scipy import special, stats

from hhtcore.core.arrays import Floats
from hhtcore.erp.components import MEAN_AMPLITUDE
from hhtcore.erp.settings import Component
from hhtcore.erp.subject_erps import SubjectErp
from hhtcore.statistics import differences
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.contrasts import compared_values, run_tests
from hhtcore.statistics.notes import with_caution
from hhtcore.statistics.pairs import TEST_KEYS

_SAFE_HIGHPASS = 0.3
_MOST_CYCLES = 0.2
"""A higher high-pass is harmless if the window ends within this share of one of its cycles."""
_MOST_OFFSET = 0.1
"""After a baseline, some interval before the event has a mean below this share of its RMS."""
_FEWEST_BASELINE_SAMPLES = 5
_MOST_SD_RATIO = 1.5
_P_LIMIT = 0.01
_FEWEST_FOR_AN_OUTLIER = 5


def highpass_caution(highpass: float, component: Component) -> str:
    if highpass <= _SAFE_HIGHPASS or highpass * component.tmax <= _MOST_CYCLES:
        return ""
    return (
        f"Recordings have a high-pass filter at {highpass:.3g} Hz. It shrinks a slow wave, and "
        "puts false waves of the other sign before and after it. A window this late needs "
        f"{max(_SAFE_HIGHPASS, _MOST_CYCLES / component.tmax):.2g} Hz or less in all recordings, "
        "so a higher filter.highpass is no remedy here."
    )


def shows_baseline(erp: SubjectErp) -> bool:
    """Whether the waves average to zero in some interval that ends at the event."""
    for is_before in erp.times < 0, erp.times <= 0:  # programs differ in the event's own sample
        backwards = erp.waves[0][:, is_before][:, ::-1]
        if backwards.shape[1] < _FEWEST_BASELINE_SAMPLES:
            continue
        means = np.cumsum(backwards, axis=1) / np.arange(1, backwards.shape[1] + 1)
        offsets = np.sqrt((means**2).mean(axis=0))[_FEWEST_BASELINE_SAMPLES - 1 :]
        if offsets.min() <= _MOST_OFFSET * np.sqrt((backwards**2).mean()):
            return True
    return False


def _amplitudes(means: pd.DataFrame) -> pd.DataFrame:
    return means[means["measure"] == MEAN_AMPLITUDE]


def with_artefact_cautions(
    means: pd.DataFrame, tests: pd.DataFrame, pair: ContrastQuestion
) -> pd.DataFrame:
    """Warn of each component whose single trials vary much more on one side, at any channel.

    Blinks are clearest at the forehead, but reach every channel. `band` holds the component.
    """
    rows = _amplitudes(means)
    # The error's formula divides by n where an unbiased variance divides by n - 1.
    counts = rows["n_epochs"]
    sd = rows["standard_error"] * counts / np.sqrt((counts - 1).where(counts > 1))
    half_df = (counts - 1).where(sd > 0) / 2
    bias = (special.digamma(half_df) - np.log(half_df)) / 2  # the log SD of few trials is too low
    unbiased = rows.assign(value=np.log(sd.where(sd > 0)) - bias)
    log_sd = compared_values(unbiased, pair.contrast.used_conditions)
    ratios = log_sd.columns.to_frame(index=False).join(run_tests(log_sd, pair))
    ratios["factor"] = np.exp(ratios["difference"].abs() * pair.span)
    for component, of_component in ratios.groupby("band"):
        p = differences.corrected(of_component["p"], "bonferroni")
        clear = of_component[(p < differences.P_LIMIT) & (of_component["factor"] > _MOST_SD_RATIO)]
        if len(clear):
            worst = clear.loc[clear["factor"].idxmax()]
            caution = (
                f"At {worst['channel']}, single trials vary {worst['factor']:.1f} times as much on "
                "one side of the contrast as on the other. Blinks or other artefacts on one side "
                "can pass as a wave. Check epochs.reject and remove_blinks."
            )
            tests = with_caution(tests, caution, tests["band"] == component)
    return tests


def _outlier(residuals: pd.Series) -> str | None:
    """Return the subject whom Grubbs's test sets apart, if there is one."""
    n, sd = len(residuals), residuals.std()
    if n < _FEWEST_FOR_AN_OUTLIER or not sd > 0:
        return None
    t = stats.t.isf(_P_LIMIT / (2 * n), n - 2)
    limit = (n - 1) / np.sqrt(n) * np.sqrt(t**2 / (n - 2 + t**2))
    return str(residuals.abs().idxmax()) if residuals.abs().max() > limit * sd else None


def _residuals(values: pd.Series, pair: ContrastQuestion) -> pd.Series:
    """Each subject's distance from the mean, from the group's mean, or from the fitted line."""
    if not pair.contrast.by:
        return values - values.mean()
    values = values[values.index.isin(list(pair.covariate))]
    by: Floats = np.array([pair.covariate[subject] for subject in values.index], float)
    predictors = np.column_stack([np.ones(len(by)), by])
    coefficients, *_ = np.linalg.lstsq(predictors, values.to_numpy())
    return values - predictors @ coefficients


def with_outlier_cautions(
    means: pd.DataFrame, tests: pd.DataFrame, pair: ContrastQuestion
) -> pd.DataFrame:
    """Name a subject whose mean amplitude is far from that of all others."""
    values = compared_values(_amplitudes(means), pair.contrast.used_conditions)
    cautions = {}
    for test, of_test in values.items():
        if subject := _outlier(_residuals(of_test.dropna(), pair)):
            cautions[test] = (
                f"The subject {subject} has {of_test[subject]:+.3g} µV in this test, far from the "
                "others, and can make or hide a difference. Look at that subject's waves."
            )
    keys = tests[TEST_KEYS].itertuples(index=False, name=None)
    return with_caution(tests, [cautions.get(test, "") for test in keys])
