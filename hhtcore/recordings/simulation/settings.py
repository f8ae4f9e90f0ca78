"""The config keys of the `simulated` source."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from hhtcore.core.errors import InputError
from hhtcore.core.settings import Settings
from hhtcore.recordings.fields import NonNegative, Positive, Texts, Whole, one_of
from hhtcore.recordings.names import electrode_name

MARGIN = 2.0
"""Seconds without stimuli at each end of a recording."""


class Simulation(Settings):
    """A guess-the-number session: digits appear at random, and the picked one evokes a P300."""

    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed that, with the subject and run, decides every random draw."""
    channels: Texts = ("Fp1", "F7", "Fz", "C3", "Cz", "C4", "Pz", "O1")
    """The electrodes to simulate, by their names in the 10-05 system."""
    sfreq: Annotated[Whole, Field(ge=64, le=20_000)] = 250
    """Sampling rate of the simulated recordings, in Hz."""
    n_digits: Annotated[Whole, Field(ge=2, le=9)] = 9
    """How many digits there are to pick from. Their events are `S1`, `S2` and so on."""
    n_stimuli: Annotated[Whole, Field(ge=2, le=100_000)] = 90
    """How many digits are shown. The recording lasts `n_stimuli` x `interval` + 4 s."""
    interval: Annotated[Positive, Field(ge=0.1, le=60)] = 1.5
    """Seconds between stimuli, on average."""
    background: NonNegative = 8.0
    """1/f noise on every channel, in µV RMS."""
    alpha: NonNegative = 10.0
    """Occipital rhythm near 10 Hz, in µV RMS at its centre."""
    theta: NonNegative = 4.0
    """Frontal rhythm near 6 Hz, in µV RMS at its centre."""
    beta: NonNegative = 3.0
    """Central rhythm near 20 Hz, in µV RMS at its centre."""
    blinks: NonNegative = 100.0
    """Peak of a blink at the forehead, in µV."""
    mains: NonNegative = 3.0
    """Amplitude of the mains hum, in µV."""
    mains_frequency: Positive = 50.0
    """Frequency of the mains hum, in Hz."""
    p300: NonNegative = 12.0
    """Peak of the response to the picked digit at Pz, in µV."""
    format: Annotated[
        Literal["alternate", "edf", "brainvision"],
        one_of("format", ["alternate", "edf", "brainvision"]),
    ] = "alternate"
    """The files' format. `alternate` is EDF+ for odd subjects and BrainVision for even ones."""

    @property
    def duration(self) -> int:
        """Whole seconds, which EDF stores without padding."""
        return round(self.n_stimuli * self.interval + 2 * MARGIN)

    @field_validator("channels")
    @classmethod
    def _are_electrodes(cls, given: tuple[str, ...]) -> tuple[str, ...]:
        names = []
        for label in given:
            if (name := electrode_name(label)) is None:
                raise InputError(f"'{label}' is not an electrode of the 10-05 system.")
            names.append(name)
        return tuple(dict.fromkeys(names))

    @model_validator(mode="after")
    def _can_be_recorded(self) -> Self:
        if self.mains and self.mains_frequency >= self.sfreq / 2:
            raise InputError(
                f"mains_frequency ({self.mains_frequency:g} Hz) must be below half of sfreq "
                f"({self.sfreq} Hz). Set mains to 0 to leave the hum out."
            )
        if self.n_stimuli < self.n_digits:
            raise InputError(f"n_stimuli must be at least n_digits ({self.n_digits}).")
        return self
