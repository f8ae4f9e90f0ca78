"""The labels that commit 8c6b611 gave still select the same recordings."""

from pathlib import Path

import mne
import numpy as np
import pytest

import hhtcore
from hhtcore import InputError
from tests.pipeline.running import tables_from

NESTED = ["patients/P01", "controls/C01", "patients/twin", "controls/twin"]
BIDS = [f"sub-0{subject}_ses-{session}_task-rest_eeg" for subject in (1, 2) for session in (1, 2)]
CONFIG = {
    "datasets": {
        "nested": {"source": "files", "files": "nested/**/*.fif", "conditions": {"all": {}}},
        "bids": {"source": "files", "files": "bids/*.fif"},
        "flat": {"source": "files", "files": "flat/*.fif"},
    },
    "methods": {"emd": {"stop": "fixed", "max_imfs": 2}},
}
FILES = [*(f"nested/{name}" for name in NESTED), *(f"bids/{name}" for name in BIDS), "flat/C01"]


def signal(name):
    return np.random.default_rng(FILES.index(name)).standard_normal((1, 400))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labels")
    info = mne.create_info(["Cz"], 100, "eeg")
    for name in FILES:
        path = Path(folder, f"{name}.fif")
        path.parent.mkdir(parents=True, exist_ok=True)
        mne.io.RawArray(1e-6 * signal(name), info, verbose="error").save(path, verbose="error")
    tables_from(folder, CONFIG)
    return hhtcore.open_study(folder / "results/study")


@pytest.mark.parametrize(
    ("earlier", "file", "today"),
    [
        ({"subject": "P01"}, "nested/patients/P01", ("patients/P01", "")),
        ({"subject": "C01", "dataset": "nested"}, "nested/controls/C01", ("controls/C01", "")),
        ({"subject": "nested/controls/twin"}, "nested/controls/twin", ("controls/twin", "")),
        ({"subject": "02", "run": "ses-1_task-rest"}, f"bids/{BIDS[2]}", ("02", "1")),
        ({"run": "ses-2_task-rest", "subject": "01"}, f"bids/{BIDS[1]}", ("01", "2")),
    ],
)
def test_every_selector_takes_the_earlier_spelling(study, earlier, file, today):
    for rows in study.table("modes", **earlier), study.features(**earlier):
        assert set(zip(rows["subject"], rows["session"].fillna(""), strict=True)) == {today}
    result = study.load(**earlier)
    np.testing.assert_allclose((result.imfs.sum(-2) + result.residue)[0], signal(file), atol=1e-5)


def test_lists_and_tables_without_recordings(study):
    assert list(study.table("recordings", run="ses-2_task-rest")["session"]) == ["2", "2"]
    rows = study.table("subject_means", subject=["P01", "controls/twin"])
    assert set(rows["subject"]) == {"patients/P01", "controls/twin"}
    with pytest.raises(InputError, match="no rows of 'P02'"):
        study.table("modes", subject=["P01", "P02"])


def test_an_ambiguous_spelling_is_refused(study):
    for select in lambda **where: study.table("modes", **where), study.features, study.load:
        with pytest.raises(InputError, match=r"ambiguous.*'controls/twin'.*'patients/twin'"):
            select(subject="twin")


def test_todays_label_comes_first_with_a_warning(study):
    with pytest.warns(UserWarning, match="also meant the subject 'controls/C01' of nested"):
        assert list(study.table("recordings", subject="C01")["dataset"]) == ["flat"]
