"""Drawing all figures of a study, and their folder with its list of captions."""

import itertools
import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from hhtcore.core.errors import InputError
from hhtcore.core.files import atomic, read_text, safe_name, write_text
from hhtcore.plots.style import CaptionedFigure, save_figure, style
from hhtcore.report.figures.panels import set_title
from hhtcore.report.figures.registry import CLAIMS, CLEANING, FIGURES, FigureKind, Section
from hhtcore.report.results import DatasetResults, StudyResults
from hhtcore.storage import paths
from hhtcore.storage.outdated import unfinished_warning

CAPTIONS = "captions.json"


class FigureEntry(NamedTuple):
    """One entry of ``captions.json``."""

    name: str
    dataset: str | None
    section: str
    caption: str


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


def dataset_figures(dataset: DatasetResults) -> Iterator[tuple[FigureEntry, Figure]]:
    """Draw a dataset's figures one by one. The figures of each contrast stay together."""
    for drawn_for, neighbours in itertools.groupby(FIGURES, lambda kind: kind.drawn_for):
        kinds = list(neighbours)
        for ending, content in drawn_for(dataset).items():
            for kind in kinds:
                if drawn := _captioned(dataset, kind, content):
                    entry = _entry(dataset, kind.name + ending, kind.section, drawn.caption)
                    yield entry, drawn.figure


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
        for entry, figure in dataset_figures(dataset):
            figures[entry.name] = figure
    return figures


def save_gallery(results: StudyResults, folder: Path) -> None:
    """Write every figure as PNG and SVG, and the list of their captions."""
    entries = []
    for dataset in results.datasets:
        for entry, figure in dataset_figures(dataset):
            save_figure(figure, folder / entry.name)
            entries.append(entry)
    for entry, source in _figures_of_other_steps(results):
        for suffix in ".png", ".svg":
            with atomic(folder / f"{entry.name}{suffix}") as copy:
                shutil.copyfile(f"{source}{suffix}", copy)
        entries.append(entry)
    listing = json.dumps([entry._asdict() for entry in entries], indent=2, ensure_ascii=False)
    write_text(folder / CAPTIONS, listing + "\n")


def read_gallery(folder: Path) -> list[FigureEntry]:
    return [FigureEntry(**entry) for entry in json.loads(read_text(folder / CAPTIONS))]
