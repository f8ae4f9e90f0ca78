"""Column names that SPSS takes as they are, and so R and Excel too."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

MOST_BYTES = 64

_RESERVED = {"all", "and", "by", "eq", "ge", "gt", "le", "lt", "ne", "not", "or", "to", "with"}
_AS_LATIN = ("LATIN", "MICRO SIGN", "MODIFIER LETTER")
"""How the Unicode names begin of the letters that Latin text has."""
_PREFIXES = {"imf": "imf", "atom": "atom", "time": "t", "n_averaged": "avg"}


def word_for(key: str, value: object) -> str:
    """A key's value as part of a name: IMF 2 is ``imf2``, and -0.5 s is ``tm0p5``."""
    if key not in _PREFIXES:
        return "" if value is None else str(value)
    return _PREFIXES[key] + f"{value:z.12g}".replace("-", "m").replace(".", "p")


def plain_name(words: Sequence[str]) -> str:
    """Letters, digits and underscores, with a letter first. It may be too long, or taken."""
    letters = unicodedata.normalize("NFKD", "_".join(words))
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    name = re.sub(r"[^A-Za-z0-9]+", "_", unaccented).strip("_")
    if name[:1].isalpha() and name.lower() not in _RESERVED:
        return name
    return f"x_{name}".rstrip("_")


def _loses_its_meaning(word: str) -> bool:
    """Whether `plain_name` would drop letters of another script, or leave nothing of the word."""
    if word.isascii():
        return False
    if not re.search(r"[A-Za-z0-9]", unicodedata.normalize("NFKD", word)):
        return True
    letters = (c for c in word if c.isalpha() and not unicodedata.normalize("NFKD", c).isascii())
    return any(not unicodedata.name(c, "").startswith(_AS_LATIN) for c in letters)


def stand_ins_for(words: Iterable[str]) -> dict[str, str]:
    """A code for each word that a name cannot hold. It is the same in every export."""
    return {
        word: f"w{hashlib.sha256(word.encode()).hexdigest()[:6]}"
        for word in dict.fromkeys(words)
        if _loses_its_meaning(word)
    }


def unique_names(columns: Sequence[Sequence[str]]) -> tuple[list[str], dict[str, Sequence[str]]]:
    """A name for the words of each column, and the words of those that end in a checksum.

    A checksum, unlike a counter, gives a column the same name in every export.
    """
    plain = [plain_name(words) for words in columns]
    counts = Counter(name.lower() for name in plain)  # SPSS ignores case
    names = []
    marked = {}
    for name, words in zip(plain, columns, strict=True):
        # The key `subject` keeps its name beside a participant column `Subject`.
        has_priority = list(words) == [name.lower()]
        if (counts[name.lower()] == 1 or has_priority) and len(name) <= MOST_BYTES:
            names.append(name)
            continue
        checksum = hashlib.sha256(repr(tuple(words)).encode()).hexdigest()[:10]
        names.append(f"{name[: MOST_BYTES - len(checksum) - 1]}_{checksum}")
        marked[names[-1]] = words
    return names, marked
