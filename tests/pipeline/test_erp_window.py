"""The table `erp` says when its window does not fit the epochs or the wave."""

import pytest

from hhtcore.config.study import study_from
from tests.pipeline.erp_studies import P300, bump, write_subject
from tests.pipeline.running import tables_from
from tests.pipeline.trials import study_of


def test_epochs_that_end_before_the_peak_give_a_warning_and_a_flag(tmp_path):
    waves = {"rare": bump(10), "usual": bump(10, latency=0.35)}
    write_subject(tmp_path / "s0_1_raw.fif", waves, n_trials=4, noise=0.01)
    config = study_of("welch", epochs={"tmin": -0.2, "tmax": 0.4}, design={"target": "rare"})
    config |= {"erp": P300, "detectors": [], "evaluation": {"n_averaged": ["all"]}}
    tables = tables_from(tmp_path, config)
    expected = "the window of `erp` is 0.3 to 0.6 s, but the epochs run only from -0.2 to 0.4 s"
    assert tables["warnings"]["message"].str.contains(expected).sum() == 1
    rows = tables["erp"].query("channel == 'Pz'").set_index("event")
    assert rows["is_on_edge"].to_dict() == {"rare": True, "usual": False}


@pytest.mark.parametrize(("tmin", "tmax", "n_warnings"), [(0, 0.65, 0), (0, 0.6, 1), (0.3, 1, 1)])
def test_the_default_window_is_checked_too(tmin, tmax, n_warnings):
    dataset = {"source": "simulated", "subjects": [1], "epochs": {"tmin": tmin, "tmax": tmax}}
    (checked,) = study_from({"datasets": {"d": dataset}}, ()).datasets
    assert len(checked.listing.warnings) == n_warnings
