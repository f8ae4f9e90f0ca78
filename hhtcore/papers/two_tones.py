"""Gawędzki, Socha and Sławik's limit for telling two simulated tones apart."""

import numpy as np
from matplotlib.colors import Normalize

from hhtcore.core.arrays import Floats
from hhtcore.papers import criteria
from hhtcore.papers.findings import Findings, percent
from hhtcore.plots.style import INK, ORANGE, CaptionedFigure, log_scale, new_figure
from hhtcore.sifting.emd import emd

RATIOS = np.geomspace(1.05, 5, 48)
"""f₂/f₁, where tone 2 is the faster."""
AMPLITUDES = np.geomspace(0.01, 10, 37)
"""A₂/A₁."""
SEPARATE_BELOW = 0.5
_CYCLES, _SAMPLES_PER_CYCLE = 100, 40


def separation_error(ratios: Floats, amplitudes: Floats) -> Floats:
    """(n_amplitudes, n_ratios): the RMS of IMF 1 less the faster tone, over the weaker tone's.

    A tenth of each end is left out, so that the choice of end condition does not count.
    """
    phase = 2 * np.pi * np.arange(_CYCLES * _SAMPLES_PER_CYCLE) / _SAMPLES_PER_CYCLE
    slow = np.cos(phase / ratios[:, None] + 1)
    inner = slice(len(phase) // 10, -len(phase) // 10)
    errors = []
    for amplitude in amplitudes:
        fast = amplitude * np.cos(phase)
        miss = (emd(slow + fast, max_imfs=1).imfs[:, 0] - fast)[:, inner]
        errors.append(np.sqrt(2 * np.mean(miss**2, axis=-1)) / min(amplitude, 1))
    return np.array(errors)


def tone_rows(error: Floats) -> list[dict[str, str]]:
    """Judge a map of errors on the grid of `AMPLITUDES` and `RATIOS`."""
    is_separate, is_apart = error < SEPARATE_BELOW, RATIOS > criteria.RATIO_LIMIT
    lowest = RATIOS[is_separate.any(axis=0)].min(initial=np.inf)
    is_above = AMPLITUDES[:, None] > RATIOS**-2
    below, above = (is_separate[side & is_apart].mean() for side in (~is_above, is_above))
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


def _map(error: Floats) -> CaptionedFigure:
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
        "Sums of two simulated tones. In the dark region, the first IMF is the faster tone. The "
        "dashed line is the limit that Gawędzki, Socha and Sławik give.",
    )


def rerun() -> Findings:
    error = separation_error(RATIOS, AMPLITUDES)
    return Findings(tone_rows(error), {"two_tones": _map(error)})
