"""A user's function as a detector."""

from typing import Any

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.errors import InputError
from hhtcore.detection.detectors import Detector, Needs
from hhtcore.detection.fusion import BUILT_IN_DETECTORS
from hhtcore.detection.models import Scorer, as_is, fit_lda
from hhtcore.detection.trials import Trials
from hhtcore.plugins.methods import real_numbers
from hhtcore.plugins.plugin import Plugin
from hhtcore.plugins.signatures import keywords_of

SUPPLIED_PARAMETERS = {
    "times": "times",
    "channels": "channels",
    "modes": "decomposition",
    "atoms": "decomposition",
}
"""The parameters that a detector may ask for, each with the field of `Trials` that fills it."""


def _fit(features: Floats, is_target: Bools) -> Scorer:
    """Use one number per trial as the score itself. Fit an LDA to several numbers per trial."""
    if features.ndim == 1:
        return as_is(features, is_target)
    return fit_lda(features, is_target)


def _from_plugin(plugin: Plugin) -> Detector:
    function = plugin.load()
    requested = keywords_of(function).keys() & SUPPLIED_PARAMETERS
    if {"modes", "atoms"} <= requested:
        raise InputError("a detector reads either `modes` or `atoms`, not both.")

    def features(trials: Trials, /, **options: Any) -> Floats:
        supplied = {name: getattr(trials, SUPPLIED_PARAMETERS[name]) for name in requested}
        returned = function(trials.data.copy(), trials.sfreq, **supplied, **options)
        try:
            values = real_numbers(returned)
            if values.shape[:1] != trials.data.shape[:1]:
                raise InputError(
                    f"returned the shape {values.shape}, but a score or a row of features is "
                    f"needed for each of {len(trials.data)} trials."
                )
        except InputError as error:
            raise InputError(f"{plugin.target} {error}") from error
        return values

    needs: Needs = "signal"
    if "modes" in requested:
        needs = "modes"
    elif "atoms" in requested:
        needs = "atoms"
    return Detector(needs=needs, features=features, fit=_fit, baseline=needs == "signal")


def detector_of(name: str, plugin: Plugin | None) -> Detector:
    return _from_plugin(plugin) if plugin else BUILT_IN_DETECTORS[name]
