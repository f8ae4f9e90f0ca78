"""The report as one page that needs no other file."""

from pathlib import Path
from typing import Any

import jinja2

from hhtcore.report.figures.gallery import read_gallery
from hhtcore.report.html import quality, tables
from hhtcore.report.html.findings import answers, calibration_findings, findings
from hhtcore.report.html.methods_text import methods_paragraph
from hhtcore.report.html.pictures import PictureEncoder, pictured_recordings
from hhtcore.report.html.references import references
from hhtcore.report.results import StudyResults
from hhtcore.storage import paths
from hhtcore.storage.parquet import read_frame

_SECTIONS = {
    "modes": "Modes",
    "bands": "Bands and atoms",
    "settings": "Which setting?",
    "detection": "Detection",
    "cleaning": "Cleaned copies",
    "examples": "One example of each method",
}


def _claims(results: StudyResults) -> tables.HtmlTable:
    rows = read_frame(results.table_path("claims"))
    names = "claim", "verdict", "published", "measured", "criterion", "source"
    return tables.table("Claims", rows, {name: name.capitalize() for name in names})


def render(results: StudyResults) -> str:
    """Return the HTML. The study's figures must be drawn already."""
    encoder = PictureEncoder()
    folder = results.root / paths.FIGURES
    figures = [
        entry._asdict() | {"picture": encoder.of_file(folder / f"{entry.name}.png")}
        for entry in read_gallery(folder)
    ]
    pictures: dict[str, dict[str, Any]] = {data.name: {} for data in results.datasets}
    for data, recording in pictured_recordings(results):
        if picture := encoder.of_recording(data, recording):
            pictures[data.name][recording] = picture
    datasets = [
        {
            "name": data.name,
            "title": data.title,
            "source": data.source,
            "answers": answers(data),
            "answer_tables": tables.answer_tables(data),
            "calibration": calibration_findings(data),
            "calibration_tables": tables.calibration_tables(data),
            "findings": findings(data),
            "tables": tables.comparison_tables(data),
            "counts": quality.quality_counts(data),
            "problems": quality.problem_tables(data),
            "recordings": quality.recordings_table(data),
            "losses": quality.losses_table(data),
            "pictures": pictures[data.name],
            "methods": methods_paragraph(data),
            "variants": tables.variants_table(data),
        }
        for data in results.datasets
    ]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        study=results.config["study"],
        is_simulated=all(data.simulated for data in results.datasets),
        datasets=datasets,
        sections=_SECTIONS,
        figures=figures,
        claims=_claims(results) if results.config["claims"] else None,
        references=references(results),
        versions=results.provenance["versions"],
    )
