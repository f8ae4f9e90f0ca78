"""The report as one page that needs no other file."""

import functools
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
from hhtcore.report.html.pictures import pictures_within
from hhtcore.report.html.references import references
from hhtcore.report.html.viewer import bytes_for_all_methods, bytes_for_all_variants, viewers_within
from hhtcore.report.results import DatasetResults, StudyResults, marked_if_simulated
from hhtcore.storage import paths

BUDGET = 9_500_000
"""Bytes for the whole page. No text is cut, and pictures get half of this however long the text."""


class _FilledSection(NamedTuple):
    heading: str
    introduction: str
    figures: list[FigureEntry]
    findings: list[Finding]
    tables: list[tables.HtmlTable]


def _figures_in(
    figures: list[FigureEntry], dataset_name: str | None, section: registry.Section
) -> list[FigureEntry]:
    return [
        figure
        for figure in figures
        if figure.dataset == dataset_name and figure.section == section.key
    ]


def _filled_sections(dataset: DatasetResults, figures: list[FigureEntry]) -> list[_FilledSection]:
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


def _dataset_fields(dataset: DatasetResults, figures: list[FigureEntry]) -> dict[str, Any]:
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


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html")


def render(results: StudyResults) -> str:
    """Return the page's HTML. The study's figures must be drawn already."""
    folder = results.root / paths.FIGURES
    figures = read_gallery(folder)
    study, datasets = results.config["study"], results.datasets
    is_simulated = all(dataset.simulated for dataset in datasets)
    page_with = functools.partial(
        _template().render,
        title=marked_if_simulated(study, is_simulated),
        is_simulated=is_simulated,
        datasets=[_dataset_fields(dataset, figures) for dataset in datasets],
        claims=tables.claims_table(results) if results.config["claims"] else None,
        claim_figures=_figures_in(figures, None, registry.CLAIMS),
        references=references(results),
        versions=results.provenance["versions"],
        **_fields_of_terms(datasets),
    )
    # The text takes what it needs of the budget, then the figures, and then the recordings.
    text = page_with(pictures={}, viewers=viewers_within(datasets, 0))
    room = max(BUDGET - len(text.encode()), BUDGET // 2)
    files = {figure.name: folder / f"{figure.name}.png" for figure in figures}
    reserved = min(bytes_for_all_methods(datasets), room // 3)
    pictures = pictures_within(files, room - reserved, room - bytes_for_all_variants(datasets))
    room -= sum(len(picture.uri) for picture in pictures.values())
    return page_with(pictures=pictures, viewers=viewers_within(datasets, room))
