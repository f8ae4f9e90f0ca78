"""Importing by name, so that a process loads only the steps and methods that it runs."""

import importlib
from typing import Any


def load_object(target: str) -> Any:
    """Import and return the object that `target` names, in the form ``module:name``."""
    module, _, name = target.partition(":")
    return getattr(importlib.import_module(module), name)
