import json
import re

import pytest
from PIL import Image

from hhtcore.pipeline.steps import figures, report
from hhtcore.pipeline.tasks.study import DrawFigures, WriteReport
from hhtcore.plots.style import new_figure, save_figure
from hhtcore.report.figures import gallery, registry
from hhtcore.report.figures.panels import Drawing
from hhtcore.report.html.page import render
from hhtcore.report.results import StudyResults
from tests.report.browser import opened
from tests.report.studies import known_tables, recording, write_study

NAME = "<img src=x onerror=alert(1)> $_$"


def finish(root):
    figures.run(DrawFigures(str(root)))
    report.run(WriteReport(str(root)))
    return (root / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    tables = known_tables()
    tables["recordings"].append(recording("2", n_rejected=12, notes="<i>Pz</i> is flat."))
    tables["recordings"][0] |= {"n_gaps": 1, "session": "before", "task": "oddball"}
    tables["skipped"] = [{"recording": "s3r1", "step": "preprocess", "cause": "It is truncated."}]
    tables["claims"] = [{"claim": "IMF 1 is beta", "verdict": "holds"}]
    root = tmp_path_factory.mktemp("study")
    write_study(root, tables, dataset=NAME, signals=True, claims=True)
    save_figure(new_figure(2, 1).add_subplot().figure, root / "work/claims/sifting")
    (root / "work/claims/captions.json").write_text(json.dumps({"sifting": "One sifting step."}))
    finish(root)
    return root


@pytest.fixture(scope="module")
def page(root):
    with opened(root / "report.html") as page:
        yield page


def test_every_figure_is_saved_twice_and_shown(root, page):
    names = [entry["name"] for entry in json.loads((root / "figures/captions.json").read_text())]
    expected = {f"{name}.{suffix}" for name in names for suffix in ("png", "svg")}
    assert {file.name for file in (root / "figures").iterdir()} == {*expected, "captions.json"}
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == len(names) and min(widths) > 0


def test_markup_in_names_is_text(page):
    assert page.locator("#findings h3").inner_text() == NAME
    assert "<i>Pz</i> is flat." in page.locator("#quality").inner_text()
    assert page.locator("i, img[src=x]").count() == 0


def test_quality_claims_and_licence(page):
    counts = dict(text.split("\n") for text in page.locator(".counts div").all_inner_texts())
    names = "Recordings left out", "Epochs rejected", "IMFs not converged"
    assert [counts[name] for name in names] == ["1", "19", "1"]
    assert "s3r1\tpreprocess\tIt is truncated." in page.locator("#quality").inner_text()
    assert "IMF 1 is beta\tholds" in page.locator("#claims").inner_text()
    assert "One sifting step." in page.locator("#claims figcaption").inner_text()
    assert "CC BY-NC 4.0" in page.locator("#methods").inner_text()


def test_tables_sort_filter_and_link_by_keyboard(page):
    section = page.locator("#recordings")
    losses = section.locator("details.table", has_text="Rejected")
    losses.locator("summary").press("Enter")
    shown = losses.locator("tbody tr:visible td:first-child")
    assert shown.all_inner_texts() == ["s1r1", "s2r1", "s10r1"]
    for order in ["s1r1", "s10r1", "s2r1"], ["s2r1", "s10r1", "s1r1"]:  # 0, 7 and 12 rejected
        losses.get_by_role("button", name="Rejected").press("Enter")
        assert shown.all_inner_texts() == order
    losses.get_by_role("searchbox").fill("FLAT s2")
    assert shown.all_inner_texts() == ["s2r1"]
    heading = section.get_by_role("heading", name="s2r1, channel")
    assert not heading.is_visible()
    section.get_by_role("link", name="s2r1").press("Enter")
    assert heading.inner_text() == "s2r1, channel <i>Pz</i>, first kept epoch"


def test_the_whole_page_keeps_its_budget_and_says_what_it_lacks(root, monkeypatch):
    monkeypatch.setattr("hhtcore.report.html.page.BUDGET", 150_000)
    html = render(StudyResults(root))
    assert 0 < html.count("data:image/png") < 8 and len(html.encode()) <= 150_000
    assert "Left out to keep this page small" in html and "have no picture" not in html
    monkeypatch.setattr("hhtcore.report.html.page.BUDGET", 1000)
    html = render(StudyResults(root))
    assert "<td>s10r1</td>" in html and "(3) have no picture" in html and "plot_recording(" in html
    assert "these variants are not drawn: Matching Pursuit" in html


def test_files_are_fit_for_print(root):
    with Image.open(next((root / "figures").glob("*imf_counts.png"))) as image:
        assert image.width == 3000 and image.info["dpi"] == pytest.approx((300, 300), abs=0.1)


def test_no_table_is_cut_off_at_1280_pixels(page):
    page.set_viewport_size({"width": 1280, "height": 900})
    page.evaluate("document.querySelectorAll('details.table').forEach(table => table.open = true)")
    hidden = "[...document.querySelectorAll('.scroll')].map(s => s.scrollWidth - s.clientWidth)"
    assert set(page.evaluate(hidden)) == {0}


def test_a_simulated_study_says_so_at_the_top_and_not_in_every_sentence(tmp_path):
    root = write_study(tmp_path, known_tables(), simulated=True, signals=True)
    (root / "figures").mkdir()
    (root / "figures/captions.json").write_text("[]")
    top, body = render(StudyResults(root)).split('<section id="answers">')
    assert "All data in this study are simulated" in top
    assert not re.search("<dd>[^<]*simulated", body)


def test_a_study_with_no_results_and_stale_claims(tmp_path):
    html = finish(write_study(tmp_path, {"recordings": [], "claims": [{"claim": "stale"}]}))
    assert "The study used 0 recordings" in html and "stale" not in html


def test_one_registration_puts_a_new_figure_into_the_files_and_the_page(tmp_path, monkeypatch):
    def draw(dataset):
        # A study of an earlier release has no file for a new table.
        n_rows = len(dataset.table("phase_locking")) + len(dataset.totals("phase_locking", []))
        return Drawing(new_figure(2, 1).add_subplot().figure, {"n": str(n_rows)})

    kind = registry.FigureKind(
        name="locking",
        title="Locking",
        caption="It has {n} rows.",
        section=registry.Section("new", "A new section"),
        draw=draw,
    )
    for module in registry, gallery:
        monkeypatch.setattr(module, "FIGURES", [*module.FIGURES, kind])
    root = write_study(tmp_path, {"recordings": []})
    (root / "tables/phase_locking.parquet").unlink()
    html = finish(root)
    assert html.index("<h3>A new section</h3>") < html.index("It has 0 rows.")
    assert "Locking: eeg" in (root / "figures/eeg-locking.svg").read_text(encoding="utf-8")
