"""Letting MNE start in a read-only home folder."""

import os


def skip_read_only_mne_settings() -> None:
    """Tell MNE to leave its settings file alone, if that file is read-only.

    MNE opens the file for writing even to read it, and so could not be imported.
    """
    settings = os.path.expanduser("~/.mne/mne-python.json")
    if os.path.isfile(settings) and not os.access(settings, os.W_OK):
        os.environ.setdefault("MNE_DONTWRITE_HOME", "true")
