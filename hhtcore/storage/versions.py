"""The versions that results are stamped with."""

import functools
import platform
from importlib.metadata import version

from hhtcore.version import __version__

_version = functools.cache(version)  # each look-up parses a package's metadata


def versions(*packages: str) -> dict[str, str]:
    """Return the versions of hhtcore, of Python and of these packages."""
    always = {"hhtcore": __version__, "python": platform.python_version()}
    return always | {name: _version(name) for name in packages}
