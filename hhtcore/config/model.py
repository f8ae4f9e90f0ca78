"""The model of a study's config. Each field's docstring is its entry in the config reference."""

import unicodedata
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from hhtcore.core.errors import InputError
from hhtcore.core.files import safe_name
from hhtcore.core.settings import Settings
from hhtcore.detection.settings import Evaluation
from hhtcore.erp.settings import Erp
from hhtcore.recordings.fields import Number, Text, Texts, Whole, as_list, one_of
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.spectra.bands import BAND_PRESETS, with_gaps
from hhtcore.statistics.settings import Aperiodic, Condition, Contrast, Participants, TimeCourse

_ESTIMATORS = ("hilbert", "normalized", "quadrature", "fourier")
_Estimator = Annotated[
    Literal["hilbert", "normalized", "quadrature", "fourier"], one_of("estimator", _ESTIMATORS)
]
_AtLeastOne = Annotated[Whole, Field(ge=1)]


def _names(given: Any) -> Any:
    """Unlike other lists, this one may be empty."""
    return given if given in ([], ()) else as_list(given)


class DatasetSettings(RecordingSettings):
    """Recordings from one source, and how they are preprocessed."""

    methods: Any = None
    """Replaces the study's `methods` for this dataset."""
    cleaning: Any = None
    """Replaces the study's `cleaning` for this dataset."""
    participants: Participants = Participants()
    """A table with a row for each subject. Default: a BIDS dataset's `participants.tsv`."""
    conditions: dict[Text, Condition] | None = None
    """Sets of epochs, each under a name of your choice."""
    contrasts: dict[Text, Contrast] | None = None
    """Comparisons of conditions or groups, each under a name of your choice."""
    time_course: TimeCourse | None = None
    """Also give each condition's power over time from the event."""
    aperiodic: Aperiodic | None = None
    """Also fit each spectrum's 1/f background, to tell a change of slope from one of a rhythm."""

    @field_validator("time_course", "aperiodic", mode="before")
    @classmethod
    def _false_is_off(cls, given: Any) -> Any:
        return None if given is False else given

    @property
    def class_events(self) -> tuple[str, ...]:
        conditions = (self.conditions or {}).values()
        named = [event for condition in conditions for event in condition.events or ()]
        return tuple(dict.fromkeys([*super().class_events, *named]))


class Storage(Settings):
    """How decompositions are stored."""

    decompositions: Annotated[
        Literal["keep", "discard"], one_of("decompositions", ["keep", "discard"])
    ] = "keep"
    """`discard` stores only the tables, the detectors' features and the report's examples.

    A change of `bands`, `estimators` or `detectors` then decomposes the recordings again.
    """
    dtype: Annotated[Literal["float64", "float32"], one_of("dtype", ["float64", "float32"])] = (
        "float64"
    )
    """The type of number in which modes and spectra are stored.

    The residue stays float64 and takes up the rounding.
    """
    compress: bool = False
    """Compress the arrays with gzip."""


class Limits(Settings):
    """Bounds that turn a slip of the keyboard into a quick refusal."""

    max_variants: _AtLeastOne = 500
    """Most grid points in `methods`, in `cleaning` and in `detectors`."""
    max_memory_mb: _AtLeastOne = 64_000
    """Most memory that any one job may be estimated to need."""


class Config(Settings):
    """One study."""

    study: Text = "study"
    """The name of the study. Results go to `results/<study>/`."""
    datasets: dict[Text, DatasetSettings] = Field(min_length=1)
    """The sets of recordings to analyse, each under a name of your choice."""
    methods: Any = "emd"
    """Methods and their options. A list is a grid axis; a list of blocks is a union of grids.

    A name of the form `module:function` is a plug-in, here and under `detectors`.
    """
    bands: Annotated[str, one_of("preset", BAND_PRESETS)] | dict[Text, tuple[Number, Number]] = (
        "standard"
    )
    """The frequency bands: `standard`, `gawedzki`, or your own as `name: [low, high]` in Hz.

    Gaps between them are reported too.
    """
    estimators: Annotated[tuple[_Estimator, ...], BeforeValidator(as_list)] = ("hilbert",)
    """How a mode's frequencies are found: `hilbert`, `normalized`, `quadrature`, `fourier`.

    Contrasts, features and the quality measures use the first that you list.
    """
    calibration: bool | None = None
    """Measure how each variant moves power between bands. Default: in datasets with contrasts."""
    phase_locking: bool = False
    """Fill the table `phase_locking`, for the methods whose modes are aligned over channels."""
    detectors: Any = None
    """Detectors and their options, as a grid.

    Default: `mp_rule`, `hht_rule`, `window_mean` and `lda`.
    """
    evaluation: Evaluation = Evaluation()
    """How detectors are scored."""
    erp: Erp = Erp()
    """The window and polarity of the wave that is measured in each average."""
    cleaning: Any = None
    """Sifting methods whose chosen IMFs rebuild each recording, as a grid. Default: none."""
    claims: bool = False
    """Test the source papers' claims. It needs the datasets of `config/papers.yaml`."""
    storage: Storage = Storage()
    """How decompositions are stored."""
    on_error: Annotated[Literal["fail", "skip"], one_of("on_error", ["fail", "skip"])] = "fail"
    """`skip` finishes the study without the recordings that cannot be used, and lists them."""
    option_columns: Annotated[tuple[Text, ...], BeforeValidator(_names)] | None = None
    """The methods' options that get a column in the tables. Default: all that the config names.

    An option in a variant's name always gets one.
    """
    search_folders: Texts | None = None
    """More folders in which relative paths and plug-ins are looked for."""
    mirror: Text | None = None
    """A folder or URL used in place of the public sources."""
    cache: Text = "resources/cache"
    """Where downloads are kept. Studies share it."""
    threads: _AtLeastOne = 4
    """Threads for a decomposition that is estimated to take over a minute. Others get one."""
    limits: Limits = Limits()
    """Bounds on the size of the study."""

    @field_validator("study")
    @classmethod
    def _is_folder_name(cls, name: str) -> str:
        name = unicodedata.normalize("NFC", name)  # macOS writes é as two characters
        if safe_name(name) != name:
            raise InputError(
                f"{name!r} names a folder, so it may hold only letters, digits, spaces and _ . + -"
            )
        return name

    @field_validator("evaluation", "erp", "storage", "limits", mode="before")
    @classmethod
    def _empty_section(cls, section: Any) -> Any:
        return {} if section is None else section

    @field_validator("estimators")
    @classmethod
    def _first_then_in_order(cls, given: tuple[str, ...]) -> tuple[str, ...]:
        """Only the first place has a meaning, so another order of the rest must rerun nothing."""
        first = given[0]
        return first, *(name for name in _ESTIMATORS if name in given and name != first)

    @field_validator("bands")
    @classmethod
    def _are_intervals(cls, bands: Any) -> Any:
        with_gaps(bands)
        return bands
