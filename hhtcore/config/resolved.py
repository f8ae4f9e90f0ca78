"""What a study records about itself: its full config, its sources and its tables' extra columns."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from hhtcore.config.folders import as_search_folders
from hhtcore.config.grids import Variant
from hhtcore.config.model import Limits
from hhtcore.config.study import Study
from hhtcore.config.titles import value_label
from hhtcore.core.errors import InputError
from hhtcore.core.option_types import convert
from hhtcore.core.options import Option
from hhtcore.plugins.signatures import plugin_options
from hhtcore.recordings.sources.listing import describe_source
from hhtcore.recordings.sources.local import bases_containing
from hhtcore.recordings.sources.participants import typed_column
from hhtcore.storage import paths
from hhtcore.storage.keyed_files import ConfigColumns
from hhtcore.storage.reserved_names import reserved_names

_KEYS_WITHOUT_EFFECT = {"mirror", "cache", "threads", "limits"}
_COLUMN_TYPES = {bool: "bool", int: "int64", float: "float64"}


def _reads_back(name: str, value: Any, option: Option) -> bool:
    """Whether the value stays the same, type included, when it is read back from a config."""
    if value == []:
        return False
    try:
        return json.dumps(convert(name, value, option.annotation)) == json.dumps(value)
    except InputError:  # the value cannot be written in a config
        return False


def _written_options(variant: Variant) -> dict[str, Any]:
    """Return the options of a variant for the saved config.

    A plug-in's default is left out if reading it back would change it, as ``(8, 4.0)`` would
    become ``(8, 4)``.
    """
    declared = plugin_options(variant.plugin.load(), ()) if variant.plugin else {}
    return {
        name: value
        for name, value in variant.options.items()
        if name not in declared or _reads_back(name, value, declared[name])
    }


def _as_section(variants: list[Variant]) -> dict[str, list[dict[str, Any]]]:
    section: dict[str, list[dict[str, Any]]] = {}
    for variant in variants:
        section.setdefault(variant.method, []).append(_written_options(variant))
    return section


def _search_folders(study: Study) -> list[str]:
    """Return the folders that the saved config needs to find its files and plug-ins.

    The paths themselves are saved as they were written, as a recording's name depends on its path.
    """
    bases = study.locations.bases
    used = {Path(plugin.root) for plugin in study.plugins.values()}
    for dataset in study.datasets:
        tables = dataset.settings.sheet, dataset.settings.urls, dataset.settings.participants.file
        used |= dataset.listing.used_bases | bases_containing(tables, bases)
    return as_search_folders(bases, used)


def raised_limits(study: Study) -> dict[str, int]:
    """Return the limits that are above their defaults. The saved config needs them to be valid."""
    defaults = Limits().model_dump()
    return {name: value for name, value in study.config.limits if value > defaults[name]}


def resolved_config(study: Study) -> dict[str, Any]:
    """Return a config that gives the same study, with every default and grid point written out."""
    config = study.config.model_dump(
        mode="json", exclude=_KEYS_WITHOUT_EFFECT | {"methods", "cleaning"}
    )
    # Otherwise each default that is written out would count as named, and get a column.
    config["option_columns"] = _option_names(study)
    config["search_folders"] = _search_folders(study) or None
    if study.config.detectors is not None:
        config["detectors"] = _as_section(study.detectors)
    for dataset in study.datasets:
        sections = {
            "methods": _as_section(dataset.variants),
            "cleaning": _as_section(dataset.cleanings),
        }
        config["datasets"][dataset.name] |= sections
    return config


def source_credits(study: Study) -> dict[str, dict[str, Any]]:
    """Return each dataset's source, with the config's citation before the source's citations."""
    sources = {}
    for dataset in study.datasets:
        source = describe_source(dataset.settings)
        if citation := dataset.settings.citation:
            source = replace(source, citations=(citation, *source.citations))
        sources[dataset.name] = asdict(source)
    return sources


def plugin_records(study: Study) -> dict[str, dict[str, Any]]:
    """Return each plug-in's checksums and, for a method, the kind of its results."""
    records: dict[str, dict[str, Any]] = {
        name: {"code": plugin.code, "data": plugin.data} for name, plugin in study.plugins.items()
    }
    for dataset in study.datasets:
        for variant in dataset.variants:
            if variant.plugin:
                records[variant.method]["kind"] = variant.entry.kind
    return records


def _column_options(variant: Variant) -> dict[str, Any]:
    """Return the options of a variant that may get a column.

    A plug-in's option that has the name of a table's column appears only in `parameters`.
    """
    if not variant.plugin:
        return {**variant.options, **variant.unlisted}
    taken = reserved_names("variant")
    return {name: value for name, value in variant.options.items() if name not in taken}


def _participant_columns(
    study: Study, option_names: set[str]
) -> tuple[dict[str, str], dict[str, dict[str, dict[str, Any]]]]:
    """Return the type of each participants' column, and the values by dataset and subject.

    A column whose name the tables already use gets the prefix ``participant_``.
    """
    taken = option_names | reserved_names("subject")
    texts: dict[str, dict[tuple[str, str], str]] = {}
    for dataset in study.datasets:
        for title, by_subject in dataset.comparisons.participants.items():
            name = f"participant_{title}" if title in taken else title
            column = texts.setdefault(name, {})
            for subject, text in by_subject.items():
                column[dataset.name, subject] = text
    types = {}
    values: dict[str, dict[str, dict[str, Any]]] = {}
    for name, column in texts.items():
        typed = typed_column(list(column.values()))
        types[name] = _COLUMN_TYPES.get(type(typed[0]), "string") if typed else "string"
        for (dataset_name, subject), value in zip(column, typed, strict=True):
            values.setdefault(dataset_name, {}).setdefault(subject, {})[name] = value
    return types, values


def _variants_by_name(study: Study) -> dict[str, Variant]:
    return {
        variant.name: variant
        for dataset in study.datasets
        for variant in dataset.variants + dataset.cleanings
    }


def _option_names(study: Study) -> list[str]:
    """Return the options that get a column in the tables."""
    asked_for = study.config.option_columns
    names: set[str] = set()
    for variant in _variants_by_name(study).values():
        wanted = variant.named if asked_for is None else variant.in_name.union(asked_for)
        names |= wanted & _column_options(variant).keys()
    return sorted(names)


def _option_type(name: str, variants: Iterable[Variant]) -> str:
    """Return the type of an option's column. It is text if the values have several types."""
    values = ({**variant.options, **variant.unlisted}.get(name) for variant in variants)
    kinds = {type(value) for value in values if value is not None}
    if len(kinds) != 1:
        return "string"
    return _COLUMN_TYPES.get(kinds.pop(), "string")


def _option_values(variant: Variant, types: Mapping[str, str]) -> dict[str, Any]:
    """Return what the rows of one variant hold in the option columns."""
    values = {}
    for name, value in _column_options(variant).items():
        if name in types and value is not None:
            values[name] = value_label(value) if types[name] == "string" else value
    values["method"] = variant.method
    values["parameters"] = json.dumps(variant.options, sort_keys=True)
    return values


def option_columns(study: Study) -> ConfigColumns:
    """Return the columns that the config adds to the tables, with their values."""
    variants = _variants_by_name(study)
    types = {name: _option_type(name, variants.values()) for name in _option_names(study)}
    values = {name: _option_values(variant, types) for name, variant in variants.items()}
    participant_types, participants = _participant_columns(study, set(types))
    memberships = {
        dataset.name: dataset.comparisons.named
        for dataset in study.datasets
        if dataset.settings.conditions
    }
    selecting = {
        dataset.name: {
            recording.name: paths.EPOCHS.format(dataset=dataset.folder, recording=recording.name)
            for recording in dataset.recordings
            if recording.trial_filters
        }
        for dataset in study.datasets
    }
    return ConfigColumns(types, values, participant_types, participants, memberships, selecting)
