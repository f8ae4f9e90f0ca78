"""Column names that follow the rules of SPSS. R and Excel accept such names too."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

MOST_BYTES = 64

_RESERVED = {"all", "and", "by", "eq", "ge", "gt", "le", "lt", "ne", "not", "or", "to", "with"}
_AS_LATIN = ("LATIN", "MICRO SIGN", "MODIFIER LETTER")
"""A letter counts as Latin if its Unicode name begins with one of these."""
_CODE_DIGITS = 6
_CHECKSUM_DIGITS = 10
_PREFIXES = {"imf": "imf", "atom": "atom", "time": "t", "n_averaged": "avg"}


def word_for(key: str, value: object) -> str:
    """Return a key's value as part of a name: IMF 2 is ``imf2``, and -0.5 s is ``tm0p5``."""
    if key not in _PREFIXES:
        return "" if value is None else str(value)
    return _PREFIXES[key] + f"{value:z.12g}".replace("-", "m").replace(".", "p")


def plain_name(words: Sequence[str]) -> str:
    """Join words into a name of letters, digits and underscores that starts with a letter.

    The name may still be too long, or the same as another name.
    """
    letters = unicodedata.normalize("NFKD", "_".join(words))
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    name = re.sub(r"[^A-Za-z0-9]+", "_", unaccented).strip("_")
    if name[:1].isalpha() and name.lower() not in _RESERVED:
        return name
    return f"x_{name}".rstrip("_")


def _loses_its_meaning(word: str) -> bool:
    """Return whether `plain_name` would drop letters of another script, or all of the word."""
    if word.isascii():
        return False
    if not re.search(r"[A-Za-z0-9]", unicodedata.normalize("NFKD", word)):
        return True
    for letter in word:
        is_ascii = unicodedata.normalize("NFKD", letter).isascii()
        is_latin = is_ascii or unicodedata.name(letter, "").startswith(_AS_LATIN)
        if letter.isalpha() and not is_latin:
            return True
    return False


def ascii_codes(words: Iterable[str]) -> dict[str, str]:
    """Return a code for each word that a name cannot hold. It is the same in every export."""
    return {
        word: f"w{hashlib.sha256(word.encode()).hexdigest()[:_CODE_DIGITS]}"
        for word in dict.fromkeys(words)
        if _loses_its_meaning(word)
    }


def unique_names(columns: Sequence[Sequence[str]]) -> tuple[list[str], dict[str, Sequence[str]]]:
    """Make each column's name from its words. Also return the words of each name with a checksum.

    A name that is too long or not unique ends in a checksum of its words. Unlike a counter, a
    checksum gives a column the same name in every export.
    """
    plain_names = [plain_name(words) for words in columns]
    counts = Counter(name.lower() for name in plain_names)  # SPSS ignores case
    names = []
    with_checksum = {}
    for name, words in zip(plain_names, columns, strict=True):
        # The key `subject` keeps its name beside a participant column `Subject`.
        has_priority = list(words) == [name.lower()]
        if (counts[name.lower()] == 1 or has_priority) and len(name) <= MOST_BYTES:
            names.append(name)
            continue
        checksum = hashlib.sha256(repr(tuple(words)).encode()).hexdigest()[:_CHECKSUM_DIGITS]
        unique_name = f"{name[: MOST_BYTES - _CHECKSUM_DIGITS - 1]}_{checksum}"
        names.append(unique_name)
        with_checksum[unique_name] = words
    return names, with_checksum
