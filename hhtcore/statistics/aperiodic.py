"""Parting a subject's spectrum into a 1/f background and the rhythms above it, with specparam."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Floats
from hhtcore.measures.common import RESOLUTION

EXPONENT, OFFSET, PERIODIC = "aperiodic_exponent", "aperiodic_offset", "periodic_power"
APERIODIC_MEASURES = (EXPONENT, OFFSET, PERIODIC)
BACKGROUND = "background_power"
WITHOUT_BAND = {EXPONENT: "exponent_without_band", OFFSET: "offset_without_band"}
"""These measures and `BACKGROUND` only serve to judge the others, and enter no table."""

FIT_SETTINGS: dict[str, Any] = {
    "peak_width_limits": (1, 8),
    "max_n_peaks": 6,
    "min_peak_height": 0.1,
}
LEAST_R_SQUARED = 0.9
MOST_ERROR = 0.15
"""In log10 of power, which is 1.5 dB."""
_GUARD_HZ = 1.0
"""Left out on each side of a band, as a taper spills the band's power that far."""
_FEWEST_CELLS = 6

_Limits = Mapping[str, tuple[float, float]]


class BackgroundFit(NamedTuple):
    offset: float = np.nan
    exponent: float = np.nan
    r_squared: float = np.nan
    error: float = np.nan
    n_peaks: int = 0

    @property
    def is_poor(self) -> bool:
        return not (self.r_squared >= LEAST_R_SQUARED and self.error <= MOST_ERROR)

    def log_density(self, freqs: Floats) -> Floats:
        return self.offset - self.exponent * np.log10(freqs)


def fit_background(freqs: Floats, density: Floats) -> tuple[BackgroundFit, Floats]:
    """The fit, and log10 of the density without its peaks. Both are NaN if there is no fit."""
    from specparam import SpectralModel  # slow to import, and few studies need it

    no_fit = BackgroundFit(), np.full(len(freqs), np.nan)
    if not (density > 0).all():
        return no_fit
    model = SpectralModel(**FIT_SETTINGS, verbose=False)
    model.fit(freqs, density)
    if not model.results.has_model:
        return no_fit
    fit = BackgroundFit(
        offset=float(model.get_params("aperiodic", "offset")),
        exponent=float(model.get_params("aperiodic", "exponent")),
        r_squared=float(model.get_metrics("gof")),
        error=float(model.get_metrics("error")),
        n_peaks=int(model.results.n_peaks),
    )
    peaks = model.results.model.modeled_spectrum - fit.log_density(freqs)
    return fit, np.log10(density) - peaks


def _values(
    freqs: Floats, density: Floats, fit: BackgroundFit, without_peaks: Floats, bands: _Limits
) -> Iterator[tuple[str, str, float]]:
    """Each measure, band and value of one spectrum."""
    yield EXPONENT, "", fit.exponent
    yield OFFSET, "", fit.offset
    for band, (low, high) in bands.items():
        is_inside = (freqs >= low) & (freqs < high)
        if not is_inside.any():
            continue
        background = (10 ** fit.log_density(freqs[is_inside])).sum()
        yield PERIODIC, band, 10 * np.log10(density[is_inside].sum() / background)
        yield BACKGROUND, band, 10 * np.log10(background)
        is_far = (freqs < low - _GUARD_HZ) | (freqs > high + _GUARD_HZ)
        if is_far.sum() >= _FEWEST_CELLS and np.isfinite(fit.exponent):
            slope, offset = np.polyfit(np.log10(freqs[is_far]), without_peaks[is_far], 1)
            yield WITHOUT_BAND[EXPONENT], band, -slope
            yield WITHOUT_BAND[OFFSET], band, offset


def aperiodic_rows(
    densities: pd.DataFrame, fmin: float, fmax: float, bands: _Limits
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """From channels by cells in µV²/Hz: the measures, and the rows of `aperiodic_fits`."""
    centres = RESOLUTION * (0.5 + np.arange(densities.shape[1]))
    is_fitted = (centres >= fmin) & (centres <= fmax)
    freqs = centres[is_fitted]
    values, fits = [], []
    for channel, density in zip(densities.index, densities.to_numpy()[:, is_fitted], strict=True):
        fit, without_peaks = fit_background(freqs, density)
        values += [(channel, *row) for row in _values(freqs, density, fit, without_peaks, bands)]
        fits.append({"channel": channel, **fit._asdict(), "is_poor": fit.is_poor})
    return (
        pd.DataFrame(values, columns=["channel", "measure", "band", "value"]),
        pd.DataFrame(fits).assign(fmin=fmin, fmax=fmax),
    )
