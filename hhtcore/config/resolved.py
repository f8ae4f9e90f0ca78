"""What a study writes down about itself."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hhtcore.config.folders import as_search_folders
from hhtcore.config.grids import Variant
from hhtcore.config.model import Limits
from hhtcore.config.study import Study
from hhtcore.config.titles import label
from hhtcore.core.errors import InputError
from hhtcore.core.options import Option, convert
from hhtcore.plugins.signatures import plugin_options
from hhtcore.recordings.sources.listing import describe_source
from hhtcore.recordings.sources.local import bases_with
from hhtcore.recordings.sources.participants import typed_column
from hhtcore.storage.schemas import KEYS, TABLES
from hhtcore.storage.shards import OptionColumns

_NO_EFFECT = {"mirror", "cache", "threads", "limits"}
_COLUMNS = {column.name for table in TABLES.values() for column in (*KEYS, *table.columns)}
_TYPES = {bool: "bool", int: "int64", float: "float64"}


def _reads_back(name: str, value: Any, option: Option) -> bool:
    """Whether a config that holds the value gives just that value, and of the same type."""
    if value == []:
        return False
    try:
        return json.dumps(convert(name, value, option.annotation)) == json.dumps(value)
    except InputError:  # a config cannot spell it
        return False


def _written_options(variant: Variant) -> dict[str, Any]:
    """All, but for a plug-in's defaults that a config would change: ``(8, 4.0)`` to ``(8, 4)``."""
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
    """A path stays as it was written, as a recording's name depends on it."""
    bases = study.locations.bases
    used = {Path(plugin.root) for plugin in study.plugins.values()}
    for dataset in study.datasets:
        tables = dataset.settings.sheet, dataset.settings.urls, dataset.settings.participants.file
        used |= dataset.listing.used_bases | bases_with(tables, bases)
    return as_search_folders(bases, used)


def raised_limits(study: Study) -> dict[str, int]:
    """Without these, the saved config might be refused."""
    defaults = Limits().model_dump()
    return {name: value for name, value in study.config.limits if value > defaults[name]}


def resolved_config(study: Study) -> dict[str, Any]:
    """A config that gives the same study, with every default and grid point written out."""
    config = study.config.model_dump(mode="json", exclude=_NO_EFFECT | {"methods", "cleaning"})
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
    return {dataset.name: asdict(describe_source(dataset.settings)) for dataset in study.datasets}


def plugin_records(study: Study) -> dict[str, dict[str, Any]]:
    """Each plug-in's checksums and, for a method, the kind of its results."""
    records: dict[str, dict[str, Any]] = {
        name: {"code": plugin.code, "data": plugin.data} for name, plugin in study.plugins.items()
    }
    for variant in (variant for data in study.datasets for variant in data.variants):
        if variant.plugin:
            records[variant.method]["kind"] = variant.entry.kind
    return records


def _column_options(variant: Variant) -> dict[str, Any]:
    """A plug-in's option that is named like a column stays in `parameters` alone."""
    return {k: v for k, v in variant.options.items() if not (variant.plugin and k in _COLUMNS)}


def _participant_columns(
    study: Study, options: set[str]
) -> tuple[dict[str, str], dict[str, dict[str, dict[str, Any]]]]:
    """Their types, and their values by dataset and subject. A taken name gets a prefix."""
    taken = options | _COLUMNS
    texts: dict[str, dict[tuple[str, str], str]] = {}
    for data in study.datasets:
        for title, by_subject in data.comparisons.participants.items():
            name = f"participant_{title}" if title in taken else title
            texts.setdefault(name, {}).update({(data.name, s): v for s, v in by_subject.items()})
    types = {}
    values: dict[str, dict[str, dict[str, Any]]] = {}
    for name, column in texts.items():
        typed = typed_column(list(column.values()))
        types[name] = _TYPES.get(type(typed[0]), "string") if typed else "string"
        for (dataset, subject), value in zip(column, typed, strict=True):
            values.setdefault(dataset, {}).setdefault(subject, {})[name] = value
    return types, values


def _variants_by_name(study: Study) -> dict[str, Variant]:
    return {v.name: v for dataset in study.datasets for v in dataset.variants + dataset.cleanings}


def _option_names(study: Study) -> list[str]:
    listed = study.config.option_columns
    names: set[str] = set()
    for variant in _variants_by_name(study).values():
        wanted = variant.named if listed is None else variant.in_name.union(listed)
        names |= wanted & _column_options(variant).keys()
    return sorted(names)


def option_columns(study: Study) -> OptionColumns:
    """The tables' columns for the options that the config names, and each variant's values."""
    variants = _variants_by_name(study)
    types = {}
    for name in _option_names(study):
        kinds = {
            type(v.options[name]) for v in variants.values() if v.options.get(name) is not None
        }
        types[name] = _TYPES.get(kinds.pop(), "string") if len(kinds) == 1 else "string"
    values = {
        variant.name: {
            name: label(value) if types[name] == "string" else value
            for name, value in _column_options(variant).items()
            if name in types and value is not None
        }
        | {"method": variant.method, "parameters": json.dumps(variant.options, sort_keys=True)}
        for variant in variants.values()
    }
    return OptionColumns(
        types,
        values,
        *_participant_columns(study, set(types)),
        {data.name: data.comparisons.named for data in study.datasets if data.settings.conditions},
    )
