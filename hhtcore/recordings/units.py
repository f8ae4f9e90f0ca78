"""Units of voltage, as files and configs spell them."""

MICROVOLTS_PER = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
SMALLEST_PLAUSIBLE_RANGE = 0.5
LARGEST_PLAUSIBLE_RANGE = 5000.0

# The first two look alike: they are the micro sign and the Greek letter mu.
_PREFIXES = {"µ": "u", "μ": "u", "micro": "u", "milli": "m", "nano": "n"}


def voltage_unit(text: str) -> str | None:
    """Return the key of `MICROVOLTS_PER` that `text` spells, or None if it is no voltage."""
    word = text.strip().lower().removesuffix("s").replace("volt", "v")
    for spelling, prefix in _PREFIXES.items():
        word = word.replace(spelling, prefix)
    for unit in MICROVOLTS_PER:
        if unit.lower() == word:
            return unit
    return None
