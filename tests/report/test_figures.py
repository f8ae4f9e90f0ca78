from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml
from matplotlib.colors import to_rgba

import hhtcore
from hhtcore.plots.style import method_colour
from hhtcore.report import totals
from hhtcore.report.figures import comparisons, detectors
from hhtcore.report.figures.band_power import band_power
from hhtcore.report.figures.examples import ExampleOf, example
from hhtcore.report.html.methods_text import methods_paragraph
from hhtcore.report.results import StudyResults
from hhtcore.storage import hdf5, paths
from tests.report.studies import EMD, NONE, dataset_with, detector, known_tables, write_study


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("s"), known_tables(), simulated=True, signals=True)


@pytest.fixture(scope="module")
def figures(root):
    return {name.removeprefix("eeg-"): figure for name, figure in hhtcore.plot_study(root).items()}


def cells(ax):
    """The texts of a figure with one row per variant, by row label and x."""
    labels = [label.get_text() for label in ax.get_yticklabels()]
    texts = [(*text.get_position(), text.get_text().strip()) for text in ax.texts]
    return {(labels[y] if labels else y, x): text for x, y, text in texts if text}


def line(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata().tolist()


def test_totals_do_not_depend_on_the_batches(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"key": sorted(rng.choice(list("abc"), 100)), "x": rng.normal(size=100)})
    rows.loc[::7, "x"] = np.nan
    rows.to_parquet(tmp_path / "t.parquet")
    monkeypatch.setattr(totals, "BATCH_ROWS", 9)
    averages = totals.means(totals.totals(tmp_path / "t.parquet", ["key"], ["x"]), ["key"])
    np.testing.assert_allclose(averages[["n", "x"]], rows.groupby("key")["x"].agg(["size", "mean"]))


def test_every_kind_is_drawn_and_says_that_it_is_simulated(figures):
    assert len(figures) == 16 and {"example_emd", "example_mp", "repetitions"} < set(figures)
    assert all(figure.get_suptitle().endswith("eeg (simulated)") for figure in figures.values())


def test_imf_counts(figures):
    (ax,) = figures["imf_counts"].axes
    bars = [(bar.get_center()[0], bar.get_height() / 0.85) for bar in ax.patches]
    np.testing.assert_allclose(bars, [(4, 0.75), (6, 0.25), (7, 1)])
    assert ax.lines[0].get_xdata().tolist() == [4.5, 7]
    assert ax.patches[2].get_facecolor() == to_rgba(method_colour("memd"))


def test_estimators_are_never_pooled(figures):
    hilbert, fourier = "EMD (Rilling's rule), Hilbert", "EMD (Rilling's rule), Fourier"
    frequencies = cells(figures["mode_bands"].axes[0])
    assert (frequencies[hilbert, 0], frequencies[fourier, 0]) == ("16", "40")
    assert cells(figures["band_power"].axes[0]) == {(hilbert, 2): "20", (fourier, 2): "70"}


def test_quality_and_recovery(figures):
    orthogonality, time = figures["quality"].axes
    assert [bar.get_width() for bar in orthogonality.patches] == pytest.approx([0.2])
    assert [bar.get_width() for bar in time.patches] == pytest.approx([2, 5])
    assert cells(figures["recovery"].axes[0]) == {("EMD (Rilling's rule)", 0): "0.70"}


def test_a_mode_that_a_recording_lacks_counts_as_no_power(figures):
    whole, first = figures["mode_spectra"].axes[0].lines
    assert (whole.get_ydata().tolist(), first.get_ydata().tolist()) == ([4, 4], [1.5, 1.5])


def test_atoms(figures):
    energy, frequency, _ = (ax.lines[0].get_xydata() for ax in figures["atoms"].axes)
    assert energy.tolist() == [[1, 3]]
    assert frequency[frequency[:, 1] > 0].tolist() == [[3.5, 50], [12.5, 50]]


def test_hits_stand_beside_false_alarms_in_the_order_of_auc(figures):
    auc, rates, over_control, difference = figures["detection"].axes
    assert [t.get_text() for t in auc.get_yticklabels()] == [
        "Hilbert–Huang rule on EMD (Rilling's rule)",
        "LDA",
    ]
    np.testing.assert_allclose(auc.collections[0].get_segments()[0][:, 0], [0.78, 0.82])
    hits, alarms = (dots.get_offsets()[:, 0] for dots in rates.collections[1::2])
    np.testing.assert_allclose([hits, alarms], [[0.7, 0.65], [0.25, 0.25]])
    assert difference.collections[1].get_offsets()[:, 0].tolist() == [0.05, 0]
    assert over_control.collections[1].get_offsets()[0, 0] == 0.07


def test_curves_and_all_trials_last(figures):
    label = "Hilbert–Huang rule"
    assert line(figures["roc"].axes[0], label) == [[0, 0], [0.2, 0.7], [1, 1]]
    assert line(figures["averaging"].axes[0], label) == [[0, 0.8], [1, 0.9], [2, 0.99]]
    assert line(figures["repetitions"].axes[0], label) == [[1, 0.3], [2, 0.6]]
    ticks = figures["averaging"].axes[-1].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["1", "10", "all"]
    assert line(figures["grand_averages"].axes[0], "target") == [[0, 0], [0.5, 5]]


def test_a_recordings_picture(root):
    *panels, scalp = hhtcore.plot_recording(root, "eeg", "s10r1").axes
    titles = [ax.get_title().partition(",")[0] for ax in panels]
    assert titles == ["Modes", "Hilbert spectrum", "Wigner map"]
    np.testing.assert_allclose(scalp.collections[0].get_array(), np.sqrt(34) * np.array([1, 2]))
    with pytest.raises(hhtcore.InputError, match="Did you mean 's10r1'"):
        hhtcore.plot_recording(root, "eeg", "s10r11")


def test_an_example_passes_over_a_skipped_result(tmp_path):
    dataset = dataset_with(tmp_path, signals=True)
    hdf5.write_skipped(dataset.path(paths.DECOMPOSITION, "s1r1", EMD["variant"]), "too short")
    assert "s10r1" in example(ExampleOf(dataset, EMD["variant"])).words["signal"]


def test_bands_stand_beside_the_signals_own_with_the_rest_accounted_for(tmp_path):
    band = {"estimator": "hilbert", "band": "alpha", "power": 40, "fourier_power": 60}
    quality = {"power": 100, "placed_power": 50, "residue_power": 30, "compute_time": 1}
    dataset = dataset_with(tmp_path, {"bands": [EMD | band], "quality": [EMD | quality]})
    signal, emd = "The signal's periodogram", "EMD (Rilling's rule)"
    expected = {(signal, 2): "60", (signal, 5): "100"}
    expected |= {(emd, 2): "40", (emd, 5): "50", (emd, 6): "30", (emd, 7): "-20"}
    assert [cells(ax) for ax in band_power(dataset).figure.axes[:2]] == [expected] * 2


def test_a_study_with_the_columns_of_release_0_1_0_is_drawn_and_reported(tmp_path):
    root = write_study(tmp_path, known_tables(), signals=True)
    for path in (root / "tables").iterdir():
        released = Path(__file__).parents[1] / "study/format_1" / path.name
        if released.exists():
            rows = pq.read_table(path)
            kept = [name for name in rows.column_names if name in pq.read_schema(released).names]
            pq.write_table(rows.select(kept), path)
    config = yaml.safe_load((root / "config.yaml").read_text())
    settings = config["datasets"]["eeg"]
    del settings["gaps"], settings["remove_blinks"], settings["epochs"]["pad"]
    (root / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    assert "fourier_power" not in pq.read_schema(root / "tables/bands.parquet").names
    assert "20" in cells(hhtcore.plot_study(root)["eeg-band_power"].axes[0]).values()
    (dataset,) = StudyResults(root).datasets
    assert "gaps" not in methods_paragraph(dataset)


def test_one_detector_is_compared_with_nothing_and_one_variant_keeps_its_quality_figure(tmp_path):
    tables = {"quality": [EMD | {"compute_time": 1}], "detection": [detector("lda", NONE, 0.7, 0)]}
    dataset = dataset_with(tmp_path, tables)
    assert len(comparisons.quality(dataset).figure.axes) == 1
    assert len(detectors.detection(dataset).figure.axes) == 2


def test_a_range_between_the_bands_is_labelled_by_its_limits(tmp_path):
    slow = EMD | {"estimator": "hilbert", "recording": "s1r1", "imf": 1, "band": "gap 0-8 Hz"}
    tables = {"modes": [slow | {"weighted_frequency": 2.0}]}
    dataset = dataset_with(tmp_path, tables, bands={"alpha": [8, 13]})
    (entry,) = comparisons.mode_bands(dataset).figure.legends[0].get_texts()
    assert entry.get_text() == "0–8 Hz"
    ticks = band_power(dataset).figure.axes[0].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["0–8 Hz", "alpha", "13 Hz and above"]
