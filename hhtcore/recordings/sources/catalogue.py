"""Facts about the public sources: addresses, subjects, checksums, licences."""

import csv
import functools
from dataclasses import dataclass
from pathlib import Path

PHYSIONET_URLS = ("https://physionet.org/files", "https://physionet-open.s3.amazonaws.com")
OPENNEURO_API = "https://openneuro.org/crn/graphql"
EEGMMIDB = "eegmmidb/1.0.0"
EEGMMIDB_SUBJECTS = range(1, 110)
EEGMMIDB_RUNS = range(1, 15)
EEGMMIDB_TASKS = {1: "eyes_open", 2: "eyes_closed"} | {
    run: "execution" if run % 2 else "imagery" for run in range(3, 15)
}
_EEGMMIDB_REST_RUNS = (1, 2)
_EEGMMIDB_ONE_FIST_RUNS = (3, 4, 7, 8, 11, 12)
GTN_URL = (
    "https://raw.githubusercontent.com/lukas-45/Converter-BrainVision-to-BIDS/"
    "25832a43aed4007c0568280fe444aac5e7c78011/Testing/dataset"
)
GTN_EVENTS = tuple(f"S{digit}" for digit in range(1, 10))

PHYSIONET_CITATION = (
    "Goldberger et al. (2000). PhysioBank, PhysioToolkit, and PhysioNet. Circulation "
    "101:e215–e220. doi:10.1161/01.CIR.101.23.e215"
)
PROJECT_CITATIONS = {
    "eegmat": "Zyma et al. (2019). Electroencephalograms during mental arithmetic task "
    "performance. Data 4:14. doi:10.3390/data4010014"
}


@dataclass(frozen=True)
class SourceInfo:
    """What a report says about where its data came from."""

    title: str
    licence: str
    citations: tuple[str, ...] = ()
    simulated: bool = False


SOURCES = {
    "eegmmidb": SourceInfo(
        "PhysioNet EEG Motor Movement/Imagery 1.0.0 (doi:10.13026/C28G6P)",
        "ODC-By 1.0",
        (
            "Schalk et al. (2004). BCI2000: a general-purpose brain-computer interface (BCI) "
            "system. IEEE Transactions on Biomedical Engineering 51:1034–1043. "
            "doi:10.1109/TBME.2004.827072",
            PHYSIONET_CITATION,
        ),
    ),
    "gtn": SourceInfo(
        "Guess the number P300 recordings, University of West Bohemia",
        "CC BY-NC 4.0 (non-commercial use only)",
        (
            "Mouček, Vařeka, Prokop, Štěbeták and Brůha (2017). Event-related potential data from "
            "a guess the number brain-computer interface experiment on school children. Scientific "
            "Data 4:160121. "
            "doi:10.1038/sdata.2016.121",
        ),
    ),
    "physionet": SourceInfo("PhysioNet", "see the project's page", (PHYSIONET_CITATION,)),
    "openneuro": SourceInfo(
        "OpenNeuro",
        "see the dataset's page; most are CC0",
        (
            "Markiewicz et al. (2021). The OpenNeuro resource for sharing of neuroscience data. "
            "eLife 10:e71774. doi:10.7554/eLife.71774",
        ),
    ),
    "bids": SourceInfo("Local BIDS dataset", "see its dataset_description.json"),
    "urls": SourceInfo("Recordings from a table of URLs", "not stated"),
    "files": SourceInfo("Local recordings", "not stated"),
    "simulated": SourceInfo("Simulated guess-the-number sessions", "none needed", simulated=True),
}


def eegmmidb_meanings(run: int) -> dict[str, tuple[str, ...]]:
    """Return the events that each word, such as ``left_fist``, stands for in this run."""
    if run in _EEGMMIDB_REST_RUNS:
        return {"rest": ("T0",)}
    if run in _EEGMMIDB_ONE_FIST_RUNS:
        cues = {"left_fist": ("T1",), "right_fist": ("T2",)}
    else:
        cues = {"both_fists": ("T1",), "both_feet": ("T2",)}
    return {"rest": ("T0",), **cues, "movement": ("T1", "T2")}


def digit_meanings(target: str, n_digits: int) -> dict[str, tuple[str, ...]]:
    """Return the events that ``target`` and ``nontarget`` stand for in guess-the-number."""
    return {
        "target": (target,),
        "nontarget": tuple(event for event in GTN_EVENTS[:n_digits] if event != target),
    }


@functools.cache
def gtn_catalogue() -> dict[int, dict[str, str]]:
    """Return by subject the chosen digit, as the experimenters recorded it, and three checksums."""
    with Path(__file__).with_name("gtn.tsv").open(encoding="utf-8", newline="") as table:
        return {int(row["subject"]): row for row in csv.DictReader(table, delimiter="\t")}
