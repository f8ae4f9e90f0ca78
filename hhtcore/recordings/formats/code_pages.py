"""Telling text in the Western code page of Windows from text in another code page.

A file does not state its code page. Read as Western, Polish ``męski`` becomes ``mêski``, and
Turkish ``kadın`` becomes ``kadýn``. A letter where no Western language has it gives them away.
"""

import re

_WESTERN_USES = (
    # The Central European and Turkish code pages have the same letters here, or rare ones.
    r"(?<=[a-z])[äöüéáíóúôàå]|[äöüéáíóúôàå](?=[a-zßçñ])|(?<=[aeiouäöü])ß",
    r"(?<= )[àèé](?= )",
    # These stand for common letters in other code pages, so their neighbours count.
    r"(?<=[b-df-hj-np-tv-ziu])è(?=[b-df-hj-np-tv-z]{1,2}e|que|gue|s?\b)",
    r"ê(?=t[aeor]|[mnlv][aeioc]|ch|[st]\b)",
    r"â(?=[gtnmlcp])|î(?=t[ero]|n[eé]|le)|û(?=[tr])|ç(?=[aouãõ])",
    r"(?<=[aeiou])[ëï]|(?<=[aeiouáéíóú])ñ(?=[aeiouáéíóú])",
    r"ã(?=[oe])|(?<=[hm])ã\b|õ(?=e)",
    r"[æø](?=[b-df-hj-np-tv-z])|(?<=[ms])ø\b",
    r"(?<=[ds])ì\b|(?<=[io])ù\b|(?<=[lr])ò\b|(?<=[a-z])œ(?=u)",
    # Signs and punctuation. Inside a word they would be another code page's letters.
    r"[\xa0°±€×]|µ(?=[a-z])|(?<=[\dmv])[²³]\b|(?<=[\dn])[ºª]\b|(?<=[a-z])[’´]",
    r"(?<!\w)[–—‘“”„«»§]|[–—“”»…®™](?![^\W\d])",
)
_WESTERN_CHARACTER = re.compile("|".join(_WESTERN_USES), re.IGNORECASE)
_NO_LATIN_WORD = re.compile(r"(?<![a-z])[^\0-\x7f\xa0]{2}(?![a-z])", re.IGNORECASE)
"""Two bytes are one Chinese, Japanese or Korean character, or a short word in another script."""


def looks_western(text: str) -> bool:
    """Whether text that was decoded as cp1252 is spelt as Western European languages are."""
    return _WESTERN_CHARACTER.sub("", text).isascii() and not _NO_LATIN_WORD.search(text)
