"""The table of phase locking, on request."""

import numpy as np
import pytest

from hhtcore.core.errors import InputError
from tests.pipeline.running import tables_from
from tests.pipeline.trials import SFREQ, study_of, write_trials

TURNS = 2 * np.pi * np.arange(4 * SFREQ) / SFREQ


@pytest.mark.parametrize("pad", [{}, {"pad": 0.5}])
def test_a_planted_lag_is_locked_in_its_event_and_mode_alone(tmp_path, pad):
    def trial(other_frequency):
        fast = np.cos([20 * TURNS, other_frequency * TURNS + 1])
        return 20 * (fast + np.cos([3 * TURNS, 4 * TURNS]))

    trials = np.array([trial(20), trial(22)] * 3)
    write_trials(tmp_path / "1_1_raw.fif", trials, ["lag", "beat"] * 3, lead=1)
    methods = {"memd": {"stop": "fixed", "max_imfs": 2}, "emd": {}}
    config = study_of(methods, epochs={"tmin": 0, "tmax": 2, **pad})
    config["datasets"]["d"]["conditions"] = {"locked": {"events": ["lag"]}}

    rows = tables_from(tmp_path, config | {"phase_locking": True})["phase_locking"]
    assert set(rows["method"] + rows["channel"] + rows["other_channel"]) == {"memdCzPz"}
    assert set(rows["n_epochs"]) == {3}
    is_locked = (rows["event"] == "lag") & (rows["imf"] == 1)
    assert rows.loc[is_locked, "condition"].tolist() == ["locked"]
    assert rows.loc[is_locked, "plv"].item() > 0.95
    assert rows.loc[~is_locked, "plv"].max() < 0.2
    assert tables_from(tmp_path, config)["phase_locking"].empty


def test_in_a_whole_recording_only_a_coupled_pair_lies_above_chance(tmp_path):
    phases = np.random.default_rng(0).normal(0.6, 0.2, (2, 60 * SFREQ)).cumsum(axis=-1)
    x = 20 * np.cos([phases[0], phases[0] + 1, phases[1]])
    write_trials(tmp_path / "1_1_raw.fif", x[None], ["start"], ("Cz", "Pz", "Oz"))
    config = study_of({"memd": {"stop": "fixed", "max_imfs": 1}}) | {"phase_locking": True}
    tables = tables_from(tmp_path, config)
    rows = tables["phase_locking"].set_index(["channel", "other_channel"])
    above = rows["plv"] - rows["chance"]
    assert above["Cz", "Pz"] > 0.7
    assert abs(above["Cz", "Oz"]) < 0.15
    assert rows["chance"].between(0.03, 0.2).all()
    assert not tables["warnings"]["message"].str.contains("not aligned").any()


def test_modes_of_different_rhythms_give_one_row_of_warnings(tmp_path):
    trials = np.array([20 * np.cos([20 * TURNS, 3 * TURNS])] * 4)
    write_trials(tmp_path / "1_1_raw.fif", trials, ["a"] * 4)
    config = study_of({"mvmd": {"n_modes": 1}}, epochs={"tmin": 0, "tmax": 3})
    warned = tables_from(tmp_path, config | {"phase_locking": True})["warnings"]
    assert warned[warned["message"].str.contains("not aligned")]["method"].tolist() == ["mvmd"]


def test_it_is_refused_without_aligned_modes(tmp_path):
    config = {"datasets": {"d": {"source": "simulated"}}, "methods": "emd", "phase_locking": True}
    with pytest.raises(InputError, match="needs aligned modes"):
        tables_from(tmp_path, config)
