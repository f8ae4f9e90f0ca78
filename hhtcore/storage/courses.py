"""The file of one variant's time courses and maps, by subject and condition."""

from collections.abc import Sequence
from pathlib import Path

import h5py

from hhtcore.statistics.courses import SubjectCourses, change_from
from hhtcore.storage import hdf5


def axis_of(file: h5py.File, name: str) -> list[str]:
    """Return the labels of the axis `subjects`, `conditions`, `channels` or `bands`."""
    return list(hdf5.read_texts(file, name))


def read_courses(path: str | Path, baseline: Sequence[float]) -> SubjectCourses:
    with hdf5.open_file(path) as file:
        times, power = file["times"][()], file["band_power"][()]
        return SubjectCourses(
            subjects=axis_of(file, "subjects"),
            conditions=axis_of(file, "conditions"),
            channels=axis_of(file, "channels"),
            bands=axis_of(file, "bands"),
            times=times,
            n_epochs=file["n_epochs"][()],
            power=power,
            change=change_from(baseline, power, times),
            itc=file["itc"][()],
        )
