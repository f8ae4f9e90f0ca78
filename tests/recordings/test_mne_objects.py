from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest

import hhtcore
from hhtcore.config.methods import METHODS
from hhtcore.core.errors import InputError
from hhtcore.integrations.mne_objects import decompose_mne, to_mne
from tests.recordings.samples import noise


@pytest.fixture
def raw():
    info = mne.create_info(["Fz", "Cz", "Pz", "STI"], 200, ["eeg"] * 3 + ["stim"])
    info["bads"] = ["Cz"]
    raw = mne.io.RawArray(np.vstack([noise() * 1e-6, np.zeros(2000)]), info, first_samp=50)
    return raw.set_annotations(mne.Annotations([2, 5], 0, ["a", "b"]))


def test_stretches_marked_as_bad_are_not_decomposed_in_silence(raw):
    raw.annotations.append(3, 1, "BAD_muscle")
    with pytest.warns(UserWarning, match="stretches marked BAD_muscle are decomposed"):
        decompose_mne(raw, max_imfs=1)


def test_raw(raw):
    result = decompose_mne(raw, max_imfs=3)
    x = noise()[[0, 2]] * 1e-6
    np.testing.assert_array_equal(result.imfs, hhtcore.emd(x, max_imfs=3).imfs)
    modes = to_mne(result, raw)
    assert (len(modes), modes[0].ch_names, modes[0].first_samp) == (4, ["Fz", "Pz"], 50)
    np.testing.assert_array_equal(modes[0].annotations.onset, raw.annotations.onset)
    np.testing.assert_allclose(sum(mode.get_data() for mode in modes), x, atol=1e-18)
    np.testing.assert_array_equal(raw.get_data()[:3], noise() * 1e-6)


def test_epochs(raw):
    events, metadata = mne.events_from_annotations(raw)[0], pd.DataFrame({"word": ["x", "y"]})
    epochs = mne.Epochs(raw, events, tmin=-0.2, tmax=1, metadata=metadata)
    result = decompose_mne(epochs, hhtcore.emd, picks=["Pz", "Cz"])
    modes = to_mne(result, epochs)
    np.testing.assert_array_equal(modes[1].get_data(), result.imfs[:, :, 1])
    total = sum(mode.get_data() for mode in modes)
    np.testing.assert_allclose(total, epochs.get_data(["Pz", "Cz"]), atol=1e-18)
    np.testing.assert_array_equal(modes[0].events, events)
    assert (list(modes[0].metadata.word), modes[0].baseline) == (["x", "y"], None)


def test_bad_arguments(raw):
    with pytest.raises(InputError, match="Did you mean 'ceemdan'"):
        decompose_mne(raw, "cemdan")
    with pytest.raises(InputError, match="Raw or Epochs, got ndarray"):
        decompose_mne(noise())
    with pytest.raises(InputError, match="picks"):
        decompose_mne(raw, picks=["Oz"])
    with pytest.raises(InputError, match="shape"):
        to_mne(decompose_mne(raw, max_imfs=1), raw.copy().crop(0, 1))


TIMES = np.arange(800) / 200
TONE = 2e-5 * np.cos(2 * np.pi * 10 * TIMES)
BURST = TONE * np.exp(-np.pi * ((TIMES - 2.5) / 0.6) ** 2)


def instance(kind, wave=BURST):
    """Pz holds twice Cz. The clock of epochs starts at -1 s."""
    info, x = mne.create_info(["Cz", "Pz"], 200, "eeg"), np.array([wave, 2 * wave])
    if kind == "Raw":
        return mne.io.RawArray(x, info, first_samp=50)
    if kind == "Average":
        return mne.EvokedArray(x, info, tmin=-1, nave=7, comment="target")
    events, metadata = np.array([[900, 0, 3], [2000, 0, 4]]), pd.DataFrame({"word": ["x", "y"]})
    return mne.EpochsArray([x, x], info, events, -1, {"a": 3, "b": 4}, metadata=metadata)


each_kind = pytest.mark.parametrize("kind", ["Raw", "Epochs", "Average"])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs_on_evoked_and_converts_back(method):
    evoked = instance("Average").crop(1, 2)
    evoked.data += 1e-6 * noise()[:2, :201] / noise().std()
    options = {"waveforms": [np.hanning(9)]} if method == "waveform_mp" else {}
    result = decompose_mne(evoked, method, **options)
    assert (result.sfreq, result.channels, result.unit) == (200, ("Cz", "Pz"), "V")
    converted = to_mne(result, evoked)
    if METHODS[method].kind == "spectrum":
        assert type(converted).__name__ == (
            "AverageTFRArray" if METHODS[method].is_map else "SpectrumArray"
        )
    else:
        assert (converted[0].nave, converted[0].tmin) == (7, 1)
        np.testing.assert_allclose(sum(part.data for part in converted), evoked.data, atol=1e-16)


@each_kind
def test_a_book_gives_its_reconstruction_and_residue(kind):
    inst = instance(kind)
    fit, residue = to_mne(decompose_mne(inst, "mp", n_atoms=1), inst)
    np.testing.assert_allclose(fit.get_data(), inst.get_data(), atol=1e-8)
    assert type(fit) is type(inst) and abs(residue.get_data()).max() < 1e-8


@each_kind
@pytest.mark.parametrize("method", ["stft", "cwt", "hht", "wigner"])
def test_a_map_has_the_bursts_time_frequency_and_energy(kind, method):
    inst = instance(kind)
    if method == "wigner":
        result = hhtcore.wigner_map(decompose_mne(inst, "mp", n_atoms=1), n_times=100)
        heights = np.gradient(result.freqs)
    else:
        result = decompose_mne(inst, method, **({"stop": "fixed"} if method == "hht" else {}))
        heights = np.diff(result.edges)
    tfr = to_mne(result, inst)
    assert type(tfr).__name__ == f"{kind}TFRArray"
    density = tfr.get_data("Pz").reshape(-1, len(tfr.freqs), len(tfr.times))[0]
    row, column = np.unravel_index(density.argmax(), density.shape)
    assert tfr.freqs[row] == pytest.approx(10, abs=0.5)
    assert tfr.times[column] == pytest.approx(2.5 if kind == "Raw" else 1.5, abs=0.03)
    energy = (4e-5) ** 2 / 2 * 0.6 / np.sqrt(2)
    assert (heights @ density).sum() / tfr.sfreq == pytest.approx(energy, rel=0.01, abs=0)
    assert inst.info["sfreq"] == 200
    if kind == "Epochs":
        assert list(tfr["b"].metadata.word) == ["y"] and tfr.average().nave == 2
    if kind == "Average":
        assert (tfr.nave, tfr.comment) == (7, "target")


@each_kind
def test_a_spectrum_without_time_has_the_density_of_mne(kind):
    inst = instance(kind, TONE)
    spectrum = to_mne(decompose_mne(inst, "welch", window=1), inst)
    reference = inst.compute_psd("welch", n_fft=200, n_overlap=100, window="hann")
    assert isinstance(spectrum, type(reference))
    np.testing.assert_allclose(spectrum.freqs, reference.freqs)
    np.testing.assert_allclose(spectrum.get_data(), reference.get_data(), atol=1e-20)
    np.testing.assert_allclose(spectrum.get_data("Cz").sum(axis=-1), 2e-10)
    if kind == "Epochs":
        assert list(spectrum["b"].metadata.word) == ["y"]


def test_microvolts_become_volts():
    raw = instance("Raw")
    for method, options in ("mp", {}), ("emd", {"stop": "fixed"}):
        result = decompose_mne(raw.copy().apply_function(lambda x: 1e6 * x), method, **options)
        parts = to_mne(replace(result, info={"unit": "µV"}), raw)
        np.testing.assert_allclose(sum(p.get_data() for p in parts), raw.get_data(), atol=1e-16)
    spectrum = replace(hhtcore.welch(1e6 * raw.get_data(), 200), info={"unit": "µV"})
    expected = to_mne(decompose_mne(raw, "welch"), raw).get_data()
    np.testing.assert_allclose(to_mne(spectrum, raw).get_data(), expected, atol=1e-22)
    with pytest.raises(InputError, match="the result is in T, but inst is in V"):
        to_mne(replace(spectrum, info={"unit": "T"}), raw)


def test_channels_of_different_units_keep_their_units():
    raw = mne.io.RawArray(noise()[:2, :400], mne.create_info(["Cz", "M"], 200, ["eeg", "grad"]))
    result = decompose_mne(raw, max_imfs=1)
    assert result.unit is None
    labels = [result.plot(channel=name).axes[0].texts[0].get_text() for name in raw.ch_names]
    assert [label.split()[-1] for label in labels] == ["V", "T/m"]
    with pytest.warns(UserWarning, match="differ in unit"):
        decompose_mne(raw, hhtcore.memd, max_imfs=1)


def test_what_does_not_fit_the_instance_is_refused():
    raw = instance("Raw")
    with pytest.raises(InputError, match="sfreq is 100, but inst has 200"):
        decompose_mne(raw, "welch", sfreq=100)
    with pytest.raises(InputError, match="has sfreq 100, but inst has 200"):
        to_mne(hhtcore.stft(raw.get_data(), 100), raw)
    with pytest.raises(InputError, match=r"shape \(2, 400\), but inst holds \(2, 800\)"):
        to_mne(hhtcore.stft(raw.get_data()[:, :400], 200), raw)
    with pytest.raises(InputError, match="axis of modes"):
        to_mne(hhtcore.welch(decompose_mne(raw, stop="fixed")), raw)


@pytest.mark.parametrize("method", METHODS)
def test_a_method_given_raw_or_evoked_names_decompose_mne(method):
    function = getattr(hhtcore, METHODS[method].function.partition(":")[2])
    for kind in "Raw", "Average":
        with pytest.raises(InputError, match="decompose_mne"):
            function(instance(kind))


def test_epochs_stand_for_their_array():
    epochs = instance("Epochs")
    expected = hhtcore.emd(epochs.get_data(), stop="fixed").imfs
    np.testing.assert_array_equal(hhtcore.emd(epochs, stop="fixed").imfs, expected)
