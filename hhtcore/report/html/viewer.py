"""What the page holds to draw any recording, shared out within a budget of bytes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_hex

from hhtcore.config.titles import variant_title
from hhtcore.plots.style import SHADES, method_colour
from hhtcore.report.figures.examples import ExampleSignal, result_path
from hhtcore.report.html.packing import DETAILS
from hhtcore.report.html.previews import Preview
from hhtcore.report.results import DatasetResults

_BYTES_FOR_A_METHOD = 4000
"""A further method is shown only if each result can have this much, which gives a fair picture."""
_BYTES_FOR_A_VARIANT = 20_000
"""The same for a method's further variants. These must not cost the first variants their detail."""
_SMALLEST_PREVIEW = 600
"""A recording's files are not even read for fewer bytes."""
_KINDS = ("modes", "atoms", "spectrum")
_COLOURS = [to_hex(colour) for colour in SHADES(np.linspace(0, 1, 64))]


class Viewer(NamedTuple):
    """A dataset's part of the page for looking at recordings."""

    data: dict[str, Any]
    """What the script reads."""
    absent_variants: list[str]
    """The titles of the variants for which the page has no room."""
    n_absent_recordings: int


def bytes_for_all_variants(datasets: Sequence[DatasetResults]) -> int:
    """Estimate the bytes with which each recording can show each variant in full detail."""
    n_results = sum(len(dataset.recordings) * max(len(dataset.variants), 1) for dataset in datasets)
    return _BYTES_FOR_A_VARIANT * n_results


def bytes_for_all_methods(datasets: Sequence[DatasetResults]) -> int:
    """Estimate the bytes with which each recording can show its signal and each method."""
    return _BYTES_FOR_A_METHOD * sum(
        len(dataset.recordings) * (1 + len(dataset.representative_variants()))
        for dataset in datasets
    )


def _ranked_variants(dataset: DatasetResults) -> list[Any]:
    """Order the rows of `variants`: one method of each kind, the other methods, and the rest."""
    rows = dataset.variants
    rows = rows.assign(
        is_further=~rows["is_representative"],
        number_in_kind=rows.groupby(["kind", "is_representative"]).cumcount(),
        kind_rank=rows["kind"].map(_KINDS.index),
    )
    return list(rows.sort_values(["is_further", "number_in_kind", "kind_rank"]).itertuples())


def _n_variants_within(dataset: DatasetResults, bytes_each: int) -> int:
    """Choose how many variants all recordings of a dataset show."""
    n_methods = min(len(dataset.representative_variants()), bytes_each // _BYTES_FOR_A_METHOD)
    n_variants = max(1, n_methods, bytes_each // _BYTES_FOR_A_VARIANT)
    return min(n_variants, len(dataset.variants))


def _finest_within(preview: Preview, n_variants: int, n_bytes: int) -> str:
    """Pack a preview at the finest detail that fits. At the coarsest detail, variants are dropped.

    The text is empty if not even the signal fits.
    """
    attempts = [(detail, n_variants) for detail in DETAILS]
    attempts += [(DETAILS[-1], fewer) for fewer in reversed(range(n_variants))]
    for detail, n_packed in attempts:
        text = preview.packed(detail, n_packed)
        if len(text) <= n_bytes:
            return text
    return ""


def _previews(dataset: DatasetResults, variants: list[str], n_bytes: int) -> list[str]:
    """Pack each recording. What a recording does not use of its share goes to those after it."""
    names = dataset.recordings["recording"]
    texts = []
    for number, name in enumerate(names):
        share, text = n_bytes // (len(names) - number), ""
        if share >= _SMALLEST_PREVIEW:
            preview = Preview(ExampleSignal(dataset, name), variants)
            text = _finest_within(preview, len(variants), share)
        texts.append(text)
        n_bytes -= len(text)
    return texts


def _viewer(dataset: DatasetResults, bytes_each: int) -> Viewer:
    ranked = _ranked_variants(dataset)
    n_shown = _n_variants_within(dataset, bytes_each)
    shown = [row.variant for row in ranked[:n_shown]]
    previews = _previews(dataset, shown, bytes_each * len(dataset.recordings))
    root = dataset.results.root
    variants = [
        {
            "title": variant_title(row.variant),
            "colour": method_colour(row.method),
            "isFurther": row.is_further,
            "file": result_path(dataset, "{recording}", row.variant).relative_to(root).as_posix(),
        }
        for row in ranked
    ]
    data = {
        "dataset": dataset.name,
        "isSimulated": dataset.simulated,
        "names": list(dataset.recordings["recording"]),
        "previews": previews,
        "variants": variants,
        "nShown": n_shown,
        "colours": _COLOURS,
    }
    return Viewer(data, [variant["title"] for variant in variants[n_shown:]], previews.count(""))


def viewers_within(datasets: Sequence[DatasetResults], n_bytes: int) -> dict[str, Viewer]:
    """Give each dataset's viewer, by the dataset's name. Every recording gets an equal share."""
    n_recordings = sum(len(dataset.recordings) for dataset in datasets)
    return {
        dataset.name: _viewer(dataset, n_bytes // n_recordings)
        for dataset in datasets
        if len(dataset.recordings)
    }
