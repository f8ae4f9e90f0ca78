"""Paired and shared noise in a config: the names, the stored parameters and the report's text."""

import pytest

from hhtcore import InputError
from hhtcore.config.resolved import option_columns
from hhtcore.config.study import study_from
from hhtcore.config.titles import variant_title
from hhtcore.report.html.analysis_text import method_sentences

BASE = {"datasets": {"d": {"source": "simulated", "subjects": 1}}}


def variants_of(**options):
    return study_from(BASE | {"methods": {"ceemdan": options}}, ()).datasets[0].variants


def text_of(**options):
    return " ".join(method_sentences({"ceemdan": [v.options for v in variants_of(**options)]}))


@pytest.mark.parametrize("options", [{}, {"paired_noise": False, "shared_noise": False}])
def test_the_defaults_are_in_neither_the_name_nor_the_parameters(options):
    (variant,) = variants_of(**options)
    assert variant.name == "ceemdan"
    assert {key for key in variant.options if "noise" in key} == {"noise"}
    assert text_of(**options).endswith("after 10 sifts.")


def test_chosen_options_are_named_stored_and_described():
    options = {"paired_noise": True, "shared_noise": True}
    (variant,) = variants_of(**options)
    assert variant.name == "ceemdan_paired_noise-true_shared_noise-true"
    assert variant_title(variant.name) == "CEEMDAN (paired noise, shared noise)"
    assert options.items() <= variant.options.items()
    text = text_of(**options)
    assert "In CEEMDAN, the trials formed pairs" in text
    assert "In CEEMDAN, the noise modes came from one pool" in text
    assert "true" not in text


def test_the_text_says_if_only_some_variants_have_pairs():
    assert "In the CEEMDAN variants with paired noise, the" in text_of(paired_noise=[False, True])


@pytest.mark.parametrize("values", [[False], [False, True]])
def test_a_named_option_gets_a_column_that_shows_its_default_too(values):
    study = study_from(BASE | {"methods": {"ceemdan": {"paired_noise": values}}}, ())
    columns = option_columns(study)
    assert columns.types == {"paired_noise": "bool"}
    assert [row["paired_noise"] for row in columns.values.values()] == values


def test_an_odd_number_of_paired_trials_is_refused_before_the_run():
    with pytest.raises(InputError, match=r"methods\.ceemdan: n_trials must be even"):
        variants_of(n_trials=[20, 25], paired_noise=True)
