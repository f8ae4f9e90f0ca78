"""Numbers and names as the sentences on contrasts and time courses give them."""

import itertools
import re
from collections.abc import Iterator

import pandas as pd

from hhtcore.config.titles import variant_title
from hhtcore.core.messages import listed, rounded

MOST_NAMED = 3


def signed(value: float, digits: int = 2) -> str:
    return ("+" if value > 0 else "") + rounded(value, digits).replace("-", "−")


def span(values: pd.Series, digits: int = 2) -> str:
    return " to ".join(dict.fromkeys(signed(end, digits) for end in (values.min(), values.max())))


def titles(rows: pd.DataFrame) -> str:
    return listed(map(variant_title, rows["variant"].unique()), MOST_NAMED)


def verb_for(rows: pd.DataFrame, singular: str, plural: str) -> str:
    """The form that follows `titles` of these rows."""
    return singular if rows["variant"].nunique() == 1 else plural


def note_sentences(rows: pd.DataFrame) -> Iterator[str]:
    """Each distinct `note`, with its variants unless all have it.

    A note may join several cautions, of which other variants have only some.
    """
    variants_of: dict[str, dict[str, None]] = {}
    for variant, note in rows[["variant", "note"]].dropna().drop_duplicates().to_numpy():
        for sentence in filter(None, re.split(r"(?<=\.) (?=[A-Z])", note)):
            variants_of.setdefault(sentence, {})[variant] = None
    for variants, group in itertools.groupby(variants_of, lambda text: list(variants_of[text])):
        text = " ".join(group).removesuffix(".")
        is_general = len(variants) == rows["variant"].nunique()
        yield (
            text if is_general else f"{text} (with {titles(rows[rows['variant'].isin(variants)])})"
        )
