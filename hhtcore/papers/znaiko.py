"""Znaiko and Golenko: which mode carries which rhythm, and whether the fifth survives noise."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Floats
from hhtcore.core.warn import OverSiftingWarning
from hhtcore.papers import criteria
from hhtcore.papers.claim_data import ClaimData, channel_index, missing_data_error
from hhtcore.papers.findings import Findings, comma_separated, random_for
from hhtcore.plots.style import (
    BLUE,
    FAINT,
    GREY,
    CaptionedFigure,
    log_scale,
    new_figure,
)
from hhtcore.report.wording import percent
from hhtcore.sifting.emd import emd
from hhtcore.sifting.quality import source_recovery
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.bands import band_energy
from hhtcore.spectra.fourier import welch
from hhtcore.spectra.hilbert import hilbert, weighted_frequency

_DATASET = "eyes_closed"
_MAINS, _ALPHA = (59.5, 60.5), (7.0, 13.0)  # Hz
_TONES = np.array([50, 120])  # Hz
_LEVEL = 0.5
"""The RMS of what is added to a signal, as a share of the signal's RMS."""
_SLOW = 1.0
"""The paper's fifth mode, of six, is its first mode below this frequency, in Hz."""
_SHOWN_CHANNELS = ("C3", "O1")
_AS_IN_PAPER, _RILLING = {"stop": "fixed", "n_sifts": 8}, {"stop": "rilling"}
_CLAIMS = (
    criteria.MAINS_MODE,
    criteria.ALPHA_MODE,
    criteria.SLOW_MODES,
    criteria.SURVIVES_NOISE,
    criteria.SURVIVES_TONES,
)


class _Measured(NamedTuple):
    """What was measured for one claim."""

    text: str
    numbers: tuple[float, ...]
    """The arguments of the claim's judge."""


def leading_mode(imfs: Floats, sfreq: float, band: tuple[float, float]) -> np.ndarray:
    """The number, from 1, of the mode (..., n_imfs, n_times) with the most energy in a band."""
    return band_energy(welch(imfs, sfreq), {"band": band})[..., 0].argmax(axis=-1) + 1


def additions(x: Floats, sfreq: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """What white noise adds to each signal, and what modulation by two tones adds.

    A tone above the Nyquist frequency is aliased, as it would be in any sampled signal.
    """
    noise = _LEVEL * x.std(axis=-1, keepdims=True) * rng.standard_normal(x.shape)
    cycles = _TONES[:, None] * np.arange(x.shape[-1]) / sfreq + rng.random((len(_TONES), 1))
    tones = _LEVEL * np.sin(2 * np.pi * cycles).sum(axis=0)
    return noise, (x - x.mean(axis=-1, keepdims=True)) * tones


def survival(mode: Floats, imfs: Floats) -> pd.DataFrame:
    """Correlate each signal's `mode` with the signal's new modes (n_signals, n_imfs, n_times).

    The column `best` is the highest correlation. `chance` is the same for the mode reversed in
    time, which has the same spectrum, and so shows what chance alone gives.
    """
    best = source_recovery(imfs, mode).max(axis=-1)
    chance = source_recovery(imfs, mode[:, ::-1]).max(axis=-1)
    return pd.DataFrame({"best": best, "chance": chance})


def _survival_summary(matches: pd.DataFrame) -> _Measured:
    text = (
        f"r = {matches.best.median():.2f} after a simulated change "
        f"({matches.chance.median():.2f} by chance), for a mode that is typically IMF "
        f"{matches.imf.median():.0f}"
    )
    return _Measured(text, (matches.best.median(),))


def _survivals(name: str, modes: Decomposition) -> list[pd.DataFrame]:
    """The `survival` of one recording's first slow modes, for each of the two `additions`."""
    is_slow = weighted_frequency(hilbert(modes.imfs[0], modes.info["sfreq"])) < _SLOW
    has_slow = is_slow.any(axis=-1)
    if not has_slow.any():
        raise missing_data_error(_DATASET, f"IMF under {_SLOW:g} Hz in {name}")
    imfs, index = modes.imfs[0, has_slow], is_slow[has_slow].argmax(axis=-1)
    slow = imfs[np.arange(len(imfs)), index]
    x = imfs.sum(axis=-2) + modes.residue[0, has_slow]
    options = modes.info["parameters"]
    added = additions(x, modes.info["sfreq"], random_for(name))
    with warnings.catch_warnings():
        # Rilling's rule is run here only to show that it over-sifts.
        warnings.simplefilter("ignore", OverSiftingWarning)
        changed = [emd(x + addition, **options).imfs for addition in added]
    return [survival(slow, new).assign(imf=index + 1) for new in changed]


def _leading_share(
    decompositions: Mapping[str, Decomposition], number: int, band: tuple[float, float]
) -> _Measured:
    """The share of signals in which the IMF with this number has the most energy in a band."""
    by_recording = [
        leading_mode(modes.imfs[0], modes.info["sfreq"], band) == number
        for modes in decompositions.values()
    ]
    pooled = np.concatenate(by_recording)
    percentages = comma_separated((100 * leads.mean() for leads in by_recording), ".0f")
    text = f"{percent(pooled.mean())} of {len(pooled)} signals (by recording: {percentages})"
    return _Measured(text, (pooled.mean(),))


def _theta_and_delta_shares(modes: pd.DataFrame) -> _Measured:
    """How often IMF 3 is theta and IMF 4 is delta, in rows of the table `modes`."""
    third = modes.weighted_frequency[modes.imf == 3]
    fourth = modes.weighted_frequency[modes.imf == 4]
    theta, delta = third.between(4, 8).mean(), fourth.between(0.5, 4).mean()
    text = (
        f"IMF 3 is theta in {percent(theta)} (median {third.median():.1f} Hz), "
        f"IMF 4 delta in {percent(delta)} ({fourth.median():.1f} Hz)"
    )
    return _Measured(text, (theta, delta))


def _measure(results: ClaimData, options: Mapping[str, Any]) -> list[_Measured]:
    """Measure each of `_CLAIMS`, on the variant of EMD that has these options."""
    decompositions = results.decompositions(_DATASET, "emd", **options)
    variant = results.variant(_DATASET, "emd", **options)
    mode_rows = results.rows("modes", _DATASET, variant=variant, estimator="hilbert")
    with_noise, with_tones = [], []
    for name, modes in decompositions.items():
        noise_matches, tone_matches = _survivals(name, modes)
        with_noise.append(noise_matches)
        with_tones.append(tone_matches)
    return [
        _leading_share(decompositions, 1, _MAINS),
        _leading_share(decompositions, 2, _ALPHA),
        _theta_and_delta_shares(mode_rows),
        _survival_summary(pd.concat(with_noise)),
        _survival_summary(pd.concat(with_tones)),
    ]


def _spectra_figure(name: str, modes: Decomposition) -> CaptionedFigure:
    figure = new_figure(height=5, title=f"Spectra of the first modes, eyes closed ({name})")
    axes = figure.subplots(len(_SHOWN_CHANNELS), 4, sharex=True, sharey=True)
    sfreq = modes.info["sfreq"]
    n_times = modes.residue.shape[-1]
    for channel, row in zip(_SHOWN_CHANNELS, axes, strict=True):
        index = channel_index(_DATASET, modes.info["channels"], channel)
        imfs = modes.imfs[0, index]
        signal = imfs.sum(axis=0) + modes.residue[0, index]
        spectrum = welch(np.vstack([signal, imfs]), sfreq)
        freqs = spectrum.freqs[1:]
        signal_density, *imf_densities = (
            spectrum.marginal / np.diff(spectrum.edges) * sfreq / n_times
        )[:, 1:]
        for number, (ax, imf_density) in enumerate(zip(row, imf_densities, strict=False), start=1):
            ax.axvspan(*_ALPHA, color=FAINT, lw=0, label="Alpha, 7-13 Hz")
            ax.plot(freqs, signal_density, color=GREY, lw=0.8, label="Signal")
            ax.plot(freqs, imf_density, color=BLUE, label="IMF")
            log_scale(ax.xaxis)
            log_scale(ax.yaxis)
            ax.set(title=f"{channel}, IMF {number}", xmargin=0, xticks=[1, 3, 10, 30, 60])
        row[0].set_ylabel("Power (µV²/Hz)")
    axes[0, 0].set_ylim(signal_density.max() * 1e-5, signal_density.max() * 3)
    for ax in axes[-1]:
        ax.set_xlabel("Frequency (Hz)")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return CaptionedFigure(
        figure,
        f"Welch spectra of the unfiltered {name} and its first four IMFs, at a central and an "
        "occipital electrode. The mains is at 60 Hz.",
    )


def rerun(results: ClaimData) -> Findings:
    """Judge the claims with the paper's 8 sifts. Each row also reports Rilling's stop rule."""
    as_in_paper, with_rilling = _measure(results, _AS_IN_PAPER), _measure(results, _RILLING)
    rows = []
    for claim, paper, rilling in zip(_CLAIMS, as_in_paper, with_rilling, strict=True):
        aside = f"With Rilling's rule it {claim.judge(*rilling.numbers)}: {rilling.text}"
        rows.append(claim.row(f"{paper.text}. {aside}", *paper.numbers))
    name, modes = next(iter(results.decompositions(_DATASET, "emd", **_AS_IN_PAPER).items()))
    return Findings(rows, {"mode_spectra": _spectra_figure(name, modes)})
