"""The versions of the libraries that made a study's results."""

import functools
from collections.abc import Iterable, Mapping

from hhtcore.storage.versions import versions

_PACKAGES = (
    "numpy scipy numba mne h5py pandas pyarrow PyWavelets scikit-learn pyriemann specparam "
    "snakemake llvmlite edfio pybv pymatreader matplotlib"
)

Versions = dict[str, list[str]]
"""The versions of each package, by its name."""


@functools.cache
def installed() -> Versions:
    return {name: [version] for name, version in versions(*_PACKAGES.split()).items()}


def all_versions(parts: Iterable[Mapping[str, list[str]]]) -> Versions:
    """Join several records of versions. Each version is listed once, in the order of first use."""
    joined: dict[str, dict[str, None]] = {}
    for part in parts:
        for name, used in part.items():
            joined.setdefault(name, {}).update(dict.fromkeys(used))
    return {name: list(used) for name, used in joined.items()}
