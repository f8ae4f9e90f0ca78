"""``python -m tests.downloads FOLDER`` downloads the recordings that tests and benchmarks use."""

import argparse
import csv
import sys
from pathlib import Path

from hhtcore.core.errors import DownloadError
from hhtcore.recordings.sources.catalogue import EEGMMIDB, GTN_URL, PHYSIONET_URLS
from hhtcore.recordings.sources.download import Expected, download, join_place

GITHUB = "https://raw.githubusercontent.com"
ORIGINS = {
    "eegmmidb": [f"{url}/{EEGMMIDB}" for url in PHYSIONET_URLS],
    "physionet": PHYSIONET_URLS,
    "gtn": [GTN_URL],
    "bnci2015_003": ["https://bnci-horizon-2020.eu/database/data-sets/003-2015"],
    "bonn": [f"{GITHUB}/RYH2077/EEG-Epilepsy-Datasets/185859ab48bc701c9a10f6bb2b5f76d8e28e4003"],
    "eeglab": [f"{GITHUB}/sccn/eeglab/HEAD/sample_data"],
    "tiny_bids": [f"{GITHUB}/mne-tools/mne-bids/HEAD/mne_bids/tests/data/tiny_bids"],
    "openneuro/ds006018": [f"{GITHUB}/OpenNeuroDatasets/ds006018/1.2.2"],
    "openneuro/ds003190": [f"{GITHUB}/OpenNeuroDatasets/ds003190/1.0.1"],
    "formats/edfio": [f"{GITHUB}/the-siesta-group/edfio/HEAD/tests/TEST_DATA"],
    "formats/pyedflib": [f"{GITHUB}/holgern/pyedflib/HEAD/pyedflib/tests/data"],
    "formats/mne-python": [
        f"{GITHUB}/mne-tools/mne-python/HEAD/mne/io/{reader}/tests/data"
        for reader in ("edf", "brainvision")
    ],
}


def checksums():
    """Return the checksums by path. PhysioNet's lists of checksums have none themselves."""
    with Path(__file__).with_suffix(".tsv").open(newline="") as table:
        return {row["path"]: row["sha256"] or None for row in csv.DictReader(table, delimiter="\t")}


def public_addresses(path):
    (folder,) = (folder for folder in ORIGINS if path.startswith(f"{folder}/"))
    return [join_place(origin, path.removeprefix(f"{folder}/")) for origin in ORIGINS[folder]]


def download_all(folder, files, mirror=None):
    """Return the errors. One file that has moved does not keep the others from arriving."""
    errors = []
    for path, checksum in files.items():
        places = [join_place(mirror, path)] if mirror else public_addresses(path)
        try:
            download(places, folder / "data" / path, Expected(checksum))
        except DownloadError as error:
            errors.append(str(error))
    return errors


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--mirror", help="a folder or URL to copy from")
    arguments = parser.parse_args()
    sys.exit("\n".join(download_all(arguments.folder, checksums(), arguments.mirror)) or None)
