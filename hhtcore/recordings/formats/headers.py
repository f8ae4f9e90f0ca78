"""What EDF and BrainVision headers say, and which files belong together. No MNE needed."""

import os
import re
from dataclasses import dataclass
from pathlib import Path, PurePath, PureWindowsPath

from hhtcore.core.errors import InputError

FORMATS = (".edf", ".bdf", ".vhdr", ".fif", ".fif.gz", ".set")


def format_of(path: PurePath) -> str | None:
    """Return the entry of `FORMATS` that the name ends with, in any case."""
    return next((suffix for suffix in FORMATS if path.name.lower().endswith(suffix)), None)


def stem_of(path: PurePath) -> str:
    return path.name[: len(path.name) - len(format_of(path) or path.suffix)]


def bids_events_name(path: PurePath) -> str:
    return re.sub(r"_i?eeg$", "", stem_of(path), flags=re.IGNORECASE) + "_events.tsv"


def _beside(path: Path, name: str) -> Path | None:
    """Find a neighbour in any case, as files written on Windows expect."""
    if os.path.isfile(path.parent / name):
        return path.parent / name
    if not os.access(path.parent, os.R_OK):
        return None
    matches = [entry for entry in os.listdir(path.parent) if entry.lower() == name.lower()]
    return path.parent / min(matches) if matches else None


@dataclass(frozen=True)
class EdfHeader:
    """The signals of an EDF or BDF file, its annotation channels left out."""

    units: tuple[str, ...]
    rates: tuple[float, ...]
    duration: float
    may_have_gaps: bool


def read_edf_header(path: Path) -> EdfHeader:
    """Also check that the file holds all the records that its header promises."""
    with path.open("rb") as file:
        head = file.read(256).decode("latin-1").replace("\0", " ")
        try:
            n_records = int(head[236:244])
            seconds = float(head[244:252])
            n = int(head[252:256])
            block = file.read(256 * max(n, 0)).decode("latin-1").replace("\0", " ")

            def column(offset: int, width: int) -> list[str]:
                return [block[offset * n + i * width :][:width].strip() for i in range(n)]

            sizes = [int(size) for size in column(216, 8)]
        except ValueError as error:
            raise InputError(
                f"{path}: not an EDF or BDF file, or cut inside its header."
            ) from error
    is_bdf = head.startswith("\xff")
    if is_bdf != (format_of(path) == ".bdf"):
        kind = "BDF" if is_bdf else "EDF"
        raise InputError(f"{path}: holds {kind} data; rename it to end in .{kind.lower()}.")
    signals = [i for i, label in enumerate(column(0, 16)) if not label.endswith("DF Annotations")]
    if not signals or seconds <= 0 or sum(sizes) <= 0:
        raise InputError(f"{path}: holds no signals.")
    n_stored = (path.stat().st_size - 256 * (n + 1)) // (sum(sizes) * (3 if is_bdf else 2))
    if n_stored < max(n_records, 1):
        raise InputError(
            f"{path}: truncated: it holds {max(n_stored, 0)} of the {n_records} data records "
            "that its header lists."
        )
    units = column(96, 8)
    return EdfHeader(
        units=tuple(units[i] for i in signals),
        rates=tuple(sizes[i] / seconds for i in signals),
        duration=n_stored * seconds,
        may_have_gaps=head[192:197] in ("EDF+D", "BDF+D"),
    )


@dataclass(frozen=True)
class BrainVisionHeader:
    path: Path
    entries: dict[str, str]
    """By lower-case key."""

    def named(self, key: str) -> str:
        """The name of the `datafile` or `markerfile`, without the recording computer's folder."""
        return PureWindowsPath(self.entries.get(key, "")).name.replace("$b", self.path.stem)

    def find(self, key: str) -> Path | None:
        """The named file or, if the three were renamed together, the header's namesake."""
        named = self.named(key)
        suffix = PurePath(named).suffix or (".eeg" if key == "datafile" else ".vmrk")
        found = _beside(self.path, named) if named else None
        return found or _beside(self.path, self.path.stem + suffix)

    def number(self, key: str) -> float:
        text = self.entries.get(key.lower(), "")
        if not re.fullmatch(r"\d+\.?\d*([eE][+-]?\d+)?", text) or not float(text):
            raise InputError(f"{self.path}: not a valid BrainVision header: {key} is '{text}'.")
        return float(text)

    @property
    def frame_bytes(self) -> int:
        """Bytes per sample of all channels."""
        width = 2 if self.entries.get("binaryformat", "").endswith("16") else 4
        return width * int(self.number("NumberOfChannels"))


def read_brainvision_header(path: Path) -> BrainVisionHeader:
    with path.open("rb") as file:
        raw = file.read(2**20).partition(b"[Comment]")[0]
    try:
        text = raw.decode("utf-8")
    except UnicodeDecodeError:  # the format's older code page
        text = raw.decode("cp1252", errors="replace")
    pairs = re.findall(r"^(\w+) *=([^\r\n\0]*)", text, flags=re.MULTILINE)
    return BrainVisionHeader(path, {key.lower(): value.strip() for key, value in pairs})


def sidecars_of(path: Path) -> list[Path]:
    """Return the existing files that are read together with `path`."""
    found = []
    if format_of(path) == ".vhdr" and os.access(path, os.R_OK):
        header = read_brainvision_header(path)
        found = [header.find("datafile"), header.find("markerfile")]
    elif format_of(path) == ".set":
        found = [_beside(path, f"{path.stem}.fdt")]
    return [file for file in [*found, _beside(path, bids_events_name(path))] if file]
