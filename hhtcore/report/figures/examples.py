"""Pictures of single signals from a study's HDF5 files. Only the part drawn is read."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hhtcore.config.titles import variant_title
from hhtcore.core.errors import InputError, did_you_mean, unknown
from hhtcore.plots.scalp import plot_scalp
from hhtcore.plots.signals import plot_modes, plot_spectrum, plot_wigner
from hhtcore.plots.style import GREY, CaptionedFigure, method_colour, plain, style
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.reconstruction import reconstruct
from hhtcore.report.figures.panels import titled
from hhtcore.report.results import DatasetResults, StudyResults
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.huang import hilbert_spectrum
from hhtcore.storage import hdf5, paths
from hhtcore.storage.examples import (
    SECONDS,
    example_channel,
    keeps_decompositions,
    read_example,
    shown_samples,
)


class _Signal:
    """The first epoch of one channel of a recording."""

    def __init__(self, data: DatasetResults, recording: str) -> None:
        self.data, self.recording = data, recording
        with hdf5.open_file(data.path(paths.EPOCHS, recording)) as file:
            self.sfreq = float(file.attrs["sfreq"])
            self.shown = shown_samples(file)
            self.times = file["times"][self.shown]
            self.positions = file["positions"][()]
            self.channel = example_channel(file)
            block = file["data"][0, :, self.shown]
            self.trace = block[hdf5.read_texts(file, "channels").index(self.channel)]
        self.rms = block.std(axis=-1)
        self.place = f"{recording}, {self.channel}, first epoch"

    def result(self, variant: str) -> hdf5.Result | None:
        """None if the variant skipped this recording, which the table `skipped` reports."""
        is_whole = keeps_decompositions(self.data.results.config)
        pattern = paths.DECOMPOSITION if is_whole else paths.EXAMPLE
        info = {"sfreq": self.sfreq, "times": self.times, "unit": "µV"}
        try:
            with hdf5.open_file(self.data.path(pattern, self.recording, variant)) as file:
                return read_example(file, self.channel, info | {"method": file.attrs["method"]})
        except hdf5.Skipped:
            return None

    def draw_trace(self, ax: Axes, book: Book | None = None) -> None:
        ax.plot(self.times, self.trace, color=GREY, linewidth=1.6 if book else 0.8, label="Signal")
        if book:
            colour = method_colour(book.info["method"])
            fit = reconstruct(book)[0, 0, self.shown]
            ax.plot(self.times, fit, color=colour, linewidth=0.8, label="Atoms")
            ax.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
        ax.set(xlabel="Time (s)", ylabel="Amplitude (µV)", xmargin=0)

    def draw_map(self, ax: Axes, result: hdf5.Result) -> str:
        """Draw a result's energy over frequency, and return what such a picture is called."""
        if isinstance(result, Book):
            plot_wigner(result, ax=ax)
            return "Wigner map"
        if isinstance(result, Decomposition):
            plot_spectrum(hilbert_spectrum(result, max_frames=200), ax=ax)
            return "Hilbert spectrum"
        plot_spectrum(result, ax=ax)
        return "Spectrum"


def _height(result: Any) -> float:
    """Inches for a row of panels, which stacked modes may need more of."""
    return max(2.9, 1.1 + 0.22 * result.n_imfs.max()) if isinstance(result, Decomposition) else 2.9


def example(data: DatasetResults, variant: str) -> CaptionedFigure | None:
    """What a variant made of one signal of the first recording that it did not skip."""
    for recording in data.recordings["recording"]:
        signal = _Signal(data, recording)
        if result := signal.result(variant):
            break
    else:
        return None
    figure = titled(data, f"Example of {variant_title(variant)}", 0.7 + _height(result))
    left, right = figure.subplots(1, 2)
    if isinstance(result, Decomposition):
        plot_modes(result, ax=left)
    else:
        signal.draw_trace(left, result if isinstance(result, Book) else None)
    left.set_title(plain(signal.place), loc="left")
    name = signal.draw_map(right, result)
    right.set_title(name)
    return CaptionedFigure(
        figure,
        f"One signal ({signal.place}) and its {name.replace('Spectrum', 'spectrum')}. Traces and "
        f"modes show at most the first {SECONDS} s.",
    )


@style()
def recording_figure(data: DatasetResults, recording: str) -> Figure:
    """One signal's modes and maps, by the first method of each kind, and the scalp's amplitudes."""
    signal = _Signal(data, recording)
    results: dict[str, hdf5.Result] = {}
    for kind in "modes", "atoms", "spectrum":
        for variant in data.leads(kind):
            if len(results) < 2 and (result := signal.result(variant)):
                results[variant] = result
                break
    has_scalp = np.isfinite(signal.positions).any()
    n_panels = 1 + len(results) + has_scalp
    first = next(iter(results.values()), None)
    heights = [_height(first), 2.9][: (n_panels + 1) // 2]
    figure = titled(data, signal.place, 0.4 + sum(heights))
    grid = figure.add_gridspec(len(heights), min(n_panels, 2), height_ratios=heights)
    axes = [figure.add_subplot(grid[panel]) for panel in range(n_panels)]
    if isinstance(first, Decomposition):
        plot_modes(first, ax=axes[0])
        axes[0].set_title(plain(f"Modes, {variant_title(next(iter(results)))}"))
    else:
        signal.draw_trace(axes[0])
    for ax, (variant, result) in zip(axes[1:], results.items(), strict=False):
        ax.set_title(plain(f"{signal.draw_map(ax, result)}, {variant_title(variant)}"))
    if has_scalp:
        plot_scalp(signal.rms, signal.positions, label="RMS of the signal (µV)", ax=axes[-1])
    return figure


def plot_recording(root: str | Path, dataset: str, recording: str) -> Figure:
    """Draw the report's picture of one recording of a study.

    It has one signal's modes and maps, by the first method of each kind, and the amplitudes on the
    scalp.

    Parameters
    ----------
    root : str or Path
        The folder of a finished study, ``results/<study>``.
    dataset : str
        The dataset's name in the config.
    recording : str
        The recording's name, as in the table ``recordings``.

    Returns
    -------
    figure : matplotlib.figure.Figure
        It shows in a notebook, and its ``savefig`` writes a file.

    Examples
    --------
    After ``hht run`` of the default study:

    >>> import hhtcore
    >>> figure = hhtcore.plot_recording("results/simulated", "simulated", "sub-1")
    >>> figure.savefig("sub-1.png")
    """
    datasets = {data.name: data for data in StudyResults(root).datasets}
    if dataset not in datasets:
        raise InputError(unknown("dataset", dataset, datasets))
    names = list(datasets[dataset].recordings["recording"])
    if recording not in names:
        raise InputError(
            f"{dataset} has no recording '{recording}'.{did_you_mean(recording, names)}"
        )
    return recording_figure(datasets[dataset], recording)
