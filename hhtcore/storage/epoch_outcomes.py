"""What became of each epoch of a recording: kept, or lost for a reason."""

from hhtcore.statistics.uneven_losses import KEPT
from hhtcore.storage import hdf5


def read_outcomes(path: str) -> list[tuple[str, str]]:
    """Return the event of every epoch, with `KEPT` or else its `reason` in the drop log.

    The kept epochs come first, in their order. A skipped recording raises `hdf5.Skipped`.
    """
    with hdf5.open_file(path) as file:
        kept = [(event, KEPT) for event in hdf5.read_texts(file, "events")]
        drops = hdf5.read_logs(file).get("drop_log", {"onset": [], "event": [], "reason": []})
    reasons: dict[tuple[float, str], str] = {}  # the log has a row for each channel
    for onset, event, reason in zip(drops["onset"], drops["event"], drops["reason"], strict=True):
        reasons.setdefault((onset, event), reason)
    return kept + [(event, reason) for (_, event), reason in reasons.items()]
