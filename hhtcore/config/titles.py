"""Variants and options in words, for sentences and figures."""

import hashlib
import json
import re
from typing import Any

from hhtcore.config.methods import METHODS

PLUGIN_SEPARATOR = "__"
"""It separates the parts of a plug-in's variant name, which may itself hold single underscores."""

_PHRASE_BY_SETTING = {
    "stop-rilling": "Rilling's rule",
    "stop-vampol": "Vampol's rule",
    "stop-sd": "Huang's SD rule",
    "stop-cauchy": "Cauchy rule",
    "stop-cauchy_any": "Cauchy rule in any channel",
    "stop-cauchy_all": "Cauchy rule in all channels",
    "stop-s_number": "S-number rule",
    "stop-fixed": "fixed sift count",
    "wavelet-morlet": "Morlet wavelet",
    "wavelet-mexican_hat": "Mexican hat",
    "n_atoms-1": "1 atom",
    "n_sifts-1": "1 sift",
    "n_modes-1": "1 mode",
    "iterate_masks-true": "iterated masks",
    "iterate_masks-false": "fixed masks",
    "paired_noise-true": "paired noise",
    "paired_noise-false": "unpaired noise",
    "shared_noise-true": "shared noise",
    "shared_noise-false": "unshared noise",
    "init-peaks": "centres started at spectral peaks",
    "init-zero": "centres started at zero",
    "init-uniform": "centres started evenly spaced",
}
_TEMPLATE_BY_OPTION = {
    "n_atoms": "{} atoms",
    "n_directions": "{} directions",
    "n_sifts": "{} sifts",
    "n_trials": "{} trials",
    "n_modes": "{} modes",
    "max_iterations": "up to {} iterations",
    "max_imfs": "up to {} IMFs",
    "imfs": "IMFs {}",
    "fmin": "from {} Hz",
    "fmax": "up to {} Hz",
    "directions": "{} directions",
    "wavelet": "{} wavelet",
}
_VALUES_WITH_UNDERSCORE = [
    value for _, _, value in (name.partition("-") for name in _PHRASE_BY_SETTING) if "_" in value
]
_OPTION = re.compile(rf"_([a-z_]+?)-({'|'.join(_VALUES_WITH_UNDERSCORE)}|[^_]+)")
"""One option in a variant's name, such as ``_stop-rilling``. The groups are its key and value."""
_PLUGIN_VARIANT = re.compile(rf"(\w+\.[\w.]+?){PLUGIN_SEPARATOR}(\w+-.*)")
"""The name of a plug-in's variant. The groups are the function and all of its options."""


def value_label(value: Any) -> str:
    """Write an option's value as it stands in a variant's name. A table becomes its checksum."""
    if isinstance(value, list) and any(isinstance(item, list) for item in value):
        return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:8]
    if isinstance(value, list):
        return "+".join(map(value_label, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else str(value).lower()


def option_phrase(key: str, value: str) -> str:
    """Put an option and its value in words, such as "20 atoms" for `n_atoms` and "20"."""
    template = _TEMPLATE_BY_OPTION.get(key, key.replace("_", " ") + " {}")
    return _PHRASE_BY_SETTING.get(f"{key}-{value}", template.format(value))


def variant_title(name: str) -> str:
    """Turn ``emd_stop-rilling`` into "EMD (Rilling's rule)". Any other text stays as it is."""
    if match := _PLUGIN_VARIANT.fullmatch(name):
        function, options = match.groups()
        phrases = [option.replace("-", " ", 1) for option in options.split(PLUGIN_SEPARATOR)]
        return f"{function} ({', '.join(phrases)})"
    methods = [method for method in METHODS if f"{name}_".startswith(f"{method}_")]
    if not methods:
        return name
    method = max(methods, key=len)
    options = name.removeprefix(method)
    if _OPTION.sub("", options):  # a very long name is cut, and ends in a checksum
        return name
    title = METHODS[method].title
    phrases = [option_phrase(key, value) for key, value in _OPTION.findall(options)]
    return f"{title} ({', '.join(phrases)})" if phrases else title
