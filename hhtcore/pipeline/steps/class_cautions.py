"""The warnings about differences between classes that a classifier can learn in place of EEG."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, combinations

import numpy as np
import pandas as pd

from hhtcore.classification.nuisances import nuisance_cautions
from hhtcore.classification.problem_question import ProblemQuestion
from hhtcore.core.messages import listed
from hhtcore.pipeline.steps.lost_epochs import contrast_losses
from hhtcore.pipeline.steps.setup_notes import setup_differences
from hhtcore.pipeline.tasks.classifying import LabelClasses
from hhtcore.recordings.setups import Setup
from hhtcore.statistics.confounds import Sides
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.settings import ALL_EPOCHS, Contrast

_LEAST_LENGTH_RATIO = 1.1
_STANDARD_ERRORS = 2


def _as_contrast(question: ProblemQuestion) -> ContrastQuestion:
    if not question.by:
        contrast = Contrast.model_construct(conditions=question.classes)
        return ContrastQuestion(question.name, contrast, {})
    (condition,) = question.conditions
    contrast = Contrast.model_construct(
        by=question.by, groups=question.classes, condition=condition
    )
    codes = {name: float(code) for code, name in enumerate(reversed(question.classes))}
    by_subject = {subject: codes[name] for subject, name in question.class_of_subject.items()}
    return ContrastQuestion(question.name, contrast, by_subject)


def _unpaired(
    parts: pd.DataFrame, classes: Sequence[str]
) -> Iterator[tuple[ContrastQuestion, pd.DataFrame]]:
    """Yield each pair of classes as two groups, with its parts.

    A contrast of conditions leaves out a subject who lacks one of them. A classifier learns from
    that subject too, so each subject counts once in each class.
    """
    for pair in combinations(classes, 2):
        rows = parts[parts["class"].isin(pair)]
        members = rows.groupby(["subject", "class"]).ngroup().astype(str)
        codes = dict(zip(members, (rows["class"] == pair[0]).astype(float), strict=True))
        question = ContrastQuestion("", Contrast.model_construct(by="class", groups=pair), codes)
        yield question, rows.assign(subject=members, condition=ALL_EPOCHS)


def _differ_in_length(sides: Sides, parts: pd.DataFrame) -> bool:
    (difference,), (error,) = sides.difference(np.log(parts[["duration"]].to_numpy()))
    return bool(abs(difference) >= max(np.log(_LEAST_LENGTH_RATIO), _STANDARD_ERRORS * error))


def _medians(parts: pd.DataFrame, column: str, unit: str) -> str:
    medians = parts.groupby("class")[column].median()
    return listed(f"{value:.4g} {unit} in {name}" for name, value in medians.items())


def _parts(epochs: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each recording and class. `pooled` has each condition's share of epochs."""
    by_part = epochs.groupby(["recording", "class"], sort=False)
    parts = by_part.first().assign(
        seconds=by_part["duration"].sum(), position=by_part["position"].mean()
    )
    parts["setup"] = parts["setup"].map(Setup.from_json)
    parts["pooled"] = [
        {name: count / len(by_epoch) for name, count in Counter(chain(*by_epoch)).items()}
        for _, by_epoch in by_part["pooled"]
    ]
    parts = parts.reset_index()
    return parts.join(pd.DataFrame(parts["facts"].tolist()))


def class_cautions(task: LabelClasses, epochs: pd.DataFrame, channels: Sequence[str]) -> list[str]:
    """Name each difference between the classes that lies in how they were recorded or cut.

    `epochs` has the columns `recording`, `subject`, `class`, `setup`, `sfreq`, `duration`,
    `position`, `facts`, and the `pooled` conditions that each epoch is in.
    """
    parts = _parts(epochs)
    pooled = sorted({name for names in epochs["pooled"] for name in names})
    all_bands = min(low for _, low, _ in task.bands), max(high for _, _, high in task.bands)
    found: dict[str, str] = {}
    for pair, rows in _unpaired(parts, task.question.classes):
        sides = Sides(pair, rows)
        if sides.differ_in(rows["sfreq"].astype(str).tolist()):
            rates = _medians(parts, "sfreq", "Hz")
            found["rate"] = f"The median sampling rate is {rates}. Set resample."
        if _differ_in_length(sides, rows):
            lengths = _medians(parts, "duration", "s")
            found["length"] = f"The median length of a signal is {lengths}. Set epochs.length."
        for name in pooled:
            if sides.differ_in_any(np.array([[shares.get(name, 0)] for shares in rows["pooled"]])):
                found["conditions"] = (
                    "The problem pools all epochs, but the classes have unequal shares of the "
                    f"condition {name}. Name one condition under `condition`."
                )
        found = dict(nuisance_cautions(sides, rows, all_bands[1])) | found
        # Each kind of difference is named once, for the first pair of classes that has it.
        found = setup_differences(pair, rows, all_bands, channels) | found
    cautions = list(found.values())
    if cautions:
        cautions.insert(
            0,
            "The classes differ in how they were recorded, and a classifier can learn that "
            "difference in place of one in the EEG.",
        )
    contrast = _as_contrast(task.question)
    return cautions + contrast_losses(task.recordings, [contrast]).warnings["message"].tolist()
