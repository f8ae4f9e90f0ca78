"""The config keys of the `simulated` source."""

from typing import Annotated, Literal, Self

from pydantic import field_validator, model_validator

from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Natural, NonNegative, Positive, Range, one_of
from hhtcore.core.settings import Settings
from hhtcore.recordings.fields import Texts
from hhtcore.recordings.names import electrode_name

MARGIN = 2.0
"""Seconds without stimuli at each end of a recording."""


class Simulation(Settings):
    """A guess-the-number session: digits appear at random, and the picked one evokes a P300."""

    seed: Natural = 0
    """The seed of the random numbers. The same seed, subject and run give the same recording."""
    channels: Texts = ("Fp1", "F7", "Fz", "C3", "Cz", "C4", "Pz", "O1")
    """The electrodes to simulate, by their names in the 10-05 system."""
    sfreq: Annotated[int, Range(64, 20_000)] = 250
    """Sampling rate of the simulated recordings, in Hz."""
    n_digits: Annotated[int, Range(2, 9)] = 9
    """How many different digits the subject picks from. Their events are `S1`, `S2` and so on."""
    n_stimuli: Annotated[int, Range(2, 100_000)] = 90
    """How many stimuli are shown in all. The recording lasts `n_stimuli` x `interval` + 4 s."""
    interval: Annotated[float, Range(0.1, 60)] = 1.5
    """The mean time from one stimulus to the next, in seconds."""
    background: NonNegative = 8.0
    """Amplitude of the 1/f noise on every channel, in µV RMS."""
    alpha: NonNegative = 10.0
    """Amplitude of a rhythm near 10 Hz, in µV RMS at Oz, where it is strongest."""
    theta: NonNegative = 4.0
    """Amplitude of a rhythm near 6 Hz, in µV RMS at Fz, where it is strongest."""
    beta: NonNegative = 3.0
    """Amplitude of a rhythm near 20 Hz, in µV RMS at Cz, where it is strongest."""
    blinks: NonNegative = 100.0
    """Mean height of a blink at Fpz, in µV. There are 12 blinks per minute."""
    mains: NonNegative = 3.0
    """Peak amplitude of the mains hum (line noise), in µV."""
    mains_frequency: Positive = 50.0
    """Frequency of the mains hum (line noise), in Hz."""
    p300: NonNegative = 12.0
    """Mean height of the P300 that follows the picked digit, in µV at Pz."""
    format: Annotated[
        Literal["alternate", "edf", "brainvision"],
        one_of("format", ["alternate", "edf", "brainvision"]),
    ] = "alternate"
    """The files' format: `edf`, `brainvision` or `alternate`.

    `alternate` writes EDF+ for subjects with odd numbers, and BrainVision for the other subjects.
    """

    @property
    def duration(self) -> int:
        """The recording's duration in whole seconds, so that an EDF file needs no filling."""
        return round(self.n_stimuli * self.interval + 2 * MARGIN)

    @field_validator("channels")
    @classmethod
    def _normalise_electrodes(cls, labels: tuple[str, ...]) -> tuple[str, ...]:
        names = []
        for label in labels:
            name = electrode_name(label)
            if name is None:
                raise InputError(f"'{label}' is not an electrode of the 10-05 system.")
            names.append(name)
        return tuple(dict.fromkeys(names))

    @model_validator(mode="after")
    def _check_keys_fit_together(self) -> Self:
        if self.mains and self.mains_frequency >= self.sfreq / 2:
            raise InputError(
                f"mains_frequency ({self.mains_frequency:g} Hz) must be below half of sfreq "
                f"({self.sfreq} Hz). Set mains to 0 to leave the hum out."
            )
        if self.n_stimuli < self.n_digits:
            raise InputError(f"n_stimuli must be at least n_digits ({self.n_digits}).")
        return self
