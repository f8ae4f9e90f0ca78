"""A validated config with its grids expanded and its recordings listed."""

import functools
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from hhtcore.classification.settings import CSP
from hhtcore.cleaning.rebuilding import rebuild
from hhtcore.config.comparisons import Comparisons, comparisons_of, with_trial_filters
from hhtcore.config.components import erp_window_warnings
from hhtcore.config.folders import folders_of, with_search_folders
from hhtcore.config.grids import Grid, Variant, expand, variant_of
from hhtcore.config.loading import merged, read_config, validate
from hhtcore.config.methods import METHODS
from hhtcore.config.model import Config, DatasetSettings
from hhtcore.config.path_names import check_distinct, check_study_folder
from hhtcore.config.problems import ResolvedProblem, problems_of
from hhtcore.config.regions import check_region_settings, unused_region_warnings
from hhtcore.config.validation_errors import errors_under
from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.files import safe_name
from hhtcore.core.loading import load_object
from hhtcore.core.messages import counted
from hhtcore.core.options import Option, options_of
from hhtcore.detection.detectors import DEFAULT_DETECTORS
from hhtcore.detection.fusion import BUILT_IN_DETECTORS, DEFAULT_MEMBERS, MEMBERS
from hhtcore.plugins.detectors import SUPPLIED_PARAMETERS, detector_of
from hhtcore.plugins.plugin import Plugin
from hhtcore.plugins.signatures import kind_returned, plugin_options
from hhtcore.recordings.recording import Locations, Recording
from hhtcore.recordings.sources.listing import Listing, list_dataset
from hhtcore.recordings.sources.local import locate

CLEANING_OPTIONS = {**options_of(rebuild), "format": Option(Literal["edf", "fif"], "edf", None)}
ONLY_CONTROL = (
    "csp runs only on the filter bank, as no variant has aligned modes. To try it on modes, add "
    "memd, na_memd or mvmd to methods."
)
_VARIANT_REMEDY = "Remove one of them, or rename the function or the option's value that differs."


def method_grid(name: str) -> Grid:
    """Return the options that a config may set for one of hhtcore's methods."""
    method = METHODS[name]
    options = dict(options_of(load_object(method.function)))
    options.pop("n_threads", None)  # the workflow sets it
    return Grid(options, method.headline)


def plugin_method_grid(plugin: Plugin) -> Grid:
    kind_returned(plugin.load())  # called now, so that an error names the config's key
    return Grid(plugin_options(plugin.load(), ()), plugin=plugin)


def _plugin_detector_grid(plugin: Plugin) -> Grid:
    detector_of(plugin.target, plugin)  # called now, so that an error names the config's key
    return Grid(plugin_options(plugin.load(), SUPPLIED_PARAMETERS), plugin=plugin)


def _cleaning_grid(name: str) -> Grid:
    return Grid({**method_grid(name).options, **CLEANING_OPTIONS})


def _detector_grid(name: str) -> Grid:
    return Grid(BUILT_IN_DETECTORS[name].options)


def _grids(names: Sequence[str], grid: Callable[[str], Grid]) -> dict[str, Callable[[], Grid]]:
    """Return a function for each name that builds its grid. Building one imports the method."""
    return {name: functools.partial(grid, name) for name in names}


METHOD_GRIDS = _grids(list(METHODS), method_grid)
_METHODS_WITH_MODES = [name for name, method in METHODS.items() if method.kind == "modes"]
_CLEANING_GRIDS = _grids(_METHODS_WITH_MODES, _cleaning_grid)
_DETECTOR_GRIDS = _grids(list(BUILT_IN_DETECTORS), _detector_grid)


def _kinds_read_by(detector: Variant) -> set[str]:
    """Return the kinds of input that a detector reads: signal, modes or atoms."""
    if detector.method == "fusion":
        return {MEMBERS[name].needs for name in detector.options["members"] or DEFAULT_MEMBERS}
    return {detector_of(detector.method, detector.plugin).needs}


def control_of(detector: Variant) -> Variant | None:
    """Return the detector's control, which differs from it only in using no decomposition.

    If the config changes an option that both have, the control takes the detector's values for all
    options that both have. Otherwise the control keeps its own defaults.
    """
    entry = detector_of(detector.method, detector.plugin)
    if not entry.control:
        return None
    grid = _detector_grid(entry.control)
    shared = {key: value for key, value in detector.options.items() if key in grid.options}
    is_changed = any(value != entry.options[key].default for key, value in shared.items())
    return variant_of(entry.control, shared if is_changed else {}, grid)


@dataclass(frozen=True)
class Dataset:
    """One dataset, with all that the study does to it."""

    name: str
    settings: DatasetSettings
    listing: Listing
    variants: list[Variant]
    cleanings: list[Variant]
    comparisons: Comparisons
    problems: tuple[ResolvedProblem, ...] = ()

    @property
    def recordings(self) -> list[Recording]:
        return self.listing.recordings

    @property
    def folder(self) -> str:
        return safe_name(self.name)

    def inputs_of(self, detector: Variant) -> list[Variant]:
        """The variants whose results a detector can read."""
        kinds = _kinds_read_by(detector)
        return [variant for variant in self.variants if variant.entry.kind in kinds]

    def read_by(self, classifier: str) -> list[Variant]:
        """The variants whose results a classifier can read."""
        if classifier == CSP:
            return [variant for variant in self.variants if has_aligned_modes(variant)]
        return self.variants


@dataclass(frozen=True)
class Study:
    """A validated config, with its datasets listed and its grids expanded."""

    config: Config
    locations: Locations
    datasets: list[Dataset]
    detectors: list[Variant]
    files: tuple[Path, ...] = ()
    """The config files that the study was read from."""

    @property
    def plugins(self) -> dict[str, Plugin]:
        """The plug-in methods, detectors and classifiers, by their ``module:function``."""
        variants = [variant for dataset in self.datasets for variant in dataset.variants]
        variants += self.detectors
        plugins = {variant.method: variant.plugin for variant in variants if variant.plugin}
        for dataset in self.datasets:
            for problem in dataset.problems:
                plugins |= problem.plugins
        return plugins


def has_aligned_modes(variant: Variant) -> bool:
    """Whether an IMF's number means the same in every channel. For a plug-in, assume not."""
    entry = variant.entry
    return entry.kind == "modes" and entry.channels is not None and not variant.plugin


def _locations(config: Config, bases: tuple[Path, ...]) -> Locations:
    mirror = config.mirror
    if mirror and "://" not in mirror:
        try:
            mirror = str(locate(mirror, bases, "mirror"))
        except InputError:  # only a download needs the folder, and will say that it is missing
            mirror = os.path.abspath(os.path.expanduser(mirror))
    try:
        cache = Path(config.cache).expanduser()
    except RuntimeError as error:
        raise InputError(
            f"cache: the home folder in {config.cache!r} is not known here. Write the whole path."
        ) from error
    return Locations(bases, cache.absolute(), mirror)


def check_channel_counts(dataset: Dataset, counts: Collection[int]) -> None:
    """Refuse a method that can take none of these numbers of channels."""
    for variant in dataset.variants + dataset.cleanings:
        fewest, most = variant.entry.channels or (1, None)
        if not any(fewest <= count <= (most or count) for count in counts):
            needed = f"{'exactly' if most else 'at least'} {counted(fewest, 'channel')}"
            raise InputError(f"{variant.method} needs {needed}, but the dataset has {max(counts)}.")


def _check_path_names(dataset: Dataset) -> None:
    """Check the names that the dataset's files and figures are named after.

    A recording's name ends in a checksum of its path, and so needs no check.
    """
    settings = dataset.settings
    check_distinct(
        "subjects",
        (recording.subject for recording in dataset.recordings),
        "If they are one person, spell the label in one way. Otherwise give one of them another "
        "label, in the names of the files or in the sheet.",
    )
    check_distinct("variants", (variant.name for variant in dataset.variants), _VARIANT_REMEDY)
    check_distinct("cleanings", (variant.name for variant in dataset.cleanings), _VARIANT_REMEDY)
    check_distinct("contrasts", settings.contrasts or ())
    check_distinct("components", settings.components or ())
    check_distinct("problems", settings.classify or ())
    for problem in dataset.problems:
        check_distinct("classifiers", problem.settings.classifiers)


def _dataset(name: str, config: Config, locations: Locations) -> Dataset:
    settings = config.datasets[name]

    def variants_under(
        key: str,
        grids: Mapping[str, Callable[[], Grid]],
        plugin_grid: Callable[[Plugin], Grid] | None = None,
    ) -> list[Variant]:
        where, section = f"datasets.{name}.{key}", getattr(settings, key)
        if section is None:
            where, section = key, getattr(config, key)
        limit = config.limits.max_variants
        return expand(where, section or {}, grids, limit, locations.bases, plugin_grid)

    methods = variants_under("methods", METHOD_GRIDS, plugin_method_grid)
    cleanings = variants_under("cleaning", _CLEANING_GRIDS)
    for cleaning in cleanings:
        if not any(cleaning.options[key] for key in options_of(rebuild)):
            raise InputError(
                f"cleaning.{cleaning.method}: give imfs, fmin or fmax to choose the modes to keep."
            )
    with errors_under(f"datasets.{name}"):
        check_region_settings(settings)
        listing = list_dataset(settings, locations)
        comparisons = comparisons_of(settings, listing.recordings, config.bands, locations)
        problems = problems_of(settings, listing.recordings, comparisons, locations)
    # The listing's warnings are those that `hht check`, the terminal and the tables show.
    warnings = [*listing.warnings, *comparisons.warnings, *unused_region_warnings(settings)]
    warnings += erp_window_warnings(config.erp, settings)
    listing = replace(listing, warnings=warnings)
    recordings = [
        with_trial_filters(recording, settings, comparisons) for recording in listing.recordings
    ]
    listing = replace(listing, recordings=recordings)
    dataset = Dataset(name, settings, listing, methods, cleanings, comparisons, problems)
    with errors_under(f"datasets.{name}"):
        _check_path_names(dataset)
    if settings.channels is not None:  # otherwise only the files can tell how many there are
        with errors_under(f"datasets.{name}.channels"):
            check_channel_counts(dataset, [len(settings.channels)])
    return dataset


def _check_option_columns(config: Config, datasets: list[Dataset]) -> None:
    options: set[str] = set()
    for dataset in datasets:
        for variant in dataset.variants + dataset.cleanings:
            options.update(variant.options)
    for name in config.option_columns or ():
        if name not in options:
            raise InputError(
                f"option_columns: {unknown_name_message('option', name, sorted(options))}"
            )


def _check_aligned_modes(datasets: list[Dataset]) -> None:
    variants = (variant for dataset in datasets for variant in dataset.variants)
    if not any(map(has_aligned_modes, variants)):
        raise InputError(
            "phase_locking needs aligned modes, from a method that decomposes the channels "
            "together. Add memd, na_memd or mvmd to methods."
        )


def _check_sessions(dataset: Dataset) -> None:
    subjects = {recording.subject for recording in dataset.recordings}
    sessions = {(recording.subject, recording.session) for recording in dataset.recordings}
    if len(sessions) == len(subjects):
        raise InputError(
            f"evaluation.split is across_sessions, but no subject of {dataset.name} has two "
            "sessions. Name the sessions with `labels`, or in the column `session` of a sheet."
        )


def _detectors(config: Config, datasets: list[Dataset], locations: Locations) -> list[Variant]:
    section = list(DEFAULT_DETECTORS) if config.detectors is None else config.detectors
    limit = config.limits.max_variants
    detectors = expand(
        "detectors", section, _DETECTOR_GRIDS, limit, locations.bases, _plugin_detector_grid
    )
    check_distinct("detectors", (detector.name for detector in detectors), _VARIANT_REMEDY)
    with_classes = [dataset for dataset in datasets if dataset.settings.has_design]
    if config.evaluation.split == "across_sessions":
        for dataset in with_classes:
            _check_sessions(dataset)
    if config.detectors is None:  # the default ones run only where they fit
        return detectors
    for detector in detectors:
        if not with_classes:
            raise InputError(
                "detectors: no dataset has two classes to tell apart. Give a dataset `epochs` "
                "around events, and name the target events under `design`."
            )
        if detector.method == "fusion" and not detector.options["members"]:
            continue  # by default it uses only the members that the methods allow
        available = {variant.entry.kind for dataset in with_classes for variant in dataset.variants}
        missing = _kinds_read_by(detector) - available - {"signal"}
        if missing:
            kind = min(missing)
            example = "emd" if kind == "modes" else "mp"
            raise InputError(f"detectors.{detector.method} reads {kind}: add {example} to methods.")
    return detectors


def study_from(content: Mapping[str, Any], bases: tuple[Path, ...]) -> Study:
    """Validate a config. Relative paths in it are tried against `bases` in order."""
    config = validate(Config, content)
    if config.claims and not config.storage.keeps_decompositions:
        raise InputError("claims reads the modes, so storage.decompositions must be keep.")
    check_distinct("datasets", config.datasets)
    locations = _locations(config, with_search_folders(bases, config.search_folders or ()))
    datasets = [_dataset(name, config, locations) for name in sorted(config.datasets)]
    _check_option_columns(config, datasets)
    if config.phase_locking:
        _check_aligned_modes(datasets)
    return Study(config, locations, datasets, _detectors(config, datasets, locations))


def load_study(files: Sequence[Path], changes: Mapping[str, Any], *folders: Path) -> Study:
    """Read config files, merge them in order, and apply `changes` last.

    A relative path is looked for in the working directory, then in the folders of the config files,
    and then in `folders`.
    """
    content = functools.reduce(merged, [*map(read_config, files), changes])
    config_folders = [folder for file in reversed(files) for folder in folders_of(file)]
    bases = tuple(dict.fromkeys([Path.cwd(), *config_folders, *folders]))
    with errors_under(str(files[-1]) if files else "config"):
        study = study_from(content, bases)
        check_study_folder(study.config.study)
    return replace(study, files=tuple(files))
