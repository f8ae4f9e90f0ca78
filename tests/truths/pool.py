"""Many studies from one pool of recordings, which goes through the real steps only once.

Each subject has two takes, and each take is recorded with every truth. A study draws 16 subjects,
and for each of them which take has the truth. So whatever else differs between takes is chance.
"""

import re
from contextlib import chdir
from typing import NamedTuple

import numpy as np
import pandas as pd

from hhtcore.config.study import study_from
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.rules import REPORT_RULES
from hhtcore.report.answers import Answer, answer_from
from hhtcore.report.html.answers_text import contrast_sentences
from hhtcore.spectra.bands import named_bands
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.contrasts import contrast_rows
from hhtcore.statistics.leakage import with_leakage
from hhtcore.statistics.settings import Contrast
from hhtcore.statistics.slopes import slope_tests
from hhtcore.statistics.spectrum_support import spectrum_tests, with_spectrum_support
from hhtcore.storage.parquet import schema_of
from hhtcore.storage.shard_files import read_shard
from tests.pipeline.running import run_here
from tests.pipeline.trials import study_of
from tests.truths.planted import BANDS, with_truth, write_recording

N_SUBJECTS = 16
LIMITS = named_bands("standard")
DESIGNS = ("two takes", "one take", "groups")
"""With one take, both conditions are the same recording, so the least bias is significant."""


class Said(NamedTuple):
    """A contrast's tests, and what the report says of them."""

    answer: Answer
    sentences: list[str]

    @property
    def effects(self):
        """The bands that the sentences call an effect."""
        pattern = "^A clear effect|^Elsewhere.* show effects"
        claims = [sentence for sentence in self.sentences if re.search(pattern, sentence)]
        return {band for band in BANDS if any(band in sentence for sentence in claims)}

    @property
    def claims_other_measures(self):
        return any("there are effects on" in sentence for sentence in self.sentences)


class Tables:
    """Stands in for a dataset's results."""

    def __init__(self, **tables):
        self.tables = tables
        self.settings = {"filter": {}, "aperiodic": {}, "resample": None}
        self.filtered_out_bands = []

    def table(self, name, **among):
        rows = self.tables[name]
        for column, values in among.items():
            rows = rows[rows[column].isin(values)]
        return rows


def _gathered(jobs, name, key):
    parts = [(read_shard(job.output).get(name), job.wildcards[key]) for job in jobs]
    frames = [rows.to_pandas().assign(**{key: value}) for rows, value in parts if rows is not None]
    return pd.concat(frames, ignore_index=True)


class Pool:
    def __init__(self, folder, takes, truths, methods):
        """`takes` has each subject's two recordings."""
        self.n_subjects = len(takes)
        rng = np.random.default_rng(0)
        runs = [f"{truth}{take}" for truth in truths for take in (0, 1)]
        for subject, pair in enumerate(takes):
            for run in runs:
                x = with_truth(pair[int(run[-1])], run[:-1], rng)
                write_recording(folder / f"s{subject}_{run}_raw.fif", x)
        config = study_of(
            methods,
            epochs={"length": 4},
            conditions={run: {"runs": [run]} for run in runs},
            aperiodic=True,
        )
        config |= {"calibration": True, "storage": {"decompositions": "discard"}}
        with chdir(folder):
            plan = plan_study(study_from(config, (folder,)))
            jobs = [job for job in plan.jobs.values() if job.rule not in REPORT_RULES]
            run_here(job for job in jobs if job.wildcards)
            spectra, compared = plan.of_rule("spectrum"), plan.of_rule("compare")
            self.of_spectrum, self.fitted, self.fits = (
                _gathered(spectra, name, "subject")
                for name in ("spectrum_means", "subject_means", "aperiodic_fits")
            )
            self.means = _gathered(compared, "subject_means", "variant").query("variant != 'none'")
            self.responses = pd.concat(
                _gathered(plan.of_rule("calibrate"), name, "variant")
                for name in ("calibration", "mode_calibration")
            ).fillna({"measure": "power"})
        self.variants = list(self.means["variant"].unique())

    def _assign(self, truth, design, rng):
        """Draw the recordings of one study, each with its `side`, and each subject's group."""
        subjects = [f"s{n}" for n in rng.permutation(self.n_subjects)[:N_SUBJECTS]]
        groups = {subject: float(number % 2) for number, subject in enumerate(subjects)}
        rows = []
        for subject, take in zip(subjects, rng.integers(2, size=N_SUBJECTS), strict=True):
            if design == "groups":
                rows.append((subject, f"{truth if groups[subject] else 'nothing'}{take}", "a"))
            else:
                plain_take = take if design == "one take" else 1 - take
                rows += [(subject, f"{truth}{take}", "a"), (subject, f"nothing{plain_take}", "b")]
        return pd.DataFrame(rows, columns=["subject", "condition", "side"]), groups

    def study(self, truth, design, seed, **named):
        assigned, groups = self._assign(truth, design, np.random.default_rng(seed))

        def of_study(rows):
            rows = rows.merge(assigned)
            return rows.assign(condition=rows["side"], group=rows["subject"].map(groups))

        contrast = Contrast(conditions=("a", "b"), **named)
        if design == "groups":
            contrast = Contrast(by="group", groups=("1", "0"), condition="a", **named)
        question, subjects = ContrastQuestion("q", contrast, groups), list(groups)
        means, fits = of_study(self.of_spectrum), of_study(self.fits)
        of_spectrum = spectrum_tests(means, question, subjects, LIMITS)
        of_fits, of_spectrum = slope_tests(
            of_study(self.fitted), fits, question, subjects, of_spectrum
        )
        parts = []
        for variant, rows in of_study(self.means).groupby("variant", sort=False):
            tests = with_spectrum_support(contrast_rows(rows, question, subjects), of_spectrum)
            responses = self.responses[self.responses["variant"] == variant]
            tests = with_leakage(tests, of_spectrum, responses, rows, LIMITS)
            parts.append(tests.assign(variant=variant))
        rows = pd.concat([*parts, of_fits.assign(variant="none")], ignore_index=True)
        calibration = self.responses[self.responses["measure"] == "power"]
        dataset = Tables(spectrum_means=means, aperiodic_fits=fits, calibration=calibration)
        answer = answer_from(
            dataset, "q", contrast, rows.reindex(columns=schema_of("contrasts").names)
        )
        return Said(answer, list(contrast_sentences(answer)))
