"""The versions that results are stamped with."""

import functools
import platform
from importlib.metadata import version

from hhtcore.version import __version__

_version = functools.cache(version)  # each look-up parses a package's metadata


def versions(*packages: str) -> dict[str, str]:
    own = {"hhtcore": __version__, "python": platform.python_version()}
    return own | {name: _version(name) for name in packages}
