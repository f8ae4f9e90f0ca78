"""A validated config with its grids expanded and its recordings listed."""

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from hhtcore.cleaning.rebuilding import rebuild
from hhtcore.config.comparisons import Comparisons, comparisons_of
from hhtcore.config.folders import folders_of, with_search_folders
from hhtcore.config.grids import Grid, Variant, expand, variant_of
from hhtcore.config.loading import merged, read_config, validate
from hhtcore.config.methods import METHODS
from hhtcore.config.model import Config, DatasetSettings
from hhtcore.core.errors import InputError, unknown
from hhtcore.core.files import safe_name
from hhtcore.core.loading import load_object
from hhtcore.core.options import Option, options_of
from hhtcore.detection.detectors import DEFAULT_DETECTORS
from hhtcore.detection.fusion import BUILT_IN, DEFAULT_MEMBERS, MEMBERS
from hhtcore.plugins.detectors import SUPPLIED, detector_of
from hhtcore.plugins.plugin import Plugin
from hhtcore.plugins.signatures import kind_returned, plugin_options
from hhtcore.recordings.recording import Locations, Recording
from hhtcore.recordings.sources.listing import Listing, list_dataset
from hhtcore.recordings.sources.local import locate

CLEANING_OPTIONS = {**options_of(rebuild), "format": Option(Literal["edf", "fif"], "edf", None)}


def method_grid(name: str) -> Grid:
    options = options_of(load_object(METHODS[name].function))
    return Grid({k: v for k, v in options.items() if k != "n_threads"}, METHODS[name].headline)


def plugin_method_grid(plugin: Plugin) -> Grid:
    kind_returned(plugin.load())  # so that its refusal names the config's key
    return Grid(plugin_options(plugin.load(), ()), plugin=plugin)


def _plugin_detector_grid(plugin: Plugin) -> Grid:
    detector_of(plugin.target, plugin)  # likewise
    return Grid(plugin_options(plugin.load(), SUPPLIED), plugin=plugin)


def _cleaning_grid(name: str) -> Grid:
    return Grid({**method_grid(name).options, **CLEANING_OPTIONS})


def _detector_grid(name: str) -> Grid:
    return Grid(BUILT_IN[name].options)


def _grids(names: Sequence[str], grid: Callable[[str], Grid]) -> dict[str, Callable[[], Grid]]:
    """Each is built only when a config names it, as that imports the method."""
    return {name: functools.partial(grid, name) for name in names}


METHOD_GRIDS = _grids(list(METHODS), method_grid)
_CLEANING_GRIDS = _grids([n for n, m in METHODS.items() if m.kind == "modes"], _cleaning_grid)
_DETECTOR_GRIDS = _grids(list(BUILT_IN), _detector_grid)


def _read_by(detector: Variant) -> set[str]:
    if detector.method == "fusion":
        return {MEMBERS[name].needs for name in detector.options["members"] or DEFAULT_MEMBERS}
    return {detector_of(detector.method, detector.plugin).needs}


def control_of(detector: Variant) -> Variant | None:
    """Once any option that both have is set, the control takes the values of all of them."""
    entry = detector_of(detector.method, detector.plugin)
    if not entry.control:
        return None
    grid = _detector_grid(entry.control)
    given = {k: v for k, v in detector.options.items() if k in grid.options}
    if all(value == entry.options[key].default for key, value in given.items()):
        given = {}
    return variant_of(entry.control, given, grid)


@dataclass(frozen=True)
class Dataset:
    """One dataset, with all that the study does to it."""

    name: str
    settings: DatasetSettings
    listing: Listing
    variants: list[Variant]
    cleanings: list[Variant]
    comparisons: Comparisons

    @property
    def recordings(self) -> list[Recording]:
        return self.listing.recordings

    @property
    def folder(self) -> str:
        return safe_name(self.name)

    def inputs_of(self, detector: Variant) -> list[Variant]:
        """The variants whose results a detector can read."""
        return [variant for variant in self.variants if variant.entry.kind in _read_by(detector)]


@dataclass(frozen=True)
class Study:
    config: Config
    locations: Locations
    datasets: list[Dataset]
    detectors: list[Variant]
    files: tuple[Path, ...] = ()
    """The config files that it was read from."""

    @property
    def plugins(self) -> dict[str, Plugin]:
        methods = (variant for dataset in self.datasets for variant in dataset.variants)
        return {own.method: own.plugin for own in (*methods, *self.detectors) if own.plugin}


def has_aligned_modes(variant: Variant) -> bool:
    """Whether an IMF's number means the same in every channel. Of a plug-in that is unknown."""
    entry = variant.entry
    return entry.kind == "modes" and entry.channels is not None and not variant.plugin


def _locations(config: Config, bases: tuple[Path, ...]) -> Locations:
    mirror = config.mirror
    if mirror and "://" not in mirror:
        try:
            mirror = str(locate(mirror, bases, "mirror"))
        except InputError:  # only a download needs it, and that one will name it
            mirror = os.path.abspath(os.path.expanduser(mirror))
    return Locations(bases, Path(config.cache).expanduser().absolute(), mirror)


def _check_channels(dataset: Dataset) -> None:
    if dataset.settings.channels is None:  # only the files can tell how many there are
        return
    count = len(dataset.settings.channels)
    for variant in dataset.variants + dataset.cleanings:
        fewest, most = variant.entry.channels or (1, None)
        if not fewest <= count <= (most or count):
            raise InputError(
                f"datasets.{dataset.name}.channels: {variant.method} needs "
                f"{'exactly' if most else 'at least'} {fewest} channels, got {count}."
            )


def _dataset(name: str, config: Config, locations: Locations) -> Dataset:
    settings = config.datasets[name]

    def variants(key: str, grids: Mapping[str, Callable[[], Grid]]) -> list[Variant]:
        is_own = getattr(settings, key) is not None
        section = getattr(settings if is_own else config, key)
        where = f"datasets.{name}.{key}" if is_own else key
        limit = config.limits.max_variants
        plugin_grid = plugin_method_grid if key == "methods" else None
        return expand(where, section or {}, grids, limit, locations.bases, plugin_grid)

    methods, cleanings = variants("methods", METHOD_GRIDS), variants("cleaning", _CLEANING_GRIDS)
    for cleaning in cleanings:
        if not any(cleaning.options[key] for key in options_of(rebuild)):
            raise InputError(
                f"cleaning.{cleaning.method}: give imfs, fmin or fmax to choose modes."
            )
    try:
        listing = list_dataset(settings, locations)
        comparisons = comparisons_of(settings, listing.recordings, config.bands, locations)
        dataset = Dataset(name, settings, listing, methods, cleanings, comparisons)
    except InputError as error:
        raise InputError(f"datasets.{name}: {error}") from error
    _check_channels(dataset)
    return dataset


def _check_option_columns(config: Config, datasets: list[Dataset]) -> None:
    variants = (variant for data in datasets for variant in data.variants + data.cleanings)
    options = {name for variant in variants for name in variant.options}
    for name in config.option_columns or ():
        if name not in options:
            raise InputError(f"option_columns: {unknown('option', name, sorted(options))}")


def _check_sessions(dataset: Dataset) -> None:
    pairs = {(recording.subject, recording.session) for recording in dataset.recordings}
    if len(pairs) == len({subject for subject, _ in pairs}):
        raise InputError(
            f"evaluation.split is across_sessions, but no subject of {dataset.name} has two "
            "sessions. Name them with `labels` or a sheet's column `session`."
        )


def _detectors(config: Config, datasets: list[Dataset], locations: Locations) -> list[Variant]:
    section = list(DEFAULT_DETECTORS) if config.detectors is None else config.detectors
    limit = config.limits.max_variants
    detectors = expand(
        "detectors", section, _DETECTOR_GRIDS, limit, locations.bases, _plugin_detector_grid
    )
    designed = [dataset for dataset in datasets if dataset.settings.has_design]
    if config.evaluation.split == "across_sessions":
        for dataset in designed:
            _check_sessions(dataset)
    if config.detectors is None:  # the default ones run only where they fit
        return detectors
    for detector in detectors:
        if not designed:
            raise InputError("detectors: no dataset has two classes. Give one epochs and a design.")
        if detector.method == "fusion" and not detector.options["members"]:
            continue  # its default members take what there is
        at_hand = {variant.entry.kind for dataset in designed for variant in dataset.variants}
        for needs in sorted(_read_by(detector) - at_hand - {"signal"}):
            example = "emd" if needs == "modes" else "mp"
            raise InputError(
                f"detectors.{detector.method} reads {needs}: add {example} to methods."
            )
    return detectors


def study_from(content: Mapping[str, Any], bases: tuple[Path, ...]) -> Study:
    """Validate a config. Relative paths in it are tried against `bases` in order."""
    config = validate(Config, content)
    if config.claims and config.storage.decompositions == "discard":
        raise InputError("claims reads the modes, so storage.decompositions must be keep.")
    locations = _locations(config, with_search_folders(bases, config.search_folders or ()))
    datasets = [_dataset(name, config, locations) for name in sorted(config.datasets)]
    _check_option_columns(config, datasets)
    if config.phase_locking and not any(
        has_aligned_modes(variant) for dataset in datasets for variant in dataset.variants
    ):
        raise InputError("phase_locking needs aligned modes: add memd, na_memd or mvmd to methods.")
    return Study(config, locations, datasets, _detectors(config, datasets, locations))


def load_study(files: Sequence[Path], changes: Mapping[str, Any], *folders: Path) -> Study:
    """Read config files in order, and lay `changes` over them.

    Relative paths start at the working directory, or else at a file's folder or one of `folders`.
    """
    content = functools.reduce(merged, [*map(read_config, files), changes])
    of_files = (folder for file in reversed(files) for folder in folders_of(file))
    bases = (Path.cwd(), *of_files, *folders)
    try:
        return replace(study_from(content, tuple(dict.fromkeys(bases))), files=tuple(files))
    except InputError as error:
        raise InputError(f"{files[-1] if files else 'config'}: {error}") from error
