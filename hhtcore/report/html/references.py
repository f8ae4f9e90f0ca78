"""The papers behind a study's data, methods, statistics and detectors."""

from hhtcore.classification.settings import CSP
from hhtcore.report.answers import contrasts_of
from hhtcore.report.html.class_methods_text import classifiers_of
from hhtcore.report.html.erp_methods_text import has_wave_clusters
from hhtcore.report.results import DatasetResults, StudyResults

_INSTANTANEOUS_FREQUENCY = (
    "Huang et al. (2009). On instantaneous frequency. Advances in Adaptive Data Analysis "
    "1:177–229. doi:10.1142/S1793536909000096"
)
_XDAWN = (
    "Rivet et al. (2009). xDAWN algorithm to enhance evoked potentials: application to "
    "brain–computer interface. IEEE Transactions on Biomedical Engineering 56:2035–2043. "
    "doi:10.1109/TBME.2009.2012869"
)
_TOEPLITZ = (
    "Sosulski and Tangermann (2022). Introducing block-Toeplitz covariance matrices to remaster "
    "linear discriminant analysis for event-related potential brain–computer interfaces. "
    "Journal of Neural Engineering 19:066001. doi:10.1088/1741-2552/ac9c98"
)
_PURSUIT_RULE = (
    "Využití metody Matching Pursuit při detekci ERP [Using Matching Pursuit to detect ERPs]. "
    "Unsigned term paper, University of West Bohemia"
)
_WAVELET_RULE = (
    "Vampol. Implementace algoritmu Empirical-Mode Decomposition (EMD) pro vícerozměrná data "
    "[An implementation of EMD for multivariate data]. University of West Bohemia"
)
_FALSE_DISCOVERY_RATE = (
    "Benjamini and Hochberg (1995). Controlling the false discovery rate: a practical and "
    "powerful approach to multiple testing. Journal of the Royal Statistical Society B "
    "57:289–300. doi:10.1111/j.2517-6161.1995.tb02031.x"
)
_CLUSTER_TEST = (
    "Maris and Oostenveld (2007). Nonparametric statistical testing of EEG- and MEG-data. "
    "Journal of Neuroscience Methods 164:177–190. doi:10.1016/j.jneumeth.2007.03.024"
)
_MEASUREMENT_ERROR = (
    "Luck et al. (2021). Standardized measurement error: a universal metric of data quality for "
    "averaged event-related potentials. Psychophysiology 58:e13793. doi:10.1111/psyp.13793"
)
_APERIODIC_FIT = (
    "Donoghue et al. (2020). Parameterizing neural power spectra into periodic and aperiodic "
    "components. Nature Neuroscience 23:1655–1665. doi:10.1038/s41593-020-00744-x"
)
_SPATIAL_PATTERNS = (
    "Blankertz et al. (2008). Optimizing spatial filters for robust EEG single-trial analysis. "
    "IEEE Signal Processing Magazine 25:41–56. doi:10.1109/MSP.2008.4408441"
)
_DETECTOR_PAPERS = {
    "mp_rule": _PURSUIT_RULE,
    "wavelet_rule": _WAVELET_RULE,
    "toeplitz_lda": _TOEPLITZ,
    "xdawn": _XDAWN,
    "xdawn_latency": _XDAWN,
    "xdawn_wide": _XDAWN,
    "mode_xdawn": _XDAWN,
    "atom_xdawn": _XDAWN,
    "wavelet_xdawn": _XDAWN,
    "filter_xdawn": _XDAWN,
}


def short_citation(reference: str) -> str:
    """Shorten a reference to its authors and year, such as "Huang et al., 1998"."""
    return reference.partition(")")[0].replace(" (", ", ")


def _dataset_references(dataset: DatasetResults) -> list[str]:
    papers = list(dataset.source["citations"])
    for method in *dataset.settings["methods"], *dataset.settings["cleaning"]:
        papers.append(dataset.results.methods[method].citation)
    for detector in {*dataset.detection["detector"], *dataset.table("fusion_weights")["member"]}:
        if detector in _DETECTOR_PAPERS:
            papers.append(_DETECTOR_PAPERS[detector])
    if any(contrast.correction == "fdr" for contrast in contrasts_of(dataset).values()):
        papers.append(_FALSE_DISCOVERY_RATE)
    if dataset.table("clusters")["p"].notna().any() or has_wave_clusters(dataset):
        papers.append(_CLUSTER_TEST)
    if dataset.settings.get("components"):
        papers.append(_MEASUREMENT_ERROR)
    if dataset.settings.get("aperiodic"):
        papers.append(_APERIODIC_FIT)
    if CSP in classifiers_of(dataset):
        papers.append(_SPATIAL_PATTERNS)
    return papers


def references(results: StudyResults) -> list[str]:
    """List, in alphabetical order, the papers behind all that the study used."""
    papers = {paper for dataset in results.datasets for paper in _dataset_references(dataset)}
    if {"normalized", "quadrature"} & set(results.config["estimators"]):
        papers.add(_INSTANTANEOUS_FREQUENCY)
    return sorted(papers - {""})
