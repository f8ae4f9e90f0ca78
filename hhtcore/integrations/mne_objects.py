"""Decomposing MNE's `Raw` and `Epochs`, and getting the modes back as such."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import mne
import numpy as np

from hhtcore.config.methods import METHODS
from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError, unknown
from hhtcore.core.loading import load_object
from hhtcore.sifting.result import Decomposition

Instance = TypeVar("Instance", mne.io.BaseRaw, mne.BaseEpochs)

_SIFTING = [name for name, method in METHODS.items() if method.kind == "modes"]


def _picked(inst: Instance, picks: Any) -> Instance:
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise InputError(f"inst must be MNE's Raw or Epochs, got {type(inst).__name__}.")
    with mne.use_log_level("warning"):
        # Loading comes first: Epochs reject on all their channels.
        copy = inst.copy().load_data()
        try:
            return copy.pick("data", exclude="bads") if picks is None else copy.pick(picks)
        except (ValueError, IndexError) as error:
            raise InputError(f"picks: {error}") from error


def decompose_mne(
    inst: Instance,
    method: str | Callable[..., Decomposition] = "emd",
    *,
    picks: Any = None,
    **options: Any,
) -> Decomposition:
    """Decompose `inst` in MNE's own units, leaving it unchanged.

    `method` is a sifting function or its name, and `options` go to it; one that takes `sfreq`
    gets the instance's. `picks` are as in MNE, and default to the good data channels.
    """
    if isinstance(method, str) and method not in _SIFTING:
        raise InputError(unknown("method", method, _SIFTING))
    function = load_object(METHODS[method].function) if isinstance(method, str) else method
    picked = _picked(inst, picks)
    sfreq = picked.info["sfreq"]
    if "sfreq" in inspect.signature(function).parameters:
        options = {"sfreq": sfreq, **options}
    result = function(picked.get_data(), **options)
    info = {"channels": tuple(picked.ch_names), "sfreq": sfreq, "times": picked.times.copy()}
    return replace(result, info={**result.info, **info})


def _holding(template: Instance, data: Floats) -> Instance:
    copy = template.copy()
    copy.apply_function(lambda _: data, picks="all", channel_wise=False, verbose="warning")
    if isinstance(copy, mne.BaseEpochs):
        copy.baseline = None  # the modes are not baseline-corrected one by one
    return copy


def to_mne(decomposition: Decomposition, inst: Instance) -> list[Instance]:
    """Return one copy of `inst` per IMF, then one for the residue. They sum to its picks."""
    channels = decomposition.info.get("channels")
    template = _picked(inst, None if channels is None else list(channels))
    shape = template.get_data().shape
    if shape != decomposition.residue.shape:
        raise InputError(
            f"the decomposition is of an array of shape {decomposition.residue.shape}, "
            f"but inst holds {shape}."
        )
    modes = [*np.moveaxis(decomposition.imfs, -2, 0), decomposition.residue]
    return [_holding(template, mode.copy()) for mode in modes]
