"""Detectors that reduce one channel to one number. At most their threshold is learned.

In all of them, `tmin` and `tmax` bound the P300 in seconds from the event, and `channel` defaults
to Pz or the nearest channel to it.
"""

from dataclasses import replace

import numpy as np

from hhtcore.core.arrays import Bools, Floats, ratio
from hhtcore.core.options import NonNegative, Positive, checked
from hhtcore.detection.parts import book_of, mode_parts
from hhtcore.detection.trials import Trials
from hhtcore.detection.windows import clipped, pick_channel, samples_in
from hhtcore.pursuit.book import Book


@checked
def window_mean(
    trials: Trials,
    *,
    channel: str | None = None,
    tmin: float = 0.3,
    tmax: float = 0.6,
    clip: Positive | None = 150.0,
) -> Floats:
    """The mean voltage in the window, after clipping at ±`clip` µV."""
    x = trials.data[:, pick_channel(channel, trials.channels)]
    return clipped(x[:, samples_in(trials.times, tmin, tmax)], clip).mean(axis=-1)


def _book_at(trials: Trials, channel: str | None) -> Book:
    book = book_of(trials)
    index = pick_channel(channel, trials.channels)
    own = {name: getattr(book, name)[:, index] for name in ("atoms", "residue", "n_atoms")}
    return replace(book, **own)


def _centred_in(atoms: np.ndarray, trials: Trials, tmin: float, tmax: float) -> Bools:
    latency = trials.tmin + atoms["position"]
    return (tmin <= latency) & (latency <= tmax)


@checked
def mp_rule(
    trials: Trials, *, channel: str | None = None, tmin: float = 0.25, tmax: float = 0.65
) -> Floats:
    """The peak Wigner density of the first atom if it is centred in the window, or else zero.

    From "Využití metody Matching Pursuit při detekci ERP", which ignores the atom's polarity.
    """
    from hhtcore.pursuit.wigner import wigner_density

    samples_in(trials.times, tmin, tmax)  # refuses a window that no atom could lie in
    first = _book_at(trials, channel).atoms[:, :1]
    peak = wigner_density(first, first["position"], first["frequency"])
    return (peak * _centred_in(first, trials, tmin, tmax)).sum(axis=-1)


@checked
def mp_shape(
    trials: Trials,
    *,
    channel: str | None = None,
    tmin: float = 0.25,
    tmax: float = 0.65,
    fmax: Positive = 4.0,
    min_scale: NonNegative = 0.1,
) -> Floats:
    """The window's mean voltage from all atoms centred in it that are shaped like a P300.

    Those are slower than `fmax` Hz and at least `min_scale` seconds wide.
    """
    from hhtcore.pursuit.reconstruction import reconstruct

    inside = samples_in(trials.times, tmin, tmax)
    book = _book_at(trials, channel)
    shaped = (book.atoms["frequency"] < fmax) & (book.atoms["scale"] >= min_scale)
    wave = reconstruct(book, keep=shaped & _centred_in(book.atoms, trials, tmin, tmax))
    return wave[:, inside].mean(axis=-1)


@checked
def hht_rule(
    trials: Trials,
    *,
    channel: str | None = None,
    tmin: float = 0.3,
    tmax: float = 0.6,
    fmax: Positive = 4.0,
) -> Floats:
    """The window's mean voltage from the residue and the IMFs slower than `fmax` Hz."""
    inside = samples_in(trials.times, tmin, tmax)
    index = pick_channel(channel, trials.channels)
    return mode_parts(trials, [fmax], index)[:, 0, 0, inside].mean(axis=-1)


@checked
def wavelet_rule(
    trials: Trials,
    *,
    channel: str | None = None,
    tmin: float = 0.25,
    tmax: float = 0.65,
    frequency: Positive = 1.4,
) -> Floats:
    """The largest Mexican-hat coefficient in the window, over the epoch's standard deviation.

    The hats span the octave around `frequency` Hz; at 1.4 Hz the positive lobe is 0.3 s wide.
    """
    from hhtcore.spectra.continuous import cwt_coefficients

    x = trials.data[:, pick_channel(channel, trials.channels)]
    freqs = frequency * np.sqrt([0.5, 1, 2])
    match = cwt_coefficients(x, trials.sfreq, freqs=freqs, wavelet="mexican_hat")
    best = match[..., samples_in(trials.times, tmin, tmax)].max(axis=(1, 2))
    return ratio(best, x.std(axis=-1), empty=0.0)
