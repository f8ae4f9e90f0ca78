"""Counting the epochs and recordings that preprocessing lost, by the classes of a design."""

from collections import Counter
from collections.abc import Iterator, Sequence

import pandas as pd

from hhtcore.recordings.names import same_event
from hhtcore.statistics.uneven_losses import SKIPPED, loss_rows
from hhtcore.storage import hdf5
from hhtcore.storage.epoch_outcomes import read_outcomes
from hhtcore.storage.keyed_files import ClassFiles


def _counts_by_class(files: ClassFiles) -> Iterator[tuple[bool, str, int]]:
    """Yield `is_target`, an outcome and its number of epochs. A recording has its own targets."""
    try:
        outcomes = read_outcomes(files.trials)
    except hdf5.Skipped:  # its events are unknown, so it is a loss of both classes
        yield from ((True, SKIPPED, 0), (False, SKIPPED, 0))
        return
    counts = Counter((label.event, outcome) for label, outcome in outcomes)
    for (event, outcome), n_epochs in counts.items():
        if any(same_event(event, name) for name in files.target):
            yield True, outcome, n_epochs
        elif not files.nontarget or any(same_event(event, name) for name in files.nontarget):
            yield False, outcome, n_epochs


def class_loss_rows(design: Sequence[ClassFiles]) -> pd.DataFrame:
    """Return a dataset's rows of the table `class_losses`."""
    rows = [
        (files.keys["recording"], *counts) for files in design for counts in _counts_by_class(files)
    ]
    counts = pd.DataFrame(rows, columns=["recording", "is_target", "outcome", "n_epochs"])
    return loss_rows(counts, "is_target")
