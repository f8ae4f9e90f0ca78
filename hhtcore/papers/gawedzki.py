"""Gawędzki, Socha and Sławik: the first four IMFs of C3, and what a cue does to them."""

from typing import NamedTuple

import numpy as np
from scipy.stats import wilcoxon

from hhtcore.core.arrays import Floats
from hhtcore.papers import criteria
from hhtcore.papers.claim_data import ClaimData, channel_index, missing_data_error
from hhtcore.papers.findings import Findings, comma_separated
from hhtcore.papers.verdicts import Claim
from hhtcore.plots.signals import plot_modes
from hhtcore.plots.style import BLUE, FAINT, GREY, INK, CaptionedFigure, new_figure
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.hilbert import hilbert

_N_IMFS = len(criteria.IMF_FREQUENCIES)
_CUES = ("T1", "T2")
_REACH = 3
"""The seconds that are kept on each side of a cue. Each cue follows a rest of 4.1 s."""
_CONTROL = -2.0
"""The time of the control, in seconds from the cue. The subject is at rest then."""
_SHOWN_UNTIL = 45
"""The paper's figures show 35 to 45 s."""


class AroundCues(NamedTuple):
    """Instantaneous values, each of shape (n_cues, n_imfs, n_times)."""

    amplitude: Floats
    frequency: Floats
    times: Floats


def around_cues(imfs: Floats, sfreq: float, cues: Floats) -> AroundCues:
    """Cut the modes (n_imfs, n_times) around each cue (s) that is far enough from the ends."""
    h = hilbert(imfs, sfreq)
    reach = round(_REACH * sfreq)
    centres = np.rint(cues * sfreq).astype(int)
    offsets = np.arange(-reach, reach)
    fits_inside = (centres >= reach) & (centres + reach <= imfs.shape[-1])
    samples = centres[fits_inside, None] + offsets
    amplitude = h.amplitude[:, samples].swapaxes(0, 1)
    frequency = h.frequency[:, samples].swapaxes(0, 1)
    return AroundCues(amplitude, frequency, offsets / sfreq)


def changes_at(cut: AroundCues, time: float) -> tuple[Floats, Floats]:
    """Return the changes of amplitude and of frequency at `time`, as ratios (n_cues, n_imfs).

    The peak amplitude and the mean frequency in the second after `time` are each divided by their
    mean in the second before.
    """
    before = (cut.times >= time - 1) & (cut.times < time)
    after = (cut.times >= time) & (cut.times < time + 1)
    return (
        cut.amplitude[..., after].max(-1) / cut.amplitude[..., before].mean(-1),
        cut.frequency[..., after].mean(-1) / cut.frequency[..., before].mean(-1),
    )


def cue_rows(cuts: list[AroundCues]) -> list[dict[str, str]]:
    """The rows of the two claims on what a cue does to amplitude and to frequency."""
    rise, shift = np.concatenate([changes_at(cut, 0) for cut in cuts], axis=1)
    rest_rise, rest_shift = np.concatenate([changes_at(cut, _CONTROL) for cut in cuts], axis=1)
    p = wilcoxon(np.log(rise / rest_rise), alternative="greater").pvalue

    def comparison(at_cues: Floats, at_rest: Floats) -> str:
        cue_medians = comma_separated(np.median(at_cues, axis=0), ".2f")
        rest_medians = comma_separated(np.median(at_rest, axis=0), ".2f")
        return f"{cue_medians} times at {len(at_cues)} cues; {rest_medians} times in rest"

    amplitude_text = f"{comparison(rise, rest_rise)}; p = {comma_separated(p, '.2g')}"
    return [
        criteria.CUE_AMPLITUDE.row(amplitude_text, np.median(rise, axis=0), p),
        criteria.CUE_FREQUENCY.row(comparison(shift, rest_shift), np.median(shift, axis=0)),
    ]


def _frequency_row(results: ClaimData, dataset: str, claim: Claim) -> dict[str, str]:
    variant = results.variant(dataset, "emd")
    modes = results.rows("modes", dataset, variant=variant, channel="C3", estimator="hilbert")
    by_imf = modes[modes.imf <= _N_IMFS].groupby("imf").mean_frequency
    extremes = zip(by_imf.min(), by_imf.max(), strict=True)
    spans = ", ".join(f"{low:.1f}-{high:.1f}" for low, high in extremes)
    text = f"{comma_separated(by_imf.mean())} Hz ({modes.recording.nunique()} recordings: {spans})"
    return claim.row(text, by_imf.mean().to_numpy())


def _cut_around_cues(results: ClaimData, name: str, modes: Decomposition) -> AroundCues:
    epochs = results.epochs("imagery", name)
    cues = np.array([onset for onset, _, text in epochs.annotations if text in _CUES])
    imfs = modes.imfs[0, channel_index("imagery", epochs.channels, "C3"), :_N_IMFS]
    cut = around_cues(imfs, epochs.sfreq, cues - epochs.onsets[0])
    if not len(cut.amplitude):
        raise missing_data_error("imagery", f"cue {' or '.join(_CUES)} in {name}")
    return cut


def _stacked_modes_figure(name: str, modes: Decomposition) -> CaptionedFigure:
    figure = new_figure(height=7, title="The modes of C3 in imagined movement")
    ax = figure.add_subplot()
    end = min(_SHOWN_UNTIL, modes.info["times"][-1])
    plot_modes(modes, channel="C3", tmin=end - 10, tmax=end, ax=ax)
    ax.set_title(name)
    return CaptionedFigure(
        figure,
        f"Ten seconds of {name} at C3 after a 32 Hz low-pass, and its IMFs, each on its own scale.",
    )


def _at_times(cut: AroundCues, field: str, times: Floats) -> Floats:
    """A recording's amplitude or frequency at `times`, which may have another sampling rate."""
    samples = cut.times.searchsorted(times).clip(max=len(cut.times) - 1)
    return getattr(cut, field)[..., samples]


def _cues_figure(name: str, cuts: list[AroundCues]) -> CaptionedFigure:
    figure = new_figure(height=6.5, title="Instantaneous frequency and amplitude around a cue")
    axes = figure.subplots(_N_IMFS, 2, sharex=True)
    times = cuts[0].times
    n_cues = sum(len(cut.amplitude) for cut in cuts)
    for column, field, unit in zip(axes.T, ("frequency", "amplitude"), ("Hz", "µV"), strict=True):
        values = np.concatenate([_at_times(cut, field, times) for cut in cuts])
        low, median, high = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
        for imf, ax in enumerate(column):
            ax.fill_between(times, low[imf], high[imf], color=FAINT, lw=0, label="Middle half")
            ax.plot(times, values[0, imf], color=GREY, lw=0.6, label=f"First cue of {name}")
            ax.plot(times, median[imf], color=BLUE, label=f"Median of {n_cues}")
            ax.axvline(0, color=INK, ls=":", lw=1)
            ax.set(ylabel=f"IMF {imf + 1} ({unit})", xmargin=0, ylim=(0, 2 * high[imf].max()))
        column[0].set_title(field.title())
        column[-1].set_xlabel("Time from the cue (s)")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return CaptionedFigure(
        figure,
        f"IMFs 1-4 of C3 around one cue to imagine a movement, and around all {n_cues}. "
        "The single trace is cut where it leaves the axes.",
    )


def rerun(results: ClaimData) -> Findings:
    decompositions = results.decompositions("imagery", "emd")
    cuts = [_cut_around_cues(results, name, modes) for name, modes in decompositions.items()]
    name, modes = next(iter(decompositions.items()))
    rows = [
        _frequency_row(results, "imagery", criteria.IMAGERY_FREQUENCIES),
        _frequency_row(results, "rest", criteria.REST_FREQUENCIES),
        *cue_rows(cuts),
    ]
    return Findings(
        rows, {"stacked_imfs": _stacked_modes_figure(name, modes), "cues": _cues_figure(name, cuts)}
    )
