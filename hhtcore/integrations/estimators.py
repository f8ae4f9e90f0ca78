"""The features of modes, as a step of a scikit-learn pipeline."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Self

import mne
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from hhtcore.config.methods import METHODS
from hhtcore.core.arrays import Floats, as_signal
from hhtcore.core.errors import InputError, unknown
from hhtcore.core.loading import load_object
from hhtcore.core.options import Count, Positive, convert
from hhtcore.export.mode_features import DEFAULT_SLOTS, FEATURES
from hhtcore.measures.modes import measure_modes
from hhtcore.measures.rows import Signals
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.bands import with_gaps
from hhtcore.storage.blocks import BLOCK_SAMPLES, signal_blocks

_ESTIMATORS = Literal["hilbert", "normalized", "quadrature", "fourier"]


class ModeFeatures(TransformerMixin, BaseEstimator):
    """Turn epochs into a fixed number of features of their modes, for scikit-learn.

    The features are those of a study's table `modes`. Each epoch is decomposed by itself and
    nothing is learnt in `fit`, so nothing can leak from one fold into another.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    method : str or callable
        A method that gives modes, such as "emd", "memd" or "vmd", or a function that returns a
        `Decomposition`. A function that takes `sfreq` is given it.
    options : dict, optional
        The method's options, such as ``{"stop": "fixed"}``.
    n_slots : int
        The IMFs of each signal to keep, fastest first. Slower ones are left out.
    features : list of str, optional
        Some of energy_share, mean_frequency, weighted_frequency, peak_frequency,
        frequency_spread, amplitude, hjorth_activity, hjorth_mobility, hjorth_complexity, skewness,
        kurtosis, permutation_entropy, spectral_entropy and svd_entropy. The default is all.
    estimator : {"hilbert", "normalized", "quadrature", "fourier"}
        How amplitudes and frequencies are estimated.
    fill_value : float
        What stands for a mode that a signal lacks. Give NaN to impute it in a later step.

    Attributes
    ----------
    channels_ : tuple of str
        The names of the channels seen in `fit`: those of MNE's `Epochs`, or "ch0", "ch1" and so on.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import LogisticRegression
    >>> from sklearn.model_selection import cross_val_score
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> import hhtcore
    >>> y = np.arange(40) % 2
    >>> x = np.random.default_rng(0).standard_normal((40, 2, 250))
    >>> x[y == 1] += 4 * np.sin(2 * np.pi * 10 * np.arange(250) / 250)
    >>> features = hhtcore.ModeFeatures(sfreq=250, n_slots=4)
    >>> features.fit_transform(x).shape
    (40, 112)
    >>> model = make_pipeline(features, StandardScaler(), LogisticRegression())
    >>> bool(cross_val_score(model, x, y).mean() > 0.9)
    True
    """

    def __init__(
        self,
        sfreq: float,
        method: str | Callable[..., Decomposition] = "emd",
        *,
        options: Mapping[str, Any] | None = None,
        n_slots: int = DEFAULT_SLOTS,
        features: Sequence[str] | None = None,
        estimator: str = "hilbert",
        fill_value: float = 0.0,
    ) -> None:
        self.sfreq = sfreq
        self.method = method
        self.options = options
        self.n_slots = n_slots
        self.features = features
        self.estimator = estimator
        self.fill_value = fill_value

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the settings, and note the channels.

        Parameters
        ----------
        X : array, shape (n_epochs, n_channels, n_times), or Epochs
            An array (n_epochs, n_times) stands for one channel. Of `Epochs`, the good data
            channels are taken, in MNE's units.
        y : None
            Not used.

        Returns
        -------
        self : ModeFeatures
            The same object.
        """
        self._function()
        self._features()
        x, names = self._epochs(X)
        self._has_names = names is not None
        self.channels_ = names or tuple(f"ch{index}" for index in range(x.shape[1]))
        return self

    def transform(self, X: Any) -> Floats:
        """Decompose each epoch, and measure its modes.

        Parameters
        ----------
        X : array, shape (n_epochs, n_channels, n_times), or Epochs
            With the channels seen in `fit`.

        Returns
        -------
        features : array, shape (n_epochs, n_features * n_channels * n_slots)
            In the order of `get_feature_names_out`.
        """
        check_is_fitted(self)
        x, names = self._epochs(X)
        if x.shape[1] != len(self.channels_):
            raise InputError(f"X has {x.shape[1]} channels, and fit saw {len(self.channels_)}.")
        if names and self._has_names and names != self.channels_:
            raise InputError(f"X has the channels {names}, and fit saw {self.channels_}.")
        n_slots = convert("n_slots", self.n_slots, Count)
        values = np.full((len(x), len(self._features()), x.shape[1], n_slots), np.nan)
        for epochs, _ in signal_blocks(x.shape, BLOCK_SAMPLES // 8, whole_epochs=True):
            found = self._measured(x[epochs])[..., :n_slots]
            values[epochs, :, :, : found.shape[-1]] = found
        return np.where(np.isnan(values), self.fill_value, values).reshape(len(x), -1)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the columns that `transform` gives.

        Parameters
        ----------
        input_features : None
            Not used.

        Returns
        -------
        names : array of str
            Such as "amplitude_Pz_imf2".
        """
        check_is_fitted(self)
        names = [
            f"{feature}_{channel}_imf{slot + 1}"
            for feature in self._features()
            for channel in self.channels_
            for slot in range(convert("n_slots", self.n_slots, Count))
        ]
        return np.array(names, dtype=object)

    def _function(self) -> Callable[..., Decomposition]:
        if callable(self.method):
            return self.method
        names = [name for name, method in METHODS.items() if method.kind == "modes"]
        if self.method not in names:
            raise InputError(unknown("method", self.method, names))
        return load_object(METHODS[self.method].function)

    def _features(self) -> Sequence[str]:
        given = [self.features] if isinstance(self.features, str) else self.features
        names = FEATURES if given is None else given
        for name in names:
            if name not in FEATURES:
                raise InputError(unknown("feature", name, FEATURES))
        return names

    def _epochs(self, given: Any) -> tuple[Floats, tuple[str, ...] | None]:
        sfreq = convert("sfreq", self.sfreq, Positive)
        if isinstance(given, list) and given and isinstance(given[0], mne.BaseEpochs):
            # Cross-validation hands over a list of single epochs.
            parts = [self._epochs(part) for part in given]
            return np.concatenate([x for x, _ in parts]), parts[0][1]
        if isinstance(given, mne.BaseEpochs):
            if not np.isclose(given.info["sfreq"], sfreq):
                raise InputError(f"sfreq is {sfreq:g} Hz, but X has {given.info['sfreq']:g} Hz.")
            with mne.use_log_level("warning"):
                picked = given.copy().load_data().pick("data", exclude="bads")
            return as_signal(picked.get_data(), name="X"), tuple(picked.ch_names)
        x = as_signal(given, name="X")
        if x.ndim not in (2, 3):
            raise InputError(f"X must have shape (n_epochs, n_channels, n_times), got {x.shape}.")
        return (x if x.ndim == 3 else x[:, None]), None

    def _measured(self, x: Floats) -> Floats:
        """(n_epochs, n_features, n_channels, n_imfs), and NaN where a signal lacks the mode."""
        function = self._function()
        sfreq = convert("sfreq", self.sfreq, Positive)
        rate = {"sfreq": sfreq} if "sfreq" in inspect.signature(function).parameters else {}
        d = function(x, **rate, **(self.options or {}))
        if not isinstance(d, Decomposition):
            raise InputError(f"method must return a Decomposition, got {type(d).__name__}.")
        estimator = convert("estimator", self.estimator, _ESTIMATORS)
        measures = measure_modes(d, Signals(x, sfreq), with_gaps("standard"), [estimator])
        (modes,) = (rows for rows in measures.rows if rows.table == "modes")
        columns = [modes.columns.get(name, np.nan) for name in self._features()]
        return np.stack([np.where(modes.mask, column, np.nan) for column in columns], axis=1)
