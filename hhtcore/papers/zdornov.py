"""Zdornov and Khramov: removing eye artefacts by dropping IMFs, beside a plain high-pass."""

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks

from hhtcore.cleaning.blinks import remove_by_modes
from hhtcore.cleaning.rebuilding import rebuild
from hhtcore.core.arrays import Floats
from hhtcore.papers import criteria
from hhtcore.papers.claim_data import ClaimData, channel_index
from hhtcore.papers.findings import Findings, comma_separated, random_for
from hhtcore.plots.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    SKY,
    WINE,
    CaptionedFigure,
    new_figure,
)
from hhtcore.recordings.epoched import Epoched
from hhtcore.recordings.preprocessing.filters import apply_filter
from hhtcore.recordings.preprocessing.signal_settings import Filter
from hhtcore.recordings.simulation.session import simulate_blinks
from hhtcore.report.wording import percent
from hhtcore.sifting.emd import emd
from hhtcore.spectra.bands import band_energy
from hhtcore.spectra.fourier import welch

CUT_OFF = 2
"""The top of the band in which the paper finds eye artefacts, in Hz."""
WAYS = (
    "no cleaning",
    "IMFs 1-3",
    f"IMFs from {CUT_OFF} Hz",
    f"{CUT_OFF} Hz high-pass",
    "slow modes bridged over blinks",
)
"""The ways of cleaning that are compared. The paper's way is the second."""
_PEAKS = (0, *criteria.BLINK_PEAKS)  # µV
_N_DRAWS = 10
_SHOWN_SECONDS = 8


def _high_passed(x: Floats, sfreq: float) -> Floats:
    return apply_filter(np.atleast_2d(x), sfreq, Filter(highpass=CUT_OFF)).reshape(x.shape)


def _bridged(x: Floats, sfreq: float) -> Floats:
    """Clean each signal as `remove_blinks: modes` does."""
    cleaned = np.array(x, ndmin=2)
    for signal in cleaned:
        remove_by_modes(signal, sfreq, [slice(0, len(signal))])
    return cleaned.reshape(x.shape)


def clean_each_way(x: Floats, sfreq: float) -> Floats:
    """Signals (n_signals, n_times) after each of `WAYS`, along a new first axis."""
    modes = emd(x, stop="fixed")
    by_number = rebuild(modes, sfreq, imfs=(1, 2, 3))
    by_frequency = rebuild(modes, sfreq, fmin=CUT_OFF)
    return np.stack([x, by_number, by_frequency, _high_passed(x, sfreq), _bridged(x, sfreq)])


def blink_trials(x: Floats, sfreq: float, rng: np.random.Generator) -> Floats:
    """Add simulated blinks to `x`, and clean it: (n_peaks, n_ways, n_draws, n_times)."""
    blinks = np.array([simulate_blinks(len(x), sfreq, rng, amplitude=1) for _ in range(_N_DRAWS)])
    return np.array([clean_each_way(x + peak * blinks, sfreq) for peak in _PEAKS])


def blink_errors(x: Floats, trials: Floats) -> Floats:
    """The RMS error against `x`, (n_peaks, n_ways). A constant offset is not an error."""
    return (trials - x).std(axis=-1).mean(axis=-1)


def band_effects(before: Floats, after: Floats, sfreq: float) -> Floats:
    """The shares of the energy that are left at 0.5-2 Hz, and changed at 4-50 Hz."""
    spectra = welch(np.stack([before, after, after - before]), sfreq, window=8)
    old, new, change = band_energy(spectra, {"eyes": (0.5, CUT_OFF), "eeg": (4, 50)})
    return np.array([new[0], change[1]]) / old


def _f7(dataset: str, epochs: Epoched) -> Floats:
    return epochs.data[0, channel_index(dataset, epochs.channels, "F7")]


def _real_artefacts(results: ClaimData) -> dict[str, tuple[Floats, float]]:
    """Each eyes-open recording after each of `WAYS`, with its sampling rate."""
    by_number = results.cleaned("eyes_open", imfs="1+2+3")
    by_frequency = results.cleaned("eyes_open", fmin=CUT_OFF)
    by_recording = {}
    for name in by_number:
        if name not in by_frequency:
            continue
        epochs = results.epochs("eyes_open", name)
        x = _f7("eyes_open", epochs)
        ways = [
            x,
            _f7("eyes_open", by_number[name]),
            _f7("eyes_open", by_frequency[name]),
            _high_passed(x, epochs.sfreq),
            _bridged(x, epochs.sfreq),
        ]
        by_recording[name] = np.stack(ways), epochs.sfreq
    return by_recording


def _band_row(cleaned: dict[str, tuple[Floats, float]]) -> dict[str, str]:
    by_recording = []
    for (before, *after_each_way), sfreq in cleaned.values():
        by_recording.append([band_effects(before, after, sfreq) for after in after_each_way])
    effects = np.mean(by_recording, axis=0)
    details = "; ".join(
        f"{way} {percent(left, 1)} and {percent(changed, 1)}"
        for way, (left, changed) in zip(WAYS[1:], effects, strict=True)
    )
    text = f"Left at 0.5-2 Hz and changed at 4-50 Hz, in {len(cleaned)} recordings: {details}"
    return criteria.EYE_BAND.row(text, *effects[0])


def _blink_row(errors: Floats) -> dict[str, str]:
    """The row of the claim on blinks. `errors` is (n_recordings, n_peaks, n_ways)."""
    by_way = errors.mean(axis=0).T
    details = "; ".join(
        f"{way} {comma_separated(by_peak)}" for way, by_peak in zip(WAYS, by_way, strict=True)
    )
    text = f"RMS error in µV with simulated blinks of {comma_separated(_PEAKS, 'g')} µV: {details}"
    untouched, as_in_paper = by_way[:2, 1:]  # the first peak is 0 µV, and is not judged
    return criteria.BLINKS.row(text, as_in_paper, untouched)


def sifting_step(x: Floats) -> tuple[list[np.ndarray], Floats]:
    """The samples of the maxima and of the minima, and the cubic envelopes through them."""
    extrema = [find_peaks(sign * x)[0] for sign in (1, -1)]
    return extrema, np.array(
        [CubicSpline(samples, x[samples])(np.arange(len(x))) for samples in extrema]
    )


def _sifting_figure(name: str, x: Floats, sfreq: float) -> CaptionedFigure:
    figure = new_figure(height=6.5, title=f"One sifting step ({name}, F7)")
    axes = figure.subplots(4, sharex=True)
    extrema, envelopes = sifting_step(x)
    shown = len(x) // 2 + np.arange(round(sfreq))
    times = shown / sfreq
    mean = envelopes.mean(axis=0)[shown]
    titles = (
        "Maxima and minima",
        "Their envelopes",
        "The envelopes' mean",
        "The signal minus the mean",
    )
    for ax, title in zip(axes, titles, strict=True):
        ax.plot(times, x[shown], color=GREY, lw=0.8)
        ax.set(title=title, ylabel="µV", xlim=times[[0, -1]])
    for samples, marker in zip(extrema, "^v", strict=True):
        inside = np.intersect1d(samples, shown)
        axes[0].plot(inside / sfreq, x[inside], marker, color=BLUE, ms=3.5)
    axes[1].plot(times, envelopes[:, shown].T, color=BLUE)
    axes[2].plot(times, mean, color=BLUE)
    axes[3].plot(times, x[shown] - mean, color=BLUE)
    axes[3].set_xlabel("Time (s)")
    return CaptionedFigure(
        figure, "The first step towards the first IMF. The signal is grey in each panel."
    )


def _before_and_after(
    title: str, ways: Floats, sfreq: float, reference: Floats, label: str, artefact: Floats
) -> Figure:
    """Draw each of `WAYS` over the `reference` trace, around the largest value of `artefact`."""
    figure = new_figure(height=8, title=title)
    axes = figure.subplots(len(WAYS), sharex=True, sharey=True)
    n_shown = min(round(_SHOWN_SECONDS * sfreq), len(artefact))
    start = np.clip(artefact.argmax() - n_shown // 2, 0, len(artefact) - n_shown)
    shown = start + np.arange(n_shown)
    colours = INK, BLUE, SKY, WINE, ORANGE
    for ax, way, trace, colour in zip(axes, WAYS, ways, colours, strict=True):
        ax.plot(shown / sfreq, reference[shown], color="#BBBBBB", lw=0.8, label=label)
        ax.plot(shown / sfreq, trace[shown], color=colour, lw=0.8)
        ax.set(title=way[0].upper() + way[1:], ylabel="F7 (µV)", xmargin=0)
    axes[-1].set_xlabel("Time (s)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center")
    return figure


def rerun(results: ClaimData) -> Findings:
    cleaned = _real_artefacts(results)
    name, (ways, sfreq) = next(iter(cleaned.items()))
    title = f"Cleaning real eye artefacts ({name})"
    figures = {
        "sifting_step": _sifting_figure(name, ways[0], sfreq),
        "cleaning": CaptionedFigure(
            _before_and_after(title, ways, sfreq, ways[0], "As recorded", np.abs(ways[0])),
            "F7 with eyes open around its largest deflection, cleaned by dropping IMFs, by a "
            "plain high-pass filter, and by remove_blinks: modes.",
        ),
    }
    errors = []
    for name in results.rows("recordings", "eyes_closed").recording:
        epochs = results.epochs("eyes_closed", name)
        x = _f7("eyes_closed", epochs)
        trials = blink_trials(x, epochs.sfreq, random_for(name))
        errors.append(blink_errors(x, trials))
        if "simulated_blinks" not in figures:
            title = f"Cleaning simulated blinks of {_PEAKS[-1]} µV ({name})"
            ways = trials[-1, :, 0]
            figures["simulated_blinks"] = CaptionedFigure(
                _before_and_after(title, ways, epochs.sfreq, x, "Without blinks", ways[0] - x),
                "Real eyes-closed EEG with simulated blinks added, around the largest of them. "
                "Perfect cleaning would give the grey trace.",
            )
    return Findings([_band_row(cleaned), _blink_row(np.array(errors))], figures)
