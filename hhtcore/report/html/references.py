"""The papers behind a study's data, methods, statistics and detectors."""

from hhtcore.report.answers import contrasts_of
from hhtcore.report.results import DatasetResults, StudyResults

_FREQUENCY = (
    "Huang et al. (2009). On instantaneous frequency. Advances in Adaptive Data Analysis "
    "1:177–229. doi:10.1142/S1793536909000096"
)
_BY_WORD = {
    "xdawn": "Rivet et al. (2009). xDAWN algorithm to enhance evoked potentials: application to "
    "brain–computer interface. IEEE Transactions on Biomedical Engineering 56:2035–2043. "
    "doi:10.1109/TBME.2009.2012869",
    "toeplitz": "Sosulski and Tangermann (2022). Introducing block-Toeplitz covariance matrices to "
    "remaster linear discriminant analysis for event-related potential brain–computer interfaces. "
    "Journal of Neural Engineering 19:066001. doi:10.1088/1741-2552/ac9c98",
    "mp_rule": "Využití metody Matching Pursuit při detekci ERP [Using Matching Pursuit to detect "
    "ERPs]. Unsigned term paper, University of West Bohemia",
    "wavelet_rule": "Vampol. Implementace algoritmu Empirical-Mode Decomposition (EMD) pro "
    "vícerozměrná data [An implementation of EMD for multivariate data]. University of West "
    "Bohemia",
    "normalized": _FREQUENCY,
    "quadrature": _FREQUENCY,
    "fdr": "Benjamini and Hochberg (1995). Controlling the false discovery rate: a practical and "
    "powerful approach to multiple testing. Journal of the Royal Statistical Society B "
    "57:289–300. doi:10.1111/j.2517-6161.1995.tb02031.x",
    "clusters": "Maris and Oostenveld (2007). Nonparametric statistical testing of EEG- and "
    "MEG-data. Journal of Neuroscience Methods 164:177–190. doi:10.1016/j.jneumeth.2007.03.024",
    "aperiodic": "Donoghue et al. (2020). Parameterizing neural power spectra into periodic and "
    "aperiodic components. Nature Neuroscience 23:1655–1665. doi:10.1038/s41593-020-00744-x",
}
"""Papers behind the detectors, estimators and tests whose names hold these words."""


def short_citation(reference: str) -> str:
    """``Huang et al., 1998``."""
    return reference.partition(")")[0].replace(" (", ", ")


def _used(data: DatasetResults) -> list[str]:
    corrections = [contrast.correction for contrast in contrasts_of(data).values()]
    clusters = ["clusters"] * (bool(data.table("clusters")["p"].notna().any()))
    members = data.table("fusion_weights")["member"]
    fits = ["aperiodic"] if data.settings.get("aperiodic") else []
    return [*data.detection["detector"], *members, *corrections, *clusters, *fits]


def references(results: StudyResults) -> list[str]:
    cited = []
    names = list(results.config["estimators"])
    for data in results.datasets:
        methods = [*data.settings["methods"], *data.settings["cleaning"]]
        cited += [*data.source["citations"], *(results.methods[name].citation for name in methods)]
        names += _used(data)
    cited += [paper for word, paper in _BY_WORD.items() if any(word in name for name in names)]
    return sorted(set(cited) - {""})
