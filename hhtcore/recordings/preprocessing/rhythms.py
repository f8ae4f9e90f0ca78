"""Telling large rhythmic EEG, such as a seizure, from a burst of garbage."""

from dataclasses import dataclass, field

import numpy as np
from scipy.signal import correlate, find_peaks

from hhtcore.core.arrays import Floats

_LARGEST_EEG_MICROVOLTS = 10_000.0
"""Peak to peak. Even a seizure that is recorded inside the skull stays below this."""
_LARGEST_IRREGULAR_MICROVOLTS = 4000.0
"""Seizures can be as irregular as movement. Above this swing, only a regular rhythm counts."""
_LEAST_AUTOCORRELATION = 0.5
_LARGEST_STEP = 0.75
"""As a share of the swing. An electrode's pop or a digital fault jumps within one sample."""
_CONTEXT_SECONDS = 2
"""A second is judged together with this much of the signal on each side."""

_RHYTHM_BAND = (1.5, 30.0)
"""In Hz. Movement and drift are slower. Mains hum, muscle and noise are faster."""
_LEAST_SHARE_IN_BAND = 0.4
_MOST_SHARE_ABOVE_BAND = 0.25

# A large wave is compared with the second's swing, and with the range of a typical second.
_WAVE_SHARE_OF_SWING = 0.25
_WAVE_OVER_TYPICAL = 2
_FEWEST_WAVES = 4
_SHORTEST_RHYTHM_SECONDS = 2.0
_SHORTEST_RHYTHM_SHARE = 0.4
"""In a short epoch, a rhythm need only fill this share, and need only have two waves."""


def _has_spectrum_of_eeg(signal: Floats, sfreq: float) -> bool:
    power = np.abs(np.fft.rfft(signal - signal.mean())) ** 2
    freqs = np.fft.rfftfreq(len(signal), 1 / sfreq)
    low, high = _RHYTHM_BAND
    in_band = power[(freqs >= low) & (freqs <= high)].sum()
    above_band = power[freqs > high].sum()
    return bool(
        in_band > _LEAST_SHARE_IN_BAND * power.sum()
        and above_band < _MOST_SHARE_ABOVE_BAND * power.sum()
    )


def _is_regular(signal: Floats) -> bool:
    """Whether the signal resembles itself again one period later."""
    centred = signal - signal.mean()
    autocorrelation = correlate(centred, centred, method="fft")[len(signal) - 1 :]
    peaks, _ = find_peaks(autocorrelation, height=_LEAST_AUTOCORRELATION * autocorrelation[0])
    return bool(len(peaks))


def _waves_go_on(signal: Floats, sfreq: float, height: float) -> bool:
    """Whether waves of this height follow each other for longer than a knock rings."""
    crests, _ = find_peaks(signal, prominence=height)
    troughs, _ = find_peaks(-signal, prominence=height)
    waves = max(crests, troughs, key=len)
    seconds = len(signal) / sfreq
    fewest = np.clip(round(seconds), 2, _FEWEST_WAVES)
    shortest = min(_SHORTEST_RHYTHM_SECONDS, _SHORTEST_RHYTHM_SHARE * seconds)
    return bool(len(waves) >= fewest and np.ptp(waves) / sfreq >= shortest)


@dataclass(frozen=True, eq=False)
class Rhythms:
    """Says where one channel of a recording, or of an epoch, holds a large rhythm."""

    trace: Floats
    """In µV."""
    sfreq: float
    typical_range: float
    largest_jump: float
    """A jump that is no larger than this would not be a burst by itself."""
    _verdicts: dict[int, bool] = field(default_factory=dict)
    """By second. Only the few seconds that are asked for are ever judged."""

    def is_rhythmic_at(self, sample: int) -> bool:
        second = int(sample / self.sfreq)
        if second not in self._verdicts:
            self._verdicts[second] = self._judge(second)
        return self._verdicts[second]

    def _judge(self, second: int) -> bool:
        n_second = max(round(self.sfreq), 2)
        start = max(min(round(second * self.sfreq), len(self.trace) - n_second), 0)
        stop = start + n_second
        part = self.trace[max(start - 1, 0) : stop + 1]
        swing = float(np.ptp(part))
        jumps = np.abs(np.diff(part)).max() > max(_LARGEST_STEP * swing, self.largest_jump)
        if jumps or swing > _LARGEST_EEG_MICROVOLTS:
            return False
        n_context = _CONTEXT_SECONDS * n_second
        context = self.trace[max(start - n_context, 0) : stop + n_context]
        height = max(_WAVE_SHARE_OF_SWING * swing, _WAVE_OVER_TYPICAL * self.typical_range)
        if not _has_spectrum_of_eeg(context, self.sfreq):
            return False
        if swing > _LARGEST_IRREGULAR_MICROVOLTS and not _is_regular(context):
            return False
        return _waves_go_on(context, self.sfreq, height)
