"""Results describe, save and draw themselves, and stand in for their arrays."""

import warnings
from dataclasses import fields, replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hhtcore
from hhtcore.config.calling import call_method
from hhtcore.config.methods import METHODS
from hhtcore.core.code import module_digests
from hhtcore.core.results import BaseResult

SFREQ = 100.0
TIMES = np.arange(400) / SFREQ
TONES = np.array([np.cos(2 * np.pi * 20 * TIMES), 3 * np.cos(2 * np.pi * 5 * TIMES)])
X = np.array([TONES.sum(axis=0), 2 * TONES.sum(axis=0)])
KNOWN = {"sfreq": SFREQ, "channels": ("Cz", "Pz"), "unit": "V", "times": TIMES - 1}
STUDY_FILES = Path(__file__).parent / "study/format_1"


def one_of_each(x, **info):
    d = replace(hhtcore.emd(x, max_imfs=2), info=info)
    book = replace(hhtcore.matching_pursuit(x, SFREQ, n_atoms=2), info=info)
    return [
        d,
        book,
        hhtcore.hilbert(d, SFREQ),
        hhtcore.hilbert_spectrum(d, SFREQ),
        hhtcore.marginal_spectrum(d, SFREQ),
        hhtcore.fourier_spectrum(d, SFREQ),
        hhtcore.stft(d, SFREQ),
        hhtcore.wigner_map(book, n_freqs=20, n_times=30),
    ]


@pytest.fixture(scope="module")
def d():
    return one_of_each(X, **KNOWN)[0]


def assert_same(a, b):
    assert type(a) is type(b)
    if isinstance(a, BaseResult):
        for field in fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, dict):
        assert a.keys() == b.keys()
        for key in a:
            assert_same(a[key], b[key])
    elif isinstance(a, np.ndarray):
        assert_array_equal(a, b, strict=True)
    else:
        assert a == b


def test_a_repr_is_one_line():
    assert [repr(result) for result in one_of_each(X[0])[:4]] == [
        "<Decomposition: 2 IMFs of 400 samples>",
        "<Book: 2 atoms in 400 samples, sfreq 100 Hz>",
        "<Instantaneous: 400 samples, batch (2,), sfreq 100 Hz>",
        "<Spectrum: 101 frequencies up to 50 Hz, 200 frames, sfreq 100 Hz>",
    ]
    many = hhtcore.emd([X[0], *np.zeros((63, 400))], max_imfs=2)
    assert repr(replace(many, info={"channels": [f"E{n}" for n in range(64)], "unit": "V"})) == (
        "<Decomposition: 0 to 2 IMFs of 400 samples, batch (64,), channels E0 ... E63, unit V>"
    )


def test_results_know_what_their_source_knew_and_no_more():
    for result in one_of_each(X, **KNOWN):
        assert (result.sfreq, result.channels, result.unit) == (SFREQ, ("Cz", "Pz"), "V")
    d, *derived = one_of_each(X)
    assert (d.sfreq, d.channels, d.unit) == (None, None, None)
    for result in *derived, hhtcore.masked_emd(X, SFREQ, max_imfs=1), hhtcore.hht(X, sfreq=SFREQ):
        assert (result.sfreq, result.channels, result.unit) == (SFREQ, None, None)


@pytest.mark.parametrize(
    "x", [X[0], X, X[None, None], np.zeros(50), np.zeros((0, 50))], ids=lambda x: str(x.shape)
)
def test_a_saved_result_comes_back_whole(x, tmp_path):
    odd = {"a/b": [1, None, (2.5, "µ")], 3: np.array(["x", "yz"]), "n": np.int32(4)}
    for result in one_of_each(x) + one_of_each(x, **KNOWN, odd=odd):
        result.save(tmp_path / "result.h5")
        assert_same(hhtcore.load(tmp_path / "result.h5"), result)


def test_complex_modes_and_a_users_waveforms_are_saved_where_other_tools_find_them(tmp_path):
    for name, result in {
        "imfs": hhtcore.bivariate_emd(X[0] + 1j * X[0, ::-1], stop="fixed", max_imfs=1),
        "waveforms": hhtcore.waveform_pursuit(X, SFREQ, waveforms=[np.hanning(9)], n_atoms=2),
    }.items():
        result.save(str(tmp_path / "result.h5"))
        assert_same(hhtcore.load(tmp_path / "result.h5"), result)
        with h5py.File(tmp_path / "result.h5") as file:
            assert file.attrs["format_version"] == 1
            assert_array_equal(file[name], getattr(result, name))


@pytest.mark.parametrize("name", ["modes", "atoms", "spectrum"])
def test_a_studys_result_can_be_saved_again(name, tmp_path):
    result = hhtcore.load(STUDY_FILES / f"{name}.h5")
    assert result.unit == "µV"
    result.save(tmp_path / "again.h5")
    assert_same(hhtcore.load(tmp_path / "again.h5"), result)


def test_what_cannot_be_saved_is_named_and_leaves_no_file(d, tmp_path):
    with pytest.raises(hhtcore.InputError, match="info/note cannot be saved: it is set"):
        replace(d, info={"note": {1}}).save(tmp_path / "d.h5")
    assert list(tmp_path.iterdir()) == []


def test_no_method_depends_on_plots_or_files():
    for method in METHODS.values():
        layers = {name.split(".")[1] for name in module_digests(method.function.split(":")[0])}
        assert layers.isdisjoint({"plots", "storage"})


def numbers(value):
    if hasattr(value, "__dataclass_fields__"):
        return [getattr(value, f.name) for f in fields(value) if f.name != "info"]
    return [value]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ("hilbert", "hilbert_spectrum", "marginal_spectrum")),
        *((name, {}) for name in ("fourier_spectrum", "welch", "stft", "cwt", "dwt")),
        ("cwt_coefficients", {"freqs": [5]}),
        ("instantaneous_band_energy", {"bands": "gawedzki"}),
        ("rebuild", {"fmin": 10}),
        ("erp_measures", {"tmin": -1}),
    ],
)
def test_a_result_brings_its_rate_and_refuses_another(d, name, options):
    function = getattr(hhtcore, name)
    expected = numbers(function(d.imfs, SFREQ, **options))
    for got in function(d, **options), function(d, sfreq=100, **options):
        for a, b in zip(numbers(got), expected, strict=True):
            assert_array_equal(a, b)
    with pytest.raises(hhtcore.InputError, match="sfreq is 250, but the result has 100"):
        function(d, 250, **options)
    for unknown in d.imfs, replace(d, info={}):
        with pytest.raises(hhtcore.InputError, match="give sfreq"):
            function(unknown, **options)


def test_functions_without_a_rate_take_results_too(d):
    for function in hhtcore.is_imf, hhtcore.orthogonality, hhtcore.mode_mixing:
        assert_array_equal(function(d), function(d.imfs))
    assert_array_equal(hhtcore.dwt_components(d), hhtcore.dwt_components(d.imfs))
    assert (hhtcore.source_recovery(d, TONES[1])[:, 1] > 0.99).all()
    assert_array_equal(hhtcore.rebuild(replace(d, info={}), imfs=[2]), d.imfs[:, 1])
    h = hhtcore.hilbert(d)
    assert hhtcore.assign_band(h)[0, :, 200].tolist() == ["beta", "theta"]
    swapped = replace(d, imfs=np.array([TONES, TONES, TONES[[0, 0]]]), info={})
    for result in swapped, hhtcore.hilbert(swapped, SFREQ):
        assert hhtcore.alignment(result).tolist() == [1, 1, 0.5]


def test_an_evoked_wave_is_measured_on_the_results_clock(d):
    assert_array_equal(
        hhtcore.erp_measures(d).peak_latency,
        hhtcore.erp_measures(d.imfs, SFREQ, tmin=-1).peak_latency,
    )
    with pytest.raises(hhtcore.InputError, match="tmin is 0, but the result has -1"):
        hhtcore.erp_measures(d, tmin=0)
    with pytest.raises(hhtcore.InputError, match="give tmin"):
        hhtcore.erp_measures(X, SFREQ)


def test_atoms_take_band_presets():
    book = hhtcore.matching_pursuit(X, SFREQ, n_atoms=2)
    expected = hhtcore.atom_band_energy(book, list(hhtcore.BAND_PRESETS["gawedzki"].values()))
    for bands in "gawedzki", hhtcore.BAND_PRESETS["gawedzki"]:
        assert_array_equal(hhtcore.atom_band_energy(book, bands), expected)
    with pytest.raises(hhtcore.InputError, match="Did you mean 'standard'"):
        hhtcore.atom_band_energy(book, "standart")
    assert_array_equal(hhtcore.wigner_density(book, 2, 5), hhtcore.wigner_density(book.atoms, 2, 5))


def test_a_result_of_the_wrong_kind_is_named(d):
    spectrum = hhtcore.welch(X, SFREQ)
    for call, message in {
        lambda: hhtcore.emd(d): "x must be an array, got Decomposition",
        lambda: hhtcore.hilbert(spectrum): "imfs must be an array or Decomposition, got Spectrum",
        lambda: hhtcore.band_energy(d): "spectrum must be a Spectrum, got Decomposition",
        lambda: hhtcore.wigner_map(d): "book must be a Book, got Decomposition",
        lambda: hhtcore.plot_spectrum(d): "spectrum must be a Spectrum, got Decomposition",
    }.items():
        with pytest.raises(hhtcore.InputError, match=message):
            call()


def test_gaps_are_left_out_or_warned_of(d):
    imfs = np.array([TONES, TONES])
    imfs[..., 100:200] = 0
    gapped = replace(d, imfs=imfs, info=KNOWN | {"stretches": np.array([[0, 100], [200, 400]])})
    assert_allclose(hhtcore.hilbert(gapped).amplitude[0, 1], np.repeat([3, 0, 3, 3], 100))
    assert_allclose(hhtcore.marginal_spectrum(gapped).power.sum(axis=(1, 2)), 5)
    assert_allclose(hhtcore.hilbert_spectrum(gapped).power.sum(axis=1), 5)
    with pytest.warns(UserWarning, match="has gaps") as caught:
        hhtcore.welch(gapped)
    assert caught[0].filename == __file__


def test_values_taken_with_padding_are_used_and_saved(d, tmp_path):
    wide = hhtcore.hilbert(2 * d.imfs, SFREQ)
    padded = replace(d, info=KNOWN | {"instantaneous": {"hilbert": wide}})
    padded.save(tmp_path / "d.h5")
    loaded = hhtcore.load(tmp_path / "d.h5")
    assert_array_equal(hhtcore.hilbert(loaded).amplitude, wide.amplitude)
    assert_allclose(hhtcore.hilbert_spectrum(loaded).energy, 4 * hhtcore.hilbert_spectrum(d).energy)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


@pytest.mark.parametrize(
    "x",
    [
        X.T,
        X[:1].T,
        pd.DataFrame(X.T),
        X.T.tolist(),
        noise(5000, 64),
        noise(64, 320).cumsum(axis=-1).T,
        noise(5, 200, 3),
    ],
    ids=lambda x: str(np.shape(x)),
)
def test_a_transposed_array_is_warned_of_once_at_the_callers_line(x):
    for call in hhtcore.fourier_spectrum, hhtcore.hilbert, hhtcore.marginal_spectrum:
        with pytest.warns(UserWarning, match="looks transposed") as caught:
            call(x, SFREQ)
        assert [warning.filename for warning in caught] == [__file__]


def test_sifting_quality_and_plots_warn_of_a_transposed_array_too():
    for call in hhtcore.emd, hhtcore.is_imf, lambda x: hhtcore.plot_cleaning(x, x, SFREQ):
        with pytest.warns(UserWarning, match=r"\(400, 2\) and looks transposed") as caught:
            call(X.T)
        assert [warning.filename for warning in caught] == [__file__]


def plug_in(x, sfreq):
    return hhtcore.fourier_spectrum(x.reshape(-1, x.shape[-1]), sfreq)


def test_many_short_epochs_do_not_look_transposed(monkeypatch):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for x in noise(3000, 3, 20), noise(3000, 40).cumsum(axis=-1), noise(128, 50):
            hhtcore.fourier_spectrum(x, SFREQ)
        # Calls within a study give no warning, even if a plug-in makes them.
        call_method(METHODS["fourier"].function, noise(5, 128, 8), SFREQ, {})
        monkeypatch.setattr("hhtcore.config.calling.load_object", lambda _: plug_in)
        call_method("users_module:plug_in", noise(500, 2, 8), SFREQ, {})
    with pytest.warns(UserWarning, match="looks transposed"):
        plug_in(noise(500, 2, 8), SFREQ)


def words(figure):
    figure.canvas.draw()
    return " ".join(text.get_text() for text in figure.findobj(lambda a: hasattr(a, "get_text")))


def test_every_plot_names_the_known_unit_and_invents_none():
    for result in one_of_each(X, **KNOWN):
        text = words(result.plot(channel="Pz"))
        assert "V" in text and "µ" not in text and "Pz" in text
    for result in one_of_each(X):
        assert "V" not in words(result.plot(channel=1))
    assert "V" not in words(hhtcore.plot_cleaning(X, X / 2, SFREQ))


def test_a_plot_takes_a_unit_but_none_that_conflicts(d):
    assert "(T/m)²/Hz" in words(hhtcore.stft(X, SFREQ).plot(unit="T/m"))
    with pytest.raises(hhtcore.InputError, match="the result is in V"):
        d.plot(unit="µV")
    with pytest.raises(hhtcore.InputError, match="the result has 100"):
        hhtcore.plot_modes(d, 250)


def test_modes_without_a_rate_are_drawn_against_samples_and_bare_ones_without_a_residue(d):
    (ax,) = replace(d, info={}).plot().axes
    assert (ax.get_xlabel(), ax.lines[0].get_xdata()[-1]) == ("Sample", 399)
    (ax,) = hhtcore.plot_modes(TONES, SFREQ).axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Sum", "IMF 1", "IMF 2"]


def test_an_axis_of_modes_is_not_taken_for_channels(d):
    tones = replace(d, imfs=np.array([TONES, 2 * TONES]))
    lines = hhtcore.fourier_spectrum(tones).plot(channel="Pz").axes[0].lines
    peaks = [
        (line.get_xdata()[line.get_ydata().argmax()], line.get_ydata().max()) for line in lines
    ]
    assert_allclose(peaks, [(20, 2 * 4 / 0.25), (5, 18 * 4 / 0.25)])
    upper, lower = hhtcore.hilbert(tones).plot(channel="Pz", tmin=0).axes
    assert_allclose([line.get_ydata().mean() for line in upper.lines], [2, 6])
    assert_allclose([line.get_ydata().mean() for line in lower.lines], [20, 5])
    assert lower.get_xlim() == pytest.approx((0, 2.99))
