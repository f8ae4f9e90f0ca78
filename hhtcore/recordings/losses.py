"""The sentence that counts lost epochs, for the terminal and for the report."""

from collections.abc import Mapping

from hhtcore.core.messages import counted, listed

_CAUSES = {
    "amplitude": "over the limit epochs.reject",
    "outside": "past the start or end of a recording",
    "padding": "in padding",
    "missing": "with NaN",
    "flat": "with a flat channel",
    "saturation": "with a saturated channel",
    "bursts": "in a burst",
    "annotations": "annotated BAD",
    "pauses": "across a pause",
    "joins": "across a join",
}


def loss_sentence(n_lost_by_reason: Mapping[str, int], n_kept: int) -> str:
    """Count the lost epochs by their `reason` in the table `drop_log`, the commonest first."""
    n_lost = sum(n_lost_by_reason.values())
    if not n_lost:
        return "Rejected 0 epochs, and lost none in any other way."
    ranked = sorted(n_lost_by_reason.items(), key=lambda item: (-item[1], item[0]))
    causes = [f"{n:,} {_CAUSES.get(reason, f'in a gap ({reason})')}" for reason, n in ranked]
    return f"Lost {n_lost:,} of {counted(n_lost + n_kept, 'epoch')}: {listed(causes)}."
