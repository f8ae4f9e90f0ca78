"""Writing into the column `note` of a table of tests."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def with_caution(
    tests: pd.DataFrame, caution: str | Iterable[str], where: ArrayLike = True
) -> pd.DataFrame:
    """Add a caution to the end of `note`, in the rows for which `where` is true.

    `caution` is one text, or a text for each row. An empty text adds nothing.
    """
    cautions = [caution] * len(tests) if isinstance(caution, str) else caution
    is_chosen = np.broadcast_to(where, len(tests))
    notes = [
        f"{note} {text}".strip() if chosen else note
        for note, text, chosen in zip(tests["note"], cautions, is_chosen, strict=True)
    ]
    return tests.assign(note=pd.Series(notes, tests.index, tests["note"].dtype))
