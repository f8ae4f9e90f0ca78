"""Three conditions, and groups with a covariate, through the real steps."""

import numpy as np
import pytest

from tests.pipeline.trials import SFREQ, comparisons_from, study_of, write_trials
from tests.signals import pink, tone

LOADS = ["low", "middle", "high"]
PAIRS = ["low - middle", "low - high", "middle - high"]
GROUPS = ["a", "b"]
N_SUBJECTS = 9
NAMED = {"channels": ["Pz"], "components": ["P300"], "bands": ["theta", "alpha", "beta"]}
STUDY = study_of(
    {"emd": {"stop": "fixed"}},
    epochs={"tmin": -1, "tmax": 2.99, "baseline": [-1, 0]},
    participants="people.csv",
    conditions={name: {"events": [name]} for name in LOADS},
    components={"P300": {"tmin": 0.3, "tmax": 0.6}},
    contrasts={
        "load": {"conditions": LOADS, **NAMED},
        "adjusted": {"by": "group", "groups": GROUPS, "condition": "low", "covariates": "age"},
    },
    time_course=True,
    aperiodic=True,
) | {"bands": {"theta": [4, 8], "alpha": [8, 13], "beta": [13, 30]}}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    """After the event `high`, alpha is five times as large. Nothing else differs."""
    folder = tmp_path_factory.mktemp("designs")
    rng = np.random.default_rng(0)
    people = ["id,group,age"]
    times = np.arange(4 * SFREQ) / SFREQ - 1
    for subject in range(N_SUBJECTS):
        people.append(f"s{subject},{GROUPS[subject % 2]},{rng.integers(20, 60) if subject else ''}")
        events = np.array(LOADS * 4)
        trials = pink(len(events), 1, len(times), seed=subject)
        trials *= 3 / trials.std()
        for trial, event in zip(trials, events, strict=True):
            alpha = np.roll(tone(10, len(times), SFREQ), rng.integers(10))
            rise = np.clip(2 * times, 0, 1) * (event == "high")
            trial[0] += (1 + 4 * rise) * alpha
        write_trials(folder / f"s{subject}_1_raw.fif", trials, events, channels=["Pz"], lead=1)
    (folder / "people.csv").write_text("\n".join(people))
    return comparisons_from(folder, STUDY)


def powers(tables, band):
    rows = tables["contrasts"].query("contrast == 'load' and measure == 'power' and band == @band")
    return rows.set_index("pair")


def test_alpha_is_confirmed_overall_and_in_the_pairs_that_differ(tables):
    alpha = powers(tables, "alpha")
    assert alpha.index.tolist() == ["", *PAIRS]
    assert alpha["support"].tolist() == ["confirmed", "none", "confirmed", "confirmed"]
    assert alpha["origin"].fillna("").tolist() == ["rhythm", "", "rhythm", "rhythm"]
    assert alpha.loc["", ["df", "spectrum_df"]].between(1, 2).all()
    assert (alpha["note"] == "").all()


def test_the_theta_that_emd_takes_from_alpha_is_not_confirmed(tables):
    theta = powers(tables, "theta")
    assert theta["support"].tolist() == ["method_only", "none", "method_only", "method_only"]
    assert theta["leakage_band"].tolist()[2:] == ["alpha", "alpha"]


def test_the_fit_finds_a_rhythm_and_no_slope(tables):
    rows = tables["contrasts"].query("variant == 'none' and support == 'confirmed'")
    assert rows[["measure", "band", "pair"]].to_numpy().tolist() == [
        ["periodic_power", "alpha", pair] for pair in ["", *PAIRS[1:]]
    ]


def test_clusters_are_found_in_each_pair_that_differs(tables):
    rows = tables["clusters"].query("support == 'confirmed'")
    assert set(zip(rows["pair"], rows["band"], strict=True)) == {
        (pair, "alpha") for pair in PAIRS[1:]
    }


def test_erps_get_the_same_designs(tables):
    rows = tables["contrasts"].query("measure == 'mean_amplitude' and variant == 'none'")
    assert rows["test"].tolist() == [
        "repeated-measures ANOVA",
        *["paired t"] * 3,
        "least-squares t",
    ]
    assert rows["missing"].tolist()[4:] == ["s0 (no value of age)"]
    clusters = tables["wave_clusters"]
    assert (clusters["note"].str.contains("not adjusted") == (clusters["contrast"] != "load")).all()
