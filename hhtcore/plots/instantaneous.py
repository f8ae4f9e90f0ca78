"""The amplitude and frequency of one signal's modes over time."""

import numpy as np
from matplotlib.figure import Figure, SubFigure

from hhtcore.plots.selection import select, time_axis
from hhtcore.plots.style import log_scale, mode_colours, new_figure, plain, style, with_unit
from hhtcore.spectra.hilbert import Instantaneous


@style()
def plot_instantaneous(
    estimate: Instantaneous,
    *,
    epoch: int = 0,
    channel: int | str = 0,
    tmin: float | None = None,
    tmax: float | None = None,
    unit: str | None = None,
    figure: Figure | SubFigure | None = None,
) -> Figure:
    """Draw amplitude above frequency, with the options that `Instantaneous.plot` describes."""
    # The axis before time counts the modes, unless the estimate is of plain channels.
    has_modes = estimate.info.get("per_mode") or estimate.channels is None
    batch = estimate.amplitude.shape[: -2 if has_modes else -1]
    position, title, start, unit = select(batch, estimate.info, epoch, channel, unit)
    times, shown, xlabel = time_axis(
        estimate.amplitude.shape[-1], estimate.sfreq, start, tmin, tmax
    )
    amplitude = np.atleast_2d(estimate.amplitude[position])[:, shown]
    frequency = np.atleast_2d(estimate.frequency[position])[:, shown]
    frequency = np.where(frequency > 0, frequency, np.nan)  # for the logarithmic axis

    figure = figure or new_figure(8, 4.8)
    upper, lower = figure.subplots(2, sharex=True)
    present = np.flatnonzero(amplitude.any(axis=-1))
    for index, colour in zip(present, mode_colours(len(present)), strict=True):
        label = f"IMF {index + 1}"
        upper.plot(times[shown], amplitude[index], color=colour, linewidth=0.9, label=label)
        lower.plot(times[shown], frequency[index], color=colour, linewidth=0.9)
    upper.set(ylabel=with_unit("Amplitude", unit), ylim=(0, None), title=plain(title), xmargin=0)
    lower.set(xlabel=xlabel, ylabel="Frequency (Hz)", xmargin=0)
    if np.isfinite(frequency).any():
        # Where a phase stalls, its frequency dips by decades.
        low, high = np.nanquantile(frequency, 0.01) / 1.5, np.nanmax(frequency) * 1.5
        log_scale(lower.yaxis, steps=(1.0, 2.0, 5.0) if high < 300 * low else (1.0,))
        lower.set_ylim(low, high)
    if len(present) > 1:
        figure.legend(loc="outside right upper")
    return figure.figure
