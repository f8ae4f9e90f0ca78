"""Splitting a subject's spectrum into a 1/f background and the rhythms above it, with specparam."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Floats
from hhtcore.measures.frequency_cells import cell_centres
from hhtcore.measures.rows import BandLimits

EXPONENT, OFFSET, PERIODIC = "aperiodic_exponent", "aperiodic_offset", "periodic_power"
APERIODIC_MEASURES = (EXPONENT, OFFSET, PERIODIC)
BACKGROUND, HALF_EXPONENT, HALF_LEVEL = "background_power", "half_exponent", "half_level"
"""These measures are only used to check the tests of `APERIODIC_MEASURES`. No table has them."""

FIT_SETTINGS: dict[str, Any] = {
    "peak_width_limits": (1, 8),
    "max_n_peaks": 6,
    "min_peak_height": 0.1,
}
LEAST_R_SQUARED = 0.9
MOST_ERROR = 0.15
"""A fit is poor if its mean error is above this, in log10 of power. That is 1.5 dB."""
_AROUND_ALPHA = (7.0, 14.0)
"""`_halves` skips this range, in Hz. A change of alpha could hide a change of slope from it."""
_FEWEST_CELLS = 6


class BackgroundFit(NamedTuple):
    """The 1/f background of one spectrum: log10(density) = offset - exponent * log10(frequency)."""

    offset: float = np.nan
    exponent: float = np.nan
    r_squared: float = np.nan
    error: float = np.nan
    n_peaks: int = 0

    @property
    def is_poor(self) -> bool:
        # Written with `not`, so that the NaN of a failed fit counts as poor.
        return not (self.r_squared >= LEAST_R_SQUARED and self.error <= MOST_ERROR)

    def log_density(self, freqs: Floats) -> Floats:
        return self.offset - self.exponent * np.log10(freqs)


def fit_background(freqs: Floats, density: Floats) -> BackgroundFit:
    """Fit the background to a power density. If the fit fails, the result's numbers are NaN."""
    from specparam import SpectralModel  # slow to import, and few studies need it

    if not (density > 0).all():
        return BackgroundFit()
    model = SpectralModel(**FIT_SETTINGS, verbose=False)
    model.fit(freqs, density)
    if not model.results.has_model:
        return BackgroundFit()
    return BackgroundFit(
        offset=float(model.get_params("aperiodic", "offset")),
        exponent=float(model.get_params("aperiodic", "exponent")),
        r_squared=float(model.get_metrics("gof")),
        error=float(model.get_metrics("error")),
        n_peaks=int(model.results.n_peaks),
    )


def _halves(freqs: Floats, density: Floats) -> Iterator[tuple[str, str, float]]:
    """Yield the exponent and the level of the lower and the upper half of the frequency range.

    The range is halved on a logarithmic axis. Each exponent comes from a straight line that is
    fitted without the alpha range. Each item is a measure, the name of the half, and a value.
    """
    is_lower = freqs < np.sqrt(freqs[0] * freqs[-1])
    is_alpha = (freqs > _AROUND_ALPHA[0]) & (freqs < _AROUND_ALPHA[1])
    for half, is_in_half in ("lower", is_lower), ("upper", ~is_lower):
        is_used = is_in_half & ~is_alpha
        if is_used.sum() < _FEWEST_CELLS:
            is_used = is_in_half
        levels = np.log10(density[is_used])
        yield HALF_EXPONENT, half, -np.polyfit(np.log10(freqs[is_used]), levels, 1)[0]
        yield HALF_LEVEL, half, np.median(levels)


def _measures_of(
    freqs: Floats, density: Floats, fit: BackgroundFit, bands: BandLimits
) -> Iterator[tuple[str, str, float]]:
    """Yield the measure, the band and the value of everything that is measured in one spectrum."""
    yield EXPONENT, "", fit.exponent
    yield OFFSET, "", fit.offset
    if np.isfinite(fit.exponent):
        yield from _halves(freqs, density)
    for band, (low, high) in bands.items():
        is_inside = (freqs >= low) & (freqs < high)
        if not is_inside.any():
            continue
        background = (10 ** fit.log_density(freqs[is_inside])).sum()
        yield PERIODIC, band, 10 * np.log10(density[is_inside].sum() / background)
        yield BACKGROUND, band, 10 * np.log10(background)


def aperiodic_rows(
    densities: pd.DataFrame, fmin: float, fmax: float, bands: BandLimits
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fit each channel, and return the measures and the rows of the table `aperiodic_fits`.

    `densities` has a row for each channel and a column for each frequency cell, in µV²/Hz.
    """
    centres = cell_centres(densities.shape[1])
    is_fitted = (centres >= fmin) & (centres <= fmax)
    freqs = centres[is_fitted]
    values, fits = [], []
    for channel, density in zip(densities.index, densities.to_numpy()[:, is_fitted], strict=True):
        fit = fit_background(freqs, density)
        values += [(channel, *row) for row in _measures_of(freqs, density, fit, bands)]
        fits.append({"channel": channel, **fit._asdict(), "is_poor": fit.is_poor})
    return (
        pd.DataFrame(values, columns=["channel", "measure", "band", "value"]),
        pd.DataFrame(fits).assign(fmin=fmin, fmax=fmax),
    )
