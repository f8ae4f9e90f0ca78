"""Figures are rendered only if they change, and are never stale."""

import json
import shutil
from dataclasses import replace

import matplotlib.image
import numpy as np
import pytest
from matplotlib.ticker import MaxNLocator

from hhtcore.core.loaded_sources import LOADED, LoadedSource
from hhtcore.pipeline.steps import draw, figures
from hhtcore.pipeline.tasks.study import DrawBatch, DrawFigures
from hhtcore.plots import style
from hhtcore.report.figures import gallery, registry, store
from hhtcore.report.figures.checksum import figure_checksum
from hhtcore.report.figures.panels import Drawing
from hhtcore.storage.figure_batch import FigureBatch
from tests.report.studies import EMD, known_tables, write_study


@style.style()
def small_figure():
    figure = style.new_figure(2, 1)
    ax = figure.add_subplot(xticks=[], yticks=[])
    ax.plot([0.0, 1.0], label="rest")
    ax.imshow(np.eye(3))
    ax.axvspan(0, 1)
    return figure


CHANGES = {
    "last bit": lambda ax: ax.lines[0].set_ydata([0.0, np.nextafter(1, 2)]),
    "colour": lambda ax: ax.lines[0].set_color("red"),
    "text": lambda ax: ax.set_xlabel("Hz"),
    "limit": lambda ax: ax.set_xlim(0, 9),
    "ticks": lambda ax: ax.xaxis.set_major_locator(MaxNLocator(3)),
    "pixel": lambda ax: ax.images[0].set_data(np.eye(3)[::-1]),
    "colour scale": lambda ax: ax.images[0].set_clim(0, 2),
    "transform": lambda ax: ax.lines[0].set_transform(ax.transAxes),
    "size": lambda ax: ax.figure.set_figwidth(3),
}


@pytest.mark.parametrize("change", CHANGES)
def test_any_change_of_a_figure_changes_its_checksum(change):
    figure = small_figure()
    CHANGES[change](figure.axes[0])
    assert figure_checksum(figure) != figure_checksum(small_figure())


def test_the_checksum_does_not_depend_on_earlier_figures():
    before = figure_checksum(small_figure())
    other = small_figure()
    other.axes[0].bar([1], [1]).patches[0].get_path()._interpolation_steps += 1
    figure = small_figure()
    figure.axes[0].lines[0].set_label("".join(["re", "st"]))
    assert figure_checksum(figure) == before


def test_the_checksum_follows_the_code_that_saves(monkeypatch):
    before = figure_checksum(small_figure())
    monkeypatch.setitem(LOADED, style.__name__, [LoadedSource("style.py", b"DPI = 600")])
    assert figure_checksum(small_figure()) != before


def test_the_png_has_the_pixels_of_matplotlibs(tmp_path):
    figure = small_figure()
    style.save_figure(figure, tmp_path / "ours")
    figure = small_figure()
    with style.laid_out(figure):
        figure.savefig(tmp_path / "theirs.png", dpi=300)
    ours, theirs = (
        matplotlib.image.imread(tmp_path / f"{name}.png") for name in ("ours", "theirs")
    )
    np.testing.assert_array_equal(ours, theirs[..., :3])


def files_of(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def draw_study(root, *batches):
    """Run the steps as Snakemake does, which first deletes their outputs."""
    batches = tuple(
        FigureBatch(dataset="eeg", name=kind, kinds=(kind,), listing=f"{root}/work/{kind}.json")
        for kind in batches
    )
    shutil.rmtree(root / "figures", ignore_errors=True)
    for batch in batches:
        draw.run(DrawBatch(str(root), batch))
    figures.run(DrawFigures(str(root), batches))
    return files_of(root / "figures")


def test_after_each_change_all_files_are_those_of_a_fresh_run(tmp_path, monkeypatch):
    kinds = [kind for kind in registry.FIGURES if kind.name in ("imf_counts", "recovery")]
    monkeypatch.setattr(gallery, "FIGURES", kinds)
    monkeypatch.setattr(style, "DPI", 30)
    rendered = []

    def save_and_count(figure, path):
        rendered.append(figure.get_suptitle().split()[0])
        style.save_figure(figure, path)

    monkeypatch.setattr(store, "save_figure", save_and_count)
    root = tmp_path / "kept"

    def rerun(name, tables, **settings):
        fresh = write_study(tmp_path / name, known_tables() | tables, **settings)
        shutil.copytree(fresh, root, dirs_exist_ok=True)
        expected = draw_study(fresh)
        rendered.clear()
        assert draw_study(root, "imf_counts") == expected
        assert len(list(root.glob("work/rendered/*/*/*.png"))) == len(expected) // 2
        return rendered

    assert rerun("first", {}) == ["IMFs", "Correlation"]
    recovery = {"recovery": [EMD | {"source": "alpha", "correlation": 0.1}]}
    assert rerun("value", recovery, asked={"filter": {"highpass": 1}}) == ["Correlation"]
    assert rerun("title", {"recovery": []}, simulated=True) == ["IMFs"]

    expected = files_of(root / "figures")
    (png,) = root.glob("work/rendered/*/*/*.png")
    batch = FigureBatch(
        dataset="eeg",
        name="imf_counts",
        kinds=("imf_counts",),
        listing=f"{root}/work/imf_counts.json",
    )
    for damage in lambda: png.write_bytes(png.read_bytes()[::-1]), png.with_suffix(".svg").unlink:
        damage()
        figures.run(DrawFigures(str(root), (batch,)))
        assert files_of(root / "figures") == expected


def test_figures_of_several_jobs_come_in_the_pages_order(tmp_path, monkeypatch):
    def each_of_two(dataset):
        return {"_z": None, "_a": None}

    def blank(content):
        return Drawing(small_figure())

    last = registry.FigureKind(name="c", title="", caption="", section=registry.MODES, draw=blank)
    kinds = [replace(last, name=name, drawn_for=each_of_two) for name in "ba"]
    monkeypatch.setattr(gallery, "FIGURES", [*kinds, last])
    monkeypatch.setattr(style, "DPI", 30)
    root = write_study(tmp_path, {"recordings": []})
    names = [entry["name"] for entry in json.loads(draw_study(root, "c", "a")["captions.json"])]
    assert names == ["eeg-b_z", "eeg-a_z", "eeg-b_a", "eeg-a_a", "eeg-c"]
    assert names == list(gallery.plot_study(root))
