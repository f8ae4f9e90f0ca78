"""What a study says of methods that do not sift, and of iterated masks."""

from pathlib import Path

from hhtcore.config.model import Storage
from hhtcore.config.study import has_aligned_modes, study_from
from hhtcore.config.titles import variant_title
from hhtcore.pipeline.planning import costs
from hhtcore.report.html.analysis_text import method_sentences
from hhtcore.report.html.findings import diagnostics
from tests.report.studies import dataset_with, known_tables


def variant(method, **options):
    config = {"datasets": {"d": {"source": "simulated"}}, "methods": {method: options}}
    (only,) = study_from(config, (Path(),)).datasets[0].variants
    return only


def text(*variants):
    return " ".join(method_sentences({variants[0].method: [dict(v.options) for v in variants]}))


def test_the_methods_text_of_vmd():
    sentence = text(variant("vmd", n_modes=4), variant("vmd", n_modes=6, init="zero"))
    for words in (
        "variational mode decomposition (Dragomiretskiy and Zosso, 2014)",
        "4 or 6 modes",
        "α of 2000 (for frequencies in cycles per sample)",
        "started at spectral peaks or centres started at zero",
        "change was under 1e-09 (at most 5,000 times)",
    ):
        assert words in sentence


def test_iterated_masks_are_named_only_when_used():
    plain, iterated = variant("masked_emd"), variant("masked_emd", iterate_masks=True)
    assert plain.name == "masked_emd"
    assert variant_title(iterated.name) == "Masked EMD (iterated masks)"
    assert "masks" not in text(plain)
    assert "Fabus" not in text(plain)
    assert "iterated masks" in text(iterated)
    assert "Fabus" in text(iterated)


def test_only_mvmd_has_aligned_modes():
    assert has_aligned_modes(variant("mvmd"))
    assert not has_aligned_modes(variant("vmd"))


def test_a_set_count_is_no_finding_and_its_cap_is_not_max_sifts(tmp_path):
    tables = known_tables()
    vmd = {"method": "vmd", "variant": "vmd_n_modes-5"}
    for name in "imf_counts", "modes", "quality":
        tables[name] += [row | vmd for row in tables[name] if row["method"] == "emd"]
    dataset = dataset_with(tmp_path, tables)
    findings = diagnostics(dataset)

    def about(topic):
        return " ".join(finding.sentence for finding in findings if finding.topic == topic)

    assert "EMD" in about("IMF counts")
    assert "VMD" not in about("IMF counts")
    assert "For 1 IMF" in about("Sifting")
    assert "With VMD (5 modes), the number of IMFs is set" in about("Variational modes")
    assert "max_iterations before 1 IMF had converged" in about("Variational modes")


def test_costs_follow_the_modes_and_not_the_length():
    def cost(method, **options):
        return costs.of_decomposition(variant(method, **options), (1, 64, 10**6), Storage(), 1)

    assert cost("vmd", n_modes=3).disk_mb == 64 * (3 + 1) * 8
    assert cost("vmd", n_modes=10).seconds > 5 * cost("vmd").seconds > 25 * cost("mvmd").seconds
    assert cost("vmd", max_iterations=10).seconds < cost("vmd").seconds < cost("vmd", tau=1).seconds
    assert cost("masked_emd", iterate_masks=True).seconds > 2 * cost("masked_emd").seconds
