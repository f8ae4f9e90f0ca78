"""Rules: detectors that reduce one channel to one number. They learn at most a threshold.

In every rule, `tmin` and `tmax` are the start and the end of the P300's time window, in seconds
from the event. The default `channel` is Pz, or the channel nearest to Pz.
"""

from dataclasses import replace

import numpy as np

from hhtcore.core.arrays import Bools, Floats, ratio
from hhtcore.core.option_types import NonNegative, Positive
from hhtcore.core.options import checked
from hhtcore.detection.band_splitting import mode_parts
from hhtcore.detection.trials import Trials, book_of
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


def _book_of_channel(trials: Trials, channel: str | None) -> Book:
    book = book_of(trials)
    index = pick_channel(channel, trials.channels)
    return replace(
        book,
        atoms=book.atoms[:, index],
        residue=book.residue[:, index],
        n_atoms=book.n_atoms[:, index],
    )


def _centred_in(atoms: np.ndarray, trials: Trials, tmin: float, tmax: float) -> Bools:
    latency = trials.tmin + atoms["position"]
    return (tmin <= latency) & (latency <= tmax)


@checked
def mp_rule(
    trials: Trials, *, channel: str | None = None, tmin: float = 0.25, tmax: float = 0.65
) -> Floats:
    """The first atom's peak Wigner density if its centre is in the time window, and otherwise 0.

    The rule is from "Využití metody Matching Pursuit při detekci ERP". It ignores whether the atom
    is positive or negative.
    """
    from hhtcore.pursuit.wigner import wigner_density

    samples_in(trials.times, tmin, tmax)  # raises if the window is outside the epoch
    first = _book_of_channel(trials, channel).atoms[:, :1]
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
    """The mean voltage in the time window, from the sum of the atoms that look like a P300.

    Such an atom is centred in the window, slower than `fmax` Hz and at least `min_scale` seconds
    wide.
    """
    from hhtcore.pursuit.reconstruction import reconstruct

    inside = samples_in(trials.times, tmin, tmax)
    book = _book_of_channel(trials, channel)
    is_like_p300 = (book.atoms["frequency"] < fmax) & (book.atoms["scale"] >= min_scale)
    wave = reconstruct(book, keep=is_like_p300 & _centred_in(book.atoms, trials, tmin, tmax))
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
    """The mean voltage in the time window, from the residue plus the IMFs slower than `fmax` Hz."""
    inside = samples_in(trials.times, tmin, tmax)
    index = pick_channel(channel, trials.channels)
    slow_wave = mode_parts(trials, [fmax], channel=index)[:, 0, 0]
    return slow_wave[:, inside].mean(axis=-1)


@checked
def wavelet_rule(
    trials: Trials,
    *,
    channel: str | None = None,
    tmin: float = 0.25,
    tmax: float = 0.65,
    frequency: Positive = 1.4,
) -> Floats:
    """The largest Mexican-hat coefficient in the time window, divided by the epoch's SD.

    Three wavelets cover the octave around `frequency` Hz. At 1.4 Hz, the wavelet's positive lobe is
    0.3 s wide.
    """
    from hhtcore.spectra.continuous import cwt_coefficients

    x = trials.data[:, pick_channel(channel, trials.channels)]
    freqs = frequency * np.sqrt([0.5, 1, 2])
    coefficients = cwt_coefficients(x, trials.sfreq, freqs=freqs, wavelet="mexican_hat")
    largest = coefficients[..., samples_in(trials.times, tmin, tmax)].max(axis=(1, 2))
    return ratio(largest, x.std(axis=-1), empty=0.0)
