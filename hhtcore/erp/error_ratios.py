"""Whether a rebuilt signal measures a component better than the plain average and a low-pass.

Any method can lower the error by shrinking everything. So the verdict is on the *net* error: the
measurement error divided by the share of a planted wave that survives.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import stats

from hhtcore.erp.components import measurement_error
from hhtcore.erp.subject_erps import SubjectErp
from hhtcore.statistics.differences import FEWEST_SUBJECTS, P_LIMIT, mean_interval

GAIN, SHRINKS, WORSE, NO_GAIN, UNKNOWN = "gain", "shrinks", "worse", "no_gain", "unknown"
"""The values of the column `verdict`."""
SMALLEST_CHANGE = 0.05
"""A smaller change of the error does not count. Ten per cent more trials would give as much."""

_ROUNDING = 1e-12
"""In µV. A flat channel, or a window that is the baseline, has no error to compare with."""

Survivals = Mapping[tuple[str, str], Mapping[str, Any]]
"""By component and channel: the columns from `survival_of`, wherever a wave was planted."""


class _Estimate(NamedTuple):
    """A positive number with its 95 % interval, whose margins come from Student's t."""

    value: float
    low: float = np.nan
    high: float = np.nan
    n: int = 0

    @classmethod
    def of_ratios(cls, ratios: pd.Series) -> Self:
        """The mean of the subjects' ratios, with an interval that is even on the log scale.

        The surviving share is an arithmetic mean too. With a geometric mean here, a method that
        only shrinks some subjects more than others would look like a gain.
        """
        mean, _, high, n = mean_interval(ratios.to_numpy(float))
        factor = np.exp(high / mean - 1) if mean > 0 else np.nan
        return cls(float(mean), float(mean / factor), float(mean * factor), int(n))

    @classmethod
    def of_share(cls, survival: Mapping[str, Any]) -> Self:
        names = "surviving_share", "surviving_share_low", "surviving_share_high"
        value, low, high = (survival.get(name, np.nan) for name in names)
        return cls(value, low, high, survival.get("n_planted", 0))

    def widening(self, n_tests: int) -> float:
        """The factor by which Bonferroni's correction widens the margins."""
        corrected, plain = stats.t.isf([P_LIMIT / 2 / n_tests, P_LIMIT / 2], max(self.n - 1, 1))
        return corrected / plain

    def columns(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


def subject_errors(
    erps: Mapping[tuple[str, str], SubjectErp], components: Iterable[str]
) -> pd.Series:
    """Each subject's measurement error, as the root mean square over the conditions.

    The index is component, channel and subject.
    """
    rows = [
        (component, channel, subject, measurement_error(trials[index]) ** 2)
        for index, component in enumerate(components)
        for (subject, _), erp in erps.items()
        for channel, trials in zip(erp.channels, erp.amplitudes, strict=True)
    ]
    keys = ["component", "channel", "subject"]
    variances = pd.DataFrame(rows, columns=[*keys, "variance"])
    return variances.groupby(keys, sort=False)["variance"].mean() ** 0.5


def _net(ratio: _Estimate, share: _Estimate, control_share: float, n_tests: int = 1) -> _Estimate:
    """Divide a ratio of errors by the ratio of the surviving shares.

    The two margins are independent, and are added in squares on the logarithmic scale. The
    control is linear, so its share is exact. A share that may be zero leaves no upper limit.
    """
    if not (ratio.value > 0 and share.value > 0 and control_share > 0):
        return _Estimate(np.nan)
    value = ratio.value * control_share / share.value
    of_ratio = np.log(ratio.high / ratio.value) * ratio.widening(n_tests)
    of_share = (share.high / share.value - 1) * share.widening(n_tests)
    down = np.hypot(of_ratio, np.log1p(of_share))
    up = np.inf if of_share >= 1 else np.hypot(of_ratio, np.log1p(-of_share))
    return _Estimate(value, value * np.exp(-down), value * np.exp(up), ratio.n)


def _is_lower(ratio: _Estimate) -> bool:
    return ratio.high < 1 and ratio.value <= 1 - SMALLEST_CHANGE


def _verdict(ratios: list[tuple[_Estimate, float]], share: _Estimate, n_variants: int) -> str:
    """`ratios` are to each control, with that control's share. The last control is the main one."""
    if share.high < SMALLEST_CHANGE:  # the wave is gone, and perhaps the error too
        return SHRINKS
    raw, control_share = ratios[-1]
    if raw.n < FEWEST_SUBJECTS or np.isnan([share.high, control_share]).any():
        return UNKNOWN
    nets = [_net(ratio, share, of_control, n_variants) for ratio, of_control in ratios]
    # A share above 1 depends on the planted wave's shape, so it cannot make a gain by itself.
    lowers_error = all(ratio.value <= 1 - SMALLEST_CHANGE for ratio, _ in ratios)
    if lowers_error and all(map(_is_lower, nets)):
        return GAIN
    is_smaller = share.high < control_share and share.value <= (1 - SMALLEST_CHANGE) * control_share
    if _is_lower(raw) and is_smaller and not _is_lower(_net(raw, share, control_share)):
        return SHRINKS
    if nets[-1].low > 1 and nets[-1].value >= 1 + SMALLEST_CHANGE:
        return WORSE
    return NO_GAIN


def error_rows(
    errors: pd.DataFrame,
    survivals: Survivals,
    low_pass_survivals: Survivals,
    n_variants: int,
) -> pd.DataFrame:
    """Return one variant's rows of the table `erp_errors`.

    `errors` has the `subject_errors` of the same trials in the columns `rebuilt`, `plain` and
    `low_pass`. The low-pass itself has no column `low_pass`, and is judged by the plain average.
    """
    rows = []
    for (component, channel), of_channel in errors.groupby(["component", "channel"], sort=False):
        has_ratio = (of_channel.drop(columns="rebuilt") > _ROUNDING).all(axis=1)
        paired = of_channel[has_ratio]
        place = str(component), str(channel)
        survival = survivals.get(place, {})
        share = _Estimate.of_share(survival)
        row = {"component": component, "channel": channel, "n": len(paired), **survival}
        row["error"] = (paired["rebuilt"] ** 2).mean() ** 0.5
        control_shares = {"plain": 1.0}
        if "low_pass" in errors:
            of_low_pass = low_pass_survivals.get(place, {})
            control_shares["low_pass"] = _Estimate.of_share(of_low_pass).value
        ratios = []
        for control, control_share in control_shares.items():
            ratio = _Estimate.of_ratios(paired["rebuilt"] / paired[control])
            row |= ratio.columns(f"{control}_ratio")
            row |= _net(ratio, share, control_share).columns(f"net_{control}_ratio")
            ratios.append((ratio, control_share))
        rows.append(row | {"verdict": _verdict(ratios, share, n_variants)})
    return pd.DataFrame(rows)
