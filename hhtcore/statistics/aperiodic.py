"""Parting a subject's spectrum into a 1/f background and the rhythms above it, with specparam."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Bools, Floats
from hhtcore.measures.common import RESOLUTION

EXPONENT, OFFSET, PERIODIC = "aperiodic_exponent", "aperiodic_offset", "periodic_power"
APERIODIC_MEASURES = (EXPONENT, OFFSET, PERIODIC)
BACKGROUND = "background_power"
WITHOUT_BAND = {
    EXPONENT: ("exponent_without_band", "exponent_without_band_or_alpha"),
    OFFSET: ("offset_without_band", "offset_without_band_or_alpha"),
}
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
_ALPHA_RANGE = (8.0, 13.0)
"""Alpha often changes along with the slope, and can then hide the slope from a plain line."""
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


def fit_background(freqs: Floats, density: Floats) -> BackgroundFit:
    """Its numbers are NaN if there is no fit."""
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


def _is_far_from(freqs: Floats, low: float, high: float) -> Bools:
    return (freqs < low - _GUARD_HZ) | (freqs > high + _GUARD_HZ)


def _lines_without(
    freqs: Floats, density: Floats, low: float, high: float
) -> Iterator[tuple[str, float]]:
    """Plain lines through the spectrum outside a band: with alpha's range, and without it."""
    is_far = _is_far_from(freqs, low, high)
    for number, is_used in enumerate([is_far, is_far & _is_far_from(freqs, *_ALPHA_RANGE)]):
        if is_used.sum() >= _FEWEST_CELLS:
            slope, offset = np.polyfit(np.log10(freqs[is_used]), np.log10(density[is_used]), 1)
            yield WITHOUT_BAND[EXPONENT][number], -slope
            yield WITHOUT_BAND[OFFSET][number], offset


def _values(
    freqs: Floats, density: Floats, fit: BackgroundFit, bands: _Limits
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
        if np.isfinite(fit.exponent):
            for measure, value in _lines_without(freqs, density, low, high):
                yield measure, band, value


def aperiodic_rows(
    densities: pd.DataFrame, fmin: float, fmax: float, bands: _Limits
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """From channels by cells in µV²/Hz: the measures, and the rows of `aperiodic_fits`."""
    centres = RESOLUTION * (0.5 + np.arange(densities.shape[1]))
    is_fitted = (centres >= fmin) & (centres <= fmax)
    freqs = centres[is_fitted]
    values, fits = [], []
    for channel, density in zip(densities.index, densities.to_numpy()[:, is_fitted], strict=True):
        fit = fit_background(freqs, density)
        values += [(channel, *row) for row in _values(freqs, density, fit, bands)]
        fits.append({"channel": channel, **fit._asdict(), "is_poor": fit.is_poor})
    return (
        pd.DataFrame(values, columns=["channel", "measure", "band", "value"]),
        pd.DataFrame(fits).assign(fmin=fmin, fmax=fmax),
    )
