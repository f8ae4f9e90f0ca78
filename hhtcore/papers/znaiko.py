"""Znaiko and Golenko: which mode carries which rhythm, and whether the fifth survives noise."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Bools, Floats
from hhtcore.papers import criteria
from hhtcore.papers.claim_data import ClaimData, channel_index, lacking
from hhtcore.papers.findings import Findings, in_a_row, random_for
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
_MAINS, _ALPHA = (59.5, 60.5), (7.0, 13.0)
_TONES = np.array([50, 120])
_LEVEL = 0.5
"""The RMS of the change, over the signal's."""
_SLOW = 1.0
"""Hz. The paper has six modes, and its fifth is the first below this."""
_SHOWN = ("C3", "O1")
_AS_IN_PAPER, _RILLING = {"stop": "fixed", "n_sifts": 8}, {"stop": "rilling"}
_CLAIMS = (
    criteria.MAINS_MODE,
    criteria.ALPHA_MODE,
    criteria.SLOW_MODES,
    criteria.SURVIVES_NOISE,
    criteria.SURVIVES_TONES,
)


def leading_mode(imfs: Floats, sfreq: float, band: tuple[float, float]) -> np.ndarray:
    """The number, from 1, of the mode (..., n_imfs, n_times) with the most energy in a band."""
    return band_energy(welch(imfs, sfreq), {"band": band})[..., 0].argmax(axis=-1) + 1


def additions(x: Floats, sfreq: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """What white noise adds to each signal, and what modulation by two tones adds.

    A tone above Nyquist folds, as it must.
    """
    noise = _LEVEL * x.std(axis=-1, keepdims=True) * rng.standard_normal(x.shape)
    cycles = _TONES[:, None] * np.arange(x.shape[-1]) / sfreq + rng.random((len(_TONES), 1))
    tones = _LEVEL * np.sin(2 * np.pi * cycles).sum(axis=0)
    return noise, (x - x.mean(axis=-1, keepdims=True)) * tones


def survival(mode: Floats, imfs: Floats) -> pd.DataFrame:
    """Match each signal's `mode` with its new modes (n_signals, n_imfs, n_times).

    The mode run backwards has the same spectrum, so its best match is what chance gives.
    """
    match, chance = source_recovery(imfs, mode), source_recovery(imfs, mode[:, ::-1])
    columns = {"best": match.max(-1), "number": match.argmax(-1) + 1, "chance": chance.max(-1)}
    return pd.DataFrame(columns)


def _summary(matches: pd.DataFrame) -> tuple[str, float]:
    text = (
        f"r = {matches.best.median():.2f} after a simulated change "
        f"({matches.chance.median():.2f} by chance), for a mode that is typically IMF "
        f"{matches.before.median():.0f}"
    )
    return text, matches.best.median()


def _survivals(name: str, modes: Decomposition) -> list[pd.DataFrame]:
    is_slow = weighted_frequency(hilbert(modes.imfs[0], modes.info["sfreq"])) < _SLOW
    has_slow = is_slow.any(axis=-1)
    if not has_slow.any():
        raise lacking(_DATASET, f"IMF under {_SLOW:g} Hz in {name}")
    imfs, index = modes.imfs[0, has_slow], is_slow[has_slow].argmax(axis=-1)
    slow = imfs[np.arange(len(imfs)), index]
    x = imfs.sum(axis=-2) + modes.residue[0, has_slow]
    options = modes.info["parameters"]
    added = additions(x, modes.info["sfreq"], random_for(name))
    with warnings.catch_warnings():  # that Rilling's rule over-sifts is what the aside shows
        warnings.filterwarnings("ignore", "The stop rule .* over-sifts")
        changed = [emd(x + addition, **options).imfs for addition in added]
    return [survival(slow, new).assign(before=index + 1) for new in changed]


def _share(is_so: list[Bools]) -> tuple[str, float]:
    """Over all signals, and for each recording."""
    pooled = np.concatenate(is_so)
    each = in_a_row((100 * own.mean() for own in is_so), ".0f")
    return (
        f"{percent(pooled.mean())} of {len(pooled)} signals (by recording: {each})",
        pooled.mean(),
    )


def _measure(results: ClaimData, rule: Mapping[str, Any]) -> list[tuple[Any, ...]]:
    """For each of `_CLAIMS`: the text, and the numbers that it is judged by."""
    decompositions = results.decompositions(_DATASET, "emd", **rule)

    def led_by(number: int, band: tuple[float, float]) -> tuple[str, float]:
        return _share(
            [
                leading_mode(d.imfs[0], d.info["sfreq"], band) == number
                for d in decompositions.values()
            ]
        )

    variant = results.variant(_DATASET, "emd", **rule)
    modes = results.rows("modes", _DATASET, variant=variant, estimator="hilbert")
    third, fourth = (modes.weighted_frequency[modes.imf == number] for number in (3, 4))
    theta, delta = third.between(4, 8).mean(), fourth.between(0.5, 4).mean()
    slow = (
        f"IMF 3 is theta in {percent(theta)} (median {third.median():.1f} Hz), "
        f"IMF 4 delta in {percent(delta)} ({fourth.median():.1f} Hz)"
    )
    by_addition = zip(*(_survivals(*entry) for entry in decompositions.items()), strict=True)
    survivals = [_summary(pd.concat(matches)) for matches in by_addition]
    return [led_by(1, _MAINS), led_by(2, _ALPHA), (slow, theta, delta), *survivals]


def _spectra(name: str, modes: Decomposition) -> CaptionedFigure:
    figure = new_figure(height=5, title=f"Spectra of the first modes, eyes closed ({name})")
    axes = figure.subplots(len(_SHOWN), 4, sharex=True, sharey=True)
    sfreq = modes.info["sfreq"]
    n_times = modes.residue.shape[-1]
    for channel, row in zip(_SHOWN, axes, strict=True):
        at = 0, channel_index(_DATASET, modes.info["channels"], channel)
        spectrum = welch(
            np.vstack([modes.imfs[at].sum(0) + modes.residue[at], modes.imfs[at]]), sfreq
        )
        freqs = spectrum.freqs[1:]
        whole, *parts = (spectrum.marginal / np.diff(spectrum.edges) * sfreq / n_times)[:, 1:]
        for number, (ax, part) in enumerate(zip(row, parts, strict=False), start=1):
            ax.axvspan(*_ALPHA, color=FAINT, lw=0, label="Alpha, 7-13 Hz")
            ax.plot(freqs, whole, color=GREY, lw=0.8, label="Signal")
            ax.plot(freqs, part, color=BLUE, label="IMF")
            log_scale(ax.xaxis)
            log_scale(ax.yaxis)
            ax.set(title=f"{channel}, IMF {number}", xmargin=0, xticks=[1, 3, 10, 30, 60])
        row[0].set_ylabel("Power (µV²/Hz)")
    axes[0, 0].set_ylim(whole.max() * 1e-5, whole.max() * 3)
    for ax in axes[-1]:
        ax.set_xlabel("Frequency (Hz)")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return CaptionedFigure(
        figure,
        f"Welch spectra of the unfiltered {name} and its first four IMFs, at a central and an "
        "occipital electrode. The mains is at 60 Hz.",
    )


def rerun(results: ClaimData) -> Findings:
    """The paper's 8 sifts decide the verdicts. Rilling's rule shows how much they depend on it."""
    rows = []
    measures = _measure(results, _AS_IN_PAPER), _measure(results, _RILLING)
    for claim, (text, *numbers), (other, *its_numbers) in zip(_CLAIMS, *measures, strict=True):
        aside = f"With Rilling's rule it {claim.judge(*its_numbers)}: {other}"
        rows.append(claim.row(f"{text}. {aside}", *numbers))
    first = next(iter(results.decompositions(_DATASET, "emd", **_AS_IN_PAPER).items()))
    return Findings(rows, {"mode_spectra": _spectra(*first)})
