"""Calibrating a method on signals that the caller holds."""

import inspect
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hhtcore.calibration.planting import PLANTED_DB, readings_of, with_raised_bands
from hhtcore.calibration.responses import response_rows
from hhtcore.config.calling import call_method
from hhtcore.config.methods import METHODS
from hhtcore.core.arrays import Floats, as_signal
from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.inputs import warn_if_transposed
from hhtcore.core.option_types import Positive, convert
from hhtcore.plugins.methods import checked_result, kind_of
from hhtcore.pursuit.book import Book
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.bands import Bands, named_bands
from hhtcore.spectra.spectrum import Spectrum
from hhtcore.storage.blocks import BLOCK_SAMPLES, signal_blocks

_Estimator = Literal["hilbert", "normalized", "quadrature", "fourier"]


def _call_users_function(
    function: Callable[..., Any], x: Floats, sfreq: float, options: dict[str, Any]
) -> Decomposition | Book | Spectrum:
    """Unlike a plug-in, the function need not take `sfreq` or declare its kind of result."""
    if "sfreq" in inspect.signature(function).parameters:
        options = {"sfreq": sfreq, **options}
    returned = function(x.copy(), **options)
    return checked_result("method", returned, kind_of(returned), x)


def calibrate(
    x: ArrayLike,
    sfreq: float,
    method: str | Callable[..., Any] = "emd",
    *,
    bands: Bands = "standard",
    planted: float = PLANTED_DB,
    estimator: _Estimator = "hilbert",
    **options: Any,
) -> pd.DataFrame:
    """Measure how a method moves power between bands, on your own signals.

    One band's power is raised in every signal, and the signals are decomposed again. This is done
    for each band. A faithful method reports the planted change in that band, and no change in the
    other bands.

    Parameters
    ----------
    x : array, shape (n_epochs, n_channels, n_times) or (n_epochs, n_times)
        The signals, in any unit. With two axes, each row is an epoch of one channel. About a
        hundred epochs give responses within a few tenths of a decibel.
    sfreq : float
        The sampling rate in Hz.
    method : str or callable
        A method's name in a config, such as "emd", "vmd" or "mp", or a function of your own. The
        function gets signals of shape (n_epochs, n_channels, n_times), and `sfreq` if it has a
        parameter of that name. It must return what a plug-in returns.
    bands : str or mapping
        The name of a preset in `BAND_PRESETS`, or each band's (low, high) in Hz by its name.
    planted : float
        How much each band's power is raised, in dB.
    estimator : {"hilbert", "normalized", "quadrature", "fourier"}
        How the frequencies of modes are estimated. It is not used if the method gives no modes.
    **options
        The options of the method, such as ``stop="fixed"`` for "emd".

    Returns
    -------
    rows : DataFrame
        A row for each `measure`, `planted_band` and `band`. `response` is the change that the
        method reports, and `response_low` and `response_high` are the ends of its 95 % interval
        over epochs. The measure "power" is in dB. A method that gives modes also has
        "mode_amplitude" in dB, "mode_frequency" in Hz, and "n_imfs". A response is NaN where the
        method puts no power in the band.

    Examples
    --------
    Welch's spectrum keeps a rise of alpha in alpha.

    >>> import numpy as np
    >>> import hhtcore
    >>> x = np.random.default_rng(0).standard_normal((50, 1000))
    >>> rows = hhtcore.calibrate(x, 250, "welch")
    >>> alpha = rows.query("measure == 'power' and planted_band == 'alpha'")
    >>> alpha["response"].abs().round().tolist()
    [0.0, 0.0, 3.0, 0.0, 0.0]
    """
    warn_if_transposed("x", x)
    signals = as_signal(x)
    if signals.ndim not in (2, 3) or not signals.size:
        raise InputError(
            "x must have shape (n_epochs, n_channels, n_times) or (n_epochs, n_times), got "
            f"{signals.shape}. Cut a single signal into epochs."
        )
    if not callable(method) and method not in METHODS:
        raise InputError(unknown_name_message("method", method, METHODS))
    sfreq = convert("sfreq", sfreq, Positive)
    planted = convert("planted", planted, Positive)
    estimator = convert("estimator", estimator, _Estimator)
    band_limits = named_bands(bands)
    epochs = signals if signals.ndim == 3 else signals[:, None]
    n_versions = 1 + len(band_limits)
    readings = []
    for block in signal_blocks(epochs.shape, BLOCK_SAMPLES // n_versions, whole_epochs=True):
        versions = with_raised_bands(epochs[block], sfreq, band_limits, planted)
        all_versions = np.concatenate(versions)
        if callable(method):
            result = _call_users_function(method, all_versions, sfreq, options)
        else:
            result = call_method(METHODS[method].function, all_versions, sfreq, options)
        readings.append(readings_of(result, versions, sfreq, band_limits, estimator))
    return response_rows(readings, band_limits, planted)
