"""The cluster test of a difference wave, in plain words."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from hhtcore.core.messages import listed
from hhtcore.report import design_wording as design
from hhtcore.report.erp_answers import (
    STRICTER_LIMIT,
    ErpAnswer,
)
from hhtcore.report.wording import (
    MOST_NAMED,
    from_to,
    milliseconds,
    p_value,
)
from hhtcore.statistics.differences import P_LIMIT


def _cluster_list(answer: ErpAnswer, clusters: pd.DataFrame) -> str:
    parts = []
    for label, pair in answer.pairs.items():
        spans = [
            f"{'positive' if cluster.mass > 0 else 'negative'} at "
            f"{from_to(milliseconds(cluster.start), milliseconds(cluster.end))} ms with "
            f"{p_value(cluster.p)}"
            for cluster in clusters[clusters["pair"] == label].itertuples()
        ]
        if spans:
            parts.append(f"{design.pair_title(pair)}: {listed(spans, MOST_NAMED)}")
    return "; ".join(parts)


def cluster_sentences(answer: ErpAnswer, channel: str) -> Iterator[str]:
    rows, family = answer.clusters(channel), answer.cluster_rows
    found, weak = rows[rows["is_significant"]], rows[rows["p"] < P_LIMIT]
    opening = f"Over the whole epoch at {channel}, the cluster test"
    if len(found):
        yield (
            f"{opening} finds that the waves differ ({_cluster_list(answer, found)}). The ends of "
            "a cluster do not tell when an effect begins or ends."
        )
    elif len(weak):
        reason = f"does not pass {STRICTER_LIMIT}"
        if answer.contrast.covariates:
            reason = "is not counted as an effect"
        yield f"{opening} has a cluster that {reason} ({_cluster_list(answer, weak.head(1))})."
    elif len(rows):
        yield f"{opening} finds no clear difference (smallest {p_value(rows['p'].min())})."
    elif family["p"].notna().any():  # otherwise the note says why
        yield f"{opening} gives no cluster."


def cluster_notes(answer: ErpAnswer) -> Iterator[str]:
    """Give the notes of the cluster tests, without the cautions that all tests share."""
    shared = " ".join(answer.tests["note"].unique())
    pairs_by_note: dict[str, list[str]] = defaultdict(list)
    for label, note in answer.cluster_rows[["pair", "note"]].drop_duplicates().to_numpy():
        parts = note.removesuffix(".").split(". ")
        if new := [part for part in parts if part not in shared]:
            pairs_by_note[". ".join(new)].append(design.pair_title(answer.pairs[label]))
    for note, pairs in pairs_by_note.items():
        of_pairs = f" of {listed(pairs)}" if len(pairs) < len(answer.pairs) else ""
        yield f"About the cluster test{of_pairs}: {note}."
