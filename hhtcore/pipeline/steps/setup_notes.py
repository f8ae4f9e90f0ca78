"""The notes of the tests whose two sides were recorded in different ways."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from hhtcore.recordings import setups as wording
from hhtcore.recordings.names import modern_name
from hhtcore.recordings.setups import HIGHPASS_REACH, LOWPASS_REACH, NOTCH_REACH, Setup, in_hertz
from hhtcore.statistics.confounds import Sides
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.notes import with_caution
from hhtcore.statistics.regions import Regions, channels_behind

_LEAST_UNSHARED = 0.1
"""Averages count as different from this share of their weight. A few bad channels stay below."""
_MEASURES_OF_ALL_BANDS = ("relative_power",)
_CAUTION = (
    "The recordings' setup goes with the sides of this contrast, and can make or hide a difference."
)


class _TestedSetups:
    """The setups of the recordings that have some channel, on the sides of one contrast."""

    def __init__(self, question: ContrastQuestion, parts: pd.DataFrame) -> None:
        parts = parts[Sides(question, parts).is_used]
        self._sides = Sides(question, parts)
        self._setups: list[Setup] = parts["setup"].tolist()
        self._distinct: list[Setup] = parts.drop_duplicates("recording")["setup"].tolist()
        self._by_range: dict[tuple[float, float], list[str]] = {}

    def _averages_differ(self) -> bool:
        if not self._setups or not all(setup.reference_electrodes for setup in self._setups):
            return False
        members = [dict.fromkeys(setup.reference_electrodes, 1.0) for setup in self._setups]
        is_member = pd.DataFrame(members).fillna(0).to_numpy()
        shift, _ = self._sides.difference(is_member / is_member.sum(axis=1, keepdims=True))
        return np.abs(shift).sum() / 2 >= _LEAST_UNSHARED and self._sides.differ_in_any(is_member)

    def _differ_in(self, frequencies: list[float | None]) -> bool:
        return any(frequencies) and self._sides.differ_in(in_hertz(frequencies))

    @functools.cached_property
    def of_reference(self) -> list[str]:
        if self._sides.differ_in([setup.file_reference for setup in self._setups]):
            return [wording.reference_difference(self._distinct)]
        return [wording.electrodes_difference(self._distinct)] if self._averages_differ() else []

    @functools.cached_property
    def of_version(self) -> list[str]:
        versions = [setup.version for setup in self._setups]
        if any(versions) and self._sides.differ_in(versions):
            return [wording.version_difference(self._distinct)]
        return []

    def _filter_differences(self, fmin: float, fmax: float) -> Iterator[str]:
        highpasses, lowpasses, notches, rates = [], [], [], []
        for setup in self._setups:
            highpass, lowpass = setup.remaining_highpass, setup.remaining_lowpass
            highpasses.append(highpass if fmin < HIGHPASS_REACH * (highpass or 0) else None)
            lowpasses.append(lowpass if fmax > (lowpass or math.inf) / LOWPASS_REACH else None)
            notch = setup.remaining_notch
            reaches_band = notch and fmin - NOTCH_REACH < notch < fmax + NOTCH_REACH
            notches.append(notch if reaches_band else None)
            # Rates that are not resampled have a caution of their own.
            lacks_part = setup.new_sfreq and setup.rate_cuts_below(fmax)
            rates.append(setup.sfreq if lacks_part else None)
        if self._differ_in(highpasses):
            yield wording.highpass_difference(self._distinct)
        if self._differ_in(lowpasses):
            yield wording.lowpass_difference(self._distinct)
        if self._differ_in(notches):
            yield wording.notch_difference(self._distinct)
        texts = [setup.unread_filters for setup in self._setups]
        if any(texts) and self._sides.differ_in(texts):
            yield wording.unread_filters_difference(self._distinct)
        if self._differ_in(rates):
            yield wording.rate_difference(self._distinct)

    def of_filters(self, limits: tuple[float, float]) -> list[str]:
        if limits not in self._by_range:
            self._by_range[limits] = list(self._filter_differences(*limits))
        return self._by_range[limits]

    def of_interpolation(self, channel: str) -> list[str]:
        is_interpolated = np.array([channel in setup.interpolated for setup in self._setups], float)
        if not (is_interpolated.any() and self._sides.differ_in_any(is_interpolated[:, None])):
            return []
        n_interpolated = sum(channel in setup.interpolated for setup in self._distinct)
        return [
            f"The channel {channel} is interpolated in {n_interpolated} of "
            f"{len(self._distinct)} recordings. List it under bads for all recordings."
        ]

    def of_uneven_use(self, channel: str) -> list[str]:
        """Like `of_unusable`, but only if the dead electrode is typical of one side."""
        is_unusable = np.array([channel in setup.unusable for setup in self._setups], float)
        is_uneven = is_unusable.any() and self._sides.differ_in_any(is_unusable[:, None])
        return self.of_unusable(channel) if is_uneven else []

    def of_unusable(self, channel: str) -> list[str]:
        """One dead electrode can move a test, even if it is not typical of its side."""
        n_unusable = sum(channel in setup.unusable for setup in self._distinct)
        if not n_unusable:
            return []
        return [
            f"The channel {channel} is flat or marked bad in {n_unusable} of "
            f"{len(self._distinct)} recordings, and was used as it is. Its values there are not "
            "EEG. Interpolate it, or exclude those recordings."
        ]


def setup_differences(
    question: ContrastQuestion,
    parts: pd.DataFrame,
    frequencies: tuple[float, float],
    channels: Sequence[str],
) -> dict[str, str]:
    """Return each difference in setup between the two sides, by its kind.

    The column `setup` of `parts` holds a `Setup` for each row.
    """
    if parts["setup"].nunique() < 2:
        return {}
    tested = _TestedSetups(question, parts)
    found = {
        "reference": tested.of_reference,
        "version": tested.of_version,
        "filters": tested.of_filters(frequencies),
    }
    for name in channels:
        spelling = (
            name if any(name in one.channels for one in parts["setup"]) else modern_name(name)
        )
        found[f"channel {name}"] = tested.of_interpolation(spelling) + tested.of_uneven_use(
            spelling
        )
    return {kind: " ".join(texts) for kind, texts in found.items() if texts}


def with_setup_notes(
    tests: pd.DataFrame,
    question: ContrastQuestion,
    parts: pd.DataFrame,
    limits: Mapping[str, tuple[float, float]],
    regions: Regions | None = None,
) -> pd.DataFrame:
    """Name, in the `note` of `contrasts` or `clusters`, each difference that could explain a row.

    `parts` has a row for each recording and used condition. `limits` are the bands' limits in Hz.
    """
    if tests.empty or parts["setup"].nunique() < 2:
        return tests
    parts = parts.assign(setup=parts["setup"].map(Setup.from_json))
    all_bands = min(low for low, _ in limits.values()), max(high for _, high in limits.values())

    @functools.cache
    def electrodes(channel: str) -> list[tuple[str, ...]]:
        """For each part, what it has of a channel or region, under the names in its setup."""
        return [channels_behind(channel, regions or {}, setup.channels) for setup in parts["setup"]]

    @functools.cache
    def tested_among(has_channel: tuple[bool, ...]) -> _TestedSetups:
        return _TestedSetups(question, parts[np.array(has_channel)])

    @functools.cache
    def tested_at(channel: str) -> _TestedSetups:
        """The row of `clusters` that says there is no cluster has no channel, and is about all."""
        has_channel = [not channel or bool(names) for names in electrodes(channel)]
        return tested_among(tuple(has_channel))

    @functools.cache
    def note(channel: str, frequencies: tuple[float, float]) -> str:
        tested = tested_at(channel)
        found = tested.of_reference + tested.of_version + tested.of_filters(frequencies)
        for name in dict.fromkeys(name for names in electrodes(channel) for name in names):
            found += tested.of_interpolation(name)
        if found:
            found.insert(0, _CAUTION)
        return " ".join(found + tested.of_unusable(channel))

    notes = []
    keys = tests.reindex(columns=["measure", "channel", "band"]).astype(object).fillna("")
    for measure, channel, band in keys.itertuples(index=False):
        is_of_one_band = band in limits and measure not in _MEASURES_OF_ALL_BANDS
        notes.append(note(channel, limits[band] if is_of_one_band else all_bands))
    return with_caution(tests, notes)
