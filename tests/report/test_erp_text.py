"""From trials with known waves to the report's sentences and figures about ERPs."""

import re
from types import SimpleNamespace

import pytest

from hhtcore.report.erp_answers import erp_answers_of
from hhtcore.report.figures import erps
from hhtcore.report.html import findings
from hhtcore.report.html.erp_text import erp_sentences, uncompared_sentences
from tests.pipeline.erp_studies import TIMES, bump
from tests.report.erp_datasets import NAMED, ErpDataset

FACE = bump(-4, 0.17, 0.02)
USUAL = bump(4) + FACE
PAIRED = {"conditions": ["a", "b"]} | NAMED


def answer_to(first, second=USUAL, contrast=PAIRED, **options):
    dataset = ErpDataset(lambda _: {"a": first, "b": second}, contrast, **{"n": 8} | options)
    return erp_answers_of(dataset)[0]


def text_of(answer):
    return "\n".join(erp_sentences(answer))


def test_each_named_component_has_its_sentence_and_a_negative_one_is_larger_below():
    text = text_of(answer_to(2 * USUAL, contrast=PAIRED | {"components": ["N170", "P300"]}))
    claims = re.findall(
        r"^A clear effect: the mean amplitude of (\w+) \((.*?)\) at Pz is (\S+) µV more (\w+) in a",
        text,
        re.MULTILINE,
    )
    assert [(name, window, sign) for name, window, _, sign in claims] == [
        ("N170", "120 to 220 ms", "negative"),
        ("P300", "300 to 600 ms", "positive"),
    ]
    assert [float(claim[2]) for claim in claims] == pytest.approx([1.82, 1.62], abs=0.3)
    assert "N170 is a negative wave, so it is larger in a." in text
    assert "8 trials on each side. The measurement error is 0.2" in text
    assert "do not tell when an effect begins or ends" in text
    assert not re.search("polarity of|effect on [a-z-]+ latency:", text)


def test_equal_waves_give_no_effect():
    text = text_of(answer_to(USUAL))
    assert text.startswith("No clear effect")
    assert not re.search("A clear|are clear|waves differ|larger", text)


def test_a_shift_inside_the_window_is_an_effect_on_latency_alone():
    text = text_of(answer_to(bump(4, 0.47) + FACE, bump(4, 0.43) + FACE))
    assert text.startswith("No clear effect")
    shift = re.search(r"half-area latency of P300 at Pz is (\S+) ms later in a than in b", text)
    assert float(shift[1]) == pytest.approx(40, abs=8)


@pytest.mark.parametrize(
    ("first", "options", "doubt"),
    [
        (bump(4, 0.66) + FACE, {}, "A shift in latency can explain it"),
        (USUAL + 10 * TIMES, {}, "already drift apart before the event"),
        (USUAL + 3, {"has_baseline": False}, "already differ before the event"),
    ],
)
def test_a_difference_of_another_kind_is_no_effect_on_amplitude(first, options, doubt):
    opening = next(erp_sentences(answer_to(first, **options)))
    assert opening.startswith("A difference that is not counted") and doubt in opening


def test_a_dip_before_a_larger_wave_is_no_shift():
    answer = answer_to(bump(10) + bump(-6, 0.25, 0.03) + FACE)
    assert next(erp_sentences(answer)).startswith("A clear effect")


def test_a_smaller_earlier_wave_beside_a_new_one_is_no_shift():
    answer = answer_to(bump(3, 0.24, 0.03) + bump(6), bump(7, 0.24, 0.03))
    assert next(erp_sentences(answer)).startswith("A clear effect")


def test_a_wave_of_the_other_sign_is_not_called_larger():
    text = text_of(answer_to(0 * TIMES, bump(-6)))
    assert "The polarity of P300 is positive, but the mean amplitude is negative in b" in text
    assert "larger" not in text


def test_no_peak_of_unequal_trials_and_no_latency_without_a_wave_is_an_effect():
    text = text_of(answer_to(bump(8, 0.54, 0.03), 0 * TIMES, n=12, n_trials={"a": 4, "b": 16}))
    assert text.startswith("A clear effect") and "A clear effect on" not in text
    assert re.search("Not counted.*peak amplitude.*unequal numbers of trials", text)
    assert re.search("Not counted.*half-area latency.*no clear positive wave in b", text)
    assert "polarity of" not in text


def test_only_the_named_mean_amplitude_has_the_usual_limit():
    dataset = answer_to(USUAL).dataset
    dataset.tables["contrasts"] = dataset.tables["contrasts"].assign(p_adjusted=0.012)
    rows = erp_answers_of(dataset)[0].tests.query("is_significant")
    assert rows[["measure", "component", "channel"]].to_numpy().tolist() == [
        ["mean_amplitude", "P300", "Pz"]
    ]
    dataset.settings["contrasts"] = {"c": PAIRED | {"components": None}}
    assert not erp_answers_of(dataset)[0].tests["is_significant"].any()


@pytest.mark.parametrize(
    ("components", "topics"), [(["P300"], ["c", "c: power"]), (None, ["c", "c: ERPs"])]
)
def test_a_named_component_comes_before_power(monkeypatch, components, topics):
    monkeypatch.setattr(findings, "contrast_sentences", lambda _: ["power"])
    monkeypatch.setattr(findings, "erp_sentences", lambda _: ["ERP"])
    about_erps = SimpleNamespace(contrast=SimpleNamespace(components=components))
    found = findings._contrast_findings(SimpleNamespace(name="c"), about_erps)
    assert [finding.topic for finding in found] == topics
    assert found[0].sentence == ("ERP" if components else "power")


@pytest.mark.parametrize(
    ("design", "claim"),
    [
        ({"condition": "a", "groups": ["x", "y"]}, r"is 1\.\d+ µV more negative in group “x” than"),
        ({"conditions": ["a", "b"], "groups": ["x", "y"]}, r"\(a minus b\) is 1\.\d+ µV more neg"),
    ],
)
def test_groups_and_interactions(design, claim):
    contrast = {"by": "group"} | design | NAMED
    dataset = ErpDataset(lambda n: {"a": USUAL + bump(4 * (n % 2)), "b": USUAL}, contrast, n=6)
    opening = next(erp_sentences(erp_answers_of(dataset)[0]))
    assert re.match(f"A clear effect.*{claim}.*3 and 3 subjects", opening)


def test_a_correlation_gives_its_slope():
    dataset = ErpDataset(lambda n: {"a": bump(4 + n)}, {"by": "age", "condition": "a"} | NAMED)
    text = text_of(erp_answers_of(dataset)[0])
    slope = re.match(r"A clear effect.* is (\S+) µV more positive for each added unit of age", text)
    assert float(slope[1]) == pytest.approx(0.4, abs=0.06) and "cluster" not in text


def test_three_conditions_have_an_overall_test_and_then_pairs():
    waves = {"a": USUAL, "b": USUAL, "c": 2 * USUAL}
    dataset = ErpDataset(lambda _: waves, NAMED | {"conditions": list(waves)}, n=6)
    answer = erp_answers_of(dataset)[0]
    sentences = list(erp_sentences(answer))
    assert re.match("A clear effect: .* differs among a, b and c .*ANOVA", sentences[0])
    assert [sentence.partition(":")[0] for sentence in sentences[2:5]] == [
        "The pair a − b has no clear difference",
        "The pair a − c differs clearly",
        "The pair b − c differs clearly",
    ]
    figure = erps.averages(erps.ComponentOf(answer, answer.main_tests[0])).figure
    assert [text.get_text().split()[0] for text in figure.legends[0].get_texts()] == list(waves)
    assert figure.axes[0].lines[2].get_ydata().max() == pytest.approx(8, abs=0.5)


def test_one_subject_has_values_and_no_test():
    text = text_of(answer_to(2 * USUAL, n=1))
    assert text.startswith("No test is possible with 1 subject, but for the mean amplitude")
    assert re.search(r"The peak latency of P300 is 4\d\d ms", text)
    assert not re.search("clear effect|nan", text)


def test_components_without_a_contrast_are_described():
    dataset = ErpDataset(lambda _: {"a": USUAL}, None, n=3)
    text = " ".join(uncompared_sentences(dataset))
    assert "N170 (120 to 220 ms) has its lowest value at Pz" in text and "without a test" in text
    assert len(erps.all_conditions(dataset).figure.axes) == 2
