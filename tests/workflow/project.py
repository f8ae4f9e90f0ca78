"""A working directory in which tests run the real workflow."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import yaml

from hhtcore.recordings.recording import Locations
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.fetch import fetch
from hhtcore.recordings.sources.listing import list_recordings

CHECKOUT = Path(__file__).parents[2]
SHORT_SESSION = {"n_stimuli": 12, "n_digits": 2, "channels": ["Cz", "Pz"], "sfreq": 100, "mains": 0}


def simulate_files(folder, subjects, **simulation):
    """Write simulated recordings as a user's own files: EDF for odd subjects, else BrainVision."""
    dataset = RecordingSettings(
        source="simulated", subjects=subjects, simulation=SHORT_SESSION | simulation
    )
    locations = Locations((), folder / "made")
    for recording in list_recordings(dataset, locations):
        files = fetch(recording, locations)
        for path in (files.main, *files.sidecars):
            shutil.copy(path, folder)
    shutil.rmtree(locations.cache)


@dataclass
class Run:
    output: str
    jobs: set
    """Each job that ran, or would run, as ``rule/dataset/recording/variant``."""

    def of(self, *rules):
        return {job for job in self.jobs if job.partition("/")[0] in rules}


@dataclass
class Project:
    folder: Path
    checkout: Path = CHECKOUT
    cores: int = 2
    """Each core costs a worker's imports, which take longer than the jobs of a small study."""

    def copy(self, folder):
        shutil.copytree(self.folder, folder, dirs_exist_ok=True)
        return Project(folder, cores=self.cores)

    def _options(self, config, cores=None):
        if isinstance(config, dict):
            text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
            config = self.folder / "study.yaml"
            config.write_text(text, encoding="utf-8")
        words = ["--cores", str(cores or self.cores), "--directory", str(self.folder)]
        return [*words, *(["--configfile", str(config)] if config else [])]

    def command(self, config, *options, target="tables", cores=None):
        words = [sys.executable, "-m", "snakemake", *([target] if target else [])]
        return [*words, *self._options(config, cores), *map(str, options)]

    def hht_command(self, config, *words):
        return [sys.executable, "-m", "hhtcore", "run", *words, *self._options(config)]

    def _output(self, command, fails, before=None):
        done = subprocess.run(
            command,
            cwd=self.checkout,
            env=os.environ | {"no_proxy": "127.0.0.1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            preexec_fn=before,
            check=False,
        )
        assert bool(done.returncode) == fails, done.stdout[-6000:]
        return done.stdout

    def hht(self, config, *words, fails=False):
        """Return what `hht run` prints."""
        return self._output(self.hht_command(config, *words), fails)

    def run(self, config, *options, fails=False, before=None, **how):
        output = self._output(self.command(config, *options, **how), fails, before)
        return Run(output, set(re.findall(r"^ +log: .*?/logs/(.*)\.log$", output, re.M)))

    def plan(self, config, *options, **how):
        return self.run(config, "--dry-run", *options, **how)

    def results(self, study="test"):
        return self.folder / "results" / study

    def table(self, name, study="test"):
        return pd.read_parquet(self.results(study) / "tables" / f"{name}.parquet")
