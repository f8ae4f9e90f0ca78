"""What a classifier can learn in place of the brain: hum, gain, time, and who a person is."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from scipy.signal import welch

from hhtcore.core.arrays import Floats
from hhtcore.core.band_limits import MAINS_FREQUENCIES
from hhtcore.core.messages import listed
from hhtcore.statistics.confounds import Sides

_LEVEL_BANDS = ((2, 4), (4, 8), (8, 13), (13, 20), (20, 30))
_HUM_COLUMNS = [f"hum at {hertz}" for hertz in MAINS_FREQUENCIES]
_LEVEL_COLUMNS = [f"level from {low}" for low, _ in _LEVEL_BANDS]
_LEAST_HUM = 4
_LEAST_GAIN = 2
"""Both in dB."""
_LEAST_LAG = 0.2
"""As a share of a recording. Classes in the order ABAB lie a quarter of it apart."""
_STANDARD_ERRORS = 3
_NUMBER_AND_ENDING = re.compile(r"(.*?\d+)(\D.*)")


def signal_facts(x: Floats, sfreq: float) -> dict[str, float]:
    """The height of the hum and the level of some bands, in dB, in (..., n_times) signals."""
    frequencies, density = welch(x, sfreq, nperseg=min(x.shape[-1], round(sfreq)))
    density = density.reshape(-1, len(frequencies)).mean(axis=0)

    def level(is_used: np.ndarray) -> float:
        return 10 * np.log10(density[is_used].mean()) if density[is_used].any() else np.nan

    facts = {}
    for column, hertz in zip(_HUM_COLUMNS, MAINS_FREQUENCIES, strict=True):
        below, at, above = (level(np.abs(frequencies - hertz - step) <= 1) for step in (-4, 0, 4))
        # Hum is a peak. A filter's slope is higher on one side, and gives zero.
        facts[column] = np.maximum(at - np.maximum(below, above), 0)
    for column, (low, high) in zip(_LEVEL_COLUMNS, _LEVEL_BANDS, strict=True):
        facts[column] = level((frequencies >= low) & (frequencies < high))
    return facts


def positions(onsets: Floats) -> Floats:
    """Each onset's place between the first and the last, from 0 to 1."""
    if not len(onsets) or not np.ptp(onsets) > 0:
        return np.full(len(onsets), 0.5)
    return (onsets - onsets.min()) / np.ptp(onsets)


def _clear_differences(sides: Sides, parts: pd.DataFrame, columns: list[str]) -> Floats:
    """Each column's difference between the sides, or zero where it may be chance."""
    difference, error = sides.difference(parts[columns].to_numpy(float))
    return np.where(np.abs(difference) >= _STANDARD_ERRORS * error, difference, 0)


def nuisance_cautions(
    sides: Sides, parts: pd.DataFrame, highest_frequency: float
) -> Iterator[tuple[str, str]]:
    """Yield each kind of difference between two classes, with its caution.

    `parts` has a row for each recording and class, with the `signal_facts` and a mean `position`.
    """
    for hertz, excess in zip(
        MAINS_FREQUENCIES, _clear_differences(sides, parts, _HUM_COLUMNS), strict=True
    ):
        if abs(excess) >= _LEAST_HUM and hertz <= highest_frequency:
            text = f"One class has {abs(excess):.0f} dB more mains hum. Set filter.lowpass below"
            yield "hum", f"{text} {hertz} Hz, or filter.notch to {hertz}."
    levels = _clear_differences(sides, parts, _LEVEL_COLUMNS)
    gain = abs(np.median(levels))
    if parts["recording"].is_unique and gain >= _LEAST_GAIN and np.ptp(levels) <= gain / 2:
        text = f"One class has about {gain:.0f} dB more power in all bands from 2 to 30 Hz alike."
        yield "gain", f"{text} Another gain or unit would give that."
    if abs(_clear_differences(sides, parts, ["position"]).item()) >= _LEAST_LAG:
        text = "One class comes later in the recordings than another."
        yield "order", f"{text} Drowsiness or drying electrodes can then pass for the class."


def same_person_caution(subjects: Iterable[str]) -> str:
    """Warn of names such as P01_pre and P01_post. Names such as site1_P01 give no warning."""
    endings: dict[str, list[str]] = defaultdict(list)
    for subject in dict.fromkeys(subjects):
        if match := _NUMBER_AND_ENDING.fullmatch(subject):
            endings[match[1]].append(match[2])
    shared = {stem: names for stem, names in endings.items() if len(names) > 1}
    if not shared or len(shared) < len({name for names in shared.values() for name in names}):
        return ""
    stem, names = next(iter(shared.items()))
    return (
        f"Subjects such as {listed([stem + name for name in names], 3)} look like one person. If "
        "they are, a model is tested on people that it was trained on, and the scores are too "
        "high. Give the ending to {session} or {run} in `labels`."
    )
