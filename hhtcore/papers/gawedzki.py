"""Gawędzki, Socha and Sławik: the first four IMFs of C3, and what a cue does to them."""

from typing import NamedTuple

import numpy as np
from scipy.stats import wilcoxon

from hhtcore.core.arrays import Floats
from hhtcore.papers import criteria
from hhtcore.papers.claim_data import ClaimData, channel_index, lacking
from hhtcore.papers.findings import Findings, in_a_row
from hhtcore.papers.verdicts import Claim
from hhtcore.plots.signals import plot_modes
from hhtcore.plots.style import BLUE, FAINT, GREY, INK, CaptionedFigure, new_figure
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.hilbert import hilbert

_N_IMFS = len(criteria.IMF_FREQUENCIES)
_CUES = ("T1", "T2")
_REACH = 3
"""Seconds kept on each side of a cue. A rest of 4.1 s precedes it."""
_CONTROL = -2.0
"""Seconds from a cue to its control, at which nothing is shown."""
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
    samples = centres[(centres >= reach) & (centres + reach <= imfs.shape[-1]), None] + offsets
    amplitude, frequency = (v[:, samples].swapaxes(0, 1) for v in (h.amplitude, h.frequency))
    return AroundCues(amplitude, frequency, offsets / sfreq)


def changes_at(cut: AroundCues, time: float) -> tuple[Floats, Floats]:
    """Peak amplitude, and mean frequency, in the second after `time` over the mean before it."""
    before = (cut.times >= time - 1) & (cut.times < time)
    after = (cut.times >= time) & (cut.times < time + 1)
    return (
        cut.amplitude[..., after].max(-1) / cut.amplitude[..., before].mean(-1),
        cut.frequency[..., after].mean(-1) / cut.frequency[..., before].mean(-1),
    )


def cue_rows(cuts: list[AroundCues]) -> list[dict[str, str]]:
    (rise, shift), (idle_rise, idle_shift) = (
        np.concatenate([changes_at(cut, time) for cut in cuts], axis=1) for time in (0, _CONTROL)
    )
    p = wilcoxon(np.log(rise / idle_rise), alternative="greater").pvalue

    def compared(at_cues: Floats, idle: Floats) -> str:
        cued, control = (in_a_row(np.median(ratios, axis=0), ".2f") for ratios in (at_cues, idle))
        return f"{cued} times at {len(at_cues)} cues; {control} times in rest"

    return [
        criteria.CUE_AMPLITUDE.row(
            f"{compared(rise, idle_rise)}; p = {in_a_row(p, '.2g')}", np.median(rise, axis=0), p
        ),
        criteria.CUE_FREQUENCY.row(compared(shift, idle_shift), np.median(shift, axis=0)),
    ]


def _frequency_row(results: ClaimData, dataset: str, claim: Claim) -> dict[str, str]:
    variant = results.variant(dataset, "emd")
    modes = results.rows("modes", dataset, variant=variant, channel="C3", estimator="hilbert")
    by_imf = modes[modes.imf <= _N_IMFS].groupby("imf").mean_frequency
    spans = ", ".join(f"{a:.1f}-{b:.1f}" for a, b in zip(by_imf.min(), by_imf.max(), strict=True))
    text = f"{in_a_row(by_imf.mean())} Hz ({modes.recording.nunique()} recordings: {spans})"
    return claim.row(text, by_imf.mean().to_numpy())


def _cut(results: ClaimData, name: str, modes: Decomposition) -> AroundCues:
    epochs = results.epochs("imagery", name)
    cues = np.array([onset for onset, _, text in epochs.annotations if text in _CUES])
    imfs = modes.imfs[0, channel_index("imagery", epochs.channels, "C3"), :_N_IMFS]
    cut = around_cues(imfs, epochs.sfreq, cues - epochs.onsets[0])
    if not len(cut.amplitude):
        raise lacking("imagery", f"cue {' or '.join(_CUES)} in {name}")
    return cut


def _stacked(name: str, modes: Decomposition) -> CaptionedFigure:
    figure = new_figure(height=7, title="The modes of C3 in imagined movement")
    ax = figure.add_subplot()
    end = min(_SHOWN_UNTIL, modes.info["times"][-1])
    plot_modes(modes, channel="C3", tmin=end - 10, tmax=end, ax=ax)
    ax.set_title(name)
    return CaptionedFigure(
        figure,
        f"Ten seconds of {name} at C3 after a 32 Hz low-pass, and its IMFs, each on its own scale.",
    )


def _at_cues(name: str, cuts: list[AroundCues]) -> CaptionedFigure:
    figure = new_figure(height=6.5, title="Instantaneous frequency and amplitude around a cue")
    axes = figure.subplots(_N_IMFS, 2, sharex=True)
    times = cuts[0].times
    n_cues = sum(len(cut.amplitude) for cut in cuts)
    for column, field, unit in zip(axes.T, ("frequency", "amplitude"), ("Hz", "µV"), strict=True):
        # Recordings may differ in sampling rate.
        values = np.concatenate(
            [getattr(c, field)[..., c.times.searchsorted(times).clip(max=len(c.times) - 1)]
             for c in cuts]
        )  # fmt: skip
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
    cuts = [_cut(results, name, modes) for name, modes in decompositions.items()]
    name, modes = next(iter(decompositions.items()))
    rows = [
        _frequency_row(results, "imagery", criteria.IMAGERY_FREQUENCIES),
        _frequency_row(results, "rest", criteria.REST_FREQUENCIES),
        *cue_rows(cuts),
    ]
    return Findings(rows, {"stacked_imfs": _stacked(name, modes), "cues": _at_cues(name, cuts)})
