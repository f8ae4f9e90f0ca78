"""Spans of samples, as rows (start, stop) of an array. The sample `stop` is not in its span."""

import numpy as np

from hhtcore.core.arrays import Bools, Ints


def spans_of(mask: Bools) -> Ints:
    """Return the spans in which the 1-D `mask` is true."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def mask_of(spans: Ints, n_times: int) -> Bools:
    """Return a mask of `n_times` samples that is true within the spans."""
    mask = np.zeros(n_times, bool)
    for start, stop in spans:
        mask[max(start, 0) : max(stop, 0)] = True
    return mask


def count_samples(spans: Ints | None, n_times: int) -> int:
    """Return the number of samples within the spans, or `n_times` if `spans` is None."""
    return n_times if spans is None else int(np.diff(spans).sum())


def slices_of(spans: Ints | None, n_times: int) -> list[slice]:
    """Return a slice for each span, or one slice of all samples if `spans` is None."""
    if spans is None:
        return [slice(0, n_times)]
    return [slice(start, stop) for start, stop in spans.tolist()]
