"""EEG whose sources are known: a guess-the-number session."""

import math
from dataclasses import dataclass

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.recordings.channels.positions import scalp_positions
from hhtcore.recordings.recording import Recording
from hhtcore.recordings.simulation.settings import MARGIN, Simulation

_RHYTHMS = {"alpha": (10.0, "Oz"), "theta": (6.0, "Fz"), "beta": (20.0, "Cz")}
"""Each rhythm's frequency in Hz, and the electrode at which it is strongest."""
_RANDOM_STREAMS = ("stimuli", "background", *_RHYTHMS, "blinks", "mains", "p300")
"""Each part has a stream of its own, so that changing one part leaves the others as they are."""

# How far a source spreads: the standard deviation of a Gaussian on a flat head of radius 1.
_BRAIN_SPREAD = 0.6
_BLINK_SPREAD = 0.45
_BACKGROUND_SPREAD = 0.25

_RHYTHM_BANDWIDTH = 0.05
"""The standard deviation of a rhythm's spectral peak, as a share of its frequency."""
_BACKGROUND_KNEE_HZ = 0.5
_ONSET_JITTER = 0.05
"""As a share of the interval between stimuli."""
_P300_SECONDS = 0.4


@dataclass(frozen=True, eq=False)
class Session:
    data: Floats
    """(n_channels, n_times), in µV: the background plus all `sources`."""
    sources: dict[str, Floats]
    stimuli: list[tuple[int, int]]
    """The sample and the digit of each stimulus."""


def _bumps(n_times: int, sfreq: float, centres: Floats, widths: Floats, peaks: Floats) -> Floats:
    """Return a sum of raised cosines. Their centres and their full widths are in seconds."""
    trace = np.zeros(n_times)
    for centre, width, peak in zip(centres, widths, peaks, strict=True):
        first, last = np.ceil((centre + np.array([-0.5, 0.5]) * width) * sfreq).clip(0, n_times)
        samples = np.arange(int(first), int(last))
        trace[samples] += peak * np.cos(np.pi * (samples / sfreq - centre) / width) ** 2
    return trace


def simulate_blinks(
    n_times: int,
    sfreq: float,
    rng: np.random.Generator,
    *,
    amplitude: float = 100.0,
    per_minute: float = 12.0,
) -> Floats:
    """Return one trace of blinks, each 0.3 to 0.5 s long and within 20 % of `amplitude` µV."""
    duration = n_times / sfreq
    count = max(round(duration * per_minute / 60), 1)
    centres = (np.arange(count) + rng.uniform(0.1, 0.9, count)) * duration / count
    widths = rng.uniform(0.3, 0.5, count)
    peaks = amplitude * rng.uniform(0.8, 1.2, count)
    return _bumps(n_times, sfreq, centres, widths, peaks)


def _shaped_noise(gain: Floats, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Return noise of unit RMS whose amplitude spectrum follows `gain`."""
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(shape)) * gain, shape[-1])
    return noise / noise.std(axis=-1, keepdims=True)


def _spread(positions: Floats, centres: Floats, width: float) -> Floats:
    """Return (n_channels, n_centres): each channel's share of a source at each centre."""
    distances = np.linalg.norm(positions[:, None] - centres, axis=-1)
    return np.exp(-0.5 * (distances / width) ** 2)


def _stimuli(settings: Simulation, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Draw the stimuli, in shuffled blocks that each show every digit once."""
    n_blocks = math.ceil(settings.n_stimuli / settings.n_digits)
    digits = np.concatenate([rng.permutation(settings.n_digits) + 1 for _ in range(n_blocks)])
    # The jitter keeps the mains hum out of averages.
    slots = np.arange(settings.n_stimuli) + rng.uniform(0, _ONSET_JITTER, settings.n_stimuli)
    samples = np.rint((MARGIN + slots * settings.interval) * settings.sfreq).astype(int)
    return list(zip(samples.tolist(), digits[: settings.n_stimuli].tolist(), strict=True))


def _background(
    positions: Floats, frequencies: Floats, rng: np.random.Generator, n_times: int
) -> Floats:
    """Return noise whose power falls as 1/f. Neighbouring channels share a part of it."""
    gain = 1 / np.sqrt(np.maximum(frequencies, _BACKGROUND_KNEE_HZ))
    gain[0] = 0
    mixing = _spread(positions, positions, _BACKGROUND_SPREAD)
    mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)
    # einsum adds in a fixed order; a threaded matrix product need not.
    return np.einsum("ij,jt->it", mixing, _shaped_noise(gain, (len(positions), n_times), rng))


def _p300(n_times: int, sfreq: float, onsets: Floats, rng: np.random.Generator) -> Floats:
    """Return a wave of about unit height after each onset."""
    mean_latency = rng.uniform(0.35, 0.45)
    latencies = mean_latency + rng.normal(0, 0.02, onsets.size)
    peaks = rng.uniform(0.8, 1.2, onsets.size)
    return _bumps(n_times, sfreq, onsets + latencies, np.full(onsets.size, _P300_SECONDS), peaks)


def _rhythm(
    frequency: float, frequencies: Floats, rng: np.random.Generator, n_times: int
) -> Floats:
    """Return narrow-band noise of unit RMS, whose peak lies within 5 % of `frequency`."""
    peak = frequency * rng.uniform(0.95, 1.05)
    gain = np.exp(-0.5 * ((frequencies - peak) / (_RHYTHM_BANDWIDTH * frequency)) ** 2)
    return _shaped_noise(gain, (n_times,), rng)


def _mains(settings: Simulation, rng: np.random.Generator, n_times: int) -> Floats:
    """Return a sine of about unit amplitude, which each channel picks up a little differently."""
    cycles = settings.mains_frequency * np.arange(n_times) / settings.sfreq + rng.uniform()
    pickup = rng.uniform(0.7, 1.3, (len(settings.channels), 1))
    return pickup * np.sin(2 * np.pi * cycles)


def simulate(recording: Recording, settings: Simulation) -> Session:
    """Simulate one run of one subject."""
    seed = [settings.seed, int(recording.subject), int(recording.run)]
    rngs = {name: np.random.default_rng([*seed, i]) for i, name in enumerate(_RANDOM_STREAMS)}
    positions = scalp_positions(settings.channels)
    for name, position in zip(settings.channels, positions, strict=True):
        if np.isnan(position).any():
            raise InputError(f"simulation.channels: the position of '{name}' is not known.")

    def spread_from(electrode: str, width: float, trace: Floats) -> Floats:
        return _spread(positions, scalp_positions([electrode]), width) * trace

    sfreq = settings.sfreq
    n_times = settings.duration * sfreq
    frequencies = np.arange(n_times // 2 + 1) / settings.duration
    stimuli = _stimuli(settings, rngs["stimuli"])
    target_samples = [sample for sample, digit in stimuli if f"S{digit}" == recording.target]

    unit_sources = {}
    for name, (frequency, electrode) in _RHYTHMS.items():
        rhythm = _rhythm(frequency, frequencies, rngs[name], n_times)
        unit_sources[name] = spread_from(electrode, _BRAIN_SPREAD, rhythm)
    blinks = simulate_blinks(n_times, sfreq, rngs["blinks"], amplitude=1)
    unit_sources["blinks"] = spread_from("Fpz", _BLINK_SPREAD, blinks)
    unit_sources["mains"] = _mains(settings, rngs["mains"], n_times)
    p300 = _p300(n_times, sfreq, np.array(target_samples) / sfreq, rngs["p300"])
    unit_sources["p300"] = spread_from("Pz", _BRAIN_SPREAD, p300)

    sources = {}
    for name, unit_source in unit_sources.items():
        amplitude = getattr(settings, name)
        if amplitude:
            sources[name] = amplitude * unit_source
    background = settings.background * _background(
        positions, frequencies, rngs["background"], n_times
    )
    return Session(data=sum(sources.values(), background), sources=sources, stimuli=stimuli)
