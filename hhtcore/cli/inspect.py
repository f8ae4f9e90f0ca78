"""`hht inspect`: listing what a recording or a result file holds.

Each kind of file imports only its own libraries, as they are slow to load.
"""

import json
from pathlib import Path
from typing import Any

from hhtcore.cli.reading_options import reading_keys
from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted


def _type_name(dtype: Any) -> str:
    if dtype.names:
        return f"with the fields {', '.join(dtype.names)}"
    return "text" if dtype.kind == "O" else str(dtype)


def _describe_hdf5(path: Path) -> str:
    import h5py

    from hhtcore.storage import hdf5

    with hdf5.open_file(path) as file:
        info = hdf5.read_attributes(file)
        lines = [f"{path}: {info.pop('kind')}, format version {info.pop('format_version')}"]
        for axis in "subjects", "conditions", "channels", "bands":
            if axis in file:
                lines.append(f"  {axis}: {', '.join(file[axis].asstr()[()])}")
        for name, value in info.items():
            is_repeated = name in info.get("parameters", ())
            if not is_repeated and value not in ("", []):
                text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
                lines.append(f"  {name}: {text}")
        lines.append("Arrays, with their shapes and types")
        for name, array in file.items():
            if isinstance(array, h5py.Dataset):
                lines.append(f"  {name}: {array.shape} {_type_name(array.dtype)}")
    return "\n".join(lines)


def _describe_parquet(path: Path) -> str:
    from hhtcore.storage.parquet import open_table

    with open_table(path) as file:
        schema, n_rows = file.schema_arrow, file.metadata.num_rows
    version = (schema.metadata or {}).get(b"format_version", b"none").decode()
    lines = [
        f"{path}: {counted(n_rows, 'row')}, format version {version}",
        "Columns, with their types",
    ]
    return "\n".join(lines + [f"  {field.name}: {field.type}" for field in schema])


def main(file: Path, **reading_options: Any) -> None:
    if not file.exists():
        raise InputError(f"{file} does not exist.")
    if not file.is_file():
        raise InputError(f"{file} is a folder. Name a file in it.")
    if file.suffix.lower() in (".h5", ".hdf5"):
        print(_describe_hdf5(file))
    elif file.suffix.lower() == ".parquet":
        print(_describe_parquet(file))
    else:
        from hhtcore.config.loading import validate
        from hhtcore.recordings.inspection import describe_recording
        from hhtcore.recordings.preprocessing.settings import Preprocessing

        print(describe_recording(file, validate(Preprocessing, reading_keys(**reading_options))))
