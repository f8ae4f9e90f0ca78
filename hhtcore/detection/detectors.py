"""The table of detectors. Importing it loads no classifier and no compiled kernel."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal, Self

from hhtcore.core.arrays import Floats
from hhtcore.core.options import Option, options_of
from hhtcore.detection import features, rules
from hhtcore.detection.models import Fit, as_is, fit_lda
from hhtcore.detection.toeplitz import fit_toeplitz_lda
from hhtcore.detection.xdawn import fit_xdawn, fit_xdawn_latency, latency_fits

Needs = Literal["signal", "modes", "atoms"]


@dataclass(frozen=True)
class Detector:
    """A way to tell targets from non-targets: the features of a trial, and a model for them."""

    needs: Needs
    """What the features are computed from: the signal, a `Decomposition` or a `Book` of atoms."""
    features: Callable[..., Floats]
    """Turns `Trials` into one row of features for each trial.

    Its keyword-only arguments are options of the detector in the config.
    """
    fit: Fit
    """Fits the model to training trials. A rule has no model, and uses `as_is`."""
    _: KW_ONLY
    baseline: bool = False
    """Whether the detector uses no decomposition, not even wavelets."""
    control: str | None = None
    """The name of the baseline that differs from this detector only in having no decomposition."""
    fixed_threshold: float | None = None
    """The score above which a trial counts as a target. With None, each fold fits a threshold."""
    scores_untrained_average: bool = False
    """Whether the average of all trials is scored even in a fold with too few trials to train on.

    In a study of one recording, that average covers every trial, so no trial is left for training.
    This needs `as_is` and a `fixed_threshold`. Other rows of such a fold are never scored, so that
    a detector and its control are compared on the same rows.
    """
    fits_from_options: Callable[..., tuple[Fit, ...]] | None = None
    """For a model that has options: takes them as keywords, and gives `fit` and `alternatives`."""
    alternatives: tuple[Fit, ...] = ()
    """A fold uses one of these fits in place of `fit` if it does better on the training rows."""
    member_fits: Callable[[Sequence[str]], Mapping[str, Fit]] | None = None
    """Only for a fusion, whose features have a field for each member: gives each field's fit."""

    @property
    def options(self) -> dict[str, Option]:
        """The options of the features, followed by the options of the model."""
        return options_of(self.features) | self._model_options

    @property
    def _model_options(self) -> dict[str, Option]:
        return options_of(self.fits_from_options) if self.fits_from_options else {}

    def with_options(self, options: Mapping[str, Any]) -> Self:
        """Return a copy whose features and model use the given values of their options."""
        model_keys = self._model_options.keys()
        model_values = {key: value for key, value in options.items() if key in model_keys}
        feature_values = {key: value for key, value in options.items() if key not in model_keys}
        detector = replace(self, features=functools.partial(self.features, **feature_values))
        if not self.fits_from_options:
            return detector
        fit, *alternatives = self.fits_from_options(**model_values)
        return replace(detector, fit=fit, alternatives=tuple(alternatives))


DETECTORS = {
    "mp_rule": Detector(
        "atoms",
        rules.mp_rule,
        as_is,
        control="window_mean",
        fixed_threshold=0.0,
        scores_untrained_average=True,
    ),
    "mp_shape": Detector("atoms", rules.mp_shape, as_is, control="window_mean"),
    "hht_rule": Detector("modes", rules.hht_rule, as_is, control="window_mean"),
    "wavelet_rule": Detector("signal", rules.wavelet_rule, as_is, control="window_mean"),
    "mode_features": Detector("modes", features.mode_features, fit_lda, control="filter_features"),
    "atom_features": Detector("atoms", features.atom_features, fit_lda, control="filter_features"),
    "wavelet_features": Detector(
        "signal", features.wavelet_features, fit_lda, control="filter_features"
    ),
    "mode_xdawn": Detector(
        "modes",
        features.mode_waveform,
        fit_xdawn_latency,
        control="xdawn_latency",
        fits_from_options=latency_fits,
    ),
    "atom_xdawn": Detector(
        "atoms",
        features.atom_waveform,
        fit_xdawn_latency,
        control="xdawn_latency",
        fits_from_options=latency_fits,
    ),
    "mode_band_power": Detector("modes", features.mode_band_power, fit_lda, control="band_power"),
    "window_mean": Detector("signal", rules.window_mean, as_is, baseline=True),
    "lda": Detector("signal", features.window_means, fit_lda, baseline=True),
    "toeplitz_lda": Detector(
        "signal", features.compressed_waveform, fit_toeplitz_lda, baseline=True
    ),
    "filter_features": Detector("signal", features.filter_features, fit_lda, baseline=True),
    "xdawn": Detector("signal", features.waveform, fit_xdawn, baseline=True),
    "xdawn_latency": Detector(
        "signal",
        features.waveform,
        fit_xdawn_latency,
        baseline=True,
        fits_from_options=latency_fits,
    ),
    "band_power": Detector("signal", features.band_power, fit_lda, baseline=True),
}

DEFAULT_DETECTORS = ("mp_rule", "hht_rule", "window_mean", "lda")
"""The detectors of a study whose config names none."""
