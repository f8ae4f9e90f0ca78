"""Users' own methods and detectors, from a study's folder or an installed package."""

import json
import sys
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from sklearn.metrics import roc_auc_score

import hhtcore
from hhtcore.cli import check
from hhtcore.config.study import load_study, study_from
from hhtcore.config.titles import variant_title
from hhtcore.core.errors import InputError
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.staleness.due_jobs import due_jobs
from hhtcore.plugins.methods import call_plugin
from hhtcore.plugins.plugin import find_plugin
from hhtcore.plugins.source_files import library_digests, source_digests
from hhtcore.storage.hdf5 import read_epochs
from tests.docs.pages import ROOT, code_blocks
from tests.pipeline.running import run_here, tables_from

DATA = {"source": "simulated", "subjects": [1, 2], "channels": ["Cz", "Pz"], "resample": 50}
DATA |= {"epochs": {"tmin": -0.1, "tmax": 0.9}}
PLUGIN_SOURCE = """
import numpy as np
from my_parts import share

def split(x, sfreq, first=0.25, channel="any"):
    modes = np.stack([first * x, share * x], axis=-2)
    x[:] = 0
    return modes

def late(x, sfreq, *, times, channels, after=0.3):
    return x[:, channels.index("Pz"), times > after].mean(axis=-1)

def of_modes(x, sfreq, modes):
    return modes.imfs[:, :, 0, ::5]
"""
CONFIG = {
    "datasets": {"sim": DATA},
    "methods": {"mine:split": {"first": [0.25, 0.5], "channel": "x"}},
    "detectors": ["mine:late", "mine:of_modes"],
    "evaluation": {"n_averaged": [1]},
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(PLUGIN_SOURCE)
    (tmp_path / "my_parts.py").write_text("share = 0.125\n")
    yield tmp_path
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


def plan_in(folder, config=CONFIG):
    return plan_study(study_from(config, (folder,)))


def test_a_study_of_plugins_from_grid_to_report_and_its_reruns(folder):
    tables = tables_from(folder, CONFIG, lambda plan: run_here(plan.jobs.values()))
    root = folder / "results/study"
    x = read_epochs(root / "epochs/sim/sub-1.h5")
    decomposition = hhtcore.load(
        root / "decompositions/sim/sub-1/mine.split__channel-x__first-0.5.h5"
    )
    np.testing.assert_allclose(decomposition.residue, 0.375 * x.data)
    shares = tables["modes"].query("imf == 1").groupby("first")["energy_share"].mean()
    assert shares.to_dict() == pytest.approx({0.25: 4 / 5, 0.5: 16 / 17})
    assert set(tables["modes"]["channel"]) == {"Cz", "Pz"}

    scores = tables["scores"].query("detector == 'mine.late' and subject == '1'")
    expected_scores = x.data[:, 1, x.times > 0.3].mean(axis=-1)[scores["epoch"]]
    auc = tables["detection_subjects"].query("detector == 'mine.late' and subject == '1'")["auc"]
    assert auc.item() == pytest.approx(roc_auc_score(scores["is_target"], expected_scores))
    assert "best" in set(tables["detection"].query("detector == 'mine.of_modes'")["variant"])
    assert (root / "figures/sim-example_mine.split.png").exists()
    assert "mine.split (channel x, first 0.5)" in (root / "report.html").read_text()
    recorded = json.loads((root / "provenance.json").read_text())["plugins"]
    assert list(recorded["mine:split"]["code"]) == ["mine.py", "my_parts.py"]
    again = load_study([root / "config.yaml"], {}).datasets[0].variants
    assert {variant.name for variant in again} == set(tables["variants"]["variant"])

    (folder / "my_parts.py").write_text("share = 0.125  # a remark changes nothing\n")
    assert not due_jobs(plan_in(folder))
    (folder / "my_parts.py").write_text("share = 0.126\n")
    due = due_jobs(plan_in(folder))
    assert {job.rule for job in due}.isdisjoint({"simulate", "preprocess", "average"})
    for rule in "decompose", "evaluate":
        causes = next(causes for job, causes in due.items() if job.rule == rule)
        (cause,) = [cause.text for cause in causes]
        assert "my_parts.py changed" in cause


def test_an_installed_package_is_followed_through_its_relative_imports(folder):
    package = folder / "site/tools"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("from .inner import f\nimport my_parts\n")
    (package / "inner.py").write_text("import hhtcore\ndef f(x, sfreq): return hhtcore.emd(x)\n")
    (package / "unused.py").touch()
    sys.path[:0] = [str(package.parent), str(folder)]
    plugin = find_plugin("tools:f", [folder])
    assert list(plugin.code) == ["hhtcore", "tools/__init__.py", "tools/inner.py"]
    x = np.random.default_rng(0).standard_normal((1, 2, 100))
    np.testing.assert_array_equal(call_plugin(plugin, "modes", x, 1, {}).imfs, hhtcore.emd(x).imfs)


def test_a_plugin_that_imports_hhtcore_depends_on_every_function_on_arrays():
    functions = hhtcore.emd, hhtcore.matching_pursuit, hhtcore.welch, hhtcore.rebuild
    assert {function.__module__ for function in functions} <= set(library_digests())


def test_options_keep_their_case_order_and_type(folder):
    text = "def f(x, sfreq, K=3, edges=(8, 4), word='a', gain=1.0, how=max, **more): pass"
    (folder / "other.py").write_text(text)
    blocks = [{"K": 4, "word": "10", "gain": 2, "stop": 7}, {"edges": [9, 2, 2]}]
    config = {"datasets": {"sim": DATA}, "methods": {"other:f": blocks}}
    second, first = plan_in(folder, config).study.datasets[0].variants  # sorted by name
    assert repr(first.options) == "{'K': 4, 'edges': [8, 4], 'word': '10', 'gain': 2.0, 'stop': 7}"
    assert second.options == {"K": 3, "edges": [9, 2, 2], "word": "a", "gain": 1.0}
    assert variant_title(second.name) == "other.f (edges 9+2+2)"


def test_a_plugin_may_return_a_spectrum_or_a_book(folder):
    (folder / "other.py").write_text(
        "import hhtcore\n"
        "def f(x, sfreq) -> hhtcore.Spectrum: return hhtcore.welch(x, sfreq)\n"
        "def g(x, sfreq, n_atoms=2) -> hhtcore.Book:\n"
        "    return hhtcore.matching_pursuit(x, sfreq, n_atoms=n_atoms)\n"
    )
    methods = ["other:f", "other:g", "welch", {"mp": {"n_atoms": 2}}]
    config = {"datasets": {"sim": DATA | {"subjects": 1}}, "methods": methods, "detectors": []}
    power = tables_from(folder, config)["bands"].groupby("method")["power"].sum()
    assert (power["other:f"], power["other:g"]) == pytest.approx((power["welch"], power["mp"]))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("absent:f", "", "methods.absent:f: the module absent has no source file"),
        ("other.py:f", "", "with no folder and no .py"),
        ("../other:f", "", "with no folder and no .py"),
        ("other:splt", "def split(x, sfreq): pass", "Did you mean 'split'"),
        ("other:f", "def f(x): pass", r"must be a function\(x, sfreq"),
        ("other:f", "def f(x, sfreq, n): pass", "n is required"),
        ("other:f", "def f(:", "other.py, line 1"),
        ("other:f", "import not_there", "importing other raised ModuleNotFoundError"),
        ("json:f", "", "Python already has a module named json"),
    ],
)
def test_a_plugin_that_cannot_be_loaded(folder, name, text, message):
    for stem in "other", "json":
        (folder / f"{stem}.py").write_text(text)
    with pytest.raises(InputError, match=message):
        plan_in(folder, {"datasets": {"sim": DATA}, "methods": name})


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("x", r"shape \(1, 2, 50\), but \(1, 2, n_modes, 50\) is needed"),
        ("x[None]", r"shape \(1, 1, 2, 50\)"),
        ("x[:, :, None] * float('nan')", "NaN"),
        ("x[:, :, None] * 1j", "complex"),
        ("None", "NoneType"),
        ("hhtcore.welch(x, sfreq)", "Annotate the function"),
    ],
)
def test_a_wrong_result_is_refused(folder, returned, message):
    (folder / "other.py").write_text(f"import hhtcore\ndef f(x, sfreq): return {returned}")
    with pytest.raises(InputError, match=f"other:f returned.*{message}"):
        call_plugin(find_plugin("other:f", [folder]), "modes", np.ones((1, 2, 50)), 50, {})


def test_check_says_that_the_config_runs_code(folder, capsys):
    Path("study.yaml").write_text(yaml.safe_dump(CONFIG))
    check.main(Path("study.yaml"), None, [], Path())
    assert "This config runs code: the plug-in mine:split" in capsys.readouterr().out


def test_the_manuals_example(folder):
    page = ROOT / "docs/plugins.md"
    (folder / "my_methods.py").write_text("\n".join(code_blocks(page, "py")))
    (example,) = code_blocks(page, "yml")
    with chdir(folder):
        tables = tables_from(folder, CONFIG | yaml.safe_load(example))
    bands = tables["modes"].query("method == 'my_methods:octaves' and n_modes == 4")
    assert pd.Index(bands.groupby("imf")["weighted_frequency"].mean()).is_monotonic_decreasing
    assert tables["detection"].set_index("detector")["auc"]["my_methods.late_wave"] > 0.55


@pytest.mark.parametrize(
    ("helper", "lines"),
    [
        ("gain.py", "import importlib\ngain = importlib.import_module('gain')"),
        ("lib/gain.py", "import sys\nsys.path.insert(0, HERE / 'lib')\nimport gain"),
    ],
)
def test_a_helper_that_is_imported_by_name_or_from_a_subfolder_is_watched(tmp_path, helper, lines):
    (tmp_path / "lib").mkdir()
    (tmp_path / helper).write_text("GAIN = 1")
    (tmp_path / "mine.py").write_text(lines)
    assert set(source_digests(tmp_path, "mine", only_package=None)) == {"mine.py", helper}
