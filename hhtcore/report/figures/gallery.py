"""Drawing all figures of a study, and their folder with its list of captions."""

import itertools
import json
import shutil
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from hhtcore.core.errors import InputError
from hhtcore.core.files import atomic, read_text, safe_name, write_text
from hhtcore.plots.style import CaptionedFigure, style
from hhtcore.report.figures.panels import set_title
from hhtcore.report.figures.registry import CLAIMS, CLEANING, FIGURES, FigureKind, Section
from hhtcore.report.figures.store import SUFFIXES, FigureStore
from hhtcore.report.results import DatasetResults, StudyResults
from hhtcore.storage import paths
from hhtcore.storage.figure_batch import FigureBatch
from hhtcore.storage.outdated import unfinished_warning

CAPTIONS = "captions.json"
_OTHERS = "others"
"""The name of the batch of those figures that have no job of their own."""

Position = tuple[int, ...]
"""Sorts a dataset's figures into the page's order, where those of each contrast stay together."""


class FigureEntry(NamedTuple):
    """One entry of ``captions.json``."""

    name: str
    dataset: str | None
    section: str
    caption: str


class _StoredFigure(NamedTuple):
    position: Position
    entry: FigureEntry
    checksum: str


def _entry(dataset: DatasetResults, name: str, section: Section, caption: str) -> FigureEntry:
    if dataset.simulated:
        caption = f"Simulated data. {caption}"
    return FigureEntry(f"{safe_name(dataset.name)}-{name}", dataset.name, section.key, caption)


@style()
def _captioned(dataset: DatasetResults, kind: FigureKind, content: Any) -> CaptionedFigure | None:
    drawing = kind.draw(content)
    if drawing is None:
        return None
    set_title(drawing.figure, kind.title.format_map(drawing.words), dataset)
    sentences = [kind.caption.format_map(drawing.words), *drawing.remarks]
    return CaptionedFigure(drawing.figure, " ".join(sentences))


def dataset_figures(
    dataset: DatasetResults, kinds: Collection[str] | None = None
) -> Iterator[tuple[Position, FigureEntry, Figure]]:
    """Draw a dataset's figures one by one: all of them, or those of the named `kinds`."""
    groups = itertools.groupby(enumerate(FIGURES), lambda numbered: numbered[1].drawn_for)
    for group_number, (drawn_for, group) in enumerate(groups):
        wanted = [(number, kind) for number, kind in group if kinds is None or kind.name in kinds]
        if not wanted:
            continue
        for content_number, (ending, content) in enumerate(drawn_for(dataset).items()):
            for kind_number, kind in wanted:
                if drawn := _captioned(dataset, kind, content):
                    entry = _entry(dataset, kind.name + ending, kind.section, drawn.caption)
                    yield (group_number, content_number, kind_number), entry, drawn.figure


def _figures_of_other_steps(results: StudyResults) -> Iterator[tuple[FigureEntry, Path]]:
    """Find the figures of cleaning and of the claims. Their paths have no suffix."""
    for dataset in results.datasets:
        cleaned = dataset.totals("cleaning", ["variant", "recording"]).drop_duplicates("variant")
        for row in cleaned.itertuples():
            caption = (
                f"{row.recording} before and after cleaning, where the most was removed. Every "
                "recording has such a figure under cleaned/. The analysis does not use the cleaned "
                "files. To analyse signals without blinks, set remove_blinks."
            )
            path = dataset.path(paths.CLEANED, row.recording, row.variant) / "before_after"
            yield _entry(dataset, f"cleaning_{row.variant}", CLEANING, caption), path
    if results.config["claims"]:
        folder = results.root / paths.CLAIM_FIGURES
        for name, caption in json.loads(read_text(folder / CAPTIONS)).items():
            yield FigureEntry(name, None, CLAIMS.key, caption), folder / name


def plot_study(root: str | Path) -> dict[str, Figure]:
    """Draw the figures of a finished study's report, except those of cleaning and of the claims.

    Parameters
    ----------
    root : str or Path
        The folder of a finished study, ``results/<study>``.

    Returns
    -------
    figures : dict of matplotlib.figure.Figure
        Each figure under the name of its file in ``figures/``, such as ``motor-imf_counts``.

    Examples
    --------
    After ``hht run`` of the default study:

    >>> import hhtcore
    >>> figures = hhtcore.plot_study("results/simulated")
    >>> figures["simulated-imf_counts"].savefig("counts.png")
    """
    if unfinished := unfinished_warning(Path(root)):
        raise InputError(f"{unfinished} Figures draw on several tables, which must fit together.")
    figures = {}
    for dataset in StudyResults(root).datasets:
        for _, entry, figure in dataset_figures(dataset):
            figures[entry.name] = figure
    return figures


def _store_of(dataset: DatasetResults, batch: str) -> FigureStore:
    folder = paths.RENDERED_FIGURES.format(dataset=safe_name(dataset.name), batch=batch)
    return FigureStore(dataset.results.root / folder)


def _render(
    dataset: DatasetResults, kinds: Collection[str], store: FigureStore
) -> list[_StoredFigure]:
    figures = [
        _StoredFigure(position, entry, store.add(figure))
        for position, entry, figure in dataset_figures(dataset, kinds)
    ]
    store.keep_only({figure.checksum for figure in figures})
    return figures


def save_batch(dataset: DatasetResults, batch: FigureBatch) -> None:
    """Render those figures of a batch that have changed, and write the list of all of them."""
    figures = _render(dataset, batch.kinds, _store_of(dataset, batch.name))
    write_text(batch.listing, json.dumps(figures))


def _read_batch(dataset: DatasetResults, batch: FigureBatch) -> list[_StoredFigure]:
    """Read what `save_batch` wrote. Render again any figure whose files are lost or damaged."""
    figures = [
        _StoredFigure(tuple(position), FigureEntry(*entry), checksum)
        for position, entry, checksum in json.loads(read_text(batch.listing))
    ]
    store = _store_of(dataset, batch.name)
    if all(store.holds(figure.checksum) for figure in figures):
        return figures
    return _render(dataset, batch.kinds, store)


def _gathered(
    dataset: DatasetResults, batches: Sequence[FigureBatch]
) -> list[tuple[FigureEntry, Path]]:
    """Give all figures of a dataset in the page's order. Their paths have no suffix."""
    by_batch = {batch.name: _read_batch(dataset, batch) for batch in batches}
    other_kinds = {kind.name for kind in FIGURES}.difference(*(batch.kinds for batch in batches))
    by_batch[_OTHERS] = _render(dataset, other_kinds, _store_of(dataset, _OTHERS))
    placed = [
        (figure.position, figure.entry, _store_of(dataset, name).folder / figure.checksum)
        for name, figures in by_batch.items()
        for figure in figures
    ]
    return [(entry, path) for _, entry, path in sorted(placed)]


def save_gallery(results: StudyResults, folder: Path, batches: Sequence[FigureBatch]) -> None:
    """Write every figure as PNG and SVG, and the list of their captions.

    The `batches` must be saved already. A kind of figure that is in none of them is drawn here.
    """
    figures = []
    for dataset in results.datasets:
        figures += _gathered(dataset, [batch for batch in batches if batch.dataset == dataset.name])
    figures += _figures_of_other_steps(results)
    for entry, source in figures:
        for suffix in SUFFIXES:
            with atomic(folder / f"{entry.name}{suffix}") as copy:
                shutil.copyfile(f"{source}{suffix}", copy)
    listing = json.dumps([entry._asdict() for entry, _ in figures], indent=2, ensure_ascii=False)
    write_text(folder / CAPTIONS, listing + "\n")


def read_gallery(folder: Path) -> list[FigureEntry]:
    return [FigureEntry(**entry) for entry in json.loads(read_text(folder / CAPTIONS))]
