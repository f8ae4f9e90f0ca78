"""The sentences about ERPs in the methods paragraph."""

from collections.abc import Iterator

from hhtcore.core.messages import listed
from hhtcore.erp.waves import N_PERMUTATIONS
from hhtcore.report.answers import contrasts_of
from hhtcore.report.erp_answers import (
    components_of,
)
from hhtcore.report.html.erp_text import window_text
from hhtcore.report.results import DatasetResults
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.statistics.spectrum_support import UNNAMED_P_LIMIT


def erp_method_sentences(dataset: DatasetResults) -> Iterator[str]:
    components = components_of(dataset)
    if not components:
        return
    windows = [f"{name} ({window_text(one)}, {one.polarity})" for name, one in components.items()]
    yield (
        "For ERPs, each subject's trials were averaged by condition. In the "
        f"{'window' if len(windows) == 1 else 'windows'} of {listed(windows)}, we measured the "
        "mean amplitude, the amplitude and latency of the local peak, and the half-area latency."
    )
    yield (
        "The standardised measurement error of the mean amplitude (Luck et al., 2021) is given as "
        "its root mean square over subjects."
    )
    contrasts = contrasts_of(dataset).values()
    if not contrasts:
        return
    yield (
        "These measures were tested as described above, with components in the place of bands and "
        "without a check against the spectrum. The p values of the three other measures were "
        f"multiplied by three. The limit was {P_LIMIT} for the mean amplitude of a named component "
        "at the named channels, and for a cluster in the window of a significant mean amplitude. "
        f"It was {UNNAMED_P_LIMIT} for all other tests."
    )
    if has_wave_clusters(dataset):
        yield (
            "The waveforms were compared by cluster permutation tests (Maris and Oostenveld, "
            f"2007), with a threshold of p < 0.05 and up to {N_PERMUTATIONS:,} permutations."
        )
        if any(contrast.has_pairs for contrast in contrasts):
            yield "Pairs had a Bonferroni correction, and more permutations if they were many."
        if any(contrast.groups for contrast in contrasts):
            yield "For groups, we took the larger p of that test and of a wild bootstrap."


def has_wave_clusters(dataset: DatasetResults) -> bool:
    return bool(components_of(dataset)) and dataset.table("wave_clusters")["p"].notna().any()
