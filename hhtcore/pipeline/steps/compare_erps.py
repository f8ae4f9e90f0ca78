"""Measure the components of each subject's ERPs, and test a dataset's contrasts on them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from hhtcore.erp import distortions
from hhtcore.erp.component_tests import component_tests, renamed_families
from hhtcore.erp.subject_erps import SubjectErp, component_rows, subject_erp, with_regions
from hhtcore.erp.trial_averages import ARRAYS, CHANNELS, TrialAverage, averages_in
from hhtcore.erp.waves import Waves
from hhtcore.pipeline.steps.compare_cautions import caution_for_any_measure, with_renaming_notes
from hhtcore.pipeline.steps.recording_cautions import RecordingCautions
from hhtcore.pipeline.tasks.erps import CompareErps
from hhtcore.recordings.spellings import Renaming, renamed, renamings_by_recording
from hhtcore.statistics.conditions import check_conditions
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.notes import with_caution
from hhtcore.statistics.pairs import noted_by_pair
from hhtcore.statistics.regions import check_regions
from hhtcore.storage.hdf5 import Skipped
from hhtcore.storage.shard_files import joined_frames, read_shard_arrays, write_shard

_Shards = Mapping[str, Sequence[str]]
_Erps = dict[tuple[str, str], SubjectErp]
"""By subject and condition."""

_NO_BASELINE = (
    "No baseline was subtracted, so an offset or a slow drift counts as a part of the wave. "
    "Set epochs.baseline."
)
_NO_BASELINE_IN_FILES = (
    "The files' epochs show no baseline correction, so an offset or a slow drift counts as a part "
    "of the wave. Set epochs.tmin, epochs.tmax and epochs.baseline."
)


def _channels_by_shard(shards: Sequence[str]) -> dict[str, list[str]]:
    channels = {}
    for shard in shards:
        try:
            channels[shard] = read_shard_arrays(shard, [CHANNELS])[CHANNELS].tolist()
        except Skipped:  # the table `skipped` lists it
            continue
    return channels


def read_erps(task: CompareErps, shards: _Shards) -> tuple[_Erps, Renaming]:
    """Return the subjects' ERPs, and the channels that were renamed in any recording."""
    by_subject = {subject: _channels_by_shard(paths) for subject, paths in shards.items()}
    by_shard = renamings_by_recording(by_subject)
    channels = {
        shard: renamed(names, by_shard[shard])
        for of_subject in by_subject.values()
        for shard, names in of_subject.items()
    }
    check_regions(task.regions, sorted({name for names in channels.values() for name in names}))
    erps = {}
    for subject, of_subject in by_subject.items():
        runs: dict[str, list[TrialAverage]] = defaultdict(list)
        for shard in of_subject:
            for condition, average in averages_in(read_shard_arrays(shard, ARRAYS)):
                average = average._replace(channels=channels[shard])
                runs[condition].append(with_regions(average, task.regions))
        for condition in task.conditions:
            if condition in runs:
                erps[subject, condition] = subject_erp(runs[condition])
    check_conditions(task.conditions, {condition for _, condition in erps})
    return erps, {old: new for renaming in by_shard.values() for old, new in renaming.items()}


def subject_means(task: CompareErps, erps: _Erps) -> pd.DataFrame:
    frames = [
        component_rows(erp, dict(task.components)).assign(subject=subject, condition=condition)
        for (subject, condition), erp in erps.items()
    ]
    return pd.concat(frames, ignore_index=True)


def _caution(task: CompareErps, question: ContrastQuestion, erps: _Erps) -> str:
    """Return the cautions that hold for all of a contrast's tests."""
    events: dict[str, set[str]] = defaultdict(set)
    subjects: dict[str, None] = {}
    for (subject, condition), erp in erps.items():
        if condition in question.contrast.used_conditions:
            events[condition] |= erp.events
            subjects[subject] = None
    cautions = [caution_for_any_measure(question, task.events, events, subjects)]
    if task.epochs is None:
        if not all(map(distortions.shows_baseline, erps.values())):
            cautions.append(_NO_BASELINE_IN_FILES)
    elif task.epochs.baseline is None:
        cautions.append(_NO_BASELINE)
    if task.epochs and task.epochs.clip:
        cautions.append(
            f"Trials were clipped at {task.epochs.clip:g} µV, which shrinks any wave that "
            "reaches that limit."
        )
    return " ".join(filter(None, cautions))


def contrast_tests(
    task: CompareErps,
    question: ContrastQuestion,
    erps: _Erps,
    means: pd.DataFrame,
    renaming: Renaming,
    recording_cautions: RecordingCautions,
) -> pd.DataFrame:
    """Return one contrast's rows of the table `contrasts`, with all their cautions."""
    by_band = means.assign(band=means["component"])
    tests = component_tests(by_band, question, list(task.shards), _caution(task, question, erps))
    highpass = recording_cautions.highest_highpass(question)
    of_filter = {name: distortions.highpass_caution(highpass, one) for name, one in task.components}
    tests = with_caution(with_renaming_notes(tests, renaming), tests["band"].map(of_filter))
    tests = noted_by_pair(tests, question, partial(distortions.with_artefact_cautions, by_band))
    tests = recording_cautions.added_to(tests, question, by_band, is_in_microvolts=True)
    tests = noted_by_pair(tests, question, partial(distortions.with_outlier_cautions, by_band))
    return tests.assign(component=tests["band"], band="")


def _cluster_rows(waves: Waves, pair: ContrastQuestion) -> pd.DataFrame:
    by_channels = pair.with_bands(None)
    return renamed_families(waves.cluster_rows(by_channels), by_channels, "times")


def run(task: CompareErps) -> None:
    subjects = list(task.shards)
    erps, renaming = read_erps(task, task.shards)
    means = subject_means(task, erps)
    waves = Waves.of(erps, subjects, task.conditions)
    recording_cautions = RecordingCautions.read(task.spectrum, task.limits)

    frames = defaultdict(list, subject_means=[means])
    for question in task.questions:
        question.check_channels(list(waves.channels))
        caution = _caution(task, question, erps)
        tests = contrast_tests(task, question, erps, means, renaming, recording_cautions)
        frames["contrasts"].append(tests)
        for label, pair in question.pairs().items():
            keys = {"contrast": question.name, "pair": label}
            frames["difference_waves"].append(waves.difference_rows(pair).assign(**keys))
            if pair.has_two_sides:
                clusters = with_caution(_cluster_rows(waves, pair), caution)
                clusters = recording_cautions.added_to(
                    clusters, question, means=None, is_in_microvolts=True
                )
                frames["wave_clusters"].append(clusters.assign(**keys))
    tables = joined_frames(frames)
    tables |= {"subject_waves": waves.subject_rows(), "condition_waves": waves.condition_rows()}
    write_shard(task.output, tables)
