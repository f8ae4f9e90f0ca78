"""CPU time and disk space for one two-minute run of 64 channels, and scaled to all of eegmmidb."""

import logging
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.common import SHARED, Row, duration
from benchmarks.jobs import decompose_task, measure_task, method_seconds, store_signals
from hhtcore.pipeline.steps import decompose, measure
from hhtcore.recordings.preprocessing.chain import read_epoched
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.preprocessing.signal_settings import Filter

_RUNS = 109 * 13
"""Each of the 109 subjects has twelve runs of two minutes, and two runs of one minute."""
_VARIANTS: dict[str, dict[str, Any]] = {
    "`emd`": {"method": "emd"},
    "`emd`, compressed float32": {"method": "emd", "small": True},
    "`memd`": {"method": "memd"},
    "`memd`, `stop: fixed`": {"method": "memd", "stop": "fixed"},
    "`masked_emd`": {"method": "masked_emd"},
    "`masked_emd`, iterated": {"method": "masked_emd", "iterate_masks": True},
    "`vmd`": {"method": "vmd"},
    "`mvmd`": {"method": "mvmd"},
    "`eemd`": {"method": "eemd"},
    "`ceemdan`": {"method": "ceemdan"},
    "`mp`, 200 atoms": {"method": "mp", "n_atoms": 200},
    "`cwt`": {"method": "cwt"},
    "`welch`": {"method": "welch"},
}


def rows() -> Iterator[Row]:
    logging.getLogger("hhtcore").setLevel(logging.ERROR)  # the default rule over-sifts
    settings = Preprocessing(filter=Filter(highpass=0.5, lowpass=32))
    epochs, _ = read_epoched(SHARED / "data/eegmmidb/S001/S001R06.edf", settings)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        store_signals(folder, epochs.data[0, :2, :200])
        for variant in _VARIANTS.values():  # load every kernel first, as a study's workers have
            decompose.run(decompose_task(folder, **variant))
            measure.run(measure_task(folder))
        store_signals(folder, epochs.data[0])
        for label, variant in _VARIANTS.items():
            started = time.process_time()
            decompose.run(decompose_task(folder, **variant))
            measure.run(measure_task(folder))
            cpu = time.process_time() - started
            megabytes = (folder / "result.h5").stat().st_size / 1e6
            one_run = [duration(method_seconds(folder)), duration(cpu), f"{megabytes:.1f} MB"]
            all_runs = [f"{_RUNS * cpu / 3600:.1f} h", f"{_RUNS * megabytes / 1000:.1f} GB"]
            yield [label, *one_run, *all_runs]
