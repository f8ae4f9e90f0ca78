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
from hhtcore.core.errors import InputError, unknown
from hhtcore.core.options import Positive, convert
from hhtcore.plugins.methods import as_result, kind_of
from hhtcore.spectra.bands import Bands, named_bands
from hhtcore.storage.blocks import BLOCK_SAMPLES, signal_blocks

_Estimator = Literal["hilbert", "normalized", "quadrature", "fourier"]


def _run(method: str | Callable[..., Any], x: Floats, sfreq: float, options: dict[str, Any]) -> Any:
    if not callable(method):
        return call_method(METHODS[method].function, x, sfreq, options)
    if "sfreq" in inspect.signature(method).parameters:
        options = {"sfreq": sfreq, **options}
    returned = method(x.copy(), **options)
    try:
        return as_result(returned, kind_of(returned), x)
    except InputError as error:
        raise InputError(f"method {error}") from error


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
        A method's name in a config, such as "emd", "vmd" or "mp". Or a function, as for a plug-in:
        it gets signals of shape (n_epochs, n_channels, n_times), and `sfreq` if it has a parameter
        of that name.
    bands : str or mapping
        The name of a preset in `BAND_PRESETS`, or each band's (low, high) in Hz by its name.
    planted : float
        By how many dB each band's power is raised.
    estimator : {"hilbert", "normalized", "quadrature", "fourier"}
        How the frequencies of modes are found.
    **options
        Those of the method.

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
    signals = as_signal(x)
    if signals.ndim not in (2, 3) or not signals.size:
        raise InputError(
            "x must have shape (n_epochs, n_channels, n_times) or (n_epochs, n_times), got "
            f"{signals.shape}. Cut a single signal into epochs."
        )
    if not callable(method) and method not in METHODS:
        raise InputError(unknown("method", method, METHODS))
    sfreq, planted = convert("sfreq", sfreq, Positive), convert("planted", planted, Positive)
    estimator = convert("estimator", estimator, _Estimator)
    limits = named_bands(bands)
    epochs = signals if signals.ndim == 3 else signals[:, None]
    parts = []
    for block in signal_blocks(epochs.shape, BLOCK_SAMPLES // (1 + len(limits)), whole_epochs=True):
        versions = with_raised_bands(epochs[block], sfreq, limits, planted)
        result = _run(method, np.concatenate(versions), sfreq, options)
        parts.append(readings_of(result, versions, sfreq, limits, estimator))
    return response_rows(parts, limits, planted)
