"""What a study writes down about itself."""

import json
from dataclasses import asdict
from typing import Any

from hhtcore.config.grids import Variant
from hhtcore.config.study import Study
from hhtcore.config.titles import label
from hhtcore.recordings.sources.listing import describe_source
from hhtcore.recordings.sources.participants import typed_column
from hhtcore.storage.schemas import KEYS, TABLES
from hhtcore.storage.shards import OptionColumns

_NO_EFFECT = {"mirror", "cache", "threads", "limits"}
_COLUMNS = {column.name for table in TABLES.values() for column in (*KEYS, *table.columns)}
_TYPES = {bool: "bool", int: "int64", float: "float64"}


def _as_section(variants: list[Variant]) -> dict[str, list[dict[str, Any]]]:
    section: dict[str, list[dict[str, Any]]] = {}
    for variant in variants:
        section.setdefault(variant.method, []).append(dict(variant.options))
    return section


def resolved_config(study: Study) -> dict[str, Any]:
    """A config that gives the same study, with every default and grid point written out."""
    config = study.config.model_dump(mode="json", exclude=_NO_EFFECT | {"methods", "cleaning"})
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


def option_columns(study: Study) -> OptionColumns:
    """The tables' columns for the options that the config names, and each variant's values."""
    variants = {
        v.name: v for dataset in study.datasets for v in dataset.variants + dataset.cleanings
    }
    names = sorted(
        {name for v in variants.values() for name in v.named & _column_options(v).keys()}
    )
    types = {}
    for name in names:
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
