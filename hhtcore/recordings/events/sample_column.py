"""Comparing the columns `onset` and `sample` of an events table."""

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.recordings.notes import WarningNote

_TOLERANCE_SAMPLES = 1.5
"""Programs count samples from 0 or from 1, and round them in either direction."""
_TOLERANCE_SECONDS = 0.001
"""Onsets are often written with three decimals."""
_CLOCK_TOLERANCE = 0.02
"""If the columns differ by over this share on how long the table lasts, a unit is wrong."""
_ROUNDING_STEPS = (1.0, 0.1, 0.01)


def _rounding_step(onsets: Floats) -> float:
    """Return the coarsest step in seconds that all onsets are multiples of, or 0."""
    for step in _ROUNDING_STEPS:
        if np.allclose(onsets / step, np.rint(onsets / step), rtol=0, atol=1e-6):
            return step
    return 0.0


def _are_rounding_errors(errors: Floats, onsets: Floats, tolerance: float) -> bool:
    """Whether the errors fit into one step of the onsets, and are not just a delay or a drift."""
    step = _rounding_step(onsets)
    if max(np.abs(errors).max(), np.ptp(errors)) > step + tolerance:
        return False
    line = np.column_stack([onsets, np.ones_like(onsets)])
    scatter = errors - line @ np.linalg.lstsq(line, errors, rcond=None)[0]
    return bool(np.ptp(scatter) > tolerance)


def _disagreement(onsets: Floats, sample_times: Floats, tolerance: float) -> WarningNote:
    by_onset, by_sample = np.ptp(onsets), np.ptp(sample_times)
    if abs(by_onset - by_sample) > _CLOCK_TOLERANCE * by_sample + 2 * tolerance:
        return WarningNote(
            f"the events table spans {by_onset:.4g} s by its onsets, which were used, but "
            f"{by_sample:.4g} s by its samples. The columns onset and sample disagree: onsets must "
            "be in seconds, and samples at the recording's rate."
        )
    errors = sample_times - onsets
    if np.ptp(errors) <= tolerance:
        delay = np.median(errors)
        how = f": each sample is {abs(delay):.3g} s {'later' if delay > 0 else 'earlier'}"
    else:
        n_off = np.sum(np.abs(errors) > tolerance)
        how = f" in {n_off} of {len(errors)} rows, by up to {np.abs(errors).max():.3g} s"
    return WarningNote(
        f"the columns onset and sample of the events table disagree{how}. The onsets were used. "
        "Correct or remove the column that is wrong."
    )


def checked_onsets(
    onsets: Floats, samples: Floats, sfreq: float, first_sample: int, notes: list[str]
) -> Floats:
    """Return the rows' times: their onsets, or their samples if the onsets are only rounded.

    A row without a sample has NaN in `samples`. Warn of any other disagreement.
    """
    has_sample = ~np.isnan(samples)
    if not has_sample.any():
        return onsets
    stated = onsets[has_sample]
    # MNE counts a FIF file's samples from the start of the acquisition, not of the file.
    sample_times = min(
        ((samples[has_sample] - start) / sfreq for start in (0, first_sample)),
        key=lambda times: np.abs(times - stated).max(),
    )
    errors = sample_times - stated
    tolerance = _TOLERANCE_SAMPLES / sfreq + _TOLERANCE_SECONDS
    if np.abs(errors).max() <= tolerance:
        return onsets
    if not _are_rounding_errors(errors, stated, tolerance):
        notes.append(_disagreement(stated, sample_times, tolerance))
        return onsets

    rounding = f"onsets of the events table are rounded to {_rounding_step(stated):g} s"
    notes.append(f"The {rounding}, so the times were taken from its column sample.")
    if not has_sample.all():
        notes.append(
            WarningNote(
                f"the {rounding}, and were used in the rows without a sample: "
                f"{np.sum(~has_sample)} of {len(onsets)}."
            )
        )
    exact = onsets.copy()
    exact[has_sample] = sample_times
    return exact
