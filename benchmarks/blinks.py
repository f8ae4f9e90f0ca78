"""``python -m benchmarks.blinks`` compares the ways of removing blinks."""

from pathlib import Path

import numpy as np
from scipy.signal import find_peaks

from benchmarks.common import SHARED
from hhtcore.core.arrays import Floats, Ints
from hhtcore.papers import zdornov
from hhtcore.plots.style import BLUE, GREY, ORANGE, WINE, new_figure, style
from hhtcore.recordings.epoched import Epoched
from hhtcore.recordings.preprocessing.chain import read_epoched
from hhtcore.recordings.preprocessing.settings import Preprocessing

DATA = SHARED / "data"
COLOURS = {"regression": WINE, "ica": BLUE, "modes": ORANGE}
SHOWN = ("Fpz", "Cz")


def read(path: Path, **settings: object) -> Epoched:
    return read_epoched(path, Preprocessing.model_validate(settings))[0]


def draw(path: str, signals: dict[str | None, Floats], around: Ints, sfreq: float) -> None:
    """Save a figure of the mean blink before and after each method of removal.

    `signals` has the shown channels by method, and under None before removal. `around` has a row
    of sample indices for each blink.
    """
    lags = (around[0] - around[0].mean()) / sfreq
    with style():
        figure = new_figure(9, 5.5, f"Mean of {len(around)} real blinks (EEGLAB's tutorial data)")
        axes = figure.subplots(len(SHOWN), len(COLOURS), sharex=True, sharey="row")
        for row, channel in enumerate(SHOWN):
            for ax, (method, colour) in zip(axes[row], COLOURS.items(), strict=True):
                ax.plot(lags, signals[None][row, around].mean(0), color=GREY, label="Before")
                ax.plot(lags, signals[method][row, around].mean(0), color=colour, label="After")
                ax.set_title(f"{method}, {channel}")
            axes[row, 0].set_ylabel("µV")
        for top, bottom in zip(*axes, strict=True):
            top.legend()
            bottom.set_xlabel("Time from the blink's peak (s)")
        figure.savefig(path, dpi=100)


def real_blinks(picture: str | None) -> None:
    """Print what each method does to real blinks, and save a figure at the path `picture`."""
    band = {"highpass": 0.5, "lowpass": 40}
    signals = {}
    for method in None, *COLOURS:
        epoched = read(DATA / "eeglab/eeglab_data.set", filter=band, remove_blinks=method)
        signals[method] = epoched.data[0, [epoched.channels.index(name) for name in SHOWN]]
    before, reach = signals[None], round(epoched.sfreq * 0.75)
    peaks = reach + find_peaks(before[0, reach:-reach], height=150, distance=reach)[0]
    around = peaks[:, None] + np.arange(-reach, reach + 1)
    is_far = ~np.isin(np.arange(before.shape[1]), around)
    print(f"{len(peaks)} blinks. At {' and '.join(SHOWN)}: mean peak in µV; RMS change elsewhere")
    for method, after in signals.items():
        change = (after - before)[:, is_far].std(axis=1) / before[:, is_far].std(axis=1)
        print(f"  {method}: {after[:, peaks].mean(axis=1).round()}; {(100 * change).round()} %")
    if picture:
        draw(picture, signals, around, epoched.sfreq)


def simulated_blinks() -> None:
    """Repeat the test of docs/papers.md on subjects who were not used to choose the defaults."""
    errors = []
    for seed, path in enumerate(sorted((DATA / "physionet/eegmat").rglob("*_1.edf"))):
        x = read(path, channels="F7", resample=160, crop={"tmax": 60}).data[0, 0]
        trials = zdornov.blink_trials(x, 160, np.random.default_rng(seed))
        errors.append(zdornov.blink_errors(x, trials))
    print(f"RMS error in µV with simulated blinks of 0, 100 and 400 µV, {len(errors)} subjects")
    for way, by_peak in zip(zdornov.WAYS, np.mean(errors, axis=0).T, strict=True):
        print(f"  {way}: {by_peak.round(1)}")


if __name__ == "__main__":
    real_blinks(None)
    simulated_blinks()
