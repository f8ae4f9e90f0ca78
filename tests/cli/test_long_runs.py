"""The warning about a run of hundreds of hours."""

import json
import re
from pathlib import Path

import pytest

from hhtcore.cli.main import main


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(methods):
        config = {"datasets": {"d": {"source": "simulated"}}, "methods": methods}
        Path("c.yaml").write_text(json.dumps(config))
        assert main(["check", "c.yaml"]) == 0
        return capsys.readouterr().out

    return run


def test_the_warning_gives_the_tables_total_and_the_costliest_variants(check):
    text = check({"welch": {}, "eemd": {"n_trials": [1_000_000, 3_000_000]}})
    total = float(re.search(r"^total +\d+ +([\d.]+) h", text, re.M)[1])
    warning = text.splitlines()[-1]
    hours = re.match(r"Warning: this run is estimated at ([\d,]+) hours", warning)[1]
    assert float(hours.replace(",", "")) == pytest.approx(total, abs=0.6)
    assert re.findall(r"decompose of eemd\S*trials-(\d+)", warning) == ["3000000", "1000000"]
    assert "welch" not in warning


def test_an_ordinary_study_gets_no_warning(check):
    assert "hours of CPU time" not in check({"emd": {"stop": "fixed"}, "eemd": {}})
