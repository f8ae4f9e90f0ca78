"""Pictures of single signals from a study's HDF5 files. Only the part drawn is read."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hhtcore.config.titles import variant_title
from hhtcore.core.errors import InputError, did_you_mean, unknown_name_message
from hhtcore.plots.scalp import plot_scalp
from hhtcore.plots.signals import plot_modes, plot_spectrum, plot_wigner
from hhtcore.plots.style import GREY, method_colour, new_figure, plain, style
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.reconstruction import reconstruct
from hhtcore.report.figures.panels import Drawing, set_title
from hhtcore.report.results import DatasetResults, StudyResults
from hhtcore.report.wording import capitalised
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.huang import hilbert_spectrum
from hhtcore.storage import hdf5, paths
from hhtcore.storage.examples import (
    example_channel_among,
    keeps_decompositions,
    read_example,
    shown_samples,
)

HILBERT_FRAMES = 200
_PANEL_HEIGHT = 2.9
_MOST_MAPS = 2


def result_path(dataset: DatasetResults, recording: str, variant: str) -> Path:
    """Give the file that holds the example: the whole result, or what was kept of it."""
    is_kept = keeps_decompositions(dataset.results.config)
    return dataset.path(paths.DECOMPOSITION if is_kept else paths.EXAMPLE, recording, variant)


class ExampleSignal:
    """The first epoch of one channel of a recording."""

    def __init__(self, dataset: DatasetResults, recording: str) -> None:
        self.dataset, self.recording = dataset, recording
        with hdf5.open_file(dataset.path(paths.EPOCHS, recording)) as file:
            self.sfreq = float(file.attrs["sfreq"])
            self.shown = shown_samples(file)
            times = file["times"]
            self.times, self.n_times = times[self.shown], len(times)
            self.stretches = file["stretches"][()] if "stretches" in file else None
            self.onset = float(file["onsets"][0])
            self.positions = file["positions"][()]
            channels = hdf5.read_texts(file, "channels")
            self.all_channels = file["data"][0, :, self.shown]
        self.rms = self.all_channels.std(axis=-1)
        self.channel = example_channel_among(channels, self.rms)
        self.trace = self.all_channels[channels.index(self.channel)]
        self.title = f"{recording}, {self.channel}, first kept epoch"

    def result(self, variant: str) -> hdf5.Result | None:
        """Read a variant's result for this signal, or None if the recording was skipped."""
        info = {"sfreq": self.sfreq, "times": self.times, "unit": "µV"}
        try:
            with hdf5.open_file(result_path(self.dataset, self.recording, variant)) as file:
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


def _draw_map(ax: Axes, result: hdf5.Result) -> str:
    """Draw a result's energy over frequency, and return what such a picture is called."""
    if isinstance(result, Book):
        plot_wigner(result, ax=ax)
        return "Wigner map"
    if isinstance(result, Decomposition):
        plot_spectrum(hilbert_spectrum(result, max_frames=HILBERT_FRAMES), ax=ax)
        return "Hilbert spectrum"
    plot_spectrum(result, ax=ax)
    return "spectrum"


def _row_height(result: hdf5.Result | None) -> float:
    """Give the inches for a row of panels. Many stacked modes need more than a map."""
    if isinstance(result, Decomposition):
        return max(_PANEL_HEIGHT, 1.1 + 0.22 * result.n_imfs.max())
    return _PANEL_HEIGHT


class ExampleOf(NamedTuple):
    dataset: DatasetResults
    variant: str


def example(wanted: ExampleOf) -> Drawing | None:
    """Draw a variant's result for one signal of the first recording that it did not skip."""
    dataset, variant = wanted
    for recording in dataset.recordings["recording"]:
        signal = ExampleSignal(dataset, recording)
        if result := signal.result(variant):
            break
    else:
        return None
    figure = new_figure(height=0.7 + _row_height(result))
    left, right = figure.subplots(1, 2)
    if isinstance(result, Decomposition):
        plot_modes(result, ax=left)
    else:
        signal.draw_trace(left, result if isinstance(result, Book) else None)
    left.set_title(plain(signal.title), loc="left")
    map_name = _draw_map(right, result)
    right.set_title(capitalised(map_name))
    words = {"variant": variant_title(variant), "signal": signal.title, "map": map_name}
    return Drawing(figure, words)


def _first_results(signal: ExampleSignal) -> dict[str, hdf5.Result]:
    """Read the result of the first method of each kind, by its variant, up to `_MOST_MAPS`."""
    results: dict[str, hdf5.Result] = {}
    for kind in "modes", "atoms", "spectrum":
        for variant in signal.dataset.representative_variants(kind):
            if len(results) < _MOST_MAPS and (result := signal.result(variant)):
                results[variant] = result
                break
    return results


@style()
def _recording_figure(dataset: DatasetResults, recording: str) -> Figure:
    """Draw one signal's modes and maps, and the recording's amplitudes on the scalp."""
    signal = ExampleSignal(dataset, recording)
    results = _first_results(signal)
    first_variant = next(iter(results), "")
    first_result = results.get(first_variant)
    has_scalp = np.isfinite(signal.positions).any()
    n_panels = 1 + len(results)
    if has_scalp:
        n_panels += 1
    heights = [_row_height(first_result)]
    if n_panels > 2:
        heights.append(_PANEL_HEIGHT)
    figure = new_figure(height=0.4 + sum(heights))
    set_title(figure, signal.title, dataset)
    grid = figure.add_gridspec(len(heights), min(n_panels, 2), height_ratios=heights)
    axes = [figure.add_subplot(grid[panel]) for panel in range(n_panels)]
    if isinstance(first_result, Decomposition):
        plot_modes(first_result, ax=axes[0])
        axes[0].set_title(plain(f"Modes, {variant_title(first_variant)}"))
    else:
        signal.draw_trace(axes[0])
    for ax, (variant, result) in zip(axes[1:], results.items(), strict=False):
        map_name = _draw_map(ax, result)
        ax.set_title(plain(f"{capitalised(map_name)}, {variant_title(variant)}"))
    if has_scalp:
        plot_scalp(signal.rms, signal.positions, label="RMS about the mean (µV)", ax=axes[-1])
    return figure


def plot_recording(root: str | Path, dataset: str, recording: str) -> Figure:
    """Draw one recording of a study.

    The picture shows one signal with its modes and time-frequency maps, for up to two of the
    study's methods. A scalp map shows the RMS amplitude of every channel.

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
    datasets = {results.name: results for results in StudyResults(root).datasets}
    if dataset not in datasets:
        raise InputError(unknown_name_message("dataset", dataset, datasets))
    names = list(datasets[dataset].recordings["recording"])
    if recording not in names:
        raise InputError(
            f"{dataset} has no recording '{recording}'.{did_you_mean(recording, names)}"
        )
    return _recording_figure(datasets[dataset], recording)
