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
from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.inputs import warn_if_transposed
from hhtcore.core.loading import load_object
from hhtcore.core.option_types import Count, Positive, convert
from hhtcore.export.mode_features import DEFAULT_SLOTS, FEATURES
from hhtcore.measures.modes import measure_modes
from hhtcore.measures.rows import Signals
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.bands import with_gaps
from hhtcore.storage.blocks import BLOCK_SAMPLES, signal_blocks

_ESTIMATORS = Literal["hilbert", "normalized", "quadrature", "fourier"]
_SAMPLES_PER_BLOCK = BLOCK_SAMPLES // 8
"""Epochs are decomposed in blocks of about so many samples, which limits the memory."""


class ModeFeatures(TransformerMixin, BaseEstimator):
    """Turn each epoch into a fixed number of features of its modes, for scikit-learn.

    The features are columns of a study's table `modes`, such as the amplitude of IMF 2 at Pz. Each
    epoch is decomposed on its own, and `fit` learns nothing from the signals. So no information
    can leak between the folds of a cross-validation.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    method : str or callable
        The name of a method that gives modes, such as "emd", "memd" or "vmd". It can also be a
        function that returns a `Decomposition`. If the function has a parameter `sfreq`, it
        receives the sampling rate.
    options : dict, optional
        The options of the method, such as ``{"stop": "fixed"}``.
    n_slots : int
        How many IMFs of each signal get features, counted from the fastest. With 4, the features
        describe IMFs 1 to 4, and slower IMFs are left out.
    features : list of str, optional
        The features to compute for each IMF. Choose from energy_share, mean_frequency,
        weighted_frequency, peak_frequency, frequency_spread, amplitude, hjorth_activity,
        hjorth_mobility, hjorth_complexity, skewness, kurtosis, permutation_entropy,
        spectral_entropy and svd_entropy. The default is all 14. Frequencies are in Hz, and the
        amplitude is in the unit of the signals.
    estimator : {"hilbert", "normalized", "quadrature", "fourier"}
        How the amplitude and the frequency of an IMF are estimated.
    fill_value : float
        The value of a feature that is missing, as when a signal has fewer than `n_slots` IMFs. Use
        NaN if a later step of the pipeline imputes missing values.

    Attributes
    ----------
    channels_ : tuple of str
        The names of the channels that were given to `fit`. For an array they are "ch0", "ch1" and
        so on.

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
        """Check the settings, and remember the channels. Nothing is learnt from the signals.

        Parameters
        ----------
        X : array, shape (n_epochs, n_channels, n_times), or Epochs
            The epochs. An array of shape (n_epochs, n_times) is taken as one channel. From MNE's
            `Epochs`, the data channels that are not marked as bad are used, in volts for EEG.
        y : None
            Not used.

        Returns
        -------
        self : ModeFeatures
            This transformer.
        """
        # These two calls refuse an unknown method or feature.
        self._method_function()
        self._feature_names()
        x, names = self._signals_and_channels(X)
        self._has_names = names is not None
        self.channels_ = names or tuple(f"ch{index}" for index in range(x.shape[1]))
        return self

    def transform(self, X: Any) -> Floats:
        """Decompose each epoch, and measure its modes.

        Parameters
        ----------
        X : array, shape (n_epochs, n_channels, n_times), or Epochs
            The epochs. They must have the channels that were given to `fit`, in the same order.

        Returns
        -------
        features : array, shape (n_epochs, n_features * n_channels * n_slots)
            One row per epoch. `get_feature_names_out` names the columns.
        """
        check_is_fitted(self)
        x, names = self._signals_and_channels(X)
        if x.shape[1] != len(self.channels_):
            raise InputError(f"X has {x.shape[1]} channels, and fit saw {len(self.channels_)}.")
        if names and self._has_names and names != self.channels_:
            raise InputError(f"X has the channels {names}, and fit saw {self.channels_}.")
        n_slots = convert("n_slots", self.n_slots, Count)
        values = np.full((len(x), len(self._feature_names()), x.shape[1], n_slots), np.nan)
        for epochs, _ in signal_blocks(x.shape, _SAMPLES_PER_BLOCK, whole_epochs=True):
            measured = self._measure(x[epochs])[..., :n_slots]
            values[epochs, :, :, : measured.shape[-1]] = measured
        return np.where(np.isnan(values), self.fill_value, values).reshape(len(x), -1)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the name of each column that `transform` gives.

        Parameters
        ----------
        input_features : None
            Not used.

        Returns
        -------
        names : array of str
            Each name joins a feature, a channel and an IMF, as in "amplitude_Pz_imf2".
        """
        check_is_fitted(self)
        names = [
            f"{feature}_{channel}_imf{slot + 1}"
            for feature in self._feature_names()
            for channel in self.channels_
            for slot in range(convert("n_slots", self.n_slots, Count))
        ]
        return np.array(names, dtype=object)

    def _method_function(self) -> Callable[..., Decomposition]:
        if callable(self.method):
            return self.method
        names = [name for name, method in METHODS.items() if method.kind == "modes"]
        if self.method not in names:
            raise InputError(unknown_name_message("method", self.method, names))
        return load_object(METHODS[self.method].function)

    def _feature_names(self) -> Sequence[str]:
        if self.features is None:
            return FEATURES
        names = [self.features] if isinstance(self.features, str) else self.features
        for name in names:
            if name not in FEATURES:
                raise InputError(unknown_name_message("feature", name, FEATURES))
        return names

    def _signals_and_channels(self, X: Any) -> tuple[Floats, tuple[str, ...] | None]:
        """Return an array (n_epochs, n_channels, n_times), and the channel names if X has them."""
        sfreq = convert("sfreq", self.sfreq, Positive)
        if isinstance(X, list) and X and isinstance(X[0], mne.BaseEpochs):
            # Cross-validation splits Epochs into a list of single epochs.
            parts = [self._signals_and_channels(epoch) for epoch in X]
            _, names = parts[0]
            return np.concatenate([x for x, _ in parts]), names
        if isinstance(X, mne.BaseEpochs):
            if not np.isclose(X.info["sfreq"], sfreq):
                raise InputError(f"sfreq is {sfreq:g} Hz, but X has {X.info['sfreq']:g} Hz.")
            with mne.use_log_level("warning"):
                picked = X.copy().load_data().pick("data", exclude="bads")
            return as_signal(picked.get_data(), name="X"), tuple(picked.ch_names)
        # An array of many short epochs is usual here, so only tables are judged.
        if hasattr(X[0] if isinstance(X, list) and X else X, "columns"):
            warn_if_transposed("X", X, depth=2)
        x = as_signal(X, name="X")
        if x.ndim == 2:
            x = x[:, None]
        if x.ndim != 3:
            raise InputError(f"X must have shape (n_epochs, n_channels, n_times), got {x.shape}.")
        return x, None

    def _measure(self, x: Floats) -> Floats:
        """Return (n_epochs, n_features, n_channels, n_imfs), with NaN for a missing mode."""
        function = self._method_function()
        sfreq = convert("sfreq", self.sfreq, Positive)
        rate_option = {"sfreq": sfreq} if "sfreq" in inspect.signature(function).parameters else {}
        decomposition = function(x, **rate_option, **(self.options or {}))
        if not isinstance(decomposition, Decomposition):
            raise InputError(
                f"method must return a Decomposition, got {type(decomposition).__name__}."
            )
        estimator = convert("estimator", self.estimator, _ESTIMATORS)
        measures = measure_modes(
            decomposition, Signals(x, sfreq), with_gaps("standard"), [estimator]
        )
        (modes,) = (rows for rows in measures.rows if rows.table == "modes")
        columns = [modes.columns.get(name, np.nan) for name in self._feature_names()]
        return np.stack([np.where(modes.mask, column, np.nan) for column in columns], axis=1)
