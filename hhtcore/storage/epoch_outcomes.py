"""What became of each epoch of a recording: kept, or lost for a reason."""

from hhtcore.recordings.epoched import EpochLabel
from hhtcore.statistics.uneven_losses import KEPT
from hhtcore.storage import hdf5
from hhtcore.storage.epoch_labels import kept_labels, lost_labels


def read_outcomes(path: str) -> list[tuple[EpochLabel, str]]:
    """Return the label of every epoch, with `KEPT` or else its `reason` in the drop log.

    The kept epochs come first, in their order. A skipped recording raises `hdf5.Skipped`.
    """
    with hdf5.open_file(path) as file:
        kept = [(label, KEPT) for label in kept_labels(file)]
        lost = lost_labels(file)
        drops = hdf5.read_log(file, "drop_log") or {"onset": [], "event": [], "reason": []}
    reasons: dict[tuple[float, str], str] = {}  # the log has a row for each channel
    for onset, event, reason in zip(drops["onset"], drops["event"], drops["reason"], strict=True):
        reasons.setdefault((onset, event), reason)
    return kept + list(zip(lost, reasons.values(), strict=True))
