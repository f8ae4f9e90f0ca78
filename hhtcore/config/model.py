"""The model of a study's config. Each field's docstring is its entry in the config reference."""

import unicodedata
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, field_validator

from hhtcore.classification.settings import Problem
from hhtcore.core.errors import InputError
from hhtcore.core.files import safe_name
from hhtcore.core.option_types import Count, Number, one_of
from hhtcore.core.settings import Settings
from hhtcore.detection.settings import Evaluation
from hhtcore.erp.settings import Component, Erp
from hhtcore.recordings.fields import Text, Texts, as_list
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.spectra.bands import BAND_PRESETS, with_gaps
from hhtcore.statistics.settings import Aperiodic, Condition, Contrast, Participants, TimeCourse

_EstimatorName = Literal["hilbert", "normalized", "quadrature", "fourier"]
_ESTIMATORS = get_args(_EstimatorName)
_Estimator = Annotated[_EstimatorName, one_of("estimator", _ESTIMATORS)]
_Keeping = Literal["keep", "discard"]
_NumberType = Literal["float64", "float32"]
_OnError = Literal["fail", "skip"]
_BandPreset = Annotated[str, one_of("preset", BAND_PRESETS)]


def _as_list_or_empty(value: Any) -> Any:
    return value if value in ([], ()) else as_list(value)


class DatasetSettings(RecordingSettings):
    """Recordings from one source, and how they are preprocessed."""

    methods: Any = None
    """The methods for this dataset alone. They replace the study's `methods`."""
    cleaning: Any = None
    """The cleaning for this dataset alone. It replaces the study's `cleaning`."""
    participants: Participants = Participants()
    """A table with one row for each subject, and columns such as group or age.

    Default: a BIDS dataset's `participants.tsv`.
    """
    conditions: dict[Text, Condition] | None = None
    """Sets of epochs, each under a name of your choice. Example: `rare: {events: [S2]}`."""
    regions: dict[Text, Texts] | None = None
    """Groups of channels, each under a name of your choice. Example: `occipital: [O1, O2]`.

    The comparisons average a region's channels, and test the region like one more channel.
    """
    components: dict[Text, Component] | None = None
    """The time windows of ERP components, each under a name of your choice.

    Example: `P300: {tmin: 0.3, tmax: 0.6}`. Each is measured in every condition, and is tested in
    every contrast.
    """
    contrasts: dict[Text, Contrast] | None = None
    """Comparisons of conditions or groups, or correlations with a column such as age.

    Each has a name of your choice. Example: `oddball: {conditions: [rare, frequent]}`.
    """
    classify: dict[Text, Problem] | None = None
    """Classes of subjects or epochs to tell apart, each problem under a name of your choice.

    Example: `diagnosis: {by: group}`. Every classifier also runs on a fixed filter bank.
    """
    time_course: TimeCourse | None = None
    """Also compute how each condition's power changes over time around the event.

    `true` uses the default settings.
    """
    aperiodic: Aperiodic | None = None
    """Also fit the 1/f background of each spectrum.

    The fit shows whether a difference in power comes from a rhythm or from the spectrum's slope.
    `true` uses the default settings.
    """

    @field_validator("time_course", "aperiodic", mode="before")
    @classmethod
    def _false_is_off(cls, section: Any) -> Any:
        return None if section is False else section

    @property
    def class_events(self) -> tuple[str, ...]:
        """The events that the design or any condition names, each once."""
        events = list(super().class_events)
        for condition in (self.conditions or {}).values():
            events += condition.events or ()
        return tuple(dict.fromkeys(events))


class Storage(Settings):
    """How decompositions are stored."""

    decompositions: Annotated[_Keeping, one_of("decompositions", get_args(_Keeping))] = "keep"
    """`keep` stores every decomposition.

    `discard` saves disk space: it stores only the tables, the detectors' features and the report's
    examples. With `discard`, a change of `bands`, `estimators` or `detectors` decomposes the
    recordings again. So does adding `classify`, or its classifier `csp`.
    """
    dtype: Annotated[_NumberType, one_of("dtype", get_args(_NumberType))] = "float64"
    """The precision of the stored modes and spectra: `float64`, or `float32` at half the size.

    The residue is always stored as `float64`, and includes the rounding error of the modes.
    """
    compress: bool = False
    """Compress the stored decompositions with gzip. No precision is lost."""

    @property
    def keeps_decompositions(self) -> bool:
        return self.decompositions == "keep"


class Limits(Settings):
    """Upper limits, so that a typing error is refused before it starts a huge run."""

    max_variants: Count = 500
    """The largest number of variants that `methods` may give.

    The same limit applies to `cleaning` and to `detectors`, each counted separately.
    """
    max_memory_mb: Count = 64_000
    """The most memory for one job, in MB. A study is refused if a job's estimate is higher."""


class Config(Settings):
    """One study."""

    study: Text = "study"
    """The name of the study. Results go to `results/<study>/`."""
    datasets: dict[Text, DatasetSettings] = Field(min_length=1)
    """The sets of recordings to analyse, each under a name of your choice."""
    methods: Any = "emd"
    """The methods to run, with their options.

    A list of values gives one variant for each value: `emd: {stop: [fixed, rilling]}` gives two.
    Several lists give every combination. For only some combinations, list blocks of options:
    `emd: [{stop: fixed}, {stop: rilling, max_imfs: 6}]`. A name of the form `module:function` is a
    plug-in.
    """
    bands: _BandPreset | dict[Text, tuple[Number, Number]] = "standard"
    """The frequency bands: the preset `standard` or `gawedzki`, or your own limits in Hz.

    Example: `{theta: [4, 8], alpha: [8, 13]}`. Frequencies that lie in no band are reported too,
    under names such as `gap 7-8 Hz`.
    """
    estimators: Annotated[tuple[_Estimator, ...], BeforeValidator(as_list)] = ("hilbert",)
    """How the frequencies of a mode are estimated.

    List one or more of `hilbert`, `normalized`, `quadrature` and `fourier`. Contrasts, features and
    the quality measures use the first estimator in your list.
    """
    calibration: bool | None = None
    """Measure how much power each variant moves from one band into another.

    Default: only in the datasets that have `contrasts`.
    """
    phase_locking: bool = False
    """Compute the phase locking between channels, for the table `phase_locking`.

    It needs a method that decomposes the channels together, such as `memd`, `na_memd` or `mvmd`.
    """
    detectors: Any = None
    """The detectors to score, with their options. Lists and plug-ins work as under `methods`.

    Default: `mp_rule`, `hht_rule`, `window_mean` and `lda`.
    """
    evaluation: Evaluation = Evaluation()
    """How detectors are scored."""
    erp: Erp = Erp()
    """The time window and the polarity of the ERP wave that is measured in each average."""
    cleaning: Any = None
    """Write a copy of each recording that is rebuilt from only some of its modes.

    Example: `emd: {fmin: 2}` leaves out the IMFs that are slower than 2 Hz. Lists work as under
    `methods`. Default: no copies.
    """
    claims: bool = False
    """Test the claims of the source papers. This needs the datasets of `config/papers.yaml`."""
    storage: Storage = Storage()
    """How decompositions are stored."""
    on_error: Annotated[_OnError, one_of("on_error", get_args(_OnError))] = "fail"
    """What happens if a recording cannot be used.

    `fail` stops the run. `skip` finishes the study without that recording, and lists it in the
    table `skipped`.
    """
    option_columns: Annotated[tuple[Text, ...], BeforeValidator(_as_list_or_empty)] | None = None
    """The options of the methods that get a column in the tables, such as `[stop, n_sifts]`.

    An option that appears in a variant's name always gets a column. Default: every option that the
    config sets.
    """
    search_folders: Texts | None = None
    """More folders to search for plug-ins, and for files that are given by a relative path."""
    mirror: Text | None = None
    """A folder or URL with a copy of the public datasets. It is used in place of their servers."""
    cache: Text = "resources/cache"
    """The folder in which downloads are kept. Several studies can share it."""
    threads: Count = 4
    """The number of threads for a decomposition that is estimated to take more than a minute.

    Shorter decompositions and plug-ins use one thread.
    """
    limits: Limits = Limits()
    """Upper limits on the number of variants and on the memory of a job."""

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
    def _first_then_in_order(cls, estimators: tuple[str, ...]) -> tuple[str, ...]:
        """Sort all but the first estimator, so that their order in the config reruns nothing."""
        first = estimators[0]
        return first, *(name for name in _ESTIMATORS if name in estimators and name != first)

    @field_validator("bands")
    @classmethod
    def _are_intervals(cls, bands: Any) -> Any:
        with_gaps(bands)  # it refuses limits that are no interval
        return bands
