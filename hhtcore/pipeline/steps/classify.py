"""Cross-validate one classifier on one problem: on the control, or on a variant and its union."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from hhtcore.classification import evaluation
from hhtcore.classification.evaluation import Samples, Validation
from hhtcore.classification.fitting import ModelFactory
from hhtcore.classification.models import csp_model, features_model, with_preprocessing
from hhtcore.classification.settings import CSP, FILTER_BANK, input_of, union_of
from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted, listed
from hhtcore.pipeline.tasks.classifying import (
    FEATURE_NAMES,
    SKIP_CAUSE,
    Classify,
    FeatureSlot,
    errors_of_problem,
    member_of,
)
from hhtcore.plugins.classifiers import estimator_of
from hhtcore.storage.hdf5 import Skipped
from hhtcore.storage.shard_files import joined_frames, read_shard, read_shard_arrays, write_shard

_MOST_NAMED = 5
_SHUFFLED = "The classes were shuffled on purpose, so the scores should be near chance."


@dataclass(frozen=True)
class _Labels:
    """The shard of `LabelClasses`."""

    epochs: pd.DataFrame
    channels: list[str]
    indices: dict[str, list[int]]
    """By recording: where it has each of the `channels`."""
    notes: list[str]
    has_same_channels: bool

    @classmethod
    def read(cls, shard: str) -> Self:
        tables = read_shard(shard)
        by_recording = tables["channel_indices"].to_pydict()
        return cls(
            epochs=tables["epochs"].to_pandas(),
            channels=tables["shared_channels"]["name"].to_pylist(),
            indices=dict(zip(by_recording["recording"], by_recording["indices"], strict=True)),
            notes=tables["notes"]["note"].to_pylist(),
            has_same_channels=bool(read_shard_arrays(shard)["has_same_channels"]),
        )


class _Stored(NamedTuple):
    """A variant's input of one classifier, for the problem's epochs and channels."""

    by_recording: dict[str, Floats]
    names: list[str]
    """The features' names. CSP has none."""
    skipped: dict[str, str]
    """The cause for each recording that has no input."""

    def values_of(self, epochs: pd.DataFrame) -> Floats:
        return np.concatenate([self.by_recording[name] for name in epochs["recording"].unique()])


def _read_inputs(slots: Mapping[str, FeatureSlot], labels: _Labels, kind: str) -> _Stored:
    epochs_of = {str(name): rows for name, rows in labels.epochs.groupby("recording")["epoch"]}
    by_shard: dict[str, dict[str, int]] = defaultdict(dict)
    for recording in epochs_of:
        by_shard[slots[recording].shard][recording] = slots[recording].number
    by_recording, names = {}, []
    skipped: dict[str, str] = {}
    for shard, numbers in by_shard.items():
        wanted = [
            member_of(name, number)
            for number in numbers.values()
            for name in (kind, FEATURE_NAMES, SKIP_CAUSE)
        ]
        try:
            arrays = read_shard_arrays(shard, wanted)
        except Skipped as error:
            skipped |= dict.fromkeys(numbers, error.cause)
            continue
        for recording, number in numbers.items():
            if member_of(SKIP_CAUSE, number) in arrays:
                skipped[recording] = str(arrays[member_of(SKIP_CAUSE, number)])
                continue
            values = arrays[member_of(kind, number)][epochs_of[recording].to_numpy()]
            channels = labels.indices[recording]
            if kind == CSP:
                by_recording[recording] = values[..., channels, :][..., channels]
            else:
                by_recording[recording] = values[:, channels]
                names = arrays[member_of(FEATURE_NAMES, number)].tolist()
    if not by_recording:
        cause = next(iter(skipped.values()))
        raise InputError(
            f"nobody can be scored, as every recording was skipped. The first: {cause}"
        )
    return _Stored(by_recording, names, skipped)


def _samples(task: Classify, epochs: pd.DataFrame) -> Samples:
    """The samples count subjects if no subject has two classes, which is always so with `by`."""
    recordings = epochs["recording"].to_numpy(str)
    samples = Samples(
        subject=epochs["subject"].to_numpy(str),
        recording=recordings,
        run=recordings,
        onset=epochs["onset"].to_numpy(float),
        duration=epochs["extent"].to_numpy(float),
        label=epochs["class"].map(task.classes.index).to_numpy(int),
        classes=task.classes,
    )
    return evaluation.shuffle_labels(samples, task.seed) if task.shuffle_labels else samples


def _model_factory(task: Classify) -> ModelFactory:
    if task.plugin:
        return functools.partial(with_preprocessing, estimator_of(task.plugin))
    return csp_model if task.classifier == CSP else features_model


def _predictions(validation: Validation, epochs: pd.DataFrame) -> pd.DataFrame:
    rows = evaluation.predictions(validation).drop(columns=["recording", "onset"])
    if validation.tested.unit == "subject":
        return rows
    tested = epochs[validation.plan.tested]
    return rows.assign(recording=tested["recording"].to_numpy(), epoch=tested["epoch"].to_numpy())


def _copies_caution(validation: Validation, epochs: pd.DataFrame) -> str:
    """Warn if a model was trained on a copy of a recording that it was tested on."""
    recordings = epochs.drop_duplicates("recording")
    # Within subjects, a model never sees another subject's copy.
    same = ["checksum", "subject"] if validation.is_within_subject else ["checksum"]
    predicted = _predictions(validation, epochs)
    key = "subject" if validation.tested.unit == "subject" else "recording"
    copies = [
        " = ".join(rows["recording"])
        for _, rows in recordings[recordings.duplicated(same, keep=False)].groupby(same)
        if predicted.loc[predicted[key].isin(rows[key]), "fold"].nunique() > 1
    ]
    if not copies:
        return ""
    return (
        f"Copies of one recording lie in different folds: {listed(sorted(copies), _MOST_NAMED)}. "
        "The classifier was thus tested on signals that it was trained on. Keep only one "
        "recording of each set."
    )


def _variant_notes(
    task: Classify, labels: _Labels, of_variant: _Stored, of_control: _Stored
) -> Iterator[str]:
    if task.mixes_channels and not labels.has_same_channels:
        yield (
            "This variant decomposed each recording's channels together, and the recordings have "
            "different channels. The modes can then show which channels a recording had. List the "
            "shared channels under the dataset's key `channels`."
        )
    if skipped := of_variant.skipped:
        yield (
            f"This variant skipped {counted(len(skipped), 'recording')} "
            f"({listed(skipped, _MOST_NAMED)}). Its difference from the control is computed "
            "without them, so it may not fit the control's own row."
        )
    if len(of_variant.names) < len(of_control.names):
        yield (
            f"A spectrum has no waveform, so it gives {len(of_variant.names)} features for each "
            f"channel, where the control gives {len(of_control.names)}."
        )


def _importance(validation: Validation, channels: list[str], names: list[str]) -> pd.DataFrame:
    rows = evaluation.feature_importance(validation, channels, names)
    return pd.DataFrame(
        {
            "feature": rows["name"].where(rows["kind"] == "feature"),
            "channel": rows["name"].where(rows["kind"] == "channel"),
            "importance": rows["importance"],
        }
    )


class _Scoring:
    """Scores inputs on the same epochs and folds, and collects the rows of the tables."""

    def __init__(
        self, task: Classify, labels: _Labels, epochs: pd.DataFrame, notes: Sequence[str]
    ) -> None:
        self._task, self._labels, self._epochs = task, labels, epochs
        self._samples = _samples(task, epochs)
        self._make_model = _model_factory(task)
        self._notes = [_SHUFFLED] if task.shuffle_labels else []
        self._notes += [*labels.notes, *task.notes, *notes]
        self.frames: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def validate(self, values: Floats) -> Validation:
        task = self._task
        return evaluation.cross_validate(
            self._samples, values, self._make_model, split=task.split, n_folds=task.n_folds
        )

    def add(
        self, variant: str, values: Floats, names: list[str], control: Validation | None = None
    ) -> None:
        task, epochs = self._task, self._epochs
        validation = self.validate(values)
        notes = [*self._notes, _copies_caution(validation, epochs), *validation.plan.notes]
        tables = {
            "classification": evaluation.scores(validation, control).assign(
                unit=validation.tested.unit,
                n_subjects=len(np.unique(validation.tested.subject)),
                is_shuffled=task.shuffle_labels,
                note=" ".join(filter(None, notes)),
            ),
            "predictions": _predictions(validation, epochs),
            "confusion": evaluation.confusion(validation).rename(columns={"count": "n"}),
        }
        if names:
            tables["feature_importance"] = _importance(validation, self._labels.channels, names)
        keys = {"problem": task.problem, "classifier": task.classifier, "variant": variant}
        for name, rows in tables.items():
            self.frames[name].append(rows.assign(**keys))


def _classify(task: Classify) -> None:
    labels, kind = _Labels.read(task.labels), input_of(task.classifier)
    of_control = _read_inputs(task.of_control, labels, kind)
    epochs = labels.epochs[labels.epochs["recording"].isin(list(of_control.by_recording))]
    if task.of_variant is None:
        scoring = _Scoring(task, labels, epochs, notes=())
        scoring.add(FILTER_BANK, of_control.values_of(epochs), of_control.names)
    else:
        of_variant = _read_inputs(task.of_variant, labels, kind)
        epochs = epochs[epochs["recording"].isin(list(of_variant.by_recording))]
        scoring = _Scoring(
            task, labels, epochs, list(_variant_notes(task, labels, of_variant, of_control))
        )
        values, control_values = of_variant.values_of(epochs), of_control.values_of(epochs)
        control = scoring.validate(control_values)  # on this variant's epochs, which may be fewer
        scoring.add(task.variant, values, of_variant.names, control)
        union = np.concatenate([values, control_values], axis=1 if kind == CSP else 2)
        names = of_variant.names + [f"{name} ({FILTER_BANK})" for name in of_control.names]
        scoring.add(union_of(task.variant), union, names, control)
    write_shard(task.output, joined_frames(scoring.frames))


def run(task: Classify) -> None:
    with errors_of_problem(task.problem):
        _classify(task)
