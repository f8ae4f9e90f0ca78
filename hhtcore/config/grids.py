"""Expanding a config's parameter grids into named variants."""

import functools
import itertools
import math
import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hhtcore.config.entries import plugin_entry
from hhtcore.config.methods import METHODS, Method
from hhtcore.config.titles import PLUGIN_SEPARATOR, label
from hhtcore.core.errors import InputError, unknown
from hhtcore.core.files import read_text, safe_name
from hhtcore.core.options import Option, alternatives, check_options
from hhtcore.plugins.plugin import Plugin, find_plugin
from hhtcore.plugins.signatures import ANY_OPTION, keywords_of, kind_returned, takes_any_option
from hhtcore.recordings.names import natural_key
from hhtcore.recordings.sources.local import locate

_ARRAY_FILES = (".npy", ".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class Variant:
    """A method or detector at one point of its grid."""

    name: str
    """Depends on the options' values alone: not on their order, spelling or neighbours."""
    method: str
    options: Mapping[str, Any]
    """Every option that has an effect, defaults included, as plain JSON values."""
    named: frozenset[str]
    """The options that the config or the name mentions."""
    in_name: frozenset[str]
    plugin: Plugin | None = None

    @functools.cached_property
    def entry(self) -> Method:
        """Of a method, and not of a detector."""
        if self.plugin:
            return plugin_entry(self.method, kind_returned(self.plugin.load()))
        return METHODS[self.method]

    @property
    def known_options(self) -> Mapping[str, Any]:
        """Those whose meaning hhtcore knows: a plug-in's `stop` may be anything."""
        return {} if self.plugin else self.options


@dataclass(frozen=True)
class Grid:
    """What may be set for one method."""

    options: Mapping[str, Option]
    headline: str | None = None
    plugin: Plugin | None = None

    def open_to(self, block: Any) -> "Grid":
        """With every option of `block`, if this is a plug-in that takes any."""
        if not (self.plugin and isinstance(block, dict) and takes_any_option(self.plugin.load())):
            return self
        known = {*keywords_of(self.plugin.load()), "sfreq"}
        more = {key: ANY_OPTION for key in block if str(key).isidentifier() and key not in known}
        return replace(self, options={**self.options, **more})


def _takes(option: Option, container: type) -> bool:
    kinds = (kind for kind, _ in alternatives(option.annotation))
    return any((typing.get_origin(kind) or kind) is container for kind in kinds)


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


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


def _axis(key: str, value: Any, option: Option, bases: Sequence[Path]) -> list[Any]:
    """A list is an axis, unless it is just as deep as one value of the option."""
    own_depth = 2 if _takes(option, np.ndarray) else 1 if _takes(option, tuple) else 0
    values = value if isinstance(value, list) and _depth(value) != own_depth else [value]
    if value == []:
        raise InputError(f"{key} is an empty list.")
    return [
        _read_array(item, key, bases)
        if own_depth == 2 and isinstance(item, str) and item.lower().endswith(_ARRAY_FILES)
        else item
        for item in values
    ]


def _axes(block: Any, grid: Grid, bases: Sequence[Path]) -> dict[str, list[Any]]:
    if not isinstance(block, dict | None):
        raise InputError(f"expected options such as {{name: value}}, got {block!r}.")
    axes = {}
    for written, value in (block or {}).items():
        key = written if grid.plugin else str(written).strip().lower()
        if key not in grid.options:
            raise InputError(unknown("option", written, grid.options))
        if key in axes:
            raise InputError(f"the option '{key}' is given twice.")
        axes[key] = _axis(key, value, grid.options[key], bases)
    return axes


def _plain(value: Any, grid: Grid) -> Any:
    if isinstance(value, tuple):  # our own lists are sets
        return list(value) if grid.plugin else sorted(set(value))
    return value.tolist() if isinstance(value, np.ndarray) else value


def variant_of(method: str, given: Mapping[str, Any], grid: Grid) -> Variant:
    """Name one point of a grid by its headline option and those that are not at their default."""
    values = check_options(grid.options, given)
    options = {k: _plain(v, grid) for k, v in values.items() if grid.options[k].has_effect(values)}
    shown = sorted(key for key, value in options.items() if value != grid.options[key].default)
    if grid.headline and options[grid.headline] is not None:
        shown = [grid.headline, *(key for key in shown if key != grid.headline)]
    parts = [method.replace(":", "."), *(f"{key}-{label(options[key])}" for key in shown)]
    name = (PLUGIN_SEPARATOR if grid.plugin else "_").join(parts)
    named = frozenset([*shown, *given]) & set(options)
    return Variant(safe_name(name), method, options, named, frozenset(shown), grid.plugin)


def _expand_one(
    method: str, blocks: Any, declared: Grid, room: int, bases: Sequence[Path]
) -> list[Variant]:
    variants: list[Variant] = []
    for block in blocks if isinstance(blocks, list) and blocks else [blocks or None]:
        grid = declared.open_to(block)
        axes = _axes(block, grid, bases)
        size = math.prod(map(len, axes.values()))
        if len(variants) + size > room:
            raise InputError(
                f"its grid of {len(variants) + size} points exceeds limits.max_variants. "
                "Shorten the lists, or raise that limit."
            )
        points = [dict(zip(axes, row, strict=True)) for row in itertools.product(*axes.values())]
        made = [variant_of(method, point, grid) for point in points]
        for key in axes:
            if not any(key in variant.options for variant in made):
                raise InputError(grid.options[key].without_effect(key))
        variants += made
    return variants


def expand(
    where: str,
    section: Any,
    grids: Mapping[str, typing.Callable[[], Grid]],
    limit: int,
    bases: Sequence[Path],
    plugin_grid: typing.Callable[[Plugin], Grid] | None = None,
) -> list[Variant]:
    """Return a section's variants, without repeats and sorted by name.

    The section maps names to a block of options or a list of blocks. A list of names will do too.
    With `plugin_grid`, a name may be a ``module:function``.
    """
    entries: list[tuple[Any, Any]] = []
    for entry in section if isinstance(section, list) else [section]:
        entries += entry.items() if isinstance(entry, dict) else [(entry, None)]
    by_name: dict[str, Variant] = {}
    for written, blocks in entries:
        is_plugin = plugin_grid is not None and ":" in str(written)
        method = str(written).strip() if is_plugin else str(written).strip().lower()
        if not is_plugin and method not in grids:
            raise InputError(f"{where}: {unknown('name', written, grids)}")
        try:
            if plugin_grid and is_plugin:
                grid = plugin_grid(find_plugin(method, bases))
            else:
                grid = grids[method]()
            variants = _expand_one(method, blocks, grid, limit - len(by_name), bases)
        except InputError as error:
            raise InputError(f"{where}.{method}: {error}") from error
        for variant in variants:
            named = variant.named | by_name.get(variant.name, variant).named
            by_name[variant.name] = replace(variant, named=named)
    return sorted(by_name.values(), key=lambda variant: natural_key(variant.name))
