"""Test one variant's contrasts, on one value per subject."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from hhtcore.core.messages import listed
from hhtcore.measures.common import RESOLUTION
from hhtcore.pipeline.tasks.comparing import Compare, CompareSpectrum
from hhtcore.recordings.names import same_event
from hhtcore.statistics.contrasts import contrast_rows
from hhtcore.statistics.course_referee import refereed_clusters
from hhtcore.statistics.differences import mean_interval
from hhtcore.statistics.leakage import with_leakage
from hhtcore.statistics.leverage import leverage_caution
from hhtcore.statistics.questions import Membership, Question, check_conditions, conditions_of
from hhtcore.statistics.referee import refereed
from hhtcore.statistics.subject_means import ConditionRows, condition_means, mean_density
from hhtcore.statistics.trial_counts import count_bias
from hhtcore.storage.courses import read_courses
from hhtcore.storage.hdf5 import Skipped
from hhtcore.storage.shard_files import joined_frames, read_shard, read_shard_arrays, write_shard

_LENGTH_FACTOR = 1.5
_RATE_FACTOR = 1.1
_MOST_BIAS = 0.5
"""In standard errors. It raises false positives from 5 % to about 7 %."""
_OF_MEAN_SPECTRA = ("power", "peak_frequency", "mean_frequency")
"""The other measures are means over trials, which no count biases."""
_UNEQUAL_COUNTS = (
    "Few and unequal numbers of trials can make a difference by themselves. "
    "Compare conditions with like numbers."
)
_FEW_ATOMS = (
    "In some subjects the atoms hold under half of this band's power, which can distort a "
    "difference. Raise n_atoms."
)


def _by_condition(
    path: str, membership: Membership
) -> Iterator[tuple[str, ConditionRows, float, float]]:
    """With the length and the rate of the recording's signals."""
    try:
        tables = {
            name: rows.to_pandas()
            for name, rows in read_shard(path, ("bands", "imf_counts")).items()
        }
        arrays = read_shard_arrays(
            path, ("events", "n_epochs", "channels", "density", "duration", "sfreq")
        )
    except Skipped:  # listed in the table of what was left out
        return
    bands, counts = tables["bands"], tables.get("imf_counts")
    bands = bands[bands["estimator"] == bands["estimator"].iloc[0]]
    conditions = [conditions_of(event, membership) for event in arrays["events"].tolist()]
    for name in membership:
        is_own = np.array([name in own for own in conditions])
        if is_own.any():
            events = arrays["events"][is_own]
            rows = ConditionRows(
                bands[bands["event"].isin(events)],
                None if counts is None else counts[counts["event"].isin(events)],
                pd.DataFrame(arrays["density"][is_own].sum(axis=0), arrays["channels"].tolist()),
                int(arrays["n_epochs"][is_own].sum()),
            )
            yield name, rows, float(arrays["duration"]), float(arrays["sfreq"])


def _spectra(densities: Mapping[str, list[pd.DataFrame]]) -> Iterator[pd.DataFrame]:
    for condition, subjects in densities.items():
        table = pd.concat([own.stack() for own in subjects], axis=1)
        mean, low, high, n = mean_interval(10 * np.log10(table.where(table > 0).to_numpy().T))
        channels, cells = (table.index.get_level_values(level) for level in (0, 1))
        columns = {"channel": channels, "frequency": RESOLUTION * (0.5 + cells), "n": n}
        columns |= {"density": mean, "density_low": low, "density_high": high}
        yield pd.DataFrame(columns).assign(condition=condition)


def _typical_extents(question: Question, extents: pd.DataFrame) -> pd.DataFrame:
    """The length and the rate of each side's signals."""
    contrast = question.contrast
    used = extents[extents["condition"].isin(contrast.used_conditions)]
    sides = used["subject"].map(question.covariate) if contrast.groups else used["condition"]
    return used.groupby(sides)[["duration", "sfreq"]].median()


def _unlike_bands(task: Compare, typical: pd.DataFrame) -> str:
    """A band ends at half the sampling rate, with every method and in the spectrum too."""
    low, high = typical["sfreq"].min(), typical["sfreq"].max()
    names = [name for name, _, top in task.bands if top > low / 2]
    if not (names and high > _RATE_FACTOR * low):
        return ""
    return (
        f"The two sides are sampled at {low:.4g} and {high:.4g} Hz, and only one holds frequencies "
        f"above {low / 2:.4g} Hz. That alone can make a difference in {listed(names)}, in the "
        "spectrum too. Set resample."
    )


def _unlike_extents(typical: pd.DataFrame) -> str:
    """Length and rate change what sifting and pursuits find, and must not go with the contrast."""
    for name, unit, factor in ("duration", "s", _LENGTH_FACTOR), ("sfreq", "Hz", _RATE_FACTOR):
        low, high = typical[name].min(), typical[name].max()
        if high > factor * low:
            return (
                f"The two sides' signals have {low:.4g} and {high:.4g} {unit}, which alone changes "
                f"IMFs and atoms. Set {'epochs.length or crop' if unit == 's' else 'resample'}."
            )
    return ""


def _absent_events(task: Compare, question: Question, found: Mapping[str, set[str]]) -> str:
    """A misspelt event beside a right one would leave a condition with only some of its epochs."""
    return " ".join(
        f"No epoch of {condition} has the event {name}."
        for condition in question.contrast.used_conditions
        for name, spellings in task.events[condition].items()
        if not any(same_event(own, event) for own in spellings for event in found[condition])
    )


def _unexplained(parts: list[ConditionRows]) -> set[tuple[str, str]]:
    """The channels and bands where the atoms hold under half of the periodogram's power."""
    rows = pd.concat([part.bands for part in parts])
    sums = rows.groupby(["channel", "band"])[["power", "fourier_power"]].sum()
    return set(sums.index[sums["power"] < sums["fourier_power"] / 2])


def _cautioned(
    rows: pd.DataFrame,
    question: Question,
    means: pd.DataFrame,
    unexplained: Mapping[str, set[tuple[str, str]]],
) -> pd.DataFrame:
    """Add what holds for only some rows of `contrasts` or of `clusters`."""
    rows = rows.reset_index(drop=True)
    keys = rows.reindex(columns=["channel", "band", "measure", "p"])
    is_biased = keys["p"].notna() & (
        keys["measure"].isna() | keys["measure"].isin(_OF_MEAN_SPECTRA)
    )
    if count_bias(means, question) > _MOST_BIAS:
        rows.loc[is_biased, "note"] += " " + _UNEQUAL_COUNTS
    places = set().union(*(unexplained[name] for name in question.contrast.used_conditions))
    is_unexplained = [place in places for place in zip(keys["channel"], keys["band"], strict=True)]
    rows.loc[is_unexplained, "note"] += " " + _FEW_ATOMS
    return rows.assign(note=rows["note"].str.strip())


def _of_spectrum(task: Compare, question: Question, name: str) -> pd.DataFrame:
    assert task.spectrum  # a dataset with questions has that job
    rows = read_shard(task.spectrum, [name])[name].to_pandas()
    return rows[rows["contrast"] == question.name].drop(columns="contrast")


def _responses(task: Compare) -> pd.DataFrame | None:
    if task.calibration is None:
        return None
    try:
        tables = read_shard(task.calibration)
    except Skipped:  # listed in the table of what was left out
        return None
    of_power = tables["calibration"].to_pandas().assign(measure="power")
    return pd.concat([of_power, tables["mode_calibration"].to_pandas()])


def _checked(
    tests: pd.DataFrame,
    task: Compare,
    question: Question,
    means: pd.DataFrame,
    responses: pd.DataFrame | None,
) -> pd.DataFrame:
    """Set the spectrum's test beside each test, and what the calibration expects of it."""
    of_spectrum = _of_spectrum(task, question, CompareSpectrum.TESTS)
    tests = refereed(tests, of_spectrum)
    if responses is None:
        return tests
    used = means[means["condition"].isin(question.contrast.used_conditions)]
    return with_leakage(tests, of_spectrum, responses, used, task.limits)


def run(task: Compare) -> None:
    bands = task.limits
    parts, extents = [], []
    densities = defaultdict(list)
    events: dict[str, set[str]] = defaultdict(set)
    unexplained: dict[str, set[tuple[str, str]]] = defaultdict(set)
    for subject, shards in task.shards.items():
        own = defaultdict(list)
        for path, membership in shards.items():
            for condition, rows, duration, sfreq in _by_condition(path, membership):
                own[condition].append(rows)
                extents.append((subject, condition, duration, sfreq))
                events[condition].update(rows.bands["event"].unique())
        for condition in (name for name in task.conditions if name in own):
            parts.append(
                condition_means(own[condition], bands).assign(subject=subject, condition=condition)
            )
            densities[condition].append(mean_density(own[condition]))
            if task.is_pursuit:
                unexplained[condition] |= _unexplained(own[condition])
    check_conditions(task.conditions, densities)

    means = pd.concat(parts)
    tables = defaultdict(list, subject_means=[means], condition_spectra=list(_spectra(densities)))
    sizes = pd.DataFrame(extents, columns=["subject", "condition", "duration", "sfreq"])
    courses = read_courses(task.courses, task.baseline) if task.courses else None
    responses = _responses(task)
    for question in task.questions:
        question.check_channels(means["channel"].unique().tolist())
        typical = _typical_extents(question, sizes)
        is_used = sizes["condition"].isin(question.contrast.used_conditions)
        cautions = [
            _unlike_extents(typical) if task.depends_on_length else "",
            _unlike_bands(task, typical),
            _absent_events(task, question, events),
            leverage_caution(question, sizes["subject"][is_used].unique()),
        ]
        caution = " ".join(filter(None, cautions))
        tests = contrast_rows(means, question, list(task.shards), caution)
        tests = _checked(tests, task, question, means, responses)
        tables["contrasts"].append(_cautioned(tests, question, means, unexplained))
        if courses and question.has_two_sides:
            tests = courses.cluster_rows(question, task.n_permutations)
            tests = refereed_clusters(tests, _of_spectrum(task, question, "spectrum_clusters"))
            tables["clusters"].append(_cautioned(tests, question, means, unexplained))
    over_time = {"time_courses": courses.rows()} if courses else {}
    write_shard(task.output, joined_frames(tables) | over_time)
