"""`atoms.recording_time` finds a planted spindle at its time in the file."""

import mne
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

from tests.docs.pages import ROOT, code_blocks
from tests.pipeline.running import run_here, tables_from
from tests.pipeline.trials import study_of

SFREQ = 100
SPINDLES = [6.3, 13.55, 21.2]
AROUND_EVENTS = {"tmin": -1, "tmax": 1.5}


def recording(first_samp):
    times = np.arange(26 * SFREQ) / SFREQ
    x = np.random.default_rng(0).normal(0, 1, len(times))
    for centre in SPINDLES:
        x += 30 * np.exp(-np.pi * ((times - centre) / 0.6) ** 2) * np.cos(2 * np.pi * 13 * times)
    info = mne.create_info(["Cz"], SFREQ, "eeg")
    raw = mne.io.RawArray(1e-6 * x[None], info, first_samp=first_samp, verbose="error")
    return raw.set_annotations(mne.Annotations([6, 13, 21, 16], [0, 0, 0, 2], [*"aaa", "BAD_move"]))


def spindle_times(folder, config):
    def write(plan):
        (aggregate,) = plan.of_rule("aggregate")
        jobs = list(plan.jobs.values())
        run_here(job for job in jobs[: jobs.index(aggregate) + 1] if job.rule != "compile")

    atoms = tables_from(folder, config, write)["atoms"]
    return np.sort(atoms.query("12 < frequency < 14 and amplitude > 20")["recording_time"])


@pytest.mark.parametrize(
    ("dataset", "storage"),
    [
        ({}, "keep"),
        ({"crop": {"tmin": 3.3}, "resample": 64}, "keep"),
        ({"crop": {"tmin": 2.5}, "epochs": {"length": 2.5, "pad": 0.2}}, "discard"),
        ({"epochs": AROUND_EVENTS | {"pad": 1}, "events": {"shift": 0.13}}, "keep"),
        ({"epochs": AROUND_EVENTS, "crop": {"tmin": 1.7}, "resample": 80}, "discard"),
    ],
)
def test_an_atom_has_its_time_in_the_file(tmp_path, dataset, storage):
    """The file starts at sample 777 of its acquisition, and has a gap from 16 to 18 s."""
    recording(first_samp=777).save(tmp_path / "s_1_raw.fif", verbose="error")
    config = study_of({"mp": {"n_atoms": 4}}, **dataset) | {"storage": {"decompositions": storage}}
    assert_allclose(spindle_times(tmp_path, config), SPINDLES, atol=0.015)


def test_a_fif_file_of_epochs_keeps_the_clock_of_its_events(tmp_path):
    raw = recording(first_samp=500)
    events, _ = mne.events_from_annotations(raw, verbose="error")
    epochs = mne.Epochs(raw, events, **AROUND_EVENTS, baseline=None, verbose="error")
    epochs.save(tmp_path / "s_1_epo.fif", verbose="error")
    config = study_of({"mp": {"n_atoms": 2}}, files=["*.fif"], labels="{subject}_{run}_epo.fif")
    assert_allclose(spindle_times(tmp_path, config), np.add(SPINDLES, 5), atol=0.015)


def test_the_manual_picks_its_planted_spindles(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs/pursuit.md"
    writing, picking = code_blocks(page, "py")
    (config,) = code_blocks(page, "yml")
    names = {}
    exec(writing, names)
    tables_from(tmp_path, yaml.safe_load(config))
    exec(picking, names)
    assert_allclose(names["spindles"]["recording_time"], names["planted"], atol=0.1)
