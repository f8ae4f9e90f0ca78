"""Measure and test the components on one variant's rebuilt trials, beside the plain average."""

from collections import defaultdict
from collections.abc import Collection, Mapping

import pandas as pd

from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted
from hhtcore.erp.component_tests import component_tests
from hhtcore.erp.error_ratios import Survivals, error_rows, subject_errors
from hhtcore.erp.planted_waves import Responses, survival_of
from hhtcore.pipeline.steps.compare_erps import contrast_tests, read_erps, subject_means
from hhtcore.pipeline.steps.recording_cautions import RecordingCautions
from hhtcore.pipeline.tasks.erps import CompareErps, CompareRebuilt
from hhtcore.recordings.spellings import Renaming, renamed
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.statistics.notes import with_caution
from hhtcore.statistics.regions import region_members
from hhtcore.statistics.spectrum_support import support_of
from hhtcore.storage.hdf5 import Skipped
from hhtcore.storage.shard_files import joined_frames, read_shard, read_shard_arrays, write_shard

_TEST_KEYS = ["measure", "channel", "component", "pair"]


def _has_result(shard: str) -> bool:
    try:
        read_shard(shard, names=())
    except Skipped:  # the table `skipped` lists it
        return False
    return True


def _by_subject(
    task: CompareRebuilt, shards: Mapping[str, str], used: Collection[str]
) -> dict[str, list[str]]:
    """Return the `shards` of the `used` recordings. Both go by the recordings' plain shards."""
    return {
        subject: [shards[plain] for plain in of_subject if plain in used]
        for subject, of_subject in task.plain.shards.items()
    }


def _survivals(
    shard: str | None, plain: CompareErps, renaming: Renaming, n_recordings: int
) -> Survivals:
    """Read a shard of `PlantWaves`. Each channel has its own share, as it has its own error."""
    if shard is None or not _has_result(shard):
        return {}
    arrays = read_shard_arrays(shard)
    n_drawn = int(arrays["n_recordings"])
    components = dict(plain.components)
    by_place = defaultdict(list)
    for number in range(n_drawn):
        channels = renamed(arrays[f"channels_{number}"].tolist(), renaming)
        members = {name: [index] for index, name in enumerate(channels)}
        members |= region_members(plain.regions, channels)
        for index, component in enumerate(components):
            responses = Responses(
                *(arrays[f"{name}_{number}"][index] for name in Responses._fields)
            )
            for channel, indices in members.items():
                by_place[component, channel].append(responses.mean_over(indices))
    return {
        (name, channel): survival_of(
            by_recording, components[name], has_all_recordings=n_drawn >= n_recordings
        )
        for (name, channel), by_recording in by_place.items()
    }


def _with_support(tests: pd.DataFrame, plain_tests: pd.DataFrame) -> pd.DataFrame:
    """Say whether the same test on the plain average shows each difference too."""
    plain = tests[_TEST_KEYS].merge(plain_tests, how="left", on=_TEST_KEYS).set_axis(tests.index)
    is_opposite = tests["difference"] * plain["difference"] < 0  # an overall test has no direction
    support = support_of(
        is_found=tests["p_adjusted"] < P_LIMIT,
        is_shown=plain["p_adjusted"] < P_LIMIT,
        agrees=~is_opposite,
    )
    return tests.assign(support=support)


def _loss_caution(n_failed: int) -> str:
    if not n_failed:
        return ""
    return (
        f"The decomposition failed on {counted(n_failed, 'recording')} of the dataset: see the "
        "table skipped. For `support`, the plain average was tested on the remaining recordings."
    )


def run(task: CompareRebuilt) -> None:
    plain = task.plain
    averaged = list(filter(_has_result, task.rebuilt))
    used = {shard: shard for shard in averaged if _has_result(task.rebuilt[shard])}
    if not used:
        raise InputError("no recording has a result from which its trials could be rebuilt.")
    erps, renaming = read_erps(plain, _by_subject(task, task.rebuilt, used))
    plain_erps, _ = read_erps(plain, _by_subject(task, used, used))
    components = dict(plain.components)
    errors = {
        "rebuilt": subject_errors(erps, components),
        "plain": subject_errors(plain_erps, components),
    }
    if task.low_pass is not None:
        filtered_erps, _ = read_erps(plain, _by_subject(task, task.low_pass, used))
        errors["low_pass"] = subject_errors(filtered_erps, components)
    of_variant = _survivals(task.planted, plain, renaming, len(used))
    of_low_pass = _survivals(task.planted_in_low_pass, plain, renaming, len(averaged))
    rows = error_rows(pd.DataFrame(errors), of_variant, of_low_pass, task.n_variants)
    limits = {name: component.slow_fmax for name, component in components.items()}
    rows["slow_fmax"] = rows["component"].map(limits)

    means = subject_means(plain, erps)
    frames = {"erp_errors": [rows], "subject_means": [means], "contrasts": []}
    if plain.questions:
        cautions = RecordingCautions.read(plain.spectrum, plain.limits)
        plain_means = subject_means(plain, plain_erps)
        plain_means["band"] = plain_means["component"]
        for question in plain.questions:
            tests = contrast_tests(plain, question, erps, means, renaming, cautions)
            plain_tests = component_tests(plain_means, question, list(plain.shards))
            tests = _with_support(tests, plain_tests.assign(component=plain_tests["band"]))
            frames["contrasts"].append(
                with_caution(tests, _loss_caution(len(averaged) - len(used)))
            )
    write_shard(task.output, joined_frames(frames))
