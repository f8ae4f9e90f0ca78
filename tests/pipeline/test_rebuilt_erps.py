"""Components on trials that are rebuilt from slow parts, down to the report's sentences."""

import sys
from contextlib import chdir

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import hhtcore
from hhtcore.config.study import study_from
from hhtcore.erp.error_ratios import error_rows
from hhtcore.erp.planted_waves import Responses, survival_of
from hhtcore.erp.settings import Component
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.workers.skipping import write_placeholder
from hhtcore.plots.style import style
from hhtcore.report.figures.rebuilt import rebuilt_errors
from hhtcore.report.html.rebuilt_text import rebuilt_sentences
from hhtcore.report.rebuilt_erps import ErpPlace
from hhtcore.report.results import StudyResults
from tests.pipeline.erp_studies import P300, TIMES, bump, erp_study
from tests.pipeline.running import run_here, tables_from, up_to_the_tables
from tests.pipeline.trials import SFREQ, write_trials

METHODS = '''
import numpy as np

def remove(x, sfreq, what=""):
    """Hide a part of the signal in fast modes, so that the residue holds the rest."""
    phase = 2 * np.pi * 2 * np.arange(x.shape[-1]) / sfreq
    rhythm = np.array([np.cos(phase), np.sin(phase)])
    part = {
        "half": x / 2,
        "rhythm": x @ np.linalg.pinv(rhythm) @ rhythm,
        "spread": (x - x.mean(axis=0)) / 2,
    }[what]
    fast = np.broadcast_to(1e3 * (-1.0) ** np.arange(x.shape[-1]), x.shape)
    return np.stack([part + fast, -fast], axis=-2)
'''
HALF, RHYTHM, SPREAD = (f"known_parts.remove__what-{what}" for what in ("half", "rhythm", "spread"))
EVENTS = ["rare", "usual"] * 6
SUBJECTS = ["s0", "s1", "s2", "s3"]
WINDOW, BASELINE = slice(50, 81), slice(0, 21)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Most of the noise is a rhythm of 2 Hz, which no low-pass can take from a P300."""
    folder = tmp_path_factory.mktemp("rebuilt")
    (folder / "known_parts.py").write_text(METHODS)
    rng = np.random.default_rng(0)
    for name in "s0_1", "s0_2", "s1_1", "s2_1", "s3_1":
        phases = rng.uniform(0, 2 * np.pi, (len(EVENTS), 1, 1))
        trials = 8 * np.cos(2 * np.pi * 2 * TIMES + phases)
        trials += rng.normal(size=trials.shape)
        trials[::2] += bump(30)
        write_trials(folder / f"{name}_raw.fif", trials, EVENTS, ["Pz"], lead=-TIMES[0])
    yield folder
    sys.modules.pop("known_parts", None)


def finished(folder, config, fails=lambda job: False):
    """Return a study's tables, and its dataset as the report reads it."""

    def write(plan):
        for job in up_to_the_tables(plan):
            if fails(job) or job.task.step in ("calibrate", "compare"):  # those are about power
                for output in job.outputs:
                    write_placeholder(output, "It failed.", is_transient=False)
            else:
                run_here([job])

    tables = tables_from(folder, config | {"bands": {"delta": [1, 4]}}, write)
    return tables, StudyResults(folder / "results" / config["study"]).datasets[0]


@pytest.fixture(scope="module")
def known(folder):
    methods = {"known_parts:remove": {"what": ["half", "rhythm", "spread"]}, "welch": {}}
    config = erp_study(methods) | {"study": "known", "calibration": None}
    return finished(folder, config)


def text_of(dataset):
    return " ".join(rebuilt_sentences(dataset, "P300", "Pz"))


def amplitudes_in(table, variant):
    return table[(table["variant"] == variant) & (table["measure"] == "mean_amplitude")]


def test_only_a_method_that_removes_noise_is_a_gain(known):
    tables, dataset = known
    rows = tables["erp_errors"].set_index("variant")
    verdicts = {"low_pass": "no_gain", HALF: "shrinks", RHYTHM: "gain", SPREAD: "shrinks"}
    assert rows["verdict"].to_dict() == verdicts
    assert rows.loc["low_pass", "method"] == "none"
    halved = ["plain_ratio", "surviving_share", "peak_share"]
    assert rows.loc[HALF, halved].tolist() == pytest.approx([0.5] * 3)
    assert rows.loc[HALF, ["net_plain_ratio", "peak_shift"]].tolist() == pytest.approx([1, 0])
    assert rows.loc[SPREAD, "surviving_share"] == pytest.approx(0.5)
    assert rows.loc["low_pass", "surviving_share"] == pytest.approx(1, abs=0.02)

    text = text_of(dataset)
    assert "known_parts.remove (what rhythm) beats both a plain low-pass and the plain" in text
    assert "is no gain: known_parts.remove (what half) keeps 50 %" in text
    assert "so these variants cannot serve: Welch" in text
    with style():
        assert len(rebuilt_errors(ErpPlace(dataset, "P300", "Pz")).figure.axes) == 3


def test_rebuilt_rows_are_checked_against_the_plain_average(known):
    tests = known[0]["contrasts"]
    plain, halved = amplitudes_in(tests, "none"), amplitudes_in(tests, HALF)
    assert plain["support"].isna().all()
    assert halved["support"].tolist() == ["confirmed"]
    assert halved["difference"].item() == pytest.approx(plain["difference"].item() / 2)


def test_a_lost_run_is_left_out_of_the_controls_too(folder):
    def fails(job):
        return job.rule == "decompose_and_measure" and "s0_2" in job.label

    config = erp_study({"known_parts:remove": {"what": "half"}})
    config |= {"study": "lost", "on_error": "skip", "storage": {"decompositions": "discard"}}
    tables, dataset = finished(folder, config, fails)
    row = tables["erp_errors"].set_index("variant").iloc[-1]
    assert [row["plain_ratio_low"], row["plain_ratio_high"]] == pytest.approx([0.5, 0.5])
    assert row["verdict"] == "unknown"
    assert "failed on 1 recording" in amplitudes_in(tables["contrasts"], row.name)["note"].item()
    text = text_of(dataset)
    assert text.startswith("It is unknown whether a decomposition beats a plain low-pass")
    assert "no wave was planted" in text
    assert "compared on the remaining recordings" in text


def twin_trials(folder, subject, tmin):
    """MNE's epochs in µV, mirrored where the recording ends."""
    runs = []
    for path in sorted(folder.glob(f"{subject}_*_raw.fif")):
        data = mne.io.read_raw(path, verbose="error").get_data()[0] * 1e6
        n_pad = round((-0.2 - tmin) * SFREQ)
        padded = np.pad(data, n_pad, "reflect")
        for start in range(0, len(data), len(TIMES)):
            baseline = data[start:][BASELINE].mean()
            runs.append(padded[start : start + len(TIMES) + 2 * n_pad] - baseline)
    return np.array(runs)


def test_rebuilt_and_filtered_trials_equal_a_plain_twin(folder):
    config = erp_study({"emd": {}, "mp": {"n_atoms": 4}}, components={"P300": P300 | {"fmax": 5}})
    config["datasets"]["d"]["epochs"]["pad"] = 0.3
    del config["datasets"]["d"]["contrasts"]
    tables, dataset = finished(folder, config | {"study": "twin", "calibration": None})

    def atoms_below(padded):
        book = hhtcore.matching_pursuit(padded[:, 30:-30], SFREQ, n_atoms=4)
        return hhtcore.reconstruct(book, keep=book.atoms.frequency < 5)

    def modes_below(padded):
        imfs = hhtcore.emd(padded).imfs[..., 30:-30]
        return padded[:, 30:-30] - hhtcore.rebuild(imfs, SFREQ, fmin=5)

    def filtered(padded):
        b, a = signal.butter(4, 5, fs=SFREQ)
        return signal.filtfilt(b, a, padded, padtype="even", padlen=159)[:, 30:-30]

    twins = {"none": lambda padded: padded[:, 30:-30], "low_pass": filtered}
    twins |= {"emd_stop-rilling": modes_below, "mp_n_atoms-4": atoms_below}
    errors = {}
    for variant, twin in twins.items():
        rows = amplitudes_in(tables["subject_means"], variant).set_index(["subject", "condition"])
        errors[variant] = []
        for subject in SUBJECTS:
            x = twin(twin_trials(folder, subject, tmin=-0.5))
            by_condition = (x[:, WINDOW].mean(axis=1) - x[:, BASELINE].mean(axis=1)).reshape(-1, 2)
            sme = stats.sem(by_condition, ddof=0)
            assert rows.loc[subject, "value"].tolist() == pytest.approx(by_condition.mean(axis=0))
            assert rows.loc[subject, "standard_error"].tolist() == pytest.approx(sme)
            errors[variant].append(np.hypot(*sme))

    row = tables["erp_errors"].set_index("variant").loc["emd_stop-rilling"]
    for name, control in ("plain", "none"), ("low_pass", "low_pass"):
        ratios = np.divide(errors["emd_stop-rilling"], errors[control])
        margins = np.array(stats.t.interval(0.95, len(ratios) - 1)) * stats.sem(ratios)
        interval = [row[f"{name}_ratio_low"], row[f"{name}_ratio_high"]]
        assert interval == pytest.approx(ratios.mean() * np.exp(margins / ratios.mean()))
    assert text_of(dataset).startswith("No decomposition clearly beats a plain low-pass")


def test_components_change_no_decomposition_and_add_no_job_to_other_studies(folder):
    def plan_with(components):
        config = erp_study({"emd": {}}, components=components, contrasts=None)
        with chdir(folder):
            return plan_study(study_from(config | {"calibration": None}, (folder,)))

    plans = [plan_with(components) for components in (None, {"P300": P300}, {"P": P300})]
    keys = [[job.key for job in plan.of_rule("decompose", "measure")] for plan in plans]
    assert keys[0] == keys[1] == keys[2]
    assert not plans[0].of_rule("average_trials", "plant_waves", "compare_rebuilt")


@pytest.mark.parametrize("has_all_recordings", [True, False])
def test_shrinking_only_some_subjects_or_channels_is_no_gain(has_all_recordings):
    shares = {"Pz": np.tile([0.2, 1.0], 20), "Oz": np.full(40, 0.3), "Fz": np.zeros(40)}
    shape = np.hanning(201)
    survivals, frames = {}, []
    for channel, by_subject in shares.items():
        drawn = by_subject if has_all_recordings else by_subject[1:16]
        parts = [Responses(np.full(8, share), np.tile(share * shape, (8, 1))) for share in drawn]
        survivals["P300", channel] = survival_of(
            parts, Component(**P300), has_all_recordings=has_all_recordings
        )
        columns = {"rebuilt": by_subject, "plain": 1.0, "low_pass": 1.0}
        frames.append(pd.DataFrame({"component": "P300", "channel": channel, **columns}))
    errors = pd.concat(frames).set_index(["component", "channel"])
    whole = {place: {"surviving_share": 1.0} for place in survivals}
    assert error_rows(errors, survivals, whole, 1)["verdict"].tolist() == ["shrinks"] * 3


@pytest.mark.parametrize(
    ("error", "share", "margin", "verdict"),
    [
        (0.8, 1.0, 0.02, "gain"),
        (0.8, 1.0, 0.3, "no_gain"),  # the share is too uncertain
        (0.98, 1.0, 0.0, "no_gain"),
        (1.0, 1.2, 0.02, "no_gain"),
        (0.9, 0.6, 0.02, "shrinks"),
        (1.2, 1.0, 0.02, "worse"),
    ],
)
def test_the_verdict(error, share, margin, verdict):
    keys = "component", "channel", "subject"
    index = pd.MultiIndex.from_product([["P300"], ["Pz"], SUBJECTS], names=keys)
    errors = pd.DataFrame({"rebuilt": error, "plain": 1.0, "low_pass": 1.0}, index)
    ends = {"surviving_share_low": share - margin, "surviving_share_high": share + margin}
    survival = {"surviving_share": share, "n_planted": 100, **ends}
    whole = {("P300", "Pz"): {"surviving_share": 1.0}}
    assert error_rows(errors, {("P300", "Pz"): survival}, whole, 3)["verdict"].item() == verdict
