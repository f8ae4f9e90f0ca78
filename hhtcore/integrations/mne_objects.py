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
from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.inputs import require_type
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
_Result: TypeAlias = Decomposition | Book | Spectrum | WignerMap

_UNITS = {
    FIFF.FIFF_UNIT_V: "V",
    FIFF.FIFF_UNIT_V_M2: "V/m²",
    FIFF.FIFF_UNIT_T: "T",
    FIFF.FIFF_UNIT_T_M: "T/m",
    FIFF.FIFF_UNIT_MOL: "M",
}


def _picked_copy(inst: Instance, picks: Any) -> Any:
    if not isinstance(inst, Instance):
        raise InputError(f"inst must be MNE's Evoked, Raw or Epochs, got {type(inst).__name__}.")
    with mne.use_log_level("warning"):
        # Load before picking, because Epochs must be rejected on all their channels.
        copy = inst.copy() if isinstance(inst, mne.Evoked) else inst.copy().load_data()
        try:
            return copy.pick("data", exclude="bads") if picks is None else copy.pick(picks)
        except (ValueError, IndexError) as error:
            raise InputError(f"picks: {error}") from error


def _units(inst: Instance) -> tuple[str | None, ...]:
    """Return each channel's unit. A trigger channel has none, although MNE says volts."""
    return tuple(
        None if channel["kind"] == FIFF.FIFFV_STIM_CH else _UNITS.get(channel["unit"])
        for channel in inst.info["chs"]
    )


def _warn_of_bad_stretches(raw: mne.io.BaseRaw) -> None:
    marks = {mark for mark in raw.annotations.description if mark.lower().startswith("bad")}
    if marks:
        warn_the_caller(
            f"The stretches marked {', '.join(sorted(marks))} are decomposed too, and can "
            "disturb the result around them. To leave them out, make epochs or crop the recording."
        )


def _method_name(function: Callable[..., Any]) -> str | None:
    """Return the config's name for one of hhtcore's methods, or None for another function."""
    target = f"{function.__module__}:{getattr(function, '__name__', '')}"
    return next((name for name, method in METHODS.items() if method.function == target), None)


def decompose_mne(
    inst: Instance,
    method: str | Callable[..., Any] = "emd",
    *,
    picks: Any = None,
    **options: Any,
) -> Any:
    """Decompose the signals of an MNE object with any of hhtcore's methods.

    The object is not changed. The result is in MNE's units, which are volts for EEG, and it keeps
    the sampling rate, the channel names and the times. Parts of a `Raw` that are annotated as bad
    are decomposed too, and a warning says so.

    Parameters
    ----------
    inst : mne.io.Raw, mne.Epochs or mne.Evoked
        The signals to decompose.
    method : str or callable
        The name of a method as in a config, such as "memd", "mp" or "cwt". It can also be the
        method's function, such as `hhtcore.memd`.
    picks : str, list or slice, optional
        The channels to decompose, in any form that MNE accepts, such as "eeg" or ``["Cz", "Pz"]``.
        The default is all data channels that are not marked as bad.
    **options
        The options of the method, such as ``max_imfs=4``. Leave out `sfreq`, which is taken from
        `inst`.

    Returns
    -------
    result : Decomposition, Book or Spectrum
        The result of the method. The first axes of its arrays are (n_channels,) for `Raw` and
        `Evoked`, and (n_epochs, n_channels) for `Epochs`. `to_mne` converts it to MNE's objects.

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
        raise InputError(unknown_name_message("method", method, METHODS))
    function = load_object(METHODS[method].function) if isinstance(method, str) else method
    method_name = _method_name(function)
    picked = _picked_copy(inst, picks)
    sfreq = picked.info["sfreq"]
    if not np.isclose(options.get("sfreq") or sfreq, sfreq, rtol=1e-6):
        raise InputError(f"sfreq is {options['sfreq']}, but inst has {sfreq:g}. Leave it out.")
    if "sfreq" in inspect.signature(function).parameters:
        options["sfreq"] = sfreq
    units = _units(picked)
    has_mixed_units = len(set(units)) > 1
    takes_channels_together = method_name is not None and METHODS[method_name].channels is not None
    if has_mixed_units and takes_channels_together:
        warn_the_caller(
            f"{method_name} weighs channels by the size of their values. The picked channels "
            "differ in unit, so the channels with the largest values decide the result alone. "
            "Pick channels of one type."
        )
    if isinstance(picked, mne.io.BaseRaw):
        _warn_of_bad_stretches(picked)
    result: Any = function(picked.get_data(), **options)
    if not isinstance(result, BaseResult):
        raise InputError(
            f"method must return a Decomposition, Book or Spectrum, got {type(result).__name__}."
        )
    info = {"channels": tuple(picked.ch_names), "sfreq": sfreq, "times": picked.times.copy()}
    if has_mixed_units:
        info["units"] = units
    elif units[0]:
        info["unit"] = units[0]
    if method_name:
        info["method"] = method_name
    dataclass_result: Any = result  # Every result is a dataclass, but BaseResult itself is not.
    return replace(dataclass_result, info={**result.info, **info})


def _copy_with_data(template: Any, data: Floats) -> Instance:
    copy = template.copy()
    copy.apply_function(lambda _: data, picks="all", channel_wise=False, verbose="warning")
    if not isinstance(copy, mne.io.BaseRaw):
        copy.baseline = None  # A single mode is not baseline-corrected.
    return copy


def _signal_shape(result: _Result, template: Any) -> tuple[int, ...]:
    """Return the shape of the array that a result was made from."""
    if isinstance(result, Decomposition | Book):
        return result.residue.shape
    if isinstance(result, Spectrum):
        batch = result.energy.shape[:-2]
        seconds = result.widths.sum()
    else:  # The cells of a Wigner map reach half a sample past the first and the last sample.
        batch = result.density.shape[:-2]
        seconds = result.times[0] + result.times[-1] + 1 / template.info["sfreq"]
    if "times" in result.info:
        return (*batch, len(result.info["times"]))
    return (*batch, round(seconds * template.info["sfreq"]))


def _check_result_fits(result: _Result, template: Any) -> None:
    sfreq = template.info["sfreq"]
    if result.sfreq and not np.isclose(result.sfreq, sfreq, rtol=1e-6):
        raise InputError(f"the result has sfreq {result.sfreq:g}, but inst has {sfreq:g}.")
    inst_shape = template.get_data().shape
    signal_shape = _signal_shape(result, template)
    if inst_shape != signal_shape:
        raise InputError(
            f"the decomposition is of an array of shape {signal_shape}, but inst holds "
            f"{inst_shape}."
        )


def _unit_factor(unit: str | None, template: Any) -> float:
    """Return the factor from a result's unit to the template's. A study's results are in µV."""
    units = set(_units(template))
    if unit is None or units <= {unit, None}:
        return 1.0
    if unit == "µV" and units == {"V"}:
        return 1e-6
    raise InputError(
        f"the result is in {unit}, but inst is in {', '.join(sorted(map(str, units)))}."
    )


def to_mne(decomposition: Decomposition | Book | Spectrum | WignerMap, inst: Instance) -> Any:
    """Convert a result to MNE's objects, so that MNE can plot, analyse and save it.

    Parameters
    ----------
    decomposition : Decomposition, Book, Spectrum or WignerMap
        A result that was computed from the signals of `inst`. A result in µV, such as a study's,
        is converted to volts. A result without a unit is assumed to have the unit of `inst`.
    inst : mne.io.Raw, mne.Epochs or mne.Evoked
        The object whose signals were decomposed. The channel information, the events and the times
        are copied from it.

    Returns
    -------
    converted : list of MNE objects, or an object of mne.time_frequency
        For modes and atoms, a list of copies of `inst` that add up to the decomposed channels. For
        spectra and maps, the power spectral density, in V²/Hz for EEG.

        - A `Decomposition` gives one copy for each mode, and then one for the residue.
        - A `Book` gives one copy for the sum of its atoms, and then one for the residue.
        - A `Spectrum` with several time frames, or a `WignerMap`, gives a ``RawTFRArray``, an
          ``EpochsTFRArray`` or an ``AverageTFRArray``. Its times are the centres of the frames.
        - A `Spectrum` with one time frame gives a ``SpectrumArray`` or an ``EpochsSpectrumArray``.

    Notes
    -----
    Multiply the density by the width of each frequency bin, ``np.diff(spectrum.edges)``, and sum
    over the bins: this gives the mean square of the signal. In a Fourier spectrum, the bins at 0 Hz
    and at the Nyquist frequency are half as wide as the other bins. The density in these two bins
    is therefore twice what MNE's ``compute_psd`` gives. MNE's own wavelet power has another scale.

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
    require_type("decomposition", result, Decomposition, Book, Spectrum, WignerMap)
    if result.info.get("per_mode"):
        raise InputError(
            "this spectrum has an axis of modes, which MNE's objects lack. Convert the modes with "
            "to_mne, and give each to decompose_mne."
        )
    template = _picked_copy(inst, None if result.channels is None else list(result.channels))
    _check_result_fits(result, template)
    scale = _unit_factor(result.unit, template)
    if isinstance(result, Decomposition):
        parts = [*np.moveaxis(result.imfs, -2, 0), result.residue]
        return [_copy_with_data(template, scale * part) for part in parts]
    if isinstance(result, Book):
        parts = [reconstruct(result), result.residue]
        return [_copy_with_data(template, scale * part) for part in parts]
    if isinstance(result, WignerMap):
        return as_tfr(template, scale**2 * result.density, result.freqs, result.times, "wigner")
    bin_widths = np.diff(result.edges)[:, None]
    density = scale**2 * ratio(result.power, bin_widths, empty=0)
    if len(result.times) == 1:
        return as_spectrum(template, density[..., 0], result.freqs)
    method = result.info.get("method", "unknown")
    return as_tfr(template, density, result.freqs, result.times, method)
