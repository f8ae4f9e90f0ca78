"""Writing a simulated session as the files that an amplifier would."""

import filecmp
import shutil
import tempfile
from pathlib import Path

import edfio
import numpy as np
import pybv

from hhtcore.core.files import atomic
from hhtcore.recordings.recording import Recording
from hhtcore.recordings.simulation.session import Session, simulate
from hhtcore.recordings.simulation.settings import Simulation


def _write_edf(path: Path, session: Session, plan: Simulation) -> None:
    limit = float(np.ceil(np.abs(session.data).max()) + 1)
    signals = [
        edfio.EdfSignal(
            trace, plan.sfreq, label=name, physical_dimension="uV", physical_range=(-limit, limit)
        )
        for name, trace in zip(plan.channels, session.data, strict=True)
    ]
    marks = [edfio.EdfAnnotation(at / plan.sfreq, None, f"S{n}") for at, n in session.stimuli]
    edfio.Edf(signals, annotations=marks).write(path)


def _write_brainvision(path: Path, session: Session, plan: Simulation) -> None:
    pybv.write_brainvision(
        data=session.data * 1e-6,
        sfreq=plan.sfreq,
        ch_names=list(plan.channels),
        fname_base=path.stem,
        folder_out=path.parent,
        events=np.array(session.stimuli),
    )


def write_simulation(recording: Recording, plan: Simulation, paths: list[Path]) -> None:
    """The bytes are reproducible, so writing them again is also how a cached copy is verified."""
    write = _write_edf if paths[0].suffix == ".edf" else _write_brainvision
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch, paths[0].name), simulate(recording, plan), plan)
        for path in paths:
            fresh = Path(scratch, path.name)
            if not (path.is_file() and filecmp.cmp(fresh, path, shallow=False)):
                with atomic(path) as partial:
                    shutil.copyfile(fresh, partial)
