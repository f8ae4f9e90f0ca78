"""Planted time courses through all the real steps, down to the report's sentences."""

import numpy as np
import pytest

from hhtcore.report.courses import courses_of
from hhtcore.report.figures import conditions
from hhtcore.report.html.findings import answers
from hhtcore.report.results import StudyResults
from tests.pipeline.running import tables_from
from tests.pipeline.trials import SFREQ, study_of, write_trials
from tests.signals import pink

T = np.arange(-2 * SFREQ, 3 * SFREQ) / SFREQ
EVENTS = np.array(["A", "B"] * 12)
STUDY = {
    "conditions": {"cued": {"events": ["A"]}, "idle": {"events": ["B"]}},
    "contrasts": {"cue": {"conditions": ["cued", "idle"]}},
    "time_course": {"window": [0.5, 1.5], "bands": ["theta", "alpha"], "step": 0.1},
}


def study(folder, gain, pad):
    """After A, the amplitude of a rhythm of 9.5 to 11 Hz is multiplied by `gain`."""
    for subject in range(10):
        rng = np.random.default_rng(subject)
        hertz, phases = rng.uniform([9.5, 0], [11, 7], (len(EVENTS), 2)).T[:, :, None]
        envelope = 1 + (gain - 1) * np.outer(EVENTS == "A", 0.5 + 0.5 * np.tanh((T - 0.3) / 0.1))
        noise = pink(len(EVENTS), len(T), seed=subject)
        trials = noise / noise.std() + 0.7 * envelope * np.cos(2 * np.pi * hertz * T + phases)
        write_trials(folder / f"{subject}_1_raw.fif", 10 * trials[:, None], EVENTS, ["C3"], lead=2)
    epochs = {"tmin": -1, "tmax": 2, "pad": pad}
    tables = tables_from(folder, study_of({"emd": {"stop": "fixed"}}, epochs=epochs, **STUDY))
    dataset = StudyResults(folder / "results/study").datasets[0]
    sentences = [finding.sentence for finding in answers(dataset) if finding.topic == "Time course"]
    return tables, dataset, sentences


def test_a_rise_of_alpha_is_confirmed_and_its_leak_into_other_bands_is_not(tmp_path):
    tables, dataset, sentences = study(tmp_path, gain=3, pad=0.9)
    significant = tables["clusters"].query("p < 0.05")
    assert set(significant.query("support == 'confirmed'")["band"]) == {"alpha"}
    assert len(significant.query("support == 'method_only' and band != 'alpha'"))
    theta, alpha = sentences[:2]
    assert "a clear rise in cued" in alpha and "no clear change in idle" in alpha
    assert "a clear" not in theta
    assert any("differ, most clearly in alpha at C3" in text for text in sentences)
    assert any("that the spectrum does not confirm" in text for text in sentences)
    assert any("by up to about 9.1 points with the 12 trials" in text for text in sentences)
    axes = conditions.time_courses(courses_of(dataset)).figure.axes
    assert [sum(line.get_linewidth() == 3 for line in ax.lines) for ax in axes] == [0, 0, 0, 1]


@pytest.mark.parametrize("pad", [0, 0.9])
def test_steady_noise_has_no_change_and_no_cluster(tmp_path, pad):
    tables, _, sentences = study(tmp_path, gain=1, pad=pad)
    assert "confirmed" not in set(tables["clusters"]["support"])
    assert not any("a clear" in text or "differ," in text for text in sentences)
    assert sentences[0].startswith("No change from the baseline is judged") == (pad == 0)


def test_an_early_burst_makes_no_later_fall_even_with_methods_that_blur(tmp_path):
    burst = 4 * np.exp(-(((T - 0.2) / 0.1) ** 2)) * np.outer(EVENTS == "A", np.cos(20 * np.pi * T))
    for subject in range(10):
        noise = pink(len(EVENTS), len(T), seed=subject)
        trials = 10 * (noise / noise.std() + burst)[:, None]
        write_trials(tmp_path / f"{subject}_1_raw.fif", trials, EVENTS, ["C3"], lead=2)
    asked = STUDY | {"time_course": {"window": [0.9, 1.5], "bands": ["alpha"], "step": 0.1}}
    epochs = {"tmin": -0.2, "tmax": 1.6, "pad": 1}
    tables = tables_from(tmp_path, study_of("stft", epochs=epochs, **asked))
    falls = tables["clusters"].query("band == 'alpha' and p < 0.05 and mass < 0 and start > 0")
    assert set(falls["support"]) == {"method_only"}
    sentences = answers(StudyResults(tmp_path / "results/study").datasets[0])
    assert not any("a clear fall" in finding.sentence for finding in sentences)


def test_a_burst_that_only_comes_later_is_no_difference_of_power(tmp_path):
    t = T - np.where(EVENTS == "A", 0.68, 0.3)[:, None]
    burst = 4 * np.exp(-((t / 0.05) ** 2)) * np.cos(2 * np.pi * 22 * t)
    for subject in range(10):
        noise = pink(len(EVENTS), len(T), seed=subject)
        trials = 10 * (noise / noise.std() + burst)[:, None]
        write_trials(tmp_path / f"{subject}_1_raw.fif", trials, EVENTS, ["C3"], lead=2)
    asked = {key: STUDY[key] for key in ("conditions", "contrasts")}
    tables = tables_from(tmp_path, study_of("welch", epochs={"tmin": -0.2, "tmax": 0.8}, **asked))
    (beta,) = tables["contrasts"].query("measure == 'power' and band == 'beta'").itertuples()
    assert beta.spectrum_difference < -1 and abs(beta.spectrum_untapered) < 0.3
    assert (beta.spectrum_verdict, beta.support) == ("taper", "method_only")
