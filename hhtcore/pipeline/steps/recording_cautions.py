"""All that a test's `note` says about the recordings: losses, setups, sizes and copies."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from hhtcore.core.messages import listed
from hhtcore.measures.rows import BandLimits
from hhtcore.pipeline.steps.far_notes import with_far_recording_notes
from hhtcore.pipeline.steps.far_recordings import level_of
from hhtcore.pipeline.steps.region_notes import (
    regions_as_rows,
    regions_from_rows,
    with_incomplete_region_notes,
    with_regions_as_channels,
)
from hhtcore.pipeline.steps.setup_notes import with_setup_notes
from hhtcore.pipeline.tasks.comparing import ComparedRecording, CompareSpectrum
from hhtcore.recordings.setups import Setup
from hhtcore.statistics.confounds import Sides, unequal_mix_caution
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.gain import MEASURES_OF_SIZE, gain_caution
from hhtcore.statistics.levels import far_factors
from hhtcore.statistics.notes import with_caution
from hhtcore.statistics.pairs import noted_by_pair
from hhtcore.statistics.regions import Regions
from hhtcore.storage import hdf5
from hhtcore.storage.epoch_conditions import kept_conditions
from hhtcore.storage.shard_files import read_shard

_PART_COLUMNS = [
    "recording",
    "subject",
    "condition",
    "seconds",
    "channels",
    "setup",
    "checksum",
    "far_factor",
]
_MOST_NAMED = 5


def _parts(recordings: Sequence[ComparedRecording]) -> pd.DataFrame:
    """Return a row for each recording and each condition in which it has epochs."""
    rows, levels = [], {}
    for recording in recordings:
        try:
            with hdf5.open_file(recording.epochs) as file:
                by_epoch = kept_conditions(file, recording.membership)
                epoch_seconds = file["data"].shape[-1] / float(file.attrs["sfreq"])
                facts = {
                    "recording": recording.name,
                    "subject": recording.subject,
                    "channels": list(hdf5.read_texts(file, "channels")),
                    # A file of an earlier release may lack these two.
                    "setup": file.attrs.get("setup"),
                    "checksum": file.attrs.get(hdf5.SIGNAL_CHECKSUM),
                }
                levels[recording.name] = level_of(file)
        except hdf5.Skipped:  # the table `skipped` lists it
            continue
        n_epochs = Counter(condition for conditions in by_epoch for condition in conditions)
        rows += [
            facts | {"condition": condition, "seconds": count * epoch_seconds}
            for condition, count in n_epochs.items()
        ]
    factors = far_factors(levels)
    for row in rows:
        row["far_factor"] = factors.get(row["recording"], np.nan)
    return pd.DataFrame(rows, columns=_PART_COLUMNS)


def _share_all_recordings(question: ContrastQuestion, parts: pd.DataFrame) -> bool:
    """Whether the compared conditions come from the same recordings, and so have the same gain."""
    n_conditions = len(question.contrast.used_conditions)
    return n_conditions > 1 and bool((parts["recording"].value_counts() == n_conditions).all())


def _copies_caution(question: ContrastQuestion, parts: pd.DataFrame) -> str:
    recordings = parts.drop_duplicates("recording")
    if recordings["checksum"].is_unique:
        return ""
    is_used = np.zeros(len(parts), bool)
    for pair in question.pairs().values():
        is_in_pair = parts["condition"].isin(pair.contrast.used_conditions).to_numpy()
        is_used[is_in_pair] |= Sides(pair, parts[is_in_pair]).is_used
    tested = parts[is_used].drop_duplicates("recording")
    copies = [
        " = ".join(names) for _, names in tested.groupby("checksum")["recording"] if len(names) > 1
    ]
    if not copies:
        return ""
    return (
        f"This contrast includes copies of one recording: {listed(sorted(copies), _MOST_NAMED)}. "
        "Copies on one side make a result look more certain than it is, and copies on different "
        "sides hide a difference. Keep only one recording of each set."
    )


@dataclass(frozen=True, eq=False)
class RecordingCautions:
    """What is known about one dataset's recordings. It is found once, and serves every variant."""

    frames: Mapping[str, pd.DataFrame]
    """By their names in the shard of `CompareSpectrum`."""
    limits: BandLimits

    @classmethod
    def find(
        cls, task: CompareSpectrum, spectrum_tests: pd.DataFrame, loss_warnings: pd.DataFrame
    ) -> Self:
        """`spectrum_tests` are those of all contrasts, with the column `contrast`."""
        frames = {
            task.TESTS: spectrum_tests,
            task.PARTS: _parts(task.recordings),
            task.REGIONS: regions_as_rows(task.regions),
            task.LOSSES: loss_warnings,
        }
        return cls(frames, task.limits)

    @classmethod
    def read(cls, shard: str | None, limits: BandLimits) -> Self:
        """A dataset without contrasts has no shard, and no tests that need a caution."""
        task = CompareSpectrum
        names = task.TESTS, task.PARTS, task.LOSSES, task.REGIONS
        tables = read_shard(shard, names) if shard else {}
        return cls({name: rows.to_pandas() for name, rows in tables.items()}, limits)

    def _of_contrast(self, name: str, question: ContrastQuestion) -> pd.DataFrame:
        rows = self.frames[name]
        return rows[rows["contrast"] == question.name]

    def _parts_of(self, question: ContrastQuestion) -> pd.DataFrame:
        parts = self.frames[CompareSpectrum.PARTS]
        return parts[parts["condition"].isin(question.contrast.used_conditions)]

    @property
    def _regions(self) -> Regions:
        return regions_from_rows(self.frames[CompareSpectrum.REGIONS])

    def _with_incomplete_regions(self, tests: pd.DataFrame, pair: ContrastQuestion) -> pd.DataFrame:
        return with_incomplete_region_notes(tests, pair, self._parts_of(pair), self._regions)

    def _with_setups(self, tests: pd.DataFrame, pair: ContrastQuestion) -> pd.DataFrame:
        parts = self._parts_of(pair).dropna(subset="setup")
        return with_setup_notes(tests, pair, parts, self.limits, self._regions)

    def _with_setups_of_groups(self, tests: pd.DataFrame, pair: ContrastQuestion) -> pd.DataFrame:
        """A setup scales a wave, and so also the difference of two waves. In dB it would cancel."""
        contrast = pair.contrast
        if not (contrast.by and contrast.conditions):
            return tests
        one_condition = {"conditions": None, "condition": contrast.conditions[0]}
        return self._with_setups(
            tests, replace(pair, contrast=contrast.model_copy(update=one_condition))
        )

    def highest_highpass(self, question: ContrastQuestion) -> float:
        """The highest high-pass of any compared recording, from its file or from the config."""
        setups = map(Setup.from_json, self._parts_of(question)["setup"].dropna().unique())
        return max((max(one.highpass or 0, one.new_highpass or 0) for one in setups), default=0)

    def _with_mix_of_conditions(self, tests: pd.DataFrame, pair: ContrastQuestion) -> pd.DataFrame:
        return with_caution(tests, unequal_mix_caution(pair, self.frames[CompareSpectrum.PARTS]))

    def _with_far_recordings(
        self, means: pd.DataFrame, tests: pd.DataFrame, pair: ContrastQuestion
    ) -> pd.DataFrame:
        parts = with_regions_as_channels(self._parts_of(pair), self._regions)
        return with_far_recording_notes(tests, pair, means, parts)

    def _with_gain(self, tests: pd.DataFrame, pair: ContrastQuestion) -> pd.DataFrame:
        if _share_all_recordings(pair, self._parts_of(pair)):
            return tests
        spectrum_tests = self._of_contrast(CompareSpectrum.TESTS, pair)
        gain = gain_caution(pair, spectrum_tests[spectrum_tests["pair"] == pair.pair])
        return with_caution(tests, gain, where=tests["measure"].isin(MEASURES_OF_SIZE))

    def added_to(
        self,
        tests: pd.DataFrame,
        question: ContrastQuestion,
        means: pd.DataFrame | None,
        *,
        is_in_microvolts: bool = False,
    ) -> pd.DataFrame:
        """Add every caution to the rows that it concerns, in any table of one contrast's tests.

        `means` are the subjects' values that were tested. Give None for tests that a recording's
        size cannot move, such as those of the change from a baseline.
        """
        for message in self._of_contrast(CompareSpectrum.LOSSES, question)["message"]:
            tests = with_caution(tests, message)
        tests = noted_by_pair(tests, question, self._with_incomplete_regions)
        tests = noted_by_pair(tests, question, self._with_setups)
        tests = noted_by_pair(tests, question, self._with_mix_of_conditions)
        if is_in_microvolts:
            tests = noted_by_pair(tests, question, self._with_setups_of_groups)
        if means is not None:
            tests = noted_by_pair(tests, question, partial(self._with_far_recordings, means))
            tests = noted_by_pair(tests, question, self._with_gain)
        return with_caution(tests, _copies_caution(question, self._parts_of(question)))
