"""Random labels that keep the structure of the true ones."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hhtcore.classification.samples import (
    Samples,
    is_of_one_class,
    numbered,
    stretches,
    time_order,
)
from hhtcore.core.arrays import Ints


def permuted_labels(samples: Samples, seed: int) -> Iterator[Ints]:
    """Yield labels without end, permuted at the level at which the classes were given.

    Subjects that have one class exchange their classes. So do a subject's runs that have one class.
    In any other run, the stretches change their order and keep their lengths.
    """
    rng = np.random.default_rng(seed)
    order = time_order(samples)
    ordered, back = samples[order], np.argsort(order)
    subject, run = numbered(ordered.subject), numbered(ordered.subject, ordered.run)
    whole_subject = is_of_one_class(subject, ordered.label)
    whole_run = is_of_one_class(run, ordered.label)
    # The pieces that move, and the pools within which they move.
    level = np.select([whole_subject, whole_run], [0, 1], 2)
    piece = np.choose(level, [subject, run, stretches(ordered)])
    pool = numbered(level, np.choose(level, [0, subject, run]))
    starts = np.flatnonzero(np.diff(numbered(level, piece), prepend=-1))
    lengths = np.diff(starts, append=len(ordered))
    label, pool, keeps_length = ordered.label[starts], pool[starts], level[starts] == 2
    places = np.argsort(pool, kind="stable")
    source = np.empty_like(places)
    while True:
        source[places] = np.lexsort((rng.random(len(pool)), pool))
        yield np.repeat(label[source], np.where(keeps_length, lengths[source], lengths))[back]


def shuffle_labels(samples: Samples, seed: int = 0) -> Samples:
    """The samples with random labels, for a check that should score at chance."""
    return replace(samples, label=next(permuted_labels(samples, seed)))
