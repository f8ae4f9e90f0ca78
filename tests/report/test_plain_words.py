"""The page's order and names: what the user asked comes first, in words that people say."""

import re

import pytest

from hhtcore.detection.fusion import BUILT_IN_DETECTORS, MEMBERS
from hhtcore.report.figures import detectors, registry
from hhtcore.report.html.page import render
from hhtcore.report.spoken_names import DETECTOR_TITLES, class_names, detector_title
from tests.report.studies import EMD, MP, NONE, dataset_with, detector, known_tables
from tests.report.test_answers import result, study

SEIZURES = {"design": {"target": ["seizure"], "nontarget": ["before", "between"]}}
SPELLER = {"design": {"target": ["target/*"], "nontarget": ["nontarget/*"]}}


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr("hhtcore.report.html.page.BUDGET", 0)


def page_of(dataset):
    """Render the page without figures, and return the HTML of its content."""
    folder = dataset.results.root / "figures"
    folder.mkdir()
    (folder / "captions.json").write_text("[]")
    return render(dataset.results).partition("<main>")[2].partition("</main>")[0]


@pytest.fixture
def page(tmp_path):
    rows = [
        result(EMD, 3, 0.02),
        result(MP, 4, 0.01),
        result(EMD, 1, 0.5, measure="mode_amplitude"),
    ]
    return page_of(study(tmp_path, rows, tables={"detection": known_tables()["detection"]}))


def test_contrasts_come_first_then_detection_then_the_modes(page):
    topics = re.findall("<dt>(.*?)</dt>", page)
    assert topics[:5] == ["eyes", "Detection", "Data", "IMF counts", "Modes and bands"]
    of_dataset = page.partition('id="results-1"')[2]
    headings = re.findall("<h3>(.*?)</h3>", of_dataset)
    assert headings[:3] == ["Conditions and groups", "Detection", "Modes"]


@pytest.mark.parametrize("term", ["signal", "variant", "IMF", "AUC", "baseline", "matched control"])
def test_a_term_is_explained_where_it_is_first_used(page, term):
    assert term not in page[: page.index(f"<dfn>{term}</dfn>")]


def test_the_page_and_its_captions_avoid_the_terms_that_they_do_not_explain(page):
    captions = " ".join(kind.title + kind.caption for kind in registry.FIGURES)
    assert not re.search("family|carrier", page + captions)
    assert "the IMF that has the most energy in the band" in page


def test_every_built_in_detector_has_a_title_of_its_own():
    assert DETECTOR_TITLES.keys() == BUILT_IN_DETECTORS.keys() | MEMBERS.keys()
    assert len(set(DETECTOR_TITLES.values())) == len(DETECTOR_TITLES)
    assert detector_title("lab.late_wave") == "lab.late_wave"


def test_a_detectors_name_in_the_config_stands_only_under_methods(page):
    results, _, methods = page.partition('id="methods"')
    assert not re.search(r"hht_rule|window_mean|\blda\b", results)
    assert re.search(r"Hilbert–Huang rule</td>\s*<td>hht_rule</td>\s*<td>Window mean", methods)


@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ({"design": None}, ("target", "non-target")),
        (SEIZURES, ("seizure", "before and between")),
        ({"design": {"target": ["T1"], "nontarget": None}}, ("T1", "all other epochs")),
        (
            {
                "design": {"target": ["T1", "T2"], "nontarget": ["T0"]},
                "conditions": {
                    "left": {"events": ["T1"]},
                    "moving": {"events": ["T2", "T1"], "runs": None},
                    "first rest": {"events": ["T0"], "runs": ["1"]},
                },
            },
            ("moving", "T0"),
        ),
    ],
)
def test_a_class_is_named_by_its_condition_or_its_events(settings, names):
    assert class_names(settings) == names


def dataset_of_events(root, asked, targets, nontargets):
    """Make a dataset whose tables have guesses and repetitions, whatever its events mean."""
    scores = [{"event": event, "is_target": event in targets} for event in targets + nontargets]
    guesses = {"guess_accuracy": 0.9, "guess_chance": 0.3}
    detection = [
        detector("lda", NONE, 0.7, 0),
        detector("hht_rule", EMD, 0.8, 0.1, **guesses),
        detector("hht_rule", EMD, 0.9, 0.1, n_averaged=2, **guesses),
    ]
    return dataset_with(root, {"scores": scores, "detection": detection}, asked=asked)


def test_a_study_of_seizures_names_its_classes_and_says_nothing_of_a_speller(tmp_path):
    dataset = dataset_of_events(tmp_path, SEIZURES, ["seizure"], ["before", "between"])
    results = page_of(dataset).partition('id="methods"')[0]
    assert "“seizure” from “before and between”" in results
    assert not re.search(r"(?i)repetition|right choice|guessed|stimul|P300|\btarget", results)
    assert detectors.repetitions(dataset) is None
    assert not any("guess" in ax.get_ylabel() for ax in detectors.averaging(dataset).figure.axes)
    legend = detectors.grand_averages(dataset).figure.legends[0]
    assert [text.get_text() for text in legend.get_texts()] == ["before and between", "seizure"]


def test_a_speller_keeps_its_choices(tmp_path):
    dataset = dataset_of_events(tmp_path, SPELLER, ["target/1"], ["nontarget/1", "nontarget/2"])
    page = page_of(dataset)
    assert "60 % after 2 repetitions" in page and "Target guessed" in page
    assert detectors.repetitions(dataset) is not None
