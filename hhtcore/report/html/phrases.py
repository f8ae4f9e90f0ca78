"""Numbers and names as the sentences on contrasts and time courses give them."""

from collections.abc import Iterator

import pandas as pd

from hhtcore.config.titles import variant_title
from hhtcore.core.words import listed, rounded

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
    """Each distinct `note`, with its variants unless all have it."""
    for note, noted in rows[rows["note"].fillna("") != ""].groupby("note", sort=False):
        is_general = noted["variant"].nunique() == rows["variant"].nunique()
        yield str(note).removesuffix(".") + ("" if is_general else f" (with {titles(noted)})")
