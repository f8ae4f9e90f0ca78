"""EMD, multivariate EMD and Matching Pursuit for EEG.

Time is the last axis, leading axes are a batch, and options are keyword-only. The names here are
the public interface. Each loads on first use, so that a job imports only what it runs.
"""

import lazy_loader

from hhtcore.core.mne_settings import skip_read_only_mne_settings as _skip_read_only_mne_settings

_skip_read_only_mne_settings()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
