"""The labels that each kind of source gives its recordings. Users' scripts select rows by them."""

from pathlib import Path

from hhtcore.recordings.recording import Locations
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.listing import list_recordings

LABELS = ("subject", "session", "task", "run")
BIDS = [
    "sub-01/ses-1/eeg/sub-01_ses-1_task-rest_eeg.edf",
    "sub-01/ses-2/eeg/sub-01_ses-2_task-rest_eeg.edf",
    "sub-02/eeg/sub-02_task-count_run-01_eeg.edf",
    "sub-02/eeg/sub-02_task-count_acq-dry_run-02_eeg.edf",
]
FILES = [
    "nested/patients/P01.edf",
    "nested/controls/C01.edf",
    "nested/controls/C02/C02 rest.edf",
    "nested/top.edf",
    "named/007/before/rest_1.edf",
    "named/008/after/rest_1.edf",
    *(f"bids/{name}" for name in BIDS),
    *(f"mirror/openneuro/ds000001/{name}" for name in BIDS),
]
CHECKSUM = "0" * 64
TEXTS = {
    "sheet.csv": "file,subject\nnested/top.edf,001\nnested/patients/P01.edf,2\n"
    "nested/controls/C01.edf,2\n",
    "urls.csv": f"url,sha256\nhttps://data.invalid/a/P01.edf,{CHECKSUM}\n"
    f"https://data.invalid/b/P01.edf,{CHECKSUM}\nhttps://data.invalid/b/P02.edf,{CHECKSUM}\n",
    "mirror/physionet/made-up/1.0.0/SHA256SUMS.txt": f"{CHECKSUM} Subject00_1.edf\n"
    f"{CHECKSUM} chb01/chb01_03.edf\n",
}
DATASETS = {
    "nested glob": {"source": "files", "files": "nested/**/*.edf"},
    "two globs": {"source": "files", "files": ["nested/patients/*.edf", "nested/controls/*.edf"]},
    "folder": {"source": "files", "files": "named"},
    "single files": {"source": "files", "files": FILES[3:6]},
    "template": {
        "source": "files",
        "files": "named/**/*.edf",
        "labels": "{subject}/{session}/{task}_{run}.edf",
    },
    "sheet": {"source": "files", "sheet": "sheet.csv"},
    "bids": {"source": "bids", "root": "bids"},
    "glob of bids": {"source": "files", "files": "bids/**/*.edf"},
    "urls": {"source": "urls", "urls": "urls.csv"},
    "physionet": {"source": "physionet", "project": "made-up", "version": "1.0.0"},
    "openneuro": {"source": "openneuro", "project": "ds000001", "version": "1.0.0"},
    "eegmmidb": {"source": "eegmmidb", "subjects": [7]},
    "gtn": {"source": "gtn", "subjects": [1, 4]},
    "simulated": {"source": "simulated", "subjects": [1], "runs": [1, 2]},
}


def recording_labels(folder: Path):
    """By kind of source and by recording's name. The public sources are a mirror in `folder`."""
    # Listing reads no signals, so any content will do.
    for name, text in (dict.fromkeys(FILES, "0") | TEXTS).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    locations = Locations((folder,), folder / "cache", str(folder / "mirror"))
    return {
        kind: {
            recording.name: {label: getattr(recording, label) for label in LABELS}
            for recording in list_recordings(RecordingSettings(**keys), locations)
        }
        for kind, keys in DATASETS.items()
    }
