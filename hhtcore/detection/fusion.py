"""The detector `fusion`, which combines the scores of other detectors, and its control."""

import functools
from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.options import Check, checked
from hhtcore.detection import features
from hhtcore.detection.detectors import DETECTORS, Detector
from hhtcore.detection.models import Fit, as_is
from hhtcore.detection.nonlinear import fit_kernel_ridge, fit_trees
from hhtcore.detection.trials import Trials
from hhtcore.detection.xdawn import fit_xdawn, fit_xdawn_latency
from hhtcore.pursuit.book import Book

# These can only be members of a fusion. Alone, each does well in one kind of experiment and badly
# in another.
_ONLY_MEMBERS = {
    "xdawn_wide": Detector(
        "signal",
        features.waveform,
        functools.partial(fit_xdawn_latency, max_shift=4),
        baseline=True,
    ),
    "wavelet_xdawn": Detector("signal", features.wavelet_bands, fit_xdawn, control="filter_xdawn"),
    "filter_xdawn": Detector("signal", features.filter_bands, fit_xdawn, baseline=True),
    "wavelet_kernel": Detector(
        "signal", features.wavelet_covariances, fit_kernel_ridge, control="filter_kernel"
    ),
    "filter_kernel": Detector(
        "signal", features.filter_covariances, fit_kernel_ridge, baseline=True
    ),
    "wavelet_trees": Detector(
        "signal", features.wavelet_features, fit_trees, control="filter_trees"
    ),
    "filter_trees": Detector("signal", features.filter_features, fit_trees, baseline=True),
}
MEMBERS = DETECTORS | _ONLY_MEMBERS
DEFAULT_MEMBERS = (
    "xdawn",
    "xdawn_wide",
    "toeplitz_lda",
    "wavelet_xdawn",
    "wavelet_kernel",
    "wavelet_trees",
    "wavelet_features",
    "mode_features",
    "atom_features",
)
VARIANT_SEPARATOR = " on "
"""Joins a member's name and the variant that the member reads, in the name of a features field."""


def _check_members(names: Sequence[str] | None) -> None:
    for name in names or ():
        if name not in MEMBERS:
            raise InputError(unknown_name_message("member", name, MEMBERS))


Members = Annotated[tuple[str, ...] | None, Check(_check_members)]


def member_and_variant(field: str) -> tuple[str, str]:
    """Split the name of a features field. The variant is `none` if the member reads the signal."""
    member, _, variant = field.partition(VARIANT_SEPARATOR)
    return member, variant or "none"


def member_fits(fields: Sequence[str]) -> dict[str, Fit]:
    """The function that fits the model of each features field."""
    fits = {}
    for field in fields:
        member, _ = member_and_variant(field)
        fits[field] = MEMBERS[member].fit
    return fits


def as_fields(by_name: Mapping[str, np.ndarray], n_rows: int) -> np.ndarray:
    """Pack the members' features into one structured array, with a field for each member.

    Its rows can be selected and joined like the features of any other detector.
    """
    rows = np.empty(n_rows, [(name, float, values.shape[1:]) for name, values in by_name.items()])
    for name, values in by_name.items():
        rows[name] = values
    return rows


def _member_features(
    trials: Trials, names: Sequence[str], tmin: float, tmax: float | None
) -> np.ndarray:
    """The features of the members that read what `trials` holds: atoms, modes or just a signal."""
    if trials.decomposition is None:
        available = "signal"
    elif isinstance(trials.decomposition, Book):
        available = "atoms"
    else:
        available = "modes"
    by_member = {}
    for name in sorted(set(names)):
        member = MEMBERS[name]
        if member.needs != available:
            continue
        if member.fit is as_is:  # a rule keeps its default time window
            by_member[name] = member.features(trials)
        else:
            by_member[name] = member.features(trials, tmin=tmin, tmax=tmax)
    return as_fields(by_member, len(trials.data))


@checked
def fusion_features(
    trials: Trials, *, members: Members = None, tmin: float = 0.0, tmax: float | None = None
) -> np.ndarray:
    """The features of all `members`. `tmin` and `tmax` apply to every member that is not a rule."""
    return _member_features(trials, members or DEFAULT_MEMBERS, tmin, tmax)


@checked
def control_features(
    trials: Trials, *, members: Members = None, tmin: float = 0.0, tmax: float | None = None
) -> np.ndarray:
    """Like `fusion_features`, with each member that has a control replaced by that control."""
    names = [MEMBERS[name].control or name for name in members or DEFAULT_MEMBERS]
    return _member_features(trials, names, tmin, tmax)


BUILT_IN_DETECTORS = DETECTORS | {
    "fusion": Detector(
        "signal", fusion_features, as_is, control="fusion_control", member_fits=member_fits
    ),
    "fusion_control": Detector(
        "signal", control_features, as_is, baseline=True, member_fits=member_fits
    ),
}
