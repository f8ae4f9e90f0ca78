"""The report's means over a dataset weigh each signal by its time."""

import numpy as np
import pytest

from hhtcore.report.figures import band_power, comparisons
from hhtcore.report.html.quality import quality_counts
from hhtcore.report.results import StudyResults
from tests.pipeline.running import tables_from
from tests.pipeline.test_weighted_runs import write_run
from tests.pipeline.trials import study_of
from tests.report.studies import EMD, dataset_with, recording

POWER = (60 * 10**2 + 3 * 40**2 + 4 * 30**2) / 67 / 2
"""The tone's mean power over the three runs, in µV²."""


def welch_study(folder, **dataset):
    write_run(folder / "1_1_raw.fif", 60, amplitude=10)
    write_run(folder / "1_2_raw.fif", 3, amplitude=40)
    write_run(folder / "1_3_raw.fif", 20, amplitude=30, gap=(2, 16))
    tables_from(folder, study_of(["welch"], **dataset))
    return StudyResults(next(folder.glob("results/*"))).datasets[0]


@pytest.mark.parametrize("settings", [{}, {"epochs": {"length": 1}}], ids=["uncut", "epochs"])
def test_an_aborted_run_and_a_run_with_a_gap_count_by_their_time(tmp_path, settings):
    dataset = welch_study(tmp_path, **settings)
    assert dataset.bands["power"].sum() == pytest.approx(POWER, rel=0.05)
    assert dataset.spectra["density"].sum() / 2 == pytest.approx(POWER, rel=0.05)
    assert dataset.quality["power"].item() == pytest.approx(POWER, rel=0.05)
    if not settings:
        texts = [*quality_counts(dataset), *band_power.band_power(dataset).remarks]
        texts += comparisons.quality(dataset).remarks
        assert not [text for text in texts if "IMF" in text or "sifting" in text]


def test_the_spectra_of_modes_show_the_long_run_and_a_cost_is_per_signal(tmp_path):
    runs = [recording("1", "1", duration=3.0), recording("1", "2", duration=60.0)]
    quality = [
        EMD | {"recording": name, "compute_time": value, "mode_mixing": value}
        for name, value in [("s1r1", 1.0), ("s1r2", 0.0)]
    ]
    dataset = dataset_with(tmp_path, {"recordings": runs, "quality": quality})
    assert dataset.largest_group == "60 s at 100 Hz"
    np.testing.assert_allclose(dataset.quality[["compute_time", "mode_mixing"]], [[0.5, 3 / 63]])
