"""All figures of a study: which there are, and their folder with its list of captions."""

import json
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from hhtcore.core.errors import InputError
from hhtcore.core.files import atomic, read_text, safe_name, write_text
from hhtcore.plots.style import CaptionedFigure, save_figure, style
from hhtcore.report.answers import answers_of
from hhtcore.report.courses import courses_of
from hhtcore.report.figures import comparisons, conditions, contrasts, detectors, distributions
from hhtcore.report.figures.band_power import band_power
from hhtcore.report.figures.calibration import calibration
from hhtcore.report.figures.examples import example
from hhtcore.report.figures.health import recording_quality
from hhtcore.report.results import DatasetResults, StudyResults
from hhtcore.storage import paths
from hhtcore.storage.outdated import unfinished_warning

CAPTIONS = "captions.json"

_Draw = Callable[[DatasetResults], CaptionedFigure | None]
_SECTIONS: dict[str, tuple[_Draw, ...]] = {
    "calibration": (calibration,),
    "modes": (comparisons.imf_counts, comparisons.mode_bands, distributions.mode_spectra),
    "bands": (band_power, distributions.spectra, distributions.atoms),
    "settings": (comparisons.quality, comparisons.recovery),
    "detection": (
        detectors.detection,
        detectors.roc,
        detectors.averaging,
        detectors.repetitions,
        detectors.grand_averages,
    ),
    "quality": (recording_quality,),
}
"""The comparisons, by the report's section. A figure is named after its function."""


class FigureEntry(NamedTuple):
    name: str
    dataset: str | None
    section: str
    caption: str


def _entry(data: DatasetResults, name: str, section: str, caption: str) -> FigureEntry:
    caption = f"Simulated data. {caption}" if data.simulated else caption
    return FigureEntry(f"{safe_name(data.name)}-{name}", data.name, section, caption)


def _of_answers(data: DatasetResults) -> Iterator[tuple[str, _Draw]]:
    for answer in answers_of(data):
        for draw in contrasts.contrast, contrasts.agreement, contrasts.scalp:
            if len(answer.candidates):
                yield f"{draw.__name__}_{safe_name(answer.name)}", _ignoring_data(draw, answer)
    yield "condition_spectra", conditions.condition_spectra
    if courses := courses_of(data):
        for over_time in conditions.time_courses, conditions.maps, conditions.coherence:
            yield over_time.__name__, _ignoring_data(over_time, courses)


def _ignoring_data(draw: Callable[[Any], CaptionedFigure | None], subject: Any) -> _Draw:
    return lambda _: draw(subject)


def _drawn(data: DatasetResults) -> Iterator[tuple[FigureEntry, Figure]]:
    plan = [(name, "answers", draw) for name, draw in _of_answers(data)]
    plan += [(d.__name__, section, d) for section, draws in _SECTIONS.items() for d in draws]
    methods = data.variants.set_index("variant")["method"]
    plan += [
        (
            f"example_{safe_name(methods[v].replace(':', '.'))}",
            "examples",
            partial(example, variant=v),
        )
        for v in data.leads()
    ]
    for name, section, draw in plan:
        with style():
            drawn = draw(data)
        if drawn:
            yield _entry(data, name, section, drawn.caption), drawn.figure


def _ready_made(results: StudyResults) -> Iterator[tuple[FigureEntry, Path]]:
    """Figures that other steps drew, each with its path without a suffix."""
    for data in results.datasets:
        cleaned = data.totals("cleaning", ["variant", "recording"]).drop_duplicates("variant")
        for row in cleaned.itertuples():
            caption = (
                f"{row.recording} before and after cleaning, where most was removed. Every "
                "recording has such a figure under cleaned/. The cleaned files do not feed the "
                "analysis; remove_blinks does."
            )
            path = data.path(paths.CLEANED, row.recording, row.variant) / "before_after"
            yield _entry(data, f"cleaning_{row.variant}", "cleaning", caption), path
    if results.config["claims"]:
        folder = results.root / paths.CLAIM_FIGURES
        for name, caption in json.loads(read_text(folder / CAPTIONS)).items():
            yield FigureEntry(name, None, "claims", caption), folder / name


def plot_study(root: str | Path) -> dict[str, Figure]:
    """Draw the comparisons and examples of a finished study.

    Parameters
    ----------
    root : str or Path
        The folder of a finished study, ``results/<study>``.

    Returns
    -------
    figures : dict of matplotlib.figure.Figure
        By the names of their files under ``figures/``, such as ``motor-imf_counts``.

    Examples
    --------
    After ``hht run`` of the default study:

    >>> import hhtcore
    >>> figures = hhtcore.plot_study("results/simulated")
    >>> figures["simulated-imf_counts"].savefig("counts.png")
    """
    if unfinished := unfinished_warning(Path(root)):
        raise InputError(f"{unfinished} Figures draw on several tables, which must fit together.")
    return {
        entry.name: figure for data in StudyResults(root).datasets for entry, figure in _drawn(data)
    }


def save_gallery(results: StudyResults, folder: Path) -> None:
    entries = []
    for data in results.datasets:
        for entry, figure in _drawn(data):
            save_figure(figure, folder / entry.name)
            entries.append(entry)
    for entry, source in _ready_made(results):
        for suffix in ".png", ".svg":
            with atomic(folder / f"{entry.name}{suffix}") as copy:
                shutil.copyfile(f"{source}{suffix}", copy)
        entries.append(entry)
    listing = json.dumps([entry._asdict() for entry in entries], indent=2, ensure_ascii=False)
    write_text(folder / CAPTIONS, listing + "\n")


def read_gallery(folder: Path) -> list[FigureEntry]:
    return [FigureEntry(**entry) for entry in json.loads(read_text(folder / CAPTIONS))]
