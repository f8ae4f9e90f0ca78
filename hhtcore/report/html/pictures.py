"""The report's pictures, as data URIs within a budget of bytes."""

import base64
import io
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from hhtcore.plots.style import laid_out
from hhtcore.report.figures.examples import recording_figure
from hhtcore.report.results import DatasetResults, StudyResults

BUDGET = 18_000_000
"""Bytes for all pictures, which leaves the tables room within 25 MB."""
_ENOUGH_PICTURES = 24
"""Once each subject has a picture, further recordings get one only up to this many in all."""


class Picture(NamedTuple):
    uri: str
    width: int
    height: int


class PictureEncoder:
    """Encodes pictures until the budget is spent, and returns None from then on."""

    def __init__(self) -> None:
        self.bytes_left = BUDGET

    def _encode(self, image: Image.Image, image_format: str, **options: int) -> Picture | None:
        content = io.BytesIO()
        image.save(content, image_format, **options)
        encoded = base64.b64encode(content.getvalue()).decode()
        uri = f"data:image/{image_format};base64,{encoded}"
        self.bytes_left -= len(uri)
        return Picture(uri, *image.size) if self.bytes_left >= 0 else None

    def of_file(self, path: Path) -> Picture | None:
        """Encode a figure at half its resolution. A palette keeps it sharp, and small."""
        with Image.open(path) as image:
            reduced = (
                image.convert("RGB")
                .reduce(2)
                .quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
            )
        return self._encode(reduced, "png")

    def of_recording(self, dataset: DatasetResults, recording: str) -> Picture | None:
        """Draw and encode a recording's picture."""
        if self.bytes_left <= 0:
            return None
        figure = recording_figure(dataset, recording)
        content = io.BytesIO()
        with laid_out(figure):
            figure.savefig(content, format="tiff", dpi=100)
        with Image.open(content) as image:
            return self._encode(image.convert("RGB"), "webp", quality=80, method=2)


class _Candidate(NamedTuple):
    recording_number: int
    """Counted within its subject."""
    subject_number: int
    dataset: DatasetResults
    recording: str


def pictured_recordings(results: StudyResults) -> list[tuple[DatasetResults, str]]:
    """Choose every subject's first recording, and then further ones. The datasets take turns."""
    candidates = []
    for dataset in results.datasets:
        by_subject = dataset.recordings.groupby("subject", sort=False)["recording"]
        for subject_number, (_, recordings) in enumerate(by_subject):
            for recording_number, recording in enumerate(recordings):
                candidates.append(_Candidate(recording_number, subject_number, dataset, recording))
    candidates.sort(key=lambda candidate: (candidate.recording_number, candidate.subject_number))
    n_subjects = sum(candidate.recording_number == 0 for candidate in candidates)
    chosen = candidates[: max(n_subjects, _ENOUGH_PICTURES)]
    return [(candidate.dataset, candidate.recording) for candidate in chosen]
