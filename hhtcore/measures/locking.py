"""Phase locking between the channels of a recording, as means over each event's epochs."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from hhtcore.core.arrays import ratio
from hhtcore.measures.rows import rows_where, warning_rows
from hhtcore.spectra.locking import Alignment, Locking


def locking_rows(
    by_epoch: Iterable[Locking], events: Sequence[str], channels: Sequence[str]
) -> tuple[pa.Table, pa.Table]:
    """Return the rows of the tables `phase_locking` and `warnings`.

    Each epoch's values are (1, n_imfs, n_channels, n_channels), and NaN for a mode that it lacks.
    """
    first, second = np.triu_indices(len(channels), 1)
    names = list(dict.fromkeys(events))
    # Each is (n_events, n_imfs, n_pairs).
    sums = chances = counts = np.zeros((len(names), 0, len(first)))
    alignments = []
    for event, locking in zip(events, by_epoch, strict=True):
        plv, chance = locking.plv[0][:, first, second], locking.chance[0][:, first, second]
        if len(plv) > sums.shape[1]:  # this epoch has more modes than any before it
            padding = [(0, 0), (0, len(plv) - sums.shape[1]), (0, 0)]
            sums, chances, counts = (np.pad(total, padding) for total in (sums, chances, counts))
        place = names.index(event), slice(len(plv))
        sums[place] += np.nan_to_num(plv)
        chances[place] += np.nan_to_num(chance)
        counts[place] += np.isfinite(plv)
        alignments.append(locking.alignment)
    rows = rows_where(
        counts > 0,
        event=np.reshape(names, (-1, 1, 1)),
        channel=np.array(channels)[first],
        other_channel=np.array(channels)[second],
        imf=np.arange(1, sums.shape[1] + 1)[:, None],
        plv=ratio(sums, counts),
        chance=ratio(chances, counts),
        n_epochs=counts.astype(np.int64),
    )
    return rows, warning_rows(Alignment(*np.sum(alignments, axis=0)).warnings())
