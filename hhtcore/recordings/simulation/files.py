"""Writing a simulated session as EDF+ or BrainVision files, as an amplifier would."""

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


def _write_edf(path: Path, session: Session, settings: Simulation) -> None:
    limit = float(np.ceil(np.abs(session.data).max()) + 1)
    signals = [
        edfio.EdfSignal(
            trace,
            settings.sfreq,
            label=name,
            physical_dimension="uV",
            physical_range=(-limit, limit),
        )
        for name, trace in zip(settings.channels, session.data, strict=True)
    ]
    annotations = [
        edfio.EdfAnnotation(sample / settings.sfreq, None, f"S{digit}")
        for sample, digit in session.stimuli
    ]
    edfio.Edf(signals, annotations=annotations).write(path)


def _write_brainvision(path: Path, session: Session, settings: Simulation) -> None:
    pybv.write_brainvision(
        data=session.data * 1e-6,
        sfreq=settings.sfreq,
        ch_names=list(settings.channels),
        fname_base=path.stem,
        folder_out=path.parent,
        events=np.array(session.stimuli),
    )


def write_simulation(recording: Recording, settings: Simulation, paths: list[Path]) -> None:
    """Write the recording's files, unless they exist with the right bytes.

    The bytes are reproducible, so this also verifies and repairs a cached copy.
    """
    write = _write_edf if paths[0].suffix == ".edf" else _write_brainvision
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch, paths[0].name), simulate(recording, settings), settings)
        for path in paths:
            fresh = Path(scratch, path.name)
            if not (path.is_file() and filecmp.cmp(fresh, path, shallow=False)):
                with atomic(path) as partial:
                    shutil.copyfile(fresh, partial)
