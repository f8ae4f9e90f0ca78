import os
import subprocess
import sys

import numpy as np
import pytest

import hhtcore
from hhtcore.cli.main import main
from hhtcore.cli.run import snakemake_arguments
from hhtcore.measures.course_grid import CourseGrid
from hhtcore.pipeline.steps import time_course
from hhtcore.pipeline.tasks.comparing import AverageCourses
from hhtcore.storage.shard_files import write_shard
from tests.workflow.project import CHECKOUT, simulate_files


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_init_then_check(capsys, tmp_path):
    assert main(["run"]) == main(["check"]) == 1
    assert "hht init" in capsys.readouterr().err
    assert main(["init"]) == main(["check", "--config", "methods={mp: {n_atoms: [1, 2]}}"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["decompose", "16"] in [row[:2] for row in rows]  # 4 recordings, 4 variants
    assert not (tmp_path / "results").exists()

    (tmp_path / "config/config.yaml").write_text("edited by hand")
    assert main(["init"]) == 1
    assert (tmp_path / "config/config.yaml").read_text() == "edited by hand"


def test_the_starters_contrast_works_once_uncommented(capsys, tmp_path):
    assert main(["init"]) == 0
    path = tmp_path / "config/config.yaml"
    lines = path.read_text().splitlines()
    first = 1 + next(i for i, line in enumerate(lines) if "these five lines" in line)
    lines[first : first + 5] = [line.replace("# ", "", 1) for line in lines[first : first + 5]]
    path.write_text("\n".join(lines))
    assert main(["check"]) == 0
    assert "contrast p300: paired, target minus other, 4 subjects" in capsys.readouterr().out


def test_inspect_lists_a_file_of_time_courses(capsys):
    arrays = {"channels": np.array(["C3", "C4"]), "events": np.array(["T1"]), "n_epochs": [3]}
    arrays["excluded_from"] = np.array(["[]"])
    write_shard("shard.zip", {}, arrays=arrays)
    task = AverageCourses(
        output="stft.h5",
        labels={"dataset": "motor", "method": "stft", "variant": "stft"},
        shards={"01": {"shard.zip": {"move": None}}},
        conditions=("move", "rest"),
        bands=("alpha",),
        named_bands=("alpha",),
        grid=CourseGrid((0.0, 0.1, 0.2), 40.0),
    )
    time_course.run(task)
    assert main(["inspect", "stft.h5"]) == 0
    lines = [line.strip() for line in capsys.readouterr().out.splitlines()]
    expected = "subjects: 01", "conditions: move, rest", "channels: C3, C4", "variant: stft"
    assert {*expected, "band_power: (1, 2, 2, 1, 3) float64"} <= set(lines)


def test_decompose_then_inspect(capsys, tmp_path):
    simulate_files(tmp_path, [2])
    assert main(["inspect", "sub-2.vhdr"]) == 0
    assert "S1 (6), S2 (6)" in capsys.readouterr().out

    command = ["decompose", "sub-2.vhdr", "-m", "mp", "--set", "n_atoms=3", "--channels", "pz"]
    assert main(command) == main(["inspect", "sub-2_mp_n_atoms-3.h5"]) == 0
    assert "atoms: (1, 1, 3)" in capsys.readouterr().out
    book = hhtcore.load("sub-2_mp_n_atoms-3.h5")
    stored = np.fromfile("sub-2.eeg", "<f4").reshape(-1, 2)[:, 1]
    assert np.corrcoef((hhtcore.reconstruct(book) + book.residue).ravel(), stored)[0, 1] > 0.999999
    assert main(command) == 1
    assert "already exists" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["inspect", "nothing.edf"], "nothing.edf does not exist"),
        (["decompose", "nothing.edf"], "nothing.edf"),
        (["decompose", "x.edf", "-m", "emdd"], "Did you mean 'emd'"),
        (["decompose", "x.edf", "--set", "stop"], "expected key=value"),
        (["decompose", "x.edf", "--set", "max_imfs=[1,2]"], "A grid needs a study"),
        (["decompose", "x.edf", "--lowpass", "-3"], "filter.lowpass"),
        (["decompose", "x.edf", "-o", "x.edf", "--force"], "must end in .h5"),
    ],
)
def test_mistakes_get_one_line(capsys, words, message):
    assert main(words) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_reader_that_has_closed_its_pipe_is_no_error(tmp_path):
    read_end, write_end = os.pipe()
    os.close(read_end)
    command = [sys.executable, "-m", "hhtcore", "init", tmp_path]
    with open(write_end) as pipe:
        done = subprocess.run(command, cwd=CHECKOUT, stdout=pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (141, b"")


def test_run_finds_shipped_profiles_and_makes_utf16_readable(tmp_path):
    (tmp_path / "s.yaml").write_text("study: é\n", encoding="utf-16")
    words = snakemake_arguments(["--profile=slurm", "--configfile", "s.yaml", "-n"])
    assert "--cores" not in words
    assert words[words.index("--profile") + 1].endswith("workflow/profiles/slurm")
    assert (tmp_path / words[-2]).read_text(encoding="utf-8") == "study: é\n"
