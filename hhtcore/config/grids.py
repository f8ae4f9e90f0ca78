"""Expanding a config's parameter grids into named variants."""

import functools
import itertools
import math
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hhtcore.config.methods import METHODS, Method
from hhtcore.config.plugin_entry import plugin_entry
from hhtcore.config.titles import PLUGIN_SEPARATOR, value_label
from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.files import read_text, safe_name
from hhtcore.core.messages import counted
from hhtcore.core.option_types import alternatives, shown_value
from hhtcore.core.options import Option, check_options
from hhtcore.plugins.plugin import Plugin, find_plugin
from hhtcore.plugins.signatures import ANY_OPTION, keywords_of, kind_returned, takes_any_option
from hhtcore.recordings.names import natural_key
from hhtcore.recordings.sources.local import locate

_ARRAY_FILES = (".npy", ".csv", ".tsv", ".txt")
_TABLE_DEPTH = 2
"""A table of numbers is written as a list of lists."""


@dataclass(frozen=True)
class Variant:
    """A method or detector at one point of its grid."""

    name: str
    """The name depends only on the options' values, not on their order or on other variants."""
    method: str
    options: Mapping[str, Any]
    """Every option that has an effect, as plain JSON values, except those in `unlisted`."""
    unlisted: Mapping[str, Any]
    """The options that are stored only if they are changed, and that have their defaults here."""
    named: frozenset[str]
    """The options that the config or the name mentions."""
    in_name: frozenset[str]
    """The options that appear in the name."""
    plugin: Plugin | None = None

    @functools.cached_property
    def entry(self) -> Method:
        """The method's entry in the table of methods. A detector has none."""
        if self.plugin:
            return plugin_entry(self.method, kind_returned(self.plugin.load()))
        return METHODS[self.method]

    @property
    def known_options(self) -> Mapping[str, Any]:
        """The options whose meaning hhtcore knows. A plug-in's `stop` may mean anything."""
        return {} if self.plugin else self.options


@dataclass(frozen=True)
class Grid:
    """The options that a config may set for one method or detector."""

    options: Mapping[str, Option]
    headline: str | None = None
    """The option that a variant's name shows even at its default."""
    plugin: Plugin | None = None

    def extended_by(self, block: Any) -> "Grid":
        """Add the options that `block` sets, if this is a plug-in that takes ``**options``."""
        if not (self.plugin and isinstance(block, dict) and takes_any_option(self.plugin.load())):
            return self
        declared = {*keywords_of(self.plugin.load()), "sfreq"}
        added = {
            key: ANY_OPTION for key in block if str(key).isidentifier() and key not in declared
        }
        return replace(self, options={**self.options, **added})


def _takes(option: Option, container: type) -> bool:
    kinds = (kind for kind, _ in alternatives(option.annotation))
    return any((typing.get_origin(kind) or kind) is container for kind in kinds)


def _depth(value: Any) -> int:
    """Count the levels of nested lists: 0 for a number, 1 for a list, 2 for a list of lists."""
    if not isinstance(value, list):
        return 0
    return 1 + max(map(_depth, value), default=0)


def _depth_of_one_value(option: Option) -> int:
    if _takes(option, np.ndarray):
        return _TABLE_DEPTH
    return 1 if _takes(option, tuple) else 0


def _read_array(written: str, key: str, bases: Sequence[Path]) -> np.ndarray:
    path = locate(written, bases, key)
    try:
        if path.suffix.lower() == ".npy":
            return np.atleast_2d(np.load(path))
        text = read_text(path)
        delimiter = next((mark for mark in ";\t," if mark in text), None)
        return np.loadtxt(text.splitlines(), delimiter=delimiter, ndmin=2)
    except (ValueError, OSError) as error:
        raise InputError(f"{key}: {path} is not a table of numbers: {error}") from error


def _names_array_file(value: Any) -> bool:
    return isinstance(value, str) and value.lower().endswith(_ARRAY_FILES)


def _axis(key: str, value: Any, option: Option, bases: Sequence[Path]) -> list[Any]:
    """Return the values that one option takes in the grid.

    A list gives several values, unless the option itself takes a list of that depth. So
    ``imfs: [1, 2]`` is one value, and ``imfs: [[1, 2], [3]]`` are two.
    """
    if value == []:
        raise InputError(f"{key} is an empty list.")
    value_depth = _depth_of_one_value(option)
    is_axis = isinstance(value, list) and _depth(value) != value_depth
    values = value if is_axis else [value]
    if value_depth != _TABLE_DEPTH:
        return values
    return [_read_array(item, key, bases) if _names_array_file(item) else item for item in values]


def _axes(block: Any, grid: Grid, bases: Sequence[Path]) -> dict[str, list[Any]]:
    if not isinstance(block, dict | None):
        raise InputError(f"expected options such as {{name: value}}, got {shown_value(block)}.")
    axes = {}
    for written, value in (block or {}).items():
        key = written if grid.plugin else str(written).strip().lower()
        if key not in grid.options:
            raise InputError(unknown_name_message("option", written, grid.options))
        if key in axes:
            raise InputError(f"the option '{key}' is given twice.")
        axes[key] = _axis(key, value, grid.options[key], bases)
    return axes


def _as_json_value(value: Any, grid: Grid) -> Any:
    if isinstance(value, tuple):
        # Order and repeats mean nothing in the lists of hhtcore's options, but may to a plug-in.
        return list(value) if grid.plugin else sorted(set(value))
    return value.tolist() if isinstance(value, np.ndarray) else value


def variant_of(method: str, point: Mapping[str, Any], grid: Grid) -> Variant:
    """Return the variant at one point of a grid. `point` holds the options that are set.

    Its name shows the headline option, and then each option that is not at its default.
    """
    values = check_options(grid.options, point)
    options = {
        key: _as_json_value(value, grid)
        for key, value in values.items()
        if grid.options[key].has_effect(values)
    }
    unlisted = {
        key: value for key, value in options.items() if not grid.options[key].is_listed(value)
    }
    shown = sorted(key for key, value in options.items() if value != grid.options[key].default)
    if grid.headline and options[grid.headline] is not None:
        shown = [grid.headline, *(key for key in shown if key != grid.headline)]
    parts = [method.replace(":", "."), *(f"{key}-{value_label(options[key])}" for key in shown)]
    separator = PLUGIN_SEPARATOR if grid.plugin else "_"
    return Variant(
        name=safe_name(separator.join(parts)),
        method=method,
        options={key: value for key, value in options.items() if key not in unlisted},
        unlisted=unlisted,
        named=frozenset([*shown, *point]) & set(options),
        in_name=frozenset(shown),
        plugin=grid.plugin,
    )


def _expand_method(
    method: str, blocks: Any, declared: Grid, max_variants: int, bases: Sequence[Path]
) -> list[Variant]:
    """Return the variants of one method. `blocks` is a block of options, or a list of blocks."""
    if not blocks:
        blocks = [None]
    elif not isinstance(blocks, list):
        blocks = [blocks]
    variants: list[Variant] = []
    for block in blocks:
        grid = declared.extended_by(block)
        axes = _axes(block, grid, bases)
        n_variants = len(variants) + math.prod(map(len, axes.values()))
        if n_variants > max_variants:
            raise InputError(
                f"with its {counted(n_variants, 'variant')}, the study has more than "
                "limits.max_variants allows. Shorten the lists, or raise that limit."
            )
        points = [dict(zip(axes, row, strict=True)) for row in itertools.product(*axes.values())]
        block_variants = [variant_of(method, point, grid) for point in points]
        for key in axes:
            if not any(key in variant.named for variant in block_variants):
                raise InputError(grid.options[key].without_effect(key))
        variants += block_variants
    return variants


def _entries(section: Any) -> list[tuple[Any, Any]]:
    """Return each name in a section, with its blocks of options or with None."""
    entries: list[tuple[Any, Any]] = []
    for item in section if isinstance(section, list) else [section]:
        if isinstance(item, dict):
            entries += item.items()
        else:
            entries.append((item, None))
    return entries


def expand(
    where: str,
    section: Any,
    grids: Mapping[str, Callable[[], Grid]],
    limit: int,
    bases: Sequence[Path],
    plugin_grid: Callable[[Plugin], Grid] | None = None,
) -> list[Variant]:
    """Return the variants of a section such as `methods`, without repeats and sorted by name.

    The section maps each name to a block of options or a list of blocks. It may also be a list of
    names. If `plugin_grid` is given, a name may be a ``module:function``. `where` is the section's
    key, for error messages.
    """
    by_name: dict[str, Variant] = {}
    for written, blocks in _entries(section):
        method = str(written).strip()
        is_plugin = plugin_grid is not None and ":" in method
        if not is_plugin:
            method = method.lower()
            if method not in grids:
                raise InputError(f"{where}: {unknown_name_message('name', written, grids)}")
        try:
            if plugin_grid and is_plugin:
                grid = plugin_grid(find_plugin(method, bases))
            else:
                grid = grids[method]()
            variants = _expand_method(method, blocks, grid, limit - len(by_name), bases)
        except InputError as error:
            raise InputError(f"{where}.{method}: {error}") from error
        for variant in variants:
            earlier = by_name.get(variant.name, variant)
            by_name[variant.name] = replace(variant, named=variant.named | earlier.named)
    return sorted(by_name.values(), key=lambda variant: natural_key(variant.name))
