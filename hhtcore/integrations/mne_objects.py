"""Decomposing MNE's `Raw`, `Epochs` and `Evoked`, and getting the results back as MNE's objects."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import mne
import numpy as np
from mne.io.constants import FIFF

from hhtcore.config.methods import METHODS
from hhtcore.core.arrays import Floats, ratio
from hhtcore.core.errors import InputError, unknown
from hhtcore.core.inputs import require
from hhtcore.core.loading import load_object
from hhtcore.core.results import BaseResult
from hhtcore.core.warn import warn_the_caller
from hhtcore.integrations.mne_spectra import as_spectrum, as_tfr
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.reconstruction import reconstruct
from hhtcore.pursuit.wigner import WignerMap
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.spectrum import Spectrum

Instance: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked

_UNITS = {
    FIFF.FIFF_UNIT_V: "V",
    FIFF.FIFF_UNIT_V_M2: "V/m²",
    FIFF.FIFF_UNIT_T: "T",
    FIFF.FIFF_UNIT_T_M: "T/m",
    FIFF.FIFF_UNIT_MOL: "M",
}


def _picked(inst: Instance, picks: Any) -> Any:
    if not isinstance(inst, Instance):
        raise InputError(f"inst must be MNE's Evoked, Raw or Epochs, got {type(inst).__name__}.")
    with mne.use_log_level("warning"):
        # Loading comes first: Epochs reject on all their channels.
        copy = inst.copy() if isinstance(inst, mne.Evoked) else inst.copy().load_data()
        try:
            return copy.pick("data", exclude="bads") if picks is None else copy.pick(picks)
        except (ValueError, IndexError) as error:
            raise InputError(f"picks: {error}") from error


def _units(inst: Instance) -> tuple[str | None, ...]:
    """MNE calls the codes of a trigger channel volts."""
    return tuple(
        None if ch["kind"] == FIFF.FIFFV_STIM_CH else _UNITS.get(ch["unit"])
        for ch in inst.info["chs"]
    )


def _warn_of_bad_stretches(raw: mne.io.BaseRaw) -> None:
    marks = {mark for mark in raw.annotations.description if mark.lower().startswith("bad")}
    if marks:
        warn_the_caller(
            f"The stretches marked {', '.join(sorted(marks))} are decomposed with the rest, and "
            "can disturb the result around them. Make epochs, which leave them out, or crop."
        )


def _method_name(function: Callable[..., Any]) -> str | None:
    target = f"{function.__module__}:{getattr(function, '__name__', '')}"
    return next((name for name, method in METHODS.items() if method.function == target), None)


def decompose_mne(
    inst: Instance,
    method: str | Callable[..., Any] = "emd",
    *,
    picks: Any = None,
    **options: Any,
) -> Any:
    """Run a method on an MNE object, in MNE's own units, and leave the object unchanged.

    The result knows its rate, channels, unit and times. Stretches of a `Raw` that are marked as
    bad are decomposed with the rest, with a warning.

    Parameters
    ----------
    inst : mne.io.Raw, mne.Epochs or mne.Evoked
        The signals.
    method : str or callable
        A method's name in the config, such as "memd", "mp" or "cwt", or its function.
    picks : str, list or slice, optional
        The channels, as in MNE; by default the good data channels.
    **options
        Those of the method. One that takes `sfreq` gets that of `inst`.

    Returns
    -------
    result : Decomposition, Book or Spectrum
        What the method returns. Its leading axes are (n_channels,), or (n_epochs, n_channels) for
        epochs.

    Examples
    --------
    >>> import numpy as np
    >>> import mne
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = np.cos(2 * np.pi * 30 * t) + 2 * np.cos(2 * np.pi * 5 * t)
    >>> info = mne.create_info(["Cz", "Pz"], 250, "eeg")
    >>> raw = mne.io.RawArray(1e-5 * np.array([x, -x]), info, verbose=False)
    >>> hhtcore.decompose_mne(raw, "emd", max_imfs=2)
    <Decomposition: 2 IMFs of 1000 samples, batch (2,), channels Cz Pz, sfreq 250 Hz, unit V>
    """
    if isinstance(method, str) and method not in METHODS:
        raise InputError(unknown("method", method, METHODS))
    function = load_object(METHODS[method].function) if isinstance(method, str) else method
    name = _method_name(function)
    picked = _picked(inst, picks)
    sfreq = picked.info["sfreq"]
    if not np.isclose(options.get("sfreq") or sfreq, sfreq, rtol=1e-6):
        raise InputError(f"sfreq is {options['sfreq']}, but inst has {sfreq:g}. Leave it out.")
    if "sfreq" in inspect.signature(function).parameters:
        options["sfreq"] = sfreq
    units = _units(picked)
    is_mixed = len(set(units)) > 1
    if is_mixed and name and METHODS[name].channels:
        warn_the_caller(
            f"{name} weighs channels by their size, and these differ in unit, so those with the "
            "largest numbers decide alone. Pick channels of one type."
        )
    if isinstance(picked, mne.io.BaseRaw):
        _warn_of_bad_stretches(picked)
    result: Any = function(picked.get_data(), **options)
    if not isinstance(result, BaseResult):
        raise InputError(
            f"method must return a Decomposition, Book or Spectrum, got {type(result).__name__}."
        )
    info = {"channels": tuple(picked.ch_names), "sfreq": sfreq, "times": picked.times.copy()}
    if is_mixed:
        info["units"] = units
    elif units[0]:
        info["unit"] = units[0]
    if name:
        info["method"] = name
    described: Any = result
    return replace(described, info={**result.info, **info})


def _holding(template: Any, data: Floats) -> Instance:
    copy = template.copy()
    copy.apply_function(lambda _: data, picks="all", channel_wise=False, verbose="warning")
    if not isinstance(copy, mne.io.BaseRaw):
        copy.baseline = None  # the modes are not baseline-corrected one by one
    return copy


def _signal_shape(result: Decomposition | Book | Spectrum | WignerMap, template: Any) -> Any:
    """The shape of the array that a result was made from."""
    if isinstance(result, Decomposition | Book):
        return result.residue.shape
    if isinstance(result, Spectrum):
        batch, seconds = result.energy.shape[:-2], result.widths.sum()
    else:  # its cells reach half a sample past the first and the last
        batch = result.density.shape[:-2]
        seconds = result.times[0] + result.times[-1] + 1 / template.info["sfreq"]
    if "times" in result.info:
        return (*batch, len(result.info["times"]))
    return (*batch, round(seconds * template.info["sfreq"]))


def _scale(unit: str | None, template: Any) -> float:
    """The factor from a result's unit to that of `template`. A study's results are in µV."""
    units = set(_units(template))
    if unit is None or units <= {unit, None}:
        return 1.0
    if (unit, units) == ("µV", {"V"}):
        return 1e-6
    raise InputError(
        f"the result is in {unit}, but inst is in {', '.join(sorted(map(str, units)))}."
    )


def to_mne(decomposition: Decomposition | Book | Spectrum | WignerMap, inst: Instance) -> Any:
    """Convert a result to MNE's objects.

    Parameters
    ----------
    decomposition : Decomposition, Book, Spectrum or WignerMap
        A result for `inst`. One in µV, as from a study, is converted to volts. One of unknown unit
        is taken to be in that of `inst`.
    inst : mne.io.Raw, mne.Epochs or mne.Evoked
        The signals that it was made from, which give the channels' details, the events and the
        clock.

    Returns
    -------
    converted : list of MNE objects, or one of mne.time_frequency
        Modes and atoms give copies of `inst` that sum to its picked channels. The others give power
        spectral density, in V²/Hz for EEG.

        - Modes: one copy for each mode, then one for the residue.
        - Atoms: one copy for their sum, then one for the residue.
        - A map: ``RawTFRArray``, ``EpochsTFRArray`` or ``AverageTFRArray``, at the frames' centres.
        - A spectrum of one frame: ``SpectrumArray`` or ``EpochsSpectrumArray``.

    Notes
    -----
    The density times the cells' heights, ``np.diff(spectrum.edges)``, sums to the signal's mean
    square. The Fourier cells at 0 Hz and Nyquist are half as high as the others, so their density
    is twice that of MNE's ``compute_psd``. MNE's own wavelet power has another scale.

    Examples
    --------
    >>> import numpy as np
    >>> import mne
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = np.cos(2 * np.pi * 30 * t) + 2 * np.cos(2 * np.pi * 5 * t)
    >>> info = mne.create_info(["Cz", "Pz"], 250, "eeg")
    >>> raw = mne.io.RawArray(1e-5 * np.array([x, -x]), info, verbose=False)
    >>> *imfs, residue = hhtcore.to_mne(hhtcore.decompose_mne(raw, max_imfs=2), raw)
    >>> len(imfs), imfs[0].ch_names
    (2, ['Cz', 'Pz'])
    >>> type(hhtcore.to_mne(hhtcore.decompose_mne(raw, "cwt"), raw)).__name__
    'RawTFRArray'
    """
    result = decomposition
    require("decomposition", result, Decomposition, Book, Spectrum, WignerMap)
    if result.info.get("per_mode"):
        raise InputError(
            "this spectrum has an axis of modes, which MNE's objects lack. Convert the modes with "
            "to_mne, and give each to decompose_mne."
        )
    template = _picked(inst, None if result.channels is None else list(result.channels))
    sfreq = template.info["sfreq"]
    if result.sfreq and not np.isclose(result.sfreq, sfreq, rtol=1e-6):
        raise InputError(f"the result has sfreq {result.sfreq:g}, but inst has {sfreq:g}.")
    shape, expected = template.get_data().shape, _signal_shape(result, template)
    if shape != expected:
        raise InputError(
            f"the decomposition is of an array of shape {expected}, but inst holds {shape}."
        )
    scale = _scale(result.unit, template)
    if isinstance(result, Decomposition):
        parts = [*np.moveaxis(result.imfs, -2, 0), result.residue]
        return [_holding(template, scale * part) for part in parts]
    if isinstance(result, Book):
        return [_holding(template, scale * part) for part in (reconstruct(result), result.residue)]
    if isinstance(result, WignerMap):
        return as_tfr(template, scale**2 * result.density, result.freqs, result.times, "wigner")
    density = scale**2 * ratio(result.power, np.diff(result.edges)[:, None], empty=0)
    if len(result.times) == 1:
        return as_spectrum(template, density[..., 0], result.freqs)
    method = result.info.get("method", "unknown")
    return as_tfr(template, density, result.freqs, result.times, method)
