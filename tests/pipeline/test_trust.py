"""Whole studies on recordings with gaps, edges and length."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hhtcore
from hhtcore.cli.main import main
from hhtcore.config.grids import variant_of
from hhtcore.config.study import method_grid
from hhtcore.core.errors import InputError
from hhtcore.pipeline.planning import costs
from hhtcore.storage.hdf5 import read_epochs
from tests.pipeline.running import tables_from
from tests.recordings.samples import SFREQ, read, write_edf
from tests.sifting.diagnoses import capped, over_sifted
from tests.signals import pink, tone

FIXED = {"stop": "fixed"}


def study(folder, data, dataset=(), **config):
    folder.mkdir(exist_ok=True)
    write_edf(folder / "rec.edf", data, events=())
    datasets = {"d": {"source": "files", "files": ["rec.edf"], **dict(dataset)}}
    return tables_from(folder, {"datasets": datasets, "detectors": [], **config})


def result(folder, method):
    return hhtcore.load(next(folder.glob(f"results/*/decompositions/d/*/{method}*.h5")))


def test_a_gap_is_in_no_measure(tmp_path):
    data = np.tile(20 * tone(10, 60 * SFREQ), (3, 1))
    data[:, 20 * SFREQ : 40 * SFREQ] = 3000
    methods = {"emd": FIXED, "mp": {"n_atoms": 2}, "welch": {}, "stft": {}}
    tables = study(tmp_path, data, methods=methods)
    assert tables["recordings"]["gap_seconds"].item() == pytest.approx(20, abs=0.3)
    alpha = tables["bands"].query("band == 'alpha'")
    assert set(alpha["method"]) == set(methods)
    assert_allclose(alpha[["power", "fourier_power"]], 200, rtol=0.03)
    assert_allclose(tables["quality"][["power", "placed_power"]], 200, rtol=0.03)
    first = tables["modes"].query("imf == 1")
    assert_allclose(first[["amplitude", "mean_frequency"]], [[20, 10]] * len(first), rtol=0.02)


def test_cleaning_that_keeps_nothing_is_an_error(tmp_path):
    with pytest.raises(InputError, match="keeps no mode of Fz, Cz and Pz"):
        study(tmp_path, np.tile(tone(3), (3, 1)), methods={}, cleaning={"emd": {"fmin": 50}})


def test_cleaning_gtn_81_keeps_every_channel(shared, tmp_path):
    dataset = {"source": "gtn", "subjects": [81], "channels": ["Fz", "Cz", "Pz"]}
    config = {"datasets": {"d": dataset}, "mirror": str(shared / "data"), "methods": {}}
    rows = tables_from(tmp_path, config | {"cleaning": {"emd": FIXED | {"fmin": 1}}})["cleaning"]
    assert (rows["rms_after"] > 5).all()
    assert (read(next(tmp_path.glob("results/*/cleaned/**/*.edf"))).data.std(axis=-1) > 5).all()


def edges_over_middle(power):
    """Of power (..., n_times): each outer twentieth over the middle half."""
    by_time = power.reshape(-1, power.shape[-1]).mean(axis=0)
    n = len(by_time)
    return np.array([by_time[: n // 20].mean(), by_time[-(n // 20) :].mean()]) / np.mean(
        by_time[n // 4 : -n // 4]
    )


@pytest.mark.parametrize("pad", [0, 1, "all"])
def test_padding_evens_out_the_edges(tmp_path, pad):
    dataset = {"filter": {"highpass": 1, "lowpass": 30}, "epochs": {"length": 1, "pad": pad}}
    methods = {"emd": FIXED, "cwt": {}}
    study(tmp_path, 20 * pink(3, 300 * SFREQ), dataset, methods=methods)
    d, spectrum = result(tmp_path, "emd"), result(tmp_path, "cwt")
    of_modes = edges_over_middle((d.imfs**2).sum(axis=-2))
    if not pad:
        assert of_modes.max() > 1.3
        return
    epochs = read_epochs(next(tmp_path.glob("results/*/epochs/d/*.h5")))
    assert_allclose(d.imfs.sum(axis=-2) + d.residue, epochs.data, atol=1e-9)
    amplitude = d.info["instantaneous"]["hilbert"].amplitude
    for power in d.imfs**2, amplitude**2, spectrum.power:
        assert edges_over_middle(power.sum(axis=-2)) == pytest.approx(1, abs=0.2)


def test_over_sifting_is_warned_of_everywhere(tmp_path, monkeypatch, capsys, caplog):
    tables = study(tmp_path, 20 * pink(3, 200 * SFREQ), methods={"emd": {"max_imfs": 2}})
    says_so = tables["warnings"]["message"].str.contains("over-sifts.*'fixed'")
    assert says_so.any() and tables["warnings"]["is_over_sifting"].tolist() == says_so.tolist()
    monkeypatch.chdir(tmp_path)
    caplog.clear()
    for rule, is_warned in ("rilling", True), ("fixed", False):
        datasets = {"d": {"source": "files", "files": ["rec.edf"]}}
        config = {"datasets": datasets, "methods": {"emd": {"stop": rule}}}
        (tmp_path / "c.yaml").write_text(json.dumps(config))
        assert main(["check", "--configfile", "c.yaml"]) == 0
        assert ("over-sift" in "".join(capsys.readouterr())) == is_warned
    assert main(["decompose", "rec.edf", "-o", "out.h5"]) == 0
    assert "over-sifts" in caplog.text


@over_sifted
@capped
@pytest.mark.parametrize("n_times", [1000, 200_000])
@pytest.mark.parametrize("stop", ["rilling", "cauchy", "fixed"])
def test_estimates_count_on_the_sifts_that_a_length_takes(stop, n_times):
    variant = variant_of("emd", {"stop": stop}, method_grid("emd"))
    d = hhtcore.emd(pink(n_times), stop=stop)
    assert 1 / 3 < costs.expected_sifts(variant, n_times) / d.sifts.mean() < 3
