"""What people call the detectors, classes, bands and estimators that the tables name by keys."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from hhtcore.config.titles import variant_title
from hhtcore.core.messages import listed
from hhtcore.recordings.names import same_event
from hhtcore.report.wording import MOST_NAMED
from hhtcore.spectra.bands import Bands, named_bands, with_gaps
from hhtcore.statistics.settings import NO_DECOMPOSITION

CHOSEN_VARIANT = "best"
"""The `variant` of a detector for which each fold chose a variant from its training trials."""

DETECTOR_TITLES = {
    "mp_rule": "Matching Pursuit rule",
    "mp_shape": "Atom shape rule",
    "hht_rule": "Hilbert–Huang rule",
    "wavelet_rule": "Wavelet rule",
    "mode_features": "IMF features",
    "atom_features": "Atom features",
    "wavelet_features": "Wavelet features",
    "mode_xdawn": "IMF xDAWN",
    "atom_xdawn": "Atom xDAWN",
    "mode_band_power": "IMF band power",
    "window_mean": "Window mean",
    "lda": "LDA",
    "toeplitz_lda": "Toeplitz LDA",
    "filter_features": "Filter features",
    "xdawn": "xDAWN",
    "xdawn_latency": "Latency-search xDAWN",
    "band_power": "Band power",
    "fusion": "Fusion",
    "fusion_control": "Fusion of baselines",
    # These are only members of a fusion.
    "xdawn_wide": "Wide-search xDAWN",
    "wavelet_xdawn": "Wavelet xDAWN",
    "filter_xdawn": "Filter xDAWN",
    "wavelet_kernel": "Wavelet kernel regression",
    "filter_kernel": "Filter kernel regression",
    "wavelet_trees": "Wavelet trees",
    "filter_trees": "Filter trees",
}
DROP_REASONS = {
    "amplitude": "Over the limit",
    "outside": "Past an end",
    "padding": "In padding",
    "missing": "With NaN",
    "flat": "Flat",
    "saturation": "Saturated",
    "bursts": "In a burst",
    "annotations": "Annotated BAD",
    "pauses": "Across a pause",
    "joins": "Across a join",
}


class _EstimatorNames(NamedTuple):
    title: str
    phrase: str
    """Completes the words "The modes' frequencies came from"."""


_ESTIMATORS = {
    "hilbert": _EstimatorNames("Hilbert", "the Hilbert transform"),
    "normalized": _EstimatorNames("normalised Hilbert", "the normalised Hilbert transform"),
    "quadrature": _EstimatorNames("quadrature", "direct quadrature"),
    "fourier": _EstimatorNames("Fourier", "their Fourier spectra"),
}


class ClassNames(NamedTuple):
    """The names of the two classes that the detectors tell apart."""

    target: str
    nontarget: str


def detector_title(detector: str) -> str:
    """Give a detector's spoken name. A plug-in keeps the name that its author gave it."""
    return DETECTOR_TITLES.get(detector, detector)


def detector_label(detector: str, variant: str) -> str:
    """Name a detector together with the variant that it reads."""
    title = detector_title(detector)
    if variant == NO_DECOMPOSITION:
        return title
    if variant == CHOSEN_VARIANT:
        return f"{title} on the chosen variant"
    return f"{title} on {variant_title(variant)}"


def estimator_title(estimator: str) -> str:
    return _ESTIMATORS[estimator].title if estimator in _ESTIMATORS else estimator


def estimator_phrase(estimator: str) -> str:
    return _ESTIMATORS[estimator].phrase if estimator in _ESTIMATORS else estimator


def group_title(column: str | None, group: str) -> str:
    """Name a group by its value in a `column` of the participants table, such as "site “B”"."""
    return f"{column} “{group}”"


def listed_variants(variants: Iterable[str]) -> str:
    """List the titles of the first few distinct variants."""
    return listed(map(variant_title, dict.fromkeys(variants)), MOST_NAMED)


def band_title(band: str, bands: Bands) -> str:
    """Give a band's name or, for a range between the study's `bands`, its limits in Hz."""
    if band in named_bands(bands):
        return band
    limits = with_gaps(bands)
    if band not in limits:  # a negative frequency is in no range at all
        return "no band"
    low, high = limits[band]
    if math.isinf(high):
        return f"{low:g} Hz and above"
    return f"{low:g}–{high:g} Hz"


def _are_same_events(first: Sequence[str], second: Sequence[str]) -> bool:
    def are_among(events: Sequence[str], candidates: Sequence[str]) -> bool:
        return all(any(same_event(event, name) for name in candidates) for event in events)

    return len(first) == len(second) and are_among(first, second) and are_among(second, first)


def _class_name(events: Sequence[str], conditions: Mapping[str, Mapping[str, Any]]) -> str:
    for name, selection in conditions.items():
        selects_by = [key for key, values in selection.items() if values]
        if selects_by == ["events"] and _are_same_events(selection["events"], events):
            return name
    return listed(events, MOST_NAMED + 1)


def class_names(settings: Mapping[str, Any]) -> ClassNames:
    """Name each class of a dataset by the condition that holds just its events, or by the events.

    A source such as `gtn` needs no `design`, because each of its recordings has a known target.
    """
    design = settings.get("design")
    if not design:
        return ClassNames("target", "non-target")
    conditions = settings.get("conditions") or {}
    target = _class_name(design["target"], conditions)
    if design["nontarget"]:
        return ClassNames(target, _class_name(design["nontarget"], conditions))
    return ClassNames(target, "all other epochs")
