"""`hht decompose`: the workflow's own steps, on one file."""

from pathlib import Path
from typing import Any

from hhtcore.cli.reading_options import reading_keys
from hhtcore.config.loading import assignments
from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted
from hhtcore.pipeline.one_file import one_variant, preprocess_file, write_decomposition
from hhtcore.recordings.notes import without_warnings


def _refuse_lists(options: list[str]) -> None:
    for option in options:
        _, _, value = option.partition("=")
        if value.lstrip().startswith("["):
            raise InputError(
                "--set takes one value for each option. A grid needs a study, which `hht init` "
                "starts."
            )


def main(
    file: Path,
    method: str,
    options: list[str],
    channels: list[str] | None,
    resample: float | None,
    unit: str | None,
    output: Path | None,
    force: bool,
    highpass: float | None = None,
    lowpass: float | None = None,
    notch: float | None = None,
    **reading_options: Any,
) -> None:
    _refuse_lists(options)
    variant = one_variant("--method", method, assignments(options))
    if channels:  # both `C3 C4` and `C3,C4` are accepted
        channels = [name for word in channels for name in word.split(",") if name]
    filters = {"highpass": highpass, "lowpass": lowpass, "notch": notch}
    preprocessing = {"channels": channels, "filter": filters, "resample": resample, "unit": unit}
    preprocessing |= reading_keys(**reading_options)
    output = output or Path(f"{file.stem}_{variant.name}.h5")
    if output.suffix.lower() not in (".h5", ".hdf5"):
        raise InputError(f"--output must end in .h5, got {output}.")
    if output.exists() and not force:
        raise InputError(
            f"{output} already exists. Give another --output, or --force to replace it."
        )

    recording = preprocess_file(file, preprocessing)
    for note in without_warnings(recording.notes, recording.warnings):
        print(f"Note: {note}")
    for message in recording.warnings:
        print(f"Warning: {message}")
    write_decomposition(recording, variant, output)
    _, n_channels, n_times = recording.data.shape
    size = f"{counted(n_channels, 'channel')} of {counted(n_times, 'sample')}"
    print(f"Wrote {output}: {variant.name} on {size}.")
    print("Read it in Python with hhtcore.load, or list its contents with `hht inspect`.")
