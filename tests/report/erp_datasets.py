"""Datasets whose tables of ERPs are computed in memory, from waves that are given."""

import numpy as np
import pandas as pd

from hhtcore.erp.component_tests import component_tests, renamed_families
from hhtcore.erp.settings import Component
from hhtcore.erp.subject_erps import SubjectErp, component_rows
from hhtcore.erp.waves import Waves
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.settings import Contrast
from tests.pipeline.erp_studies import P300, TIMES
from tests.pipeline.trials import SFREQ
from tests.signals import pink

COMPONENTS = {"P300": P300, "N170": {"tmin": 0.12, "tmax": 0.22, "polarity": "negative"}}
NAMED = {"channels": ["Pz"], "components": ["P300"]}
_WINDOWS = {name: Component(**window) for name, window in COMPONENTS.items()}


def _erp(wave, n_trials, noise, seed, has_baseline):
    """Pz gets the wave, and Cz only noise."""
    background = pink(n_trials * 2 * len(TIMES), seed=seed).reshape(2, n_trials, -1)
    trials = noise * background / background.std()
    trials[1] += wave
    if has_baseline:
        trials -= trials[..., TIMES <= 0].mean(axis=-1, keepdims=True)
    windows = [component.samples(TIMES, SFREQ) for component in _WINDOWS.values()]
    amplitudes = np.stack([trials[..., window].mean(axis=-1) for window in windows], axis=1)
    waves = np.stack([trials.mean(axis=1)] * len(windows))
    return SubjectErp(["Cz", "Pz"], TIMES, SFREQ, waves, list(amplitudes), set())


def _question(contrast, subjects):
    """A subject's `age` is its number, and its `group` is the number modulo the groups' count."""
    numbers = {subject: number for number, subject in enumerate(subjects)}
    if contrast.groups:  # the codes count down
        n = len(contrast.groups)
        numbers = {subject: n - 1 - number % n for subject, number in numbers.items()}
    return ContrastQuestion("c", contrast, numbers if contrast.by else {})


def rows_among(tables, name, **among):
    rows = tables[name]
    for column, values in among.items():
        rows = rows[rows[column].isin(values)]
    return rows


class ErpDataset:
    """Takes the place of a `DatasetResults`. `waves_of` gives a subject's waves by condition."""

    def __init__(
        self, waves_of, contrast, *, n=10, n_trials=None, noise=1.0, seed=0, has_baseline=True
    ):
        subjects, conditions = [f"s{number}" for number in range(n)], list(waves_of(0))
        seeds = iter(np.random.default_rng(seed).integers(2**31, size=n * len(conditions)))
        erps = {
            (subject, name): _erp(
                wave, (n_trials or {}).get(name, 8), noise, next(seeds), has_baseline
            )
            for number, subject in enumerate(subjects)
            for name, wave in waves_of(number).items()
        }
        means = pd.concat(
            component_rows(erp, _WINDOWS).assign(subject=subject, condition=name, variant="none")
            for (subject, name), erp in erps.items()
        ).reset_index(drop=True)
        means["age"] = means["subject"].map(subjects.index)
        groups = (contrast or {}).get("groups", ["all"])
        means["group"] = np.array(groups)[means["age"] % len(groups)]
        waves = Waves.of(erps, subjects, conditions)
        self.tables = {"subject_means": means, "subject_waves": waves.subject_rows().to_pandas()}
        self.settings = {"components": COMPONENTS, "conditions": dict.fromkeys(conditions)}
        if contrast:
            self.settings["contrasts"] = {"c": contrast}
            self._compare(_question(Contrast(**contrast), subjects), means, waves)

    def _compare(self, question, means, waves):
        tests = component_tests(means.assign(band=means["component"]), question, waves.subjects)
        self.tables["contrasts"] = tests.assign(component=tests["band"], band="", variant="none")
        clusters, differences = [pd.DataFrame()], []
        for label, pair in question.pairs().items():
            pair = pair.with_bands(None)
            differences.append(waves.difference_rows(pair).assign(pair=label, contrast="c"))
            if pair.has_two_sides:
                rows = renamed_families(waves.cluster_rows(pair), pair, "times")
                clusters.append(rows.assign(pair=label))
        columns = ["contrast", "pair", "channel", "family", "note", "start", "end", "mass", "p"]
        self.tables["wave_clusters"] = pd.concat(clusters, ignore_index=True).reindex(
            columns=columns
        )
        self.tables["difference_waves"] = pd.concat(differences)

    def table(self, name, **among):
        return rows_among(self.tables, name, **among)
