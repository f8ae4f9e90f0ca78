"""Expanding a config's parameter grids into named variants."""

import itertools
import math
import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hhtcore.config.titles import label
from hhtcore.core.errors import InputError, unknown
from hhtcore.core.files import read_text, safe_name
from hhtcore.core.options import Option, alternatives, check_options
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


@dataclass(frozen=True)
class Grid:
    """What may be set for one method."""

    options: Mapping[str, Option]
    headline: str | None = None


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
        key = str(written).strip().lower()
        if key not in grid.options:
            raise InputError(unknown("option", written, grid.options))
        if key in axes:
            raise InputError(f"the option '{key}' is given twice.")
        axes[key] = _axis(key, value, grid.options[key], bases)
    return axes


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return sorted(set(value))
    return value.tolist() if isinstance(value, np.ndarray) else value


def variant_of(method: str, given: Mapping[str, Any], grid: Grid) -> Variant:
    """Name one point of a grid by its headline option and those that are not at their default."""
    values = check_options(grid.options, given)
    options = {k: _plain(v) for k, v in values.items() if grid.options[k].has_effect(values)}
    shown = sorted(key for key, value in options.items() if value != grid.options[key].default)
    if grid.headline and options[grid.headline] is not None:
        shown = [grid.headline, *(key for key in shown if key != grid.headline)]
    name = "_".join([method, *(f"{key}-{label(options[key])}" for key in shown)])
    return Variant(safe_name(name), method, options, frozenset([*shown, *given]) & set(options))


def _expand_one(
    method: str, blocks: Any, grid: Grid, room: int, bases: Sequence[Path]
) -> list[Variant]:
    variants: list[Variant] = []
    for block in blocks if isinstance(blocks, list) and blocks else [blocks or None]:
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
) -> list[Variant]:
    """Return a section's variants, without repeats and sorted by name.

    The section maps names to a block of options or a list of blocks. A list of names will do too.
    """
    entries: list[tuple[Any, Any]] = []
    for entry in section if isinstance(section, list) else [section]:
        entries += entry.items() if isinstance(entry, dict) else [(entry, None)]
    by_name: dict[str, Variant] = {}
    for written, blocks in entries:
        method = str(written).strip().lower()
        if method not in grids:
            raise InputError(f"{where}: {unknown('name', written, grids)}")
        try:
            variants = _expand_one(method, blocks, grids[method](), limit - len(by_name), bases)
        except InputError as error:
            raise InputError(f"{where}.{method}: {error}") from error
        for variant in variants:
            named = variant.named | by_name.get(variant.name, variant).named
            by_name[variant.name] = replace(variant, named=named)
    return sorted(by_name.values(), key=lambda variant: natural_key(variant.name))
