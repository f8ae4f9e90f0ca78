"""What can make or hide a wave is named in the tests that it concerns."""

import mne
import numpy as np
import pytest

from hhtcore.core.errors import InputError
from tests.pipeline.erp_studies import CHANNELS, P300, TIMES, bump, erp_study, write_subject
from tests.pipeline.trials import SFREQ, comparisons_from, write_trials
from tests.signals import pink

EVENTS = ("plain", "larger", "outlier", "blinks")


def amplitude_notes(folder, config):
    rows = comparisons_from(folder, config)["contrasts"].query("measure == 'mean_amplitude'")
    return rows.query("channel == 'Pz'").set_index(["contrast", "component"])["note"]


def noted(notes, text):
    return set(notes.index[notes.str.contains(text)])


def test_blinks_an_outlier_a_high_pass_and_clipping(tmp_path):
    events = np.tile([*EVENTS[:3], "pause", "blinks", "pause"], 12)  # the filter spreads a blink
    for subject in range(8):
        trials = 3 * pink(len(events), 3, len(TIMES), seed=subject)
        trials[events == "larger", 2] += bump(8)
        trials[np.flatnonzero(events == "blinks")[::3]] += np.outer([1, 0.5, 0.2], bump(80))
        if subject == 3:
            trials[events == "outlier", 2] += bump(-40)
        write_trials(tmp_path / f"s{subject}_1_raw.fif", trials, events, CHANNELS, lead=0.2)
    config = erp_study(
        events=EVENTS,
        filter={"highpass": 0.5},
        epochs={"tmin": -0.2, "tmax": 0.79, "baseline": [-0.2, 0], "clip": 100},
        components={"P300": P300, "P1": {"tmin": 0.02, "tmax": 0.08}},
        contrasts={event: {"conditions": [event, "plain"]} for event in EVENTS[1:]},
    )
    notes = amplitude_notes(tmp_path, config)
    assert noted(notes, "high-pass filter at 0.5 Hz") == {(event, "P300") for event in EVENTS[1:]}
    assert noted(notes, "clipped at 100") == set(notes.index)
    of_p300 = notes.xs("P300", level="component")
    assert noted(of_p300, "At Fz, single trials vary") == {"blinks"}
    assert noted(of_p300, "The subject s3 has -") == noted(of_p300, "The subject") == {"outlier"}


def test_an_interaction_names_a_reference_that_goes_with_the_groups(tmp_path):
    (tmp_path / "people.csv").write_text("subject,site\n1,a\n2,a\n3,b\n4,b\n")
    for subject in range(1, 5):
        channels = CHANNELS if subject < 3 else ("Oz", "C3", "C4", *CHANNELS)
        waves = {"rare": bump(8), "usual": bump(2)}
        write_subject(tmp_path / f"{subject}_1_raw.fif", waves, 4, seed=subject, channels=channels)
    paired = {"conditions": ["rare", "usual"]}
    config = erp_study(
        reference="average",
        participants="people.csv",
        contrasts={"paired": paired, "both": paired | {"by": "site", "groups": ["a", "b"]}},
    )
    assert noted(amplitude_notes(tmp_path, config), "3 and 6 in number") == {("both", "P300")}


def epoched_study(folder, baseline, **settings):
    info = mne.create_info(CHANNELS, SFREQ, "eeg")
    events = np.column_stack([200 * np.arange(8), np.zeros(8, int), [1, 2] * 4])
    data = 1e-5 * pink(8, 3, len(TIMES))
    codes = {"rare": 1, "usual": 2}
    epochs = mne.EpochsArray(data, info, events, -0.2, codes, baseline=baseline, verbose="error")
    epochs.save(folder / "s-epo.fif", verbose="error")
    return erp_study(files=["*-epo.fif"], labels=None, epochs=None, **settings)


@pytest.mark.parametrize("baseline", [None, (None, 0), (-0.1, -0.01)])
def test_a_files_own_epochs_must_show_a_baseline(tmp_path, baseline):
    notes = amplitude_notes(tmp_path, epoched_study(tmp_path, baseline))
    assert bool(noted(notes, "show no baseline")) == (baseline is None)


def test_a_high_pass_on_a_files_short_epochs_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"too short for filter\.highpass"):
        comparisons_from(tmp_path, epoched_study(tmp_path, None, filter={"highpass": 0.1}))
