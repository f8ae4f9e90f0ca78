"""Gawędzki, Socha and Sławik's limit for telling two simulated tones apart."""

import numpy as np
from matplotlib.colors import Normalize

from hhtcore.core.arrays import Floats
from hhtcore.papers import criteria
from hhtcore.papers.findings import Findings
from hhtcore.plots.style import INK, ORANGE, CaptionedFigure, log_scale, new_figure
from hhtcore.report.wording import percent
from hhtcore.sifting.emd import emd
from hhtcore.sifting.options import StopRule

RATIOS = np.geomspace(1.05, 5, 48)
"""The ratios of frequency f₂/f₁ that are tried. Tone 2 is the faster tone."""
AMPLITUDES = np.geomspace(0.01, 10, 37)
"""The ratios of amplitude A₂/A₁ that are tried."""
SEPARATE_BELOW = 0.5
"""Two tones count as separate if their `separation_error` is below this."""
_CYCLES, _SAMPLES_PER_CYCLE = 100, 40
_N_PHASES = 8


def separation_error(ratios: Floats, amplitudes: Floats, stop: StopRule = "rilling") -> Floats:
    """The RMS of IMF 1 minus the faster tone, divided by the RMS of the weaker tone.

    The shape is (n_amplitudes, n_ratios). Each value is a mean over phases of the slow tone,
    because near the limit the result depends on the phase. A tenth of the signal is left out at
    each end, so that the end condition has no effect.
    """
    phase = 2 * np.pi * np.arange(_CYCLES * _SAMPLES_PER_CYCLE) / _SAMPLES_PER_CYCLE
    shifts = 2 * np.pi * (np.arange(_N_PHASES) + 0.5) / _N_PHASES
    slow = np.cos(phase / ratios[:, None] + shifts[:, None, None])
    inner = slice(len(phase) // 10, -len(phase) // 10)
    errors = []
    for amplitude in amplitudes:
        fast = amplitude * np.cos(phase)
        first_imf = emd(slow + fast, max_imfs=1, stop=stop).imfs[..., 0, :]
        error = np.sqrt(2 * np.mean((first_imf - fast)[..., inner] ** 2, axis=-1))
        errors.append(error.mean(axis=0) / min(amplitude, 1))
    return np.array(errors)


def tone_rows(error: Floats) -> list[dict[str, str]]:
    """Judge a map of errors on the grid of `AMPLITUDES` and `RATIOS`."""
    is_separate, is_apart = error < SEPARATE_BELOW, RATIOS > criteria.RATIO_LIMIT
    lowest = RATIOS[is_separate.any(axis=0)].min(initial=np.inf)
    is_above = AMPLITUDES[:, None] > RATIOS**-2
    below = is_separate[~is_above & is_apart].mean()
    above = is_separate[is_above & is_apart].mean()
    return [
        criteria.TONE_RATIO.row(
            f"Of {error.size} simulated pairs, none separates below a ratio of {lowest:.2f}", lowest
        ),
        criteria.TONE_AMPLITUDE.row(
            f"{percent(below, 1)} of the simulated pairs below the hyperbola separate, and "
            f"{percent(above, 1)} of those above",
            below,
            above,
        ),
    ]


def _error_figure(error: Floats) -> CaptionedFigure:
    figure = new_figure(7.5, 5.2, "Which pairs of simulated tones EMD separates")
    ax = figure.add_subplot()
    mesh = ax.pcolormesh(
        RATIOS, AMPLITUDES, error, cmap="Blues_r", norm=Normalize(0, 1), rasterized=True
    )
    figure.colorbar(mesh, label="Error of IMF 1, over the weaker tone's RMS", extend="max")
    ax.contour(RATIOS, AMPLITUDES, error, [SEPARATE_BELOW], colors=INK, linewidths=0.8)
    ax.plot([], [], color=INK, lw=0.8, label=f"Measured limit (error {SEPARATE_BELOW})")
    apart = np.geomspace(criteria.RATIO_LIMIT, RATIOS[-1])
    limit = np.r_[apart[0], apart], np.r_[AMPLITUDES[-1], apart**-2]
    ax.plot(*limit, "--", color=ORANGE, lw=2, label="The paper's limit")
    log_scale(ax.xaxis, steps=(1.5, 2, 3, 4, 5))
    log_scale(ax.yaxis)
    ax.set(xlabel="Frequency ratio f₂/f₁", xlim=RATIOS[[0, -1]])
    ax.set(ylabel="Amplitude ratio A₂/A₁ (faster over slower)", ylim=AMPLITUDES[[0, -1]])
    ax.legend(loc="lower left")
    return CaptionedFigure(
        figure,
        f"Sums of two simulated tones, as means over {_N_PHASES} phases. In the dark region, "
        "the first IMF is the faster tone. The dashed line is the limit that Gawędzki, Socha and "
        "Sławik give.",
    )


def rerun() -> Findings:
    """Judge both claims with the default stop rule.

    The verdict on the amplitude limit is close, so its row also reports `stop: fixed`.
    """
    error = separation_error(RATIOS, AMPLITUDES)
    by_ratio, by_amplitude = tone_rows(error)
    _, fixed = tone_rows(separation_error(RATIOS, AMPLITUDES, stop="fixed"))
    by_amplitude["measured"] += f". With stop: fixed it {fixed['verdict']}: {fixed['measured']}"
    return Findings([by_ratio, by_amplitude], {"two_tones": _error_figure(error)})
