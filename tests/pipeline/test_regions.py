"""A region is the mean of its channels' power, and is tested as one channel."""

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose
from scipy.stats import ttest_rel

from hhtcore.cli.main import main
from hhtcore.config.study import study_from
from hhtcore.core.errors import InputError
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.recipes import as_json
from hhtcore.pipeline.steps import spectrum
from hhtcore.statistics.regions import check_regions_have_values
from tests.pipeline.trials import SFREQ, comparisons_from, study_of, write_trials

TIMES = np.arange(-100, 100) / SFREQ
EVENTS = ["shut", "open"] * 3
REGIONS = {"occipital": ["o1", "O2"], "T3 area": ["T3", "O1"]}
N_SUBJECTS = 6


def trials_of(seed):
    """O2 has the alpha rhythm of O1 in antiphase, at thrice the size. It grows with shut eyes."""
    rng = np.random.default_rng(seed)
    trials = rng.normal(0, 1, (len(EVENTS), 3, len(TIMES)))
    for trial, event in zip(trials, EVENTS, strict=True):
        growth = 1 + (event == "shut") * (TIMES > 0)
        rhythm = rng.uniform(4, 5) * growth * np.sin(2 * np.pi * 10.5 * TIMES)
        trial[:2] += np.outer([1, -3], rhythm)
    return trials


def write(folder, name, trials, channels=("O1", "O2", "T7")):
    write_trials(folder / f"{name}_raw.fif", trials, EVENTS, list(channels), lead=1)


def region_study(methods="welch", **dataset):
    settings = {
        "epochs": {"tmin": -1, "tmax": 0.99},
        "conditions": {event: {"events": [event]} for event in ("shut", "open")},
        "regions": REGIONS,
        "contrasts": {"eyes": {"conditions": ["shut", "open"], "channels": ["Occipital"]}},
    }
    bands = {"theta": [4, 8], "alpha": [8, 13]}
    return study_of(methods, **settings | dataset) | {"calibration": False, "bands": bands}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    """Subject s0 has a second, louder run without O2. Subject s1 has the old name T3."""
    folder = tmp_path_factory.mktemp("regions")
    for number in range(N_SUBJECTS):
        channels = ("O1", "O2", "T3" if number == 1 else "T7")
        write(folder, f"s{number}_1", trials_of(number), channels)
    write(folder, "s0_2", 2 * trials_of(9)[:, [2, 0]], ("T7", "O1"))
    config = region_study("stft", time_course={"n_permutations": 100})
    return comparisons_from(folder, config)


def by_channel(rows, keys, column):
    """Subject s0 is left out, as its channels have other runs than its regions."""
    return rows[rows["subject"] != "s0"].pivot(index=keys, columns="channel", values=column)


@pytest.mark.parametrize("table", ["subject_means", "spectrum_means"])
def test_a_region_has_the_mean_power_of_its_channels(tables, table):
    rows = tables[table].query("measure == 'power'")
    power = 10 ** (by_channel(rows, ["subject", "condition", "band"], "value") / 10)
    assert set(power) == {"O1", "O2", "T7", *REGIONS}
    assert_allclose(power["occipital"], (power["O1"] + power["O2"]) / 2)
    assert_allclose(power["T3 area"], (power["O1"] + power["T7"]) / 2)


def test_channels_in_antiphase_do_not_cancel_and_only_whole_recordings_count(tables):
    rows = tables["spectrum_means"].query(
        "measure == 'power' and band == 'alpha' and condition == 'open' and channel == 'occipital'"
    )
    expected = [trials_of(number)[1::2, :2].var(axis=-1).mean() for number in range(N_SUBJECTS)]
    assert_allclose(10 ** (rows["value"] / 10), expected, rtol=0.04)
    counts = tables["subject_means"].query("subject == 's0'").groupby("channel")["n_epochs"].max()
    assert counts.to_dict() == {"O1": 6, "T7": 6, "T3 area": 6, "O2": 3, "occipital": 3}


def test_a_region_is_one_test_in_each_band(tables):
    tests = tables["contrasts"].query("measure == 'power' and family.str.contains('named')")
    assert tests[["channel", "n_tests", "n"]].to_numpy().tolist() == [["occipital", 2, 6]] * 2
    tests = tests.set_index("band")
    means = tables["subject_means"].query(
        "measure == 'power' and band == 'alpha' and channel == 'occipital'"
    )
    values = means.pivot(index="subject", columns="condition", values="value")
    assert tests["p"]["alpha"] == pytest.approx(ttest_rel(values["shut"], values["open"]).pvalue)
    assert tests["support"]["alpha"] == "confirmed"
    assert set(REGIONS) < set(tables["condition_spectra"]["channel"])


@pytest.mark.parametrize(
    ("table", "column"),
    [("time_courses", "power"), ("time_courses", "itc"), ("spectrum_courses", "power")],
)
def test_a_regions_course_is_the_mean_of_its_channels(tables, table, column):
    values = by_channel(tables[table], ["subject", "condition", "band", "time"], column)
    assert values["occipital"].notna().all()
    assert_allclose(values["occipital"], (values["O1"] + values["O2"]) / 2)
    of_s0 = tables[table].query("subject == 's0'").groupby("channel")["n_epochs"].max()
    assert (of_s0["occipital"], of_s0["T3 area"]) == (3, 6)


def test_a_region_has_clusters(tables):
    clusters = tables["clusters"].query("family.str.contains('named')")
    assert set(clusters["channel"]) == {"occipital"}
    assert clusters.query("band == 'alpha'")["p"].min() < 0.05


def test_the_other_measures_of_a_region(tmp_path, monkeypatch):
    """Each channel is read in a block of its own, as those of a long recording are."""
    monkeypatch.setattr(spectrum, "_SAMPLES_AT_ONCE", len(TIMES))
    trials = trials_of(0)
    trials[:, 2] = np.sqrt((1 + 3**2) / 2) * trials[:, 0]  # T7 has the region's spectrum
    trials[:, 1] = -3 * trials[:, 0]
    write(tmp_path, "s0_1", trials)
    regions = {"occipital": ["O1", "O2"]}
    config = region_study("emd", regions=regions, contrasts=None, aperiodic=True, time_course=True)
    tables = comparisons_from(tmp_path, config)
    rows = pd.concat([tables["subject_means"], tables["spectrum_means"].assign(variant="fourier")])
    keys = ["measure", "variant", "condition", "band"]
    values = rows.pivot(index=keys, columns="channel", values="value")
    amplitudes = values.loc["mode_amplitude"]
    assert_allclose(amplitudes["occipital"], 2 * amplitudes["O1"])
    others = values.drop(index="mode_amplitude")
    assert {"aperiodic_offset", "n_imfs", "peak_frequency"} < set(others.index.unique("measure"))
    assert_allclose(others["occipital"], others["T7"], atol=1e-3)
    courses = tables["spectrum_courses"].groupby("channel")["power"].sum()
    assert courses["occipital"] == pytest.approx(courses["T7"])


def test_relative_power_is_a_share_of_the_regions_power(tmp_path):
    """The mean of the two channels' shares would be a half."""
    trial = [3 * np.sin(2 * np.pi * 10.5 * TIMES), np.sin(2 * np.pi * 6 * TIMES)]
    write(tmp_path, "s0_1", np.array([trial] * len(EVENTS)), ("O1", "O2"))
    config = region_study(regions={"left": ["O1", "O2"]}, contrasts=None)
    rows = comparisons_from(tmp_path, config)["subject_means"]
    rows = rows.query("channel == 'left' and band == 'alpha' and measure == 'relative_power'")
    assert_allclose(rows["value"], [0.9, 0.9], atol=0.01)


def simulated(**dataset):
    settings = {"source": "simulated", "subjects": [1], "epochs": {"tmin": 0, "tmax": 1}}
    return study_from({"datasets": {"d": settings | dataset}}, ())


@pytest.mark.parametrize(
    ("regions", "message"),
    [
        ({"a": ["Cz", "cz"]}, "regions.a: Cz and cz are the same channel"),
        ({"a": ["T3", "T7"]}, "T3 and T7 are the same channel"),
        ({"a": ["Cz"], "A": ["Pz"]}, "a and A count as the same name"),
        ({"a": ["Cz", "Fz"]}, "regions.a: Fz is not among the dataset's `channels`"),
        ({"pz": ["Cz"]}, "regions.pz: the channel Pz has this name"),
        ({"a": ["Cz"], "b": ["a", "Pz"]}, "regions.b: a is also the name of a region"),
        ({"a": []}, "regions.a"),
    ],
)
def test_a_wrong_region_is_refused_with_the_config(regions, message):
    with pytest.raises(InputError, match=message):
        simulated(channels=["Cz", "Pz"], regions=regions)


@pytest.mark.parametrize(
    ("names", "message"),
    [(("O1", "O3"), "unknown channel 'O3'"), (("O1", "O2"), "no recording has all of its")],
)
def test_a_region_without_any_value_is_refused(names, message):
    with pytest.raises(InputError, match=f"regions.back: {message}"):
        check_regions_have_values({"back": names}, ["O1", "O2"])


def test_regions_that_nothing_uses_give_a_warning():
    (warning,) = simulated(regions={"a": ["Cz"]}).datasets[0].listing.warnings
    assert "regions has no effect" in warning


def test_regions_change_no_decomposition_and_no_measuring():
    def tasks(**dataset):
        jobs = plan_study(simulated(aperiodic=True, **dataset)).jobs.values()
        return {(job.rule, job.label): as_json(job.task) for job in jobs}

    before, after = tasks(), tasks(regions={"a": ["Cz", "Pz"]})
    changed = {rule for rule, label in before if before[rule, label] != after[rule, label]}
    assert changed - {"describe"} == {"spectrum", "compare"}


@pytest.mark.parametrize(
    ("regions", "status", "message"),
    [
        ({"back": ["O1", "o2"]}, 0, "(no o2). Take such a channel out of the region"),
        ({"back": ["O1", "O3"]}, 1, "regions.back: unknown channel 'O3'"),
        ({"back": ["O2", "T3"]}, 1, "regions.back: no recording has all of its channels"),
        ({"T3": ["O1", "O2"]}, 1, "regions.T3: the channel T7 has this name"),
    ],
)
def test_check_compares_the_regions_with_the_files(
    tmp_path, monkeypatch, capsys, regions, status, message
):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, "s0_1", trials_of(0)[:, :2], ("O1", "O2"))
    write(tmp_path, "s0_2", trials_of(0)[:, :2], ("O1", "T7"))
    config = region_study(regions=regions, contrasts=None) | {"cache": "cache"}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    assert bool(main(["check", "config.yaml"])) == status
    assert message in " ".join("".join(capsys.readouterr()).split())
