"""The report as one page that needs no other file."""

from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from hhtcore.config.titles import variant_title
from hhtcore.report.answers import contrasts_of
from hhtcore.report.erp_answers import components_of
from hhtcore.report.figures import registry
from hhtcore.report.figures.gallery import FigureEntry, read_gallery
from hhtcore.report.html import loss_tables, quality, tables
from hhtcore.report.html.class_tables import class_tables
from hhtcore.report.html.erp_tables import erp_tables
from hhtcore.report.html.findings import Finding, answers, calibration_findings, diagnostics
from hhtcore.report.html.methods_text import methods_paragraph
from hhtcore.report.html.pictures import Picture, PictureEncoder, pictured_recordings
from hhtcore.report.html.references import references
from hhtcore.report.results import DatasetResults, StudyResults, marked_if_simulated
from hhtcore.storage import paths


class _ShownFigure(NamedTuple):
    entry: FigureEntry
    picture: Picture | None
    """None if the page had no room left for it."""


class _FilledSection(NamedTuple):
    heading: str
    introduction: str
    figures: list[_ShownFigure]
    findings: list[Finding]
    tables: list[tables.HtmlTable]


def _figures_in(
    figures: list[_ShownFigure], dataset_name: str | None, section: registry.Section
) -> list[_ShownFigure]:
    return [
        figure
        for figure in figures
        if figure.entry.dataset == dataset_name and figure.entry.section == section.key
    ]


def _filled_sections(dataset: DatasetResults, figures: list[_ShownFigure]) -> list[_FilledSection]:
    """Fill the sections of a dataset's part of the page, and leave out the empty ones."""
    findings = {registry.CALIBRATION: calibration_findings(dataset)}
    tables_by_section = tables.tables_by_section(dataset)
    tables_by_section[registry.CONTRASTS].append(loss_tables.contrast_losses(dataset))
    tables_by_section[registry.DETECTION].append(loss_tables.class_losses(dataset))
    tables_by_section[registry.ERPS] = erp_tables(dataset)
    tables_by_section[registry.CLASSIFICATION] = class_tables(dataset)
    sections = []
    for section in registry.dataset_sections():
        filled = _FilledSection(
            section.heading,
            section.introduction,
            _figures_in(figures, dataset.name, section),
            findings.get(section, []),
            [table for table in tables_by_section.get(section, []) if table.rows],
        )
        if filled.figures or filled.findings or filled.tables:
            sections.append(filled)
    return sections


def _dataset_fields(
    dataset: DatasetResults, figures: list[_ShownFigure], pictures: dict[str, Picture]
) -> dict[str, Any]:
    return {
        "name": dataset.name,
        "title": dataset.title,
        "source": dataset.source,
        "answers": answers(dataset),
        "diagnostics": diagnostics(dataset),
        "sections": _filled_sections(dataset, figures),
        "counts": quality.quality_counts(dataset),
        "quality_figures": _figures_in(figures, dataset.name, registry.DATA_QUALITY),
        "problems": quality.problem_tables(dataset),
        "recordings": quality.recordings_table(dataset),
        "losses": quality.losses_table(dataset),
        "pictures": pictures,
        "methods": methods_paragraph(dataset),
        "variants": tables.variants_table(dataset),
        "detectors": tables.detectors_table(dataset),
    }


def _fields_of_terms(datasets: list[DatasetResults]) -> dict[str, Any]:
    """Say which terms the page uses, and so has to explain."""
    variants = [name for dataset in datasets for name in dataset.variants["variant"]]
    return {
        "example_variant": variant_title(variants[0]) if variants else "",
        "has_imfs": any(dataset.representative_variants("modes") for dataset in datasets),
        "has_detection": any(len(dataset.ranking) for dataset in datasets),
        "has_problems": any(dataset.settings.get("classify") for dataset in datasets),
        "has_components": any(components_of(dataset) for dataset in datasets),
        "has_comparisons": any(
            contrasts_of(dataset) or dataset.settings.get("time_course") for dataset in datasets
        ),
    }


def render(results: StudyResults) -> str:
    """Return the page's HTML. The study's figures must be drawn already."""
    encoder = PictureEncoder()  # the figures get their share of its budget before the recordings
    folder = results.root / paths.FIGURES
    figures = [
        _ShownFigure(entry, encoder.of_file(folder / f"{entry.name}.png"))
        for entry in read_gallery(folder)
    ]
    pictures: dict[str, dict[str, Picture]] = {dataset.name: {} for dataset in results.datasets}
    for dataset, recording in pictured_recordings(results):
        if picture := encoder.of_recording(dataset, recording):
            pictures[dataset.name][recording] = picture
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    study, datasets = results.config["study"], results.datasets
    is_simulated = all(dataset.simulated for dataset in datasets)
    fields = [_dataset_fields(dataset, figures, pictures[dataset.name]) for dataset in datasets]
    return environment.get_template("report.html").render(
        study=study,
        title=marked_if_simulated(study, is_simulated),
        is_simulated=is_simulated,
        datasets=fields,
        claims=tables.claims_table(results) if results.config["claims"] else None,
        claim_figures=_figures_in(figures, None, registry.CLAIMS),
        references=references(results),
        versions=results.provenance["versions"],
        **_fields_of_terms(datasets),
    )
